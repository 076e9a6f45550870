"""Studies whose plant differs from the model."""

import json

import numpy as np
import pytest
from scipy import stats
from support import scenarios
from support.plants import PLANTS, noisy_rover, overtaking, quadrotor, random_tube, within
from support.program import assert_same_bits, load
from support.reference import Model
from support.scenarios import merged
from support.tasks import CART, TASKS, UNICYCLE

_BESIDE = [{"shape": "ball", "center": [6, -0.3], "radius": 0.5}]  # The target has 0.05 to spare.


def paths(study, case=0):
    for at in np.ndindex(study["states"].shape[1:3]):
        steps = study["steps"][case][at]
        yield at, study["states"][case][at][: steps + 1], study["inputs"][case][at][:steps]


def noise_in(study, case=0):
    model = Model(study["scenario"][case])
    return [x[1:] - model.step(x[:-1], u) for _, x, u in paths(study, case)]


@pytest.mark.parametrize("scenario", [scenarios.rover(), UNICYCLE, TASKS["goal"], TASKS["changes"]])
def test_a_plant_of_no_width_takes_the_same_paths(drmpc, scenario):
    name = scenario["system"]["states"][0]
    plant = {"noise": {name: within(0)}, "sensor_noise": {name: 0}}
    real, perfect = drmpc.study(scenario | {"plant": plant}), drmpc.study(scenario)
    for at, x, _ in paths(real):
        assert np.array_equal(x, perfect["states"][0][at][: len(x)])
    for name in ("steps", "collision_probability", "plan_cost"):
        assert np.array_equal(real[name], perfect[name], equal_nan=True)
    assert not real["limit_excess"].any()
    assert not real["fallback_steps"].any()


@pytest.mark.parametrize("name", ["noise", "lost", "tube", "crossing"])
def test_the_figures_are_those_of_what_happened(drmpc, name):
    study = drmpc.study(PLANTS[name], "study.sequences=3", "study.iterations=3")
    model = Model(study["scenario"][0])
    for at, x, u in paths(study):
        low, high = model.limits("input")
        assert ((low <= u) & (u <= high)).all()
        low, high = model.limits("state")
        excess = max(np.maximum(low - x, x - high).max(), 0)
        probabilities = model.outcomes(x, False)[1][1:] @ model.probabilities
        assert study["limit_excess"][0][at] == pytest.approx(excess, abs=1e-6)
        assert study["cost"][0][at] == pytest.approx(model.stage_costs(x[:-1], u).sum())
        assert study["collision_probability"][0][at] == pytest.approx(
            1 - np.prod(1 - probabilities)
        )
        assert (
            np.isnan(study["plan_bound"][0][at][: len(u)]).sum() == study["fallback_steps"][0][at]
        )
    assert study["fallback_steps"].any() or name != "lost"


def test_only_runs_of_the_model_are_stored(drmpc):
    study = drmpc.study(PLANTS["lost"])
    model = Model(study["scenario"][0])
    for at in np.ndindex(study["steps"].shape):
        x = study["model_states"][at][np.isfinite(study["model_states"][at][:, 0])]
        assert x[1:] == pytest.approx(model.step(x[:-1], study["model_inputs"][at][: len(x) - 1]))
        assert np.array_equal(x[[0, -1]], [model.system["start"], model.target])


def test_the_noise_has_its_distribution_and_cases_share_its_draws(drmpc):
    bell = {"type": "normal", "sd": "size", "min": "-2 * size", "max": "3 * size"}
    scenario = merged(noisy_rover(), plant={"noise": {"v0": bell}}, study={"sequences": 30})
    scenario |= {"parameters": {"size": 1}, "sweep": {"parameters.size": [0.002, 0.01]}}
    study = drmpc.study(scenario)
    small, large = noise_in(study, 0), noise_in(study, 1)
    draws = np.concatenate(large)
    assert stats.kstest(draws[:, 2], stats.truncnorm(-2, 3, scale=0.01).cdf).pvalue > 1e-3
    assert np.abs(draws[:, [0, 1, 3]]).max() < 1e-8
    for one, other in zip(small, large, strict=True):
        assert 5 * one[:5, 2] == pytest.approx(other[:5, 2], abs=1e-7)


def test_a_parameter_is_drawn_once_for_a_sequence(drmpc):
    study = drmpc.study(PLANTS["mass"], "study.sequences=20")
    masses = np.reshape([0.5 * u[0, 0] / (x[1, 1] - x[0, 1]) for _, x, u in paths(study)], (20, -1))
    assert np.ptp(masses, axis=1).max() < 1e-6
    assert 0.9 <= masses.min() < 0.95 < 1.05 < masses.max() <= 1.1


