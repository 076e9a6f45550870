"""The risk constraints beside CVaR, and which samples count for them."""

import math

import numpy as np
import pytest
from scipy import optimize
from support.controllers import under
from support.fleets import PAIR
from support.scenarios import merged, rover, speed_limit

SAMPLES, BETA, RADIUS = 11, 0.3, 0.05


def speed_study(drmpc, controller, **risk):
    """The target is so far off that every controller drives as fast as it may."""
    scenario = under(
        controller,
        speed_limit(),
        system={"target": [12, 0]},
        uncertainty={"probabilities": [0.25, 0.75], "initial_samples": SAMPLES},
        risk={"beta": BETA, "radius": RADIUS} | risk,
        study={"sequences": 40},
    )
    study = drmpc.study(scenario)
    return study["counts"][0, :, 0, 0], np.nanmax(study["states"][0, :, 0, :, 1], axis=1)


LIMITS = {
    "nominal": lambda slow: 1 - slow / SAMPLES / 2,
    "scenario": lambda slow: np.where(slow > 0, 0.5, 1),
    "chance": lambda slow: np.where(slow / SAMPLES + RADIUS <= BETA, 1, 0.5),
    "conformal": lambda slow: np.where(
        SAMPLES - slow >= math.ceil((SAMPLES + 1) * (1 - BETA)), 1, 0.5
    ),
    "cvar": lambda slow: 1 - np.minimum((slow / SAMPLES + RADIUS) / BETA, 1) / 2,
}


@pytest.mark.parametrize("constraint", LIMITS)
@pytest.mark.parametrize("controller", ["learning", "mpc", "mppi"])
def test_each_constraint_gives_its_speed_limit(drmpc, controller, constraint):
    slow, fastest = speed_study(drmpc, controller, constraint=constraint)
    limits = LIMITS[constraint](slow)
    assert len(set(limits)) > 1
    assert (fastest <= limits + 1e-7).all()
    assert fastest == pytest.approx(limits, abs=0.05 if controller == "mppi" else 1e-4)


@pytest.mark.parametrize("constraint", ["nominal", "scenario", "conformal"])
def test_with_no_samples_every_w_is_guarded_against(drmpc, constraint):
    scenario = under(
        "mpc",
        speed_limit(),
        uncertainty={"initial_samples": 0},
        risk={"constraint": constraint, "radius": None},
    )
    assert np.nanmax(drmpc.study(scenario)["states"][..., 1]) == pytest.approx(0.5)


def test_a_conformal_rank_beyond_the_samples_guards_against_every_w(drmpc):
    slow, fastest = speed_study(drmpc, "mpc", constraint="conformal", beta=0.08)
    assert slow.min() == 0
    assert fastest == pytest.approx(0.5)


def test_the_wasserstein_chance_constraint_against_a_linear_program(drmpc):
    support, radius = np.linspace(-0.6, 0, 7), 0.01
    scenario = under(
        "mpc",
        speed_limit(),
        system={"target": [12, 0]},
        uncertainty={"support": support.tolist(), "probabilities": 1 / 7, "initial_samples": 20},
        risk={"constraint": "chance", "ambiguity": "wasserstein", "radius": radius, "beta": 0.37},
        study={"sequences": 12},
    )
    study = drmpc.study(scenario)
    distances = np.abs(support - support[:, None]).reshape(1, -1)
    rows = np.kron(np.eye(7), np.ones(7))
    for counts, states in zip(study["counts"][0, :, 0], study["states"][0, :, 0], strict=True):
        worst = [
            -optimize.linprog(
                -np.tile(support < w, 7).astype(float), distances, radius, rows, counts / 20
            ).fun
            for w in support
        ]
        limit = 1 + support[np.array(worst) <= 0.37 + 1e-9].max()
        assert np.nanmax(states[:, 1]) == pytest.approx(limit, abs=1e-4)


def counted(drmpc, controller, **risk):
    """The counts of each iteration, and all that was observed before the last."""
    scenario = under(controller, rover(**risk), study={"sequences": 1, "iterations": 4})
    study = drmpc.study(scenario)
    observed = study["observed"][0, 0, :-1]
    return study["counts"][0, 0], observed[observed >= 0]


@pytest.mark.parametrize("controller", ["learning", "mpc", "mppi"])
def test_which_samples_count(drmpc, controller):
    counts, observed = counted(drmpc, controller, window=9)
    assert len(observed) > 9
    assert counts[-1].tolist() == np.bincount(observed[-9:], minlength=5).tolist()
    counts, _ = counted(drmpc, controller, update=False)
    assert counts[0].sum() == 3
    assert (counts == counts[0]).all()


def test_a_window_longer_than_the_sequence_changes_nothing(drmpc):
    costs = [drmpc.study(rover(**risk))["cost"] for risk in ({}, {"window": 1000})]
    assert np.array_equal(*costs)


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (rover(constraint="quantile"), "conformal"),
        (rover(window=0), "risk.window"),
        (rover(update="no"), "risk.update"),
        (merged(rover(constraint="chance"), planner={"gap": 1e-3}), "planner.gap"),
        (merged(rover(constraint="chance"), mpc={"terminal": "convex"}), "convex"),
        (merged(PAIR, risk={"window": 5}, fleet={"share_samples": True}), "share_samples"),
    ],
)
def test_what_cannot_be_done_is_refused(drmpc, scenario, message):
    assert message in drmpc("check", drmpc.file(scenario), status=2).stderr
