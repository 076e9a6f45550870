"""Every probability and true CVaR is within its tolerance, or is an upper bound that says so."""

from dataclasses import dataclass

import pytest
from support.known_answers import random_problem
from support.program import load

pytestmark = pytest.mark.release_only
# As docs/concepts/figures.md states them, by the number of continuous components.
PROBABILITY_TOLERANCE = {0: 1e-9, 1: 1e-7, 2: 0.01, 3: 0.02, 4: 0.05}
CVAR_TOLERANCE = {0: 1e-6, 1: 1e-4, 2: 0.02, 3: 0.05, 4: 0.1}


@dataclass
class Finding:
    """A reported figure beside the reference, which is itself good to `slack`."""

    name: str
    reported: float
    truth: float
    slack: float
    tolerance: float
    doubt: float
    may_double: bool

    @property
    def is_within_tolerance(self):
        return abs(self.reported - self.truth) <= self.tolerance + self.slack

    def fault(self):
        if not self.reported >= self.truth - self.slack:
            return "it is too low"
        if not self.reported <= self.truth + self.slack + max(self.tolerance, self.doubt):
            return "it is too high, by more than it says"
        # A narrow miss has probability 0, which a limited number of cells cannot show.
        if not self.may_double and self.truth > 0 and self.reported > 2 * (self.truth + self.slack):
            return "it is over twice the truth"
        return ""


def findings(drmpc, seed):
    problem = random_problem(seed)
    risk = problem.scenario["risk"]
    # With this measure, the controller refuses to go where one of its support points collides.
    if risk.get("measure") == "distance":
        refusal = drmpc("check", drmpc.file(problem.scenario), status=(0, 2)).stderr
        risk |= {"measure": "signed-distance", "delta": 1e15} if "drmpc:" in refusal else {}
    path = drmpc.run(problem.scenario, flags=["--threads=1"])
    study = {name: values.flat[0] for name, values in load(path).items() if values.ndim == 3}
    doubts = [study.get(f"unresolved_{name}", 0) for name in ("probability", "risk")]
    assert any(doubts) == ("upper bound" in drmpc("summary", path).stdout), seed
    path.unlink()
    answer, error = problem.answer(), problem.points.error
    continuous = problem.components if error > 0 else 0
    # Sobol's points and the ends of a grid cannot resolve a very small probability.
    floor = {"scattered": 3e-4, "ridge": 1e-7, "radial": 1e-12}.get(problem.kind, 1e-12)
    for name, truth in ("collision", answer.at_step), ("swept_collision", answer.on_segment):
        reported, tolerance = study[f"{name}_probability"], PROBABILITY_TOLERANCE[continuous]
        slack = error * truth + floor
        yield Finding(name, reported, truth, slack, tolerance * truth, doubts[0], continuous > 3)
    # A tail of little spread is still only as accurate as the points that stand for it.
    slack = error * (answer.excess + 0.1 * abs(answer.cvar)) + 1e-6 * (1 + abs(answer.cvar))
    tolerance = CVAR_TOLERANCE[continuous] * (answer.excess + 0.2 * abs(answer.cvar))
    yield Finding("CVaR", study["true_risk"], answer.cvar, slack, tolerance, doubts[1], True)


def check(drmpc, seeds):
    found = [(seed, one) for seed in seeds for one in findings(drmpc, seed)]
    assert not [(seed, one.fault(), one) for seed, one in found if one.fault()]
    return [one for _, one in found]


@pytest.mark.parametrize("first", range(0, 40, 10))
def test_generated_scenarios(drmpc, first):
    found = check(drmpc, range(first, first + 10))
    # The check is sharp enough to notice a figure that is 5 % too low.
    for name in "collision", "swept_collision", "CVaR":
        own = [one for one in found if one.name == name and abs(one.truth) > 0.01]
        for one in own:
            one.reported -= 0.05 * abs(one.reported)
        assert sum(one.fault() == "it is too low" for one in own) > 0.7 * len(own)


@pytest.mark.long
@pytest.mark.parametrize("first", [0, 1000])
def test_thousands_of_generated_scenarios(drmpc, first, record_property):
    found = check(drmpc, range(first, first + 1000))
    within = sum(one.is_within_tolerance for one in found) / len(found)
    record_property("within tolerance", float(within))
    record_property("with a warning", sum(bool(one.doubt) for one in found) / len(found))
    assert within >= 0.95


def test_a_formula_that_is_flat_at_the_start(drmpc):
    """Each is a narrow bump that lies many widths from where w is 0."""
    assert all(one.is_within_tolerance for one in check(drmpc, [1068, 1255, 1672]))
