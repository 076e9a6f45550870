from pathlib import Path

import pytest
from support.program import Program


def pytest_addoption(parser):
    parser.addoption("--program", default="build/drmpc", help="the drmpc program to test")


@pytest.fixture
def drmpc(request, tmp_path):
    return Program(Path(request.config.getoption("--program")).resolve(), tmp_path)
