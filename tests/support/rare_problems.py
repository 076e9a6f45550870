"""Rare events whose probabilities are known exactly."""

from dataclasses import dataclass

import numpy as np
from scipy import integrate, optimize, special, stats

NORMAL = {"type": "normal", "sd": 1, "min": -10, "max": 10}
Q = stats.norm.sf


@dataclass(frozen=True)
class Problem:
    scenario: dict
    event: str
    truth: float


def either(*probabilities):
    return -np.expm1(np.log1p(-np.array(probabilities)).sum())


def noisy(names, steps=1, noise=NORMAL, **tables):
    """At each step, each named state is a fresh draw."""
    system = {
        "states": list(names),
        "inputs": ["u"],
        "next": dict.fromkeys(names, "u"),
        "start": 0,
        "duration": steps,
    }
    return {
        "system": system | tables.pop("system", {}),
        "plant": {"noise": dict.fromkeys(names, noise)},
        "controller": {"type": "feedback", "inputs": {"u": "0"}},
        "study": {"iterations": 1},
        **tables,
    }


def formula(names, text, limit, truth, steps=1, reduction="last", noise=NORMAL):
    scenario = noisy(names, steps, noise, metric={"y": {reduction: text}})
    return Problem(scenario, f"y >= {float(limit)!r}", truth)


def limits(names, constraints, truth, steps=1):
    return Problem(noisy(names, steps, system={"constraints": constraints}), "limit-broken", truth)


def integral(function, low=-12, high=12):
    """The mean of a function of a standard normal number."""
    x = np.linspace(low, high, 400_001)
    return integrate.simpson(function(x) * stats.norm.pdf(x), x=x)


def sum_of_uniforms(count, short):
    """The probability that a sum of uniform numbers on [0, 1] is within `short` of its most."""
    terms = [
        (-1) ** k * special.comb(count, k) * (short - k) ** count for k in range(int(short) + 1)
    ]
    return sum(terms) / special.factorial(count)


def too_few(points, samples, fewest, probabilities=None):
    """The controller passes its limit if it has seen any point under `fewest` times."""
    masses = probabilities or [1 / points] * points
    scenario = {
        "system": {
            "states": ["x"],
            "inputs": ["u"],
            "A": [[0]],
            "B": [[1]],
            "start": [-1],
            "duration": points,
            "input_min": -1,
            "input_max": 2,
        },
        "cost": {"stage": "(u - 2)^2"},
        "uncertainty": {
            "support": list(range(1, points + 1)),
            "probabilities": masses,
            "initial_samples": samples,
        },
        "risk": {
            "g": "x - 1 + max(0, 1 - abs(w - t))",
            "beta": fewest / samples,
            "ambiguity": "empirical",
        },
        "mpc": {"horizon": points, "initial_inputs": [[-1]] * points},
        "study": {"iterations": 1},
    }
    # Two points at once are too few far more rarely than the error of any estimate.
    return Problem(scenario, "over-limit", stats.binom.cdf(fewest - 1, samples, masses).sum())


def disturbed(uncertainty, g, truth, steps):
    scenario = noisy("x", steps, uncertainty=uncertainty, risk={"g": g})
    del scenario["plant"]
    return Problem(scenario, "collision", truth)


def markov_chain():
    """A fault goes through three stages, and the last is a collision."""
    moves = np.array(
        [[0.999, 1e-3, 0, 0], [0.9, 0.09, 0.01, 0], [0.9, 0, 0.099, 1e-3], [0, 0, 0, 1]]
    )
    uncertainty = {
        "support": [0, 1, 2, 3],
        "probabilities": [1, 0, 0, 0],
        "transition": moves.tolist(),
    }
    return disturbed(uncertainty, "x + w - 2.5", np.linalg.matrix_power(moves, 9)[0, 3], 10)


