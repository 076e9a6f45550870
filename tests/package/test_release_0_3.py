"""The studies of a fleet and of a plant that release 0.3.0 wrote keep opening."""

from pathlib import Path

import pytest
from support.program import load
from support.releases import assert_same_summary

RELEASE = Path(__file__).parents[1] / "data" / "0.3.0"


@pytest.mark.parametrize("name", ["fleet", "plant"])
def test_a_study_gives_its_summary_and_is_replayed(command, name):
    study = RELEASE / f"{name}.h5"
    assert_same_summary(command, study, RELEASE / f"{name}.json")
    # A later planner may round differently.
    command("replay", study, "--sequence=0", "-o", "one.h5", status=(0, 1))
    new = load(command.folder / "one.h5")
    for variable, values in load(study).items():
        assert (new[variable].dtype, new[variable].ndim) == (values.dtype, values.ndim), variable
