"""The Controller around plants that share no code with the engine."""

import itertools
import runpy
import subprocess
import sys

import numpy as np
import pytest
from support.plants import PLANTS, noisy_rover, overtaking, within
from support.program import DATA
from support.reference import Model
from support.scenarios import example, merged
from support.tasks import TASKS

import drmpc

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def drive(controller, model, random, noise, between=lambda controller: controller, seconds=None):
    """The states, the inputs, and whether each step's w collided."""
    controller.begin_iteration()
    x, u, seen = [np.array(model.system["start"], float)], [], []
    while not controller.arrived(x[-1]) and len(u) < 100:
        u.append(controller.plan(x[-1], seconds).input)
        x.append(model.step(x[-1][None], u[-1][None])[0] + noise(x[-1]))
        seen.append(random.choice(len(model.probabilities), p=model.probabilities))
        controller.observe(model.support[seen[-1]])
        controller = between(controller)
    assert controller.end_iteration().states[: len(x)] == pytest.approx(np.array(x))
    return np.array(x), np.array(u), model.outcomes(np.array(x), False)[1][1:][range(len(u)), seen]


def breaks_a_limit(model, x, u):
    return any(
        (values < model.limits(kind)[0] - 1e-9).any()
        or (values > model.limits(kind)[1] + 1e-9).any()
        for kind, values in (("state", x), ("input", u))
    )


def test_a_numpy_plant_gives_the_rates_of_a_study():
    scenario = merged(
        noisy_rover(0.04, tolerance=0.3),
        system={"state_max": [7, 3.5, 1.45, 1], "state_min": [-1, -3, -1.45, -1.45]},
        study={"sequences": 2000, "iterations": 2},
    )
    row = drmpc.summary(drmpc.run(scenario, progress=False)).iloc[0]
    model, random, rates = Model(scenario), np.random.default_rng(0), []
    for sequence in range(250):
        controller = drmpc.Controller(scenario, sequence=sequence)
        controller.add_samples(random.choice(model.support, 3, p=model.probabilities))
        runs = [
            drive(
                controller, model, random, lambda _: random.uniform(-0.04, 0.04, 4) * [0, 0, 1, 1]
            )
            for _ in range(2)
        ]
        rates.append(np.mean([(hit.any(), breaks_a_limit(model, x, u)) for x, u, hit in runs], 0))
    for name, own in zip(("collision_rate", "limit_broken"), np.transpose(rates), strict=True):
        half = 1.96 * own.std() / len(own) ** 0.5
        assert 0 < own.mean() < 1
        assert row[f"{name}_low"] - half <= own.mean() <= row[f"{name}_high"] + half, name


def test_no_noise_from_the_corners_of_its_box_leaves_a_tube():
    scenario = merged(PLANTS["tube"], risk={"ambiguity": "robust"})
    model, random = Model(scenario), np.random.default_rng(0)
    corners = [np.array([0, 0, *signs]) for signs in itertools.product((-0.01, 0.01), repeat=2)]
    noises = [lambda _, corner=corner: corner for corner in corners] + [
        lambda _: random.choice(corners),
        lambda x: np.r_[0, 0, np.copysign(0.01, x[2:])],
        lambda x: np.r_[0, 0, np.copysign(0.01, [3, 0.3] - x[:2])],
    ]
    for noise in noises:
        controller = drmpc.Controller(scenario)
        for _ in range(8):
            x, u, _ = drive(controller, model, random, noise)
            assert len(u) < 100
            assert not breaks_a_limit(model, x, u)
            assert model.constraint(x)[0].max() <= 1e-9


def test_in_a_tube_the_real_state_has_arrived_when_the_controller_says_so():
    scenario = merged(
        noisy_rover(0.001, tube=True, tolerance=0.5),
        cost={"R": 100},
        plant={"sensor_noise": {"p0": within(0.03)}},
    )
    model, controller = Model(scenario), drmpc.Controller(scenario)
    for bias in np.repeat(np.linspace(-0.03, 0.03, 7), 3):
        controller.begin_iteration()
        x, error = np.array(model.system["start"], float), [bias, 0, 0, 0]
        while not controller.arrived(x + error):
            x = model.step(x[None], controller.plan(x + error).input[None])[0]
        controller.end_iteration()
        assert np.linalg.norm(x + error - model.target) <= 0.5 - 0.03


def test_a_plan_goes_on_from_the_turn_that_was_given():
    controller = drmpc.Controller(example("bug_trap"), progress=False)
    controller.begin_iteration()
    x = np.add(example("bug_trap")["system"]["start"], [0, 0, 4 * np.pi])
    states = controller.plan(x).states
    assert states[0] == pytest.approx(x)
    assert np.abs(np.diff(states[:, 2])).max() < 1


