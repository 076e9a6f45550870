"""Angles, robots that turn, and initial trajectories that no local search finds."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import optimize, spatial, stats
from support.reference import tail_mean
from support.scenarios import merged
from support.tasks import BODY, TASKS, UNICYCLE, last_path

SQUARE = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])


def placed(corners, pose):
    x, y, angle = pose
    return [x, y] + np.array(corners) @ [
        [np.cos(angle), np.sin(angle)],
        [-np.sin(angle), np.cos(angle)],
    ]


def signed_distance(one, other):
    """From the origin to the hull of the differences of their corners."""
    hull = spatial.ConvexHull((one[:, None] - other).reshape(-1, 2))
    if hull.equations[:, 2].max() <= 0:
        return hull.equations[:, 2].max()
    start, end = np.swapaxes(hull.points[hull.simplices], 0, 1)
    fraction = np.clip(-(start * (end - start)).sum(1) / ((end - start) ** 2).sum(1), 0, 1)
    return np.linalg.norm(start + fraction[:, None] * (end - start), axis=1).min()


def gap(pose, w):
    body = placed(BODY, pose)
    box = signed_distance(body, [2, 0.5 + w] + SQUARE * [0.3, 0.5])
    return min(box, signed_distance(body, np.array([[3.6 + w / 2, -0.9]])) - 0.3)


def least_on_segment(function, before, after):
    fractions = np.linspace(0, 1, 21)
    values = [function(before + fraction * (after - before)) for fraction in fractions]
    best = fractions[np.argmin(values)]
    found = optimize.minimize_scalar(
        lambda fraction: function(before + fraction * (after - before)),
        bounds=(max(best - 0.05, 0), min(best + 0.05, 1)),
        options={"xatol": 1e-10},
    )
    return min(found.fun, *values)


@pytest.mark.parametrize("between_steps", [False, True])
def test_a_turning_body_is_guarded_and_scored_by_its_true_distance(drmpc, between_steps):
    study = drmpc.study(merged(TASKS["body"], risk={"between_steps": between_steps}))
    states = last_path(study)[0][:13]
    support, distribution = [-0.3, 0, 0.3], np.array([0.1, 0.8, 0.1])
    at_steps = np.array([[gap(pose, w) for w in support] for pose in states[1:]])
    on_segments = np.array(
        [
            [least_on_segment(lambda pose, w=w: gap(pose, w), *segment) for w in support]
            for segment in pairwise(states)
        ]
    )
    risk = max(
        tail_mean(-row, distribution, 0.5) for row in (on_segments if between_steps else at_steps)
    )
    assert study["true_risk"][0, 0, -1] == pytest.approx(risk, abs=1e-6)
    assert study["robust_risk"][0, 0, -1] == pytest.approx(0, abs=1e-5)
    for name, gaps in (("collision", at_steps), ("swept_collision", on_segments)):
        probability = 1 - np.prod(1 - (gaps <= 0) @ distribution)
        assert study[f"{name}_probability"][0, 0, -1] == pytest.approx(probability)
    assert study["swept_collision_probability"][0, 0, -1] > 0


def test_a_body_is_scored_against_a_continuous_distribution(drmpc):
    distribution = {"type": "normal", "sd": 0.15, "min": -0.3, "max": 0.3}
    scenario = merged(TASKS["body"], uncertainty=None, risk={"within_bins": True})
    scenario["uncertainty"] = {"distribution": distribution, "bins": 6, "initial_samples": 200}
    del scenario["obstacle"][1]
    study = drmpc.study(scenario)
    states = last_path(study)[0]

    def probability(function):
        """The box comes down on the body as w falls."""

        def gap_at(w):
            box = [2, 0.5 + w] + SQUARE * [0.3, 0.5]
            return function(lambda pose: signed_distance(placed(BODY, pose), box))

        if gap_at(-0.3) > 0:
            return 0
        return stats.truncnorm(-2, 2, scale=0.15).cdf(optimize.brentq(gap_at, -0.3, 0.3, xtol=1e-7))

    segments = list(pairwise(states[:8]))
    still = [probability(lambda gap, segment=segment: gap(segment[1])) for segment in segments]
    swept = [
        probability(lambda gap, segment=segment: least_on_segment(gap, *segment))
        for segment in segments
    ]
    for name, probabilities in (("collision", still), ("swept_collision", swept)):
        expected = 1 - np.prod(1 - np.array(probabilities))
        assert 0 < expected == pytest.approx(study[f"{name}_probability"][0, 0, -1], rel=1e-3)


@pytest.mark.parametrize(("apart", "touch"), [(1.45, 0), (1.35, 1)])
def test_a_corner_that_swings_past_another_robot_touches_it(drmpc, apart, touch):
    """The rod is clear at both ends of its half turn, and reaches 1 midway; the box reaches 0.4."""
    scenario = {
        "system": {
            "states": ["x", "y", "angle", "far", "level"],
            "inputs": ["turn"],
            "next": {"x": "x", "y": "y", "angle": "angle + turn", "far": "far", "level": "level"},
            "start": [0, 0, -1.2, apart, 0],
            "target": [0, 0, 1.5, apart, 0],
        },
        "cost": {"time": 1},
        "robot": [
            {
                "position": ["x", "y"],
                "heading": "angle",
                "shape": "box",
                "size": [1, 0],
                "center": [0.5, 0],
            },
            {"position": ["far", "level"], "shape": "box", "size": 0.8},
        ],
        "mpc": {"horizon": 2, "initial_inputs": [2.7]},
        "study": {"iterations": 1},
    }
    assert drmpc.study(scenario)["robot_contact"].item() == touch


def test_an_angle_takes_the_shorter_turn_and_an_undeclared_one_is_warned_of(drmpc):
    west = merged(UNICYCLE, system={"start": [0, 0, 3.1], "target": [-4, 0, -3.1]})
    unwound = merged(west, system={"angles": None, "target": [-4, 0, 2 * np.pi - 3.1]})
    costs = [drmpc.study(scenario)["cost"][0, 0, -1] for scenario in (west, unwound)]
    assert costs[0] == pytest.approx(costs[1], rel=1e-5)
    for scenario in (west, unwound):
        assert "Warning" not in drmpc("check", drmpc.file(scenario)).stdout
    undeclared = drmpc.file(merged(west, system={"angles": None}))
    assert 'system.angles = ["heading"]' in drmpc("check", undeclared).stdout


def test_a_plan_joins_a_stored_path_on_another_turn(drmpc):
    spun = [[0, np.pi / 6]] * 12 + [[0.5, 0]] * 10
    study = drmpc.study(merged(UNICYCLE, mpc={"initial_inputs": spun, "refine": False}))
    assert study["initial_states"][0, 22, 2] == pytest.approx(2 * np.pi)
    assert np.abs(last_path(study)[0][:, 2]).max() < 0.1


WALLS = [([3, 0], [0.2, 3.2]), ([1.5, 1.5], [3.2, 0.2]), ([1.5, -1.5], [3.2, 0.2])]
TRAP = merged(
    UNICYCLE,
    system={"start": [2, 0, 0], "target": [4, 0, 0], "input_min": -0.1, "input_max": 0.1},
    cost={"Q": None, "R": None, "time": 1},
    robot=[{"position": ["x", "y"], "radius": 0.2}],
    obstacle=[{"shape": "box", "center": centre, "size": size} for centre, size in WALLS],
    risk={"measure": "signed-distance", "clearance": 0.01},
    mpc={"refine": False},
    study={"iterations": 1},
)


@pytest.mark.parametrize("side", [None, 1, -1])
def test_a_route_out_of_a_trap_is_found_on_the_side_that_is_hinted(drmpc, side):
    via = side and [[-0.6, side], {"x": -0.4, "y": 2.2 * side}, [3.6, 2.2 * side]]
    study = drmpc.study(merged(TRAP, mpc={"via": via}))
    path = study["initial_states"][0][np.isfinite(study["initial_states"][0, :, 0])]
    assert path[:, 0].min() < -0.3
    assert np.cos(path[-1] - [4, 0, 0]) == pytest.approx(1)
    assert side is None or (path[:, 1] * side).max() > 1.8
    assert study["collision_probability"].item() == 0


def test_a_search_that_fails_says_what_blocked_it_and_where(drmpc):
    closed = merged(TRAP, system={"state_min": {"x": 0.5}, "deadline": 50})
    error = drmpc("check", drmpc.file(closed), status=2).stderr
    assert "The search came nearest at x = 2." in error
    assert "obstacle 0 blocks the path" in error


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"system": {"angles": ["course"]}}, '"course", which is not a state'),
        ({"system": {"next": {"x": "x + speed * cos(heading / 57)"}}}, "give it in radians"),
        ({"robot": [{"position": ["x", "y"], "size": 1}]}, "does not apply to a ball"),
        ({"robot": [{"position": ["x", "y"], "shape": "box"}]}, "robot[0].size is missing"),
        (
            {"robot": [{"position": ["x", "y"], "heading": "x"}]},
            "is one of the robot's position states",
        ),
        (
            {"robot": [{"position": ["x", "y", "heading"], "shape": "box"}]},
            "only for robots in 2-D",
        ),
        (
            {"robot": [{"position": ["x", "y"], "shape": "polygon", "vertices": [*BODY, [0, 0]]}]},
            "convex polygon",
        ),
    ],
)
def test_misuse_is_explained(drmpc, changed, words):
    scenario = merged(UNICYCLE, **changed)
    scenario["system"]["next"] = UNICYCLE["system"]["next"] | scenario["system"]["next"]
    assert words in drmpc("check", drmpc.file(scenario), status=2).stderr


@pytest.mark.parametrize("cost", [{}, {"Q": None, "R": None, "time": 1}])
def test_refine_finds_the_other_side(drmpc, cost):
    scenario = merged(
        UNICYCLE,
        cost=cost,
        robot=[{"position": ["x", "y"]}],
        obstacle=[{"shape": "box", "center": [2.5, 1], "size": [1, 3]}],
        risk={"clearance": 0.05, "between_steps": True},
        mpc={"via": [[1.5, 3], [3.5, 3]]},
        study={"iterations": 6},
    )
    study = drmpc.study(scenario)
    assert np.nanmax(study["states"][0, 0, 0, :, 1]) > 2.5
    assert last_path(study)[0][:, 1].max() < 0.5


@pytest.mark.release_only
def test_a_weak_pendulum_is_swung_up_at_the_least_cost_known(drmpc):
    """IPOPT, from guesses that pump energy, gives 954.72."""
    scenario = {
        "system": {
            "states": ["angle", "spin"],
            "inputs": ["torque"],
            "rate": {"angle": "spin", "spin": "torque + 9.81 * sin(angle) - spin / 10"},
            "dt": 0.1,
            "start": ["pi", 0],
            "target": 0,
            "input_min": -1.5,
            "input_max": 1.5,
        },
        "cost": {"Q": [1, 0.1], "R": 0.1},
        "mpc": {"horizon": 10, "refine": True},
        "study": {"iterations": 3},
    }
    assert drmpc.study(scenario)["cost"][0, 0, -1] == pytest.approx(954.72, rel=1e-3)
