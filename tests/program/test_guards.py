"""Scenarios that could give a wrong figure in silence, or lead to a dead end."""

import json
import re
import tomllib

import numpy as np
import pytest
from scipy.linalg import expm
from support import scenarios
from support.guarantees import check_study
from support.program import FAULTS, GATE, load

STAGE, MOTOR, INFEASIBLE, NO_FAN = (
    tomllib.loads((FAULTS / f"{name}.toml").read_text())
    for name in ("small_stage", "stiff_motor", "infeasible_start", "no_fan")
)


def said(drmpc, scenario, *settings, status=0):
    result = drmpc(
        "check", drmpc.file(scenario), *(f"--set={one}" for one in settings), status=status
    )
    return result.stdout + result.stderr


@pytest.mark.release_only
def test_a_short_move_gets_a_tolerance_to_match(drmpc):
    study = drmpc.study(STAGE)
    assert study["collision_probability"].mean() == pytest.approx(0.056, abs=2e-3)
    assert tomllib.loads(study["scenario"][0])["mpc"]["tolerance"] == pytest.approx(8e-5)


@pytest.mark.release_only
@pytest.mark.parametrize(
    ("tolerance", "message"),
    [(0.01, "covers the whole distance"), (0.005, "the last 62 % of the distance")],
)
def test_a_wide_tolerance_is_warned_of(drmpc, tolerance, message):
    assert re.search(
        f"Warning: mpc.tolerance .*{message}", said(drmpc, STAGE, f"mpc.tolerance={tolerance}")
    )


def test_the_risk_within_the_tolerance_is_measured(drmpc):
    # Only the step at x = 2 can collide, and the first plan has passed it already.
    settings = "risk.radius=0", "study.sequences=20", "study.iterations=1", "mpc.horizon=4"
    scored = drmpc.study(GATE, *settings)
    path = drmpc.run(GATE, *settings, "mpc.tolerance=3.2")
    assert not scored["unscored_probability"].any()
    assert not load(path)["collision_probability"].any()
    assert load(path)["unscored_probability"] == pytest.approx(scored["collision_probability"])
    summary = json.loads(drmpc("summary", path, "--format=json").stdout)
    probability = summary["cases"][0]["unscored_probability"]
    assert probability == pytest.approx(scored["collision_probability"].mean())
    assert probability > 0
    assert f"but those steps collide with probability {probability:.2g}" in summary["warnings"][-1]


def test_an_unstable_integration_is_warned_of_and_the_advice_mends_it(drmpc):
    path = drmpc.file(MOTOR)
    result = drmpc("run", path, "-o", "a.h5")
    advice = re.search(r"Warning: .* current .* Set (system.substeps = \d+)", result.stdout)
    assert advice[1] in drmpc("summary", "a.h5").stdout
    assert "Warning" not in said(drmpc, path, advice[1])


def test_substeps_follow_the_exact_solution(drmpc):
    study = drmpc.study(MOTOR, "system.substeps=20")
    assert study["cost"][0, 0, -1] == pytest.approx(258.23, abs=0.005)
    rates = np.array([[-0.5, 5, 0], [-0.1 / 0.03, -1 / 0.03, 1 / 0.03], [0, 0, 0]])
    points = np.hstack([study["states"][0, 0, 0], study["inputs"][0, 0, 0]])[:6]
    assert (points[:-1] @ expm(0.1 * rates).T)[:, :2] == pytest.approx(points[1:, :2], abs=1e-4)


@pytest.mark.release_only
def test_substeps_need_rates_and_a_small_enough_graph(drmpc):
    assert "applies only to system.rate" in said(drmpc, GATE, "system.substeps=2", status=2)
    assert "system.substeps is 0" in said(drmpc, MOTOR, "system.substeps=0", status=2)
    long = "system.rate.speed=" + " + ".join(f"sin({k} * speed)" for k in range(1, 99))
    assert "operations; keep it to" in said(drmpc, MOTOR, "system.substeps=999", long, status=2)


IN_FORMULAS = {"A": None, "B": None, "next": {"p": "p + v + a / 2", "v": "v + sin(a)"}}


@pytest.mark.parametrize(
    ("system", "message"),
    [
        ({}, "p must pass its limit of 1.5 at step 1, where it is 2.25 or more"),
        ({"start": [0.4, -1], "input_max": 0.25}, "p must pass its limit of -1.5 at step 4"),
        (IN_FORMULAS, "p must pass its limit of 1.5 at step 1"),
        ({"start": [1, 0], "input_min": -1e-11}, "p can get no nearer to its target of 0 than "),
    ],
)
def test_an_impossible_task_names_the_state(drmpc, system, message):
    error = said(drmpc, scenarios.merged(INFEASIBLE, system=system), status=2)
    assert message in error
    assert "may still exist" not in error