@pytest.mark.parametrize("sequences", [50, pytest.param(10_000, marks=pytest.mark.long)])
def test_a_tube_keeps_every_guarantee(drmpc, sequences):
    settings = f"study.sequences={sequences}", "study.iterations=10", "risk.confidence=0.5"
    study, bare = drmpc.study(PLANTS["tube"], *settings), drmpc.study(PLANTS["noise"], *settings)
    assert bare["limit_excess"].any()
    for name in ("limit_excess", "fallback_steps", "status"):
        assert not study[name].any(), name
    assert study["robust_risk"].max() <= 1e-9
    assert study["true_risk"][study["law_in_set"] == 1].max() <= 1e-9
    assert study["cost"][..., -1].mean() < study["cost"][..., 0].mean() - 1


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.long) for seed in range(3, 60))]
)
def test_random_tubes_keep_the_limits_and_the_risk(drmpc, seed):
    study = drmpc.study(random_tube(seed))
    for name in ("limit_excess", "fallback_steps", "status"):
        assert not study[name].any(), name
    model = Model(study["scenario"][0])
    for at, x, _ in paths(study):
        record = {name: study[name][0][at] for name in ("counts", "radius")}
        assert model.highest_risk(model.constraint(x)[0], record) <= model.delta + 1e-7


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (merged(noisy_rover(0.3, tube=True, tolerance=5), obstacle=None), "system."),
        (noisy_rover(0.01, tube=True, tolerance=0.001), "mpc.tolerance"),
        (merged(noisy_rover(0.3, tube=True, tolerance=5), obstacle=_BESIDE), "system."),
        (merged(noisy_rover(0.1, tube=True, tolerance=5), obstacle=_BESIDE), "the risk limit"),
    ],
)
def test_check_says_how_much_noise_would_fit(drmpc, scenario, cause):
    error = drmpc("check", drmpc.file(scenario), status=2).stderr
    assert f"too large for {cause}" in error
    half = (
        scenario["plant"]["noise"]["v0"]["max"] * float(error.split("About ")[1].split()[0]) / 100
    )
    fitting = merged(scenario, plant=noisy_rover(half)["plant"])
    assert "With the tube" in drmpc("check", drmpc.file(fitting)).stdout


@pytest.mark.release_only
def test_a_tube_is_narrow_along_a_long_path_too(drmpc):
    """The robot is widened on all sides, and the road has 1.5 m to spare."""
    scenario = overtaking(noise={"vx": within(0.25), "vy": within(0.25)})
    study = drmpc.study(merged(scenario, system={"goal": "x >= 60"}, mpc={"tube": True}))
    for name in ("limit_excess", "fallback_steps", "swept_collision_probability"):
        assert not study[name].any(), name


@pytest.mark.release_only
def test_the_noisy_crossing_arrives_and_learns(drmpc):
    study = drmpc.study(PLANTS["crossing"], "study.sequences=60")
    assert (study["status"] == 0).mean() > 0.99
    assert study["cost"][..., -1].mean() < 0.96 * study["cost"][..., 0].mean()


@pytest.mark.release_only
@pytest.mark.parametrize("fraction", [0.95, 1.05])
def test_the_quadrotor_arrives_from_anywhere_and_learns(drmpc, fraction):
    study = drmpc.study(quadrotor(0.027 * fraction), "study.sequences=20", "study.iterations=3")
    assert not study["status"].any()
    assert study["cost"][..., -1].mean() < 0.8 * study["cost"][..., 0].mean()


@pytest.mark.release_only
@pytest.mark.parametrize("deadline", [26, None])
@pytest.mark.parametrize(
    "plant",
    [
        {"start": {"x": within(6)}},
        {"sensor_noise": {"x": within(0.1), "y": within(0.1)}},
        {"noise": {"x": within(0.1), "y": within(0.1)}},
    ],
)
def test_a_fallback_goes_round_an_obstacle_and_on(drmpc, plant, deadline):
    scenario = merged(overtaking(**plant), system={"deadline": deadline})
    study = drmpc.study(scenario, "study.sequences=15")
    assert study["fallback_steps"].any()
    assert not study["swept_collision_probability"].any()
    assert study["steps"].max() <= 26


@pytest.mark.parametrize("measure", ["distance", "signed-distance"])
@pytest.mark.parametrize("swerve", [0.3, 3])
@pytest.mark.release_only
def test_a_fallback_brakes_where_it_cannot_swerve_and_then_goes_on(drmpc, measure, swerve):
    """The parked car begins at 26.6 for this one's centre, and every start can stop short of it."""
    for x, speed in ((within(3, 9), within(1, 10)), (within(2, 21), within(2.5, 2.5))):
        limits = {"input_min": [-5, -swerve], "input_max": [2, swerve], "input_change_max": None}
        scenario = merged(
            overtaking(start={"x": x, "vx": speed}),
            system=limits | {"deadline": None},
            risk={"measure": measure},
        )
        study = drmpc.study(scenario, "study.sequences=4")
        assert study["fallback_steps"].all()
        assert not study["swept_collision_probability"].any()
        assert not study["status"].any()


