"""Goals, durations, deadlines, constraints and changes of input, against whole programs."""

import tomllib

import numpy as np
import pytest
from scipy import optimize
from support.guarantees import check_learning
from support.program import assert_same_bits
from support.scenarios import merged
from support.tasks import CART, TASKS, A, B, last_path


def states_of(inputs, start=(3, 0)):
    states = [np.array(start, float)]
    for u in inputs:
        states.append(A @ states[-1] + B * u)
    return np.array(states)


def least(steps, cost, zero=lambda x, u: x[-1], positive=lambda x, u: [1]):
    """Of a convex cost of the states and inputs, by SLSQP; infinity if nothing is feasible."""

    def of_inputs(function):
        return lambda u: np.hstack([function(states_of(u), u)])

    result = optimize.minimize(
        lambda u: cost(states_of(u), u),
        np.zeros(steps),
        method="SLSQP",
        bounds=[(-1, 1)] * steps,
        constraints=[
            {"type": "eq", "fun": of_inputs(zero)}
            if zero
            else {"type": "ineq", "fun": lambda _: 1},
            {"type": "ineq", "fun": of_inputs(positive)},
        ],
        options={"ftol": 1e-11, "maxiter": 300},
    )
    return result.fun if result.success else np.inf


def usual(x, u):
    return (x[:-1] ** 2 @ [2, 1]).sum() + 0.5 * u @ u


def changes(u, first=0):
    return np.diff([first, *u, 0])


def test_constraints_on_states_and_inputs_keep_the_proofs(drmpc):
    study = drmpc.study(TASKS["constraints"])
    x, u = last_path(study)

    def margin(x, u):
        return np.r_[x[:-1, 1] + 0.5 * u + 1, x[:, 1] + 0.4 * x[:, 0] + 0.2]

    assert margin(x, u).min() == pytest.approx(0, abs=1e-8)
    assert study["cost"][0, 0, -1] == pytest.approx(least(30, usual, positive=margin), rel=1e-5)
    assert (study["proven_plans"] == study["steps"]).all()
    assert (list(study["state"]), list(study["input"])) == (["p", "v"], ["a"])


def test_a_window_binds_only_within_it(drmpc):
    study = drmpc.study(TASKS["window"])
    x, _ = last_path(study)
    best = 100 * least(30, lambda x, u: usual(x, u) / 100, positive=lambda x, u: x[10:13, 0] - 1)
    assert study["cost"][0, 0, -1] == pytest.approx(best, rel=1e-3)
    assert x[10:13, 0].min() >= 1 - 1e-8 > x[7, 0]
    assert (study["steps"] > 12).all()


@pytest.mark.release_only
def test_a_window_may_open_later_than_one_plan_can_reach(drmpc):
    system = {"constraints": "p == 1 when t == 170", "start": 0}
    study = drmpc.study(merged(CART, system=system, mpc={"refine": False}, study={"iterations": 1}))
    assert last_path(study)[0][170, 0] == pytest.approx(1)
    assert study["steps"].item() > 170


def test_a_window_that_never_opens_is_warned_of(drmpc):
    for system in (
        {"constraints": "p <= 1 when t == 2.5"},
        {"constraints": "p <= 1 when t > 9", "duration": 9},
    ):
        assert (
            "applies at no step" in drmpc("check", drmpc.file(merged(CART, system=system))).stdout
        )


def test_least_fuel_takes_all_the_time_that_a_deadline_leaves(drmpc):
    """A push, a coast and a push back cover 3 in 39 steps of 0.5 s, at a speed of half the push."""
    study = drmpc.study(
        merged(CART, system={"deadline": 40}, cost={"Q": None, "R": None, "stage": "abs(a)"})
    )
    assert study["cost"][0, 0, -1] == pytest.approx(2 * 3 / (39 * 0.25), rel=0.01)


