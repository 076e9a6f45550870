"""Solves drmpc's problems with other tools, on one core, and compares the plans."""

import argparse
import os
import time
import tomllib
from collections.abc import Callable
from itertools import islice
from warnings import simplefilter

import numpy as np
import xarray as xr
from nonlinear import compare_nonlinear
from plain_mpc import compare_mpc
from plain_mppi import compare_mppi
from problems import random_problems
from robots import TOLERANCE, Problem, Robots
from with_casadi import Casadi
from with_mppi import Mppi
from with_scip import Scip

import drmpc

ROW = "{:<10}{:>12}{:>14}{:>16}{:>14}{:>14}"


def compare(
    name: str, solve: Callable[[Problem], float], problems: list[Problem], ours: float | None
) -> None:
    """`ours` is drmpc's plans a second on such problems."""
    for problem in problems[: 10 if ours else 0]:  # It may have to compile something first.
        solve(problem)
    began = time.perf_counter()
    costs = np.array([solve(problem) for problem in problems])
    rate = len(problems) / (time.perf_counter() - began)
    own = np.array([problem.drmpc for problem in problems])
    gaps = 100 * (costs - own) / np.maximum(np.minimum(costs, own), 1)
    speed = f"{ours / rate:,.0f}" if ours else ""
    figures = (f"{value:+.5f} %" for value in (gaps.mean(), gaps.min(), gaps.max()))
    print(ROW.format(name, f"{rate:,.2f}", speed, *figures), flush=True)


def blocked_problems(
    study: xr.Dataset, robots: Robots, casadi: Casadi, count: int
) -> list[Problem]:
    def is_blocked(problem: Problem) -> bool:
        best, blocked = casadi.relax(problem)
        return bool(blocked) and blocked[0][0] < best - 100 * TOLERANCE

    return list(islice(filter(is_blocked, random_problems(study, robots, seed=1)), count))


def check_proofs(blocked: int) -> None:
    study = drmpc.run(
        drmpc.example("two_robots"), {"planner.gap": 1e-4, "study.sequences": 20}, progress=False
    )
    robots = Robots(tomllib.loads(study["scenario"].values[0]))
    casadi = Casadi(robots)
    scip = Scip(robots, casadi)
    margins = [
        scip.solve(one) / one.bound - 1 for one in blocked_problems(study, robots, casadi, blocked)
    ]
    print(
        f"With planner.gap = 1e-4, SCIP's optimum of {len(margins)} blocked problems is from "
        f"{min(margins):+.2e} to {max(margins):+.2e} of drmpc's bound above it. "
        f"It ran out of time for {scip.timeouts} ends."
    )


def compare_linear(count: int, blocked: int) -> None:
    # The names are looked up first, as that imports xarray.
    run, scenario = drmpc.run, drmpc.example("two_robots")
    began = time.perf_counter()
    study = run(scenario, threads=1, backend="cpu", progress=False)
    seconds = time.perf_counter() - began
    # A robust case makes the same plans in every sequence, and drmpc makes them only once.
    is_planned = (study["cost"] != study["cost"].isel(sequence=0)).any(["sequence", "iteration"])
    ours = study["steps"].where(is_planned, 0).values.sum() / seconds
    robots = Robots(tomllib.loads(study["scenario"].values[0]))
    casadi, mppi = Casadi(robots), Mppi(robots)
    scip = Scip(robots, casadi)

    print("A gap is a plan's cost less drmpc's, over the lower of the two or 1.\n")
    print(ROW.format("", "plans/s", "drmpc's lead", "mean gap", "least", "most"))
    print(f"{count} of all the problems:")
    print(ROW.format("drmpc", f"{ours:,.0f}", "", "", "", ""))
    problems = list(islice(random_problems(study, robots, seed=0), count))
    compare("CasADi", casadi.solve, problems, ours)
    compare("MPPI", mppi.solve, problems, ours)

    print(f"{blocked} in which the obstacle blocks:")
    problems = blocked_problems(study, robots, casadi, blocked)
    for name, peer in (("CasADi", casadi), ("MPPI", mppi), ("SCIP", scip)):
        compare(name, peer.solve, problems, None)
    print(f"SCIP ran out of time for {scip.timeouts} ends; its lower bound stands for those.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=500, help="drawn from all the plans")
    parser.add_argument("--blocked", type=int, default=100, help="drawn from the blocked ones")
    parser.add_argument("--only", choices=["linear", "proofs", "nonlinear", "mpc", "mppi"])
    arguments = parser.parse_args()
    simplefilter("ignore", RuntimeWarning)  # What the studies find is no concern here.
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    if arguments.only in (None, "linear"):
        compare_linear(arguments.problems, arguments.blocked)
    if arguments.only in (None, "proofs"):
        check_proofs(arguments.blocked)
    if arguments.only in (None, "nonlinear"):
        compare_nonlinear()
    if arguments.only in (None, "mpc"):
        compare_mpc()
    if arguments.only in (None, "mppi"):
        compare_mppi()


if __name__ == "__main__":
    main()
