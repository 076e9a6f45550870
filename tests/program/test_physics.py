"""A plant's own dynamics and delay; lookup tables; functions; and obstacles on a path."""

import numpy as np
import pytest
from scipy.linalg import expm
from support.scenarios import example, merged, rover
from support.worlds import NORMAL, recorder, street, wall


def test_the_heated_room(drmpc):
    study = drmpc.study(example("heating"), "study.sequences=20000")
    for name, truth in {"bill": 21.57, "coldest": 19.786, "cold_hours": 2.55}.items():
        values = study[f"metric_{name}"]
        assert abs(values.mean() - truth) < 4 * values.std() / np.sqrt(values.size) + 0.005
    assert study["metric_bill"].std() == pytest.approx(2.40, abs=0.05)


@pytest.mark.parametrize("delay", [0, 2])
def test_a_lagging_actuator_with_a_delay(drmpc, delay):
    scenario = {
        "system": {
            "states": ["x", "v"],
            "inputs": ["u"],
            "rate": {"x": "v", "v": "u"},
            "dt": 0.1,
            "substeps": 4,
            "start": [1, 0],
            "input_start": 0.5,
            "duration": 12,
        },
        "controller": {"type": "feedback", "inputs": {"u": "-4 * x - 3 * v"}},
        "plant": {
            "rate": {"v": "force", "force": "(u - force) / 0.3"},
            "start": {"force": 2},
            "delay": delay,
        },
        "metric": {"force": {"last": "force"}, "acted": {"sum": "u"}},
        "study": {"iterations": 1},
    }
    study = drmpc.study(scenario)
    step = expm(0.1 * np.array([[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, -1 / 0.3, 1 / 0.3], [0] * 4]))
    states, asked = [np.array([1.0, 0, 2])], [0.5] * delay
    for t in range(12):
        asked.append(-4 * states[-1][0] - 3 * states[-1][1])
        states.append(step[:3] @ [*states[-1], asked[t]])
    np.testing.assert_allclose(study["states"][0, 0, 0], np.array(states)[:, :2], atol=1e-5)
    np.testing.assert_allclose(study["inputs"][0, 0, 0, :12, 0], asked[delay:], atol=1e-5)
    assert study["metric_force"] == pytest.approx(states[-1][2], abs=1e-5)
    assert study["metric_acted"] == pytest.approx(sum(asked[:12]), abs=1e-4)


def test_a_delay_voids_the_learning_controller_s_guarantees(drmpc):
    scenario = merged(rover(), plant={"delay": 1}, study={"iterations": 1})
    assert "guarantees no longer hold" in drmpc("check", drmpc.file(scenario)).stdout
    study = drmpc.study(scenario)
    assert np.array_equal(study["states"][0, 0, 0, 1], study["states"][0, 0, 0, 0])
    assert study["inputs"][0, 0, 0, 0].any()


def evaluate(drmpc, formula, **tables):
    """The formula at a = -2, -1.75, ..., 2."""
    scenario = recorder(17, 1, define={"a": "t / 4 - 2"}, system={"next": {"x": formula}}, **tables)
    return drmpc.study(scenario)["states"][0, 0, 0, 1:, 0]


A = np.linspace(-2, 2, 17)
TABLE = {"x": [-1, 0, 1.5], "y": [4, -2, 1]}


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("if(a > 0, sqrt(a), -1)", np.where(A > 0, np.sqrt(abs(A)), -1)),
        ("if(-1 <= a < 1, 1, 0)", (A >= -1) & (A < 1)),
        ("clamp(a, -0.5, 1)", A.clip(-0.5, 1)),
        ("sign(a)", np.sign(A)),
        ("floor(a)", np.floor(A)),
        ("mod(a, 0.75)", A % 0.75),
        ("asin(a / 2) + 3 * acos(a / 2)", np.arcsin(A / 2) + 3 * np.arccos(A / 2)),
        ("line(a)", np.interp(A, TABLE["x"], TABLE["y"])),
        ("stairs(a)", np.select([A < 0, A < 1.5], [4, -2], 1)),
    ],
)
def test_functions_and_tables(drmpc, formula, expected):
    tables = {"line": TABLE, "stairs": TABLE | {"interpolation": "previous"}}
    np.testing.assert_allclose(evaluate(drmpc, formula, table=tables), expected, atol=1e-14)


def test_the_new_words_reserve_no_name(drmpc):
    names = {"p": 0, "sign": 2, "floor": 3, "line": "line(-1)"}
    values = evaluate(
        drmpc, "sign * sign(a) + floor + line", parameters=names, table={"line": TABLE}
    )
    assert np.array_equal(values, 2 * np.sign(A) + 7)


