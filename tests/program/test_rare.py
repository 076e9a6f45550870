"""`drmpc rare`, against probabilities that have closed forms."""

import json
import re

import numpy as np
import pytest
from scipy import stats
from support.coins import named
from support.program import FAULTS, GATE, load
from support.rare_problems import PROBLEMS, Q, formula
from support.scenarios import example, merged, speed_limit
from support.worlds import WALK, street


def rare(drmpc, scenario, *arguments, event="over-limit", status=0):
    result = drmpc(
        "rare", drmpc.file(scenario), "--event", event, "--format=json", *arguments, status=status
    )
    return json.loads(result.stdout)


def tail(samples, slow=0.5):
    return stats.binom.cdf(np.ceil(0.15 * samples) - 1, samples, slow)


def assert_finds(found, truth, error=0.1):
    assert found["probability"] == pytest.approx(truth, rel=1.3 * error, abs=0)
    assert found["high"] - found["low"] <= 2 * error * found["probability"]


def test_a_binomial_tail_in_each_case(drmpc):
    sizes = [3, 61]
    found = rare(drmpc, speed_limit(), f"--set=sweep.uncertainty.initial_samples={sizes}")
    assert tail(61) == pytest.approx(9.014e-9, rel=1e-3, abs=0)
    for one, samples in zip(found, sizes, strict=True):
        assert_finds(one, tail(samples))


@pytest.mark.long
def test_its_intervals_cover_the_truth(drmpc):
    found = [rare(drmpc, speed_limit(), f"--set=study.seed={seed}")[0] for seed in range(40)]
    assert sum(one["low"] <= tail(61) <= one["high"] for one in found) >= 35


@pytest.mark.release_only
def test_two_failure_modes_are_both_found(drmpc):
    """With under 5 % of the samples at one end of w, it pays to break the limit on one axis."""
    scenario = merged(
        speed_limit(),
        uncertainty={"support": [-1, 0, 1], "probabilities": [0.45, 0.1, 0.45]},
    )
    eye = np.eye(2)
    scenario["system"] |= {
        "states": ["x", "vx", "y", "vy"],
        "inputs": ["ax", "ay"],
        "A": np.kron(eye, scenario["system"]["A"]).tolist(),
        "B": np.kron(eye, scenario["system"]["B"]).tolist(),
        "start": 0,
        "target": [4, 0, 4, 0],
    }
    scenario["risk"]["g"] = ["vx - 1 + 0.5 * max(w, 0)", "vy - 1 + 0.5 * max(-w, 0)"]
    assert_finds(*rare(drmpc, scenario), 2 * stats.binom.cdf(3, 61, 0.45))


@pytest.mark.long
def test_later_iterations_and_collisions_agree_with_plain_sampling(drmpc):
    scenario = merged(
        speed_limit(),
        uncertainty={"probabilities": [0.3, 0.7], "initial_samples": 40},
        study={"iterations": 4, "sequences": 30_000, "keep": 0},
    )
    study = drmpc.study(scenario)
    over = (study["true_risk"][0] > 1e-9).any(axis=1).mean()
    assert over > 1.2 * tail(40, 0.3)
    assert_finds(*rare(drmpc, scenario), over, 0.15)
    for event, seen in (("collision", "collided"), ("swept-collision", "swept_collided")):
        assert_finds(*rare(drmpc, scenario, event=event), study[seen][0].any(axis=1).mean(), 0.15)


def test_with_no_failure_it_gives_only_a_bound(drmpc):
    arguments = "--set=risk.ambiguity=robust", "--max-sequences=2000"
    (found,) = rare(drmpc, speed_limit(), *arguments, status=1)
    assert found["probability"] is None
    assert found["low"] == 0 < 3.6 / 2000 < found["high"] < 0.01
    assert "does not show how rare" in found["note"]
    assert "impossible" not in found["note"]
    assert found["sequences"] == 2000


def solve(drmpc, problem, *arguments, **options):
    return rare(drmpc, problem.scenario, *arguments, event=problem.event, **options)[0]


