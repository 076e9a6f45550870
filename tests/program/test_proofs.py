"""planner.gap, against searches that share nothing with it."""

import numpy as np
import pytest
from scipy import optimize
from support import scenarios
from support.guarantees import check_study, iterations
from support.program import load

GAP = 1e-4
PROVE = f"planner.gap={GAP}"
LEAST_EFFORT = {"candidates": 1, "samples": 1, "seeds": 1, "polishes": 1}
BOX = {"shape": "box", "center": [2.6, 0.2], "size": [1.5, 1.2], "shift": [0.5, 1]}
WEDGE = {"shape": "polygon", "vertices": [[1.5, -1], [3.5, -0.4], [2.4, 1]], "shift": [1, 0.4]}
MOVING = {
    "shape": "ball",
    "center": [2.5, -0.5],
    "radius": 1,
    "velocity": [0, 0.4],
    "shift": [1, 0],
}


def gaps(study):
    costs = study["plan_cost"]
    return (1 - study["plan_bound"] / costs)[np.isfinite(costs)]


@pytest.mark.parametrize(
    ("obstacles", "risk"),
    [
        ([BOX], {}),
        ([BOX], {"between_steps": True, "measure": "signed-distance", "delta": 0.1}),
        ([WEDGE, BOX], {"measure": "penetration", "clearance": 0, "delta": 0.05}),
        ([WEDGE], {"between_steps": True}),
        ([MOVING], {"measure": "signed-distance"}),
        ([BOX], {"g": "0.7 + w / 2 - hypot(p0 - 2.5, p1 + 1.5)"}),
    ],
)
def test_the_least_effort_is_led_to_the_best_point_of_a_grid(drmpc, obstacles, risk):
    """With x+ = x + u and two steps to the target, a plan is one free point in the plane."""
    scenario = scenarios.merged(
        scenarios.rover(**risk),
        system={"states": ["p0", "p1"], "A": [[1, 0], [0, 1]], "B": [[1, 0], [0, 1]]}
        | {"start": [0, 0], "target": [5.5, 0], "input_min": -6, "input_max": 6},
        cost={"Q": 0.1, "R": 1},
        obstacle=obstacles,
        mpc={"horizon": 2, "initial_inputs": [[2.5, 6], [3, -6]], "max_steps": 2},
        planner=LEAST_EFFORT,
        study={"iterations": 1, "sequences": 1},
    )
    model, record, _, _ = next(iterations(drmpc.study(scenario, PROVE), 0, 0))
    empirical = record["counts"] / record["counts"].sum()

    def is_safe(points):
        """The radius goes to the highest g, and the rest of the tail to the next highest."""
        segments = np.stack([0 * points, points, 0 * points + model.target], axis=1)
        g = model.outcomes(segments.reshape(-1, 2), risk.get("between_steps"), 25, period=3)[0]
        g = g.reshape(len(points), 3, -1)[:, 1:]
        order = np.argsort(-g)
        g, mass = np.take_along_axis(g, order, -1), empirical[order]
        weights = np.diff(np.minimum(mass.cumsum(-1), model.beta - 0.05), prepend=0)
        risks = (0.05 * g[..., 0] + (weights * g).sum(-1)) / model.beta
        return (risks <= risk.get("delta", 0)).all(-1)

    def best_of(points):
        points = points[is_safe(points)]
        costs = model.stage_costs(0 * points, points) + model.stage_costs(
            points, model.target - points
        )
        return points[costs.argmin()], costs.min()

    point, best = best_of(np.mgrid[0:5.5:56j, -4:4:81j].reshape(2, -1).T)
    for reach in (0.3, 0.05):
        point, best = best_of(point + reach * np.mgrid[-1:1:41j, -1:1:41j].reshape(2, -1).T)
    free = drmpc.study(scenario)["plan_bound"].flat[0]
    assert free < best - 0.1, "the obstacle should block"
    assert record["plan_bound"][0] <= best
    assert best - 0.03 < record["plan_cost"][0] <= record["plan_bound"][0] * (1 + GAP)


@pytest.mark.release_only
@pytest.mark.parametrize(
    "name",
    ["rover", "yard, kl", "yard, signed", "hangar, wasserstein", "hangar, between steps", "refine"],
)
def test_no_search_beats_a_bound(drmpc, name):
    """Each sequence's first plan is the same problem, whatever the effort."""
    scenario = scenarios.merged(
        scenarios.GALLERY[name], mpc={"horizon": 5}, study={"iterations": 1, "sequences": 4}
    )
    proved = drmpc.study(scenarios.merged(scenario, planner=LEAST_EFFORT), PROVE)
    searched = drmpc.study(scenario, "planner.samples=512", "planner.seeds=32")
    check_study(proved)
    assert (proved["plan_bound"][..., 0] <= searched["plan_cost"][..., 0] * (1 + 1e-9)).all()
    assert proved["proven_plans"].sum() >= 0.9 * proved["steps"].sum()