@pytest.mark.parametrize("name", ["rover", "unicycle", "battery", *TASKS])
def test_any_state_gets_an_input_within_the_limits(name):
    scenario = noisy_rover() if name == "rover" else TASKS.get(name) or example(name)
    system, random = scenario["system"], np.random.default_rng(1)
    controller, statuses = drmpc.Controller(scenario), set()
    for size in (0.01, 1, 100, 1e12, 1e300):
        controller.begin_iteration()
        for seconds in (None, None, 60, 0):
            x = system["start"] + size * random.normal(size=len(system["states"]))
            if controller.arrived(x):
                break
            plan = controller.plan(x, seconds)
            statuses.add(plan.status)
            assert np.all((system["input_min"] <= plan.input) & (plan.input <= system["input_max"]))
        controller.end_iteration(aborted=size > 1)
    assert "fallback" in statuses


def test_a_plan_that_is_called_verified_is_safe():
    scenario = merged(noisy_rover(), risk={"ambiguity": "robust"})
    model, random, verified = Model(scenario), np.random.default_rng(2), 0
    controller = drmpc.Controller(scenario)
    for _ in range(60):
        controller.begin_iteration()
        plan = controller.plan(random.uniform([-1, -2, -1, -1], [6, 3, 1, 1]))
        controller.end_iteration()
        if plan.status != "fallback":
            verified += 1
            assert plan.states[1:] == pytest.approx(model.step(plan.states[:-1], plan.inputs))
            assert not breaks_a_limit(model, plan.states[1:], plan.inputs)
            assert model.constraint(plan.states)[0][1:].max() <= 1e-9
    assert 5 < verified < 60


@pytest.mark.parametrize("name", ["noise", "tube"])
def test_save_and_load_change_nothing(name, tmp_path):
    def run(through_a_file):
        random, current = np.random.default_rng(3), [drmpc.Controller(PLANTS[name])]

        def between(controller):
            if through_a_file:
                controller.save(tmp_path / "saved.h5")
                current[0] = drmpc.Controller.load(tmp_path / "saved.h5")
            return current[0]

        def noise(_):
            return random.uniform(-0.01, 0.01, 4) * [0, 0, 1, 1]

        return [drive(current[0], Model(PLANTS[name]), random, noise, between)[0] for _ in range(2)]

    assert np.array_equal(np.vstack(run(True)), np.vstack(run(False)))


def test_save_and_load_keep_count_of_a_stand(tmp_path):
    def run(through_a_file):
        controller, x = drmpc.Controller(PLANTS["boat"]), [[7.4, 1.5, 2.2, 0, 0]]
        controller.begin_iteration()
        while not controller.arrived(x[-1]) and len(x) < 100:
            x.append(controller.plan(x[-1]).states[1].copy())
            if through_a_file:
                controller.save(tmp_path / "saved.h5")
                controller = drmpc.Controller.load(tmp_path / "saved.h5")
        return x

    path = run(True)
    assert 25 < len(path) < 100
    assert np.array_equal(path, run(False))


def test_with_no_time_it_keeps_its_plan_and_with_enough_it_does_not():
    model, paths = Model(noisy_rover()), {}
    for seconds in (0, 60, None):
        controller = drmpc.Controller(noisy_rover())
        x, u, _ = drive(controller, model, np.random.default_rng(0), lambda _: 0, seconds=seconds)
        paths[seconds] = model.stage_costs(x[:-1], u).sum()
        assert not breaks_a_limit(model, x, u)
    assert paths[0] > paths[60] == paths[None]


def test_enough_time_changes_no_fallback():
    scenario, paths = merged(overtaking(), plant=None), []
    for seconds in (60, None):
        controller, x = drmpc.Controller(scenario), [np.array([9.0, 0, 10, 0])]
        controller.begin_iteration()
        for _ in range(6):
            plan = controller.plan(x[-1], seconds)
            assert plan.status == "fallback"
            x.append(plan.states[1])
        paths.append(x)
    assert np.array_equal(*paths)


def test_the_report_shows_where_safety_is_lost(tmp_path):
    scenario = merged(noisy_rover(), plant={"noise": {"v0": within(1) | {"min": 0, "max": "size"}}})
    scenario |= {"parameters": {"size": 0}, "sweep": {"parameters.size": [0, 0.05, 0.1]}}
    study = drmpc.run(scenario, progress=False)
    excess = drmpc.summary(study)["largest_limit_excess"]
    assert 0 == excess[0] < excess[1] < excess[2]
    drmpc.report.write(study, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    for words in ("Broken limits against parameters.size", "plant broke a limit", "no longer hold"):
        assert words in page
    assert f"by up to {excess[2]:.3g}" in page
    assert f"{excess[1]:.3g}" in page


def test_it_learns_in_mujoco():
    runs = runpy.run_path(str(DATA.parent / "examples" / "reacher.py"))["learn"]()
    assert runs[9][0] < 0.8 * runs[0][0]
    for _, tips in runs:
        assert len(tips) < 100
        assert np.linalg.norm(np.subtract(tips, (0.04, 0.21)), axis=1).min() > 0.025


@pytest.mark.long
def test_the_benchmark_times_both_languages(command):
    program = command.path.parent / "drmpc_latency"
    script = DATA.parent / "bench" / "latency.py"
    rows = subprocess.check_output([sys.executable, script, program, "1"], text=True).splitlines()
    assert sum("C++" in row for row in rows) == sum("Python" in row for row in rows) > 5
