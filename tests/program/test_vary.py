"""[vary] and the sensitivity table, against single studies, closed forms and scipy."""

import json
import tomllib

import numpy as np
import pytest
from scipy import stats
from support.coins import coin
from support.fleets import PAIR
from support.gpus import STAND_IN, emulator
from support.program import DATA, FAULTS, assert_same_bits, load
from support.scenarios import merged, rover, speed_limit
from support.stopping import mpirun
from support.worlds import BLOCKED, aisle, uniform


def table(drmpc, path, name):
    return json.loads(drmpc("summary", path, "--table", name, "--format=json").stdout)[name]


def test_ishigamis_function(drmpc):
    path = drmpc.run(FAULTS.parent / "ishigami.toml")
    study = load(path)
    a, b, c = (study[f"parameter_{name}"][0] for name in "abc")
    value = study["metric_value"][0, :, 0]
    assert value == pytest.approx(np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a), abs=1e-9)
    assert stats.kstest(a, stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 0.001
    rows = {
        row["parameter"]: row
        for row in table(drmpc, path, "sensitivity")
        if row["output"] == "value"
    }
    assert list(rows) == ["b", "a", "c"]
    for name, values, index in (("a", a, 0.3139), ("b", b, 0.4424), ("c", c, 0)):
        assert rows[name]["first_order"] == pytest.approx(index, abs=0.02)
        assert rows[name]["rank_correlation"] == pytest.approx(stats.spearmanr(values, value)[0])


def test_the_intervals_of_the_indices_cover_the_truth(drmpc):
    """The output is a choice of 0 or 1, plus a uniform number, and ignores a third parameter."""
    scenario = coin(
        {"holds": "value <= 1", "probability": 0.9},
        sequences=300,
        parameters={"shift": 0, "idle": 0},
        vary={"shift": {"choice": [0, 1]}, "idle": uniform(0, 1)},
    )
    scenario["metric"]["other"] = {"last": "idle"}
    rows = [
        row
        for seed in range(20)
        for row in table(drmpc, drmpc.run(scenario, f"study.seed={seed}"), "sensitivity")
    ]
    for pair, truth in ((("value", "shift"), 0.75), (("value", "idle"), 0), (("r0", "shift"), 1)):
        own = [row for row in rows if (row["output"], row["parameter"]) == pair]
        assert sum(row["first_order_low"] <= truth <= row["first_order_high"] for row in own) >= 17
    assert all(row["first_order"] is None for row in rows if row["output"] == "cost")


@pytest.mark.parametrize("controller", ["learning", "mpc", "mppi"])
def test_each_sequence_runs_the_task_that_it_drew(drmpc, controller):
    study = drmpc.study(aisle(controller={"type": controller}, study={"sequences": 4}))
    for number, states in enumerate(study["states"][0]):
        place, side = study["parameter_place"][0, number], study["parameter_side"][0, number]
        path = states[-1][~np.isnan(states[-1, :, 0])]
        assert path[0] == pytest.approx([0, side / 3])
        assert path[-1] == pytest.approx([2 * place, 0], abs=0.011)
        assert np.hypot(*(path - [place, side]).T).min() > 0.59


def test_a_draw_gives_the_bits_of_the_same_fixed_scenario(drmpc):
    scenario = aisle(controller={"type": "mpc"}, study={"sequences": 3})
    study = drmpc.study(scenario)
    del scenario["vary"]
    values = [
        f"parameters.{name}={study[f'parameter_{name}'][0, 2].item()!r}"
        for name in ("place", "side")
    ]
    fixed = drmpc.study(scenario, *values)
    for name in ("cost", "collision_probability", "true_risk"):
        assert fixed[name][0, 2].tobytes() == study[name][0, 2].tobytes()


def test_threads_shards_resuming_and_replay_change_nothing(drmpc):
    whole = drmpc.run(aisle(), flags=["--threads=1"])
    shards = [drmpc.run(aisle(), flags=[f"--shard={k}/2", "--threads=3"]) for k in (1, 0)]
    drmpc("merge", *shards, "-o", "merged.h5")
    short = drmpc.run(aisle(), "study.sequences=5")
    drmpc("run", drmpc.file(aisle()), "-o", short, "--resume")
    stored = tomllib.loads(load(whole)["scenario"][0])
    for path in (drmpc.folder / "merged.h5", short, drmpc.run(stored)):
        assert_same_bits(load(path), load(whole))
    said = drmpc("replay", whole, "--sequence=9", "-o", "one.h5").stdout
    assert "bit for bit" in said
    assert f"place = {load(whole)['parameter_place'][0, 9]:.6g}" in said


@pytest.mark.release_only
def test_ranks_and_the_gpu_run_the_same_draws(drmpc, emulated):
    small = merged(BLOCKED, study={"sequences": 4, "iterations": 1})
    whole = drmpc.study(small)
    assert_same_bits(drmpc.study(small, prefix=mpirun(2)), whole)
    on_gpu = emulated.study(small, flags=["--backend=cuda"])
    assert on_gpu["cost"] == pytest.approx(whole["cost"], rel=1e-6)
    assert len(set(whole["status"].ravel())) == 2


@pytest.mark.release_only
def test_bench_does_not_try_to_fill_a_gpu_with_draws(emulated):
    scene = emulated.file(merged(BLOCKED, study={"iterations": 1}))
    arguments = "bench", scene, "--seconds=0.001", "--threads=1", "--format=json"
    _, gpu = json.loads(emulated(*arguments, env=emulator(**STAND_IN)).stdout)["results"]
    assert gpu["sequences"] < STAND_IN["MULTIPROCESSORS"]


def test_a_draw_that_cannot_be_set_up_is_counted_and_fails_everything(drmpc):
    asked = [
        {"name": "holds", "holds": "steps <= 1000", "probability": 0.99},
        {"name": "probability", "mean": "collision_probability <= 0.01"},
        {"name": "cost", "mean": "cost <= 1e9"},
    ]
    path = drmpc.run(BLOCKED | {"requirement": asked, "metric": {"far": {"max": "x"}}})
    study = load(path)
    blocked = study["parameter_place"][0] == 0.2
    assert 0 < blocked.sum() < 12
    assert np.array_equal(study["status"][0] == 4, np.tile(blocked[:, None], 2))
    (row,) = table(drmpc, path, "cases")
    assert (row["sequences"], row["not_set_up"]) == (12, blocked.sum())
    assert row["collision_probability"] >= blocked.mean() <= 1 - row["reliability"] + 1e-12
    assert row["last_cost"] == pytest.approx(study["cost"][0, ~blocked, -1].mean())
    said = drmpc("verify", path, "--format=json", status=3)
    assert f"could not be set up in {blocked.sum()} of 12" in said.stderr
    verdicts = json.loads(said.stdout)
    assert [one["verdict"] for one in verdicts] == ["fail"] * 3
    assert verdicts[0]["estimate"] == pytest.approx(1 - blocked.mean())
    assert (
        "start is unsafe"
        in drmpc("replay", path, f"--sequence={blocked.argmax()}", "-o", "a.h5").stdout
    )


def test_the_plants_parameters_are_recorded_and_may_follow_a_varied_one(drmpc):
    scenario = coin(
        {"holds": "value <= real + 1", "probability": 0.9},
        sequences=40,
        parameters={"shift": 0, "real": 0},
        vary={"shift": {"choice": [10, 20]}},
    )
    scenario["system"]["next"] = {"x": "real + 0 * u"}
    scenario["plant"]["parameters"] = {"real": uniform("shift", "shift + 1")}
    scenario["metric"]["seen"] = {"last": "real"}
    path = drmpc.run(scenario)
    study = load(path)
    assert np.array_equal(study["parameter_real"], study["metric_seen"][..., 0])
    assert np.array_equal(np.floor(study["parameter_real"]), study["parameter_shift"])
    drmpc("verify", path)


def test_cases_and_studies_share_a_parameters_draws(drmpc):
    scenario = coin(vary={"shift": uniform(0, 1)})
    alone = drmpc.study(scenario)["parameter_shift"]
    other = merged(
        scenario, parameters={"a": 1}, vary={"a": uniform(0, 1)}, metric={"m": {"last": "a"}}
    )
    both = drmpc.study(other, "sweep.vary.shift.max=[1, 2]")["parameter_shift"]
    assert both == pytest.approx(alone * [[1], [2]])


def test_fleets_logs_and_calibration(drmpc):
    fleet = merged(
        PAIR,
        parameters={"y": 1},
        vary={"y": uniform(1, 2)},
        study={"sequences": 2, "iterations": 1},
    )
    fleet["agent"] = [fleet["agent"][0], fleet["agent"][1] | {"target": [0, "y", 0, 0]}]
    study = drmpc.study(fleet)
    for states, y in zip(study["states"][0, :, 0], study["parameter_y"][0], strict=True):
        assert states[~np.isnan(states[:, 0])][-1, 5] == pytest.approx(y, abs=0.011)

    logged = aisle(study={"sequences": 2}) | {
        "uncertainty": {"samples": np.linspace(-0.1, 0.1, 50).tolist(), "bins": 3}
    }
    drmpc("replay", drmpc.run(logged), "--sequence=1", "-o", "a.h5")

    scenario = merged(
        speed_limit(),
        parameters={"far": 4},
        vary={"far": uniform(3, 5)},
        system={"target": ["far", 0]},
        uncertainty={"initial_samples": 2},
        study={"sequences": 60},
    )
    said = drmpc("calibrate", drmpc.file(scenario), "--reliability=0.9", "--format=csv").stdout
    assert (
        float(dict(zip(*(line.split(",") for line in said.splitlines()), strict=True))["radius"])
        > 0
    )


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"vary": {"plaec": uniform(0, 1)}},
            'vary.plaec is not in [parameters]; did you mean "place"',
        ),
        ({"vary": {"place": [1, 2]}}, "choice = [...]"),
        ({"vary": {"place": {"choice": []}}}, "vary.place.choice"),
        (
            {"vary": {"place": {"choice": [1, 2], "probabilities": [0.5, 0.6]}}},
            "vary.place.probabilities",
        ),
        ({"vary": {"place": {"type": "normal", "sd": 1}}}, "vary.place.min"),
        ({"vary": {"place": uniform("side", 4)}}, "same for all sequences"),
        ({"risk": {"delta": "far / 100"}}, "risk.delta depends on place"),
        ({"parameters": {"idle": 1}, "vary": {"idle": uniform(0, 1)}}, "would change nothing"),
        ({"plant": {"parameters": {"place": uniform(2, 4)}}}, "plant.parameters too"),
        ({"units": {"plaec": "m"}}, "units.plaec"),
    ],
)
def test_bad_input(drmpc, tables, message):
    assert message in drmpc("check", drmpc.file(aisle(**tables)), status=2).stderr


def test_a_study_without_draws_has_no_sensitivity(drmpc):
    path = drmpc.run(rover(), "study.iterations=1")
    assert "[vary]" in drmpc("summary", path, "--table=sensitivity", status=2).stderr


@pytest.mark.long
def test_the_warehouse_meets_its_requirements(drmpc):
    drmpc("verify", DATA / "warehouse.toml")


def test_a_value_that_a_draw_replaces_is_not_set_in_silence(drmpc):
    file = FAULTS.parent / "ishigami.toml"
    assert "vary.a draws the value" in drmpc("check", file, "--set=parameters.a=1").stdout
    assert (
        "[vary] draws it"
        in drmpc("check", file, "--set=sweep.parameters.a=[0, 1]", status=2).stderr
    )
    lopsided = "--set=vary.a={type='normal', sd=1, min=0.4, max=1.6}"
    assert "outside its range" in drmpc("check", file, lopsided).stdout