@pytest.mark.parametrize(
    ("name", "event", "truth", "regions"),
    [
        ("six_sigma", "collision", Q(6), 1),
        ("noise_two_signs", "limit-broken", 2 * Q(7.5 / 2**0.5), 2),
        pytest.param("eight_ways", "over-limit", 9.18e-9, 8, marks=pytest.mark.release_only),
    ],
)
def test_events_that_release_0_3_got_wrong(drmpc, name, event, truth, regions):
    (found,) = rare(drmpc, FAULTS / f"rare_{name}.toml", event=event)
    assert_finds(found, truth)
    assert found["regions"] == regions


@pytest.mark.release_only
@pytest.mark.parametrize(
    "name",
    [
        "five limits of five steepnesses",
        "a steep side hidden in a formula",
        "a flat score",
        "a band that no score leads to",
        "a rare value between two common ones",
        "a shell of 100",
        "any of 6 iterations",
        "correlated noise",
        "a plant's parameter",
        "a w that is held",
        "a Markov chain",
    ],
)
def test_each_kind_of_problem(drmpc, name):
    assert_finds(solve(drmpc, PROBLEMS[name], "--relative-error=0.3"), PROBLEMS[name].truth, 0.3)


@pytest.mark.long
def test_the_hard_problems_are_reached_and_covered(drmpc):
    flags = "--relative-error=0.3", "--max-sequences=5000000"
    runs = [
        (solve(drmpc, problem, *flags, f"--set=study.seed={seed}", status=(0, 1)), problem.truth)
        for problem in PROBLEMS.values()
        for seed in range(5)
    ]
    reached = [(one, truth) for one, truth in runs if one["reached"]]
    assert len(reached) >= 0.9 * len(runs)
    assert sum(one["low"] <= truth <= one["high"] for one, truth in reached) >= 0.9 * len(reached)
    assert all(one["high"] >= truth / 2 for one, truth in runs)


@pytest.mark.long
def test_the_pendulum_agrees_with_100_million_plain_runs(drmpc):
    scenario = example("inverted_pendulum")
    for table in (
        *scenario["plant"]["start"].values(),
        *scenario["plant"]["sensor_noise"].values(),
    ):
        table["sd"] = f"0.6 * {table['sd']}"
    (found,) = rare(drmpc, scenario, "--max-sequences=4900000", event="tilt >= pi / 4")
    assert_finds(found, 9.4e-6)


@pytest.mark.release_only
def test_a_varied_parameter_and_a_draw_that_cannot_be_set_up(drmpc):
    problem = formula("x", "x + a", 100, 0)
    problem.scenario.update(
        parameters={"a": 0},
        vary={"a": {"type": "normal", "sd": 1, "min": -9, "max": 9}},
        system=problem.scenario["system"] | {"input_min": "a - 3", "input_max": 0},
    )
    found = solve(drmpc, problem, "--relative-error=0.3", "--max-sequences=100000", "-o", "a.h5")
    assert_finds(found, Q(3), 0.3)
    assert (load(drmpc.folder / "a.h5")["parameter_a"] > 3).all()


@pytest.mark.release_only
def test_a_random_walk_agrees_with_plain_sampling(drmpc):
    scenario = street("blind", WALK, study={"iterations": 1, "sequences": 20_000, "keep": 0})
    scenario["metric"] = {"least": {"min": "gap"}}
    least = np.sort(drmpc.study(scenario)["metric_least"].ravel())
    (found,) = rare(drmpc, scenario, "--relative-error=0.2", event=f"least >= {least[-100]}")
    assert found["probability"] == pytest.approx(0.005, rel=0.4)


@pytest.mark.release_only
def test_threads_and_the_gpu_change_nothing(drmpc, emulated):
    problem = PROBLEMS["one number at 1e-4"]
    flags = "--max-sequences=3000", "--relative-error=0.5"
    one = solve(drmpc, problem, *flags, "--threads=1", status=(0, 1))
    assert one["probability"] > 0
    assert solve(drmpc, problem, *flags, "--threads=3", status=(0, 1)) == one
    assert solve(emulated, problem, *flags, "--backend=cuda", status=(0, 1)) == one