def drawn_parameters(table):
    scenario = noisy("x", parameters={"a": 0}, metric={"y": {"last": "x"}})
    scenario["system"]["next"] = {"x": "u + a"}
    (scenario if table == "vary" else scenario["plant"])[table] = {"a": NORMAL}
    return Problem(scenario, "y >= 6.5", Q(6.5 / 2**0.5))


def correlated_noise(steps=30, correlation=0.8):
    lags = np.abs(np.subtract.outer(*[np.arange(steps)] * 2))
    limit = 5.5 * (correlation**lags).sum() ** 0.5
    return formula("x", "x", limit, Q(5.5), steps, "sum", NORMAL | {"correlation": correlation})


def several_iterations():
    problem = formula("x", "x", 5.6, either(*[Q(5.6)] * 6))
    problem.scenario["study"]["iterations"] = 6
    return problem


def shell(steps, truth):
    return formula("x", "x^2", stats.chi2.isf(truth, steps), truth, steps, "sum")


def half_space(steps, truth):
    return formula("x", "x", stats.norm.isf(truth) * steps**0.5, truth, steps, "sum")


def parabola(bend, truth):
    limit = optimize.brentq(lambda b: np.log(integral(lambda z: Q(b - bend * z**2)) / truth), 1, 30)
    return formula("ab", f"a + {bend} * b^2", limit, truth)


def of_a_sum(text, limit, truth):
    """The state `s` ends as a sum of 100 numbers."""
    problem = formula("s", text, limit, truth, 100)
    problem.scenario["system"]["next"] = {"s": "s + u"}
    return problem


def sum_and_spike(stated):
    """A sum of 100 numbers, or one other number that has a far steeper score."""
    system = {"next": {"s": "s + u", "a": "u"}}
    scenario = noisy(
        "sa", 100, system=system, metric={"y": {"last": "max(s / 10 - 5.6, 40 * (a - 5.3))"}}
    )
    if stated:
        scenario["system"]["constraints"] = ["s <= 56 when t >= 100", "40 * a <= 212 when t >= 100"]
    return Problem(scenario, "limit-broken" if stated else "y >= 0", either(Q(5.6), Q(5.3)))


UNIT = {"type": "uniform", "min": 0, "max": 1}
LAPLACE = {"type": "laplace", "scale": 1, "min": -35, "max": 35}
COIN = {"support": [0, 1], "probabilities": [0.7, 0.3]}

