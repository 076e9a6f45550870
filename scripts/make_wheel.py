"""make_wheel.py BUILD: makes the wheel in BUILD/dist, with the HDF5 that is in BUILD/wheel/hdf5."""

import importlib.metadata
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TOOLS = Path(sys.executable).parent
# They come from NVIDIA's own wheels, and the driver.
NOT_BUNDLED = ["libcublas*", "libcudart*", "libcuda.so*"]


def run(*command: str | Path) -> None:
    subprocess.run(command, check=True, env=os.environ | {"PATH": f"{TOOLS}:{os.environ['PATH']}"})


def licences(hdf5: Path) -> dict[str, str]:
    """Of all that is bundled or compiled in."""
    packages = re.findall(r"^build (\S+-dev)$", (ROOT / "scripts/packages.txt").read_text(), re.M)
    texts = {name: Path("/usr/share/doc", name, "copyright").read_text() for name in packages}
    # Boost's own text is with its numbered package.
    boost = max(Path("/usr/share/doc").glob("libboost[0-9]*[0-9]-dev"))
    texts["libboost-dev"] = (boost / "copyright").read_text()
    texts["libhdf5-dev"] = (hdf5 / "COPYING").read_text()
    named = {name.removesuffix("-dev"): text for name, text in texts.items()}
    for name in re.findall(r"common-licenses/([\w.-]*\w)", "".join(texts.values())):
        named[name] = Path("/usr/share/common-licenses", name).read_text()
    named["nanobind"] = (
        importlib.metadata.distribution("nanobind").read_text("licenses/LICENSE") or ""
    )
    if nvcc := shutil.which("nvcc"):
        header = next(Path(nvcc).resolve().parents[1].glob("include/**/cub/version.cuh"))
        named["cub"] = header.read_text().partition("*/")[0]
        named["cuda"] = (ROOT / "scripts/cuda-notice.txt").read_text()
    return named


def main(build: Path) -> None:
    work = build / "wheel"
    for old in (work / "plain", work / "licenses", build / "dist"):
        shutil.rmtree(old, ignore_errors=True)
    (work / "licenses").mkdir()
    for name, text in licences(work / "hdf5").items():
        (work / "licenses" / f"{name}.txt").write_text(text)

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
