"""Fleets whose agents differ from their models."""

import numpy as np
import pytest
from support.feedback import NOISY_PAIR
from support.fleets import PAIR, least_gap, models_of, random_fleet
from support.plants import within
from support.scenarios import merged

NOISE = {"noise": {"v0": within(0.002), "v1": within(0.002)}}


def paths_of(study, name, row):
    """Each agent's rows, without the padding."""
    values = study[name][row]
    return np.split(values[~np.isnan(values[:, 0])], len(study["agent"]), axis=1)


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(s, marks=pytest.mark.long) for s in range(2, 12))]
)
def test_in_tubes_agents_keep_their_separation_and_limits(drmpc, seed):
    scenario = merged(
        random_fleet(seed),
        plant=NOISE | {"sensor_noise": {"p0": within(0.002)}},
        risk={"between_steps": True, "separation": 0.05},
        mpc={"tube": True, "tolerance": 0.1},
        study={"sequences": 4, "iterations": 3, "on_collision": "continue"},
    )
    study = drmpc.study(scenario)
    models = models_of(study["scenario"][0])
    for name in "limit_excess", "fallback_steps", "robot_contact", "status":
        assert not study[name].any(), name
    assert (study["robust_risk"] <= study["delta"][0] + 1e-9).all()
    for row in np.ndindex(study["steps"].shape):
        paths = paths_of(study, "states", row)
        assert least_gap(models, paths, swept=True) >= 0.05
        for model, x in zip(models, paths, strict=True):
            assert np.linalg.norm(x[-1] - model.system["target"]) <= 0.1


def test_each_agent_has_noise_of_its_own(drmpc):
    study = drmpc.study(NOISY_PAIR)
    models = models_of(study["scenario"][0])
    x, u = (paths_of(study, name, (0, 0, 0)) for name in ("states", "inputs"))
    noise = [
        np.array([x[a][t + 1] - models[a].step(x[a][t], u[a][t]) for t in range(len(u[a]))])
        for a in (0, 1)
    ]
    assert np.allclose(noise[0][:, :2], 0)
    assert 0.002 < abs(np.array(noise)).max() <= 0.003
    assert (noise[0][:, 2:] != noise[1][:, 2:]).all()
    assert (study["fallback_steps"] > 0).all()
    assert not study["status"].any()
    assert study["cost"] == pytest.approx(study["cost_by_term"].sum(-1))


def test_a_plant_with_no_noise_follows_the_nominal_fleet(drmpc):
    perfect = drmpc.study(PAIR)
    study = drmpc.study(merged(PAIR, plant={"noise": {"v0": 0}}))
    assert np.array_equal(study["model_states"], perfect["states"], equal_nan=True)
    for name in "steps", "agent_steps", "collision_probability", "agent_counts":
        assert np.array_equal(study[name], perfect[name]), name
    assert not study["fallback_steps"].any()


def test_an_agents_own_dynamics_follow_its_own_draw(drmpc):
    def pushed_by(gain):
        return [[0, 0], [0, 0], [gain, 0], [0, gain]]

    scenario = merged(
        PAIR,
        parameters={"m": 1},
        system={"B": pushed_by("1 / m")},
        agent=[PAIR["agent"][0], PAIR["agent"][1] | {"B": pushed_by("2 / m")}],
        plant={"parameters": {"m": 1.25}},
        study={"sequences": 1, "iterations": 1},
    )
    study = drmpc.study(scenario)
    x, u = (paths_of(study, name, (0, 0, 0)) for name in ("states", "inputs"))
    for a, gain in enumerate([0.8, 1.6]):
        assert np.diff(x[a][:, 2:], axis=0) == pytest.approx(gain * u[a], abs=1e-8)


def test_a_common_start_is_pointed_out(drmpc):
    scenario = merged(PAIR, plant={"start": {"p0": within(0.1)}})
    assert "all the agents start near one place" in drmpc("check", drmpc.file(scenario)).stdout


@pytest.mark.long
def test_a_rare_event_of_the_agents_plants(drmpc):
    scenario = merged(NOISY_PAIR, study={"iterations": 1, "sequences": 4000, "keep": 0})
    scenario["metric"] = {"fastest": {"max": "v0"}}
    fastest = np.sort(drmpc.study(scenario)["metric_fastest"].ravel())
    flags = f"--event=fastest >= {fastest[-30]}", "--relative-error=0.3", "--format=csv"
    said = drmpc("rare", drmpc.file(scenario), *flags).stdout
    assert float(said.splitlines()[1].split(",")[1]) == pytest.approx(30 / 4000, rel=0.6)
