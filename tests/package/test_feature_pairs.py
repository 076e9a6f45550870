"""Each pair of features works, or is refused as the manual's table says."""

import itertools
import re
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from support.scenarios import merged

import drmpc

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

PAGE = Path(__file__).parents[2] / "docs/concepts/features.md"
SMALL = {"type": "uniform", "min": -0.002, "max": 0.002}
PILLAR = {"shape": "ball", "center": [2, "aside"], "radius": 0.3, "shift": [0, 1]}
TASK = {
    "parameters": {"aside": 0.4, "grip": 1},
    "system": {
        "states": ["x", "y"],
        "inputs": ["a", "b"],
        "A": [[1, 0], [0, 1]],
        "B": [["grip", 0], [0, 1]],
        "start": [0, 0],
        "target": [4, 0],
        "input_min": -0.5,
        "input_max": 0.5,
    },
    "cost": {"Q": 1, "R": 1},
    "uncertainty": {
        "support": [-0.1, 0, 0.1],
        "probabilities": [0.2, 0.6, 0.2],
        "initial_samples": 9,
    },
    "robot": [{"position": ["x", "y"], "radius": 0.1}],
    "obstacle": [PILLAR],
    "risk": {"beta": 0.3, "radius": 0.02, "measure": "signed-distance", "clearance": 0.02},
    "mpc": {"horizon": 3, "tolerance": 0.2, "max_steps": 40},
    "study": {"iterations": 2, "sequences": 2},
}
CONTROLLERS = {
    "learning": {},
    "mpc": {"controller": {"type": "mpc"}},
    "mppi": {"controller": {"type": "mppi"}},
    "feedback": {"controller": {"type": "feedback", "inputs": {"a": "4 - x", "b": "-y"}}},
    "python": {"controller": {"type": "python"}},
    "fleet": {"agent": [{"name": "near"}, {"name": "far", "start": [0, 3], "target": [4, 3]}]},
}
WANDERER = {
    "shape": "ball",
    "center": [3, -2],
    "radius": 0.1,
    "shift": [1, 0],
    "motion": "random-walk",
}
CHAIN = [[0.8, 0.2, 0], [0.1, 0.8, 0.1], [0, 0.2, 0.8]]
# By the first words of their rows in the table.
FEATURES = {
    "A goal": {"system": {"target": None, "goal": ["x >= 4"]}, "cost": {"Q": None, "time": 1}},
    "Continuous-time": {"system": {"continuous": True, "dt": 1, "A": [[0, 0], [0, 0]]}},
    "Noise": {"plant": {"noise": {"x": SMALL}, "sensor_noise": {"y": SMALL}}},
    "Unknown parameters": {"plant": {"parameters": {"grip": SMALL | {"min": 0.99, "max": 1}}}},
    "A plant's own physics": {"plant": {"next": {"y": "y + 0.95 * b"}, "delay": 1}},
    "A disturbance that lasts": {"uncertainty": {"transition": CHAIN}},
    "A shift": {"uncertainty": {"training": {"probabilities": [0.1, 0.8, 0.1]}}},
    "Obstacles that move": {"obstacle": [PILLAR, WANDERER]},
    "Varied scenes": {"vary": {"aside": SMALL | {"min": 0.3, "max": 0.5}}},
    "Requirements": {
        "requirement": [{"name": "safe", "holds": "collided == 0", "probability": 0.5}]
    },
    "Other risk constraints": {"risk": {"constraint": "chance", "window": 20}},
    "Safety between steps": {"risk": {"between_steps": True}},
    "Refinement": {"mpc": {"refine": True}},
    "A convex terminal set": {"mpc": {"terminal": "convex"}},
    "A tube": {"mpc": {"tube": True}, "plant": {"noise": {"x": SMALL}}},
    "A guess": {"mpc": {"initial_states": [[0, 0], [2, -1], [4, 0]]}},
    "Offset-free": {"controller": {"offset_free": True}},
    "Proven plans": {"planner": {"gap": 0.01}},
}


def refusal(controller, *features):
    """Runs the study, and returns the message if it is refused."""
    parts = [CONTROLLERS[controller], *(FEATURES[name] for name in features)]
    scenario = reduce(lambda whole, part: merged(whole, **part), parts, TASK)
    policy = (lambda seen: [4, 0] - seen.state) if controller == "python" else None
    try:
        study = drmpc.run(scenario, policy=policy, progress=False)
    except drmpc.InputError as error:
        return str(error)
    assert np.isfinite(study["cost"]).all()
    assert len(drmpc.summary(study)) == 1
    return ""


def is_refused(controller, feature):
    column = {"learning": 1, "mpc": 2, "mppi": 3, "feedback": 4, "python": 4, "fleet": 5}
    rows = re.findall(r"^\| \[?(.*) \|$", PAGE.read_text().replace("`", ""), re.M)
    (row,) = (row.split(" | ") for row in rows if row.startswith(feature))
    return row[column[controller]] == "no"


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_each_feature_with_each_controller(controller):
    for feature in FEATURES:
        # A policy takes the place of the file's controller, whose keys are then dropped.
        is_dropped = (controller, feature) == ("python", "Offset-free")
        expected = is_refused(controller, feature) and not is_dropped
        assert bool(refusal(controller, feature)) == expected, feature


@pytest.mark.long
@pytest.mark.parametrize("controller", CONTROLLERS)
def test_each_pair_of_features(controller):
    exceptions = {("Continuous-time", "Unknown parameters")}
    if controller == "learning":
        exceptions |= {("A goal", "Proven plans"), ("Other risk constraints", "Proven plans")}
    taken = [feature for feature in FEATURES if not is_refused(controller, feature)]
    refused = {pair for pair in itertools.combinations(taken, 2) if refusal(controller, *pair)}
    assert refused == exceptions
