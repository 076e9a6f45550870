"""States and inputs over time."""

import tomllib

from matplotlib.artist import Artist

from .._engine import InputError
from .._view import View, Viewable, spread
from ._goal import draw_goal_band
from ._style import (
    DASHES,
    GREY,
    MOST_PANELS,
    Canvas,
    Drawn,
    Panels,
    decorate,
    iteration_scale,
    key,
    palette,
)

_MOST_ITERATIONS = 50


def states(
    study: Viewable,
    ax: Panels | None = None,
    *,
    case: int | None = None,
    sequence: int | None = None,
    names: list[str] | None = None,
) -> Drawn:
    """Draws a sequence's states over time, with a panel for each state, coloured by iteration.

    A goal is drawn as a band. Given a single Axes for several states, it draws the last iteration
    of each.

    Args:
        case: The number of the case. The default is the first.
        sequence: The number of a sequence whose trajectories were kept. The default is the first.
        names: The states to draw. The default is all of them, up to twelve.
    """
    return _over_time(View.of(study), case, sequence, ax, "state", names)


def inputs(
    study: Viewable,
    ax: Panels | None = None,
    *,
    case: int | None = None,
    sequence: int | None = None,
    names: list[str] | None = None,
) -> Drawn:
    """Draws a sequence's inputs over time, with a panel for each input, coloured by iteration.

    Given a single Axes for several inputs, it draws the last iteration of each.

    Args:
        case: The number of the case. The default is the first.
        sequence: The number of a sequence whose trajectories were kept. The default is the first.
        names: The inputs to draw. The default is all of them, up to twelve.
    """
    return _over_time(View.of(study), case, sequence, ax, "input", names)


def _over_time(
    view: View,
    case: int | None,
    sequence: int | None,
    ax: Panels | None,
    axis: str,
    names: list[str] | None,
) -> Drawn:
    kept = view.kept(case, sequence)
    known = kept[axis].values.tolist()
    wanted = [names] if isinstance(names, str) else names or known
    names = wanted if names else spread(known, MOST_PANELS)
    for name in names:
        if name not in known:
            raise InputError(f"there is no {axis} {name!r}; give some of {known}")
    canvas = Canvas(ax, len(names))
    canvas.note_choice(len(names), len(wanted), f"{axis}s")
    signals = kept[f"{axis}s"].load()
    steps = kept["step"].values
    shape = "steps-mid" if axis == "input" else "default"

    if len(canvas.axes) < len(names):
        handles = []
        for index, (name, colour) in enumerate(zip(names, palette(len(names)), strict=True)):
            dashes = DASHES[index % len(DASHES)]
            canvas.first.plot(steps, signals.sel({axis: name})[-1], c=colour, ls=dashes, ds=shape)
            handles.append(key(name, colour, linestyle=dashes))
        decorate(canvas.first, "Step", f"{axis.title()}s, last iteration", whole_x=True)
        canvas.legend(handles)
        return canvas.result

    iterations = kept["iteration"].values
    scale = iteration_scale(iterations)
    goal: list[Artist] = []
    has_goal = axis == "state" and "goal" in tomllib.loads(kept["scenario"].item())["system"]
    for panel, name in zip(canvas.axes, names, strict=True):
        initial = kept[f"initial_{axis}s"].sel({axis: name})
        panel.plot(steps, initial, color=GREY, linestyle="--", linewidth=0.9, drawstyle=shape)
        for row in spread(list(range(len(iterations))), _MOST_ITERATIONS):
            shade = scale.to_rgba(iterations)[row]
            panel.plot(steps, signals.sel({axis: name})[row], color=shade, lw=1, drawstyle=shape)
        if has_goal:
            goal = draw_goal_band(panel, kept, known.index(name)) or goal
        decorate(panel, "Step", view.with_unit(name), whole_x=True)
    canvas.iteration_bar(scale)
    has_initial = kept["initial_inputs"].notnull().any().item()
    canvas.legend([key("Initial trajectory", linestyle="--", linewidth=0.9)] * has_initial + goal)
    return canvas.result