@pytest.mark.release_only
def test_nearly_all_of_the_two_robots_plans_are_proven(drmpc):
    study = drmpc.study("two_robots", PROVE, "study.sequences=5")
    assert study["proven_plans"].sum() == (gaps(study) <= GAP).sum() >= 0.99 * study["steps"].sum()


def test_a_proof_that_runs_out_of_work_is_not_counted(drmpc):
    path = drmpc.run(scenarios.rover(), PROVE, "planner.nodes=1")
    study = load(path)
    check_study(study)
    assert study["proven_plans"].sum() == (gaps(study) <= GAP).sum() < study["steps"].sum()
    assert "not proven to be within planner.gap" in drmpc("summary", path).stdout
    assert "not proven" not in drmpc("summary", drmpc.run(scenarios.rover())).stdout


@pytest.mark.parametrize(
    "command", [("rare", "--event=collision"), ("calibrate", "--collision-probability=0.9")]
)
def test_other_commands_warn_of_open_proofs_too(drmpc, command):
    settings = PROVE, "planner.nodes=1", "study.iterations=2", "study.sequences=10"
    result = drmpc(*command, drmpc.file(scenarios.rover()), *(f"--set={one}" for one in settings))
    assert "not proven to be within planner.gap" in result.stdout + result.stderr


def test_a_gap_that_cannot_be_closed_is_narrowed(drmpc):
    first = scenarios.rover(), "study.iterations=1", "study.sequences=1"
    usual = gaps(drmpc.study(*first)).max()
    assert (
        1e-9 < gaps(drmpc.study(*first, "planner.gap=1e-9", "planner.nodes=60")).max() < usual / 2
    )


def test_robots_that_keep_apart_beside_an_obstacle_are_proven(drmpc):
    """Each source in turn is the one that is only just over its limit."""
    eye = np.eye(4).tolist()
    scenario = scenarios.merged(
        scenarios.rover(ambiguity="empirical", measure="signed-distance", separation=0.5),
        system={"A": eye, "B": eye, "inputs": list("abcd"), "input_min": -0.9, "input_max": 0.9}
        | {"start": [0, 0, 4, 0.2], "target": [4, 0, 0, 0.2]},
        robot=[{"position": [f"{kind}0", f"{kind}1"], "radius": 0.3} for kind in "pv"],
        obstacle=[{"shape": "ball", "center": [2, 1.1], "radius": 0.4, "shift": [0, 1]}],
        mpc={"horizon": 3, "initial_inputs": None},
        study={"iterations": 2},
    )
    study = drmpc.study(scenario, PROVE)
    assert np.array_equal(study["proven_plans"], study["steps"])


def test_a_convex_risk_is_proven_with_no_gap(drmpc):
    """From rest to rest in five steps, under a speed limit that binds."""
    scenario = scenarios.merged(
        scenarios.point_masses([[0], [4]], leg=4, limit=5),
        uncertainty={"support": [0, 0.2], "probabilities": 0.5, "initial_samples": 4},
        risk={"g": "v0 - 1.1 - w", "beta": 0.5, "ambiguity": "robust"},
        mpc={"horizon": 5},
    )
    study = drmpc.study(scenario)
    assert np.array_equal(study["proven_plans"], study["steps"])
    model, record, _, (first,) = next(iterations(study, 0, 0))

    def states(u):
        speeds = np.r_[0, u.cumsum()]
        return np.c_[np.r_[0, speeds[:-1].cumsum()], speeds]

    def cheapest(end):
        return optimize.minimize(
            lambda u: model.stage_costs(states(u)[:-1], u[:, None]).sum(),
            np.zeros(5),
            constraints=[
                {"type": "eq", "fun": lambda u: states(u)[-1] - end},
                {"type": "ineq", "fun": lambda u: 1.1 - states(u)[1:, 1]},
            ],
            tol=1e-10,
        )

    answers = [cheapest(end) for end in first.states]
    best = min(a.fun + rest for a, rest in zip(answers, first.cost_to_go, strict=True) if a.success)
    assert record["plan_cost"][0] == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize(
    ("scenario", "settings", "reason"),
    [
        ("unicycle", [PROVE], "linear dynamics"),
        (scenarios.rover(g="sin(p0) - p1 - 5"), [PROVE], "concave"),
        ("two_robots", [PROVE, "risk.separation=0.01", "risk.between_steps=true"], "separation"),
        ("two_robots", ["planner.gap=0"], "between 0 and 1"),
        ("two_robots", ["planner.nodes=10"], "planner.gap"),
    ],
)
def test_what_cannot_be_proven_is_refused(drmpc, scenario, settings, reason):
    flags = [f"--set={setting}" for setting in settings]
    assert reason in drmpc("check", drmpc.file(scenario), *flags, status=2).stderr
