"""The sequence to look at first."""

import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from .._engine import InputError
from .._view import View, Viewable
from ._paths import Paths, frame_of
from ._style import COLOURS, GREY, HIGHLIGHT, Canvas, Drawn, Panels, decorate, key


def worst_sequence(
    study: Viewable, ax: Panels | None = None, *, plane: tuple[int, int] = (0, 1)
) -> Drawn:
    """Draws the kept sequence that is most likely to collide.

    The first panel has its paths, and the second its risk by iteration. A scenario with no robot
    has only the second. Given a single Axes, it draws the first.

    Args:
        plane: The two axes of a 3-D scene to show. The default is from above, and `(0, 2)` is from
            the side.
    """
    view = View.of(study)
    if view.worst_kept is None:
        raise InputError("the study kept no trajectories; replay a sequence, or set study.keep")
    case, sequence = view.worst_kept
    canvas = Canvas(ax, 2 if view.has_geometry else 1, aspect=1 if view.has_geometry else None)
    panels = iter(canvas.axes)
    handles = []
    if view.has_geometry:
        paths = Paths(view, case, sequence, plane)
        handles += paths.draw(next(panels), frame_of([paths]), marks_collisions=True)
        ticks = paths.iterations[[0, -1]]
        canvas.first.figure.colorbar(
            paths.scale, ax=canvas.first, location="bottom", label="Iteration", ticks=ticks
        )
    for panel in panels:
        draw = _draw_risk if view.has_constraint else _draw_cost
        handles += draw(panel, view.kept(case, sequence))
    canvas.first.set_title(f"Case {case}, sequence {sequence}", fontsize=9)
    canvas.legend(handles)
    return canvas.result


def _draw_risk(ax: Axes, kept: xr.Dataset) -> list[Artist]:
    x, risk = kept["iteration"].values, kept["true_risk"].values
    handles: list[Artist] = [
        *ax.plot(x, risk, color=COLOURS[0], marker="o", markersize=3.5, label="True CVaR"),
        *ax.plot(x, kept["robust_risk"], color=COLOURS[1], ls="-.", label="Worst-case CVaR"),
        ax.axhline(kept["delta"].item(), color=GREY, linewidth=0.9, label="Limit"),
    ]
    collided = kept["collided"].values == 1
    if collided.any():
        ax.plot(x[collided], risk[collided], "X", color=HIGHLIGHT, markersize=7)
        handles.append(key("A collision occurred", HIGHLIGHT, marker="X", linestyle=""))
    decorate(ax, "Iteration", "Highest CVaR", whole_x=True)
    return handles


def _draw_cost(ax: Axes, kept: xr.Dataset) -> list[Artist]:
    ax.plot(kept["iteration"], kept["cost"], color=COLOURS[0], marker="o", markersize=3.5)
    decorate(ax, "Iteration", "Cost", whole_x=True)
    return []
