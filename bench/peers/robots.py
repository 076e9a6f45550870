"""The two-robot planning problem, written out from its scenario for the peers to share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
TOLERANCE = 1e-6  # By how much a peer's plan may exceed a limit or the risk, or miss its end.


@dataclass(frozen=True)
class Problem:
    """One step of one iteration. States are measured from the target."""

    state: Array
    ends: Array  # The distinct safe states.
    cost_to_go: Array
    approaches: Array  # For each of them, the stored inputs that led there.
    empirical: Array
    radius: float
    incumbent: float  # The cost of the shifted plan, which every planner starts with.
    drmpc: float  # The cost of drmpc's plan.
    bound: float  # drmpc's lower bound on the optimal cost.


class Robots:
    """A plan is the vector u of all its inputs."""

    def __init__(self, scenario: dict[str, Any]) -> None:
        system, (box,) = scenario["system"], scenario["obstacle"]
        a, b = np.array(system["A"], float), np.array(system["B"], float)
        self.target = np.array(system["target"], float)
        self.horizon = horizon = int(scenario["mpc"]["horizon"])
        self.q, self.r = float(scenario["cost"]["Q"]), float(scenario["cost"]["R"])
        self.most_input = float(system["input_max"])
        self.most_state = float(system["state_max"])
        self.beta = float(scenario["risk"]["beta"])
        self.clearance = float(scenario["risk"]["clearance"])
        self.body = float(scenario["robot"][0]["radius"])
        self.half = np.array(box["size"]) / 2
        self.centres = box["center"] + np.outer(scenario["uncertainty"]["support"], box["shift"])
        self.axes = np.array(
            [[system["states"].index(name) for name in r["position"]] for r in scenario["robot"]]
        )

        # The state of stage k is coasting[k] @ x + forcing[k] @ u.
        self.coasting = np.array([np.linalg.matrix_power(a, k) for k in range(horizon + 1)])
        self.forcing = np.array(
            [
                np.hstack([self.coasting[k - 1 - j] @ b * (j < k) for j in range(horizon)])
                for k in range(horizon + 1)
            ]
        )
        self.size = self.forcing.shape[-1]
        # The cost is u' hessian u + 2 u' cross x + x' own x.
        free, forced = (np.vstack(list(part[:-1])) for part in (self.coasting, self.forcing))
        self.hessian = self.q * forced.T @ forced + self.r * np.eye(self.size)
        self.cross = self.q * forced.T @ free
        self.own = self.q * free.T @ free
        # With no limits and a free end, the best u is to_free @ x. Missing its end has end_cost.
        inverse, last = np.linalg.inv(self.hessian), self.forcing[-1]
        self.to_free = -inverse @ self.cross
        self.end_cost = np.linalg.inv(last @ inverse @ last.T)
        self.reach = np.abs(self.forcing).sum(axis=-1) * self.most_input

    # These take any leading axes of u, in NumPy or, with xp = jax.numpy, in JAX.

    def states(self, x: Any, u: Any, xp: Any = np) -> Any:
        return self.coasting @ x + xp.einsum("kij,...j->...ki", self.forcing, u)

    def cost(self, x: Any, u: Any) -> Any:
        return ((u @ self.hessian + 2 * self.cross @ x) * u).sum(-1) + x @ self.own @ x

    def risk(self, x: Any, u: Any, empirical: Any, radius: Any, xp: Any = np) -> Any:
        """The highest worst-case CVaR, over a total-variation ball, of the inner stages."""
        places = (self.states(x, u, xp)[..., 1:-1, :] + self.target)[..., self.axes]
        outside = xp.maximum(xp.abs(places[..., None, :] - self.centres) - self.half, 0)
        gaps = xp.sqrt((outside**2).sum(-1)).min(-2) - self.body
        g = self.clearance - xp.maximum(gaps, 0)
        moved = xp.minimum(radius, self.beta)
        excess = xp.maximum(g[..., None, :] - g[..., None], 0) @ empirical
        tail = ((self.beta - moved) * g + excess).min(-1)
        return ((moved * g.max(-1) + tail) / self.beta).max(-1)

    def is_feasible(self, problem: Problem, end: int, u: Array) -> bool:
        states = self.states(problem.state, u)
        faults = (
            np.abs(u).max() - self.most_input,
            np.abs(states + self.target).max() - self.most_state,
            np.abs(states[-1] - problem.ends[end]).max(),
            self.risk(problem.state, u, problem.empirical, problem.radius),
        )
        return bool(np.max(faults) <= TOLERANCE)

    def screen(self, problem: Problem) -> list[tuple[float, int]]:
        """The ends within reach that might beat the incumbent, by their cost with no limits."""
        x = problem.state
        gaps = problem.ends - self.coasting[-1] @ x
        left = gaps - self.forcing[-1] @ self.to_free @ x
        bounds = self.cost(x, self.to_free @ x) + ((left @ self.end_cost) * left).sum(-1)
        bounds += problem.cost_to_go
        is_open = (np.abs(gaps) <= self.reach[-1] + TOLERANCE).all(-1) & (
            bounds < problem.incumbent
        )
        return sorted(zip(bounds[is_open].tolist(), np.flatnonzero(is_open).tolist(), strict=True))
