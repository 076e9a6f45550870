"""Scenarios that between them use every feature, as dicts."""

import itertools
import tomllib

import numpy as np

from support.program import DATA, GATE


def merged(scenario, **tables):
    """The scenario with keys of some tables changed. None removes a key or a table."""
    result = dict(scenario)
    for name, table in tables.items():
        if isinstance(table, dict):
            table = {k: v for k, v in (result.get(name, {}) | table).items() if v is not None}
        result[name] = table
    return {name: table for name, table in result.items() if table is not None}


def point_masses(waypoints, leg=4, limit=0.5):
    """Double integrators, positions first, whose initial trajectory stops at each waypoint."""
    waypoints = np.array(waypoints, float)
    axes = waypoints.shape[1]
    eye, zero = np.eye(axes), np.zeros((axes, axes))
    pushes = np.diff(waypoints, axis=0) / leg**2
    return {
        "system": {
            "states": [f"{kind}{i}" for kind in "pv" for i in range(axes)],
            "inputs": [f"a{i}" for i in range(axes)],
            "A": np.block([[eye, eye], [zero, eye]]).tolist(),
            "B": np.vstack([zero, eye]).tolist(),
            "start": waypoints[0].tolist() + [0] * axes,
            "target": waypoints[-1].tolist() + [0] * axes,
            "input_min": -limit,
            "input_max": limit,
        },
        "cost": {"Q": 1, "R": 0.5},
        "mpc": {
            "horizon": 4,
            "initial_inputs": [
                (sign * push).tolist() for push in pushes for sign in (1, -1) for _ in range(leg)
            ],
        },
        "study": {"iterations": 5, "sequences": 2, "seed": 3},
    }


def rover(support=5, **risk):
    """One robot that must get round a ball."""
    return point_masses([[0, 0], [0, 3], [6, 3], [6, 0.5]]) | {
        "uncertainty": {
            "support": np.linspace(-0.6, 0.6, support).tolist(),
            "distribution": {"type": "binomial", "p": 0.4},
            "initial_samples": 3,
        },
        "robot": [{"position": ["p0", "p1"], "radius": 0.2}],
        "obstacle": [{"shape": "ball", "center": [3, 0.3], "radius": 1, "shift": [0.2, 1]}],
        "risk": {"beta": 0.3, "clearance": 0.05, "radius": 0.05} | risk,
    }


def yard(**risk):
    """Two robots, every shape, a vector w, full weights and a speed limit."""
    scenario = point_masses([[0, 0, 0, -1], [0, 4, 0, -4], [7, 4, 7, -4], [7, 0.5, 7, -1]])
    return merged(
        scenario,
        system={"state_min": [-np.inf] * 4 + [-1.75] * 4, "state_max": [9] * 4 + [1.75] * 4},
        mpc={"horizon": 8},
        cost={"Q": (np.eye(8) + 0.1).tolist(), "R": (0.5 * np.eye(4) - 0.05).tolist()},
        uncertainty={
            "support": [list(w) for w in itertools.product([-0.3, 0, 0.3], [-0.2, 0.4])],
            "names": ["gust", "drift"],
            "probabilities": [0.1, 0.2, 0.4, 0, 0.25, 0.05],
        },
        robot=[{"position": ["p0", "p1"], "radius": 0.15}, {"position": ["p2", "p3"]}],
        obstacle=[
            {"shape": "box", "center": [2.2, 0.4], "size": [1, 1.6], "shift": [[1, 0], [0, 1]]},
            {"shape": "ball", "center": [5.2, 0.6], "radius": 0.5},
            {
                "shape": "polygon",
                "vertices": [[3, -2], [3.4, -0.6], [4.8, -0.8], [5, -1.8]],
                "shift": [[0, 0.5], [1, 0]],
            },
        ],
        risk={"beta": 0.4, "clearance": 0.1, "radius": 0.1} | risk,
    )


