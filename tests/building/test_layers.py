import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "scripts" / "layers.py"


@pytest.mark.parametrize(
    ("file", "included", "is_allowed"),
    [
        ("kernels/sim/a.hpp", "kernels/lmpc/b.hpp", True),
        ("kernels/lmpc/a.hpp", "kernels/sim/b.hpp", False),
        ("kernels/qp/a.hpp", "kernels/risk/b.hpp", False),
        ("kernels/cuda/a.cu", "host/support/b.hpp", False),
        ("host/controller/a.cpp", "kernels/sim/b.hpp", False),
        ("host/elsewhere/a.cpp", "kernels/core/b.hpp", False),
    ],
)
def test_the_check_of_the_layers(tmp_path, file, included, is_allowed):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text(f'#include "{included}"\n')
    result = subprocess.run([sys.executable, SCRIPT, tmp_path], capture_output=True, text=True)
    assert (result.returncode == 0) == is_allowed == (file not in result.stderr)
