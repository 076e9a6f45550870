import numpy as np
import pytest
from scipy import linalg, optimize
from support import scenarios
from support.guarantees import check_study, iterations


def cheapest_plan(model, start, end):
    """The least cost from start to end within the limits, by non-negative least squares."""
    horizon, nx, nu = model.table["mpc"]["horizon"], model.states, model.inputs
    powers = [np.linalg.matrix_power(model.a, k) for k in range(horizon + 1)]
    forced = np.block(
        [
            [powers[k - 1 - j] @ model.b if j < k else np.zeros((nx, nu)) for j in range(horizon)]
            for k in range(horizon + 1)
        ]
    )
    free = np.vstack(powers) @ start
    particular = np.linalg.lstsq(forced[-nx:], end - free[-nx:])[0]
    if np.abs(forced[-nx:] @ particular + free[-nx:] - end).max() > 1e-9:
        return np.inf
    # All states but the last, then all inputs, as offset + directions @ y.
    both = np.vstack([forced[:-nx], np.eye(horizon * nu)])
    offset = both @ particular + np.append(free[:-nx], np.zeros(horizon * nu))
    directions = both @ linalg.null_space(forced[-nx:])
    root = linalg.cholesky(linalg.block_diag(*[model.q] * horizon, *[model.r] * horizon))
    error = root @ (offset - np.append(np.tile(model.target, horizon), np.zeros(horizon * nu)))
    basis, triangle = np.linalg.qr(root @ directions)
    directions = directions @ np.linalg.inv(triangle)
    offset -= directions @ basis.T @ error
    low, high = (
        np.append(np.tile(state, horizon), np.tile(push, horizon))
        for state, push in zip(model.limits("state"), model.limits("input"), strict=True)
    )
    # Lawson and Hanson's reduction of min |y| subject to G y >= h.
    system = np.column_stack(
        [np.vstack([directions, -directions]), np.append(low - offset, offset - high) - 1e-10]
    ).T
    unit = np.eye(len(system))[-1]
    residual = system @ optimize.nnls(system, unit, maxiter=10_000)[0] - unit
    if residual[-1] > -1e-9:
        return np.inf
    return (
        error @ error - np.sum((basis.T @ error) ** 2) + np.sum((residual[:-1] / residual[-1]) ** 2)
    )


@pytest.mark.parametrize("seed", range(4))
def test_convex_plans_are_optimal_and_proven(drmpc, seed):
    study = drmpc.study(
        scenarios.random_system(seed, states=3, inputs=1 + seed % 2), "study.iterations=3"
    )
    for model, record, path, stored in iterations(study, 0, 0):
        assert record["proven_plans"] == record["steps"]
        for step in range(min(record["steps"], 4)):
            best = min(
                cheapest_plan(model, path.states[step], end) + cost_to_go
                for old in stored
                for end, cost_to_go in zip(old.states, old.cost_to_go, strict=True)
            )
            assert record["plan_cost"][step] == pytest.approx(best, rel=1e-6)
            assert record["plan_bound"][step] == pytest.approx(best, rel=1e-6)


def test_constrained_lqr_reaches_the_published_optimum(drmpc):
    assert drmpc.study("constrained_lqr")["cost"][0, 0, -1] == pytest.approx(
        49.9163600440, abs=1e-6
    )


def test_no_limits_reach_the_riccati_cost(drmpc):
    limits = dict.fromkeys(["state_min", "state_max", "input_min", "input_max"])
    scenario = scenarios.merged(scenarios.random_system(5), system=limits)
    system, cost = scenario["system"], scenario["cost"]
    value = linalg.solve_discrete_are(system["A"], system["B"], cost["Q"], cost["R"])
    study = drmpc.study(scenario, "study.iterations=30", "mpc.tolerance=1e-6")
    assert study["cost"][0, 0, -1] == pytest.approx(
        system["start"] @ value @ system["start"], rel=1e-8
    )


def test_a_blocked_plan_matches_a_grid_search(drmpc):
    """With x+ = x + u and two steps to the target, a plan is one free point in the plane."""
    scenario = scenarios.merged(
        scenarios.rover(ambiguity="robust"),
        system={"states": ["p0", "p1"], "A": [[1, 0], [0, 1]], "B": [[1, 0], [0, 1]]}
        | {"start": [0, 0], "target": [5, 0], "input_min": -5, "input_max": 5},
        cost={"Q": 0.1, "R": 1},
        mpc={"horizon": 2, "initial_inputs": [[2, 4], [3, -4]]},
    )
    model, record, _, _ = next(iterations(drmpc.study(scenario), 0, 0))
    grid = np.mgrid[0:5:1001j, -3:3:1201j].reshape(2, -1).T
    grid = grid[model.constraint(grid)[0].max(axis=1) <= 0]
    best = (model.stage_costs(0 * grid, grid) + model.stage_costs(grid, model.target - grid)).min()
    assert record["plan_bound"][0] < best - 0.5, "the obstacle should block"
    assert best - 0.02 < record["plan_cost"][0] <= best + 1e-4


@pytest.mark.release_only
def test_two_robots_match_the_reference_figures(drmpc):
    """From an independent scalar implementation, over 1,000 sequences."""
    study = drmpc.study("two_robots", "study.sequences=250", "study.keep=0")
    costs = study["cost"].mean(axis=1)
    assert (costs[:, 0] <= 1.005 * np.array([406.2, 406.2, 406.2, 411.2])).all()
    assert (costs[:, -1] <= 1.005 * np.array([397.6, 399.5, 400.4, 409.0])).all()
    probabilities = study["collision_probability"].mean(axis=(1, 2))
    assert probabilities == pytest.approx([0.216, 0.126, 0.089, 0], abs=0.02)


@pytest.mark.parametrize("weight", [1e-3, 1e-5, 1e-8])
def test_cheap_saturated_inputs_lose_no_plan(drmpc, weight):
    study = drmpc.study(scenarios.cheap_inputs(weight))
    check_study(study)
    assert (study["cost"] < drmpc.study(scenarios.cheap_inputs(0.01))["cost"]).all()


@pytest.mark.parametrize(("unit", "origin"), [(1e6, 0), (1, 2e7), (1e-3, 0)])
def test_units_and_origin_do_not_change_the_result(drmpc, unit, origin):
    def placed(unit, origin):
        corners = origin + unit * np.array([[0, 0], [0, 3], [6, 3], [6, 0.5]])
        ball = {"shape": "ball", "center": (corners[0] + [3 * unit, 0.3 * unit]).tolist()}
        return scenarios.merged(
            scenarios.point_masses(corners, limit=0.5 * unit),
            robot=[{"position": ["p0", "p1"]}],
            obstacle=[ball | {"radius": unit}],
            risk={"clearance": 0.05 * unit},
            mpc={"tolerance": 0.01 * unit},
        )

    usual, other = (
        drmpc.study(placed(*where))["cost"][..., -1] for where in ((1, 0), (unit, origin))
    )
    assert other / unit**2 == pytest.approx(usual, rel=1e-3)