def test_it_says_when_the_error_is_out_of_reach(drmpc):
    problem = PROBLEMS["one number at 1e-4"]
    found = solve(drmpc, problem, "--relative-error=0.001", "--max-sequences=200000", status=1)
    assert found["probability"] == pytest.approx(1e-4, rel=0.1)
    error, _, needed = map(float, re.findall(r"\d[\d.]*", found["note"].replace(". ", " ")))
    assert error >= found["high"] / found["probability"] - 1 > 0.001
    assert needed > 200_000 >= found["sequences"]


def test_without_a_cross_check_the_bound_is_that_of_plain_sampling(drmpc):
    found = solve(drmpc, PROBLEMS["one number at 1e-12"], "--max-sequences=4000", status=1)
    assert found["high"] > 3.6 / 4000
    assert "The methods did not agree" in found["note"]


def test_each_region_is_kept_with_its_share_and_can_be_replayed(drmpc):
    solve(drmpc, PROBLEMS["two unequal sides"], "-o", "failed.h5")
    study = load(drmpc.folder / "failed.h5")
    ends, regions = study["states"][0, :, 0, 1, 0], study["region"][0]
    assert np.array_equal(np.where(regions == 0, ends >= 5, ends <= -5.3), np.ones(20, bool))
    assert study["region_share"][0, :2] == pytest.approx(Q([5, 5.3]) / Q([5, 5.3]).sum(), abs=0.05)
    assert "bit for bit" in drmpc("replay", "failed.h5", "--sequence=1", "-o", "a.h5").stdout
    assert "bit for bit" in drmpc("replay", "a.h5", "--sequence=1", "-o", "b.h5").stdout


def test_verify_decides_what_plain_sampling_cannot(drmpc):
    scenario = PROBLEMS["any of 6 iterations"].scenario | {
        "risk": {"g": "x - 5.6"},
        "requirement": named(
            [
                {"holds": "y <= 5.6", "probability": 1 - 2 * Q(5.6), "iterations": [2, 4]},
                {"holds": "-9 <= y <= 5.6", "probability": 1 - Q(5.6) / 2, "iterations": [1, 1]},
                {"mean": "collision_probability <= 1e-7", "iterations": [6, 6]},
                {"holds": "y <= 2", "probability": 0.9},
            ]
        ),
    }
    said = drmpc("verify", drmpc.file(scenario), "--rare", "--format=json", status=3).stdout
    rows = json.loads(said)
    assert [row["verdict"] for row in rows] == ["pass", "fail", "pass", "pass"]
    assert ["approximate" in row["note"] for row in rows] == [True, True, True, False]
    assert [1 - rows[0]["estimate"], rows[2]["estimate"]] == pytest.approx([Q(5.6)] * 2, rel=0.3)


def test_the_failures_are_written_and_not_taken_for_a_study(drmpc):
    rare(drmpc, speed_limit(), "-o", "failed.h5", "--relative-error=0.3")
    study = load(drmpc.folder / "failed.h5")
    assert (study["true_risk"] > 1e-9).all()
    assert (study["counts"][0, :, 0, 0] <= 9).all()
    assert np.nanmax(study["states"][..., 1]) > 0.5
    assert "their figures are not estimates" in drmpc("summary", "failed.h5").stdout
    assert "bit for bit" in drmpc("replay", "failed.h5", "--sequence=0", "-o", "a.h5").stdout
    assert "exists" in drmpc("rare", GATE, "--event=collision", "-o", "failed.h5", status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "--event"),
        (["--event=crash"], "over-limit"),
        (["--event=tilt >= 1"], "tilt"),
        (["--event=collision", "--relative-error=10"], "0.1 is 10 %"),
        (["--event=collision", "--max-sequences=5"], "give from 1000"),
        (["--event=collision", "--set=obstacle=[]"], "cannot happen"),
    ],
)
def test_bad_arguments(drmpc, arguments, message):
    assert message in drmpc("rare", GATE, *arguments, status=2).stderr
