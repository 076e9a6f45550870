"""The goal, cut through the state at which a trajectory ends."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from .. import _engine
from ._scene import Points

_COLOUR = "#009e73"
_OPACITY = 0.25


def _excess(kept: xr.Dataset, varied: list[int], values: Points) -> Points:
    """By how much the goal is missed where the `varied` states have `values`, [..., varied]."""
    path = kept["states"].isel(iteration=-1).dropna("step").values
    states = np.tile(path[-1], (values.size // len(varied), 1))
    states[:, varied] = values.reshape(-1, len(varied))
    excess = _engine.goal_excess(kept["scenario"].item(), states, varied, len(path) - 1)
    return np.reshape(excess, values.shape[:-1]) if excess else np.full(values.shape[:-1], np.inf)


def _entry(excess: Points) -> list[Artist]:
    return [Patch(color=_COLOUR, alpha=_OPACITY, label="Goal")] if (excess <= 0).any() else []


def draw_goal(ax: Axes, kept: xr.Dataset, position: list[int], frame: Points) -> list[Artist]:
    """Draws the goal in the plane of two states. Returns its legend entry, if it is visible."""
    across, up = np.meshgrid(*np.linspace(frame[0], frame[1], 200).T)
    excess = _excess(kept, position, np.stack([across, up], axis=-1))
    if (excess <= 0).any():
        levels = [np.nanmin(excess) - 1, 0]
        ax.contourf(across, up, excess, levels, colors=_COLOUR, alpha=_OPACITY)
    return _entry(excess)


def draw_goal_band(ax: Axes, kept: xr.Dataset, state: int) -> list[Artist]:
    """Draws the goal as a band of one state on the y axis. Returns any legend entry."""
    low, high = ax.get_ylim()
    values = np.linspace(low, high, 1000)
    excess = _excess(kept, [state], values[:, None])
    if (excess <= 0).any():
        band = ax.fill_betweenx(values, 0, 1, excess <= 0, transform=ax.get_yaxis_transform())
        band.set(color=_COLOUR, alpha=_OPACITY, linewidth=0)
        ax.set_ylim(low, high)
    return _entry(excess)
