import numpy as np
import pytest
from scipy import stats
from support import scenarios
from support.guarantees import check_study, iterations
from support.reference import Model


@pytest.mark.parametrize("name", scenarios.GALLERY)
def test_gallery(drmpc, name):
    check_study(drmpc.study(scenarios.GALLERY[name]))


@pytest.mark.parametrize("ambiguity", ["tv", "wasserstein", "empirical", "robust"])
def test_two_robots(drmpc, ambiguity):
    settings = f"risk.ambiguity={ambiguity}", "risk.radius=0.02", "study.iterations=8"
    check_study(drmpc.study("two_robots", "study.sequences=2", *settings))


@pytest.mark.parametrize("seed", range(12))
def test_random_systems(drmpc, seed):
    sizes = {"states": 1 + seed % 6, "inputs": 1 + seed % 3, "horizon": 1 + seed % 7}
    check_study(drmpc.study(scenarios.random_system(seed, **sizes)))


@pytest.mark.release_only
def test_largest_supported_sizes(drmpc):
    study = drmpc.study(scenarios.fleet())
    check_study(study)
    _, record, _, stored = next(iterations(study, 0, 0))
    assert record["cost"] < 0.5 * stored[0].cost_to_go[0]
    assert record["robust_risk"] > -1e-6, "the plan should press against the obstacle"


@pytest.mark.parametrize("name", [n for n in scenarios.GALLERY if n.startswith(("yard", "hangar"))])
def test_the_planner_presses_against_the_constraint(drmpc, name):
    study = drmpc.study(scenarios.GALLERY[name])
    assert study["robust_risk"].max() == pytest.approx(study["delta"][0], abs=1e-6)
    assert (study["proven_plans"] < study["steps"]).any()


def test_the_gallery_reaches_its_special_outcomes(drmpc):
    assert (drmpc.study(scenarios.GALLERY["abort"])["status"] == 2).any()
    assert (drmpc.study(scenarios.GALLERY["step limit"])["status"] == 1).all()
    assert drmpc.study("two_robots", "study.sequences=2")["dropped_after"].any()


def test_a_start_near_the_target_takes_no_steps(drmpc):
    study = drmpc.study(scenarios.rover(), "mpc.tolerance=100")
    check_study(study)
    assert (study["steps"] == 0).all()


@pytest.mark.parametrize(
    "distribution",
    [
        {"distribution": {"type": "uniform"}},
        {"distribution": {"type": "binomial", "p": 0.3}},
        {"distribution": {"type": "binomial", "p": 0}},
        {"distribution": {"type": "binomial", "p": 1}},
        {"distribution": {"type": "beta-binomial", "a": 0.5, "b": 3}},
        {"distribution": None, "probabilities": [0, 0.5, 0.2, 0.3, 0]},
    ],
)
def test_samples_follow_the_distribution(drmpc, distribution):
    scenario = scenarios.merged(
        scenarios.rover(), uncertainty=distribution | {"initial_samples": 50_000}
    )
    study = drmpc.study(scenario, "study.iterations=1")
    counts, truth = study["counts"][0, :, 0].sum(axis=0), Model(study["scenario"][0]).probabilities
    low, high = stats.binom.interval(1 - 1e-6, 100_000, np.clip(truth, 0, 1))
    assert ((low <= counts) & (counts <= high)).all()
