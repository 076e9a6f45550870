"""[[case]], and the table that compares the cases."""

import csv

import numpy as np
import pytest
from support.program import load
from support.scenarios import example, merged, rover

ODD = "a|b & 5% <i>_x_</i> \\input{z}"
NAMED = merged(
    rover(),
    case=[
        {"name": "learning"},
        {"name": ODD, "set": {"controller.type": "mpc", "risk": {"constraint": "nominal"}}},
    ],
    plant={},
    study={"sequences": 6, "iterations": 2},
)


@pytest.mark.release_only
def test_the_baselines(drmpc):
    study = drmpc.study("baselines")
    case = {name: number for number, name in enumerate(study["case_name"])}
    collisions = study["swept_collision_probability"].mean((1, 2))
    assert (study["status"] == 0).mean((1, 2)).min() >= 0.99
    assert collisions[case["robust MPC"]] == 0
    assert collisions[case["nominal MPC"]] > collisions[case["MPC"]] > 0
    last = study["cost"][..., -1].mean(1)
    assert last[case["MPC"]] <= last[case["learning"]]
    observed = study["observed"][..., :8]
    assert (observed == observed[0]).all()


def test_a_case_is_its_scenario_with_those_keys_set(drmpc):
    study = drmpc.study(NAMED, "sweep.risk.beta=[0.2, 0.6]")
    assert study["case_name"].tolist() == ["learning", "learning", ODD, ODD]
    assert study["risk_beta"].tolist() == [0.2, 0.6, 0.2, 0.6]
    alone = merged(NAMED, case=None, controller={"type": "mpc"}, risk={"constraint": "nominal"})
    assert np.array_equal(study["cost"][3], drmpc.study(alone, "risk.beta=0.6")["cost"][0])
    picked = drmpc.study(NAMED, "case=learning", "risk.beta=0.2")
    assert np.array_equal(picked["cost"], study["cost"][:1])


def test_the_table_in_each_format(drmpc):
    path = drmpc.run(NAMED)
    costs = load(path)["cost"].mean((1, 2))
    heading, _, first, second = drmpc("summary", path, "--format=markdown").stdout.split("\n")[:4]
    cells = [line.replace(r"\|", "").split("|")[1:-1] for line in (heading, first, second)]
    assert len({len(row) for row in cells}) == 1
    assert float(cells[2][3].split()[0]) == pytest.approx(costs[1] - costs[0], rel=0.01)
    assert r"a\|b \& 5% \<i\>\_x\_\</i\> \\input{z}" in second
    latex = drmpc("summary", path, "--format=latex").stdout
    assert r"a\textbar{}b \& 5\% \textless{}i" in latex
    assert r"\input" not in latex
    rows = csv.DictReader(drmpc("summary", path, "--format=csv").stdout.splitlines())
    assert [row["case_name"] for row in rows] == ["learning", ODD]
    assert "pairs" in drmpc("summary", path, "--table=differences", "--format=latex").stdout


def test_a_table_of_costs_that_are_counted_differently_says_so(drmpc):
    note = "counted all the way to the target"
    assert note not in drmpc("summary", drmpc.run(NAMED), "--format=markdown").stdout
    mixed = drmpc.run(merged(NAMED, plant=None))
    assert note in drmpc("summary", mixed, "--format=markdown").stdout


@pytest.mark.parametrize(
    ("cases", "message"),
    [
        ([{"set": {}}], "a name for this case"),
        ([{"name": "a"}, {"name": "a"}], "an earlier case"),
        ([{"name": "a", "set": "mpc"}], "is not a table"),
        ([{"name": "a", "set": {"study.seed": 1}}], "all cases share it"),
        ([{"name": "a", "set": {"risk.bet": 0.1}}], "beta"),
        ({"name": "a"}, "[[case]]"),
    ],
)
def test_a_bad_case_is_refused(drmpc, cases, message):
    assert message in drmpc("check", drmpc.file(rover() | {"case": cases}), status=2).stderr


def test_a_case_cannot_set_a_key_of_a_controller_that_it_does_not_have(drmpc):
    cases = [{"name": "MPPI", "set": {"controller.rollouts": 1000}}]
    error = drmpc("check", drmpc.file(example("crossing") | {"case": cases}), status=2).stderr
    assert 'belongs to controller.type = "mppi"' in error


def test_a_parameter_that_is_set_and_never_read_gets_a_warning(drmpc):
    assert (
        "Warning" not in drmpc("check", drmpc.file("battery"), "--set=parameters.gain=0.06").stdout
    )
    verdict = drmpc("check", drmpc.file("battery"), "--set=parameters.gian=0.06").stdout
    assert "parameters.gian is set, but no formula reads it" in verdict
