"""Robots and obstacles, seen along one direction."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap, Normalize
from numpy.typing import ArrayLike, NDArray

from .. import _engine
from .._engine import InputError
from .._view import spread
from ._style import GREY

Points = NDArray[np.float64]

_MOST_POSITIONS = 64
_ANGLES = np.linspace(0, 2 * np.pi, 72, endpoint=False)
_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])


def _opacity(probability: Points) -> Points:
    """Layers of these add up to the opacity of the sum of their probabilities."""
    return -np.expm1(-0.6 * probability)


def shade_scale() -> ScalarMappable:
    lightness = 1 - _opacity(np.linspace(0, 1, 256))
    return ScalarMappable(Normalize(0, 1), ListedColormap(np.column_stack([lightness] * 3)))


@dataclass(frozen=True)
class Obstacle:
    outline: Points  # [corner, axis], where w is 0.
    shifts: Points  # [support point, axis]
    probabilities: Points
    velocity: Points
    source: int
    path: Points  # [step, axis]: how far its centre's formulas have moved it. It has a row or more.

    @property
    def moves(self) -> bool:
        return bool(self.velocity.any() or self.path.any())

    def travel(self, steps: ArrayLike) -> Points:
        """How far it has moved at these steps, as [..., axis]."""
        along = [
            np.interp(np.asarray(steps, float), np.arange(len(self.path)), axis)
            for axis in self.path.T
        ]
        return np.asarray(np.stack(along, -1) + np.multiply.outer(steps, self.velocity))

    def outlines(self, step: float) -> Points:
        return self.outline + self.shifts[:, None] + self.travel(step)

    def nearest_step(self, paths: Points) -> int:
        """The step at which a robot is closest to the obstacle. `paths` is [robot, step, axis]."""
        track = self.outline.mean(axis=0) + self.travel(np.arange(paths.shape[1]))
        distances = np.linalg.norm(paths - track, axis=-1)
        return int(np.nan_to_num(distances, nan=np.inf).min(axis=0).argmin())


class Scene:
    def __init__(self, scenario: str, plane: tuple[int, int]) -> None:
        """`plane` picks two of the two or three axes of a robot's position."""
        scene = _engine.scene(scenario)
        if not scene["robots"]:
            raise InputError("the scenario has no [[robot]]; draw its states and inputs instead")
        self.dimensions = dimensions = len(scene["robots"][0][0])
        axes = list(plane)
        if len(set(axes) & set(range(dimensions))) != 2 or len(axes) != 2:
            raise InputError(f"plane is {plane}; give two of the axes 0 to {dimensions - 1}")
        self.positions = np.array([robot[0] for robot in scene["robots"]])[:, axes]
        self.rests = scene["rests"]
        self.headings = [robot[3] for robot in scene["robots"]]
        self.has_shapes = any(robot[2] for robot in scene["robots"])
        self._axes = axes
        self._outlines = [
            np.reshape(corners, (-1, 2)) if corners else radius * _CIRCLE
            for _, radius, corners, _ in scene["robots"]
        ]

        def outline(half: list[float], radius: float, corners: list[float]) -> Points:
            if corners:
                return np.reshape(corners, (-1, 2))[:, axes]
            return np.asarray(radius * _CIRCLE if radius > 0 else _SQUARE * np.take(half, axes))

        self.obstacles: list[Obstacle] = []
        for one, source, path in zip(
            scene["obstacles"], scene["sources"], scene["paths"], strict=True
        ):
            centre, half, radius, corners, support, probabilities, shift, velocity = one
            self.obstacles.append(
                Obstacle(
                    outline(half, radius, corners) + np.take(centre, axes),
                    np.reshape(support, (len(probabilities), -1))
                    @ np.reshape(shift, (dimensions, -1))[axes].T,
                    np.array(probabilities),
                    np.take(velocity or [0.0] * dimensions, axes),
                    source,
                    np.reshape(path or [0.0] * dimensions, (-1, dimensions))[:, axes],
                )
            )
        # The outline of each slot of the obstacles that move by themselves.
        self.movers = [outline(*one[:3]) for one in scene["movers"] for _ in range(one[3])]

    def mover_places(self, kept: xr.Dataset) -> Points:
        """Where those obstacles were, as [iteration, step, slot, axis], with NaN for none."""
        if not self.movers:
            return np.empty((kept.sizes["iteration"], kept.sizes["step"], 0, 2))
        return np.asarray(
            kept["obstacle_positions"].values[:, :, : len(self.movers)][..., self._axes]
        )

    def draw_movers(self, ax: Axes, places: Points) -> None:
        """`places` is [slot, axis]."""
        present = [
            one + place
            for one, place in zip(self.movers, places, strict=True)
            if not np.isnan(place[0])
        ]
        ax.add_collection(PolyCollection(present, fc=GREY, ec="black", alpha=0.6, linewidths=0.5))

    def paths(self, states: Points) -> Points:
        """From [..., step, state] to [..., robot, step, axis]."""
        return np.swapaxes(states[..., self.positions], -2, -3)

    def bodies(self, state: Points) -> list[Points]:
        """The robots' outlines."""
        bodies = []
        for place, outline, heading in zip(
            state[self.positions], self._outlines, self.headings, strict=True
        ):
            angle = 0.0 if heading is None else state[heading]
            turned = outline @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
            bodies.append(place + (turned[:, self._axes] if self.has_shapes else turned))
        return bodies

    def outlines(self) -> list[Points]:
        """The robots' outlines, in their own frames."""
        return [one[:, self._axes] if self.has_shapes else one for one in self._outlines]

    def draw(self, ax: Axes, obstacle: Obstacle, step: float) -> None:
        outlines, probabilities = obstacle.outlines(step), obstacle.probabilities
        edges = spread(list(outlines), _MOST_POSITIONS // 2)
        ax.add_collection(PolyCollection(edges, fc="none", ec=GREY, alpha=0.45, linewidths=0.4))
        if len(probabilities) > _MOST_POSITIONS:  # Fainter layers would round to nothing.
            draws = (np.arange(_MOST_POSITIONS) + 0.5) / _MOST_POSITIONS
            outlines = outlines[np.searchsorted(probabilities.cumsum(), draws)]
            probabilities = np.full(_MOST_POSITIONS, 1 / _MOST_POSITIONS)
        shades = [(0.0, 0.0, 0.0, opacity) for opacity in _opacity(probabilities)]
        ax.add_collection(PolyCollection(list(outlines), facecolors=shades, edgecolors="none"))
        if obstacle.moves:
            centre = outlines.mean(axis=1).T @ probabilities
            ax.annotate(
                "",
                tuple(centre + obstacle.travel(step + 2) - obstacle.travel(step)),
                tuple(centre),
                arrowprops={"arrowstyle": "->", "color": "black", "shrinkA": 0},
            )
