"""Failures against the parameters that each sequence draws."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from .. import _engine
from .._engine import InputError
from .._summary import outcomes_of
from .._view import View, Viewable
from ._style import COLOURS, GREY, Canvas, Drawn, Panels, decorate, key

_MOST_PARAMETERS = 6
_MOST_POINTS = 1500
_BINS = 10


def failures(
    study: Viewable, ax: Panels | None = None, *, output: str | None = None, case: int | None = None
) -> Drawn:
    """Draws one output of each sequence against each drawn parameter, the most influential first.

    A line joins the output's means in ten groups of sequences, which are sorted by the parameter.

    Args:
        output: An `output` of the summary's sensitivity table. The default is the first requirement
            that fails in some sequences and not in others, or else a figure of safety that changes.
        case: The number of the case. The default is the first in which the output changes.
    """
    view = View.of(study)
    table = view.sensitivity
    if case is not None and not table.empty:
        table = table[table["case"] == view.case(case)]
    if table.empty:
        raise InputError(
            "no output changes with a drawn parameter; give the scenario a [vary] table"
        )
    output = (
        output or (failure_outputs(view, table["output"].tolist()) or [table["output"].iloc[0]])[0]
    )
    rows = table[table["output"] == output]
    if rows.empty:
        known = ", ".join(table["output"].unique())
        raise InputError(f'there is no output "{output}" that changes; give one of {known}')
    rows = rows[rows["case"] == rows["case"].iloc[0]]
    own = view.data.sel(case=[rows["case"].iloc[0]])
    values = np.array(_engine.output(outcomes_of(own, is_named=True), output))
    shown = rows.head(_MOST_PARAMETERS)
    canvas = Canvas(ax, len(shown), share_y=True)
    for panel, name, share in zip(
        canvas.axes, shown["parameter"], shown["first_order"], strict=False
    ):
        _draw(panel, own[f"parameter_{name}"].values[0, : len(values)], values)
        label = (
            f"Fails {output}"
            if output in _requirements(view)
            else view.with_unit(output).replace("_", " ")
        )
        decorate(panel, view.with_unit(name), label if panel is canvas.first else "")
        panel.set_title(f"It explains {100 * share:.0f} % of the variance", fontsize=9)
    canvas.note_choice(len(shown), len(rows), "parameters")
    canvas.legend(
        [
            key("A sequence", marker=".", linestyle=""),
            key("The mean of a group", COLOURS[1], marker="o"),
        ]
    )
    return canvas.result


def _requirements(view: View) -> list[str]:
    return [one["name"] for own in view.scenarios.values() for one in own.get("requirement", [])]


def failure_outputs(view: View, outputs: list[str]) -> list[str]:
    """Those of `outputs` that are failures: the requirements, and then the figures of safety."""
    names = _requirements(view)
    figures = [
        "not_set_up",
        "swept_collision_probability",
        "robot_contact",
        "limit_broken",
        "not_arrived",
    ]
    known = [f"requirement {name}" if f"requirement {name}" in outputs else name for name in names]
    return [name for name in dict.fromkeys(known + figures) if name in outputs]


def _draw(panel: Axes, x: NDArray[np.float64], y: NDArray[np.float64]) -> None:
    is_finite = np.isfinite(x) & np.isfinite(y)
    x, y = x[is_finite], y[is_finite]
    # The highest values are always shown, since a failure may be one sequence in a million.
    highest = np.argsort(-y, kind="stable")[: _MOST_POINTS // 5]
    shown = np.union1d(np.arange(min(len(x), _MOST_POINTS)), highest)
    panel.plot(x[shown], y[shown], ".", color=GREY, markersize=3, alpha=0.5)
    edges = np.unique(x)
    if len(edges) > _BINS:
        edges = np.unique(np.quantile(x, np.arange(_BINS) / _BINS, method="lower"))
    groups = np.searchsorted(edges, x, side="right") - 1
    means = [np.bincount(groups, values) / np.bincount(groups) for values in (x, y)]
    panel.plot(*means, color=COLOURS[1], marker="o", markersize=4)
