"""`drmpc compare`: the differences between two studies, and its gates."""

import json

import pytest
from scipy import stats
from support.coins import coin
from support.program import GATE, load


def compare(drmpc, a, b, *flags, status=0):
    rows = json.loads(drmpc("compare", a, b, "--format=json", *flags, status=status).stdout)
    return {(row["case"], row["figure"]): row for row in rows}


def test_a_study_does_not_differ_from_itself(drmpc):
    path = drmpc.run(GATE, "study.sequences=20")
    rows = compare(drmpc, path, path, "--fail-if-worse=collision_probability").values()
    assert len(rows) > 8
    assert {(row["difference"], row["low"], row["high"]) for row in rows} == {(0, 0, 0)}


def test_pairing_narrows_the_interval(drmpc):
    before = drmpc.run(coin())
    scaled = coin(metric={"value": {"last": "1.05 * x"}})
    after = drmpc.run(scaled)
    paired = compare(drmpc, before, after)[0, "value"]
    changes = (load(after)["metric_value"] - load(before)["metric_value"]).ravel()
    student = stats.t.interval(0.95, 99, changes.mean(), stats.sem(changes))
    assert (paired["low"], paired["high"]) == pytest.approx(student)
    apart = compare(drmpc, before, drmpc.run(scaled, "study.seed=1"))[0, "value"]
    assert (paired["pairs"], apart["pairs"]) == (100, 0)
    assert apart["low"] < 0.025 < apart["high"]
    assert apart["high"] - apart["low"] > 20 * (paired["high"] - paired["low"])


@pytest.mark.parametrize(
    ("gate", "status"),
    [("value", 3), ("value>0.2", 0), ("value<0", 0), ("not_arrived", 4), ("not_arrived>0.1", 0)],
)
def test_a_gate_sets_the_exit_status(drmpc, gate, status):
    studies = drmpc.run(coin()), drmpc.run(coin(), "parameters.shift=0.1")
    rows = compare(drmpc, *studies, f"--fail-if-worse={gate}", status=status)
    assert [row["verdict"] for row in rows.values() if row["verdict"]] == [
        {0: "pass", 3: "fail", 4: "undecided"}[status]
    ]


def test_cases_are_matched_by_their_values_and_sequences_by_their_numbers(drmpc):
    a = drmpc.run(coin(), "sweep.parameters.shift=[0, 1, 2]")
    b = drmpc.run(coin(), "sweep.parameters.shift=[2, 0]", flags=["--shard=1/4"])
    rows = compare(drmpc, a, b)
    assert [rows[case, "value"]["baseline"] for case in range(2)] == [2, 0]
    assert {(row["difference"], row["pairs"]) for row in rows.values()} == {(0, 25)}


def test_what_cannot_be_compared_is_refused(drmpc):
    path = drmpc.run(coin())
    longer = drmpc.run(coin(iterations=2))
    assert "study.iterations" in drmpc("compare", path, longer, status=2).stderr
    assert "value" in drmpc("compare", path, path, "--fail-if-worse=valeu", status=2).stderr
    assert "number" in drmpc("compare", path, path, "--fail-if-worse=value>x", status=2).stderr


@pytest.mark.parametrize("gate", ["collision_probability<0.001", "reliability>0.01"])
def test_a_gate_that_would_pass_any_loss_of_safety_is_refused(drmpc, gate):
    path = drmpc.run(GATE, "study.sequences=2")
    result = drmpc("compare", path, path, f"--fail-if-worse={gate}", status=2)
    assert "would pass however much worse" in result.stderr
