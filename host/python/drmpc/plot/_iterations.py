"""How learning goes, iteration by iteration.

There is a line for each value of the radius or other main key, and a panel for each value of any
further keys. Given one Axes, all share it.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._view import View, Viewable, spread
from ._style import (
    DASHES,
    MARKERS,
    MOST_PANELS,
    Canvas,
    Panels,
    decorate,
    entitle,
    key,
    palette,
)

_BLOCK_VALUES = 8_000_000


def learning_curves(
    study: Viewable, ax: Panels | None = None, *, quantiles: tuple[float, float] = (0.05, 0.95)
) -> Panels:
    """The median cost of each iteration, in a band between two quantiles of the sequences."""
    view = View.of(study)

    def curves(case: int) -> NDArray[np.float64]:
        costs = view.data["cost"].sel(case=case).transpose("sequence", "iteration")
        costs = costs[: view.cases["sequences"][case]]
        step = max(1, _BLOCK_VALUES // len(costs))
        blocks = (costs[:, first : first + step] for first in range(0, costs.shape[1], step))
        return np.hstack([np.quantile(block.values, [0.5, *quantiles], axis=0) for block in blocks])

    return _by_iteration(view, ax, curves, "Cost")


def collisions_by_iteration(study: Viewable, ax: Panels | None = None) -> Panels:
    """The exact collision probability of each iteration, with its 95 % interval."""
    return _estimates(study, ax, "collision_probability", "Collision probability", percent=True)


def reliability(study: Viewable, ax: Panels | None = None) -> Panels:
    """The share of sequences whose true CVaR is within its limit, with its 95 % interval."""
    return _estimates(study, ax, "reliability", "True CVaR within the limit", percent=True)


def safe_set_size(study: Viewable, ax: Panels | None = None) -> Panels:
    """The mean number of stored states at the start of each iteration, with its 95 % interval."""
    return _estimates(study, ax, "safe_set_size", "States in the safe set", percent=False)


def _estimates(study: Viewable, ax: Panels | None, field: str, label: str, percent: bool) -> Panels:
    view = View.of(study)
    table = view.tables["iterations"].set_index("case")[[field, f"{field}_low", f"{field}_high"]]
    return _by_iteration(view, ax, lambda case: table.loc[[case]].to_numpy().T, label, percent)


def _by_iteration(
    view: View,
    ax: Panels | None,
    curves: Callable[[int], NDArray[np.float64]],
    label: str,
    percent: bool = False,
) -> Panels:
    """`curves(case)` has three rows: the line, and the bottom and top of its band."""
    groups = spread(view.groups, MOST_PANELS)
    canvas = Canvas(ax, len(groups), share_y=True)
    is_shared = len(canvas.axes) < len(groups)
    main = [view.main_key] if view.main_key else []
    labels = dict.fromkeys(view.label(case, main) for group in groups for case in group.cases)
    shown = spread(list(labels), len(MARKERS))
    styles = dict(zip(shown, zip(palette(len(shown)), MARKERS, strict=False), strict=True))
    handles = [key(name, colour, marker=mark) for name, (colour, mark) in styles.items() if name]
    x = view.data["iteration"].values
    for index, group in enumerate(groups):
        panel = canvas.first if is_shared else canvas.axes[index]
        dashes = DASHES[index % len(DASHES)] if is_shared else "-"
        for case in group.cases:
            if view.label(case, main) not in styles:
                continue
            colour, marker = styles[view.label(case, main)]
            middle, low, high = curves(case)
            every = max(1, len(x) // 20)
            panel.plot(x, middle, c=colour, ls=dashes, marker=marker, ms=3.5, markevery=every)
            if len(x) > 1:
                panel.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)
            else:
                panel.vlines(x, low, high, color=colour)
        decorate(panel, "Iteration", label, percent=percent, whole_x=True)
        if is_shared:
            handles.append(key(group.label, linestyle=dashes))
        elif group.label:
            entitle(panel, group.label, len(groups))
        if canvas.is_own and (place := panel.get_subplotspec()) and not place.is_first_col():
            panel.set_ylabel("")
    canvas.legend(handles)
    return canvas.result
