"""releases.py PROGRAM EARLIER: whole studies on one core, beside an earlier release of drmpc.

The two programs take turns for several rounds, and each is reported with its best time. Both run
the examples as the earlier one ships them.
"""

import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import h5py
import numpy as np
import tomli_w

ROUNDS = 3
PENDULUMS = 2_000_000
STUDIES = [
    ("two_robots", 300),
    ("two_robots", 40, "mpc.horizon=10"),
    ("two_robots", 60, "mpc.refine=true"),
    ("parking", 20),
    ("battery", 100),
    ("fleet", 20),
    ("unicycle", 150),
]


def run(program: str, file: Path, *settings: object) -> tuple[float, float]:
    """The seconds, and the mean cost of the last iteration."""
    output = file.with_suffix(".h5")
    flags = ["--force", "--threads=1", "--backend=cpu", *(f"--set={one}" for one in settings)]
    began = time.perf_counter()
    subprocess.run([program, "run", file, "-o", output, *flags], capture_output=True, check=True)
    seconds = time.perf_counter() - began
    with h5py.File(output) as study:
        return seconds, float(study["cost"][:, :, -1].mean())


def best(program: str, file: Path, *settings: str) -> float:
    return min(run(program, file, *settings)[0] for _ in range(ROUNDS))


def example(program: str, name: str, folder: Path) -> Path:
    file = folder / f"{name}.toml"
    file.write_bytes(subprocess.check_output([program, "example", name]))
    return file


def with_posts(scenario: Path, count: int) -> Path:
    """The scenario with further obstacles, in rows that stand off its path."""
    tables = tomllib.loads(scenario.read_text())
    tables["obstacle"] += [
        {"shape": "ball", "center": [3 * (k % 20), -8 - 3 * (k // 20)], "radius": 0.4}
        for k in range(count - 1)
    ]
    file = scenario.with_stem("posts")
    file.write_text(tomli_w.dumps(tables))
    return file


def pendulums_in_numpy() -> float:
    """The seconds for the `inverted_pendulum` example, with all its runs in one array."""
    began = time.perf_counter()
    random = np.random.default_rng(0)
    state = random.normal(0, [[np.pi / 32], [0.5]], (2, PENDULUMS))
    tilt = np.abs(state[0])
    for _ in range(40):
        measured = state + random.normal(0, 0.1, state.shape)
        torque = np.clip(-15 * measured[0] - 8 * measured[1], -2, 2)
        speed = state[1] + 0.05 * (15 * np.sin(state[0]) + 3 * torque)
        state[0] += 0.05 * speed
        state[1] = np.clip(speed, -8, 8)
        np.maximum(tilt, np.abs(state[0]), out=tilt)
    return time.perf_counter() - began


def main(program: str, earlier: str, folder: Path) -> None:
    for name, sequences, *settings in STUDIES:
        file = example(earlier, str(name), folder)
        arguments = f"study.sequences={sequences}", *settings
        rounds = [
            (run(program, file, *arguments), run(earlier, file, *arguments)) for _ in range(ROUNDS)
        ]
        (seconds, cost), (before, cost_before) = (min(own) for own in zip(*rounds, strict=True))
        print(
            f"{' '.join(map(str, [name, *settings])):<28}{seconds:6.2f} s, {before / seconds:.2f} "
            f"times as fast, last cost {cost / cost_before - 1:+.3%}",
            flush=True,
        )
    robots = example(program, "two_robots", folder)
    few, many = (best(program, with_posts(robots, n), "study.sequences=40") for n in (9, 400))
    print(f"400 obstacles take {many / few:.2f} times as long as 9.")
    pendulum = example(program, "inverted_pendulum", folder)
    seconds = best(program, pendulum, f"study.sequences={PENDULUMS}")
    ratio = seconds / min(pendulums_in_numpy() for _ in range(ROUNDS))
    print(f"{PENDULUMS:,} pendulums take {seconds:.2f} s, {ratio:.2f} times as long as in numpy.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], sys.argv[2], Path(scratch))