def test_a_start_that_the_risk_makes_infeasible_names_the_state(drmpc):
    error = said(drmpc, INFEASIBLE, "system.state_max=9", "risk.g=p - 1.5", status=2)
    assert "p must take risk.g over risk.delta at step 1, where it is 0.75 or more" in error


@pytest.mark.release_only
def test_a_failed_search_does_not_advise_longer_steps(drmpc):
    system = {"states": ["p", "q"], "A": np.eye(2).tolist(), "B": [[1], [1]], "start": [1, 0]}
    error = said(drmpc, scenarios.merged(INFEASIBLE, system=system), status=2)
    assert "cannot steer p or q" in error
    assert "longer steps" not in error


@pytest.mark.release_only
@pytest.mark.parametrize(
    "system",
    [
        {},
        {
            "next": NO_FAN["system"]["next"]
            | {"charge": "charge + 0.05 * current * (1 - heat / 99)"}
        },
        {"next": None, "A": [[1, 0], [0, 0.96]], "B": [[0.05, 0], [0, 0]], "start": [0.2, 9]},
    ],
    ids=["heat alone", "heat slows the charge", "slow and linear"],
)
def test_a_state_that_dies_away_by_itself_is_waited_for(drmpc, system):
    study = drmpc.study(scenarios.merged(NO_FAN, system=system))
    check_study(study)
    assert system or study["cost"][0, 0, -1] < 1.02 * 206.17


def test_an_uncertainty_that_nothing_reads_is_warned_of(drmpc):
    assert "Warning" not in said(drmpc, GATE)
    assert "Nothing reads w, from the [uncertainty]" in said(drmpc, GATE, "obstacle[0].shift=0")
    assert "(Case 1.)" in said(drmpc, GATE, "sweep.obstacle[0].shift=[[0, 1], 0]")
    two = "uncertainty.support=[[0, 0], [0, 0.1], [0, 0.2]]", "uncertainty.names=['a', 'b']"
    assert "Nothing reads a," in said(drmpc, GATE, *two, "obstacle[0].shift=[[0, 0], [0, 1]]")


def test_only_near_words_are_suggested(drmpc):
    error = said(drmpc, "two_robots", "uncertainty.distribution={type='laplace'}", status=2)
    assert "did you mean" not in error
    assert "uniform, binomial, beta-binomial" in error
    assert "did you mean" not in said(drmpc, GATE, "cost.P=1", status=2)
    for slip, meant in [("mpc.hoirzon", "horizon"), ("mpc.tol", "tolerance"), ("cost.q", "Q")]:
        assert f'did you mean "{meant}"' in said(drmpc, GATE, f"{slip}=1", status=2)


def test_a_point_in_a_message_has_its_names(drmpc):
    assert re.search(r"at x = 0, y = \S+, \w+ = 0", said(drmpc, "hovercraft", "cost.stage=abs(x)"))
    two = "uncertainty.support=[[0, 0], [0, 0.1], [0, 1]]", "uncertainty.names=['a', 'b']"
    assert "(a = 0, b = 1)" in said(
        drmpc, GATE, *two, "obstacle[0].shift=[[1, 0], [0, 1]]", status=2
    )


@pytest.mark.long
def test_the_largest_sweep_is_loaded(drmpc):
    # Parsing the list again for each case would make 600 MB of text, which is refused.
    values = np.linspace(0, 0.2, 10_000).round(6).tolist()
    scenario = tomllib.loads(GATE.read_text()) | {"sweep": {"risk.radius": values}}
    assert "10000 cases" in said(drmpc, scenario)
    error = said(drmpc, GATE, f"sweep.risk.radius={[*values[:3000], -1]}", status=2)
    assert "in the case where risk.radius = -1" in error
    assert len(error) < 400


@pytest.mark.release_only
def test_cases_share_a_search_only_if_it_would_be_the_same(drmpc):
    scenario = scenarios.merged(tomllib.loads(GATE.read_text()), mpc={"initial_inputs": None})
    sweep = "sweep.risk.radius=[0, 0.1]", "sweep.system.input_max=[1, 0.4]"
    both = drmpc.study(scenario, *sweep, "study.sequences=1")["initial_states"]
    alone = drmpc.study(scenario, "risk.radius=0.1", "system.input_max=0.4", "study.sequences=1")
    assert np.array_equal(both[3], alone["initial_states"][0], equal_nan=True)
    assert not np.array_equal(both[2], both[3], equal_nan=True)


@pytest.mark.release_only
def test_the_search_counts_in_the_time_printed(drmpc):
    error = drmpc("run", drmpc.file(NO_FAN), "-o", "a.h5", "--set=study.iterations=1").stderr
    whole, search = re.search(
        r"in ([\d.]+) s .* initial trajectory took ([\d.]+) s", error
    ).groups()
    assert float(whole) >= float(search)
