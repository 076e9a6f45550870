"""mutants.py BUILD: shows that the CUDA tests fail for each kind of fault that they should catch.

For each fault it changes a copy of one real header, compiles one source of the test program against
that copy, and runs the tests of the back end. BUILD and BUILD/asan must hold the tests already.
"""

import shlex
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
KERNELS = "_kernels/linear.cu.cpp"


@dataclass(frozen=True)
class Mutant:
    name: str
    header: str
    right: str
    wrong: str
    symptom: str
    source: str = KERNELS
    tree: str = "."


MUTANTS = [
    Mutant(
        "a removed barrier",
        "kernels/core/team.hpp",
        "  team.sync();\n  if (team.thread() == 0) body();",
        "  if (team.thread() == 0) body();",
        "data race",
    ),
    Mutant(
        "a race between teams",
        "kernels/cuda/queue.cuh",
        "atomicAdd(&batch.progress->taken, 1)",
        "batch.progress->taken++",
        "data race",
    ),
    Mutant(
        "a host pointer passed to a kernel",
        "host/backend/cuda/device_problem.hpp",
        "return copy;",
        "return bytes.data();",
        "holds a host pointer",
        source="drmpc_cuda_host.dir/Unity/unity_gpu_cxx.cxx",
    ),
    Mutant(
        "an overrun by one entry",
        "kernels/ocp/verifier.hpp",
        "double* last = trial.points + ocp.horizon * ocp.width();",
        "double* last = trial.points + ocp.horizon * ocp.width() + 1;",
        "use-after-poison",
        tree="asan",
    ),
]


def build_mutant(mutant: Mutant, build: Path, folder: Path) -> Path:
    text = (ROOT / mutant.header).read_text()
    if text.count(mutant.right) != 1:
        sys.exit(f"{mutant.header} no longer holds the text that {mutant.name} replaces")
    (folder / mutant.header).parent.mkdir(parents=True)
    (folder / mutant.header).write_text(text.replace(mutant.right, mutant.wrong))

    listing = ["ninja", "-t", "commands", "drmpc_cuda_tests"]
    commands = subprocess.check_output(listing, cwd=build, text=True).splitlines()
    (compiling,) = (shlex.split(line) for line in commands if line.endswith(mutant.source))
    linking = shlex.split(commands[-1].split("&&")[1])
    replaced, changed = compiling[compiling.index("-o") + 1], str(folder / "mutant.o")
    program = folder / "tests"
    compiling = [*compiling[: compiling.index("-MD")], f"-iquote{folder}", "-c", compiling[-1]]
    subprocess.run([*compiling, "-o", changed], cwd=build, check=True)
    # First, so that its version of each inline function is the one that is kept.
    linking = [linking[0], changed, *(word for word in linking[1:] if word != replaced)]
    subprocess.run([*linking, "-o", str(program)], cwd=build, check=True)
    return program


def main(build: Path) -> int:
    missed = 0
    for mutant in MUTANTS:
        with tempfile.TemporaryDirectory() as folder:
            program = build_mutant(mutant, build / mutant.tree, Path(folder))
            tests = ["setarch", "-R", str(program), "--gtest_filter=CudaBackend.*"]
            result = subprocess.run(tests, capture_output=True, text=True, check=False)
        caught = result.returncode != 0 and mutant.symptom in result.stderr
        print(f"{mutant.name}: {f'caught ({mutant.symptom})' if caught else 'MISSED'}", flush=True)
        missed += not caught
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))
