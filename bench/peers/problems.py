"""Recovers the problems that drmpc solved from a study's kept sequences."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from robots import Array, Problem, Robots


def random_problems(study: xr.Dataset, robots: Robots, seed: int) -> Iterator[Problem]:
    """All the plans of the kept sequences, in a random order."""
    places = np.argwhere(np.isfinite(study["plan_cost"].values))
    for case, kept, row, step in np.random.default_rng(seed).permutation(places):
        yield _problem(study.isel(case=case, kept=kept, sequence=kept), robots, row, step)


def _stored(robots: Robots, states: Array, inputs: Array) -> tuple[Array, Array, Array]:
    """A trajectory's states, their costs-to-go, and the inputs of the horizon before each."""
    errors = states[~np.isnan(states[:, 0])] - robots.target
    inputs = inputs[: len(errors) - 1]
    costs = robots.q * (errors[:-1] ** 2).sum(-1) + robots.r * (inputs**2).sum(-1)
    padded = np.vstack([np.zeros((robots.horizon, inputs.shape[1])), inputs])
    approaches = np.array([padded[t : t + robots.horizon].ravel() for t in range(len(errors))])
    return errors, np.append(costs[::-1].cumsum()[::-1], 0), approaches


def _problem(run: xr.Dataset, robots: Robots, row: int, step: int) -> Problem:
    states, inputs, dropped = (run[name].values for name in ("states", "inputs", "dropped_after"))
    paths = [_stored(robots, run["initial_states"].values, run["initial_inputs"].values)]
    paths += [
        _stored(robots, states[j], inputs[j]) for j in range(row) if not 0 < dropped[j] <= row
    ]
    ends, cost_to_go, approaches = (np.concatenate(part) for part in zip(*paths, strict=True))
    order = cost_to_go.argsort()
    distinct = order[np.unique(ends[order], axis=0, return_index=True)[1]]

    driven, to_go, _ = _stored(robots, states[row], inputs[row])
    plans, counts = run["plan_cost"].values[row], run["counts"].values[row]
    if step == 0:
        incumbent = min(path[1][0] for path in paths)
    else:
        incumbent = plans[step - 1] - (to_go[step - 1] - to_go[step])
    return Problem(
        driven[step],
        ends[distinct],
        cost_to_go[distinct],
        approaches[distinct],
        counts / counts.sum(),
        run["radius"].values[row],
        incumbent,
        plans[step],
        run["plan_bound"].values[row, step],
    )