PROBLEMS = {
    "one number at 1e-4": half_space(1, 1e-4),
    "one number at 1e-12": half_space(1, 1e-12),
    "a sum of 10 at 1e-7": half_space(10, 1e-7),
    "a sum of 100 at 1e-5": half_space(100, 1e-5),
    "a sum of 100 at 1e-11": half_space(100, 1e-11),
    "a sum of 300 at 1e-6": half_space(300, 1e-6),
    "either sign of a sum of 100": of_a_sum("abs(s)", 55, 2 * Q(5.5)),
    "a ring": shell(2, 1e-9),
    "a shell of 10": shell(10, 1e-8),
    "a shell of 100": shell(100, 1e-6),
    "a convex parabola": parabola(-0.5, 1e-8),
    "a concave parabola": parabola(0.3, 1e-7),
    "a product": formula("ab", "a * b", 15, 2 * integral(lambda z: Q(15 / z), 1e-6)),
    "a corner of 2": formula("ab", "min(a, b)", 4, Q(4) ** 2),
    "a corner of 4": formula("abcd", "min(a, b, c, d)", 2.5, Q(2.5) ** 4),
    "a band": formula("a", "-abs(a - 5)", -0.05, Q(4.95) - Q(5.05)),
    "a band that no score leads to": formula(
        "ab", "max(a - 5.5, if(abs(b - 4.5) < 0.3, 1, -9))", 0, either(Q(5.5), Q(4.2) - Q(4.8))
    ),
    "a rare value between two common ones": formula(
        "x",
        "-abs(x)",
        -0.5,
        1e-7,
        noise={"support": [-1, 0, 1], "probabilities": [0.5, 1e-7, 0.5 - 1e-7]},
    ),
    "a far disc": formula("ab", "-hypot(a - 4, b - 4)", -1, stats.ncx2.cdf(1, 2, 32)),
    "four equal sides": formula("ab", "max(abs(a), abs(b))", 6, either(2 * Q(6), 2 * Q(6))),
    "two unequal sides": formula("a", "max(a - 5, -a - 5.3)", 0, Q(5) + Q(5.3)),
    "a steep limit and a gentle one": limits(
        "ab", ["100 * a <= 500", "b <= 5.8"], either(Q(5), Q(5.8))
    ),
    "five limits of five steepnesses": limits(
        "abcde",
        ["1000 * a <= 6000", "30 * b <= 183", "c <= 6.2", "d / 30 <= 0.21", "e / 1000 <= 0.0064"],
        either(*Q([6, 6.1, 6.2, 6.3, 6.4])),
    ),
    "a limit that is out of reach": limits("ab", ["sin(a) <= 1.001", "b <= 6.5"], Q(6.5)),
    "a steep side hidden in a formula": formula(
        "ab", "max(50 * (a - 5), b - 5.8)", 0, either(Q(5), Q(5.8))
    ),
    "three sides hidden in a formula": formula(
        "abc", "max(200 * (a - 6.6), 10 * (-b - 6.7), c - 6.9)", 0, either(*Q([6.6, 6.7, 6.9]))
    ),
    "a score that leads away": formula("a", "if(a < -5, 1, a - 6)", 0, Q(5) + Q(6)),
    "a sum and a steep spike, as limits": sum_and_spike(stated=True),
    "a sum and a steep spike, in a formula": sum_and_spike(stated=False),
    "any of 20 steps": formula("x", "x", 6.5, either(*[Q(6.5)] * 20), 20, "max"),
    "any of 100 steps": limits("x", ["x <= 5.5"], either(*[Q(5.5)] * 100), 100),
    "any of 6 iterations": several_iterations(),
    "a flat score": formula("ab", "if(a + b > 8, 1, 0)", 1, Q(8 / 2**0.5)),
    "a flat score of two sides": formula(
        "ab", "if(max(a, -b - 0.2) > 6.2, 1, 0)", 1, either(Q(6.2), Q(6.4))
    ),
    "a flat score of 100 numbers": of_a_sum("if(s > 50, 1, 0)", 1, Q(5)),
    "a score that is flat at first": formula("ab", "max(a + b, 5)", 9, Q(9 / 2**0.5)),
    "a staircase": formula("a", "a - mod(a, 1)", 6, Q(6)),
    "a count of large values": formula("x", "x >= 2", 9, stats.binom.sf(8, 30, Q(2)), 30, "count"),
    "a sum of uniform numbers": formula("x", "x", 10.5, sum_of_uniforms(12, 1.5), 12, "sum", UNIT),
    "a Laplace tail": formula("x", "x", 20, either(*[np.exp(-20) / 2] * 3), 3, "max", LAPLACE),
    "tosses of a coin": formula("x", "x", 29, stats.binom.sf(28, 40, 0.3), 40, "sum", COIN),
    "correlated noise": correlated_noise(),
    "a plant's parameter": drawn_parameters("parameters"),
    "a varied parameter": drawn_parameters("vary"),
    "a rare value of w": disturbed(
        {"support": [0, 1], "probabilities": [1 - 1e-9, 1e-9]}, "x + w - 0.5", 5e-9, 5
    ),
    "a continuous w": disturbed({"distribution": NORMAL}, "x + w - 5.5", either(*[Q(5.5)] * 4), 4),
    "a w that is held": disturbed(
        {"distribution": NORMAL, "redraw": "iteration"}, "x + w - 5.5", Q(5.5), 10
    ),
    "a Markov chain": markov_chain(),
    "too few samples of one of 3 points": too_few(3, 90, 8),
    "too few samples of one of 4 unequal points": too_few(4, 200, 15, [0.22, 0.24, 0.26, 0.28]),
}
