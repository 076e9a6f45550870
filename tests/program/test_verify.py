"""Verdicts on requirements, against binomial and Student bounds, and by their error rates."""

import json
import xml.etree.ElementTree as ET

import numpy as np
import pytest
from scipy import stats
from support.coins import coin, named
from support.program import assert_same_bits, load

ALWAYS = {"holds": "value <= 2", "probability": 0.99865, "confidence": 0.9}


def verify(drmpc, subject, *flags, status=(0, 3, 4)):
    file = drmpc.file(subject)
    return json.loads(drmpc("verify", file, "--format=json", *flags, status=status).stdout)


def test_the_published_numbers_of_runs(drmpc):
    (enough,) = verify(drmpc, drmpc.run(coin(ALWAYS, sequences=1705)), status=0)
    (short,) = verify(drmpc, drmpc.run(coin(ALWAYS, sequences=1704)), status=4)
    assert (enough["verdict"], enough["sequences"], enough["estimate"]) == ("pass", 1705, 1)
    assert (short["verdict"], short["more_sequences"]) == ("undecided", 1)
    rare = coin({"mean": "not_arrived <= 1e-4"}, sequences=956)
    assert verify(drmpc, drmpc.run(rare))[0]["more_sequences"] == 29_000


def test_the_bounds_are_the_binomial_and_students(drmpc):
    path = drmpc.run(
        coin(
            {"holds": "0.1 <= value <= 0.8", "probability": 0.9},
            {"mean": "0.3 + shift <= value", "confidence": 0.99},
            {"mean": "100 * if(value > 0.9, 1, 0) <= 50"},
        )
    )
    values = load(path)["metric_value"].ravel()
    event, mean, scaled = verify(drmpc, path, status=3)
    k = ((values >= 0.1) & (values <= 0.8)).sum()
    exact = stats.binomtest(k, 100).proportion_ci(0.9)
    assert (event["low"], event["high"]) == pytest.approx(exact, rel=1e-9)
    student = stats.t.interval(0.98, 99, values.mean(), stats.sem(values))
    assert (mean["low"], mean["high"]) == pytest.approx(student, rel=1e-9)
    assert scaled["estimate"] == pytest.approx((values > 0.9).sum())
    assert [row["verdict"] for row in (event, mean, scaled)] == ["fail", "pass", "pass"]
    assert "approximate" in mean["note"]


def test_only_the_named_iterations_count(drmpc):
    late = {"holds": "value <= 0.5", "probability": 0.2, "iterations": [3, 4]}
    path = drmpc.run(coin(late, iterations=5))
    expected = (load(path)["metric_value"][0, :, 2:4] <= 0.5).mean()
    assert verify(drmpc, path)[0]["estimate"] == pytest.approx(expected)


def test_nan_never_looks_safe(drmpc):
    root = "sqrt(value - 0.5)"
    path = drmpc.run(
        coin(
            {"holds": f"{root} <= 5", "probability": 0.9},
            {"mean": f"{root} <= 5"},
            {"holds": f"{root} <= 5 when value >= 0.5", "probability": 0.9},
        )
    )
    assert [row["verdict"] for row in verify(drmpc, path)] == ["fail", "fail", "pass"]


def test_equal_values_do_not_prove_a_small_mean(drmpc):
    never = {"metric": {"slips": {"count": "x >= 5"}}}
    assert verify(drmpc, drmpc.run(coin({"mean": "slips <= 0.01"}, **never)), status=4)


@pytest.mark.release_only
@pytest.mark.parametrize("stops_early", [False, True])
def test_wrong_passes_are_as_rare_as_the_confidence_says(drmpc, stops_early):
    """Each requirement reads other digits of one draw, so they are nearly independent trials."""
    wrong = []
    for seed in range(4):
        digits = [f"mod({7 + 13 * k} * value, 1)" for k in range(33)]
        forms = [
            *({"holds": f"{one} <= 0.9", "probability": 0.9001} for one in digits),
            *({"mean": f"clamp({one}, 0, 1) <= 0.4999"} for one in digits),
            *({"mean": f"{one} <= 0.4999"} for one in digits),
        ]
        scenario = coin(*(one | {"confidence": 0.8} for one in forms), sequences=500)
        scenario["study"]["seed"] = seed
        flags = ["--max-sequences=3000"] if stops_early else []
        rows = verify(drmpc, scenario if stops_early else drmpc.run(scenario), *flags)
        wrong.append([row["verdict"] == "pass" for row in rows])
    passes = np.reshape(wrong, (4, 3, 33)).sum((0, 2))
    assert passes.max() <= stats.binom.ppf(0.99, 132, 0.2)
    assert passes.sum() > 0


