"""The model and the risk from their definitions, sharing no method with the engine."""

import tomllib

import numpy as np
from scipy import optimize, spatial, stats


def true_law(uncertainty):
    size = len(uncertainty["support"])
    match uncertainty.get("distribution"):
        case {"type": "uniform"}:
            return np.full(size, 1 / size)
        case {"type": "binomial", "p": p}:
            return stats.binom.pmf(np.arange(size), size - 1, p)
        case {"type": "beta-binomial", "a": a, "b": b}:
            return stats.betabinom.pmf(np.arange(size), size - 1, a, b)
    return np.array(uncertainty["probabilities"])


def distance_to(obstacle, points):
    """Signed, from points whose last axis holds the coordinates."""
    if obstacle["shape"] == "ball":
        return np.linalg.norm(points - obstacle["center"], axis=-1) - obstacle["radius"]
    if obstacle["shape"] == "box":
        half = np.divide(obstacle["size"], 2)
        low, high = obstacle["center"] - half, obstacle["center"] + half
        depth = np.minimum(points - low, high - points).min(axis=-1)
        return np.where(depth > 0, -depth, np.linalg.norm(points - points.clip(low, high), axis=-1))
    hull = spatial.ConvexHull(obstacle["vertices"])
    height = (points @ hull.equations[:, :2].T + hull.equations[:, 2]).max(axis=-1)
    as_complex = points @ [1, 1j]
    ends = (hull.points @ [1, 1j])[hull.simplices]
    to_sides = [
        abs(as_complex - a - ((as_complex - a) / (b - a)).real.clip(0, 1) * (b - a))
        for a, b in ends
    ]
    return np.where(height > 0, np.min(to_sides, axis=0), height)


def tail_mean(g, law, beta):
    order = np.argsort(-g)
    taken = np.diff(np.minimum(np.cumsum(law[order]), beta), prepend=0)
    return taken @ g[order] / beta


class Model:
    def __init__(self, text):
        self.table = table = tomllib.loads(text)
        self.system, self.risk = table["system"], table.get("risk", {})
        self.a, self.b = np.array(self.system["A"]), np.array(self.system["B"])
        self.states, self.inputs = self.b.shape
        self.target = np.broadcast_to(self.system["target"], self.states)
        self.q, self.r = self.weight("Q", self.states), self.weight("R", self.inputs)
        uncertainty = table.get("uncertainty", {"support": [0], "probabilities": [1]})
        self.law = true_law(uncertainty)
        self.support = np.reshape(uncertainty["support"], (len(self.law), -1))
        self.beta, self.delta = self.risk.get("beta", 1), self.risk.get("delta", 0)

    def weight(self, key, size):
        value = np.array(self.table["cost"][key], float)
        return value if value.ndim == 2 else value * np.eye(size)

    def limits(self, kind):
        size = self.states if kind == "state" else self.inputs
        low, high = self.system.get(f"{kind}_min", -np.inf), self.system.get(f"{kind}_max", np.inf)
        return np.broadcast_to(low, size), np.broadcast_to(high, size)

    def step(self, states, inputs):
        return states @ self.a.T + inputs @ self.b.T

    def stage_costs(self, states, inputs):
        errors = states - self.target
        return ((errors @ self.q) * errors).sum(axis=1) + ((inputs @ self.r) * inputs).sum(axis=1)

    def constraint(self, states):
        """g, and whether there is a collision, for each state and support point."""
        gaps = np.full((len(states), len(self.law)), np.inf)
        for obstacle in self.table.get("obstacle", []):
            for robot in self.table["robot"]:
                columns = [self.system["states"].index(name) for name in robot["position"]]
                shift = np.array(
                    obstacle.get("shift", np.zeros((len(columns), self.support.shape[1])))
                )
                points = states[:, None, columns] - self.support @ shift.reshape(len(columns), -1).T
                gaps = np.minimum(gaps, distance_to(obstacle, points) - robot.get("radius", 0))
        low, high = {
            "distance": (0, None),
            "signed-distance": (None, None),
            "penetration": (None, 0),
        }[self.risk.get("measure", "distance")]
        return self.risk.get("clearance", 0) - gaps.clip(low, high), gaps <= 0

    def worst_cvar(self, g, counts):
        """The tail's mass q is moved from the empirical law's, at a price, by a linear program."""
        kind = self.risk.get("ambiguity", "tv")
        if kind == "robust" or counts.sum() == 0 or len(g) == 1:
            return g.max()
        seen = np.flatnonzero(counts)
        if kind == "wasserstein":
            price = spatial.distance.cdist(self.support[seen], self.support)
        else:
            price = seen[:, None] != np.arange(len(g))
        radius = 0 if kind == "empirical" else self.risk["radius"]
        result = optimize.linprog(
            -np.tile(g, len(seen)),
            A_ub=np.vstack([np.repeat(np.eye(len(seen)), len(g), axis=1), price.ravel()]),
            b_ub=np.append(counts[seen] / counts.sum(), radius) / self.beta,
            A_eq=np.ones((1, price.size)),
            b_eq=[1],
            options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
        )
        return -result.fun

    def highest_risk(self, g, counts):
        highest = -np.inf
        for row in g[np.argsort(-g.max(axis=1))]:
            if row.max() <= highest:
                break
            highest = max(highest, self.worst_cvar(row, counts))
        return highest
