"""make_wheel.py BUILD: makes the wheel in BUILD/dist, with the HDF5 that is in BUILD/wheel/hdf5."""

import importlib.metadata
import os
import shutil
import subprocess
import sys
from pathlib import Path

import licences

ROOT = Path(__file__).resolve().parent.parent
TOOLS = Path(sys.executable).parent
# They come from NVIDIA's own wheels, and the driver.
NOT_BUNDLED = ["libcublas*", "libcudart*", "libcuda.so*"]


def run(*command: str | Path) -> None:
    subprocess.run(command, check=True, env=os.environ | {"PATH": f"{TOOLS}:{os.environ['PATH']}"})


def main(build: Path) -> None:
    work = build / "wheel"
    for old in (work / "plain", work / "licenses", build / "dist"):
        shutil.rmtree(old, ignore_errors=True)
    own = {
        "libhdf5": (work / "hdf5" / "COPYING").read_text(),
        "nanobind": importlib.metadata.distribution("nanobind").read_text("licenses/LICENSE") or "",
    }
    licences.write(licences.of_the_build() | own, work / "licenses")

    definitions = {
        "DRMPC_MPI": "OFF",
        "DRMPC_BUNDLED_LICENCES": work / "licenses",
        "HDF5_ROOT": work / "hdf5",
        "CMAKE_CUDA_RUNTIME_LIBRARY": "Shared",
    }
    settings = [f"build-dir={work / 'cmake'}"]
    settings += [f"cmake.define.{name}={value}" for name, value in definitions.items()]
    options = ["--quiet", "--no-deps", "--no-build-isolation", f"--wheel-dir={work / 'plain'}"]
    run(TOOLS / "pip", "wheel", ROOT, *options, *(f"--config-settings={one}" for one in settings))
    (plain,) = (work / "plain").iterdir()
    excluded = [f"--exclude={name}" for name in NOT_BUNDLED]
    os.environ["LD_LIBRARY_PATH"] = str(work / "hdf5" / "lib")
    run(TOOLS / "auditwheel", "repair", plain, *excluded, "--wheel-dir", build / "dist")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