def test_a_scenario_stops_once_it_is_decided(drmpc):
    scenario = coin(ALWAYS, {"holds": "value <= 0.5", "probability": 0.9})
    rows = verify(drmpc, scenario, "-o", "kept.h5", "--threads=1", status=3)
    assert [row["verdict"] for row in rows] == ["pass", "fail"]
    assert 1705 < rows[0]["sequences"] < 1.6 * 1705
    assert rows[1]["sequences"] == 32
    assert verify(drmpc, scenario, "--threads=2") == rows
    plain = drmpc.study(scenario, f"study.sequences={rows[0]['sequences']}")
    np.testing.assert_array_equal(load(drmpc.folder / "kept.h5")["cost"], plain["cost"])
    np.testing.assert_array_equal(load(drmpc.folder / "kept.h5")["states"], plain["states"])
    drmpc("replay", "kept.h5", "--sequence=1800", "-o", "one.h5")
    assert "chose the number of sequences" in drmpc("summary", "kept.h5").stdout


def test_a_stopped_verification_resumes(drmpc):
    scenario = coin(ALWAYS)
    whole = verify(drmpc, scenario, "-o", "whole.h5", status=0)
    assert verify(drmpc, scenario, "-o", "a.h5", "--max-sequences=100", status=4)[0]["low"] > 0.9
    drmpc("verify", drmpc.file(scenario), "-o", "a.h5", status=2)
    assert verify(drmpc, scenario, "-o", "a.h5", "--resume") == whole
    assert_same_bits(load(drmpc.folder / "a.h5"), load(drmpc.folder / "whole.h5"))
    other = "--set=parameters.shift=5", "-o", "a.h5", "--resume"
    assert "parameters.shift" in drmpc("verify", drmpc.file(scenario), *other, status=2).stderr


def test_shards_and_a_file_of_requirements(drmpc):
    asked = {"mean": "value <= 0.7"}
    shards = [drmpc.run(coin(), flags=[f"--shard={k}/2"]) for k in range(2)]
    drmpc("merge", *shards, "-o", "merged.h5")
    flag = f"--requirements={drmpc.file({'requirement': named([asked])})}"
    whole = drmpc.run(coin(asked))
    assert verify(drmpc, drmpc.folder / "merged.h5", flag) == verify(drmpc, whole)
    assert verify(drmpc, shards[1], flag)[0]["sequences"] == 50
    assert "no [[requirement]]" in drmpc("verify", "merged.h5", status=2).stderr
    assert drmpc("summary", whole).stdout.startswith("Requirements: 1 passed, 0 failed")


def test_users_text_stays_text(drmpc):
    name = '=<b a="1">&amp;\x1b.ü'
    sweep = {"sweep": {"parameters.shift": [0, 0.5, 1]}}
    path = drmpc.run(coin({"name": name, "mean": "value <= 1"}, **sweep))
    suite = ET.fromstring(drmpc("verify", path, "--format=junit", status=3).stdout)[0]
    tests = suite.findall("testcase")
    assert [test[0].tag for test in tests] == ["system-out", "error", "failure"]
    assert {test.get("name") for test in tests} == {name.replace("\x1b", " ")}
    assert "\"'=<b" in drmpc("verify", path, "--format=csv", status=3).stdout
    assert "\x1b" not in drmpc("verify", path, status=3).stdout


@pytest.mark.parametrize(
    ("requirement", "message"),
    [
        ({}, "exactly one of holds and mean"),
        ({"holds": "value <= 1"}, "probability"),
        ({"holds": "value <= 1", "probability": 99}, "outside (0, 1)"),
        ({"holds": "valeu <= 1", "probability": 0.9}, "value"),
        ({"holds": "1 <= 2", "probability": 0.9}, "compares two numbers"),
        ({"mean": "value <= cost"}, "one figure with one number"),
        ({"mean": "0 <= value <= 1"}, "one figure with one number"),
        ({"mean": "value <= 1 when 1 > 0"}, "one figure with one number"),
        ({"mean": "goal_miss <= 1"}, "this study does not record goal_miss"),
        ({"mean": "value <= 1", "confidence": 95}, "0.95 for 95 %"),
        ({"mean": "value <= 1", "iterations": [1, 2]}, "iterations"),
    ],
)
def test_a_wrong_requirement_is_refused_before_any_work(drmpc, requirement, message):
    file = drmpc.file(coin(requirement))
    for command in (["check"], ["verify"], ["run", "-o", "never.h5"]):
        error = drmpc(*command, file, status=2).stderr
        assert message in error
        assert f"{file.name}:" in error


def test_a_name_with_two_meanings_is_refused(drmpc):
    metric = {"metric": {"cost": {"last": "x"}}}
    error = drmpc("check", drmpc.file(coin({"mean": "cost <= 1"}, **metric)), status=2).stderr
    assert "metric_cost" in error
    assert verify(drmpc, coin({"mean": "metric_cost <= 1"}, **metric), status=0)


def test_the_verdict_on_a_shard_says_that_it_is_one(drmpc):
    path = drmpc.run(coin(ALWAYS), flags=["--shard=0/2"])
    assert "holds only shard" in drmpc("verify", path, status=4).stdout
