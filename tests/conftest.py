import signal
from pathlib import Path

import pytest
from support.program import Program


def pytest_addoption(parser):
    parser.addoption("--program", default="build/drmpc", help="the drmpc program to test")


@pytest.fixture(autouse=True, scope="session")
def _hear_ctrl_c():
    """A background job starts with SIGINT ignored, and its children would inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def drmpc(request, tmp_path):
    return Program(Path(request.config.getoption("--program")).resolve(), tmp_path)


@pytest.fixture
def emulated(drmpc):
    path = drmpc.path.parent / "emulated" / "drmpc"
    if not path.exists():
        pytest.skip("built without the CUDA toolkit")
    return Program(path, drmpc.folder, drmpc.numbers)
