"""Runs the closed loops of `controller.type = "mppi"` again in JAX, and compares.

Both have the same rollouts, noise, temperature, penalty and samples of w. They differ in how
they scale an excess, and in the input that extends a shifted plan: drmpc takes the LQR's, if there
is one. JAX works in single
precision, and has each whole closed loop compiled, which is not timed. drmpc's time is that of a
whole study, with its set-up, scoring and writing.
"""

import time
from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from plain_mpc import with_terminal_cost

import drmpc

ROW = "{:<10}{:<8}{:>18}{:>14}{:>12}{:>22}"
SEQUENCES = 2000
MOST_STEPS = 40
SETTINGS: dict[str, dict[str, Any]] = {
    "baselines": {"noise": [0.15, 0.15], "temperature": 5, "penalty": 1000, "rollouts": 1024},
    "unicycle": {"noise": [0.3, 0.3], "temperature": 1, "penalty": 1000, "rollouts": 1024},
    "drone": {"noise": [0.5, 0.5, 0.5], "temperature": 1, "penalty": 1000, "rollouts": 1024},
}
FUNCTIONS = {
    "sin": jnp.sin,
    "cos": jnp.cos,
    "hypot": lambda *parts: jnp.sqrt(sum(part**2 for part in parts)),
}
Columns = list[Any]  # An array over the rollouts for each state or input, which XLA vectorises.


class JaxMppi:
    def __init__(self, scenario: dict[str, Any]) -> None:
        self.scenario, self.system = scenario, scenario["system"]
        self.run = jax.jit(self._closed_loop)

    def _value(self, formula: str, x: Columns, u: Columns) -> Any:
        names = dict(zip(self.system["states"] + self.system["inputs"], x + u, strict=False))
        parameters = self.scenario.get("parameters", {})
        return eval(formula.replace("^", "**"), FUNCTIONS | parameters, names)

    def _next(self, x: Columns, u: Columns) -> Columns:
        if "A" in self.system:
            rows = np.hstack([self.system["A"], self.system["B"]]).tolist()
            return [sum(a * v for a, v in zip(row, x + u, strict=True) if a) for row in rows]
        dt, rates = self.system["dt"], [[0.0] * len(x)]
        for fraction in (0, 0.5, 0.5, 1):
            at = [own + fraction * dt * rate for own, rate in zip(x, rates[-1], strict=True)]
            rates.append([self._value(one, at, u) for one in self.system["rate"].values()])
        parts = zip(x, *rates[1:], strict=True)
        return [own + dt / 6 * (a + 2 * b + 2 * c + d) for own, a, b, c, d in parts]

    def _stage(self, x: Columns, u: Columns) -> Any:
        cost = self.scenario["cost"]
        parts = zip(
            np.broadcast_to(cost["Q"], len(x)).tolist(), x, self.system["target"], strict=True
        )
        return sum(q * (own - aim) ** 2 for q, own, aim in parts) + cost["R"] * sum(v**2 for v in u)

    def _g(self, x: Columns, step: Any, w: Any) -> Any:
        (robot,), gaps = self.scenario["robot"], []
        place = [self._value(name, x, []) for name in robot["position"]]
        for obstacle in self.scenario["obstacle"]:
            centre = (obstacle["center"] + np.dot(obstacle["shift"], w)).tolist()
            parts = zip(place, centre, obstacle.get("velocity", [0] * len(place)), strict=True)
            offsets = [own - (middle + step * speed) for own, middle, speed in parts]
            if obstacle["shape"] == "ball":
                gaps.append(FUNCTIONS["hypot"](*offsets) - obstacle["radius"])
                continue
            beyond = [abs(d) - size / 2 for d, size in zip(offsets, obstacle["size"], strict=True)]
            outside = FUNCTIONS["hypot"](*(jnp.maximum(d, 0) for d in beyond))
            gaps.append(outside + jnp.minimum(reduce(jnp.maximum, beyond), 0))
        return self.scenario["risk"]["clearance"] + robot["radius"] - reduce(jnp.minimum, gaps)

    def _risk(self, x: Columns, step: Any, empirical: Any) -> Any:
        """The worst-case CVaR. Its threshold is one of the values of g, which saves a sort."""
        beta, moved = self.scenario["risk"]["beta"], self.scenario["risk"]["radius"]
        g = [self._g(x, step, w) for w in self.scenario["uncertainty"]["support"]]
        tails = [
            (beta - moved) * threshold
            + sum(empirical[k] * jnp.maximum(one - threshold, 0) for k, one in enumerate(g))
            for threshold in g
        ]
        return (moved * reduce(jnp.maximum, g) + reduce(jnp.minimum, tails)) / beta

    def _plan(self, key: Any, step: Any, state: Any, mean: Any, empirical: Any) -> Any:
        own, system = self.scenario["controller"], self.system
        low, high, noise = (
            jnp.array(values, jnp.float32).reshape(-1, 1)
            for values in (system["input_min"], system["input_max"], own["noise"])
        )
        normals = jax.random.normal(key, (*mean.shape, own["rollouts"]), jnp.float32)
        samples = jnp.clip(mean[..., None] + noise * normals.at[..., 0].set(0), low, high)

        def advance(carried: tuple[Any, ...], u: Any) -> tuple[tuple[Any, ...], None]:
            now, x, cost = carried
            cost, x = cost + self._stage(x, list(u)), self._next(x, list(u))
            limits = zip(x, system["state_min"], system["state_max"], strict=True)
            excesses = [jnp.maximum(least - one, one - most) for one, least, most in limits]
            excess = reduce(jnp.maximum, excesses, self._risk(x, now + 1, empirical))
            return (
                now + 1,
                x,
                cost + jnp.where(excess > 0, own["penalty"] * (1 + excess), 0),
            ), None

        zeros = jnp.zeros(own["rollouts"], jnp.float32)
        first = jnp.float32(step), [one + zeros for one in state], zeros
        (_, x, costs), _ = jax.lax.scan(advance, first, samples)
        costs += self._value(own["terminal_cost"], x, [])
        return samples @ jax.nn.softmax(-costs / own["temperature"])

    def _closed_loop(self, key: Any, empirical: Any) -> tuple[Any, Any]:
        """Returns the number of steps and their cost."""
        system, mpc = self.system, self.scenario["mpc"]
        start, target = (jnp.array(system[name], jnp.float32) for name in ("start", "target"))

        def goes_on(loop: tuple[Any, ...]) -> Any:
            return (loop[0] < MOST_STEPS) & (jnp.linalg.norm(loop[2] - target) > mpc["tolerance"])

        def step(loop: tuple[Any, ...]) -> tuple[Any, ...]:
            count, cost, state, mean = loop
            plan = self._plan(jax.random.fold_in(key, count), count, state, mean, empirical)
            x, u = list(state), list(plan[0])
            shifted = jnp.roll(plan, -1, axis=0).at[-1].set(0)
            return count + 1, cost + self._stage(x, u), jnp.stack(self._next(x, u)), shifted

        mean = jnp.zeros((mpc["horizon"], len(system["inputs"])), jnp.float32)
        count, cost, *_ = jax.lax.while_loop(goes_on, step, (0, jnp.float32(0), start, mean))
        return count, cost