def test_a_table_is_read_from_a_file_as_people_save_it(drmpc):
    (drmpc.folder / "tariff.csv").write_text("Tariff\n\nHour;Note;PRICE\n-1;a;4\n0;b;-2\n1,5;c;1\n")
    table = {"line": {"file": "tariff.csv", "columns": ["hour", "price"]}}
    assert np.allclose(evaluate(drmpc, "line(a)", table=table), np.interp(A, *TABLE.values()))


@pytest.mark.parametrize(
    "jump", ["0.1 * sign(x - 3)", "0.1 * floor(x)", "if(x < 3, 0, 0.3)", "f(x)"]
)
def test_a_model_that_jumps_is_not_taken_for_linear(drmpc, jump):
    scenario = {
        "table": {"f": {"x": [0, 3], "y": [0, 0.3], "interpolation": "previous"}},
        "system": {"states": ["x"], "inputs": ["u"], "start": 0, "duration": 8, "target": 6},
        "cost": {"Q": 1, "R": 10},
        "controller": {"type": "mpc"},
        "mpc": {"horizon": 3},
        "metric": {"jump": {"sum": f"{jump} + u"}},
        "study": {"iterations": 1},
    }
    scenario["system"]["next"] = {"x": f"x + u + {jump}"}
    study = drmpc.study(scenario)
    assert study["states"].ravel()[-1] == pytest.approx(study["metric_jump"].item())
    assert study["states"].max() > 3


@pytest.mark.parametrize(
    ("g", "probability"),
    [
        ("bump(w) - 0.5 + 0 * x", 0.125),
        ("if(w > 1, 1, -1) + 0 * x", 0.375),
        ("floor(w) - 1.5 + 0 * x", 0.25),
    ],
)
def test_a_table_or_a_jump_in_the_hazard_is_integrated(drmpc, g, probability):
    uniform = {"distribution": {"type": "uniform", "min": -4, "max": 4}, "redraw": "iteration"}
    table = {"bump": {"x": [0.1, 1.1, 2.1], "y": [0, 1, 0]}}
    study = drmpc.study(wall(uniform, 1, table=table, risk={"g": g}))
    assert probability - 1e-6 <= study["collision_probability"].item() <= probability + 1e-4


@pytest.mark.parametrize("controller", ["learning", "mpc", "mppi", "blind"])
def test_an_obstacle_follows_its_path(drmpc, controller):
    obstacle = {"shape": "ball", "radius": 0.5, "center": ["side(t)", "3 + 0.2 * sin(t)"]}
    table = {"side": {"x": [0, 6, 12], "y": [-3, 0, -3]}}
    study = drmpc.study(street(controller, obstacle, table=table, study={"sequences": 1}))
    t = np.arange(study["steps"].item() + 1)
    centres = np.column_stack([np.interp(t, *table["side"].values()), 3 + 0.2 * np.sin(t)])
    gap = np.linalg.norm(study["states"][0, 0, 0, t] - centres, axis=1).min() - 0.8
    assert study["metric_least_gap"].item() == pytest.approx(gap, abs=1e-9)
    assert study["collision_probability"].item() == (controller == "blind")
    assert controller == "blind" or gap >= 0.05 - 1e-6


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"plant": {"next": {"xx": "x"}}}, "no other formula reads it"),
        ({"plant": {"rate": {"x": "u"}}}, "use plant.next"),
        ({"plant": {"delay": -1}}, "plant.delay"),
        (
            {"plant": {"next": {"x": "z", "z": "u"}}, "controller": {"inputs": {"u": "z"}}},
            "plant's further states",
        ),
        ({"plant": {"noise": {"x": NORMAL | {"transition": [[1]]}}}}, "needs support points"),
        ({"table": {"f": {"x": [0, 0], "y": [1, 2]}}}, "in rising order"),
        ({"table": {"f": {"x": [0, 1], "y": [1, 2, 3]}}}, "table.f.y"),
        ({"table": {"sin": TABLE}}, "name of a function"),
        ({"table": {"f": TABLE}, "controller": {"inputs": {"u": "f"}}}, "is a table"),
        ({"controller": {"inputs": {"u": "if(x, 1, 2)"}}}, "a comparison is needed"),
    ],
)
def test_bad_physics(drmpc, tables, words):
    assert words in drmpc("check", drmpc.file(recorder(3, **tables)), status=2).stderr
