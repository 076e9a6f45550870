"""Disturbances with a memory, against closed forms and independent simulations."""

import itertools
import json

import numpy as np
import pytest
from scipy import stats
from support.program import assert_same_bits, load
from support.scenarios import example, merged, rover
from support.worlds import CHAIN, NORMAL, STEPS, WORLDS, recorder, wall

X = 0.1 * np.arange(1, STEPS + 1)


def within_chance(sample, truth):
    return abs(sample.mean() - truth) <= 4 * sample.std() / np.sqrt(sample.size) + 1e-12


def summary(drmpc, path):
    return json.loads(drmpc("summary", path, "--format=json").stdout)["cases"][0]


def chain_probability():
    """By listing every path of the chain."""
    total, matrix = 0, np.array(CHAIN["transition"])
    for path in itertools.product(range(3), repeat=STEPS):
        if (X + np.take(CHAIN["support"], path) > 1.05).any():
            total += CHAIN["probabilities"][path[0]] * matrix[path[:-1], path[1:]].prod()
    return total


def correlated_probability(rho):
    covariance = 0.25 * rho ** abs(np.subtract.outer(range(STEPS), range(STEPS)))
    return 1 - stats.multivariate_normal(cov=covariance, seed=1).cdf(1.05 - X)


LOG = np.sin(np.arange(40) / 3).round(3) * 0.7
IN_ORDER = np.mean([(X + LOG[i : i + STEPS] > 1.05).any() for i in range(41 - STEPS)])
KNOWN = {
    "chain": (CHAIN, chain_probability(), True),
    "held points": (CHAIN | {"transition": None, "redraw": "iteration"}, 0.3, True),
    "held": ({"distribution": NORMAL, "redraw": "sequence"}, stats.norm.sf(0.9), True),
    "held log": ({"samples": LOG.tolist(), "redraw": "iteration"}, (LOG > 0.45).mean(), True),
    "correlated": (
        {"distribution": NORMAL, "correlation": 0.8},
        correlated_probability(0.8),
        False,
    ),
    "in order": ({"samples": LOG.tolist(), "in_order": True}, IN_ORDER, False),
}


def known(name, sequences=4000):
    uncertainty, truth, is_exact = KNOWN[name]
    return wall({k: v for k, v in uncertainty.items() if v is not None}, sequences), truth, is_exact


@pytest.mark.parametrize("name", KNOWN)
def test_the_collision_probability(drmpc, name):
    scenario, truth, is_exact = known(name)
    path = drmpc.run(scenario)
    study = load(path)
    if is_exact:
        np.testing.assert_allclose(study["collision_probability"], truth, rtol=1e-4)
    else:
        assert np.array_equal(study["collision_probability"], study["collided"])
    assert within_chance(study["collided"], truth)
    assert summary(drmpc, path)["exact"] == is_exact
    assert ("0 or 1 that happened" in drmpc("summary", path).stdout) != is_exact


@pytest.mark.parametrize("name", KNOWN)
def test_the_intervals_cover_the_truth(drmpc, name):
    scenario, truth, _ = known(name, 60)
    rows = [summary(drmpc, drmpc.run(scenario, f"study.seed={seed}")) for seed in range(20)]
    for figure in ("collision_probability", "collision_rate"):
        assert sum(row[f"{figure}_low"] <= truth <= row[f"{figure}_high"] for row in rows) >= 17


@pytest.mark.parametrize("name", KNOWN)
def test_a_kept_sequence_has_the_bits_of_one_that_is_not(drmpc, name):
    scenario, _, _ = known(name, 50)
    kept, plain = drmpc.study(scenario), drmpc.study(scenario, "study.keep=0")
    for figure in ("collision_probability", "swept_collision_probability", "true_risk", "collided"):
        assert np.array_equal(kept[figure], plain[figure])


def test_a_chain_has_its_transitions_and_the_cvar_of_each_step(drmpc):
    study = drmpc.study(wall(CHAIN))
    points = study["observed"][0, :, 0, 1:]
    for row, probabilities in enumerate(CHAIN["transition"]):
        after = points[:, 1:][points[:, :-1] == row]
        assert all(within_chance(after == to, p) for to, p in enumerate(probabilities))
    masses, risks = np.array(CHAIN["probabilities"]), []
    for x in X:
        tail = np.diff(np.minimum(np.cumsum([0, *masses[::-1]]), 0.2))
        risks.append(x - 1.05 + tail @ CHAIN["support"][::-1] / 0.2)
        masses = masses @ CHAIN["transition"]
    np.testing.assert_allclose(study["true_risk"], max(risks), rtol=1e-9)


def test_a_chain_whose_rows_are_alike_is_independent(drmpc):
    plain = rover(3) | {"study": {"iterations": 2, "sequences": 3}}
    plain["uncertainty"] |= {"distribution": {"type": "uniform"}}
    chain = drmpc.study(merged(plain, uncertainty={"transition": [[1 / 3] * 3] * 3}), "risk.beta=1")
    study = drmpc.study(plain, "risk.beta=1")
    assert study["collision_probability"].max() > 0
    for name in ("collision_probability", "swept_collision_probability", "unguarded_probability"):
        np.testing.assert_allclose(chain[name], study[name], atol=1e-12)


def test_the_pallet_does_not_depend_on_the_step(drmpc):
    pallet = merged(example("pallet"), study={"sequences": 2})
    np.testing.assert_allclose(drmpc.study(pallet)["collision_probability"], 0.02, rtol=1e-12)
    assert "Warning" not in drmpc("check", drmpc.file(pallet)).stdout
    redrawn = merged(pallet, uncertainty={"redraw": None})
    assert "depends on the step length" in drmpc("check", drmpc.file(redrawn)).stdout


