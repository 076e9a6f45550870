"""Long and hard tasks, whose whole trajectories are optimised from several guesses."""

import numpy as np
import pytest
from support.program import FAULTS, load
from support.scenarios import merged

CART = {
    "system": {
        "states": ["x", "v"],
        "inputs": ["u"],
        "A": [[1, 0.1], [0, 1]],
        "B": [[0.005], [0.1]],
        "start": [1, 0],
        "duration": 600,
    },
    "cost": {"stage": "(x - sin(t / 40))^2 + 3 * u^2"},
    "mpc": {"horizon": 5, "refine": True},
    "study": {"iterations": 1},
}
# Staying in the near valley costs 1 a step, and the far one costs nothing.
VALLEYS = {
    "system": {
        "states": ["x"],
        "inputs": ["u"],
        "next": {"x": "x + u"},
        "start": [0],
        "duration": 40,
        "input_min": -1,
        "input_max": 1,
    },
    "cost": {"stage": "2 - exp(-x^2) - 2 * exp(-(x - 3)^2) + u^2"},
    "mpc": {"horizon": 4, "refine": True},
    "study": {"iterations": 3},
}
PILLAR = {
    "system": {
        "states": ["x", "y"],
        "inputs": ["a", "b"],
        "next": {"x": "x + a", "y": "y + b"},
        "start": [0, 0],
        "target": [10, 0],
        "input_min": -0.1,
        "input_max": 0.1,
    },
    "cost": {"Q": 1, "R": 1},
    "robot": [{"position": ["x", "y"], "radius": 0.1}],
    "obstacle": [{"shape": "ball", "center": [5, 0.5], "radius": 1}],
    "risk": {"beta": 1, "ambiguity": "robust", "measure": "signed-distance"},
    "mpc": {"horizon": 4},
    "study": {"iterations": 1},
}


def test_a_long_task_reaches_the_least_squares_optimum(drmpc):
    steps = CART["system"]["duration"]
    ahead = np.subtract.outer(np.arange(steps), np.arange(steps))
    effect = np.where(ahead > 0, 0.005 + 0.01 * (ahead - 1), 0)
    wanted = np.r_[np.sin(np.arange(steps) / 40) - 1, np.zeros(steps)]
    least = np.linalg.lstsq(np.vstack([effect, 3**0.5 * np.eye(steps)]), wanted)[1][0]
    assert drmpc.study(CART)["cost"].item() == pytest.approx(least, rel=1e-5)


def test_restarts_find_the_deeper_valley_and_say_that_there_are_several(drmpc):
    result = drmpc("run", drmpc.file(VALLEYS), "-o", "valleys.h5")
    assert "several local optima" in result.stdout + result.stderr
    study = load(drmpc.folder / "valleys.h5")
    assert study["cost"][0, 0, -1] < 10
    assert study["states"][0, 0, -1, 30, 0] == pytest.approx(3, abs=0.01)


def test_a_drive_of_thousands_of_steps(drmpc):
    study = drmpc.study(FAULTS / "long_drive.toml", "study.iterations=2")
    assert (study["status"] == 0).all()
    assert (study["steps"] >= 2000).all()
    assert study["cost"][0, 0, 1] < study["cost"][0, 0, 0]


@pytest.mark.parametrize("side", [-3, 3])
@pytest.mark.parametrize("key", ["via", "initial_states"])
def test_a_guess_chooses_the_route(drmpc, key, side):
    guess = [[5, side]] if key == "via" else [[0, 0], [5, side], [10, 0]]
    states = drmpc.study(merged(PILLAR, mpc={key: guess}))["initial_states"][0]
    beside = states[np.nanargmin(np.abs(states[:, 0] - 5))]
    assert np.sign(beside[1]) == np.sign(side)


def test_a_guess_of_the_wrong_width_is_refused(drmpc):
    scenario = merged(PILLAR, mpc={"initial_states": [[0], [1]]})
    assert "mpc.initial_states" in drmpc("check", drmpc.file(scenario), status=2).stderr


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "most"), [("bioreactor", -103.2), ("shuttle", -33.9), ("kink", 159)]
)
def test_a_hard_problem_reaches_its_best_known_cost(drmpc, name, most):
    assert drmpc.study(FAULTS.parent / "hard" / f"{name}.toml")["cost"][0, 0, -1] <= most
