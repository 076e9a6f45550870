"""How far the plans may be from the best."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from .._view import View, Viewable
from ._lines import line_for_each_case
from ._style import Drawn, Panels, decorate

MOST_SEQUENCES = 200


def planner_gap(study: Viewable, ax: Panels | None = None) -> Drawn:
    """Draws the fraction of plans that are proven to be within a given gap of the optimum.

    A plan's gap is its cost minus its lower bound, divided by its cost. It is therefore the most
    that a better planner could gain, and it is 100 % where no bound is known. The figure uses up to
    200 kept sequences of each case.
    """
    view = View.of(study)
    view.kept(None, None)
    limits = np.logspace(-6, 0, 121)

    def draw(panel: Axes, case: int, style: dict[str, Any]) -> None:
        ordered = np.sort(gaps(view, case))
        fractions = np.searchsorted(ordered, limits, side="right") / max(1, len(ordered))
        panel.plot(limits, fractions, markevery=10, **style)

    def finish(panel: Axes) -> None:
        panel.set(xscale="log", ylim=(-0.03, 1.03))
        panel.set_xticks([1e-6, 1e-4, 1e-2, 1], ["0.0001%", "0.01%", "1%", "100%"])
        decorate(panel, "Gap to the lower bound", "Plans within the gap", percent=True)

    return line_for_each_case(view, ax, draw, finish)


def gaps(view: View, case: int) -> NDArray[np.float64]:
    """The gaps of all the plans in a case's first kept sequences."""
    kept = view.data.sel(case=case).isel(kept=slice(MOST_SEQUENCES))
    cost, bound = kept["plan_cost"].values, kept["plan_bound"].values
    # The planner's bounds leave out savings that are tiny beside the whole trajectory's cost.
    bound = np.where((bound > 0) & (cost - bound < 1e-9 * cost[..., :1]), cost, bound)
    is_plan = (cost > 0) & ~np.isnan(bound)
    return np.asarray(np.clip(1 - bound[is_plan] / cost[is_plan], 0, 1))
