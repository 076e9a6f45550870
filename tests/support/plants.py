"""Scenarios whose plant differs from the model."""

import numpy as np

from support.scenarios import example, merged, rover
from support.tasks import TASKS, UNICYCLE


def within(half, centre=0):
    return {"type": "uniform", "min": centre - half, "max": centre + half}


def noisy_rover(half=0.01, **mpc):
    return merged(
        rover(),
        system={"state_min": [-1, -3, -1, -1], "state_max": [7, 3.5, 1, 1]},
        plant={"noise": {"v0": within(half), "v1": within(half)}},
        mpc={"tolerance": 0.1, "initial_inputs": None} | mpc,
    )


def quadrotor(mass):
    """safe-control-gym's planar Crazyflie (Yuan et al. 2022), with its box of starts."""
    thrust = "(left + right) / m"
    return {
        "parameters": {"m": 0.027},
        "system": {
            "states": ["x", "vx", "z", "vz", "pitch", "turn"],
            "inputs": ["left", "right"],
            "dt": 0.02,
            "rate": {
                "x": "vx",
                "vx": f"sin(pitch) * {thrust}",
                "z": "vz",
                "vz": f"cos(pitch) * {thrust} - 9.8",
                "pitch": "turn",
                "turn": "0.0397 * (right - left) / (1.4e-5 * sqrt(2))",
            },
            "start": [-1, 0.1, 0.5, -0.1, 0.2, 0.1],
            "target": [0, 0, 1, 0, 0, 0],
            "state_min": {"x": -2, "z": -0.05, "pitch": -1.4835},
            "state_max": {"x": 2, "z": 2, "pitch": 1.4835},
            "input_min": 0.056323,
            "input_max": 0.296683,
        },
        "cost": {"Q": [5, 0.1, 5, 0.1, 0.1, 0.1], "R": 0.1},
        "plant": {
            "parameters": {"m": mass},
            "start": {"x": within(1), "z": within(0.5, 1), "pitch": within(0.2)}
            | dict.fromkeys(["vx", "vz", "turn"], within(0.1)),
        },
        "mpc": {"horizon": 20, "refine": True},
    }


def overtaking(**plant):
    """A car at speed passes a parked one. Its short horizon often reaches no stored state."""
    return {
        "system": {
            "states": ["x", "y", "vx", "vy"],
            "inputs": ["ax", "ay"],
            "A": np.kron([[1, 0.25], [0, 1]], np.eye(2)).tolist(),
            "B": np.kron([[0.25**2 / 2], [0.25]], np.eye(2)).tolist(),
            "start": [0, 0, 10, 0],
            "goal": ["x >= 60", "-0.5 <= y <= 0.5", "vx <= 12"],
            "deadline": 26,
            "state_min": {"y": -1, "vx": 0},
            "state_max": {"y": 4, "vx": 15},
            "input_min": [-5, -3],
            "input_max": [2, 3],
            "input_change_max": 2,
        },
        "cost": {"time": 1, "R": 0.02},
        "uncertainty": {"support": [-0.8, 0, 0.8], "probabilities": [0.1, 0.8, 0.1]},
        "robot": [{"position": ["x", "y"], "radius": 0.9}],
        "obstacle": [{"shape": "box", "center": [30, -0.3], "size": [5, 1.8], "shift": [0, 1]}],
        "risk": {"beta": 0.2, "ambiguity": "robust", "clearance": 0.2, "between_steps": True},
        "plant": plant,
        "mpc": {"horizon": 8},
        "study": {"sequences": 2, "iterations": 2},
    }


def boat(**plant):
    """It cannot move sideways, so steering to the nearest point of a plan can come to a stand."""
    return {
        "system": {
            "states": ["x", "y", "heading", "v", "turn"],
            "inputs": ["thrust", "rudder"],
            "rate": {
                "x": "v * cos(heading)",
                "y": "v * sin(heading)",
                "heading": "turn",
                "v": "thrust - v / 2",
                "turn": "rudder - turn",
            },
            "dt": 0.4,
            "angles": ["heading"],
            "start": [6, 0, 3, 0, 0],
            "target": [0, 0, -3, 0, 0],
            "state_min": {"v": -0.5, "y": -3},
            "state_max": {"v": 1.5, "y": 3},
            "input_min": -1,
            "input_max": 1,
        },
        "cost": {"Q": [1, 1, 0.5, 0.1, 0.1], "R": 0.1},
        "uncertainty": {"support": [-0.3, 0, 0.3], "probabilities": [0.1, 0.7, 0.2]},
        "robot": [{"position": ["x", "y"], "radius": 0.2}],
        "obstacle": [{"shape": "ball", "center": [3, 0.1], "radius": 0.6, "shift": [0, 1]}],
        "risk": {"beta": 0.3, "radius": 0.05, "measure": "signed-distance", "clearance": 0.05},
        "plant": plant,
        "mpc": {"horizon": 6, "tolerance": 0.2},
        "study": {"sequences": 2, "iterations": 2},
    }


_BELL = {"type": "normal", "sd": 0.01, "min": -0.03, "max": 0.03}
PLANTS = {
    "noise": noisy_rover(),
    "tube": noisy_rover(tube=True),
    "lost": merged(noisy_rover(), plant={"start": {"p0": within(3), "v1": within(1.5)}}),
    "crossing": merged(example("crossing"), plant={"noise": {"vx": _BELL, "vy": _BELL}}),
    "sensor": merged(UNICYCLE, plant={"sensor_noise": {"x": _BELL}}, mpc={"tolerance": 0.1}),
    "mass": merged(
        TASKS["changes"],
        parameters={"m": 1},
        system={"B": [["0.125 / m"], ["0.5 / m"]]},
        plant={"parameters": {"m": within(0.1, 1)}},
    ),
    "goal": merged(TASKS["goal"], plant={"noise": {"v": _BELL}}),
    "overtaking": overtaking(start={"x": within(6)}),
    "boat": boat(start={"x": 7.4, "y": within(0.02, 1.5), "heading": 2.2}),
    "duration": merged(TASKS["tariff"], plant={"noise": {"charge": _BELL}}),
}


def random_tube(seed):
    """A double integrator that is coupled at random, with lopsided noise and limits that bind."""
    random = np.random.default_rng(seed)
    scenario = noisy_rover(tube=True, tolerance=0.3, refine=seed % 2 == 0, horizon=6)
    system = scenario["system"]
    a = np.array(system["A"], float)
    a[2:, 2:] += random.uniform(-0.12, 0.12, (2, 2))

    def distributions(size):
        names = [name for name in system["states"] if random.random() < 0.7]
        return {name: within(*random.uniform([0, -size], size)) for name in names}

    return merged(
        scenario,
        system={
            "A": a.tolist(),
            "state_max": [7, 3.5, random.uniform(0.5, 1), 1],
            "input_change_max": [None, 0.4][seed % 3 == 0],
            "constraints": [None, ["v0 + v1 <= 0.8"], ["v0^2 + v1^2 <= 0.6"]][seed // 2 % 3],
        },
        plant={"noise": distributions(0.004) | {"v0": within(0.004)}}
        | ({"sensor_noise": distributions(0.001)} if seed % 4 > 1 else {}),
        risk={"between_steps": seed % 5 < 2},
        study={"seed": seed, "sequences": 4, "iterations": 4},
    )
