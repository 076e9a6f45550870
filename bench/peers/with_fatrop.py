"""One plan of a nonlinear scenario, by CasADi with generated C."""

import os
import tempfile
from contextlib import chdir
from typing import Any

import casadi as ca
import numpy as np
from robots import TOLERANCE, Array

FUNCTIONS = {
    "sin": ca.sin,
    "cos": ca.cos,
    "hypot": lambda *v: ca.sqrt(ca.sumsqr(ca.vcat(v)) + 1e-16),
}
SOLVERS: dict[str, tuple[str, dict[str, Any]]] = {
    "FATROP": (
        "fatrop",
        {
            "structure_detection": "auto",
            "fatrop": {"print_level": 0, "tol": 1e-6, "mu_init": 1e-3, "max_iter": 100},
        },
    ),
    "IPOPT": ("ipopt", {"ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-8, "max_iter": 300}}),
    "SQP": (
        "sqpmethod",
        {
            "qpsol": "daqp",
            "qpsol_options": {"error_on_fail": False},
            "convexify_strategy": "regularize",
            "convexify_margin": 1e-4,
            "max_iter": 30,
            "print_header": False,
            "print_iteration": False,
            "print_status": False,
        },
    ),
}


class Model:
    """A scenario's formulas. It reads the keys that the three examples use."""

    def __init__(self, scenario: dict[str, Any]) -> None:
        self.scenario, system = scenario, scenario["system"]
        x, u = ca.SX.sym("x", len(system["states"])), ca.SX.sym("u", len(system["inputs"]))
        self.next = ca.Function("next", [x, u], [self._next(x, u)])
        self.stage = ca.Function("stage", [x, u], [self._stage(x, u)])
        terminal = scenario.get("controller", {}).get("terminal_cost")
        self.terminal = terminal and ca.Function("terminal", [x], [self._value(terminal, x)])
        support = scenario["uncertainty"]["support"]
        self.g = [ca.Function("g", [x], [ca.vcat(self._pieces(x, w))]) for w in support]

    def _value(self, formula: str, x: Any, u: Any = None, w: Any = None) -> Any:
        system = self.scenario["system"]
        names = dict(zip(system["states"], ca.vertsplit(x), strict=True)) | {"w": w}
        if u is not None:
            names |= zip(system["inputs"], ca.vertsplit(u), strict=True)
        return eval(
            formula.replace("^", "**"), FUNCTIONS | self.scenario.get("parameters", {}), names
        )

    def _next(self, x: Any, u: Any) -> Any:
        system = self.scenario["system"]

        def apply(key: str, at: Any) -> Any:
            return ca.vcat([self._value(system[key][name], at, u) for name in system["states"]])

        if "next" in system:
            return apply("next", x)
        dt, rates = system["dt"], [apply("rate", x)]
        for fraction in (0.5, 0.5, 1):
            rates.append(apply("rate", x + fraction * dt * rates[-1]))
        return x + dt / 6 * (rates[0] + 2 * rates[1] + 2 * rates[2] + rates[3])

    def _stage(self, x: Any, u: Any) -> Any:
        cost = self.scenario["cost"]
        if "stage" in cost:
            return self._value(cost["stage"], x, u)
        error = x - ca.DM(self.scenario["system"]["target"])
        return ca.dot(ca.DM(cost["Q"]), error**2) + cost["R"] * ca.sumsqr(u)

    def _pieces(self, x: Any, w: Any) -> list[Any]:
        risk = self.scenario["risk"]
        if "g" in risk:
            return [self._value(risk["g"], x, w=w)]
        (robot,), pieces = self.scenario["robot"], []
        place = ca.vcat([self._value(name, x) for name in robot["position"]])
        for obstacle in self.scenario["obstacle"]:
            offset = place - ca.DM(obstacle["center"] + np.dot(obstacle["shift"], w))
            if obstacle["shape"] == "box":
                beyond = ca.fabs(offset) - ca.DM(obstacle["size"]) / 2
                gap = ca.sqrt(ca.sumsqr(ca.fmax(beyond, 0)) + 1e-16) + ca.fmin(ca.mmax(beyond), 0)
            else:
                gap = ca.norm_2(offset) - obstacle["radius"]
            pieces.append(risk["clearance"] + robot["radius"] - gap)
        return pieces


class Peer:
    """Multiple shooting. Each stage with a risk constraint also has the CVaR's threshold, the
    highest g, and each outcome's excess, as further inputs. The last state is fixed, unless the
    model has a terminal cost."""

    def __init__(self, model: Model, name: str) -> None:
        self.model, scenario = model, model.scenario
        system, self._horizon = scenario["system"], scenario["mpc"]["horizon"]
        states, inputs, outcomes = len(system["states"]), len(system["inputs"]), len(model.g)
        start, end, empirical = (
            ca.SX.sym("start", states),
            ca.SX.sym("end", states),
            ca.SX.sym("empirical", outcomes),
        )
        beta, moved = scenario["risk"]["beta"], scenario["risk"]["radius"]
        x = [ca.SX.sym("x", states) for _ in range(self._horizon + 1)]
        variables: list[tuple[Any, Any, Any]] = []  # Each with its limits.
        rows: list[tuple[Any, bool]] = []  # Each with whether it is an equality.
        cost: Any = 0

        def constrain_risk(state: Any) -> None:
            threshold, highest, excess = ca.SX.sym("t"), ca.SX.sym("h"), ca.SX.sym("e", outcomes)
            variables.extend([(threshold, -100, 100), (highest, -100, 100), (excess, 0, 100)])
            rows.append(
                (moved * highest + (beta - moved) * threshold + ca.dot(empirical, excess), False)
            )
            for outcome, g in enumerate(model.g):
                rows.append((g(state) - highest, False))
                rows.append((g(state) - threshold - excess[outcome], False))

        limits = system["state_min"], system["state_max"]
        for k in range(self._horizon):
            u = ca.SX.sym("u", inputs)
            low, high = limits if k > 0 else (-np.inf, np.inf)
            variables += [(x[k], low, high), (u, system["input_min"], system["input_max"])]
            rows.append((x[k + 1] - model.next(x[k], u), True))
            cost += model.stage(x[k], u)
            if k == 0:
                rows.append((x[0] - start, True))
            else:
                constrain_risk(x[k])
        if model.terminal:
            variables.append((x[-1], *limits))
            constrain_risk(x[-1])
            cost += model.terminal(x[-1])
        else:
            variables.append((x[-1], -np.inf, np.inf))
            rows.append((x[-1] - end, True))

        self._low, self._high = (
            np.concatenate([np.broadcast_to(one[side], one[0].numel()) for one in variables])
            for side in (1, 2)
        )
        equality = [is_equal for row, is_equal in rows for _ in range(row.numel())]
        self._least = np.where(equality, 0, -np.inf)
        program = {
            "x": ca.vcat([one[0] for one in variables]),
            "p": ca.vertcat(start, end, empirical),
            "f": cost,
            "g": ca.vcat([row for row, _ in rows]),
        }
        plugin, options = SOLVERS[name]
        compiled: dict[str, Any] = {
            "jit": True,
            "jit_cleanup": False,
            "compiler": "shell",
            "jit_options": {
                "flags": ["-O2", "-march=native"],
                "cleanup": False,
                "directory": f".{os.sep}",
            },
            "equality": equality,
            "print_time": False,
            "record_time": True,
        }
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            self._solver = ca.nlpsol("plan", plugin, program, options | compiled)

    def solve(self, states: Array, inputs: Array, empirical: Array) -> tuple[float, float]:
        """Solves from the guess. Returns the solver's seconds and the plan's cost, which is
        infinite if it finds no plan."""
        guess: list[Any] = []
        for k, state in enumerate(states):
            guess += [state, *inputs[k : k + 1]]
            if k > 0 and (k < self._horizon or self.model.terminal):
                g = np.array([float(ca.mmax(one(state))) for one in self.model.g])
                guess += [[g.max(), g.max()], np.zeros(len(g))]
        answer = self._solver(
            x0=np.concatenate(guess),
            p=np.r_[states[0], states[-1], empirical],
            lbx=self._low,
            ubx=self._high,
            lbg=self._least,
            ubg=0,
        )
        rows = answer["g"].full().ravel()
        is_plan = (rows <= TOLERANCE).all() and (rows >= self._least - TOLERANCE).all()
        return self._solver.stats()["t_wall_total"], float(answer["f"]) if is_plan else np.inf