@pytest.mark.parametrize(("redraw", "counts"), [("iteration", [3, 4, 5]), ("sequence", [3, 4, 4])])
def test_a_value_that_is_held_is_one_sample(drmpc, redraw, counts):
    scenario = merged(rover(), uncertainty={"redraw": redraw}, risk={"beta": 1})
    study = drmpc.study(scenario, "study.iterations=3", "study.sequences=20")
    assert (study["counts"].sum(-1) == counts).all()
    first = study["observed"][..., 1]
    assert (study["observed"].max(-1) == first).all()
    assert (first == first[..., :1]).all() == (redraw == "sequence")
    # Once the controller has seen a value that stays, its trajectory depends on that value.
    is_realised = study["collision_probability"][..., 1:] == study["collided"][..., 1:]
    assert is_realised.all() == (redraw == "sequence")


def values_of(drmpc, distribution, steps=8, **study):
    scenario = merged(recorder(steps, plant={"parameters": {"p": distribution}}), study=study)
    return drmpc.study(scenario)["states"][0, ..., 1:, 0]


def test_a_correlated_parameter_is_a_stationary_series(drmpc):
    values = values_of(drmpc, NORMAL | {"correlation": 0.9})[:, 0]
    for first, second in ((0, 0), (7, 7), (0, 1), (2, 7)):
        assert within_chance(values[:, first] * values[:, second], 0.25 * 0.9 ** (second - first))
    uniform = values_of(drmpc, {"type": "uniform", "min": 2, "max": 3, "correlation": -0.5})[:, 0]
    assert stats.kstest(uniform[:, 5], stats.uniform(2).cdf).pvalue > 1e-3
    assert within_chance(stats.norm.ppf(uniform[:, 4:6] - 2).prod(axis=1), -0.5)


@pytest.mark.parametrize(("redraw", "count"), [("step", 6), ("iteration", 2), ("sequence", 1)])
def test_a_parameter_is_held_as_long_as_asked(drmpc, redraw, count):
    values = values_of(drmpc, NORMAL | {"redraw": redraw}, 3, iterations=2, sequences=5, keep=5)
    assert all(len(np.unique(own)) == count for own in values)


def test_a_parameter_s_chain_and_log(drmpc):
    values = values_of(drmpc, CHAIN)[:, 0]
    assert within_chance(values[:, 0] == 0.6, 0.25)
    assert within_chance(values[:, 1:][values[:, :-1] == 2] == 0.6, 0.3)
    values = values_of(drmpc, {"samples": list(range(12)), "in_order": True})[:, 0]
    assert (np.diff(values) == 1).all()
    assert all(within_chance(values[:, 0] == first, 0.2) for first in range(5))
    assert within_chance(values_of(drmpc, {"samples": [1, 1, 1, 5], "redraw": "step"}), 2)


def test_the_columns_of_one_log_stay_in_step_and_replay_needs_no_file(drmpc):
    log = drmpc.folder / "weather.csv"
    log.write_text("Weather\n\nSUN;Wind\n" + "".join(f"{i},5;{-i}\n" for i in range(30)))
    column = {"samples": "weather.csv", "in_order": True}
    plant = {
        "parameters": {"p": column | {"columns": ["sun"]}},
        "noise": {"x": column | {"columns": ["wind"]}},
    }
    path = drmpc.run(recorder(5, 20, plant=plant))
    assert (load(path)["states"][..., 1:, 0] == 0.5).all()
    log.unlink()
    drmpc("replay", path, "--sequence=7", "-o", "again.h5")


@pytest.mark.parametrize("name", WORLDS)
def test_threads_shards_and_replay_give_the_same_bits(drmpc, name):
    path = drmpc.run(WORLDS[name], flags=["--threads=1"])
    shards = [drmpc.run(WORLDS[name], flags=[f"--shard={k}/2"]) for k in range(2)]
    drmpc("merge", *shards, "-o", "whole.h5")
    assert_same_bits(load(path), load(drmpc.folder / "whole.h5"))
    drmpc("replay", path, "--sequence=1", "-o", "again.h5")


@pytest.mark.parametrize(
    ("uncertainty", "words"),
    [
        (CHAIN | {"transition": [[1, 0, 0], [0.5, 0.4, 0], [0, 0, 1]]}, "transition[1] sum to 0.9"),
        (CHAIN | {"transition": [[1, 0], [0, 1]]}, "uncertainty.transition"),
        (CHAIN | {"redraw": "iteration"}, "remove one of the two"),
        (CHAIN | {"correlation": 0.5}, "needs a continuous distribution"),
        ({"distribution": NORMAL, "correlation": 1.5}, "from -1 to 1"),
        ({"distribution": NORMAL, "in_order": True}, "needs a log"),
        ({"distribution": NORMAL, "redraw": "mission"}, "iteration"),
        ({"samples": [0, 1, 2], "in_order": True}, "a run may take 6 steps"),
    ],
)
def test_bad_processes(drmpc, uncertainty, words):
    assert words in drmpc("check", drmpc.file(wall(uncertainty)), status=2).stderr


def test_a_shape_cannot_read_a_parameter_that_changes(drmpc):
    plant = {"parameters": {"r": {"type": "uniform", "min": 0, "max": 1, "redraw": "step"}}}
    scenario = merged(wall(CHAIN), parameters={"r": 0}, risk={"g": "x + w - r"}, plant=plant)
    assert "fixed for a sequence" in drmpc("check", drmpc.file(scenario), status=2).stderr
