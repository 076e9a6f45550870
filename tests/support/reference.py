"""The model and the risk from their definitions, sharing no method with the engine."""

import functools
import tomllib

import numpy as np
from scipy import optimize, spatial, stats

from support import conic

CONIC = ("chi-squared", "hellinger", "moment")

FUNCTIONS = {
    "pi": np.pi,
    "abs": np.abs,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "min": lambda *values: functools.reduce(np.minimum, values),
    "max": lambda *values: functools.reduce(np.maximum, values),
    "hypot": lambda *values: np.sqrt(sum(value**2 for value in values)),
} | {name: getattr(np, name) for name in ("sin", "cos", "tan", "tanh", "exp", "log", "sqrt")}


def true_probabilities(uncertainty):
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


def tail_mean(g, distribution, beta):
    order = np.argsort(-g)
    taken = np.diff(np.minimum(np.cumsum(distribution[order]), beta), prepend=0)
    return taken @ g[order] / beta


def peak_of(function, shape, passes):
    """On [0, 1], where it has one peak: by golden sections."""
    ratio = (np.sqrt(5) - 1) / 2
    low, high = np.zeros(shape), np.ones(shape)
    best = np.maximum(function(low), function(high))
    for _ in range(passes):
        early, late = high - ratio * (high - low), low + ratio * (high - low)
        at_early, at_late = function(early), function(late)
        best = np.maximum(best, np.maximum(at_early, at_late))
        low, high = np.where(at_early < at_late, (early, high), (low, late))
    return best


def kl_worst_cvar(g, p, beta, radius):
    """The dual, minimised over its threshold and then over its multiplier."""
    exactly = {"method": "bounded", "options": {"xatol": 1e-13}}

    def at(eta):
        excess = np.maximum(g - eta, 0)

        def dual(log_margin):
            a = excess.max() + np.exp(log_margin)
            return a - np.exp(-radius) * np.prod((a - excess) ** p)

        return eta + optimize.minimize_scalar(dual, bounds=(-40, 12), **exactly).fun / beta

    inside = optimize.minimize_scalar(at, bounds=(g.min(), g.max() + 1e-12), **exactly).fun
    return min(inside, *map(at, g))


