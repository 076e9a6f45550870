"""Fleets, and a check of their guarantees that shares no code with the engine."""

import itertools
import tomllib

import numpy as np
import pytest

from support.reference import Model
from support.scenarios import merged, rover
from support.tasks import UNICYCLE

_BASE = merged(
    rover(),
    system={"start": None, "target": None},
    mpc={"initial_inputs": None},
    study={"iterations": 4},
)


def agents(*routes):
    """Each route is x and y of the start, and of the target."""
    return [
        {"name": f"r{i}", "start": [x, y, 0, 0], "target": [u, v, 0, 0]}
        for i, (x, y, u, v) in enumerate(np.array(routes, float).tolist())
    ]


def random_fleet(seed):
    random = np.random.default_rng(seed)
    count = int(random.integers(2, 7))
    angles = (np.arange(count) + random.uniform(0, 0.4, count)) * 2 * np.pi / count
    starts = 3 * np.c_[np.cos(angles), np.sin(angles)]
    fleet = agents(
        *np.c_[starts, -starts[random.permutation(count) if seed % 2 else ...]] + [3, 0, 3, 0]
    )
    for agent in fleet:
        agent["initial_samples"] = int(random.choice([0, 2, 40]))
    fleet[-1]["input_max"] = 0.3
    return merged(
        _BASE,
        agent=fleet,
        risk={"between_steps": seed % 3 > 0, "separation": 0.3 * (seed % 2)},
        mpc={"refine": seed % 4 < 2, "readmit": seed % 5 == 0},
        fleet={"share_samples": seed % 3 == 1, "sensing_range": [np.inf, 1][seed % 2]},
        study={"seed": seed},
    )


def corridor(bay):
    """Two robots swap the ends of a corridor that is one wide, with a bay at that x, or none."""
    return merged(
        _BASE,
        system={"state_min": [-6, -0.1, -5, -5], "state_max": [6, 0.1 if bay is None else 1, 5, 5]},
        agent=agents((-4, 0, 4, 0), (4, 0, -4, 0)),
        obstacle=[
            {"shape": "box", "center": [(bay or 0) + x, 1.32], "size": [10, 2]} for x in (-5.4, 5.4)
        ],
        uncertainty=None,
        risk={"between_steps": True, "clearance": 0.02},
        mpc={"refine": True},
    )


PAIR = merged(_BASE, agent=agents((0, 0, 6, 0.5), (6, -0.5, 0, 1)), risk={"between_steps": True})
_CARS = [
    {"name": "east", "start": [0, 0, 0], "target": [6, 0, 0]},
    {"name": "north", "start": [3, -3, 1.5], "target": [3, 3, 1.5]},
]
FLEETS = {
    "pair": PAIR,
    "shared": merged(PAIR, fleet={"share_samples": True, "sensing_range": 1}, mpc={"refine": True}),
    "abort": merged(
        PAIR, study={"on_collision": "abort"}, risk={"beta": 1, "measure": "signed-distance"}
    ),
    "formula": merged(PAIR, obstacle=None, risk={"g": "0.8 - hypot(p0 - 3, p1 - w)"}),
    "unicycles": merged(PAIR, agent=_CARS, robot=[{"position": ["x", "y"], "radius": 0.4}])
    | {"system": UNICYCLE["system"], "mpc": UNICYCLE["mpc"]},
    # Neither has the space to go round the other alone.
    "aisle": merged(
        corridor(None),
        obstacle=None,
        system={"state_min": [-6, -0.22, -5, -5], "state_max": [6, 0.22, 5, 5]},
    ),
    # The second blocks the first, in a corridor.
    "parked": merged(corridor(0.5), agent=agents((-4, 0, 4, 0), (0, 0, 0, 0))),
}


def models_of(text):
    table = tomllib.loads(text)
    return [Model(table | {"system": table["system"] | agent}) for agent in table["agent"]]


def least_gap(models, paths, swept):
    """Between any two robots' edges."""
    places = np.array([x[:, :2] for x in paths])
    gaps = []
    for one, other in itertools.combinations(places, 2):
        apart = one - other
        move = np.diff(apart, axis=0) * swept
        fraction = -(apart[:-1] * move).sum(1) / np.maximum((move**2).sum(1), 1e-300)
        gaps.append(np.linalg.norm(apart[:-1] + fraction.clip(0, 1)[:, None] * move, axis=1).min())
    return min(gaps) - 2 * models[0].table["robot"][0]["radius"]


def check_agent(model, record, x, u):
    assert x[1:] == pytest.approx(model.step(x[:-1], u), abs=1e-7)
    for kind, values in (("state", x), ("input", u)):
        low, high = model.limits(kind)
        assert ((low - 1e-8 <= values) & (values <= high + 1e-8)).all()
    assert x[0] == pytest.approx(model.system["start"])
    assert x[-1] == pytest.approx(model.target, abs=1e-7)
    assert record["cost"] == pytest.approx(model.stage_costs(x[:-1], u).sum())
    assert model.highest_risk(model.constraint(x)[0], record) <= model.delta + 1e-7


def check_fleet(study):
    models = models_of(study["scenario"][0])
    risk = models[0].risk
    initial = study["initial_states"][0], study["initial_inputs"][0]

    def split(states, inputs):
        count = np.isfinite(states[:, 0]).sum()
        return [np.hsplit(rows, len(models)) for rows in (states[:count], inputs[: count - 1])]

    first = sum(
        m.stage_costs(x[:-1], u).sum() for m, x, u in zip(models, *split(*initial), strict=True)
    )
    for sequence, row in np.ndindex(study["states"].shape[1:3]):
        at = 0, sequence, row
        paths, inputs = split(study["states"][at], study["inputs"][at])
        hits = []
        for a, (model, x, u) in enumerate(zip(models, paths, inputs, strict=True)):
            record = {name: study[f"agent_{name}"][at][a] for name in ("cost", "counts", "radius")}
            check_agent(model, record, x, u)
            hits.append(model.outcomes(x, False)[1][1 : study["steps"][at] + 1])
            segments = model.outcomes(x, True)[1][1 : study["steps"][at] + 1]
            swept = 1 - np.prod(1 - segments @ model.probabilities)
            assert study["agent_swept_collision_probability"][at][a] == pytest.approx(swept)
            own = 1 - np.prod(1 - hits[-1] @ model.probabilities)
            assert study["agent_collision_probability"][at][a] == pytest.approx(own)
        together = 1 - np.prod(1 - np.any(hits, axis=0) @ models[0].probabilities)
        assert study["collision_probability"][at] == pytest.approx(together)
        assert study["cost"][at] == pytest.approx(study["agent_cost"][at].sum())
        assert least_gap(models, paths, risk.get("between_steps", False)) > risk.get(
            "separation", 0
        )
        assert study["robot_contact"][at] == (least_gap(models, paths, True) <= 0)
        dropped = study["dropped_after"][0, sequence, :row]
        held = study["cost"][0, sequence, :row][(dropped == 0) | (dropped > row)]
        assert study["cost"][at] <= min([first, *held]) + 1e-7
