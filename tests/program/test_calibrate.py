import json

import numpy as np
import pytest
from support.program import GATE

FEW = ["--set=study.sequences=150", "--set=study.iterations=3"]
OTHER_SETS = ["wasserstein", "kl", "chi-squared", "hellinger", "moment"]


def calibrated(drmpc, *arguments, status=0):
    return json.loads(
        drmpc("calibrate", GATE, *FEW, *arguments, "--format=json", status=status).stdout
    )


@pytest.mark.parametrize(
    "ambiguity",
    ["tv", *(pytest.param(kind, marks=pytest.mark.release_only) for kind in OTHER_SETS)],
)
def test_the_radius_is_the_smallest_and_holds_on_fresh_seeds(drmpc, ambiguity):
    kind = f"risk.ambiguity={ambiguity}"
    result = calibrated(drmpc, "--reliability=0.9", f"--set={kind}")
    (answer,) = result["cases"]
    search = [trial for trial in result["trials"] if trial["stage"] == "search"]
    found = min(trial["radius"] for trial in search if trial["meets"])
    below = max(trial["radius"] for trial in search if not trial["meets"])
    assert 0.95 * found < below < found <= answer["radius"]
    assert answer["seed"] not in {trial["seed"] for trial in search}
    assert answer["reliability_low"] >= 0.9

    settings = [f"study.{key}={answer[key]}" for key in ("seed", "sequences")]
    radii = f"sweep.risk.radius=[0, {answer['radius']}]"
    study = drmpc.study(GATE, kind, radii, "study.iterations=3", *settings)
    assert answer["reliability"] == pytest.approx((study["true_risk"][1] <= 1e-9).mean())
    assert answer["price"] == pytest.approx(np.diff(study["cost"][:, :, -1], axis=0).mean())
    assert answer["price"] > 0


def test_each_case_of_another_sweep_gets_its_own_radius(drmpc):
    sweeps = "--set=sweep.risk.radius=[0, 1]", "--set=sweep.uncertainty.initial_samples=[2, 2000]"
    few, many = calibrated(drmpc, "--collision-probability=0.04", *sweeps)["cases"]
    assert few["radius"] > many["radius"]
    assert few["collision_probability_high"] <= 0.04


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            [
                "--collision-probability=0.05",
                "--set=risk.delta=0.3",
                "--set=risk.measure=signed-distance",
            ],
            "No radius meets the target",
        ),
        (["--collision-probability=0.001"], "at least 3688 sequences"),
        (["--reliability=1"], "No number of sequences"),
    ],
)
def test_it_says_when_no_radius_does(drmpc, arguments, message):
    assert message in drmpc("calibrate", GATE, *FEW, *arguments, status=1).stdout
    assert calibrated(drmpc, *arguments, status=1)["cases"][0]["radius"] is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give a target"),
        (["--reliability=95"], "from 0 to 1"),
        (["--collision-probability=nan"], "from 0 to 1"),
        (["--reliability=0.9", "--set=risk.ambiguity=robust"], "no radius"),
    ],
)
def test_bad_arguments(drmpc, arguments, message):
    assert message in drmpc("calibrate", GATE, *arguments, status=2).stderr
