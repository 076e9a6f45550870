"""A study's sources, each as a model of its own, under its real distribution or over its bins."""

import itertools
import tomllib

import numpy as np
from scipy import stats

from support.reference import Model


def frozen(distribution):
    if distribution["type"] == "uniform":
        return stats.uniform(distribution["min"], distribution["max"] - distribution["min"])
    family = stats.norm if distribution["type"] == "normal" else stats.laplace
    return family(distribution.get("mean", 0), distribution.get("sd", distribution.get("scale")))


def distributions_of(uncertainty):
    distributions = uncertainty["distribution"]
    return (
        distributions
        if isinstance(distributions, list)
        else [distributions] * len(uncertainty.get("names", "w"))
    )


def scattered(distributions, power):
    """Sobol's points, since a grid lines up with the sides of a box."""
    fractions = stats.qmc.Sobol(len(distributions), seed=0).random_base2(power).T
    ends = [
        frozen(distribution).cdf([distribution["min"], distribution["max"]])
        for distribution in distributions
    ]
    return np.transpose(
        [
            frozen(distribution).ppf(a + (b - a) * s)
            for distribution, (a, b), s in zip(distributions, ends, fractions, strict=True)
        ]
    )


def on_a_grid(uncertainty, cells):
    """A continuous distribution as a support, with the corners of its cells."""
    distributions = distributions_of(uncertainty)
    edges = [
        np.linspace(distribution["min"], distribution["max"], cells + 1)
        for distribution in distributions
    ]
    masses = [
        np.diff(frozen(distribution).cdf(own))
        for distribution, own in zip(distributions, edges, strict=True)
    ]
    low, high, mass = (
        np.array(list(itertools.product(*axes)))
        for axes in ([e[:-1] for e in edges], [e[1:] for e in edges], masses)
    )
    distribution = mass.prod(axis=1) / mass.prod(axis=1).sum()
    return {
        "support": (low + high) / 2,
        "probabilities": distribution,
        "bin_min": low,
        "bin_max": high,
    }


def tables_by_source(text):
    """The scenario once for each source, with that as its [uncertainty]."""
    table = tomllib.loads(text)
    obstacles = table.get("obstacle", [])
    yield table | {"obstacle": [one for one in obstacles if "uncertainty" not in one]}
    for one in obstacles:
        if "uncertainty" in one:
            risk = table["risk"] | {"g": []}
            yield table | {"obstacle": [one], "uncertainty": one["uncertainty"], "risk": risk}


def model_on(table, points):
    names = table.get("uncertainty", {}).get("names", ["w"])
    return Model(table | {"uncertainty": points | {"names": names}})


def binned(table):
    own = table.get("uncertainty", {"support": [0], "probabilities": [1]})
    return own if "support" in own else on_a_grid(own, own.get("bins", 10))


def real_model(table, rows=None):
    own = table.get("uncertainty", {"support": [0], "probabilities": [1]})
    if "support" not in own and len(distributions_of(own)) > 1:
        rows = scattered(distributions_of(own), 13)
    if rows is not None:
        return model_on(
            table, {"support": rows, "probabilities": np.full(len(rows), 1 / len(rows))}
        )
    return Model(table) if "support" in own else model_on(table, on_a_grid(own, 5000))


def g_by_bin(table, states, points=5):
    """As the controller should take it, with each bin tried at a few points."""
    bins = binned(table)
    if not table["risk"].get("within_bins") or "bin_min" not in bins:
        return model_on(table, bins).constraint(states)[0]
    low, high = (
        np.reshape(bins[key], (len(bins["support"]), -1)) for key in ("bin_min", "bin_max")
    )
    fractions = itertools.product(np.linspace(0, 1, points), repeat=low.shape[1])
    models = (model_on(table, bins | {"support": low + s * (high - low)}) for s in fractions)
    return np.max([model.constraint(states)[0] for model in models], axis=0)
