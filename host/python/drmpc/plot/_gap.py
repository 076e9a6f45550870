"""How far the plans may be from the best."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter
from numpy.typing import NDArray

from .._view import View, Viewable, spread
from ._style import DASHES, MARKERS, Canvas, decorate, key, palette

MOST_SEQUENCES = 200


def planner_gap(study: Viewable, ax: Axes | None = None) -> Axes:
    """The share of plans that are proven to be within a given gap of the best plan.

    The gap is a plan's cost less its lower bound, over its cost. So it is the most that a better
    planner could gain, and it is 100 % where no bound is known.
    """
    view = View.of(study)
    view.kept(None, None)
    canvas = Canvas(ax)
    ax = canvas.first
    limits = np.logspace(-6, 0, 121)
    cases = spread(view.cases.index.tolist(), len(MARKERS))
    handles = []
    for index, (case, colour) in enumerate(zip(cases, palette(len(cases)), strict=True)):
        ordered = np.sort(gaps(view, case))
        dashes = DASHES[index % len(DASHES)]
        shares = np.searchsorted(ordered, limits, side="right") / max(1, len(ordered))
        ax.plot(limits, shares, color=colour, linestyle=dashes)
        if view.keys:
            handles.append(key(view.label(case), colour, linestyle=dashes))
    ax.set(xscale="log", ylim=(-0.03, 1.03))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda gap, _: f"{100 * gap:g}%"))
    decorate(ax, "Gap to the lower bound", "Plans within the gap", percent=True)
    canvas.legend(handles)
    return ax


def gaps(view: View, case: int) -> NDArray[np.float64]:
    """Those of the plans of the first kept sequences."""
    kept = view.data.sel(case=case).isel(kept=slice(MOST_SEQUENCES))
    cost, bound = kept["plan_cost"].values, kept["plan_bound"].values
    # The planner's bounds leave out savings that are negligible beside the whole trajectory.
    bound = np.where((bound > 0) & (cost - bound < 1e-9 * cost[..., :1]), cost, bound)
    return np.asarray(np.clip(1 - bound[cost > 0] / cost[cost > 0], 0, 1))