def hangar(**risk):
    """A robot in 3-D, between a box and a ball."""
    return point_masses([[0, 0, 1], [0, 0, 4], [6, 0.5, 4], [6, 0.5, 1]]) | {
        "uncertainty": {
            "support": [-0.5, -0.1, 0.2, 0.6],
            "distribution": {"type": "beta-binomial", "a": 2, "b": 3},
            "initial_samples": 10,
        },
        "robot": [{"position": ["p0", "p1", "p2"], "radius": 0.1}],
        "obstacle": [
            {"shape": "box", "center": [2, 0, 1], "size": [1.5, 2, 1.5], "shift": [0, 0.3, 1]},
            {"shape": "ball", "center": [4.5, 0.4, 1.2], "radius": 0.7, "shift": 0.4},
        ],
        "risk": {"beta": 0.25, "clearance": 0.05, "radius": 0.02} | risk,
    }


def random_system(seed, states=4, inputs=2, horizon=4, growth=1.1):
    """A dense, unstable system whose limits are just wide enough for its initial trajectory."""
    random = np.random.default_rng(seed)
    a = random.normal(size=(states, states))
    a *= growth / np.abs(np.linalg.eigvals(a)).max()
    b = random.normal(size=(states, inputs))
    start, steps = 3 * random.normal(size=states), 3 * -(-states // inputs) + 4
    effect = np.hstack([np.linalg.matrix_power(a, steps - 1 - t) @ b for t in range(steps)])
    pushes = np.linalg.lstsq(effect, -np.linalg.matrix_power(a, steps) @ start)[0]
    pushes = pushes.reshape(steps, inputs)
    path = list(itertools.accumulate(pushes, lambda x, u: a @ x + b @ u, initial=start))
    q, r = random.normal(size=(states, states)), random.normal(size=(inputs, inputs))
    return {
        "system": {
            "states": [f"x{i}" for i in range(states)],
            "inputs": [f"u{i}" for i in range(inputs)],
            "A": a.tolist(),
            "B": b.tolist(),
            "start": start.tolist(),
            "target": [0] * states,
            "state_min": (np.min(path, axis=0) - 0.3).tolist(),
            "state_max": (np.max(path, axis=0) + 0.3).tolist(),
            "input_min": (-1.2 * np.abs(pushes).max(axis=0)).tolist(),
            "input_max": (1.1 * np.abs(pushes).max(axis=0)).tolist(),
        },
        "cost": {
            "Q": (q @ q.T + np.eye(states)).tolist(),
            "R": (0.1 * r @ r.T + 0.1 * np.eye(inputs)).tolist(),
        },
        "mpc": {"horizon": horizon, "initial_inputs": pushes.tolist()},
        "study": {"iterations": 4, "sequences": 1},
    }


def fleet(support=1024, horizon=40):
    """Eight robots, so 32 states and 16 inputs, that pass one box on both sides."""
    lanes = np.linspace(-1.4, 1.4, 8)
    stops = [
        (0, lanes),
        (0, lanes + 3 * np.sign(lanes)),
        (6, lanes + 3 * np.sign(lanes)),
        (6, lanes),
    ]
    waypoints = [np.column_stack([np.full(8, x), y]).ravel() for x, y in stops]
    return merged(
        point_masses(waypoints, leg=8, limit=0.12),
        uncertainty={
            "support": np.linspace(-0.4, 0.4, support).tolist(),
            "distribution": {"type": "beta-binomial", "a": 4, "b": 5},
            "initial_samples": 20,
        },
        robot=[{"position": [f"p{2 * i}", f"p{2 * i + 1}"], "radius": 0.1} for i in range(8)],
        obstacle=[{"shape": "box", "center": [3, 0], "size": 1, "shift": [0, 1]}],
        risk={"beta": 0.2, "clearance": 0.02, "radius": 0.05},
        mpc={"horizon": horizon, "tolerance": 0.5},
        study={"iterations": 1, "sequences": 1},
    )


# These use keys that the reference does not read, so they are held to their published costs.
PUBLISHED = {"bug_trap": 23, "cart_pole": 89772.4, "parking": 27, "racing": 16, "storage": 378.77}
TESTED_ELSEWHERE = [
    "baselines",
    "crowd",
    "fleet",
    "heating",
    "inverted_pendulum",
    "pallet",
    "warehouse",
]
EXAMPLES = [
    path.stem
    for path in sorted(DATA.glob("*.toml"))
    if path.stem not in {*PUBLISHED, *TESTED_ELSEWHERE}
]


def example(name):
    return tomllib.loads((DATA / f"{name}.toml").read_text())


def gate(**tables):
    """The benchmarks' smallest scenario, with whole tables replaced."""
    scenario = tomllib.loads(GATE.read_text()) | tables
    return {name: table for name, table in scenario.items() if table is not None}


def speed_limit():
    """It breaks its risk limit exactly when under 15 % of its first samples are slow ones."""
    return merged(
        point_masses([[0], [4]], limit=1),
        cost={"R": 0.1},
        uncertainty={"support": [-0.5, 0], "probabilities": [0.5, 0.5], "initial_samples": 61},
        risk={"g": "speed - (1 + w)", "beta": 0.2, "radius": 0.05},
        system={"states": ["position", "speed"]},
        mpc={"horizon": 5, "initial_inputs": None},
        study={"iterations": 1, "seed": 0},
    )


def swap():
    """Two robots change places."""
    return merged(
        point_masses([[0, 0, 4, 0.1], [4, 0, 0, 0.1]]),
        robot=[{"position": [f"p{i}", f"p{i + 1}"], "radius": 0.3} for i in (0, 2)],
        mpc={"initial_inputs": None, "horizon": 6},
        study={"iterations": 3, "sequences": 1},
    )


def cheap_inputs(weight):
    """Saturated inputs that cost almost nothing give the solver huge multipliers."""
    scenario = merged(point_masses([[0], [10]], leg=10, limit=1), mpc={"horizon": 6})
    return merged(scenario, system={"B": [[0.5], [1]]}, cost={"Q": [1, weight], "R": weight})


GALLERY = {
    "rover": rover(),
    "one support point": rover(support=1),
    "abort": merged(rover(beta=0.9, radius=0), study={"on_collision": "abort", "iterations": 10}),
    "step limit": merged(rover(), mpc={"max_steps": 3}),
    "long horizon": merged(rover(), mpc={"horizon": 30}, study={"iterations": 2}),
    "horizon 1": merged(rover(), mpc={"horizon": 1}),
    "horizon 2": merged(rover(), mpc={"horizon": 2}),
    "no uncertainty": merged(rover(), uncertainty=None, risk={"beta": None, "radius": None}),
    "least effort": merged(
        rover(), planner={"candidates": 1, "samples": 1, "seeds": 1, "polishes": 1}
    ),
    "proven": merged(rover(between_steps=True), planner={"gap": 1e-4}, study={"iterations": 3}),
    "yard": yard(),
    "yard, wasserstein": yard(ambiguity="wasserstein", radius=0.03),
    "yard, signed": yard(ambiguity="empirical", measure="signed-distance", delta=0.15),
    "yard, penetration": yard(measure="penetration", clearance=0, delta=0.03),
    "hangar": hangar(),
    "hangar, robust": hangar(ambiguity="robust", measure="penetration", clearance=0),
    "hangar, wasserstein": hangar(ambiguity="wasserstein", measure="signed-distance"),
    "unstable": random_system(1, states=6, inputs=2, horizon=40, growth=1.5),
    "too short to reach": random_system(2, states=6, inputs=1, horizon=3),
    "yard, kl": yard(ambiguity="kl"),
    "hangar, chi-squared": hangar(ambiguity="chi-squared", radius=0.05),
    "rover, hellinger": rover(ambiguity="hellinger", radius=0.02),
    "yard, moment": yard(ambiguity="moment", radius=0.02),
    "yard, between steps": merged(yard(between_steps=True), study={"iterations": 3}),
    "hangar, between steps": hangar(between_steps=True, measure="signed-distance"),
    "curved gate, between steps": merged(
        rover(g="0.5 + w / 3 - hypot(p0 - 5 + 0.1 * t, p1 - 1)", between_steps=True),
        mpc={"refine": True, "max_steps": 30},
        study={"iterations": 2},
    ),
    "confidence": merged(yard(ambiguity="wasserstein"), risk={"radius": None, "confidence": 0.5}),
    "readmit": merged(rover(radius=0), mpc={"readmit": True}, study={"iterations": 14}),
    "refine": merged(rover(), mpc={"refine": True}),
    "found": merged(yard(), mpc={"initial_inputs": None}),
    "formula beside an obstacle": rover(g=["v0^2 + v1^2 - 2.5 - 0.3 * w", "p1 - 3.5"]),
    "closing gate": merged(rover(g="p0 - 1 - 0.35 * t - w"), mpc={"refine": True, "horizon": 6}),
    "convex": merged(
        point_masses([[0, 0], [0, 3], [6, 0.5]]),
        uncertainty={"support": [0, 0.2, 0.5], "probabilities": 1 / 3, "initial_samples": 4},
        risk={"g": "abs(v0 - v1) - 2.2 - w", "beta": 0.5, "radius": 0.1},
        mpc={"terminal": "convex", "horizon": 3},
    ),
}


NORMAL = {"type": "normal", "sd": 0.2, "min": -0.35, "max": 0.35}
_LAPLACE = {"type": "laplace", "mean": 0.1, "scale": 0.15, "min": -0.6, "max": 0.6}
_UNIFORM = {"type": "uniform", "min": -0.3, "max": 0.4}
_ROWS = np.random.default_rng(5).normal(0, 0.25, (1500, 2)).clip(-0.6, 0.6)


def _with_distribution(scenario, distribution, **risk):
    scenario = merged(scenario, risk={"beta": 0.6, "radius": 0.02} | risk)
    return scenario | {"uncertainty": {"initial_samples": 30, "bins": 4} | distribution}


def _two_components(scenario):
    return merged(scenario, obstacle=[scenario["obstacle"][0] | {"shift": [[0.5, 0], [0.5, 1]]}])


def _own_sources():
    scenario = merged(yard(beta=0.6, radius=0.02), uncertainty={"initial_samples": 20})
    box, ball, polygon = scenario["obstacle"]
    scenario["uncertainty"] = rover(support=3)["uncertainty"] | {"initial_samples": 20}
    uniform = {"distribution": _UNIFORM, "bins": 4, "initial_samples": 9}
    points = {"support": [-0.2, 0, 0.3], "probabilities": [0.3, 0.5, 0.2], "initial_samples": 12}
    scenario["obstacle"] = [
        box | {"shift": [0.3, 0.5]},
        ball | {"shift": [0.3, 1], "uncertainty": uniform},
        polygon | {"shift": [0, 1], "uncertainty": points},
    ]
    return scenario


_BUMP = "exp(-(p0 - 3)^2 / 4) * (1.2 + sin(w)) - p1 - 0.3 + w^2 / (2 + w)"
_SIGNED = {"measure": "signed-distance", "delta": 0.15}
REAL_WORLDS = {
    "normal": _with_distribution(rover(), {"distribution": NORMAL}),
    "laplace, guarded": _with_distribution(
        rover(), {"distribution": _LAPLACE}, within_bins=True, between_steps=True, **_SIGNED
    ),
    "two components": _with_distribution(
        _two_components(rover()), {"distribution": [NORMAL, _UNIFORM]}, within_bins=True, **_SIGNED
    ),
    "three components": _with_distribution(
        merged(hangar(), obstacle=[hangar()["obstacle"][0] | {"shift": np.eye(3).tolist()}]),
        {"distribution": NORMAL, "names": ["a", "b", "c"], "bins": 2},
    ),
    "formula": _with_distribution(
        merged(rover(g=_BUMP), obstacle=None),
        {"distribution": NORMAL, "bins": 20},
        within_bins=True,
        between_steps=True,
        delta=0.1,
    ),
    "log": _with_distribution(rover(), {"samples": _ROWS[:, 0].tolist()}),
    "log of pairs": _with_distribution(_two_components(rover()), {"samples": _ROWS.tolist()}),
    "sources": _own_sources(),
}