def compare_mppi() -> None:
    print(ROW.format("MPPI", "", "rollout steps/s", "drmpc's lead", "steps", "closed-loop cost"))
    run = drmpc.run
    for example, settings in SETTINGS.items():
        scenario = with_terminal_cost(example, type="mppi", **settings)
        scenario["mpc"] |= {"tolerance": 0.5, "max_steps": MOST_STEPS}
        scenario["study"] = {"iterations": 1, "sequences": SEQUENCES, "keep": 0}
        scenario.pop("metric", None)
        began = time.perf_counter()
        study = run(scenario, threads=1, backend="cpu", progress=False).isel(case=0, iteration=0)
        results = {"drmpc": (study["steps"], study["cost"], time.perf_counter() - began)}

        counts = run(scenario, {"study.keep": SEQUENCES}, progress=False)["counts"].values[0, :, 0]
        rows = jnp.array(counts / counts.sum(1, keepdims=True), jnp.float32)
        loops = list(zip(jax.random.split(jax.random.key(0), SEQUENCES), rows, strict=True))
        peer = JaxMppi(scenario)
        jax.block_until_ready(peer.run(*loops[0]))
        began = time.perf_counter()
        found = jax.block_until_ready([peer.run(*loop) for loop in loops])
        seconds = time.perf_counter() - began
        steps, costs = np.array(found).T
        results["JAX"] = (steps, costs, seconds)

        work = settings["rollouts"] * scenario["mpc"]["horizon"]
        rates = {name: float(one[0].sum()) * work / one[2] for name, one in results.items()}
        for name, (steps, costs, _) in results.items():
            cost = f"{costs.mean():.2f} +- {2 * costs.std() / SEQUENCES**0.5:.2f}"
            lead = f"{rates['drmpc'] / rates[name]:.1f}"
            print(
                ROW.format(example, name, f"{rates[name]:,.0f}", lead, f"{steps.mean():.1f}", cost)
            )
