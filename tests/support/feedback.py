"""Scenarios with a feedback controller, metrics, or a scene that follows a drawn parameter."""

import numpy as np

from support.fleets import PAIR
from support.plants import within
from support.scenarios import merged, rover

# A PI controller fills a leaking tank to a level of 2. Its valve saturates at first.
TANK = {
    "parameters": {"leak": 0.2, "gain": 0.9},
    "system": {
        "states": ["level"],
        "inputs": ["valve"],
        "next": {"level": "(1 - leak) * level + 0.5 * valve"},
        "start": 0,
        "duration": 25,
        "input_min": 0,
        "input_max": 1.2,
    },
    "controller": {
        "type": "feedback",
        "inputs": {"valve": "gain * (2 - level) + 0.2 * integral + 0.01 * t"},
        "start": {"integral": "gain / 3", "spent": 0},
        "next": {"integral": "integral + 2 - level - 0.01 * spent", "spent": "spent + valve"},
    },
    "metric": {
        "peak": {"max": "level"},
        "lowest": {"min": "level - t / 100"},
        "water": {"sum": "valve"},
        "error": {"mean": "abs(level - 2)"},
        "final": {"last": "level"},
        "last_valve": {"last": "valve"},
        "wide_open": {"count": ["valve >= 1", "0 <= level <= 1.5"]},
        "drawn": {"last": "leak"},
    },
    "study": {"iterations": 2, "sequences": 3},
}
NOISY_TANK = merged(
    TANK,
    plant={
        "noise": {"level": within(0.05)},
        "sensor_noise": {"level": within(0.02)},
        "parameters": {"leak": within(0.05, 0.2)},
    },
)


def tank_law(level, own, t):
    """The input, and the controller's next states."""
    integral, spent = own
    valve = np.clip(0.9 * (2 - level) + 0.2 * integral + 0.01 * t, 0, 1.2)
    return valve, (integral + 2 - level - 0.01 * spent, spent + valve)


def passing(**tables):
    """A disc goes along the x axis at one unit a step, past a ball that w moves sideways."""
    scenario = {
        "parameters": {"size": 0.3, "width": "2 * size"},
        "system": {
            "states": ["x", "y"],
            "inputs": ["v"],
            "next": {"x": "x + v", "y": "y"},
            "start": 0,
            "duration": 6,
        },
        "controller": {"type": "feedback", "inputs": {"v": 1}},
        "uncertainty": {"support": [-0.5, 0, 0.5], "probabilities": [0.2, 0.5, 0.3]},
        "robot": [{"position": ["x", "y"], "radius": "size"}],
        "obstacle": [{"shape": "ball", "center": [3, 1], "radius": 0.4, "shift": [0, 1]}],
        "metric": {"nearest": {"min": "gap"}, "size": {"last": "size"}},
        "study": {"iterations": 1, "sequences": 40},
    }
    return merged(scenario, **tables)


_SIZE = {"parameters": {"size": within(0.3, 0.5)}}
_NOISE = {"noise": {"v0": within(0.003), "v1": within(0.003)}}
NOISY_PAIR = merged(
    PAIR,
    plant=_NOISE,
    mpc={"tolerance": 0.1},
    metric={"effort": {"sum": "a0^2 + a1^2"}, "nearest": {"min": "gap"}},
    study={"sequences": 3, "iterations": 2},
)
FEATURES = {
    "feedback": NOISY_TANK,
    "drawn scene": passing(
        plant=_SIZE | {"start": {"y": {"type": "uniform", "min": "-size", "max": 0}}},
        risk={"g": "y + w - 2 + width"},
        study={"sequences": 5},
    ),
    "gap": passing(
        uncertainty={"support": None, "probabilities": None, "distribution": within(0.5)},
        study={"sequences": 2},
    ),
    "learning metrics": merged(
        rover(), metric={"nearest": {"min": "gap"}}, study={"sequences": 2, "iterations": 2}
    ),
    "fleet with a plant": merged(NOISY_PAIR, mpc={"max_steps": 4}, study={"sequences": 1}),
    "fleet with a tube": merged(NOISY_PAIR, mpc={"tube": True}, study={"sequences": 1}),
    "fleet of drawn sizes": merged(
        NOISY_PAIR,
        parameters={"size": 0.1},
        robot=[{"position": ["p0", "p1"], "radius": "size"}],
        plant={"noise": None, "parameters": {"size": within(0.05, 0.1)}},
        study={"sequences": 2, "iterations": 1},
    ),
}

_SETTLING = {
    "system": {
        "states": ["x", "v"],
        "inputs": ["u"],
        "A": [[1, 0.5], [0, 1]],
        "B": [[0.125], [0.5]],
        "start": [3, 0],
        "input_min": -1,
        "input_max": 1,
    },
    "cost": {"Q": 1, "R": 0.1},
    "controller": {"type": "feedback", "inputs": {"u": "-0.8 * x - 1.3 * v"}},
    "plant": {
        "start": {"x": within(2, 3)},
        "noise": {"v": within(0.03)},
        "sensor_noise": {"x": {"type": "normal", "sd": 0.01, "min": -0.04, "max": 0.04}},
    },
    "metric": {"effort": {"sum": "u^2"}, "speed": {"mean": "abs(v)"}},
    "study": {"iterations": 2},
}
_TO_TARGET = merged(_SETTLING, system={"target": 0}, mpc={"tolerance": 0.1, "max_steps": 14})
_DRIFT = {"noise": {"y": within(0.2)}}
# Feedback controllers whose sequences can run one to a lane.
IN_LANES = {
    "tank": NOISY_TANK,
    "target": _TO_TARGET,
    "limits": merged(
        _TO_TARGET,
        system={
            "state_min": [-0.05, -1.2],
            "input_change_max": 0.8,
            "constraints": ["u + v >= -1.8"],
        },
    ),
    "goal": merged(
        {key: table for key, table in _SETTLING.items() if key != "cost"},
        system={"goal": ["x <= 0.5", "v >= -1"], "deadline": 8},
        cost={"stage": "u^2 + 1", "final": "v^2"},
    ),
    "runaway": merged(
        NOISY_TANK, system={"next": {"level": "level + 0.5 * valve + log(20 * leak - t / 5)"}}
    ),
    "gap": passing(plant=_DRIFT),
    "obstacle": passing(plant=_DRIFT) | {"metric": {"offset": {"max": "abs(y)"}}},
}
