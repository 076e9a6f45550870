"""A Controller whose task changes, and whose input is sometimes overridden."""

import numpy as np
import pytest
from support.controllers import CONTROLLERS, under
from support.feedback import TANK
from support.scenarios import merged, rover
from support.tasks import CART, A, B

import drmpc

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
ROVER = merged(rover(), mpc={"initial_inputs": None, "tolerance": 0.1})


def drive(controller, state, steps=200):
    """Follows the plans, and returns the states."""
    states = [np.array(state, float)]
    while len(states) <= steps and not controller.arrived(states[-1]):
        states.append(controller.plan(states[-1]).states[1])
    return np.array(states)


def begun(scenario):
    controller = drmpc.Controller(scenario, progress=False)
    controller.begin_iteration()
    return controller


@pytest.mark.parametrize("name", [name for name in CONTROLLERS if "learning" not in name])
def test_a_controller_repeats_a_study_across_saves(name, tmp_path):
    scenario = CONTROLLERS[name]
    study = drmpc.run(scenario, progress=False).sel(case=0, sequence=0, kept=0)
    controller = drmpc.Controller(scenario)
    support = scenario.get("uncertainty", {}).get("support", [0])
    controller.add_samples(np.repeat(support, study["counts"][0]) if len(support) > 1 else [])
    controller.begin_iteration()
    first = study.sel(iteration=1)
    for step in range(first["steps"].item()):
        plan = controller.plan(first["states"][step].values)
        assert plan.input == pytest.approx(first["inputs"][step].values, abs=1e-7)
        controller.save(tmp_path / "saved.h5")
        controller = drmpc.Controller.load(tmp_path / "saved.h5")


@pytest.mark.parametrize("kind", ["mpc", "mppi"])
def test_the_target_changes_while_it_runs(kind, tmp_path):
    controller = begun(under(kind, CART, mpc={"tolerance": 0.05}))
    state = drive(controller, [3, 0], 3)[-1]
    controller.update({"system.target": [7, 0]})
    controller.save(tmp_path / "saved.h5")
    controller = drmpc.Controller.load(tmp_path / "saved.h5")
    assert drive(controller, state)[-1] == pytest.approx([7, 0], abs=0.05)
    assert controller.end_iteration().states[0].tolist() == [3, 0]


def test_an_updated_mpc_plans_as_a_new_one_does():
    scenario = under("mpc", ROVER)
    moved = {"obstacle.0.center": [3, -0.5], "cost.R": 2}
    old, new = drmpc.Controller(scenario), drmpc.Controller(scenario, moved)
    for controller in old, new:
        controller.add_samples([0, 0.3, 0.3])
        controller.begin_iteration()
    state = drive(old, [0, 0, 0, 0], 1)[-1]
    old.update(moved)
    assert old.plan(state).cost == pytest.approx(new.plan(state).cost, rel=1e-4)


def test_a_feedback_gain_changes():
    controller = begun(merged(TANK, controller={"inputs": {"valve": "gain"}}))
    assert controller.plan([0]).input == [0.9]
    controller.update({"parameters.gain": 0.4})
    assert controller.plan([0]).input == [0.4]


def test_the_learning_controller_checks_its_trajectories_again():
    controller, costs = drmpc.Controller(ROVER), []
    controller.add_samples([0] * 20)
    for _ in range(4):
        controller.begin_iteration()
        path = drive(controller, [0, 0, 0, 0])
        with pytest.raises(drmpc.InputError, match="between iterations"):
            controller.update({"cost.R": 1})
        costs.append(controller.end_iteration().cost)
    controller.update({"obstacle.0.radius": 0.99})
    controller.begin_iteration()
    drive(controller, [0, 0, 0, 0])
    assert controller.end_iteration().cost <= costs[-1] < costs[0]

    centre = path[len(path) // 3, :2]
    controller.update({"obstacle.0.center": centre.tolist(), "obstacle.0.shift": [0, 0.01]})
    controller.begin_iteration()
    assert np.linalg.norm(drive(controller, [0, 0, 0, 0])[:, :2] - centre, axis=1).min() > 1.19


@pytest.mark.parametrize(
    "overrides",
    [{"controller.type": "mppi"}, {"uncertainty.support": [-1, 0, 1, 2, 3]}, {"risk.bet": 0.1}],
)
def test_a_refused_update_changes_nothing(overrides):
    one, other = begun(under("mpc", ROVER)), begun(under("mpc", ROVER))
    with pytest.raises(drmpc.InputError):
        one.update(overrides)
    assert np.array_equal(drive(one, [0, 0, 0, 0]), drive(other, [0, 0, 0, 0]))


@pytest.mark.parametrize("kind", ["learning", "mpc", "mppi"])
def test_the_limit_on_change_follows_the_input_that_acted(kind):
    controller = begun(under(kind, CART, system={"input_change_max": 0.3, "input_start": 0}))
    assert controller.plan([3, 0]).input < 0
    state = A @ [3, 0] + B * 0.8
    assert 0.5 - 1e-9 <= controller.plan(state, applied=[0.8]).input <= 1
    assert controller.end_iteration(aborted=True).inputs[0] == [0.8]


def test_an_overridden_input_is_not_taken_for_a_disturbance():
    scenario = under({"type": "mpc", "offset_free": True}, CART)
    state = A @ [3, 0] + B * 0.5
    told, untold = begun(scenario), begun(scenario)
    for controller in told, untold:
        controller.plan([3, 0])
    expected = begun(under("mpc", CART)).plan(state).states
    assert told.plan(state, applied=[0.5]).states == pytest.approx(expected, abs=1e-3)
    assert untold.plan(state).states != pytest.approx(expected, abs=0.1)


def test_a_bad_applied_input_is_refused():
    controller = begun(under("mpc", CART))
    with pytest.raises(drmpc.InputError, match="applied"):
        controller.plan([3, 0], applied=[0])
    controller.plan([3, 0])
    for bad in [0, 0], [np.nan]:
        with pytest.raises(drmpc.InputError):
            controller.plan([3, 0], applied=bad)
