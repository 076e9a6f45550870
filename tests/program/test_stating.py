"""A problem may be written in many ways, which all mean the same."""

import tomllib

import numpy as np
import pytest
from scipy import linalg
from support.scenarios import merged

PLAIN = {
    "system": {
        "states": ["p", "v"],
        "inputs": ["a"],
        "A": [[1, 0.5], [0, 1]],
        "B": [[0.125], [0.5]],
        "start": [3, 0],
        "target": 0,
    },
    "cost": {"Q": [2, 1], "R": 0.5},
    "mpc": {"horizon": 6, "refine": True},
    "study": {"iterations": 6},
}
RATES = {"A": None, "B": None, "rate": {"p": "v", "v": "a"}, "dt": 0.5}


def least_cost(q, r):
    a, b = (np.array(PLAIN["system"][key], float) for key in "AB")
    return 9 * linalg.solve_discrete_are(a, b, np.diag(q), [[r]])[0, 0]


def test_formulas_for_numbers_and_tables_by_name_are_written_out(drmpc):
    scenario = merged(
        PLAIN,
        parameters={"a_half": "h / 2", "h": "1 / two", "two": 2},
        define={"far": "sqrt(9)"},
        system={
            "A": [[1, "h"], [0, 1]],
            "B": [["h * a_half"], ["h"]],
            "start": {"v": 0, "p": "far"},
            "state_max": {"p": "pi"},
        },
        cost={"Q": {"v": 1, "p": "two"}, "R": "h"},
        mpc={"horizon": "3 / h"},
        sweep={"parameters.two": [2, 4]},
    )
    study = drmpc.study(scenario)
    first, second = map(tomllib.loads, study["scenario"])
    assert first["system"] == PLAIN["system"] | {"target": [0, 0], "state_max": [np.pi, np.inf]}
    assert (first["cost"], first["mpc"]) == (PLAIN["cost"], PLAIN["mpc"])
    assert (second["system"]["B"], second["mpc"]["horizon"]) == ([[1 / 32], [0.25]], 12)
    assert study["cost"][0, 0, -1] == pytest.approx(least_cost([2, 1], 0.5))


@pytest.mark.parametrize(
    ("changes", "is_linear"),
    [
        ({"system": RATES}, True),
        ({"cost": {"Q": [2, 0], "R": None, "stage": "v^2 + a * a / 2"}}, True),
        (
            {
                "define": {"all": "2 * p^2 + kinetic + push^2 / 2", "kinetic": "v^2", "push": "a"},
                "system": RATES | {"rate": {"p": "v", "v": "push"}},
                "cost": {"Q": None, "R": None, "stage": "all"},
            },
            True,
        ),
        ({"system": RATES | {"rate": {"p": "v", "v": "a + 1e-9 * p * v"}}}, False),
        ({"cost": {"stage": "1e-9 * p * a"}}, True),
        ({"cost": {"stage": "1e-9 * p"}}, False),
        ({"cost": {"stage": "max(v - 9, 0)"}}, False),
    ],
)
def test_a_linear_model_is_proven_however_it_is_written(drmpc, changes, is_linear):
    study = drmpc.study(merged(PLAIN, **changes))
    assert study["cost"][0, 0, -1] == pytest.approx(least_cost([2, 1], 0.5), rel=1e-4)
    assert (study["proven_plans"] == (study["steps"] if is_linear else 0)).all()


FALLING = merged(
    PLAIN, system=RATES | {"rate": {"p": "v", "v": "a - 9.8"}, "input_min": 1, "input_max": 30}
)


@pytest.mark.parametrize("changes", [{}, {"target": {"p": 0}}, {"target_input": {"a": 9.8}}])
def test_inputs_are_weighed_from_the_one_that_holds_the_target(drmpc, changes):
    scenario = merged(FALLING, system=changes)
    assert "p = 0, v = 0, a = 9.8" in drmpc("check", drmpc.file(scenario)).stdout
    study = drmpc.study(scenario)
    assert study["cost"][0, 0, -1] == pytest.approx(least_cost([2, 1], 0.5))
    assert (study["proven_plans"] == study["steps"]).all()
    for kind, at in (("", (0, 0, -1)), ("initial_", 0), ("refined_", (0, 0, 0))):
        gain = np.diff(study[f"{kind}states"][at][:, 1])
        expected = 0.5 * (study[f"{kind}inputs"][at][:-1, 0] - 9.8)
        assert gain == pytest.approx(expected, abs=1e-8, nan_ok=True)