def test_changes_of_input_count_from_the_one_before_to_the_one_at_rest(drmpc):
    study = drmpc.study(TASKS["changes"])
    _, u = last_path(study)
    best = least(
        30,
        lambda x, u: usual(x, u) + 3 * changes(u, 0.5) @ changes(u, 0.5),
        positive=lambda x, u: np.r_[0.4 - changes(u, 0.5), 0.4 + changes(u, 0.5)],
    )
    assert study["cost"][0, 0, -1] == pytest.approx(best, rel=1e-5)
    assert np.abs(changes(u, 0.5)).max() == pytest.approx(0.4, abs=1e-8)
    assert (study["proven_plans"] == study["steps"]).all()
    terms = dict(zip(study["term"], study["cost_by_term"][0, 0, -1], strict=True))
    assert terms["R_change"] == pytest.approx(3 * changes(u, 0.5) @ changes(u, 0.5))
    assert sum(terms.values()) == pytest.approx(study["cost"][0, 0, -1])


def fewest_steps(**conditions):
    return next(n for n in range(2, 30) if least(n, lambda x, u: u @ u, **conditions) < np.inf)


@pytest.mark.parametrize("has_deadline", [False, True])
def test_the_last_change_takes_no_step(drmpc, has_deadline):
    steps = fewest_steps(positive=lambda x, u: np.r_[0.5 - changes(u), 0.5 + changes(u)])
    scenario = merged(
        CART,
        system={"input_change_max": 0.5, "deadline": steps if has_deadline else None},
        cost={"Q": None, "R": None, "time": 2},
    )
    study = drmpc.study(scenario)
    _, u = last_path(study)
    assert study["cost"][0, 0, -1] == 2 * steps
    assert np.abs(changes(u)).max() <= 0.5 + 1e-8
    assert len(u) == steps or not has_deadline


@pytest.mark.parametrize("stage", [None, "0 * sin(p)"])
def test_a_deadline_is_kept_at_the_least_cost(drmpc, stage):
    study = drmpc.study(merged(CART, system={"deadline": 8}, cost={"stage": stage}))
    assert np.isfinite(study["states"][..., 0]).sum(-1).max() == 9
    assert study["cost"][0, 0, -1] == pytest.approx(least(8, usual), rel=1e-4)


def test_a_goal_ends_the_task_in_the_best_number_of_steps(drmpc):
    study = drmpc.study(TASKS["goal"])
    x, u = last_path(study)
    costs = [
        least(n, lambda x, u: 0.3 * len(u) + u @ u + x[-1, 1] ** 2, None, lambda x, u: -x[-1, :1])
        for n in range(5, 16)
    ]
    assert study["cost"][0, 0, -1] == pytest.approx(min(costs), rel=1e-4)
    assert len(u) == study["steps"][0, 0, -1] == 5 + np.argmin(costs)
    assert x[-1, 0] <= 1e-8 < x[:-1, 0].min()
    assert x[-1, 1] < -0.1
    assert list(study["term"]) == ["R", "time", "final"]
    assert study["cost_by_term"][0, 0, -1] == pytest.approx([u @ u, 0.3 * len(u), x[-1, 1] ** 2])


def test_a_task_cannot_pass_through_its_goal_for_a_better_final_cost(drmpc):
    scenario = merged(TASKS["goal"], cost={"final": "10 * p"})
    for path in drmpc.study(scenario)["states"][0, 0, :, :, 0]:
        assert (path[np.isfinite(path)][:-1] > 0).all()


@pytest.mark.parametrize("steps", [24, 260])
def test_a_tariff_over_a_duration_meets_its_linear_program(drmpc, steps):
    study = drmpc.study(merged(TASKS["tariff"], system={"duration": steps}))
    price = 1 + np.sin(np.arange(steps) / 2)
    stored = np.tril(np.ones((steps, steps)))
    leak = np.cumsum(0.05 * (1 + np.cos(np.arange(steps))))
    best = optimize.linprog(
        price,
        np.vstack([stored, -stored]),
        np.r_[3 + leak, -leak],
        stored[-1:],
        1 + leak[-1:],
        bounds=(-1, 1),
    )
    assert best.fun < 0
    assert study["cost"][0, 0, -1] == pytest.approx(best.fun, rel=1e-3)
    assert (study["steps"] == steps).all()
    assert (study["plan_bound"][..., :steps] <= study["plan_cost"][..., :steps]).all()
    assert list(study["term"]) == ["bought", "sold"]


