"""A task for each way to state one."""

import numpy as np

from support.scenarios import merged

A, B = np.array([[1, 0.5], [0, 1]]), np.array([0.125, 0.5])
CART = {
    "system": {
        "states": ["p", "v"],
        "inputs": ["a"],
        "A": A.tolist(),
        "B": B[:, None].tolist(),
        "start": [3, 0],
        "target": 0,
        "input_min": -1,
        "input_max": 1,
    },
    "cost": {"Q": [2, 1], "R": 0.5},
    "mpc": {"horizon": 6, "refine": True},
    "study": {"iterations": 6},
}
UNICYCLE = {
    "system": {
        "states": ["x", "y", "heading"],
        "inputs": ["speed", "turn"],
        "next": {
            "x": "x + speed * cos(heading)",
            "y": "y + speed * sin(heading)",
            "heading": "heading + turn",
        },
        "angles": ["heading"],
        "start": [0, 0, 0],
        "target": [5, 0, 0],
        "input_min": [-0.5, -0.6],
        "input_max": [0.8, 0.6],
    },
    "cost": {"Q": 1, "R": 0.5},
    "mpc": {"horizon": 5, "refine": True},
    "study": {"iterations": 3},
}
BODY = [[0.7, 0.1], [-0.3, 0.3], [-0.3, -0.3], [0.7, -0.1]]
TASKS = {
    "constraints": merged(CART, system={"constraints": ["v + a / 2 >= -1", "-0.2 <= v + 0.4 * p"]}),
    "window": merged(CART, system={"constraints": "p >= 1 when 10 <= t < 13"}),
    "changes": merged(
        CART, system={"input_change_max": {"a": 0.4}, "input_start": 0.5}, cost={"R_change": 3}
    ),
    "goal": merged(
        CART,
        system={"target": None, "goal": "p <= 0"},
        cost={"Q": None, "R": 1, "time": 0.3, "final": "v^2"},
    ),
    "tariff": {
        "define": {"price": "1 + sin(t / 2)"},
        "system": {
            "states": ["charge"],
            "inputs": ["flow"],
            "next": {"charge": "charge + flow - 0.05 * (1 + cos(t))"},
            "start": 0,
            "duration": 24,
            "goal": "charge == 1",
            "state_min": 0,
            "state_max": 3,
            "input_min": -1,
            "input_max": 1,
        },
        "cost": {"stage": {"bought": "price * (flow + 1)", "sold": "-price"}},
        "mpc": {"horizon": 8, "refine": True},
        "study": {"iterations": 3},
    },
    "body": merged(
        UNICYCLE,
        robot=[
            {"position": ["x", "y"], "heading": "heading", "shape": "polygon", "vertices": BODY}
        ],
        obstacle=[
            {"shape": "box", "center": [2, 0.5], "size": [0.6, 1], "shift": [0, 1]},
            {"shape": "ball", "center": [3.6, -0.9], "radius": 0.3, "shift": [0.5, 0]},
        ],
        uncertainty={
            "support": [-0.3, 0, 0.3],
            "probabilities": [0.1, 0.8, 0.1],
            "initial_samples": 20,
        },
        risk={"beta": 0.5, "radius": 0.05, "measure": "signed-distance"},
    ),
}


def last_path(study):
    """The states and the one input of the last iteration."""
    states, inputs = study["states"][0, 0, -1], study["inputs"][0, 0, -1, :, 0]
    return states[np.isfinite(states[:, 0])], inputs[np.isfinite(inputs)]
