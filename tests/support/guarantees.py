"""Recomputes a study's claims from its kept trajectories."""

from dataclasses import dataclass

import numpy as np
import pytest

from support.reference import Model, tail_mean

ROUNDING = 1e-8


@dataclass
class Trajectory:
    states: np.ndarray
    inputs: np.ndarray
    cost_to_go: np.ndarray
    g: np.ndarray
    hits: np.ndarray


def trajectory(model, states, inputs):
    length = np.isfinite(states[:, 0]).sum()
    assert np.isnan(states[length:]).all()
    assert np.isnan(inputs[length - 1 :]).all()
    states, inputs = states[:length], inputs[: length - 1]
    costs = np.append(model.stage_costs(states[:-1], inputs), 0)
    return Trajectory(states, inputs, np.cumsum(costs[::-1])[::-1], *model.constraint(states))


def iterations(study, case, sequence):
    """Yields the model, and for each iteration its record, trajectory and safe set at the start."""
    model = Model(study["scenario"][case])
    stored = {0: trajectory(model, study["initial_states"][case], study["initial_inputs"][case])}
    for row, number in enumerate(study["iteration"]):
        record = {
            name: values[case, sequence, row]
            for name, values in study.items()
            if values.ndim >= 3 and not name.startswith("initial")
        }
        path = trajectory(model, record["states"], record["inputs"])
        yield model, record, path, dict(stored)
        stored[number] = path
        dropped = study["dropped_after"][case, sequence]
        stored = {j: kept for j, kept in stored.items() if j == 0 or dropped[j - 1] != number}


def check_feasible(model, record, path):
    """The first guarantee: there is always a plan, so the trajectory is whole and safe."""
    assert (path.states[0] == model.system["start"]).all()
    assert (path.states[-1] == model.target).all()
    assert np.abs(model.step(path.states[:-1], path.inputs) - path.states[1:]).max() < ROUNDING
    for kind, values in (("state", path.states), ("input", path.inputs)):
        low, high = model.limits(kind)
        assert ((low - ROUNDING <= values) & (values <= high + ROUNDING)).all()
    assert np.isfinite(record["plan_cost"][: record["steps"]]).all()
    if np.isfinite(path.g).all():
        risk = model.highest_risk(path.g, record["counts"])
        assert risk <= model.delta + ROUNDING
        assert record["robust_risk"] == pytest.approx(risk, abs=ROUNDING)


def check_costs(record, path, stored):
    """The other two: plans fall by the stage cost, and no stored trajectory is cheaper."""
    steps, slack = record["steps"], 1e-11 * path.cost_to_go[0]
    plans = np.append(record["plan_cost"][:steps], path.cost_to_go[steps])
    assert (np.diff(plans) <= np.diff(path.cost_to_go[: steps + 1]) + slack).all()
    assert record["cost"] == pytest.approx(path.cost_to_go[0], rel=1e-11)
    assert record["cost"] <= min(old.cost_to_go[0] for old in stored.values()) + slack
    assert (record["plan_bound"][:steps] <= plans[:steps]).all()
    assert record["safe_trajectories"] == len(stored)
    assert record["safe_set_size"] == sum(len(old.states) for old in stored.values())


def check_observations(model, record, path):
    steps, mpc = record["steps"], model.table["mpc"]
    near = np.linalg.norm(path.states - model.target, axis=1) <= mpc.get("tolerance", 0.01)
    assert steps == near.argmax()
    seen = np.flatnonzero(record["observed"] >= 0)
    collisions = seen[path.hits[seen, record["observed"][seen]]]
    aborted = collisions.size > 0 and model.table["study"].get("on_collision") == "abort"
    assert seen.tolist() == list(range(1, 1 + (collisions[0] if aborted else steps)))
    assert record["collided"] == (collisions.size > 0)
    assert record["status"] == (2 if aborted else int(steps > mpc.get("max_steps", 100)))
    missed = np.prod(1 - path.hits[1 : steps + 1] @ model.law)
    assert record["collision_probability"] == pytest.approx(1 - missed, abs=1e-11)
    if np.isfinite(path.g).all():
        true_risk = max(tail_mean(row, model.law, model.beta) for row in path.g)
        assert record["true_risk"] == pytest.approx(true_risk, abs=ROUNDING)


def check_learning(model, record, path, stored, following, next_stored):
    """The next iteration knows these samples, and keeps exactly what is still safe."""
    observed = record["observed"][record["observed"] >= 0]
    added = np.bincount(observed, minlength=len(model.law))
    assert (following["counts"] == record["counts"] + added).all()
    assert 0 in next_stored
    candidates = [*list(stored.values())[1:], path]
    for candidate in candidates:
        kept = any(candidate is other for other in next_stored.values())
        if candidate is path and record["status"] == 2:
            assert not kept
        elif candidate.g.max() <= model.delta:
            assert kept
        else:
            excess = model.highest_risk(candidate.g, following["counts"]) - model.delta
            assert excess <= ROUNDING if kept else excess > -ROUNDING


def check_study(study, sequences=2):
    assert len(study["kept"]) > 0
    for case in study["case"]:
        for sequence in study["kept"][:sequences]:
            before = None
            for model, record, path, stored in iterations(study, case, sequence):
                check_feasible(model, record, path)
                check_costs(record, path, stored)
                check_observations(model, record, path)
                if before:
                    check_learning(model, *before, record, stored)
                before = record, path, stored
