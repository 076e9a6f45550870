"""Feedback controllers, against the same loops written in numpy."""

import numpy as np
import pytest
from support.feedback import NOISY_TANK, TANK, passing, tank_law
from support.fleets import PAIR
from support.plants import within
from support.program import assert_same_bits, load
from support.scenarios import merged, rover

PD = {"a0": "0.2 * (6 - p0) - 0.9 * v0", "a1": "-0.2 * p1 - 0.9 * v1"}


def test_the_control_law_and_its_own_states(drmpc):
    level, own, levels, valves = 0, (0.3, 0), [0], []
    for t in range(25):
        valve, own = tank_law(level, own, t)
        level = 0.8 * level + 0.5 * valve
        levels.append(level)
        valves.append(valve)
    assert valves[0] == 1.2 > valves[-1]
    study = drmpc.study(TANK)
    assert np.allclose(study["states"][..., 0], levels)
    assert np.allclose(study["inputs"][..., :-1, 0], valves)
    assert np.allclose(study["initial_states"][0, :, 0], levels)
    assert (study["steps"] == 25).all()
    assert not study["status"].any()
    assert not study["fallback_steps"].any()


def test_the_inverted_pendulum_falls_as_often_as_in_numpy(drmpc):
    """The reference is 0.0082, from millions of runs of the same loop in numpy."""
    tilt = drmpc.study("inverted_pendulum", "study.sequences=100000")["metric_tilt"]
    assert (tilt > np.pi / 4).mean() == pytest.approx(0.0082, abs=3 * (0.0082 / 1e5) ** 0.5)


def test_it_meets_the_random_numbers_of_the_learning_controller(drmpc):
    scenario = merged(
        rover(),
        system={"target": [6, 0, 0, 0]},
        controller={"inputs": PD},
        plant={"noise": {"v0": within(0.001)}, "start": {"p1": within(0.1)}},
        mpc={"tolerance": 0.1, "initial_inputs": None},
        sweep={"controller.type": ["learning", "feedback"]},
        study={"sequences": 3, "iterations": 2},
    )
    path = drmpc.run(scenario)
    study = load(path)
    assert np.array_equal(*study["observed"][..., :5])
    assert np.array_equal(*study["states"][..., 0, :])
    assert (study["safe_set_size"][0] > 0).all()
    assert not study["safe_set_size"][1].any()
    for case in 0, 1:
        said = drmpc("replay", path, f"--case={case}", "--sequence=1", "-o", f"{case}.h5").stdout
        assert "matches the study bit for bit" in said


def test_it_is_charged_the_cost_of_the_steps_that_it_drove(drmpc):
    scenario = merged(
        TANK,
        system={"duration": None, "target": 2, "input_change_max": 0.3, "input_start": 0},
        controller={"inputs": {"valve": "0.8 + 0.5 * (2 - level)"}, "start": None, "next": None},
        cost={"Q": 3, "R": 2},
        mpc={"tolerance": 0.05},
    )
    study = drmpc.study(scenario)
    steps = study["steps"].flat[0]
    level, valve = study["states"][0, 0, 0, : steps + 1, 0], study["inputs"][0, 0, 0, :steps, 0]
    assert abs(level[-1] - 2) <= 0.05 < abs(level[-2] - 2)
    assert np.diff(valve, prepend=0).max() == pytest.approx(0.3)
    expected = 3 * ((level[:-1] - 2) ** 2).sum() + 2 * ((valve - 0.8) ** 2).sum()
    assert study["cost"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("condition", "steps", "status"),
    [
        ({"duration": None, "goal": "x >= 3.5"}, 4, 0),
        ({"goal": "x >= 7"}, 6, 3),
        ({"duration": None, "goal": "x <= -1"}, 1000, 3),
    ],
)
def test_each_terminal_condition(drmpc, condition, steps, status):
    study = drmpc.study(passing(system=condition), "study.sequences=1")
    assert (study["steps"].item(), study["status"].item()) == (steps, status)


def test_its_collisions_and_limits_are_scored(drmpc):
    study = drmpc.study(passing(system={"state_max": {"x": 5.5}}))
    # Only w = -0.5 brings the ball within reach, and only at step 3.
    assert study["collision_probability"] == pytest.approx(0.2)
    assert study["true_risk"] == pytest.approx(0.2)
    assert study["limit_excess"] == pytest.approx(0.5)


