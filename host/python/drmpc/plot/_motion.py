"""One kept sequence, step by step: what the report's playback and the animation both show."""

import numpy as np

from .._view import View
from ._paths import Paths, frame_of
from ._scene import Points
from ._style import palette

_SHOWN = (
    "states",
    "observed",
    "source_observed",
    "obstacle_positions",
    "cost",
    "collided",
    "robot_contact",
    "collision_probability",
    "swept_collision_probability",
)


class Motion:
    def __init__(self, view: View, case: int, sequence: int | None, plane: tuple[int, int]) -> None:
        drawing = Paths(view, case, sequence, plane)
        self.scene, self.iterations = drawing.scene, drawing.iterations
        self.kept = drawing.kept[[name for name in _SHOWN if name in drawing.kept]].compute()
        self.frame = frame_of([drawing])
        self.colours = palette(len(self.scene.positions))
        self.names = drawing.kept["agent"].values.tolist() if "agent" in drawing.kept.dims else []

    def poses(self, row: int) -> Points:
        """The two coordinates and the heading, as [step, robot, 3]."""
        states = self.kept["states"].isel(iteration=row).dropna("step").values
        headings = [0 * states[:, 0] if i is None else states[:, i] for i in self.scene.headings]
        return np.dstack([states[:, self.scene.positions], np.transpose(headings)])

    def movers(self, row: int, steps: int) -> Points:
        """The obstacles that move by themselves, as [step, slot, axis], with NaN for none."""
        return self.scene.mover_places(self.kept.isel(iteration=[row]))[0, :steps]

    def drawn(self, row: int, steps: int) -> list[list[int]]:
        """[obstacle][step]: the support point that moved it, or -1 if none was drawn."""
        one = self.kept.isel(iteration=row, step=slice(steps))
        sources = [one["observed"].values]
        if "source_observed" in one:
            sources += list(one["source_observed"].transpose("source", "step").values)
        points = np.nan_to_num(sources, nan=-1).astype(int)
        return [points[obstacle.source].tolist() for obstacle in self.scene.obstacles]
