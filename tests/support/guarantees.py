"""Recomputes a study's claims from its kept trajectories."""

from dataclasses import dataclass

import numpy as np
import pytest

from support.reference import Model, tail_mean

ROUNDING = 2e-8


@dataclass(eq=False)
class Trajectory:
    states: np.ndarray
    inputs: np.ndarray
    cost_to_go: np.ndarray
    g: np.ndarray
    hits: np.ndarray
    g_with_wait: np.ndarray
    dropped_after: int
    aborted: bool = False


def trajectory(model, arrays, prefix="", wait=0):
    """`wait` is the last step at which it must be safe at the target, if g varies in time."""
    states, inputs = arrays[f"{prefix}states"], arrays[f"{prefix}inputs"]
    length = np.isfinite(states[:, 0]).sum()
    assert np.isnan(states[length:]).all()
    assert np.isnan(inputs[length - 1 :]).all()
    states, inputs = states[:length], inputs[: length - 1]
    costs = np.append(model.stage_costs(states[:-1], inputs), 0)
    waiting = np.tile(model.target, (max(wait + 1 - length, 0) * model.varies_in_time, 1))
    g, hits = model.constraint(np.vstack([states, waiting]))
    dropped = arrays.get(f"{prefix}dropped_after", 0)
    return Trajectory(states, inputs, np.cumsum(costs[::-1])[::-1], g[:length], hits, g, dropped)


def is_safe(model, path, record, slack):
    if path.g_with_wait.max() <= model.delta:
        return True
    return model.highest_risk(path.g_with_wait, record) <= model.delta + slack


def iterations(study, case, sequence):
    """Yields the model, and for each iteration its record, trajectory and safe set at the start.

    It also checks that a trajectory leaves the safe set exactly when it becomes unsafe.
    """
    model = Model(study["scenario"][case])
    mpc = model.table["mpc"]
    initial = trajectory(
        model, {key: study[key][case] for key in study if "initial" in key}, "initial_"
    )
    model.max_steps = mpc.get("max_steps", max(100, 4 * len(initial.inputs)))
    learnt = []
    for row, number in enumerate(study["iteration"]):
        record = {
            name: values[case, sequence, row]
            for name, values in study.items()
            if values.ndim >= 3 and not name.startswith("initial")
        }
        stored = [initial]
        for old in learnt:
            if old.dropped_after == number - 1:
                assert old.aborted or not is_safe(model, old, record, -ROUNDING)
            elif not 0 < old.dropped_after < number:
                assert is_safe(model, old, record, ROUNDING)
                stored.append(old)
            elif mpc.get("readmit") and not old.aborted and is_safe(model, old, record, 1e-9):
                stored.append(old)
        path = trajectory(model, record, wait=model.max_steps)
        path.aborted = record["status"] == 2
        assert path.dropped_after == number or not path.aborted
        yield model, record, path, stored
        learnt.append(path)
        if mpc.get("refine") and np.isfinite(record["refined_states"]).any():
            learnt.append(trajectory(model, record, "refined_", model.max_steps))
            check_motion(model, learnt[-1])


def check_motion(model, path):
    assert (path.states[0] == model.system["start"]).all()
    assert (path.states[-1] == model.target).all()
    slack = max(ROUNDING, 1e-12 * np.abs(path.states).max())
    assert np.abs(model.step(path.states[:-1], path.inputs) - path.states[1:]).max() < slack
    for kind, values in (("state", path.states), ("input", path.inputs)):
        low, high = model.limits(kind)
        assert ((low - slack <= values) & (values <= high + slack)).all()


def check_feasible(model, record, path):
    """The first guarantee: there is always a plan, so the trajectory is whole and safe."""
    check_motion(model, path)
    assert np.isfinite(record["plan_cost"][: record["steps"]]).all()
    assert is_safe(model, path, record, ROUNDING)
    if np.isfinite(path.g).all():
        assert record["robust_risk"] == pytest.approx(
            model.highest_risk(path.g, record), abs=ROUNDING
        )


