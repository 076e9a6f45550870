"""Draws the figures of a study, with one function for each figure of the report.

Every function takes `study`: an xarray Dataset, a selection from one, or the path of a study file.
To draw only some of the cases, select them first, as in `study.sel(case=[0, 3])`.

Every function except `animation` also takes `ax`, the matplotlib axes to draw on, and returns them.
Without `ax` it makes a new figure, and returns its axes, as an array if the figure has several
panels. On your own axes the legend is drawn inside, and `ax.get_legend()` lets you move or remove
it.

A figure holds up to 12 panels, or 8 lines in one panel. If there are more, it shows an evenly
spaced selection, and its legend says so. The colours are Okabe and Ito's, and viridis.
"""

from ._agents import agents
from ._animation import animation
from ._gap import planner_gap
from ._iterations import collisions_by_iteration, learning_curves, reliability, safe_set_size
from ._metrics import metric
from ._parameters import failures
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
    "failures",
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
