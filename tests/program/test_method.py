"""Formulas, and the options that go beyond the linear sampled method."""

import math

import numpy as np
import pytest
from scipy import optimize
from support import scenarios
from support.guarantees import check_learning, check_study, iterations
from support.program import GATE

# The search for the battery's initial trajectory is slow under the sanitizers.
EXAMPLES = [
    pytest.param(name, marks=[pytest.mark.release_only] * (name == "battery"))
    for name in scenarios.EXAMPLES
]


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_keeps_the_guarantees_and_learns(drmpc, name):
    study = drmpc.study(name, "study.sequences=1", "study.iterations=3")
    check_study(study)
    _, record, _, (initial,) = next(iterations(study, 0, 0))
    assert record["cost"] < initial.cost_to_go[0]


@pytest.mark.release_only
@pytest.mark.parametrize(("name", "most"), scenarios.PUBLISHED.items())
def test_the_published_examples_reach_their_costs(drmpc, name, most):
    study = drmpc.study(name, "study.sequences=1", "study.iterations=3")
    check_learning(study)
    assert 0.85 * most < study["cost"][0, 0, -1] <= most


@pytest.mark.parametrize("name", ["unicycle", "minimum_time_car"])
def test_refining_a_nonlinear_model_keeps_the_guarantees(drmpc, name):
    check_study(drmpc.study(name, "study.sequences=1", "study.iterations=3", "mpc.refine=true"))


@pytest.mark.release_only
def test_the_car_takes_the_published_time(drmpc):
    assert drmpc.study("minimum_time_car")["cost"][0, 0, -1] in (15, 16)


def test_the_car_lowers_its_cost_from_a_slow_start(drmpc):
    """Straight along a clear road, 54 m take 15 steps at the least."""
    slow = [[0, 1]] * 2 + [[0, 0]] * 25 + [[0, -1]] * 2
    scenario = scenarios.merged(
        scenarios.example("minimum_time_car"), risk=None, mpc={"initial_inputs": slow}
    )
    assert drmpc.study(scenario)["cost"][0, 0, -1] in (15, 16)


def test_a_norm_cost_lands_exactly(drmpc):
    study = drmpc.study("hovercraft")
    assert (study["steps"] <= 7).all()
    assert (study["states"][0, 0, -1, study["steps"][0, 0, -1]] == 0).all()


@pytest.mark.parametrize("bend", [0, 1e-14])
def test_two_robots_in_formulas_cost_what_the_matrices_do(drmpc, bend):
    """Any bend at all takes them to the nonlinear planner."""
    settings = "study.sequences=2", "study.iterations=8", "sweep.risk.radius=[0.0005, 0.2]"
    bent = [f"system.next.z1=z1 + vz1 + {bend} * sin(vz1)"] if bend else []
    study = drmpc.study(GATE.with_name("robots_in_formulas.toml"), *settings, *bent)
    check_study(study, sequences=1)
    assert study["proven_plans"].any() == (bend == 0)
    assert study["cost"][..., -1] == pytest.approx(
        drmpc.study("two_robots", *settings)["cost"][..., -1], rel=0.01
    )


def test_a_nonlinear_model_reaches_the_optimum_of_a_direct_search(drmpc):
    scenario = {
        "system": {"states": ["x"], "inputs": ["u"], "next": {"x": "x + 0.3 * sin(x) + tanh(u)"}}
        | {"start": 2.5, "target": 0, "input_min": -2, "input_max": 2},
        "cost": {"stage": "x^2 + 0.1 * x^4 + u^2"},
        "mpc": {"horizon": 3, "tolerance": 1e-4},
    }
    study = drmpc.study(scenario)

    def cost(inputs, x=2.5):
        total = 0
        for u in inputs:
            total, x = total + x**2 + 0.1 * x**4 + u**2, x + 0.3 * math.sin(x) + math.tanh(u)
        return total + 3 * x**2

    best = optimize.minimize(cost, np.r_[[-1] * 3, [0] * 12], bounds=[(-2, 2)] * 15, tol=1e-13).fun
    assert study["cost"][0, 0, -1] == pytest.approx(best, rel=1e-4)


def test_nan_is_unsafe_and_reported(drmpc):
    """The formula has no value in a disc beside the obstacle, which plans would cross."""
    scenario = scenarios.rover(g="-sqrt((p0 - 3)^2 + (p1 - 1.6)^2 - 1) - 5")
    path = drmpc.run(scenario)
    assert "gave NaN" in drmpc("summary", path).stdout
    study = drmpc.study(scenario)
    assert study["nan_rollouts"].sum() > 0
    assert not (np.hypot(study["states"][..., 0] - 3, study["states"][..., 1] - 1.6) < 1).any()


def test_a_stored_path_is_checked_at_the_times_it_would_now_be_followed(drmpc):
    """A barrier stands before the target until step 14, long after a plan could reach it."""
    scenario = scenarios.merged(
        scenarios.point_masses([[0], [4]], leg=10, limit=1),
        risk={"g": "p0 - 3.5 - 10 * max(t - 14, 0)"},
    )
    study = drmpc.study(scenario, "mpc.horizon=3", "study.iterations=10")
    check_study(study)
    assert np.nanmax(study["states"][0, 0, :, :15, 0]) == pytest.approx(3.5, abs=1e-6)


