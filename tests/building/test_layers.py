import itertools
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "scripts" / "layers.py"


def check(folder, files):
    """`files` gives what each one includes. Returns the faults."""
    for name, included in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f'#include "{included}"\n')
    result = subprocess.run([sys.executable, SCRIPT, folder], capture_output=True, text=True)
    assert (result.returncode == 0) == (not result.stderr)
    return result.stderr


@pytest.mark.parametrize(
    ("file", "included", "is_allowed"),
    [
        ("kernels/loop/a.hpp", "kernels/policy/b.hpp", True),
        ("kernels/policy/learning/a.hpp", "kernels/planner/sqp/b.hpp", True),
        ("kernels/policy/a.hpp", "kernels/world/b.hpp", False),
        ("kernels/world/a.hpp", "kernels/policy/b.hpp", False),
        ("kernels/score/a.hpp", "kernels/policy/b.hpp", False),
        ("kernels/qp/a.hpp", "kernels/risk/b.hpp", False),
        ("kernels/cuda/a.cu", "host/support/b.hpp", False),
        ("host/elsewhere/a.cpp", "kernels/core/b.hpp", False),
    ],
)
def test_a_direct_include(tmp_path, file, included, is_allowed):
    assert (file not in check(tmp_path, {file: included})) == is_allowed


def test_an_indirect_include_is_named_with_its_chain(tmp_path):
    chain = ["host/controller/a.cpp", "kernels/cpu/b.hpp", "kernels/world/c.hpp"]
    assert " includes ".join(chain) in check(tmp_path, dict(itertools.pairwise(chain)))


def test_a_folder_may_have_25_files(tmp_path):
    assert not check(tmp_path, {f"kernels/core/{k}.hpp": "" for k in range(25)})
    assert "has 26 files" in check(tmp_path, {"kernels/core/more.hpp": ""})