@pytest.mark.parametrize("law", ["sqrt(2.5 - x)", "2 + x^4"])
def test_a_run_that_fails_never_looks_safe(drmpc, law):
    path = drmpc.run(passing(controller={"inputs": {"v": law}}), "study.sequences=2")
    study = load(path)
    assert (study["status"] == 3).all()
    assert (study["collision_probability"] == 1).all()
    assert np.isnan(study["metric_nearest"]).all()
    assert "nearest has no value in 2 iterations" in drmpc("summary", path).stdout


def test_a_large_state_is_no_runaway(drmpc):
    study = drmpc.study(passing(controller={"inputs": {"v": "2e12 - x"}}), "study.sequences=1")
    assert study["status"].item() == 0
    assert study["initial_states"][0, :, 0].tolist() == [0] + 6 * [2e12]


def test_a_run_of_no_steps_is_not_silently_safe(drmpc):
    path = drmpc.run(passing(system={"duration": None, "target": 0}))
    assert "40 iterations took no step" in drmpc("summary", path).stdout


def test_definitions_may_read_its_own_states(drmpc):
    law = TANK["controller"]["inputs"]["valve"]
    named = merged(
        TANK, define={"raw": law, "asked": "raw"}, controller={"inputs": {"valve": "asked"}}
    )
    assert np.array_equal(drmpc.study(named)["states"], drmpc.study(TANK)["states"])
    said = drmpc(
        "check", drmpc.file(merged(named, metric={"a": {"max": "asked"}})), status=2
    ).stderr
    assert "only [controller] can read" in said
    both = merged(
        named,
        cost={"R": 1},
        mpc={"horizon": 3},
        sweep={"controller.type": ["learning", "feedback"]},
    )
    drmpc("check", drmpc.file(both))
    drmpc("check", drmpc.file(both), "--set=controller.type=learning")


def test_formulas_of_rates_may_read_dt(drmpc):
    scenario = passing(
        system={"next": None, "rate": {"x": "v", "y": 0}, "dt": 0.25},
        controller={"inputs": {"v": "1 / dt"}},
        metric={"time": {"sum": "dt + 0 * v"}, "end": {"last": "x"}},
    )
    study = drmpc.study(scenario, "study.sequences=1")
    assert [study["metric_time"].item(), study["metric_end"].item()] == pytest.approx([1.5, 6])


def test_the_result_does_not_depend_on_the_threads(drmpc):
    runs = [
        drmpc.study(NOISY_TANK, "study.sequences=700", flags=[f"--threads={n}"]) for n in (1, 3)
    ]
    assert_same_bits(*runs)


def test_rare_estimates_its_broken_limits(drmpc):
    start = {"y": {"type": "normal", "sd": 1, "min": -6, "max": 6}}
    scenario = passing(system={"state_min": {"y": -3.5}}, plant={"start": start})
    said = drmpc("rare", drmpc.file(scenario), "--event=limit-broken", "--format=csv").stdout
    assert float(said.splitlines()[1].split(",")[1]) == pytest.approx(2.326e-4, rel=0.15)


@pytest.mark.parametrize(
    ("controller", "message"),
    [
        ({"type": "pid"}, "feedback"),
        ({"type": None}, 'belongs to controller.type = "feedback"'),
        ({"inputs": None}, "a formula for each input"),
        ({"inputs": "level"}, "is not a table"),
        ({"inputs": {"valv": 1}}, "valve"),
        ({"inputs": {"valve": "valve + 1"}}, "depends on an input"),
        ({"inputs": {"valve": "integrl"}}, "integral"),
        ({"start": {"integral": 0}}, "spent has no initial value"),
        ({"next": {"integral": 0}}, "this state's next value"),
        ({"start": {"level": 0}, "next": {"level": 0}}, "already names something else"),
    ],
)
def test_a_bad_controller_is_refused(drmpc, controller, message):
    assert (
        message in drmpc("check", drmpc.file(merged(TANK, controller=controller)), status=2).stderr
    )


def test_what_does_not_go_with_it_is_refused(drmpc):
    fleet = merged(PAIR, controller={"type": "feedback", "inputs": PD})
    assert "agents of a fleet apart" in drmpc("check", drmpc.file(fleet), status=2).stderr
    said = drmpc("calibrate", drmpc.file(passing()), "--reliability=0.9", status=2).stderr
    assert "no radius to calibrate" in said
    peeking = passing(define={"side": "w"}, controller={"inputs": {"v": "side"}})
    assert "depends on w" in drmpc("check", drmpc.file(peeking), status=2).stderr
