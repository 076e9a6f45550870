"""The package as users get it, in a clean environment outside the checkout."""

import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.packaging
ROOT = Path(__file__).parents[2]


def install_and_use(folder, requirement):
    script = f"""
        '{sys.executable}' -m venv env && . env/bin/activate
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


def test_the_wheel_needs_only_the_c_and_cpp_runtimes(tmp_path):
    (wheel,) = ROOT.glob("build/dist/*.whl")
    (engine,) = install_and_use(tmp_path, wheel).glob("_engine*.so")
    lines = subprocess.check_output(["ldd", engine], text=True).splitlines()
    outside = {
        line.split(".so")[0].strip()
        for line in lines
        if " => /" in line and str(tmp_path) not in line
    }
    assert outside <= {"libc", "libm", "libresolv", "libgcc_s", "libstdc++", "libz"}


def test_an_install_from_git(tmp_path):
    install_and_use(tmp_path, f"git+file://{ROOT}")