def test_a_users_own_t_and_when_keep_their_meaning(drmpc):
    scenario = merged(
        CART, parameters={"t": 0.5, "when": 1}, system={"constraints": ["v >= -when - t + 0.5"]}
    )
    study = drmpc.study(scenario)
    assert last_path(study)[0][:, 1].min() == pytest.approx(-1)
    assert (study["proven_plans"] == study["steps"]).all()


@pytest.mark.parametrize("seed", range(12))
def test_any_mix_of_keys_keeps_the_guarantees_and_its_limits(drmpc, seed):
    random = np.random.default_rng(seed)

    def maybe(value):
        return value if random.random() < 0.5 else None

    most, slowest, steps = (
        random.uniform(0.4, 1),
        random.uniform(-1.2, -0.8),
        int(random.integers(18, 25)),
    )
    condition = [{}, {"deadline": steps}, {"goal": "abs(p) <= 0.2"}, {"duration": steps}][seed % 4]
    system = {
        "input_change_max": maybe(most),
        "constraints": maybe([f"v >= {slowest}" + " when t > 1" * (seed > 5)]),
    }
    scenario = merged(
        CART,
        system=system | condition,
        cost={"R_change": maybe(1), "time": maybe(0.2), "stage": maybe("v^4")},
        uncertainty={"support": [0, 0.3], "probabilities": [0.8, 0.2], "initial_samples": 5},
        risk={"g": "w - v - 1.2", "beta": 0.5, "radius": 0.05, "between_steps": maybe(True)},
        mpc={"refine": maybe(True)},
    )
    study = drmpc.study(scenario)
    check_learning(study)
    x, u = last_path(study)
    assert x == pytest.approx(states_of(u), abs=1e-6)
    assert np.abs(np.diff([0, *u])).max() <= (system["input_change_max"] or np.inf) + 1e-8
    assert not system["constraints"] or x[2:, 1].min() >= slowest - 1e-8
    assert len(u) == condition.get("duration", len(u)) <= condition.get("deadline", np.inf)
    assert "duration" in condition or abs(x[-1, 0]) <= 0.2 * ("goal" in condition) + 1e-8
    drmpc("replay", drmpc.run(scenario), "--case=0", "--sequence=0", "-o", "again.h5")


@pytest.mark.parametrize("name", ["changes", "goal", "tariff"])
def test_a_case_runs_again_from_its_own_text(drmpc, name):
    study = drmpc.study(TASKS[name])
    assert_same_bits(study, drmpc.study(tomllib.loads(study["scenario"][0])))


@pytest.mark.parametrize("changed", [{}, {"input_change_max": 1.2}, {"goal": ["p == 0", "v == 0"]}])
def test_inputs_that_nearly_arrive_are_repaired(drmpc, changed):
    given = [-0.74] * 4 + [0.76] * 4
    given[3:5] = [-0.59, 0.6]
    scenario = merged(CART, system=changed, mpc={"initial_inputs": given})
    assert "mpc.initial_inputs did not quite arrive" in drmpc("check", drmpc.file(scenario)).stdout
    used = drmpc.study(scenario)["initial_inputs"][0, :, 0]
    assert np.isfinite(used).sum() == 8
    assert used[:8] == pytest.approx(given, abs=0.1)
    assert states_of(used[:8])[-1] == pytest.approx([0, 0], abs=1e-8)