def test_readmit_brings_trajectories_back(drmpc):
    scenario = scenarios.GALLERY["readmit"]
    with_it, without = (
        drmpc.study(scenario, f"mpc.readmit={on}")["safe_trajectories"] for on in ("true", "false")
    )
    assert np.diff(with_it).max() > 1
    assert np.diff(without).max() == 1


def test_the_convex_terminal_set_reaches_the_published_optimum(drmpc):
    study = drmpc.study("constrained_lqr", "mpc.terminal=convex")
    check_study(study)
    assert study["cost"][0, 0, -1] == pytest.approx(49.9163600440, abs=1e-6)


def best_over_hull(model, start, stored):
    """The barycentric problem, in the inputs and the weights."""
    horizon = model.table["mpc"]["horizon"]
    ends, onward = (
        np.concatenate([getattr(old, key) for old in stored]) for key in ("states", "cost_to_go")
    )
    count = horizon * model.inputs

    def states(v):
        path = [start]
        for u in v[:count].reshape(horizon, -1):
            path.append(model.step(path[-1], u))
        return np.array(path)

    def cost(v):
        return (
            model.stage_costs(states(v)[:-1], v[:count].reshape(horizon, -1)).sum()
            + onward @ v[count:]
        )

    def gaps(v):
        return np.append(states(v)[-1] - v[count:] @ ends, v[count:].sum() - 1)

    bounds = [*zip(*model.limits("input"), strict=True)] * horizon + [(0, 1)] * len(ends)
    guess = np.r_[np.zeros(count), np.full(len(ends), 1 / len(ends))]
    constraints = {"type": "eq", "fun": gaps}
    return optimize.minimize(
        cost, guess, bounds=bounds, constraints=constraints, tol=1e-10, options={"maxiter": 500}
    ).fun


def test_plans_are_optimal_over_the_hull(drmpc):
    scenario = scenarios.merged(scenarios.GALLERY["convex"], risk=None, uncertainty=None)
    for model, record, path, stored in iterations(
        drmpc.study(scenario, "study.iterations=2"), 0, 0
    ):
        for step in range(4):
            best = best_over_hull(model, path.states[step], stored)
            assert record["plan_cost"][step] <= best * (1 + 1e-6)
            assert record["plan_bound"][step] <= best * (1 + 1e-6)


@pytest.mark.release_only
def test_refine_closes_the_gap(drmpc):
    settings = "mpc.refine=true", "study.sequences=3", "sweep.risk.radius=[0.0005, 0.2]"
    costs = drmpc.study("two_robots", *settings)["cost"][:, :, -1].mean(axis=1)
    assert costs[0] < 365
    assert costs[1] == pytest.approx(375.24, abs=0.01)  # the best known


@pytest.mark.parametrize(
    ("kind", "radius"), [("tv", 0.2148), ("wasserstein", 0.1358 * 1.8), ("kl", 0.1705)]
)
@pytest.mark.release_only
def test_confidence_gives_the_published_radius_and_holds_as_often_as_stated(drmpc, kind, radius):
    settings = f"risk.ambiguity={kind}", "risk.confidence=0.95", "uncertainty.initial_samples=100"
    study = drmpc.study("two_robots", *settings, "study.sequences=20", "study.iterations=3")
    assert study["radius"][0, :, 0] == pytest.approx(radius, abs=1e-4)
    assert (np.diff(study["radius"]) < 0).all()
    assert study["law_in_set"].mean() >= 0.95
    assert (study["true_risk"][study["law_in_set"] == 1] <= 1e-9).all()


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("obstacle[0].center=[0, 0]", "the start is unsafe"),
        ("obstacle[0].center=[6, 0.5]", "the target is unsafe"),
        ("system.input_min=[0, -1]", "even with no risk constraint"),
        (
            "risk.g=0.25 - (p0 - 1)^2",
            "the risk constraint, which must hold for every support point, blocked",
        ),
    ],
)
@pytest.mark.release_only
def test_when_no_initial_trajectory_is_found_the_cause_is_named(drmpc, setting, cause):
    scenario = scenarios.merged(
        scenarios.rover(), system={"state_max": [9, 9, 0.9, 0.9]}, mpc={"initial_inputs": None}
    )
    assert cause in drmpc("check", drmpc.file(scenario), "--set", setting, status=2).stderr


@pytest.mark.release_only
def test_a_found_trajectory_depends_on_the_scenario_alone(drmpc):
    one, other = (
        drmpc.study(
            "unicycle", "study.sequences=1", "study.iterations=1", f"study.seed={seed}", flags=flags
        )
        for seed, flags in ((1, []), (2, ["--simd", "portable"]))
    )
    assert np.array_equal(one["initial_inputs"][0, :8], other["initial_inputs"][0, :8])
