"""Gives the problems that `controller.type = "mpc"` solves to IPOPT and FATROP, and compares.

The problems come from closed loops that begin at random states. Each peer starts from drmpc's last
plan, shifted, as drmpc does. drmpc's time includes Python's call, and a peer's is only that of its
solver.
"""

import time
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from nonlinear import Step, smooth_example
from with_fatrop import Model, Peer

import drmpc

ROW = "{:<10}{:<8}{:>10}{:>14}{:>9}{:>13}{:>13}{:>13}"
PROBLEMS = {"unicycle": 67, "battery": 66, "drone": 67}
# Each is ten times the example's cost of a state.
TERMINAL_COSTS = {
    "baselines": "10 * ((x - 8)^2 + y^2 + vx^2 + vy^2)",
    "unicycle": "10 * ((x - 6)^2 + y^2) + heading^2",
    "battery": "1000 * (charge - 0.9)^2 + 0.01 * heat^2",
    "drone": "10 * ((x - 8)^2 + y^2 + (z - 2)^2) + vx^2 + vy^2 + vz^2",
}
STEPS = 12  # Of each closed loop. By then the examples have passed what constrains them.


def with_terminal_cost(example: str, **controller: Any) -> dict[str, Any]:
    scenario = smooth_example(example)
    scenario["controller"] = controller | {"terminal_cost": TERMINAL_COSTS[example]}
    scenario["risk"]["update"] = False
    scenario.pop("case", None)
    return scenario


def steps_of(scenario: dict[str, Any], model: Model) -> Iterator[Step]:
    """The steps of one closed loop after another, with all support points equally likely."""
    system, horizon = scenario["system"], scenario["mpc"]["horizon"]
    support = np.array(scenario["uncertainty"]["support"], float)
    empirical = np.full(len(support), 1 / len(support))
    spread = 0.05 * np.subtract(system["state_max"], system["state_min"])
    random = np.random.default_rng(0)
    controller = drmpc.Controller(scenario)
    controller.add_samples(support)
    while True:
        controller.begin_iteration()
        state = system["start"] + spread * random.uniform(-0.5, 0.5, len(spread))
        states, inputs = (
            np.tile(state, (horizon + 1, 1)),
            np.zeros((horizon, len(system["inputs"]))),
        )
        for _ in range(STEPS):
            began = time.perf_counter()
            plan = controller.plan(state)
            yield Step(states, inputs, empirical, plan, time.perf_counter() - began)
            state, inputs = plan.states[1], np.vstack([plan.inputs[1:], plan.inputs[-1]])
            states = np.vstack([plan.states[1:], model.next(plan.states[-1], inputs[-1]).full().T])
            if controller.arrived(state):
                break
        controller.end_iteration(aborted=True)


def cost_of(plan: drmpc.Plan, model: Model) -> float:
    """By the peer's own model."""
    stages = (model.stage(*point) for point in zip(plan.states, plan.inputs, strict=False))
    return float(sum(stages) + model.terminal(plan.states[-1]))


def show(example: str, name: str, ours: float, seconds: Any, gaps: Any) -> None:
    known = gaps[np.isfinite(gaps)]
    figures = (f"{value:+.4f} %" for value in (known.mean(), known.min(), known.max()))
    speed = f"{len(gaps) / seconds.sum():,.0f}", f"{seconds.sum() / ours:.1f}"
    print(ROW.format(example, name, *speed, f"{np.isinf(gaps).mean():.0%}", *figures), flush=True)


def compare_mpc() -> None:
    print("Plain MPC. A gap is a plan's cost less drmpc's, over drmpc's.")
    print(ROW.format("", "", "plans/s", "drmpc's lead", "failed", "mean gap", "least", "most"))
    results: dict[str, list[Any]] = {"IPOPT": [], "FATROP": []}
    times, is_warm = [], []
    for example, count in PROBLEMS.items():
        scenario = with_terminal_cost(example, type="mpc")
        model = Model(scenario)
        steps = list(islice(steps_of(scenario, model), count))
        times += [step.seconds for step in steps]
        is_warm += [step.inputs.any() for step in steps]
        ours = sum(times[-count:])
        failed = np.mean([step.plan.status == "fallback" for step in steps])
        print(ROW.format(example, "drmpc", f"{count / ours:,.0f}", "", f"{failed:.0%}", *[""] * 3))
        own = np.array([cost_of(step.plan, model) for step in steps])
        for name, found in results.items():
            peer = Peer(model, name)
            seconds, costs = np.array(
                [peer.solve(step.states, step.inputs, step.empirical) for step in steps]
            ).T
            found.append((seconds, 100 * (costs - own) / own))
            show(example, name, ours, *found[-1])
    for name, found in results.items():
        show("all", name, sum(times), *np.hstack(found))
    print("Without the first plan of each closed loop, for which drmpc tries several guesses:")
    for name, found in results.items():
        show("warm", name, np.dot(times, is_warm), *np.hstack(found)[:, is_warm])
