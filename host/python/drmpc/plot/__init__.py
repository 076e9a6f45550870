"""The report's figures, one function each.

Each but `animation` takes a study, as a Dataset or a path, and `ax`: the matplotlib axes to draw
on. It returns them. With no `ax` it makes a figure, and returns an array of axes if that has
several panels. To draw some of the cases, select them first: `study.sel(case=[0, 3])`.
"""

from ._agents import agents
from ._animation import animation
from ._gap import planner_gap
from ._iterations import collisions_by_iteration, learning_curves, reliability, safe_set_size
from ._metrics import metric
from ._paths import trajectories
from ._signals import inputs, states
from ._sweep import collisions, cost, plant, tradeoff
from ._worst import worst_sequence

__all__ = [
    "agents",
    "animation",
    "collisions",
    "collisions_by_iteration",
    "cost",
    "inputs",
    "learning_curves",
    "metric",
    "planner_gap",
    "plant",
    "reliability",
    "safe_set_size",
    "states",
    "tradeoff",
    "trajectories",
    "worst_sequence",
]
