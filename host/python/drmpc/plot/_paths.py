"""Trajectories among the obstacles."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import PercentFormatter

from .._view import View, Viewable, spread
from ._goal import draw_goal
from ._scene import Points, Scene, shade_scale
from ._style import (
    GREY,
    HIGHLIGHT,
    MOST_PANELS,
    Canvas,
    Drawn,
    Panels,
    entitle,
    iteration_scale,
    key,
    literal,
)

_MOST_ITERATIONS = 50
_MOST_POSES = 24


def trajectories(
    study: Viewable,
    ax: Panels | None = None,
    *,
    case: int | None = None,
    sequence: int | None = None,
    plane: tuple[int, int] = (0, 1),
    colorbar: bool = True,
) -> Drawn:
    """Draws one sequence's paths, coloured by iteration, among the obstacles' possible positions.

    There is a panel for each case. The darker a point is, the likelier an obstacle is to cover it.
    A moving obstacle is drawn where a robot comes closest to it. A robot with a shape is drawn
    along the last path, and a goal is drawn as its cross-section through that path's last state.

    Args:
        case: The number of the one case to draw. The default is every case, or the first if `ax` is
            a single Axes.
        sequence: The number of a sequence whose trajectories were kept. The default is the first.
        plane: The two axes of a 3-D scene to show. The default is from above, and `(0, 2)` is from
            the side.
        colorbar: Whether to draw the colour bars.
    """
    view = View.of(study)
    if case is not None or isinstance(ax, Axes):
        cases = [view.case(case)]
    else:
        cases = spread(view.cases.index.tolist(), MOST_PANELS)
    drawings = [Paths(view, number, sequence, plane) for number in cases]
    frame = frame_of(drawings)
    canvas = Canvas(ax, len(cases), aspect=np.ptp(frame[:, 1]) / np.ptp(frame[:, 0]))
    handles = []
    for panel, drawing, number in zip(canvas.axes, drawings, cases, strict=False):
        handles = drawing.draw(panel, frame)
        entitle(panel, view.label(number), len(canvas.axes), [number])
    if colorbar:
        if drawings[0].is_uncertain:
            label = "Obstacle probability"
            canvas.colour_bar(shade_scale(), label, format=PercentFormatter(1), ticks=[0, 0.5, 1])
        canvas.iteration_bar(drawings[0].scale)
    if canvas.is_own:
        canvas.note_choice(len(cases), len(view.cases) if case is None else 1, "cases")
        canvas.legend(handles)
    return canvas.result


class Paths:
    """What one panel shows."""

    def __init__(self, view: View, case: int, sequence: int | None, plane: tuple[int, int]) -> None:
        self.kept = view.kept(case, sequence)
        self.scene = Scene(self.kept["scenario"].item(), plane)
        self.with_unit = view.with_unit
        self.iterations = self.kept["iteration"].values
        self.scale = iteration_scale(self.iterations)
        self.paths = self.scene.paths(self.kept["states"].values)
        initial = self.kept["initial_states"].dropna("step").values
        self.initial = self.scene.paths(initial)
        self.start = self.scene.bodies(initial[0])
        last = self.kept["states"].isel(iteration=-1).dropna("step").values
        poses = spread(list(last), _MOST_POSES) if self.scene.has_shapes else []
        self.poses = [body for state in poses for body in self.scene.bodies(state)]
        self.steps = [
            obstacle.nearest_step(self.paths[-1]) if obstacle.moves else 0
            for obstacle in self.scene.obstacles
        ]
        self.movers = self.scene.mover_places(self.kept.isel(iteration=[-1]))[0]
        gaps = np.linalg.norm(self.paths[-1][:, :, None] - self.movers, axis=-1)
        self.closest = int(
            np.nan_to_num(gaps, nan=np.inf).min(axis=(0, 2), initial=np.inf).argmin()
        )
        self.is_uncertain = any(
            len(obstacle.probabilities) > 1 for obstacle in self.scene.obstacles
        )

    def points(self) -> Points:
        """All that must be in the frame."""
        parts = [self.paths, self.initial, *self.start, *self.poses]
        for obstacle, step in zip(self.scene.obstacles, self.steps, strict=True):
            parts.append(obstacle.outlines(step))
        parts.append(self.movers[self.closest])
        return np.vstack([part.reshape(-1, 2) for part in parts])

    def draw(self, ax: Axes, frame: Points, marks_collisions: bool = False) -> list[Artist]:
        """Returns the entries for a legend."""
        for obstacle, step in zip(self.scene.obstacles, self.steps, strict=True):
            self.scene.draw(ax, obstacle, step)
        ax.plot(*self.initial.T, color=GREY, linestyle="--", linewidth=0.9)
        for row in spread(list(range(len(self.iterations))), _MOST_ITERATIONS):
            colour = self.scale.to_rgba(self.iterations)[row]
            ax.plot(*self.paths[row].T, color=colour, linewidth=1, marker=".", markersize=2.5)
        ax.plot(*self.initial[:, 0].T, "ko", markersize=4)
        ends = self.paths[-1][:, ~np.isnan(self.paths[-1][0, :, 0])][:, -1]
        ax.plot(*ends.T, "k*", markersize=8)
        ax.add_collection(PolyCollection(self.start, fc="none", ec="black", linewidths=0.7))
        shade = self.scale.to_rgba(self.iterations)[-1]
        ax.add_collection(PolyCollection(self.poses, fc="none", ec=shade, lw=0.5, alpha=0.7))
        handles: list[Artist] = [
            key("Start, in the robot's outline", "black", marker="o", markersize=4, linestyle=""),
            key(
                "Target" if self.scene.rests else "End",
                "black",
                marker="*",
                markersize=8,
                linestyle="",
            ),
        ]
        if self.initial.shape[1] > 1:
            handles.append(key("Initial trajectory", linestyle="--", linewidth=0.9))
        if not self.scene.rests:
            goals = [draw_goal(ax, self.kept, own.tolist(), frame) for own in self.scene.positions]
            handles += [entry for goal in goals for entry in goal][:1]
        if any(obstacle.moves for obstacle in self.scene.obstacles):
            self._mark_meetings(ax)
            label = "Closest to the moving obstacle"
            handles.append(key(label, "black", marker="D", mfc="white", ms=4, linestyle=""))
        if self.scene.movers:
            ax.plot(*self.movers.T.swapaxes(1, 2), color=GREY, linewidth=0.6, linestyle=":")
            self.scene.draw_movers(ax, self.movers[self.closest])
            ax.plot(*self.paths[-1, :, self.closest].T, "ks", markerfacecolor="white", markersize=4)
            label = "Closest to an obstacle that is seen"
            handles.append(key(label, "black", marker="s", mfc="white", ms=4, linestyle=""))
        if marks_collisions and self.kept["collided"].any():
            for paths in self.paths[self.kept["collided"].values == 1]:
                ax.plot(*paths.T, color=HIGHLIGHT, linewidth=1.2, linestyle=":", marker="x", ms=3.5)
            handles.append(key("Collided", HIGHLIGHT, linestyle=":", marker="x"))
        names = self.kept["state"].values
        if "agent" in self.kept.coords:
            names = np.array([name.split(".", 1)[1] for name in names])
        across, up = (
            ", ".join(dict.fromkeys(map(self.with_unit, names[i]))) for i in self.scene.positions.T
        )
        ax.set(xlim=frame[:, 0], ylim=frame[:, 1], aspect="equal")
        ax.set(xlabel=literal(across, 30), ylabel=literal(up, 24))
        return handles

    def _mark_meetings(self, ax: Axes) -> None:
        for obstacle, step in zip(self.scene.obstacles, self.steps, strict=True):
            if obstacle.moves:
                ax.plot(*self.paths[-1, :, step].T, "kD", markerfacecolor="white", markersize=4)


def frame_of(drawings: list[Paths]) -> Points:
    """The lower left and upper right corners, for a panel that is neither flat nor narrow."""
    points = np.vstack([drawing.points() for drawing in drawings])
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    size = high - low + 0.1 * ((high - low).max() or 1.0)
    size = np.maximum(size, size[::-1] * [0.75, 0.5])
    return np.array([(low + high - size) / 2, (low + high + size) / 2])