def test_the_summary_says_when_refine_would_gain(drmpc):
    stalled = merged(
        CART, cost={"Q": None, "R": None, "time": 1}, mpc={"refine": False, "horizon": 2}
    )
    stalled["mpc"]["initial_inputs"] = [-0.5, -0.5] + [0] * 10 + [0.5, 0.5]
    stalled["study"] = {"iterations": 1}
    study = drmpc.run(stalled)
    words = f"to {fewest_steps()}."
    assert "mpc.refine = true would lower" in drmpc("summary", study).stdout
    assert words in " ".join(drmpc("summary", study).stdout.split())
    assert "mpc.refine" not in drmpc("summary", drmpc.run(CART, "mpc.refine=false")).stdout


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"system": {"goal": "p < 0"}}, "write <="),
        ({"system": {"goal": "p"}}, "a comparison is needed"),
        ({"system": {"goal": []}}, "system.goal is empty"),
        ({"system": {"goal": "a <= 0"}}, "there is no input a"),
        ({"system": {"goal": "p >= 0"}}, "system.goal is met at the start"),
        ({"system": {"goal": "p <= 0 when t >= 3"}}, 'has a "when"'),
        ({"system": {"goal": "p <= -50", "deadline": 5}}, '"p <= -50" cannot be met'),
        ({"system": {"target": None}}, "or system.goal or system.duration"),
        ({"system": {"duration": 0}}, "system.duration is 0"),
        ({"system": {"duration": 5, "deadline": 9}}, "cannot be used with system.duration"),
        ({"system": {"duration": 5}, "mpc": {"initial_inputs": [0, 0]}}, "which is 5"),
        ({"system": {"deadline": 2}}, "system.deadline is too short"),
        ({"system": {"constraints": ["p >= 1"]}}, '"p >= 1", which fails at rest'),
        ({"system": {"constraints": ["p <= 2"]}}, '"p <= 2" must fail at step 0'),
        ({"system": {"constraints": ["v <= 1 when p >= 2"]}}, "only t may be"),
        ({"system": {"constraints": ["t <= 9"]}}, "compares no state or input"),
        ({"system": {"constraints": ["q <= 1"]}}, '"q" is not known'),
        (
            {"system": {"constraints": ["a >= -0.5"]}, "mpc": {"initial_inputs": [0, -1]}},
            'at step 1, "a >= -0.5" fails by 0.5',
        ),
        (
            {"system": {"input_change_max": 0.25}, "mpc": {"initial_inputs": [-1]}},
            "the limit on the change of a fails by 0.75",
        ),
        (
            {"system": {"input_change_max": 0.2, "input_start": 3}},
            "too far outside the input's limits",
        ),
        ({"system": {"input_change_max": -1}}, "give a change above 0"),
        ({"system": {"input_start": [1, 2]}}, "system.input_start has 2 entries"),
        ({"system": {"deadline": 9}, "mpc": {"terminal": "convex"}}, "end at different times"),
        ({"cost": {"R_change": -1}}, "cost.R_change is not positive semidefinite"),
        ({"cost": {"time": -1}}, "cost.time is -1"),
        ({"cost": {"time": 1, "type": "minimum-time"}}, "give only one of them"),
        ({"cost": {"final": "p^2"}}, "give system.goal or system.duration"),
        ({"cost": {"stage": {"Q": "p^2"}}}, "the name of another term"),
        ({"cost": {"stage": "t"}}, "is 1 at rest at step 1"),
        ({"system": {"goal": "p <= 0"}, "cost": {"stage": "-100"}}, "never negative"),
        ({"mpc": {"initial_inputs": [0.1]}}, "misses the target: after step 1, p is 3.0125"),
        ({"mpc": {"via": [{"x": 1}]}}, "mpc.via[0].x is not a known key"),
        ({"mpc": {"via": [[1, 0]], "initial_inputs": [0]}}, "keep only one"),
    ],
)
def test_misuse_is_explained(drmpc, changed, words):
    assert words in drmpc("check", drmpc.file(merged(CART, **changed)), status=2).stderr
