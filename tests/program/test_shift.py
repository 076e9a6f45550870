"""Initial samples from another distribution, and a true distribution that changes."""

import numpy as np
import pytest
from scipy import stats
from support.scenarios import merged, rover
from support.worlds import CHAIN, NORMAL, STEPS, wall

X = 0.1 * np.arange(1, STEPS + 1)
POINTS = {"support": [0, 2], "probabilities": [0.9, 0.1]}
BINS = {"distribution": NORMAL, "bins": 4}


@pytest.mark.parametrize(
    ("source", "training", "masses"),
    [
        (POINTS, {"probabilities": [0.2, 0.8]}, [0.2, 0.8]),
        (POINTS, {"samples": [0, 2, 2, 2]}, [0.25, 0.75]),
        (POINTS, {"distribution": {"type": "binomial", "p": 0.6}}, [0.4, 0.6]),
        (BINS, {"distribution": {"type": "uniform", "min": 1, "max": 6}}, [0, 0, 0.2, 0.8]),
        (BINS, {"samples": [-9, -1, -1, 3]}, [0.25, 0.5, 0, 0.25]),
    ],
)
def test_the_initial_samples_follow_the_training(drmpc, source, training, masses):
    source = source | {"initial_samples": 20_000}
    study = drmpc.study(wall(source | {"training": training}, 1))
    np.testing.assert_allclose(study["counts"].ravel() / 20_000, masses, atol=0.015)
    assert study["collision_probability"] == drmpc.study(wall(source, 1))["collision_probability"]


def test_wrong_training_makes_a_confident_controller_unsafe_and_says_so(drmpc):
    scenario = merged(
        rover(radius=None),
        uncertainty={"initial_samples": 50_000},
        risk={"radius": None, "confidence": 0.95},
        study={"iterations": 3, "sequences": 3},
    )
    assert drmpc.study(scenario)["law_in_set"].all()
    shifted = merged(scenario, uncertainty={"training": {"probabilities": [0, 0, 1, 0, 0]}})
    study = drmpc.study(shifted)
    assert not study["law_in_set"].any()
    assert (study["true_risk"][..., -1] > 0).all()
    verdict = drmpc("check", drmpc.file(shifted)).stdout
    assert "risk.confidence no longer holds" in verdict
    assert "With probability 0.95" not in verdict


@pytest.mark.parametrize(
    ("source", "change", "after"),
    [
        (POINTS, {"probabilities": [0.5, 0.5]}, 1 - 0.5**STEPS),
        (POINTS, {"samples": [0, 0, 0, 2]}, 1 - 0.75**STEPS),
        (
            BINS,
            {"distribution": {"type": "normal", "mean": 0.2, "sd": 0.2, "min": -2, "max": 3}},
            1 - stats.norm(0.2, 0.2).cdf(1.05 - X).prod(),
        ),
        (BINS, {"samples": [0, 0.1, 0.2, 0.7]}, 1 - 0.75**3),
        (CHAIN, {"probabilities": [0.5, 0.5, 0], "transition": np.eye(3).tolist()}, 0.5),
    ],
)
def test_a_change_applies_from_its_iteration(drmpc, source, change, after):
    study = {"iterations": 4, "keep": 0}
    before = drmpc.study(wall(source, 2000, study=study))
    changed = drmpc.study(wall(source | {"change": [change | {"iteration": 3}]}, 2000, study=study))
    for name in ("collision_probability", "collided", "true_risk"):
        assert np.array_equal(changed[name][..., :2], before[name][..., :2])
    np.testing.assert_allclose(changed["collision_probability"][..., 2:], after, rtol=1e-4)
    assert abs(changed["collided"][..., 2:].mean() - after) < 0.03


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (POINTS | {"training": {"samples": [1]}}, "not a support point"),
        (POINTS | {"training": {}}, "must have one of"),
        (POINTS | {"training": {"distribution": NORMAL}}, "only support points"),
        (BINS | {"change": [{"iteration": 2, "samples": [5]}]}, "none of the bins"),
        (BINS | {"change": [{"iteration": 2, "distribution": NORMAL | {"max": 5}}]}, "widen"),
        (CHAIN | {"change": [{"iteration": 2, "probabilities": [1, 0, 0]}]}, "its new matrix"),
        (POINTS | {"change": [{"iteration": 2, "probabilities": [1, 0]}] * 2}, "in order"),
    ],
)
def test_bad_shifts(drmpc, source, words):
    assert words in drmpc("check", drmpc.file(wall(source)), status=2).stderr
