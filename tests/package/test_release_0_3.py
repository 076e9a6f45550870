"""The studies and the saved Controller that release 0.3.0 wrote keep opening."""

import json
from pathlib import Path

import numpy as np
import pytest
from support.program import load
from support.releases import assert_same_summary

import drmpc

RELEASE = Path(__file__).parents[1] / "data" / "0.3.0"


@pytest.mark.parametrize("name", ["continuous", "fleet", "plant"])
def test_a_study_gives_its_summary_and_is_replayed(command, name):
    study = RELEASE / f"{name}.h5"
    assert_same_summary(command, study, RELEASE / f"{name}.json")
    # A later planner may round differently.
    command("replay", study, "--case=0", "--sequence=0", "-o", "one.h5", status=(0, 1))
    new = load(command.folder / "one.h5")
    for variable, values in load(study).items():
        assert (new[variable].dtype, new[variable].ndim) == (values.dtype, values.ndim), variable


@pytest.mark.parametrize("name", ["continuous", "plant"])
def test_a_study_is_reported(name, tmp_path):
    drmpc.report.write(RELEASE / f"{name}.h5", tmp_path / "a.html")
    assert "Findings" in (tmp_path / "a.html").read_text()


def test_a_controller_goes_on_from_the_middle_of_its_second_iteration():
    then = json.loads((RELEASE / "controller.json").read_text())
    controller, x, inputs = drmpc.Controller.load(RELEASE / "controller.h5"), then["state"], []
    while not controller.arrived(x):
        plan = controller.plan(x)
        controller.observe(0.1)
        inputs.append(plan.input)
        x = plan.states[1]
    np.testing.assert_allclose(inputs, then["inputs"], atol=1e-6)
    assert controller.end_iteration().cost == pytest.approx(then["cost"])
