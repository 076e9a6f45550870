"""Random one-step scenarios whose probabilities and CVaR are known, by brute force in numpy.

The robot goes in a straight line whatever the controller does. Each scenario comes with weighted
points that stand for w accurately: the rows of a log; a fine grid, where g depends on w only
through one combination or through its distance from a point; and otherwise Sobol's points.
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal, stats

from support.real_distributions import frozen, scattered
from support.reference import FUNCTIONS, distance_to, peak_of, tail_mean

GRID = 2**14
MEASURES = {"distance": (0, None), "signed-distance": (None, None), "penetration": (None, 0)}
# Formulas of u, which is uncertain, and of a thin half-width h.
PROFILES = [
    "exp({u}) - 1",
    "({u}) ^ 3 + ({u})",
    "{u}",
    "tanh({u}) + 0.2 * sin(3 * ({u}))",
    "1 - (({u}) / {h}) ^ 2",
    "{h} - abs({u})",
    "exp(-(({u}) / {h}) ^ 2) - 0.5",
    "min({u} + {h}, {h} - ({u}))",
    "1 / (1 + ({u}) ^ 2) - 0.9",
    "max({u}, -3 - ({u}))",
]


@dataclass
class Points:
    w: np.ndarray
    mass: np.ndarray
    error: float
    """Of a probability, relatively; and of a CVaR, beside the spread of its tail."""
    is_grid: bool = False


@dataclass
class Answer:
    at_step: float
    on_segment: float
    cvar: float
    excess: float
    """Of the CVaR over the value at risk."""


@dataclass
class Problem:
    scenario: dict
    points: Points
    kind: str
    components: int

    def answer(self):
        risk = self.scenario["risk"]
        (first, _), (last, hit), (swept, hit_on_segment) = (self.outcome(r) for r in (0, 1, None))
        tails = [self.tail(g) for g in ([swept] if risk["between_steps"] else [first, last])]
        return Answer(self.probability(hit), self.probability(hit_on_segment), *max(tails))

    def tail(self, g):
        beta, mass = self.scenario["risk"]["beta"], self.points.mass
        order = np.argsort(-g)
        edge = min(np.searchsorted(np.cumsum(mass[order]), beta), len(g) - 1)
        cvar = tail_mean(g, mass, beta)
        return cvar, cvar - g[order[edge]]

    def probability(self, margin):
        """On a grid, the cell in which the margin changes sign counts in part."""
        fraction = margin > 0
        if self.points.is_grid:
            fraction = np.clip(0.5 + margin / (abs(np.gradient(margin)) + 1e-300), 0, 1)
        return fraction @ self.points.mass

    def outcome(self, along):
        """g, and a margin that is positive in a collision, at one point or along the step."""
        risk = self.scenario["risk"]
        g = margin = np.full(len(self.points.mass), -np.inf)
        for piece, is_gap in self.pieces():
            value = highest(piece, len(g)) if along is None else piece(np.full(len(g), 1.0 * along))
            margin = np.maximum(margin, value if is_gap else value - 1e-6)
            if is_gap:
                value = risk["clearance"] - (-value).clip(*MEASURES[risk["measure"]])
            g = np.maximum(g, value)
        return g, margin

    def pieces(self):
        system, w = self.scenario["system"], self.points.w
        move = np.array([self.scenario["parameters"][f"d{name}"] for name in system["states"]])
        known = FUNCTIONS | dict(zip(self.scenario["uncertainty"]["names"], w.T, strict=True))

        def formula(along, text):
            states = dict(zip(system["states"], np.outer(move, along), strict=True))
            return eval(text.replace("^", "**"), known | states)

        def overlap(along, robot, obstacle):
            axes = len(robot["position"])
            place = np.outer(along, move[:axes]) - w @ np.transpose(obstacle["shift"])
            if "heading" not in robot:
                return robot["radius"] - distance_to(obstacle, place)
            seen = (obstacle["center"] - place) @ [1, 1j] * np.exp(-1j * along * move[2])
            outline = {"shape": "polygon", "vertices": robot["vertices"]}
            return obstacle["radius"] - distance_to(outline, np.transpose([seen.real, seen.imag]))

        for text in self.scenario["risk"].get("g", []):
            yield (lambda along, text=text: formula(along, text)), False
        for obstacle in self.scenario.get("obstacle", []):
            yield (lambda r, one=obstacle: overlap(r, self.scenario["robot"][0], one)), True


def highest(function, count, parts=6):
    values = np.array([function(np.full(count, k / parts)) for k in range(parts + 1)])
    start = np.clip(values.argmax(axis=0) - 1, 0, parts - 2) / parts
    return np.maximum(
        values.max(axis=0), peak_of(lambda r: function(start + 2 * r / parts), count, 22)
    )


def random_distribution(rng):
    kind, scale = rng.choice(["normal", "uniform", "laplace"]), rng.uniform(0.3, 1.5)
    if kind == "uniform":
        return {"type": "uniform", "min": -scale * rng.uniform(1, 2), "max": 2 * scale}
    distribution = {"type": str(kind), "mean": rng.uniform(-0.3, 0.3)}
    distribution["sd" if kind == "normal" else "scale"] = scale if kind == "normal" else scale / 2
    return distribution | {"min": -scale * rng.uniform(1, 7), "max": scale * rng.uniform(1, 7)}


def ridge_points(distributions, weights):
    """Along `weights`, with the distribution of weights . w, which is a convolution."""
    step = sum(
        abs(a) * (distribution["max"] - distribution["min"])
        for a, distribution in zip(weights, distributions, strict=True)
    )
    step /= GRID
    mass, first = np.ones(1), 0
    for a, distribution in zip(weights, distributions, strict=True):
        ends = np.sort([a * distribution["min"], a * distribution["max"]])
        count = round(np.ptp(ends) / step)
        edges = ends.mean() + step * (np.arange(count + 1) - count / 2)
        own = abs(
            np.diff(
                frozen(distribution).cdf(
                    np.clip(edges / a, distribution["min"], distribution["max"])
                )
            )
        )
        mass, first = signal.fftconvolve(mass, own / own.sum()), first + edges[0] + step / 2
    values = first + step * np.arange(len(mass))
    return Points(np.outer(values, weights / (weights @ weights)), mass.clip(0), 2e-3, True)


def radial_points(centre, sd):
    """Along a ray from `centre`, distributed as an isotropic normal's distance from it."""
    edges = np.linspace(0, np.linalg.norm(centre) + 8 * sd, GRID + 1)
    mass = np.diff(stats.ncx2.cdf((edges / sd) ** 2, len(centre), centre @ centre / sd**2))
    ray = np.outer((edges[1:] + edges[:-1]) / 2, np.eye(len(centre))[0])
    return Points(centre + ray, mass, 2e-3, True)


