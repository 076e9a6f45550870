"""ratios.py PROGRAM: the two-robot study beside variants of it.

The variants take turns for several rounds, and each is reported with its best time.
"""

import json
import re
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import h5py
import numpy as np

ROBOTS = str(Path(__file__).parents[1] / "data" / "two_robots.toml")
UNICYCLE = str(Path(ROBOTS).with_name("unicycle.toml"))
IN_FORMULAS = str(Path(__file__).with_name("robots_in_formulas.toml"))
ROUNDS = 3
FEWER = ("--set=study.sequences=100", "--set=study.keep=10")
FINE_SUPPORT = f"--set=uncertainty.support={np.linspace(-0.9, 0.9, 90).tolist()}"
FOLDER = tempfile.TemporaryDirectory()


def with_sources(count: int) -> str:
    """The box in `count` slices, each of which shifts by a `w` of its own."""
    scenario = tomllib.loads(Path(ROBOTS).read_text())
    (box,) = scenario["obstacle"]
    width, height = box["size"]
    slices = [
        box
        | {
            "center": [box["center"][0] + width * ((i + 0.5) / count - 0.5), box["center"][1]],
            "size": [width / count, height],
            "uncertainty": scenario["uncertainty"],
        }
        for i in range(count)
    ]
    return f"--set=obstacle={json.dumps(slices, separators=(',', '='))}"


def with_robots(count: int) -> tuple[str, ...]:
    """Copies of the pair as one system, each a little further out."""
    scenario, pairs = tomllib.loads(Path(ROBOTS).read_text()), count // 2
    system = scenario["system"]
    outwards = np.outer(range(pairs), [0, 0.1, 0, 0, 0, -0.1, 0, 0])
    changed = {
        "system.states": [f"x{i}" for i in range(4 * count)],
        "system.inputs": [f"u{i}" for i in range(2 * count)],
        **{f"system.{key}": np.kron(np.eye(pairs), system[key]).tolist() for key in "AB"},
        **{
            f"system.{key}": (outwards + system[key]).ravel().tolist()
            for key in ("start", "target")
        },
        "robot": [
            {"position": [f"x{4 * r}", f"x{4 * r + 1}"], "radius": 0.2} for r in range(count)
        ],
        "mpc.initial_inputs": np.tile(scenario["mpc"]["initial_inputs"], pairs).tolist(),
    }
    return tuple(
        f"--set={key}={json.dumps(value, separators=(',', '='))}" for key, value in changed.items()
    )


def with_log(rows: int) -> str:
    path = Path(FOLDER.name, f"{rows}.csv")
    np.savetxt(path, np.random.default_rng(0).normal(0, 0.3, rows).clip(-0.9, 0.9), "%.6f")
    return f"--set=uncertainty={{ samples = '{path}', bins = 9, initial_samples = 5 }}"


# Each variant's arguments, and the one that it is compared with.
VARIANTS: dict[str, tuple[tuple[str, ...], str | None]] = {
    "one thread": ((ROBOTS,), None),
    "two threads": ((ROBOTS, "--threads=2"), "one thread"),
    "Wasserstein": ((ROBOTS, "--set=risk.ambiguity=wasserstein"), "one thread"),
    "between steps": ((ROBOTS, "--set=risk.between_steps=true"), "one thread"),
    "100 sequences": ((ROBOTS, *FEWER), None),
    "200 iterations": ((ROBOTS, *FEWER, "--set=study.iterations=200"), "100 sequences"),
    "90 support points": ((ROBOTS, *FEWER, FINE_SUPPORT), "100 sequences"),
    "refine": ((ROBOTS, *FEWER, "--set=mpc.refine=true"), "100 sequences"),
    "formulas": ((IN_FORMULAS, *FEWER), "100 sequences"),
    "gap": ((ROBOTS, *FEWER, "--set=planner.gap=1e-4"), "100 sequences"),
    "horizon 10": ((ROBOTS, *FEWER, "--set=mpc.horizon=10"), "100 sequences"),
    "horizon 40": (
        (ROBOTS, *FEWER, "--set=mpc.horizon=40", "--set=study.sequences=25"),
        "horizon 10",
    ),
    "4 robots": ((ROBOTS, *FEWER, *with_robots(4)), "100 sequences"),
    "8 robots": ((ROBOTS, *FEWER, *with_robots(8)), "4 robots"),
    "unicycle": ((UNICYCLE,), None),
    "unicycle, 10": ((UNICYCLE, "--set=mpc.horizon=10"), "unicycle"),
    "unicycle, 40": ((UNICYCLE, "--set=mpc.horizon=40"), "unicycle, 10"),
    "4 sources": ((ROBOTS, *FEWER, with_sources(4)), None),
    "8 sources": ((ROBOTS, *FEWER, with_sources(8)), "4 sources"),
    "1,000 rows": ((ROBOTS, with_log(1_000)), None),
    "1,000,000 rows": ((ROBOTS, with_log(1_000_000)), "1,000 rows"),
}


def time_run(program: str, arguments: tuple[str, ...], output: Path) -> tuple[float, ...]:
    """The seconds for each plan, and the fractions of the run for writing and its serial part."""
    threads = () if "--threads=2" in arguments else ("--threads=1",)
    command = [program, "run", *arguments, "-o", str(output), "--force", "--backend=cpu"]
    began = time.perf_counter()
    run = subprocess.run([*command, *threads], capture_output=True, text=True, check=True)
    seconds = time.perf_counter() - began
    (parts,) = re.findall(r"Writing took ([0-9.]+) s, with ([0-9.]+) s", run.stderr)
    with h5py.File(output) as study:
        # A robust case makes the same plans in every sequence, and drmpc makes them only once.
        plans = sum(
            steps[0].sum() if np.ptp(costs, axis=0).max() == 0 else steps.sum()
            for steps, costs in zip(study["steps"][:], study["cost"][:], strict=True)
        )
        return seconds / float(plans), *(float(part) / seconds for part in parts)


def main(program: str) -> None:
    times: dict[str, list[tuple[float, ...]]] = {name: [] for name in VARIANTS}
    with FOLDER as folder:
        for _ in range(ROUNDS):
            for name, (arguments, _) in VARIANTS.items():
                times[name].append(time_run(program, arguments, Path(folder, "study.h5")))
    for name, (_, base) in VARIANTS.items():
        seconds = min(times[name])[0]
        line = f"{name:<20}{1e6 * seconds:7.1f} us a plan"
        if base is not None:
            ratio = seconds / min(times[base])[0]
            change = f"{ratio:.2f} times as long" if ratio > 1 else f"{1 / ratio:.2f} times as fast"
            line += f", {change} as {base}"
        print(line)
    _, writing, serial = min(times["one thread"])
    print(
        f"On one thread, writing takes {writing:.1%} of the run, and its serial part {serial:.2%}."
    )


if __name__ == "__main__":
    main(sys.argv[1])
