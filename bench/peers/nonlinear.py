"""Gives the nonlinear examples' plans to CasADi, and compares.

The peer is told the terminal state that drmpc chose, and starts from the shifted plan, as drmpc
does. So that it can state the risk as smooth constraints, all use a total-variation ball, at the
steps alone.
"""

import time
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from robots import Array
from with_fatrop import Model, Peer

import drmpc

ROW = "{:<10}{:<8}{:>10}{:>14}{:>9}{:>13}{:>13}{:>13}"


@dataclass(frozen=True)
class Step:
    states: Array  # The warm start.
    inputs: Array
    empirical: Array
    plan: drmpc.Plan
    seconds: float  # Including the overhead of Python's call.


def smooth_example(name: str) -> dict[str, Any]:
    """An example with a risk constraint that a peer can state."""
    scenario = tomllib.loads(Path(__file__).parents[2].joinpath(f"data/{name}.toml").read_text())
    scenario["risk"] |= {"ambiguity": "tv", "radius": 0.05, "between_steps": False}
    scenario["risk"].pop("confidence", None)
    return scenario


def steps_of(scenario: dict[str, Any]) -> Iterator[Step]:
    """The steps of one learning sequence, with all support points equally likely."""
    support = np.array(scenario["uncertainty"]["support"], float)
    random = np.random.default_rng(0)
    controller = drmpc.Controller(scenario)
    controller.add_samples(support)
    counts = np.ones(len(support))
    for _ in range(scenario["study"]["iterations"]):
        controller.begin_iteration()
        state, last = np.array(scenario["system"]["start"], float), None
        empirical = counts / counts.sum()
        while not controller.arrived(state):
            began = time.perf_counter()
            plan = controller.plan(state)
            seconds = time.perf_counter() - began
            if last is not None:
                states = np.vstack([last.states[1:], plan.states[-1]])
                yield Step(
                    states, np.vstack([last.inputs[1:], plan.inputs[-1]]), empirical, plan, seconds
                )
            seen = random.integers(len(support))
            controller.observe(support[seen])
            counts[seen] += 1
            state, last = plan.states[1], plan
        controller.end_iteration()


def compare_nonlinear() -> None:
    print("A gap is a plan's cost less drmpc's, over drmpc's or 1.")
    print(ROW.format("", "", "plans/s", "drmpc's lead", "failed", "mean gap", "least", "most"))
    for example in ("unicycle", "battery", "drone"):
        scenario = smooth_example(example)
        scenario["mpc"]["refine"] = False
        model, steps = Model(scenario), list(steps_of(scenario))
        ours = sum(step.seconds for step in steps)
        print(ROW.format(example, "drmpc", f"{len(steps) / ours:,.0f}", *[""] * 5))
        own = [
            sum(
                float(model.stage(*point))
                for point in zip(step.plan.states, step.plan.inputs, strict=False)
            )
            for step in steps
        ]
        sizes = np.maximum([step.plan.cost for step in steps], 1)
        for name in ("FATROP", "SQP"):
            peer = Peer(model, name)
            seconds, costs = np.array(
                [peer.solve(step.states, step.inputs, step.empirical) for step in steps]
            ).T
            gaps = (100 * (costs - own) / sizes)[np.isfinite(costs)]
            figures = (f"{value:+.4f} %" for value in (gaps.mean(), gaps.min(), gaps.max()))
            speed = f"{len(steps) / seconds.sum():,.0f}", f"{seconds.sum() / ours:.0f}"
            print(
                ROW.format("", name, *speed, f"{np.isinf(costs).mean():.0%}", *figures), flush=True
            )
