"""two_processes.py [LOSS]: two robots in a process each, which exchange only their messages.

With none lost, they repeat a sequence of the study. LOSS is the fraction that is dropped.
"""

import multiprocessing
import sys
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
import xarray as xr

import drmpc

SCENARIO = drmpc.example("fleet")
del SCENARIO["sweep"]
SCENARIO["agent"] = SCENARIO["agent"][:2]  # Their paths cross.
A, B = (np.array(SCENARIO["system"][name]) for name in "AB")
SUPPORT = np.array(SCENARIO["uncertainty"]["support"])
# The robots share a clock. Each iteration is EXCHANGES rounds of messages, then STEPS steps.
EXCHANGES, STEPS = 40, 40


def robot(me: int, link: Connection, loss: float, world: xr.Dataset, results: Any) -> None:
    """`world` holds the robot's initial samples, and what its sensor will see."""
    controller = drmpc.Controller(SCENARIO, agent=SCENARIO["agent"][me]["name"])
    controller.add_samples(np.repeat(SUPPORT, world.agent_counts[0].astype(int)))
    random, runs = np.random.default_rng(me), []

    def talk(times: int) -> None:
        for _ in range(times):
            link.send_bytes(controller.announce() if random.random() >= loss else b"")
            if message := link.recv_bytes():
                controller.hear(message)

    for seen in world.agent_observed.fillna(-1).values.astype(int):
        talk(EXCHANGES)
        controller.begin_iteration()
        talk(1)
        x, run = np.array(SCENARIO["agent"][me]["start"], float), None
        for step in range(1, STEPS):
            if run is None and controller.arrived(x):
                run = controller.end_iteration()  # It goes on along the rest of run.states.
            for turn in (0, 1):
                if turn == me and run is None:
                    controller.propose()
                talk(3)  # The proposal, its acknowledgement, and the word that it is in force.
            if run is None:
                x = A @ x + B @ controller.plan(x).input
                if step < len(seen) and seen[step] >= 0:
                    controller.observe(SUPPORT[seen[step]])
        runs.append(run)
    results.put((me, runs))


def drive(loss: float) -> tuple[xr.Dataset, list[list[drmpc.Trajectory]]]:
    """The study's sequence, and each robot's trajectories."""
    study = drmpc.run(SCENARIO, {"study.sequences": 1}, progress=False).isel(case=0, kept=0)
    context = multiprocessing.get_context("spawn")
    results = context.Queue()
    for me, link in enumerate(context.Pipe()):
        world = study[["agent_counts", "agent_observed"]].isel(agent=me)
        context.Process(target=robot, args=(me, link, loss, world, results), daemon=True).start()
    runs = dict(results.get(timeout=120) for _ in range(2))
    return study.isel(sequence=0), [runs[0], runs[1]]


def least_gap(runs: tuple[drmpc.Trajectory, ...]) -> float:
    """The least distance between the two robots' edges, at any time."""
    times = np.linspace(0, STEPS, 200 * STEPS)
    one, other = (
        np.array([np.interp(times, range(len(axis)), axis) for axis in run.states.T[:2]])
        for run in runs
    )
    return float(np.hypot(*(one - other)).min() - 2 * SCENARIO["robot"][0]["radius"])


if __name__ == "__main__":
    study, robots = drive(float(sys.argv[1]) if sys.argv[1:] else 0)
    print("     cost  the study's  least gap")
    for runs, cost in zip(zip(*robots, strict=True), study.cost.values, strict=True):
        print(f"{sum(run.cost for run in runs):9.3f} {cost:12.3f} {least_gap(runs):10.4f}")