def test_the_rest_of_a_target_is_found(drmpc):
    """Two tanks in a row pass the same flow."""
    rate = {"p": "2 * sqrt(v) - sqrt(p)", "v": "a - 2 * sqrt(v)"}
    system = {"rate": rate, "start": [3, 2], "target": {"p": 4}, "state_min": 0.1, "input_min": 0}
    scenario = merged(PLAIN, system=RATES | system, cost={"Q": {"p": 1}}, study={"iterations": 1})
    states = drmpc.study(scenario)["initial_states"][0]
    assert states[np.isfinite(states[:, 0])][-1] == pytest.approx([4, 1])


@pytest.mark.parametrize(("q", "r"), [([2, 0], 0.5), ([2, 1], None)])
def test_weights_may_be_semidefinite(drmpc, q, r):
    study = drmpc.study(merged(PLAIN, cost={"Q": q, "R": r}))
    assert study["cost"][0, 0, -1] == pytest.approx(least_cost(q, r or 0), rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parameters": {"x": "y", "y": "2 * x"}}, "parameters.x depends on itself"),
        ({"parameters": {"x": "1 / 0"}}, "parameters.x is inf"),
        ({"define": {"x": "x + 1"}}, "define.x depends on itself"),
        ({"define": {"v": 1}}, "define.v is also the name of a state"),
        ({"define": {"x": 1}, "parameters": {"x": 1}}, "define.x is also a parameter"),
        ({"define": {"x": "p +"}}, "define.x has an error at column 4"),
        ({"define": {"x": "p + a"}, "risk": {"g": "x - 9"}}, "risk.g cannot read the input a"),
        ({"define": {"x": "p * w"}, "cost": {"stage": "x^2"}}, "only risk.g can read w"),
        ({"define": {"x": "2 * p"}, "cost": {"R": "x"}}, "cannot depend on x"),
        (
            {"system": {"start": ["v", 0]}},
            "system.start[0] has an error at column 1: this is a fix",
        ),
        ({"system": {"start": {"p": 1}}}, "system.start.v is missing"),
        ({"system": {"input_max": {"aa": 1}}}, 'did you mean "a"'),
        ({"system": {"target": {"v": 1}}}, "no matching equilibrium"),
        ({"system": {"target": {}}}, "system.target is empty"),
        ({"system": {"target_input": 1}}, "with system.target_input, p moves"),
        ({"system": {"target_input": 2, "input_max": 1}}, "has a = 2, outside its limits"),
        ({"system": FALLING["system"] | RATES | {"rate": {"p": "v", "v": "a - 40"}}}, "no input w"),
        (
            {
                "system": FALLING["system"] | {"A": None, "B": None},
                "mpc": {"initial_inputs": [0.5]},
            },
            "a is 0.5, outside [1, 30]",
        ),
        ({"mpc": {"horizon": "7 / 2"}}, "mpc.horizon is 3.5; give a whole number"),
        ({"mpc": {"initial_inputs": [{"a": "-1"}, {}]}}, "initial_inputs[1].a is missing"),
        ({"mpc": {"terminal": "convex"}, "cost": {"R": 0}}, "both positive definite"),
    ],
)
def test_misuse_is_named(drmpc, changes, message):
    assert message in drmpc("check", drmpc.file(merged(PLAIN, **changes)), status=2).stderr


@pytest.mark.parametrize("target", [{"p": "pi / 4"}, ["pi / 4", "sin(pi)"]])
def test_what_rounding_leaves_of_a_speed_is_not_its_scale(drmpc, target):
    link = {"rate": {"p": "v", "v": "a - 9.81 * cos(p)"}, "dt": 0.05, "start": [0.7, 0]}
    scenario = merged(PLAIN, system=RATES | link | {"input_min": -30, "input_max": 30})
    exact = drmpc.study(merged(scenario, system={"target": [np.pi / 4, 0]}))["cost"][0, 0, -1]
    study = drmpc.study(merged(scenario, system={"target": target}))
    assert study["cost"][0, 0, -1] == pytest.approx(exact, rel=1e-4)
