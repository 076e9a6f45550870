"""Scenarios whose disturbances have a memory, shift or move, and plants with their own physics."""

import numpy as np

from support.scenarios import merged, rover

NORMAL = {"type": "normal", "sd": 0.5, "min": -4, "max": 4}
CHAIN = {
    "support": [0, 0.6, 2],
    "probabilities": [0.7, 0.25, 0.05],
    "transition": [[0.9, 0.08, 0.02], [0.3, 0.6, 0.1], [0.2, 0.3, 0.5]],
}
STEPS = 6


def wall(uncertainty, sequences=4000, **tables):
    """A blind cart goes to x = t / 10, and collides where x + w is over 1."""
    scenario = {
        "system": {
            "states": ["x"],
            "inputs": ["u"],
            "next": {"x": "x + u"},
            "start": 0,
            "duration": STEPS,
        },
        "controller": {"type": "feedback", "inputs": {"u": "0.1"}},
        "uncertainty": uncertainty,
        "risk": {"g": "x + w - 1.05", "beta": 0.2},
        "study": {"iterations": 1, "sequences": sequences, "keep": sequences},
    }
    return merged(scenario, **tables)


def recorder(steps, sequences=4000, **tables):
    """A system whose state is the value that the parameter p had at the step before."""
    scenario = {
        "parameters": {"p": 0},
        "system": {
            "states": ["x"],
            "inputs": ["u"],
            "next": {"x": "p + u"},
            "start": 0,
            "duration": steps,
        },
        "controller": {"type": "feedback", "inputs": {"u": "0"}},
        "study": {"iterations": 1, "sequences": sequences, "keep": sequences},
    }
    return merged(scenario, **tables)


def walkers(seed, people=14, seconds=40):
    """Rows of a time, a person and a position. Each crosses y = 3, and turns twice a second."""
    random, rows = np.random.default_rng(seed), []
    for person in range(people):
        time, side = 0.5 * random.integers(2 * seconds), random.choice([-1, 1])
        place = np.array([-4.0 * side, random.uniform(2, 4)])
        for _ in range(16):
            rows.append([time, person, *place.round(3).tolist()])
            time, place = time + 0.5, place + random.normal([0.5 * side, 0], 0.05)
    return rows


def street(controller="mpc", obstacle=None, **tables):
    """A robot drives from y = 0 to y = 6, among those people or past another obstacle."""
    tracks = {"file": walkers(1), "training": walkers(2), "step": 0.5, "initial_samples": 200}
    blind = {"type": "feedback", "inputs": {"vx": "0", "vy": "min(1, (6 - y) / 0.5)"}}
    scenario = {
        "system": {
            "states": ["x", "y"],
            "inputs": ["vx", "vy"],
            "rate": {"x": "vx", "y": "vy"},
            "dt": 0.5,
            "start": [0, 0],
            "target": [0, 6],
            "input_min": -1,
            "input_max": 1,
        },
        "cost": {"Q": 1, "R": 1},
        "controller": blind if controller == "blind" else {"type": controller},
        "robot": [{"position": ["x", "y"], "radius": 0.3}],
        "obstacle": [obstacle or {"shape": "ball", "radius": 0.2, "tracks": tracks}],
        "risk": {"beta": 0.1, "radius": 0.01, "measure": "signed-distance", "clearance": 0.05},
        "mpc": {"horizon": 4, "tolerance": 0.1, "max_steps": 30},
        "metric": {"least_gap": {"min": "gap"}},
        "study": {"iterations": 1, "sequences": 40, "keep": 40},
    }
    return merged(scenario, **tables)


WALK = {
    "shape": "ball",
    "radius": 0.4,
    "center": [-1.5, 3],
    "velocity": [0.25, 0],
    "shift": [[1, 0], [0, 1]],
    "motion": "random-walk",
    "uncertainty": {
        "support": [[0.1, 0], [-0.1, 0], [0, 0.1], [0, -0.1]],
        "probabilities": [0.25, 0.25, 0.25, 0.25],
        "initial_samples": 30,
    },
}
_BRIEF = {"study": {"sequences": 2, "iterations": 2, "keep": 2}}
_SHORT = _BRIEF | {"mpc": {"max_steps": 6}}
_ROVER = merged(rover(3), mpc={"max_steps": 4}, **_BRIEF)
_GUST = {"type": "normal", "sd": 0.01, "min": -0.03, "max": 0.03, "correlation": 0.8}
# Between them they reach every part of these features' kernels, in a few steps.
WORLDS = {
    "chain": wall(
        CHAIN | {"training": {"probabilities": [1, 0, 0]}, "initial_samples": 3}, **_BRIEF
    ),
    "held": wall({"distribution": NORMAL, "redraw": "iteration"}, **_BRIEF),
    "correlated": wall({"distribution": NORMAL, "correlation": 0.7}, **_BRIEF),
    "in order": wall({"samples": np.linspace(0, 1, 30).tolist(), "in_order": True}, **_BRIEF),
    "change": merged(
        _ROVER, uncertainty={"change": [{"iteration": 2, "probabilities": [0, 0, 1]}]}
    ),
    "physics": recorder(
        5,
        table={"push": {"x": [0, 2, 4], "y": [1, 3, -1]}},
        controller={"inputs": {"u": "if(x > 0, push(t), floor(t / 2))"}},
        plant={
            "next": {"x": "p + lag", "lag": "0.5 * lag + u"},
            "delay": 1,
            "noise": {"lag": _GUST},
            "parameters": {"p": CHAIN},
        },
        metric={"lag": {"max": "lag + u"}},
        **_BRIEF,
    ),
    "path": street("mpc", {"shape": "ball", "radius": 0.5, "center": ["cos(t)", 2]}, **_SHORT),
    "tracks": street(risk={"confidence": 0.9, "radius": None}, **_SHORT),
    "walk": street("mppi", WALK, risk={"ambiguity": "wasserstein", "window": 20}, **_SHORT)
    | {"controller": {"type": "mppi", "rollouts": 32}},
}


def uniform(low, high):
    return {"type": "uniform", "min": low, "max": high}


def aisle(**tables):
    """A point drives along x, past a disc whose place varies."""
    scenario = {
        "parameters": {"place": 3, "side": 0.3, "far": "2 * place"},
        "vary": {
            "place": uniform(2, 4),
            "side": {"choice": [-0.3, 0.3], "probabilities": [0.2, 0.8]},
        },
        "system": {
            "states": ["x", "y"],
            "inputs": ["u", "v"],
            "next": {"x": "x + u", "y": "y + v"},
            "start": {"x": 0, "y": "side / 3"},
            "target": ["far", 0],
            "input_min": -1,
            "input_max": 1,
        },
        "cost": {"Q": 1, "R": 1},
        "uncertainty": {
            "support": [-0.1, 0, 0.1],
            "probabilities": [0.2, 0.6, 0.2],
            "initial_samples": 5,
        },
        "robot": [{"position": ["x", "y"], "radius": 0.1}],
        "obstacle": [
            {"shape": "ball", "center": ["place", "side"], "radius": 0.6, "shift": [0, 1]}
        ],
        "risk": {"beta": 0.3, "radius": 0.05, "measure": "signed-distance"},
        "mpc": {"horizon": 3},
        "study": {"iterations": 2, "sequences": 12},
    }
    return merged(scenario, **tables)


# In half of the sequences the disc stands on the start.
BLOCKED = aisle(vary={"place": {"choice": [0.2, 3]}}, parameters={"far": 6})
