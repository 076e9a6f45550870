"""The distributions of the user's metrics."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from .._engine import InputError
from .._study import metric_names
from .._view import View, Viewable
from ._lines import line_for_each_case
from ._style import Drawn, Panels, decorate

_MOST_POINTS = 400


def metric(study: Viewable, ax: Panels | None = None, *, name: str | None = None) -> Drawn:
    """Draws the cumulative distribution of one metric over all the iterations of each case.

    Args:
        name: The metric's name in the scenario's `[metric]` table. The default is the first.
    """
    view = View.of(study)
    names = metric_names(view.data)
    if not names:
        raise InputError("the study has no metrics; give its scenario a [metric] table")
    name = name or names[0]
    if name not in names:
        raise InputError(f'there is no metric "{name}"; the study has {", ".join(names)}')

    def sorted_values(case: int) -> NDArray[np.float64]:
        values = view.data[f"metric_{name}"].sel(case=case).to_numpy()
        return np.sort(values[~np.isnan(values)])

    def draw(panel: Axes, case: int, style: dict[str, object]) -> None:
        values = sorted_values(case)
        ranks = np.linspace(0, len(values) - 1, min(len(values), _MOST_POINTS)).round().astype(int)
        fractions = (ranks + 1) / max(len(values), 1)
        (line,) = panel.step(
            np.append(values[:1], values[ranks]), np.append(values[:1] * 0, fractions), where="post"
        )
        line.update(style | {"marker": ""})

    def finish(panel: Axes) -> None:
        decorate(panel, view.with_unit(name), "Iterations at or below this value", percent=True)

    return line_for_each_case(view, ax, draw, finish)
