"""The package as users get it, in a clean environment outside the checkout."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.packaging
ROOT = Path(__file__).parents[2]


def install_and_use(folder, requirement, python=sys.executable):
    script = f"""
        '{python}' -m venv env && . env/bin/activate
        pip install --quiet '{requirement}'
        drmpc example crossing > mine.toml
        drmpc run mine.toml -o mine.h5
        drmpc report mine.h5 -o mine.html
        python -c 'import drmpc; assert drmpc.run("mine.toml").equals(drmpc.open("mine.h5"))'
    """
    subprocess.run(["bash", "-ec", script], cwd=folder, check=True)
    assert "Findings" in (folder / "mine.html").read_text()
    (package,) = folder.glob("env/lib/*/site-packages/drmpc")
    assert (package / "py.typed").exists()
    return package


def libraries(path):
    """Where each is, by its name."""
    lines = subprocess.check_output(["ldd", path], text=True).splitlines()
    return {line.split(".so")[0].strip(): line.split(" => ")[1] for line in lines if " => " in line}


@pytest.mark.parametrize("version", ["3.11", "3.12", "3.13", "3.14"])
def test_the_wheel_needs_only_the_c_and_cpp_runtimes(tmp_path, version):
    python = shutil.which(f"python{version}")
    if not python or subprocess.run([python, "-V"], capture_output=True).returncode != 0:
        pytest.skip("that Python is not here")
    (wheel,) = ROOT.glob("build/dist/*.whl")
    package = install_and_use(tmp_path, wheel, python)
    (engine,) = package.glob("_engine*.so")
    outside = {name for name, place in libraries(engine).items() if str(tmp_path) not in place}
    assert outside <= {"libc", "libm", "libgcc_s", "libstdc++", "libz"}
    (licences,) = package.parent.glob("drmpc-*/licenses/bundled")
    for library in (package.parent / "drmpc.libs").iterdir():
        name = re.match(r"[a-z]+5?", library.name)[0]
        assert (licences / f"{name}.txt").stat().st_size > 500


@pytest.mark.skipif(not shutil.which("nvcc"), reason="built without the CUDA toolkit")
def test_the_wheel_has_cuda_and_says_what_it_lacks(tmp_path):
    (wheel,) = ROOT.glob("build/dist/*.whl")
    package = install_and_use(tmp_path, f"{wheel}[cuda]")
    found = libraries(package / "libdrmpc_cuda.so")
    assert all(str(tmp_path) in found[name] for name in ("libcublas", "libcudart"))

    def refusal(**settings):
        command = ["env/bin/drmpc", "run", "mine.toml", "-o", "b.h5", "--backend=cuda"]
        result = subprocess.run(
            command, cwd=tmp_path, env=os.environ | settings, capture_output=True, text=True
        )
        assert result.returncode in (0, 2)
        return result.stderr

    if "on cuda" in (plain := refusal()):
        return
    assert "there is no NVIDIA driver" in plain
    subprocess.run(
        ["g++", "-shared", "-xc++", os.devnull, "-o", tmp_path / "libcuda.so.1"], check=True
    )
    assert "needs driver 580" in refusal(LD_LIBRARY_PATH=str(tmp_path))
    shutil.rmtree(package.parent / "nvidia")
    if "not found" in libraries(package / "libdrmpc_cuda.so")["libcublas"]:
        assert "pip install 'drmpc[cuda]'" in refusal(LD_LIBRARY_PATH=str(tmp_path))


def test_an_install_from_git(tmp_path):
    install_and_use(tmp_path, f"git+file://{ROOT}")
