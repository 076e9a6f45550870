import matplotlib
import pytest
from support.program import GATE, Program

import drmpc

matplotlib.use("agg")


@pytest.fixture
def command(request, tmp_path):
    """The program, under a name that leaves `drmpc` to the module."""
    path = request.config.rootpath / request.config.getoption("--program")
    return Program(path.resolve(), tmp_path)


@pytest.fixture(scope="session")
def swept(tmp_path_factory):
    """The file of a small study with two swept keys."""
    path = tmp_path_factory.mktemp("swept") / "swept.h5"
    sweep = {"risk.ambiguity": ["tv", "wasserstein"], "risk.radius": [0.0, 0.05, 0.3]}
    overrides = {"study": {"sequences": 40, "keep": 5}, "sweep": sweep}
    drmpc.run(GATE, overrides, output=path, progress=False).close()
    return path
