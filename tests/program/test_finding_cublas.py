"""The CUDA module finds a cuBLAS that is not on the loader's path, as it must from the kit."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support.gpus import CUDA, QUICK
from support.program import Program

pytestmark = pytest.mark.release_only
# No machine has this version, so only the test's own copy can be found.
LIBRARY = "libcublas.so.99"


@pytest.fixture
def needy(emulated):
    """The emulated program, with a module that needs `LIBRARY`, which lies in `hidden`."""
    folder = emulated.folder
    for name in "program", "hidden":
        (folder / name).mkdir()
    for name in "drmpc", "libdrmpc_cuda.so":
        shutil.copy(emulated.path.parent / name, folder / "program")
    empty = ["g++", "-shared", "-xc++", os.devnull, f"-Wl,-soname,{LIBRARY}"]
    subprocess.run([*empty, "-o", folder / "hidden" / LIBRARY], check=True)
    patchelf = Path(sys.executable).parent / "patchelf"
    module = folder / "program" / "libdrmpc_cuda.so"
    subprocess.run([patchelf, "--add-needed", LIBRARY, module], check=True)
    return Program(folder / "program" / "drmpc", folder)


@pytest.mark.parametrize(
    ("variable", "place"),
    [("CUDA_HOME", "lib64"), ("CONDA_PREFIX", "lib"), ("PYTHONPATH", "nvidia/cu13/lib")],
)
def test_it_is_found_in_a_toolkit_or_a_wheel(needy, variable, place):
    root = needy.folder / "a root"
    shutil.copytree(needy.folder / "hidden", root / place)
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    env = os.environ | {variable: str(root), "PATH": path}
    assert "on cuda" in needy("run", needy.file(QUICK), "-o", "a.h5", *CUDA, env=env).stderr


def test_otherwise_the_message_says_where_it_looked(needy):
    env = {"PATH": "/nowhere", "CUDA_HOME": "/absent/cuda"}
    error = needy("run", needy.file(QUICK), "-o", "a.h5", *CUDA, env=env, status=2).stderr
    assert f"{LIBRARY} is not on the loader's path, nor in a toolkit at /absent/cuda or" in error
    assert "no python3 on the PATH has them" in error
