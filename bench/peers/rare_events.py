"""Compares the runs that drmpc and OpenTURNS's subset sampling need for a rare event.

Each tool's relative error is its root mean square over the seeds, against the exact answer. The
runs of OpenTURNS are then scaled to drmpc's error, since its square falls with their number.
"""

from typing import Any

import numpy as np
import openturns as ot
from scipy import stats

import drmpc

SEEDS = 20
ROW = "{:<24}{:>12}{:>14}{:>24}{:>12}"
Q = stats.norm.sf
# The numbers, a formula that both tools read, its limit, and the probability of passing that.
PROBLEMS = {
    "one number": (1, "x0", stats.norm.isf(1e-4), 1e-4),
    "a sum of 10": (10, "+".join(f"x{k}" for k in range(10)), stats.norm.isf(1e-7) * 10**0.5, 1e-7),
    "a ring": (2, "x0^2 + x1^2", stats.chi2.isf(1e-9, 2), 1e-9),
    "a corner of 2": (2, "min(x0, x1)", 4, Q(4) ** 2),
    "two unequal sides": (1, "max(x0 - 5, -x0 - 5.3)", 0, Q(5) + Q(5.3)),
}


def with_drmpc(names: list[str], formula: str, limit: float, seed: int) -> tuple[float, int, int]:
    """The estimate, the runs without those of the cross-check, and all the runs."""
    normal = {"type": "normal", "sd": 1, "min": -10, "max": 10}
    scenario: dict[str, Any] = {
        "system": {
            "states": names,
            "inputs": ["u"],
            "next": dict.fromkeys(names, "u"),
            "start": 0,
            "duration": 1,
        },
        "plant": {"noise": dict.fromkeys(names, normal)},
        "controller": {"type": "feedback", "inputs": {"u": "0"}},
        "metric": {"y": {"last": formula}},
        "study": {"iterations": 1, "seed": seed},
    }
    row = drmpc.rare(scenario, event=f"y >= {limit}", max_sequences=5e6, progress=False).iloc[0]
    return row["probability"], row["sequences"] - row["cross_check_sequences"], row["sequences"]


def with_openturns(names: list[str], formula: str, limit: float, seed: int) -> tuple[float, int]:
    ot.RandomGenerator.SetSeed(seed)
    function = ot.SymbolicFunction(names, [formula])
    output = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(len(names))))
    method = ot.SubsetSampling(ot.ThresholdEvent(output, ot.Greater(), limit))
    method.setMaximumOuterSampling(10)
    method.setBlockSize(1000)
    method.run()
    return method.getResult().getProbabilityEstimate(), function.getEvaluationCallsNumber()


def main() -> None:
    print("The runs that each tool needs for the error that drmpc has by default:")
    print(ROW.format("Problem", "OpenTURNS", "drmpc", "with the cross-check", "its error"))
    for name, (count, formula, limit, truth) in PROBLEMS.items():
        names = [f"x{k}" for k in range(count)]
        ours, theirs = (
            np.array([solve(names, formula, float(limit), seed) for seed in range(SEEDS)])
            for solve in (with_drmpc, with_openturns)
        )
        our_error, their_error = (
            np.sqrt(np.mean((runs[:, 0] / truth - 1) ** 2)) for runs in (ours, theirs)
        )
        needed = theirs[:, 1].mean() * (their_error / our_error) ** 2
        print(
            ROW.format(
                name,
                *(f"{runs:,.0f}" for runs in (needed, *ours[:, 1:].mean(axis=0))),
                f"{our_error:.3f}",
            )
        )


if __name__ == "__main__":
    main()