class Model:
    def __init__(self, text):
        self.table = table = tomllib.loads(text) if isinstance(text, str) else text
        self.system, self.risk = table["system"], table.get("risk", {})
        self.states, self.inputs = len(self.system["states"]), len(self.system["inputs"])
        self.target = np.broadcast_to(self.system["target"], self.states)
        if "A" in self.system:
            self.a, self.b = np.array(self.system["A"]), np.array(self.system["B"])
        if "Q" in table["cost"]:
            self.q, self.r = self.weight("Q", self.states), self.weight("R", self.inputs)
        self.formulas = list(np.atleast_1d(self.risk.get("g", [])))
        self.varies_in_time = any("velocity" in one for one in table.get("obstacle", [])) or any(
            "t" in compile(text.replace("^", "**"), "g", "eval").co_names for text in self.formulas
        )
        uncertainty = table.get("uncertainty", {"support": [0], "probabilities": [1]})
        self.probabilities, self.w_names = (
            true_probabilities(uncertainty),
            uncertainty.get("names", ["w"]),
        )
        self.support = np.reshape(uncertainty["support"], (len(self.probabilities), -1))
        self.beta, self.delta = self.risk.get("beta", 1), self.risk.get("delta", 0)

    def weight(self, key, size):
        value = np.array(self.table["cost"][key], float)
        return value if value.ndim == 2 else value * np.eye(size)

    def limits(self, kind):
        size = self.states if kind == "state" else self.inputs
        low, high = self.system.get(f"{kind}_min", -np.inf), self.system.get(f"{kind}_max", np.inf)
        return np.broadcast_to(low, size), np.broadcast_to(high, size)

    def formula(self, text, states, inputs=(), **more):
        names = dict(zip(self.system["states"], np.moveaxis(states, -1, 0), strict=True))
        names |= dict(zip(self.system["inputs"], np.transpose(inputs), strict=False))
        known = FUNCTIONS | self.table.get("parameters", {}) | names | more
        return eval(text.replace("^", "**"), known) + np.zeros(states.shape[:-1])

    def step(self, states, inputs):
        if "A" in self.system:
            return states @ self.a.T + inputs @ self.b.T
        texts = self.system.get("next") or self.system["rate"]

        def f(at):
            return np.transpose([self.formula(texts[s], at, inputs) for s in self.system["states"]])

        if "next" in self.system:
            return f(states)
        dt = self.system["dt"]
        k1 = f(states)
        k2 = f(states + dt / 2 * k1)
        k3 = f(states + dt / 2 * k2)
        return states + dt / 6 * (k1 + 2 * k2 + 2 * k3 + f(states + dt * k3))

    def stage_costs(self, states, inputs):
        errors = states - self.target
        if "type" in self.table["cost"]:
            return (np.abs(errors) > 1e-6).any(axis=1).astype(float)
        if "stage" in self.table["cost"]:
            return self.formula(self.table["cost"]["stage"], states, inputs)
        return ((errors @ self.q) * errors).sum(axis=1) + ((inputs @ self.r) * inputs).sum(axis=1)

    def pieces(self):
        """Each is a function of states and times, which end in an axis over the support points. It
        gives a formula's value or minus a gap, and comes with whether it is a gap."""
        w = dict(zip(self.w_names, self.support.T, strict=False))
        for text in self.formulas:
            yield (lambda x, t, text=text: self.formula(text, x, t=t, **w)), False
        for obstacle in self.table.get("obstacle", []):
            for robot in self.table["robot"]:
                yield functools.partial(self.overlap, robot, obstacle), True

    def overlap(self, robot, obstacle, states, times):
        columns = [self.system["states"].index(name) for name in robot["position"]]
        shift = np.array(obstacle.get("shift", np.zeros((len(columns), self.support.shape[1]))))
        points = states[..., columns] - self.support @ shift.reshape(len(columns), -1).T
        points = points - times[..., None] * np.array(obstacle.get("velocity", 0))
        return robot.get("radius", 0) - distance_to(obstacle, points)

    def outcomes(self, states, swept, passes=50, period=None):
        """g, and whether there is a collision, for each step and support point. With a `period`,
        the states are of several paths of that length."""
        rows = np.arange(len(states))[:, None]
        times = rows % (period or len(states))
        segment = (states[rows - np.minimum(times, 1)] - states[:, None], -np.minimum(times, 1))
        g = np.full((len(states), len(self.probabilities)), -np.inf)
        hits = np.zeros(g.shape, bool)
        low, high = {
            "distance": (0, None),
            "signed-distance": (None, None),
            "penetration": (None, 0),
        }[self.risk.get("measure", "distance")]
        for piece, is_gap in self.pieces():

            def at(back, piece=piece):
                return piece(
                    states[:, None] + back[..., None] * segment[0], times + back * segment[1]
                )

            value = peak_of(at, g.shape, passes) if swept else at(np.zeros(g.shape))
            hits |= value >= 0 if is_gap else value > 1e-6
            if is_gap:
                value = self.risk.get("clearance", 0) - (-value).clip(low, high)
            g = np.maximum(g, value)
        return g, hits

    def constraint(self, states):
        """g as the controller takes it, and the collisions at the steps."""
        g, hits = self.outcomes(states, False)
        return self.outcomes(states, True)[0] if self.risk.get("between_steps") else g, hits

    def worst_cvar(self, g, counts, radius):
        """A linear program moves the tail's mass q from the empirical distribution, at a price."""
        kind = self.risk.get("ambiguity", "tv")
        if kind == "robust" or counts.sum() == 0 or len(g) == 1:
            return g.max()
        if kind == "kl" and radius > 0:
            return kl_worst_cvar(g, counts / counts.sum(), self.beta, radius)
        if kind == "moment" or (kind in CONIC and radius > 0):
            return conic.worst_cvar(kind, g, counts / counts.sum(), self.beta, radius, self.support)
        seen = np.flatnonzero(counts)
        if kind == "wasserstein":
            price = spatial.distance.cdist(self.support[seen], self.support)
        else:
            price = seen[:, None] != np.arange(len(g))
        result = optimize.linprog(
            -np.tile(g, len(seen)),
            A_ub=np.vstack([np.repeat(np.eye(len(seen)), len(g), axis=1), price.ravel()]),
            b_ub=np.append(counts[seen] / counts.sum(), radius) / self.beta,
            A_eq=np.ones((1, price.size)),
            b_eq=[1],
            options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
        )
        return -result.fun

    def highest_risk(self, g, record):
        highest = -np.inf
        for row in g[np.argsort(-g.max(axis=1))]:
            if row.max() <= highest:
                break
            highest = max(highest, self.worst_cvar(row, record["counts"], record["radius"]))
        return highest

    def distance_to_truth(self, counts):
        p, kind = counts / counts.sum(), self.risk.get("ambiguity", "tv")
        if kind == "wasserstein":
            return stats.wasserstein_distance_nd(self.support, self.support, p, self.probabilities)
        if kind in CONIC:
            return conic.divergence(kind, p, self.probabilities, self.support)
        return (
            stats.entropy(p, self.probabilities)
            if kind == "kl"
            else np.abs(p - self.probabilities).sum() / 2
        )
