"""A kept iteration, in motion."""

import os
from pathlib import Path

import numpy as np
from matplotlib.animation import FuncAnimation, writers
from matplotlib.artist import Artist
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from .._engine import InputError
from .._view import View, Viewable
from ._motion import Motion
from ._style import HIGHLIGHT, literal

_FRAMES_A_SECOND = 15
_LEAST_FRAMES = 60


def animation(
    study: Viewable,
    path: str | os.PathLike[str],
    *,
    case: int | None = None,
    sequence: int | None = None,
    iteration: int | None = None,
    plane: tuple[int, int] = (0, 1),
) -> None:
    """Saves an animation of one iteration, like the report's playback.

    It shows the robots, and the obstacles where each step's disturbance put them. If both `case`
    and `sequence` are left out, it shows the worst of the kept sequences.

    Args:
        study: The study, as a Dataset or a path.
        path: The file to write: a GIF, or with ffmpeg installed, a video such as an MP4.
        case: The number of the case. If only `sequence` is given, the default is the first case.
        sequence: The number of a sequence whose trajectories were kept. If only `case` is given,
            the default is the first.
        iteration: The number of the iteration, from 1. The default is the last.
        plane: The two axes of a 3-D scene to show. The default is from above, and `(0, 2)` is from
            the side.
    """
    view = View.of(study)
    if case is None and sequence is None and view.worst_kept:
        case, sequence = view.worst_kept
    writer = "pillow" if Path(path).suffix.lower() == ".gif" else "ffmpeg"
    if not writers.is_available(writer):
        raise InputError(f"{os.fspath(path)}: this format needs ffmpeg; install it, or name a .gif")
    if not Path(path).parent.is_dir():
        raise InputError(f"{os.fspath(path)}: cannot write there; choose a folder that exists")
    motion = Motion(view, view.case(case), sequence, plane)
    numbers = motion.iterations.tolist()
    number = numbers[-1] if iteration is None else iteration
    if number not in numbers:
        raise InputError(
            f"there is no iteration {number}; give one from {numbers[0]} to {numbers[-1]}"
        )
    poses = motion.poses(numbers.index(number))
    drawn = motion.drawn(numbers.index(number), len(poses))
    movers = motion.movers(numbers.index(number), len(poses))
    across, up = np.ptp(motion.frame, axis=0)
    figure = Figure(figsize=(5, 0.3 + 5 * min(up / across, 1.2)), dpi=80)
    ax = figure.add_axes((0, 0, 1, 1 - 0.3 / figure.get_figheight()))

    def draw(time: float) -> list[Artist]:
        """An obstacle jumps to each step's w, and holds it over the segment before it."""
        step = int(np.ceil(time))
        now = poses[step] + (step - time) * (poses[max(step - 1, 0)] - poses[step])
        ax.clear()
        for obstacle, points in zip(motion.scene.obstacles, drawn, strict=True):
            motion.scene.draw(ax, obstacle, time)
            if points[step] >= 0 and obstacle.shifts.any():
                outline = obstacle.outlines(time)[points[step]]
                ax.add_collection(
                    PolyCollection([outline], fc="none", ec=HIGHLIGHT, linewidths=1.6)
                )
        back = np.nan_to_num(movers[max(step - 1, 0)] - movers[step])
        motion.scene.draw_movers(ax, movers[step] + (step - time) * back)
        bodies = []
        for robot, (outline, colour) in enumerate(
            zip(motion.scene.outlines(), motion.colours, strict=True)
        ):
            ax.plot(*np.vstack([poses[:step, robot], now[robot]])[:, :2].T, color=colour, lw=1)
            cos, sin = np.cos(now[robot, 2]), np.sin(now[robot, 2])
            bodies.append(now[robot, :2] + outline @ [[cos, sin], [-sin, cos]])
        ax.scatter(poses[-1, :, 0], poses[-1, :, 1], c=motion.colours, marker="*", s=25)
        ax.scatter(now[:, 0], now[:, 1], c=motion.colours, s=6)
        ax.add_collection(PolyCollection(bodies, facecolors=motion.colours, zorder=3))
        ax.set(xlim=motion.frame[:, 0], ylim=motion.frame[:, 1], aspect="equal")
        ax.set_title(literal(f"Iteration {number}, step {step}"), fontsize=10)
        ax.axis("off")
        return []

    parts = -(-_LEAST_FRAMES // len(poses))
    times = np.arange((len(poses) - 1) * parts + 1) / parts
    FuncAnimation(figure, draw, times.tolist()).save(Path(path), writer, _FRAMES_A_SECOND)