def random_rows(rng, components):
    """With heavy tails, repeated values, or one value far from the rest."""
    rows = rng.standard_t(rng.choice([2, 30]), (rng.choice([7, 300, 5000]), components))
    rows = rows.round(rng.choice([1, 6]))
    rows[0] *= rng.choice([1, 3000])
    return rows


def random_obstacle(rng, axes, centre, is_thin):
    shape = rng.choice(["ball", "box", "polygon"] if axes == 2 else ["ball", "box"])
    sizes = rng.uniform(0.4, 2, axes)
    sizes[0] *= 0.03 if is_thin else 1
    if shape == "ball":
        return {"shape": "ball", "center": centre.tolist(), "radius": sizes[0] / 2}
    if shape == "box":
        return {"shape": "box", "center": centre.tolist(), "size": sizes.tolist()}
    angles = 2 * np.pi * (np.arange(5) + rng.uniform(0, 0.7, 5)) / 5
    corners = (sizes[0] * np.cos(angles) + 1j * sizes[1] * np.sin(angles)) / 2
    corners *= np.exp(1j * rng.uniform(0, 6))
    return {"shape": "polygon", "vertices": (centre + np.c_[corners.real, corners.imag]).tolist()}


class Generator:
    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.kind = rng.choice(["ridge", "radial", "scattered", "log", "support"], p=KINDS)
        counts = {"ridge": [1, 1, 1, 2, 2, 2, 3, 3, 4], "radial": [2, 2, 3], "scattered": [2, 2, 3]}
        self.components = int(rng.choice(counts.get(self.kind, [1, 1, 2, 3])))
        self.names = [f"w{c}" for c in range(self.components)]
        self.weights = rng.uniform(0.2, 1, self.components) * rng.choice([-1, 1], self.components)
        self.centre = rng.normal(0, 0.8, self.components)
        # Sobol's points are too coarse for a thin region.
        self.is_thin = self.kind != "scattered" and rng.random() < 0.3
        self.move = rng.normal(0, 0.3, 3) * (self.kind != "radial" and rng.random() < 0.7)

    def uncertainty(self):
        rng, count = self.rng, self.components
        if self.kind == "support":
            points, mass = rng.normal(0, 1, (9, count)), rng.dirichlet(np.ones(9))
            table = {"support": points.tolist(), "probabilities": mass.tolist()}
            return table, Points(points, mass, 0)
        if self.kind == "log":
            rows = random_rows(rng, count)
            table = {"samples": rows.tolist(), "bins": 3}
            return table, Points(rows, np.full(len(rows), 1 / len(rows)), 0)
        distributions = [random_distribution(rng) for _ in range(count)]
        if self.kind == "radial":
            sd = rng.uniform(0.5, 1.5)
            distributions = [{"type": "normal", "sd": sd, "min": -9 * sd, "max": 9 * sd}] * count
            points = radial_points(self.centre, sd)
        elif self.kind == "ridge":
            points = ridge_points(distributions, self.weights)
        else:
            points = Points(scattered(distributions, 16), np.full(2**16, 2.0**-16), 0.01)
        return {"distribution": distributions, "bins": 2}, points

    def formulas(self):
        rng = self.rng
        terms = [f"{a} * {w}" for a, w in zip(self.weights, self.names, strict=True)]
        if self.kind == "radial":
            offsets = ", ".join(f"{w} - {c}" for w, c in zip(self.names, self.centre, strict=True))
            terms = [f"-hypot({offsets})", "2.5"]
        elif self.kind != "ridge" and rng.random() < 0.5:
            terms.append(f"0.3 * {self.names[0]} * tanh({self.names[-1]})")
        # A log's far row would make the first two profiles overflow.
        allowed = PROFILES[2:] if self.kind == "log" else PROFILES
        profiles = rng.choice(allowed, rng.choice([1, 1, 2]), replace=False)
        width = rng.uniform(0.01, 0.03) if self.is_thin else rng.uniform(0.2, 0.6)
        uncertain = " + ".join(terms)
        return [one.format(u=f"x + {uncertain} - {rng.uniform(0, 2)}", h=width) for one in profiles]

    def scene(self):
        rng, count = self.rng, self.components
        if self.kind == "radial":
            radius = rng.uniform(0.05, 0.2) if self.is_thin else rng.uniform(0.3, 1)
            ball = {"shape": "ball", "center": (-self.centre).tolist(), "radius": radius}
            robot = {"position": ["x", "y", "z"][:count], "radius": 0}
            return [robot], [ball | {"shift": np.eye(count).tolist()}]
        axes = int(rng.choice([2, 2, 3]))
        robot = {"position": ["x", "y", "z"][:axes], "radius": float(rng.choice([0, 0.1]))}
        shift = rng.normal(0, 0.7, (axes, count))
        if self.kind == "ridge":
            shift = np.outer(shift[:, 0], self.weights)
        obstacles = []
        for _ in range(rng.choice([1, 1, 2])):
            centre = shift @ rng.normal(0, 1, count) + rng.normal(0, 0.05, axes)
            obstacles.append(random_obstacle(rng, axes, centre, self.is_thin))
            obstacles[-1]["shift"] = shift.tolist()
        if axes == 2 and all(one["shape"] == "ball" for one in obstacles) and rng.random() < 0.5:
            outline = [[0.4, 0.1], [-0.3, 0.2], [-0.3, -0.2], [0.4, -0.1]]
            robot = {
                "position": ["x", "y"],
                "heading": "z",
                "shape": "polygon",
                "vertices": outline,
            }
        return [robot], obstacles

    def problem(self):
        rng = self.rng
        table, points = self.uncertainty()
        betas = [0.05, 0.3] if self.kind == "scattered" else [0.002, 0.05, 0.3, 1]
        risk = {
            "beta": float(rng.choice(betas)),
            "delta": 1e15,
            "radius": 0,
            "between_steps": bool(rng.random() < 0.3),
        }
        scenario = {
            "parameters": dict(zip(["dx", "dy", "dz"], self.move.tolist(), strict=True)),
            "system": {
                "states": ["x", "y", "z"],
                "inputs": ["u"],
                "next": {name: f"{name} + d{name} + 0 * u" for name in "xyz"},
                "start": 0,
                "duration": 1,
            },
            "cost": {"R": 1},
            "uncertainty": table | {"names": self.names},
            "risk": risk,
            "mpc": {"horizon": 1},
            "study": {"iterations": 1},
        }
        if rng.random() < 0.5:
            risk["g"] = self.formulas()
        else:
            scenario["robot"], scenario["obstacle"] = self.scene()
            risk |= {"measure": str(rng.choice(list(MEASURES))), "clearance": 0.05}
            if risk["measure"] == "distance":  # It never exceeds the clearance.
                risk["delta"] = 0.05 - 1e-6
        return Problem(scenario, points, str(self.kind), self.components)


KINDS = [0.45, 0.15, 0.15, 0.2, 0.05]


def random_problem(seed):
    return Generator(seed).problem()
