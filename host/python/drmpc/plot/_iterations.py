"""How learning goes, iteration by iteration."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from .._study import NOT_SET_UP
from .._view import View, Viewable
from ._lines import line_for_each_case
from ._style import Drawn, Panels, decorate

_BLOCK_VALUES = 8_000_000


def learning_curves(
    study: Viewable, ax: Panels | None = None, *, quantiles: tuple[float, float] = (0.05, 0.95)
) -> Drawn:
    """Draws the median cost of each iteration, in a band between two quantiles of the sequences.

    Args:
        quantiles: The quantiles at the lower and the upper edge of the band.
    """
    view = View.of(study)

    def curves(case: int) -> NDArray[np.float64]:
        costs = view.data["cost"].sel(case=case).transpose("sequence", "iteration")
        costs = costs[: view.cases["sequences"][case]]
        if view.cases.loc[case].get("not_set_up", 0) > 0:
            status = view.data["status"].sel(case=case).isel(iteration=0)[: len(costs)]
            costs = costs[status.values != NOT_SET_UP]
        if len(costs) == 0:
            return np.full((3, costs.shape[1]), np.nan)
        step = max(1, _BLOCK_VALUES // len(costs))
        blocks = (costs[:, first : first + step] for first in range(0, costs.shape[1], step))
        return np.hstack([np.quantile(block.values, [0.5, *quantiles], axis=0) for block in blocks])

    return _by_iteration(view, ax, curves, "Cost")


def collisions_by_iteration(study: Viewable, ax: Panels | None = None) -> Drawn:
    """Draws the mean collision probability of each iteration, with its 95 % interval."""
    return _estimates(study, ax, "collision_probability", "Collision probability", percent=True)


def reliability(study: Viewable, ax: Panels | None = None) -> Drawn:
    """Draws the reliability of each iteration, with its 95 % interval.

    The reliability is the fraction of sequences whose true CVaR is within `risk.delta`.
    """
    return _estimates(study, ax, "reliability", "True CVaR within the limit", percent=True)


def safe_set_size(study: Viewable, ax: Panels | None = None) -> Drawn:
    """Draws the mean size of the safe set as each iteration starts, with its 95 % interval."""
    return _estimates(study, ax, "safe_set_size", "States in the safe set", percent=False)


def _estimates(study: Viewable, ax: Panels | None, field: str, label: str, percent: bool) -> Drawn:
    view = View.of(study)
    table = view.tables["iterations"].set_index("case")[[field, f"{field}_low", f"{field}_high"]]
    return _by_iteration(view, ax, lambda case: table.loc[[case]].to_numpy().T, label, percent)


def _by_iteration(
    view: View,
    ax: Panels | None,
    curves: Callable[[int], NDArray[np.float64]],
    label: str,
    percent: bool = False,
) -> Drawn:
    """`curves(case)` has three rows: the line, and the bottom and top of its band."""
    x = view.data["iteration"].values

    def draw(panel: Axes, case: int, style: dict[str, Any]) -> None:
        middle, low, high = curves(case)
        panel.plot(x, middle, markevery=max(1, len(x) // 20), **style)
        if len(x) > 1:
            panel.fill_between(x, low, high, color=style["color"], alpha=0.18, linewidth=0)
        else:
            panel.vlines(x, low, high, color=style["color"])

    def finish(panel: Axes) -> None:
        decorate(panel, "Iteration", label, percent=percent, whole_x=True)

    return line_for_each_case(view, ax, draw, finish)
