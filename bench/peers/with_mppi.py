"""Model predictive path integral control, compiled by JAX, for the most promising ends at once."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from robots import Problem, Robots

jax.config.update("jax_enable_x64", True)

ENDS = 8
SAMPLES = 128
ROUNDS = 15
PROJECTIONS = 40
# Projection converges slowly at a corner of the limits, so this peer may exceed them by more.
LIMIT_TOLERANCE = 1e-3


class Mppi:
    def __init__(self, robots: Robots) -> None:
        self.robots = robots
        self._inverse = np.linalg.pinv(robots.forcing[-1])
        self._key = jax.random.key(0)
        self._search = jax.jit(jax.vmap(self._search_one, in_axes=(None, None, None, None, 0, 0)))

    def solve(self, problem: Problem) -> float:
        ends = [end for _, end in self.robots.screen(problem)]
        if not ends:
            return problem.incumbent
        # The best bounds are often out of reach, so the choice is spread over all of them.
        ends = [ends[round(i)] for i in np.linspace(0, len(ends) - 1, ENDS)]
        arguments = problem.state, problem.empirical, problem.radius, problem.ends[ends]
        costs = self._search(self._key, *arguments, problem.approaches[ends])
        return float(min(problem.incumbent, (np.asarray(costs) + problem.cost_to_go[ends]).min()))

    def _search_one(
        self, key: Any, x: Any, empirical: Any, radius: Any, end: Any, start: Any
    ) -> Any:
        """The cost of the best feasible sample."""
        robots, limit = self.robots, self.robots.most_input
        gap = end - robots.coasting[-1] @ x

        def project(_: int, u: Any) -> Any:
            """Moves samples onto the limits and the end, where good plans lie."""
            u = jnp.clip(u, -limit, limit)
            return u + (gap - u @ robots.forcing[-1].T) @ self._inverse.T

        def improve(index: Any, state: tuple[Any, Any]) -> tuple[Any, Any]:
            mean, best = state
            noise = jax.random.normal(jax.random.fold_in(key, index), (SAMPLES, robots.size))
            spread = limit * 0.75**index
            u = jax.lax.fori_loop(0, PROJECTIONS, project, mean + spread * noise.at[0].set(0))
            cost, risk = robots.cost(x, u), robots.risk(x, u, empirical, radius, jnp)
            excess = jnp.abs(u).max(-1) - limit
            is_feasible = (risk <= 0) & (excess <= LIMIT_TOLERANCE)
            score = cost + 300 * (jnp.maximum(risk, 0) + jnp.maximum(excess, 0))
            temperature = 0.2 * (jnp.median(score) - score.min()) + 1e-12
            weights = jax.nn.softmax(-score / temperature)
            return weights @ u, jnp.minimum(best, jnp.where(is_feasible, cost, jnp.inf).min())

        return jax.lax.fori_loop(0, ROUNDS, improve, (start, jnp.inf))[1]
