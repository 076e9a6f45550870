"""The chi-squared, Hellinger and moment sets, against a conic solver."""

import numpy as np
import pytest
from support import conic
from support.program import GATE

import drmpc

VALUES = {"chi-squared": 0.857143, "hellinger": 0.870313, "moment": 1.354167}
pytestmark = pytest.mark.parametrize("kind", VALUES)


def test_a_known_value(kind):
    risk = drmpc.worst_case_cvar([-1, 0, 0.5, 2], [0.5, 0.3, 0.2, 0], 0.2, 0.05, kind, range(4))
    assert risk == pytest.approx(VALUES[kind], abs=1e-6)


def test_random_problems_with_ties_and_unseen_points(kind):
    for seed in range(300):
        random = np.random.default_rng(seed)
        size = 1 + seed % 9 if seed < 280 else 40
        g = random.normal(size=size) if seed % 2 else random.choice([-1, 0, 0.5, 2], size)
        counts = random.choice([0, 1, 2, 7], size) + (np.arange(size) == random.integers(size))
        p, support = counts / counts.sum(), random.normal(size=(size, 1 + seed % 3)).round(1)
        beta = random.choice([1, 0.2, 0.01, random.uniform(0.05, 0.95)])
        radius = random.choice([0 if kind == "moment" else 1e-4, 0.003, 0.05, random.uniform(), 3])
        expected = conic.worst_cvar(kind, g, p, beta, radius, support)
        found = drmpc.worst_case_cvar(g, p, beta, radius, kind, support)
        assert found == pytest.approx(expected, abs=1e-9 if kind == "moment" else 2e-6), seed


@pytest.mark.parametrize("samples", [3, 200])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_confidence_holds_as_often_as_stated(kind, samples):
    overrides = {
        "risk": {"ambiguity": kind, "confidence": 0.6},
        "uncertainty": {"initial_samples": samples, "probabilities": [0.3, 0.699, 0.001]},
        "study": {"iterations": 2},
    }
    study = drmpc.run(GATE, overrides, progress=False)
    assert study.law_in_set.mean() >= 0.6
    assert (study.radius.diff("iteration") < 0).all()
    assert (study.true_risk.values[study.law_in_set == 1] <= 1e-9).all()