def check_costs(record, path, stored):
    """The other two: plans fall by the stage cost, and no stored trajectory is cheaper."""
    steps, slack = record["steps"], 1e-11 * path.cost_to_go[0]
    plans = np.append(record["plan_cost"][:steps], path.cost_to_go[steps])
    assert (np.diff(plans) <= np.diff(path.cost_to_go[: steps + 1]) + slack).all()
    assert record["cost"] == pytest.approx(path.cost_to_go[0], rel=1e-11)
    assert record["cost"] <= min(old.cost_to_go[0] for old in stored) + slack
    assert (record["plan_bound"][:steps] <= plans[:steps]).all()
    assert record["lost_plans"] == 0
    assert record["safe_trajectories"] == len(stored)
    assert record["safe_set_size"] == sum(len(old.states) for old in stored)


def is_held(model):
    return model.table.get("uncertainty", {}).get("redraw") == "iteration"


def probability_of_any(model, hits):
    """`hits` has a row for each step, and a column for each support point."""
    if is_held(model):
        return hits.any(0) @ model.probabilities
    return 1 - np.prod(1 - hits @ model.probabilities)


def check_observations(model, record, path):
    steps, mpc = record["steps"], model.table["mpc"]
    near = np.linalg.norm(path.states - model.target, axis=1) <= mpc.get("tolerance", 0.01)
    assert steps == near.argmax()
    seen = np.flatnonzero(record["observed"] >= 0)
    collisions = seen[path.hits[seen, record["observed"][seen]]]
    aborted = collisions.size > 0 and model.table["study"].get("on_collision") == "abort"
    assert seen.tolist() == list(range(1, 1 + (collisions[0] if aborted else steps)))
    assert record["collided"] == (collisions.size > 0)
    assert record["status"] == (2 if aborted else int(steps > model.max_steps))
    probability = probability_of_any(model, path.hits[1 : steps + 1])
    assert record["collision_probability"] == pytest.approx(probability, abs=1e-11)
    if "swept_collision_probability" in record:
        hits = model.outcomes(path.states[: steps + 1], True, 25)[1][1:]
        probability = probability_of_any(model, hits)
        assert record["swept_collision_probability"] == pytest.approx(probability, abs=1e-11)
    if np.isfinite(path.g).all():
        true_risk = max(tail_mean(row, model.probabilities, model.beta) for row in path.g)
        assert record["true_risk"] == pytest.approx(true_risk, abs=ROUNDING)


def check_ambiguity(model, record):
    if np.isinf(record["radius"]):
        assert model.risk.get("ambiguity") == "robust" or not record["counts"].any()
        assert record["law_in_set"]
        return
    if "radius" in model.risk and model.risk.get("ambiguity") != "empirical":
        assert record["radius"] == model.risk["radius"]
    if len(model.probabilities) <= 100:
        excess = model.distance_to_truth(record["counts"]) - record["radius"]
        assert excess < ROUNDING if record["law_in_set"] else excess > -ROUNDING


def check_study(study, sequences=2):
    assert len(study["kept"]) > 0
    for case in study["case"]:
        for sequence in study["kept"][:sequences]:
            counts = study["counts"][case, sequence, 0]
            for model, record, path, stored in iterations(study, case, sequence):
                check_feasible(model, record, path)
                check_costs(record, path, stored)
                check_observations(model, record, path)
                check_ambiguity(model, record)
                assert (record["counts"] == counts).all()
                seen = record["observed"][record["observed"] >= 0]
                if is_held(model):
                    assert (seen == seen[0]).all()
                    seen = seen[:1]
                counts = counts + np.bincount(seen, minlength=len(counts))


def check_learning(study):
    """The guarantees as far as they can be read off a study, for any kind of task."""
    cost, slack = study["cost"][0, 0], 1e-9 * np.abs(study["cost"]).max()
    assert (study["status"] == 0).all()
    assert (study["robust_risk"] <= study["delta"][0] + ROUNDING).all()
    assert study["cost_by_term"][0, 0].sum(-1) == pytest.approx(cost, abs=slack)
    for row, dropped in enumerate(study["dropped_after"][0, 0]):
        assert (cost[row + 1 : dropped or None] <= cost[row] + slack).all()
        assert cost[row] <= study["plan_cost"][0, 0, row, 0] + slack
