"""`drmpc rare`, against probabilities that have closed forms."""

import json
import re

import numpy as np
import pytest
from scipy import stats
from support.program import GATE, load
from support.scenarios import merged, speed_limit


def rare(drmpc, scenario, *arguments, event="over-limit", status=0):
    result = drmpc(
        "rare", drmpc.file(scenario), "--event", event, "--format=json", *arguments, status=status
    )
    return json.loads(result.stdout)


def tail(samples, slow=0.5):
    return stats.binom.cdf(np.ceil(0.15 * samples) - 1, samples, slow)


def assert_finds(found, truth, error=0.1):
    assert found["probability"] == pytest.approx(truth, rel=1.3 * error, abs=0)
    assert found["high"] - found["low"] <= 2 * error * found["probability"]


def test_a_binomial_tail_in_each_case(drmpc):
    sizes = [3, 61, 201]
    found = rare(drmpc, speed_limit(), f"--set=sweep.uncertainty.initial_samples={sizes}")
    assert tail(61) == pytest.approx(9.014e-9, rel=1e-3, abs=0)
    for one, samples in zip(found, sizes, strict=True):
        assert_finds(one, tail(samples))
        assert one["sequences"] < 20_000


@pytest.mark.long
def test_its_intervals_cover_the_truth(drmpc):
    found = [rare(drmpc, speed_limit(), f"--set=study.seed={seed}")[0] for seed in range(100)]
    assert sum(one["low"] <= tail(61) <= one["high"] for one in found) >= 90


@pytest.mark.release_only
def test_two_failure_modes_are_both_found(drmpc):
    """With under 5 % of the samples at one end of w, it pays to break the limit on one axis."""
    scenario = merged(
        speed_limit(),
        uncertainty={"support": [-1, 0, 1], "probabilities": [0.45, 0.1, 0.45]},
    )
    eye = np.eye(2)
    scenario["system"] |= {
        "states": ["x", "vx", "y", "vy"],
        "inputs": ["ax", "ay"],
        "A": np.kron(eye, scenario["system"]["A"]).tolist(),
        "B": np.kron(eye, scenario["system"]["B"]).tolist(),
        "start": 0,
        "target": [4, 0, 4, 0],
    }
    scenario["risk"]["g"] = ["vx - 1 + 0.5 * max(w, 0)", "vy - 1 + 0.5 * max(-w, 0)"]
    assert_finds(*rare(drmpc, scenario), 2 * stats.binom.cdf(3, 61, 0.45))


@pytest.mark.long
def test_later_iterations_and_collisions_agree_with_plain_sampling(drmpc):
    scenario = merged(
        speed_limit(),
        uncertainty={"probabilities": [0.3, 0.7], "initial_samples": 40},
        study={"iterations": 4, "sequences": 30_000, "keep": 0},
    )
    study = drmpc.study(scenario)
    over = (study["true_risk"][0] > 1e-9).any(axis=1).mean()
    assert over > 1.2 * tail(40, 0.3)
    assert_finds(*rare(drmpc, scenario), over, 0.15)
    for event, seen in (("collision", "collided"), ("swept-collision", "swept_collided")):
        assert_finds(*rare(drmpc, scenario, event=event), study[seen][0].any(axis=1).mean(), 0.15)


def test_with_no_failure_it_gives_only_a_bound(drmpc):
    arguments = "--set=risk.ambiguity=robust", "--max-sequences=2000"
    (found,) = rare(drmpc, speed_limit(), *arguments, status=1)
    assert found["probability"] is None
    assert found["low"] == 0 < 3.6 / 2000 < found["high"] < 0.01
    assert "not proven" in found["note"]


def test_it_says_when_the_error_is_out_of_reach(drmpc):
    arguments = "--relative-error=0.01", "--max-sequences=5000"
    (found,) = rare(drmpc, speed_limit(), *arguments, status=1)
    assert found["low"] < tail(61) < found["high"]
    assert found["sequences"] <= 5000
    assert "raise --max-sequences" in found["note"]


def test_the_figures_of_a_near_miss_agree(drmpc):
    def reach(error):
        return rare(
            drmpc, speed_limit(), f"--relative-error={error}", "--max-sequences=5000", status=1
        )[0]

    first = reach(0.01)
    asked = 0.999 * (first["high"] / first["probability"] - 1)
    found = reach(asked)
    error, _, needed = map(float, re.findall(r"\d[\d.]*", found["note"].replace(". ", " ")))
    assert error > asked
    assert needed > found["sequences"]


def test_the_failures_are_written_and_not_taken_for_a_study(drmpc):
    rare(drmpc, speed_limit(), "-o", "failed.h5", "--relative-error=0.3")
    study = load(drmpc.folder / "failed.h5")
    assert (study["true_risk"] > 1e-9).all()
    assert (study["counts"][0, :, 0, 0] <= 9).all()
    assert np.nanmax(study["states"][..., 1]) > 0.5
    assert "their figures are not estimates" in drmpc("summary", "failed.h5").stdout
    assert (
        "drmpc rare" in drmpc("replay", "failed.h5", "--sequence=0", "-o", "a.h5", status=2).stderr
    )
    assert "exists" in drmpc("rare", GATE, "--event=collision", "-o", "failed.h5", status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "--event"),
        (["--event=crash"], "over-limit"),
        (["--event=collision", "--relative-error=10"], "0.1 is 10 %"),
        (["--event=collision", "--max-sequences=5"], "give from 1000"),
        (["--event=collision", "--set=obstacle=[]"], "cannot happen"),
    ],
)
def test_bad_arguments(drmpc, arguments, message):
    assert message in drmpc("rare", GATE, *arguments, status=2).stderr
