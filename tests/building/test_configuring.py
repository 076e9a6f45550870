"""The build on machines that lack what this one has. `make test-fresh` is the full check."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# FindMPI must run and fail, as it does where there is no MPI.
NO_MPI = [
    "-DMPI_SKIP_COMPILER_WRAPPER=ON",
    "-DMPI_SKIP_GUESSING=ON",
    "-DPKG_CONFIG_EXECUTABLE=/bin/false",
]


@pytest.fixture
def nvcc(drmpc):
    if not (drmpc.path.parent / "libdrmpc_cuda.so").exists():
        pytest.skip("built without the CUDA toolkit")


def tool(folder, name, output):
    (folder / name).write_text(f"#!/bin/sh\necho '{output}'\n")
    (folder / name).chmod(0o755)
    return os.environ | {"PATH": f"{folder}:{os.environ['PATH']}"}


def configure(folder, *options, env=None, status=0):
    command = [shutil.which("cmake"), "-S", ROOT, "-B", folder / "build", "-G", "Ninja", *options]
    result = subprocess.run(command, env=env, capture_output=True, text=True, check=False)
    assert result.returncode == status, result.stderr
    return " ".join(result.stderr.split())


def commands(build):
    """Each compile command by its object file, without what is particular to the build's folder."""
    entries = json.loads((build / "compile_commands.json").read_text())
    lines = [entry["command"].replace(str(build), "BUILD").split() for entry in entries]
    return {line[line.index("-o") + 1]: set(line) - {"-Werror"} for line in lines}


def test_with_neither_mpi_nor_cuda_and_then_with_mpi(drmpc):
    folder, usual = drmpc.folder, commands(drmpc.path.parent)
    env = os.environ | {"CUDACXX": str(folder / "absent")}
    said = configure(folder, *NO_MPI, "-DDRMPC_TESTS=ON", env=env)
    assert "without MPI" in said
    assert "without CUDA" in said
    own = commands(folder / "build")
    assert not [name for name in own if "mpi_link" in name]
    # The rest is compiled exactly as in the build that the other tests run.
    different = [name for name in own if own[name] != usual.get(name)]
    subprocess.run(["ninja", "-C", folder / "build", "-n", "all"], check=True, capture_output=True)
    if different:
        subprocess.run(["ninja", "-C", folder / "build", *different], check=True)

    if (drmpc.path.parent / "libdrmpc_mpi.so").exists():
        configure(folder, "-DMPI_SKIP_COMPILER_WRAPPER=OFF", "-DMPI_SKIP_GUESSING=OFF", env=env)
        assert [name for name in commands(folder / "build") if "mpi_link" in name]


def test_an_old_toolkit_is_passed_over_with_the_reason(tmp_path):
    env = tool(tmp_path, "nvcc", "Cuda compilation tools, release 12.2, V12.2.140")
    said = configure(tmp_path, "-DDRMPC_MPI=OFF", env=env | {"CUDACXX": str(tmp_path / "nvcc")})
    assert "without CUDA: it needs version 12.4 or later" in said
    assert "miscompile" in said


def test_cuda_12_builds_for_the_v100(nvcc, tmp_path):
    """The toolkit that is here stands in, under the older one's banner."""
    env = tool(tmp_path, "nvidia-smi", "7.0")
    real = shutil.which("nvcc") or "/usr/local/cuda/bin/nvcc"
    older = tmp_path / "older"
    older.write_text(f'#!/bin/sh\n[ "$*" = --version ] && echo release 12.4\nexec {real} "$@"\n')
    older.chmod(0o755)
    options = "-DDRMPC_GPUS=present", f"-DCMAKE_CUDA_COMPILER={older}", *NO_MPI
    command = ["cmake", "-S", ROOT, "-B", tmp_path / "build", "-G", "Ninja", *options]
    assert "GPU (sm_70)" in subprocess.run(command, env=env, capture_output=True, text=True).stderr


def test_the_demo_builds_for_the_gpu_that_is_present_and_make_for_all(nvcc, tmp_path):
    def architectures():
        words = set().union(*commands(tmp_path / "build").values())
        return sorted(word.split("=")[2].split(",")[0] for word in words if "arch=compute" in word)

    dry_runs = (subprocess.check_output(["make", "-n", goal], cwd=ROOT) for goal in ("demo", "all"))
    assert [b"-DDRMPC_GPUS=present" in commands for commands in dry_runs] == [True, False]
    present = "-DDRMPC_GPUS=present"
    said = configure(tmp_path, present, *NO_MPI, env=tool(tmp_path, "nvidia-smi", "No devices"))
    assert "has no GPU" in said
    assert architectures() == []
    assert "(sm_80)" in configure(tmp_path, present, env=tool(tmp_path, "nvidia-smi", "8.6\n8.0"))
    assert architectures() == ["compute_80"]
    configure(tmp_path, "-DDRMPC_GPUS=all")
    assert {"compute_75", "compute_80", "compute_90"} <= set(architectures())


def test_ci_leaves_no_choice_of_gpus_behind(nvcc, tmp_path):
    of_ci = re.search(r'CMAKE_ARGS="(.*)"', (ROOT / ".ci" / "run").read_text())[1].split()
    configure(tmp_path, *of_ci, *NO_MPI)
    configure(tmp_path, "-DDRMPC_GPUS=all")
    words = " ".join(set().union(*commands(tmp_path / "build").values()))
    assert "sm_90" in words
    assert "fast-compile" not in words


def test_a_machine_with_no_compiler_is_told_every_package(tmp_path):
    (tmp_path / "ninja").symlink_to(shutil.which("ninja"))
    options = "-DCMAKE_FIND_USE_CMAKE_SYSTEM_PATH=OFF", "-DDRMPC_PYTHON=ON"
    said = configure(tmp_path, *options, env={"PATH": str(tmp_path)}, status=1)
    assert {"g++", "libhdf5-dev", "python3-dev"} <= set(said.split())