@pytest.mark.release_only
def test_a_late_plant_does_not_race_a_moving_obstacle(drmpc):
    """It starts metres behind its timetable, and can stop anywhere short of the walker's line."""
    scenario = merged(
        scenarios.example("crossing"),
        system={"state_min": [-9, -1.5, -1, -1]},
        risk={"ambiguity": "robust", "radius": None},
        mpc={"horizon": 3},
        plant={"start": {"x": within(2, -4), "y": within(1)}},
    )
    scenario["obstacle"][0]["center"] = [4, -3.6]
    study = drmpc.study(scenario, "study.sequences=20", "study.iterations=2")
    assert study["fallback_steps"].any()
    assert not study["swept_collision_probability"].any()
    assert study["limit_excess"].max() < 0.3
    assert not study["status"].any()


@pytest.mark.release_only
def test_a_plant_at_rest_waits_for_a_moving_obstacle(drmpc):
    """Each start is clear of the obstacle's path for good."""
    scenario = {
        "system": {
            "states": ["x", "y", "heading", "v"],
            "inputs": ["a", "steer"],
            "rate": {
                "x": "v * cos(heading)",
                "y": "v * sin(heading)",
                "heading": "v * tan(steer)",
                "v": "a",
            },
            "dt": 0.3,
            "start": [0, 0, 0, 1],
            "goal": "hypot(x - 9, y) <= 0.6",
            "state_min": {"v": 0},
            "state_max": {"v": 2},
            "input_min": [-1.5, -0.6],
            "input_max": [1, 0.6],
            "input_change_max": [1, 0.3],
        },
        "cost": {"time": 1, "R": 0.1},
        "uncertainty": {"support": [-0.3, 0, 0.3], "probabilities": [0.2, 0.6, 0.2]},
        "robot": [{"position": ["x", "y"], "radius": 0.3}],
        "obstacle": [
            {"shape": "ball", "center": [5, -2.5], "radius": 0.6}
            | {"velocity": [0, 0.25], "shift": [1, 0]}
        ],
        "risk": {"beta": 0.3, "ambiguity": "robust", "clearance": 0.05},
        "plant": {"start": {"x": 3, "y": within(0.2, -2), "heading": 1.5, "v": 0}},
        "mpc": {"horizon": 5},
    }
    study = drmpc.study(scenario, "study.sequences=6", "study.iterations=1")
    assert study["fallback_steps"].all()
    assert not study["collision_probability"].any()
    assert not study["status"].any()


@pytest.mark.parametrize("change", [None, 0.25])
@pytest.mark.parametrize("goal", [[], ["-0.5 <= v <= 0.5"]])
def test_a_plant_comes_back_to_a_goal_that_it_has_passed(drmpc, goal, change):
    scenario = {
        "system": {
            "states": ["x", "v"],
            "inputs": ["a"],
            "A": [[1, 0.25], [0, 1]],
            "B": [[0], [0.25]],
            "start": [0, 0],
            "goal": ["5 <= x <= 5.3", *goal],
            "state_min": [-10, -2],
            "state_max": [10, 2],
            "input_min": -1,
            "input_max": 1,
        },
        "cost": {"time": 1, "R": 0.05},
        "plant": {"start": {"x": within(1, 6.5), "v": within(1)}},
        "mpc": {"horizon": 3},
    }
    scenario = merged(scenario, system={"input_change_max": change})
    study = drmpc.study(scenario, "study.sequences=10", "study.iterations=1")
    assert study["fallback_steps"].any()
    assert not study["status"].any()
    assert study["limit_excess"].max() < 0.1


@pytest.mark.release_only
def test_a_boat_that_comes_to_a_stand_goes_on(drmpc):
    study = drmpc.study(PLANTS["boat"], "study.sequences=4", "study.iterations=1")
    assert study["fallback_steps"].min() > 16
    assert not study["status"].any()


def test_a_duration_that_ends_outside_the_goal_has_not_arrived(drmpc):
    scenario = merged(
        TASKS["tariff"], system={"goal": "charge >= 1"}, plant={"noise": {"charge": within(0.05)}}
    )
    study = drmpc.study(scenario, "study.sequences=8")
    has_missed = study["states"][..., 24, 0] < 1
    assert 0 < has_missed.mean() < 1
    assert np.array_equal(study["status"], 3 * has_missed)


