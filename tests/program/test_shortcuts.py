"""Work that the planner leaves out must not change what a study finds."""

import numpy as np
import pytest
from support.guarantees import check_study
from support.scenarios import merged, point_masses, rover

FIGURES = "cost", "collision_probability", "true_risk", "robust_risk"


def with_balls(scenario, centres, radius=0.3):
    balls = [
        {"shape": "ball", "center": list(centre), "radius": radius, "shift": [0, 0.3]}
        for centre in centres
    ]
    return scenario | {"obstacle": scenario["obstacle"] + balls}


def assert_same_figures(one, other, tolerance):
    for name in FIGURES:
        assert one[name] == pytest.approx(other[name], rel=tolerance, abs=tolerance), name


@pytest.mark.parametrize(
    ("measure", "between_steps"),
    [("distance", False), ("signed-distance", False), ("signed-distance", True)],
)
def test_far_obstacles_change_nothing(drmpc, measure, between_steps):
    """With this many, the scene has a tree of zones.

    A swept plain distance is left out: it is flat inside an obstacle, and with a tree the search
    leaves that flat part by another way.
    """
    alone = rover(measure=measure, between_steps=between_steps)
    far = [(3.0 * i, -20.0 - 3 * j) for i in range(6) for j in range(6)]
    few, many = (drmpc.study(with_balls(alone, far[:count])) for count in (1, 36))
    assert_same_figures(many, few, 1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_every_plan_through_a_forest_keeps_the_risk_limit(drmpc, seed):
    random = np.random.default_rng(seed)
    inside = random.uniform([1.2, -3], [4.8, 1.8], (20, 2)).tolist()
    scenario = with_balls(rover(between_steps=seed % 2 == 1), inside, 0.1)
    check_study(drmpc.study(scenario))


def test_a_robust_case_that_is_planned_once_replays_exactly(drmpc):
    settings = "risk.radius=1", "study.sequences=12", "study.keep=0"
    study = drmpc.run(rover(), *settings, flags=["--threads=1"])
    # A replay plans afresh, and fails if any figure differs from the study's.
    drmpc("replay", study, "--sequence=11", "-o", "replay.h5")
    scored = drmpc.study(rover(), *settings)
    assert np.ptp(scored["cost"], axis=1).max() == 0


@pytest.mark.parametrize("ambiguity", ["tv", "wasserstein", "kl"])
def test_a_g_that_only_shifts_has_the_worst_case_of_any_other(drmpc, ambiguity):
    def with_g(g):
        slowly = point_masses([[0, 0], [6, 0.5]], leg=8)
        risk = {"g": g, "ambiguity": ambiguity, "beta": 0.3, "radius": 0.05}
        return drmpc.study(merged(slowly, uncertainty=rover()["uncertainty"], risk=risk))

    shifts = with_g("v0 + 0.4 * w - 1.1")
    general = with_g("v0 + 0.4 * w - 1.1 + 1e-12 * w * p0")
    assert shifts["robust_risk"].max() > -1e-4, "the limit does not bind"
    assert_same_figures(shifts, general, 1e-5)
