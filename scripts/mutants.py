"""mutants.py FOLDER: shows that the CUDA tests fail for each kind of fault that they should catch.

It copies the source to FOLDER, and there puts one fault at a time into the real code.
"""

import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TREES = {"thread": ["-DDRMPC_TESTS=ON"], "address": ["--preset", "asan"]}


@dataclass(frozen=True)
class Mutant:
    name: str
    tree: str
    file: str
    right: str
    wrong: str
    symptom: str


MUTANTS = [
    Mutant(
        "a removed barrier",
        "thread",
        "kernels/planner/improve.hpp",
        "once(team, [&] { planning.work.bound[candidate.index] = kInfinity; });",
        "team.sync(); if (team.thread() == 0) planning.work.bound[candidate.index] = kInfinity;",
        "data race",
    ),
    Mutant(
        "a race between teams",
        "thread",
        "kernels/cuda/queue.cuh",
        "blockIdx.x * kWarpsPerBlock + ",
        "",
        "data race",
    ),
    Mutant(
        "a host pointer passed to a kernel",
        "thread",
        "host/cuda/device_problem.hpp",
        "    return copy;",
        "    return bytes.data();",
        "a kernel's argument holds a host pointer",
    ),
    Mutant(
        "an overrun",
        "address",
        "kernels/planner/verify.hpp",
        "trial + problem.horizon * problem.width());",
        "trial + problem.horizon * problem.width() + (T::threads > 1 ? 1 : 0));",
        "use-after-poison",
    ),
]


def is_caught(mutant: Mutant, source: Path) -> bool:
    path, build = source / mutant.file, source / "build" / mutant.tree
    right = path.read_text()
    if right.count(mutant.right) != 1:
        sys.exit(f"{mutant.file} no longer holds the text that {mutant.name} replaces")
    path.write_text(right.replace(mutant.right, mutant.wrong))
    for command in (
        ["cmake", "-S", str(source), "-B", str(build), "-G", "Ninja", *TREES[mutant.tree]],
        ["cmake", "--build", str(build), "--target", "drmpc_cuda_tests"],
    ):
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    tests = ["ctest", "--test-dir", str(build), "-R", "CudaBackend", "--output-on-failure"]
    result = subprocess.run([*tests, "--stop-on-failure"], capture_output=True, text=True)
    path.write_text(right)
    return result.returncode != 0 and mutant.symptom in result.stdout


def main(source: Path) -> int:
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns("build", ".*"), dirs_exist_ok=True)
    missed = 0
    for mutant in MUTANTS:
        caught = is_caught(mutant, source)
        print(f"{mutant.name}: {f'caught ({mutant.symptom})' if caught else 'MISSED'}", flush=True)
        missed += not caught
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))