@pytest.mark.release_only
def test_a_pendulum_that_falls_swings_up_again(drmpc):
    speed = "speed + 0.05 * (15 * sin(angle) + 3 * torque)"
    scenario = {
        "system": {
            "states": ["angle", "speed"],
            "inputs": ["torque"],
            "next": {"angle": f"angle + 0.05 * ({speed})", "speed": speed},
            "angles": ["angle"],
            "start": [np.pi, 0],
            "target": 0,
            "input_min": -2,
            "input_max": 2,
        },
        "cost": {"Q": [1, 0.1], "R": 0.001},
        "plant": {"start": {"angle": within(np.pi), "speed": within(1)}},
        "mpc": {"horizon": 15, "tolerance": 0.1, "max_steps": 200},
    }
    assert not drmpc.study(scenario, "study.sequences=40", "study.iterations=2")["status"].any()


def test_a_plant_that_never_arrives_or_runs_away_is_counted(drmpc):
    blown = merged(CART, plant={"noise": {"v": within(0.01, 0.6)}})
    path = drmpc.run(blown, "study.sequences=3", "mpc.max_steps=30")
    assert (load(path)["status"] == 3).all()
    summary = json.loads(drmpc("summary", path, "--format=json").stdout)
    assert summary["cases"][0]["not_arrived"] == 1
    assert "did not arrive" in str(summary["warnings"])
    assert "guarantees no longer hold" in str(summary["warnings"])
    assert "not arrived" in drmpc("replay", path, "--sequence=1", "-o", "again.h5").stdout
    assert "may never arrive" not in str(summary["warnings"])
    assert "may never arrive" in drmpc("check", drmpc.file(blown), "--set=mpc.max_steps=2").stdout
    study = drmpc.study(merged(noisy_rover(), plant={"noise": {"p0": 1e200}}))
    assert (study["limit_excess"] == np.inf).all()
    assert (study["collision_probability"] == 1).all()


def test_a_deceived_controller_has_not_arrived(drmpc):
    study = drmpc.study(merged(CART, plant={"sensor_noise": {"p": -3}}))
    assert (study["status"] == 3).all()
    study = drmpc.study(merged(TASKS["goal"], plant={"sensor_noise": {"p": -1}}))
    assert study["goal_miss"][0, 0] == pytest.approx([x[-1, 0] for _, x, _ in paths(study)])


@pytest.mark.parametrize("name", ["goal", "mass"])
def test_steps_past_a_deadline_are_counted(drmpc, name):
    scenario = merged(PLANTS[name], system={"deadline": 12}, plant={"start": {"p": 40}})
    study = drmpc.study(scenario)
    assert (study["steps"] > 12).all()
    assert (study["limit_excess"] >= study["steps"] - 12).all()
    assert np.isnan(study["plan_bound"][..., 12:]).all()
    assert not study["status"].any()


@pytest.mark.parametrize("name", PLANTS)
def test_a_study_is_extended_and_replayed(drmpc, name):
    sizes = "study.iterations=3", "study.keep=2"
    path = drmpc.run(PLANTS[name], *sizes, "study.sequences=2")
    settings = [f"--set={one}" for one in (*sizes, "study.sequences=4")]
    drmpc("run", drmpc.file(PLANTS[name]), "-o", path, "--resume", *settings)
    assert_same_bits(load(path), drmpc.study(PLANTS[name], *sizes, "study.sequences=4"))
    drmpc("replay", path, "--sequence=1", "-o", "again.h5")


@pytest.mark.release_only
@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(2, 6))]
)
def test_rare_finds_a_start_that_is_far_out(drmpc, seed):
    """The limit is 4.5 deviations from the start, and the cart drives away from it."""
    start = {"p": {"type": "normal", "mean": 3, "sd": 0.1, "min": 2, "max": 4}}
    scenario = merged(
        CART,
        system={"state_max": {"p": 3.45}},
        plant={"start": start},
        mpc={"refine": False},
        study={"iterations": 1, "seed": seed},
    )
    assert "a violated limit" in drmpc("rare", drmpc.file(scenario), "--event=limit-broken").stdout
    result = drmpc("rare", drmpc.file(scenario), "--event=limit-broken", "--format=json")
    assert json.loads(result.stdout)[0]["probability"] == pytest.approx(
        stats.norm.sf(4.5), rel=0.15
    )


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (merged(CART, plant={"noise": {"q": 0}}), "plant.noise.q"),
        (merged(CART, plant={"noise": {"p": {"type": "normal", "sd": 1}}}), "min"),
        (merged(CART, plant={"parameters": {"m": 1}}), "the scenario has none"),
        (merged(CART, parameters={"m": 1}, plant={"parameters": {"m": 2}}), "do not read it"),
        (merged(CART, plant={"formulas": 1}), "plant.formulas"),
        (merged(CART, mpc={"tube": True}), "no noise"),
        (merged(PLANTS["sensor"], mpc={"tube": True}), "linear"),
    ],
)
def test_bad_input(drmpc, scenario, message):
    assert message in drmpc("check", drmpc.file(scenario), status=2).stderr
