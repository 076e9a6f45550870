"""latency.py PROGRAM [ITERATIONS]: how long `Controller.plan` takes, from C++ and from Python.
It also times `Controller.update`, and a study of a Python policy.

The plant is the model's own prediction, with uniform noise on every state.
"""

import json
import subprocess
import sys
import time
import tomllib
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

import drmpc

DATA = Path(__file__).parents[1] / "data"
MOST_STEPS = 100


@dataclass(frozen=True)
class Problem:
    name: str
    noise: float
    budgets: tuple[float, ...] = ()
    """Time limits, in seconds. Some of the problem's plans would otherwise take longer."""
    overrides: dict[str, float] = field(default_factory=dict)

    @property
    def path(self) -> Path:
        return DATA / f"{self.name}.toml"

    @property
    def start(self) -> list[float]:
        system = tomllib.loads(self.path.read_text())["system"]
        start = system["start"]
        return (
            [start[name] for name in system["states"]] if isinstance(start, dict) else list(start)
        )


PROBLEMS = (
    Problem("two_robots", 0, overrides={"risk.radius": 0.05}),
    Problem("crossing", 0.002),
    Problem("two_robots", 0.002, (1e-3,), {"risk.radius": 0.05, "mpc.horizon": 20}),
    Problem("unicycle", 0.002),
    Problem("parking", 0.002, (1e-3, 3e-3, 1e-2)),
)


def from_cpp(program: str, problem: Problem, iterations: int, seconds: float) -> list[float]:
    settings = [f"{key}={json.dumps(value)}" for key, value in problem.overrides.items()]
    words = program, problem.path, iterations, MOST_STEPS, problem.noise, seconds, *settings
    start = " ".join(map(str, problem.start))
    output = subprocess.check_output(list(map(str, words)), input=start, text=True)
    return list(map(float, output.split()))


def from_python(problem: Problem, iterations: int, seconds: float) -> list[float]:
    controller = drmpc.Controller(problem.path, problem.overrides)
    random, times = np.random.default_rng(0), []
    for _ in range(iterations):
        controller.begin_iteration()
        x = np.array(problem.start)
        for _ in range(MOST_STEPS):
            if controller.arrived(x):
                break
            began = time.perf_counter()
            plan = controller.plan(x, seconds or None)
            times.append(time.perf_counter() - began)
            x = plan.states[1] + problem.noise * random.uniform(-1, 1, len(x))
        controller.end_iteration(aborted=not controller.arrived(x))
    return times


def time_updates(name: str) -> None:
    """Moves MPC's target before each plan."""
    controller = drmpc.Controller(DATA / f"{name}.toml", {"controller.type": "mpc"})
    system, times = drmpc.example(name)["system"], []
    controller.begin_iteration()
    x, target = system["start"], np.array(system["target"], float)
    for _ in range(10):
        target[0] += 0.01
        began = time.perf_counter()
        controller.update({"system.target": target})
        updated = time.perf_counter()
        x = controller.plan(x).states[1]
        times.append((updated - began, time.perf_counter() - updated))
    update, plan = 1e6 * np.median(times, axis=0)
    print(f"For MPC on {name}, the median update takes {update:.0f}, and a plan {plan:.0f}.")


def time_policy() -> None:
    """The `inverted_pendulum` example's feedback as a Python function, on one thread."""
    run, overrides = drmpc.run, {"study.sequences": 200_000, "study.keep": 0}
    began = time.perf_counter()
    study = run(
        DATA / "inverted_pendulum.toml",
        overrides,
        policy=lambda seen: seen.state @ [[-15], [-8]],
        threads=1,
        progress=False,
    )
    rate = study["steps"].sum().item() / (time.perf_counter() - began)
    print(f"A study of a numpy policy makes {rate:,.0f} steps a second.")


def main(program: str, iterations: str = "100") -> None:
    warnings.simplefilter("ignore", RuntimeWarning)
    print(f"{'microseconds':<32}{'budget':>8}{'plans':>8}{'median':>9}{'99 %':>9}{'worst':>9}")
    for problem in PROBLEMS:
        for seconds in (0, *problem.budgets):
            for language, times in (
                ("C++", from_cpp(program, problem, int(iterations), seconds)),
                ("Python", from_python(problem, int(iterations), seconds)),
            ):
                name = f"{problem.name}{', noisy' if problem.noise else ''}, {language}"
                figures = "".join(f"{1e6 * x:9.0f}" for x in np.quantile(times, [0.5, 0.99, 1]))
                print(f"{name:<32}{round(1e6 * seconds) or '':>8}{len(times):8}{figures}")
    for example in "crossing", "unicycle":
        time_updates(example)
    time_policy()


if __name__ == "__main__":
    main(*sys.argv[1:])
