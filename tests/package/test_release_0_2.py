"""What release 0.2.0 offered keeps working. Add to these lists, and take nothing from them.

The study files and the summary in tests/data/0.2.0 were written by commit 42fa242.
"""

import inspect
import re
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
from support.program import load
from support.releases import assert_same_summary

import drmpc

ROOT = Path(__file__).parents[2]
RELEASE = ROOT / "tests" / "data" / "0.2.0"

HARDWARE = "--backend --simd --device"
FLAGS = {
    "run": f"--set -o --output --force --resume --shard --threads {HARDWARE} -q --quiet",
    "check": "--set",
    "summary": "--format --table --baseline",
    "replay": f"--case --sequence -o --output --force {HARDWARE}",
    "merge": "-o --output --force",
    "calibrate": f"--set --reliability --collision-probability --format --threads "
    f"{HARDWARE} -q --quiet",
    "report": "-o --output --force --figures",
    "example": "",
    "bench": "--set --seconds --threads --device --format",
    "selftest": "--set --device",
}
EXAMPLES = "battery constrained_lqr crossing drone hovercraft minimum_time_car two_robots unicycle"
PLAIN_PLOTS = (
    "collisions collisions_by_iteration cost planner_gap reliability safe_set_size tradeoff"
)
FUNCTIONS = {
    "example": lambda name: 0,
    "open": lambda path: 0,
    "run": lambda scenario, overrides=None, *, output=None, threads=None, backend="auto", simd="auto", devices=(), shard=None, resume=False, force=False, progress=True: (  # noqa: E501
        0
    ),
    "summary": lambda study, table="cases", *, baseline=None: 0,
    "worst_case_cvar": lambda g, probabilities, beta, radius=0.0, ambiguity="tv", support=None: 0,
    "report.write": lambda study, output, *, figures=None, force=False: 0,
    "plot.inputs": lambda study, ax=None, *, case=None, sequence=None, names=None: 0,
    "plot.states": lambda study, ax=None, *, case=None, sequence=None, names=None: 0,
    "plot.learning_curves": lambda study, ax=None, *, quantiles=(0.05, 0.95): 0,
    "plot.trajectories": lambda study, ax=None, *, case=None, sequence=None, plane=(0, 1), colorbar=True: (  # noqa: E501
        0
    ),
    "plot.worst_sequence": lambda study, ax=None, *, plane=(0, 1): 0,
} | {f"plot.{name}": lambda study, ax=None: 0 for name in PLAIN_PLOTS.split()}


def test_commands_flags_and_examples(command):
    for name, flags in FLAGS.items():
        assert set(flags.split()) <= set(re.findall(r"--?[\w-]+", command(name, "--help").stdout))
    assert set(EXAMPLES.split()) <= set(command("example").stdout.split())


def test_python_names_and_arguments():
    assert issubclass(drmpc.InputError, ValueError)
    assert issubclass(drmpc.RunError, RuntimeError)
    assert isinstance(drmpc.__version__, str)
    for path, released in FUNCTIONS.items():
        function = drmpc
        for name in path.split("."):
            function = getattr(function, name)
        now = inspect.signature(function).parameters
        then = inspect.signature(released).parameters
        for place, (name, old) in enumerate(then.items()):
            assert now[name].default == old.default, (path, name)
            if old.kind == old.POSITIONAL_OR_KEYWORD:
                assert (list(now).index(name), now[name].kind) == (place, old.kind), (path, name)
        assert all(now[name].default is not inspect.Parameter.empty for name in now.keys() - then)


@pytest.mark.parametrize(("name", "cost"), [("formulas", 10.8433), ("rates", 5)])
def test_scenario_keys(command, name, cost):
    assert command.study(RELEASE / f"{name}.toml")["cost"][..., -1] == pytest.approx(cost, 1e-3)


def test_the_cpp_library(command):
    folders = [f"-I{ROOT}/host/api", f"-I{ROOT}/host/support/public"]
    library = [f"-L{command.path.parent}", f"-Wl,-rpath,{command.path.parent}", "-ldrmpc"]
    compile = ["c++", "-std=c++17", *folders, RELEASE / "api.cpp", *library]
    subprocess.run(compile, cwd=command.folder, check=True)
    printed = subprocess.check_output(["./a.out", RELEASE / "matrices.toml"], cwd=command.folder)
    assert printed == b"2 5 3 18 5 15"


def test_a_study_gives_the_summary_that_it_gave(command):
    now = assert_same_summary(command, RELEASE / "study.h5", RELEASE / "summary.json")
    assert now["cases"][0]["unscored_probability"] is None
    frame = drmpc.summary(RELEASE / "study.h5")
    assert frame["last_cost"].tolist() == pytest.approx([row["last_cost"] for row in now["cases"]])


def test_a_study_is_replayed_reported_and_run_again(command):
    old = load(RELEASE / "study.h5")
    arguments = "replay", RELEASE / "study.h5", "--case=1", "--sequence=1", "-o", "one.h5"
    said = command(*arguments, status=(0, 1)).stdout  # A later planner may round differently.
    assert "42fa242" in said
    assert "unscored" not in said
    drmpc.report.write(drmpc.open(RELEASE / "study.h5").isel(case=[0]), command.folder / "a.html")
    new = command.study(RELEASE / "matrices.toml")
    for name, values in old.items():
        assert (new[name].dtype, new[name].ndim) == (values.dtype, values.ndim), name
    for name in ("cost", "collision_probability"):
        np.testing.assert_allclose(new[name], old[name], rtol=1e-3, atol=1e-9)


def test_a_shard_is_merged_with_no_variable_made_up(command):
    command("merge", RELEASE / "shard.h5", "-o", "whole.h5")
    with h5py.File(RELEASE / "shard.h5") as old, h5py.File(command.folder / "whole.h5") as new:
        assert set(new) == set(old)
        assert np.array_equal(new["cost"], old["cost"])
