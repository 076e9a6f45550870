"""The user's metrics, against the kept trajectories, and their summary against numpy."""

import csv
import io

import numpy as np
import pytest
from support.feedback import NOISY_PAIR, NOISY_TANK, TANK, passing
from support.plants import within
from support.program import assert_same_bits, load
from support.scenarios import merged, rover
from support.stopping import stop_after


def test_each_reduction(drmpc):
    study = drmpc.study(NOISY_TANK)
    level, valve = study["states"][..., 0], study["inputs"][..., :-1, 0]
    is_wide_open = (valve >= 1) & (level[..., :-1] >= 0) & (level[..., :-1] <= 1.5)
    assert 0 < is_wide_open.sum() < is_wide_open.size
    for name, expected in {
        "peak": level.max(-1),
        "lowest": (level - np.arange(26) / 100).min(-1),
        "water": valve.sum(-1),
        "error": abs(level - 2).mean(-1),
        "final": level[..., -1],
        "last_valve": valve[..., -1],
        "wide_open": is_wide_open.sum(-1),
    }.items():
        assert study[f"metric_{name}"] == pytest.approx(expected), name
    drawn = study["metric_drawn"][0]
    assert np.array_equal(drawn[:, 0], drawn[:, 1])
    assert len(set(drawn[:, 0])) == 3


def test_those_of_the_learning_controller_end_at_its_last_step(drmpc):
    metric = {"effort": {"sum": "a0^2"}, "end": {"last": "p0"}, "steps": {"count": "t >= 1"}}
    study = drmpc.study(merged(rover(), metric=metric, mpc={"tolerance": 0.3}))
    for row in np.ndindex(study["steps"].shape):
        steps = study["steps"][row]
        assert study["metric_steps"][row] == steps
        assert study["metric_end"][row] == study["states"][row][steps, 0]
        assert study["metric_effort"][row] == pytest.approx(
            (study["inputs"][row][:steps, 0] ** 2).sum()
        )


def test_the_gap_is_to_where_the_obstacle_really_is(drmpc):
    study = drmpc.study(passing())
    w = np.array([-0.5, 0, 0.5])[study["observed"][..., 1:]]
    gaps = np.hypot(np.arange(1, 7) - 3, 1 + w) - 0.7
    assert study["metric_nearest"] == pytest.approx(gaps.min(-1))
    assert np.array_equal(study["metric_nearest"] <= 0, study["collided"])


@pytest.mark.parametrize(
    "truth", [{"distribution": within(0.6)}, {"samples": [-0.6, -0.31, -0.29, 0.5]}]
)
def test_the_gap_follows_the_real_value_and_not_its_bin(drmpc, truth):
    uncertainty = {"support": None, "probabilities": None, "bins": 2} | truth
    study = drmpc.study(passing(uncertainty=uncertainty), "study.sequences=200")
    assert 0 < study["collided"].mean() < 1
    assert np.array_equal(study["metric_nearest"] <= 0, study["collided"])


def test_a_name_of_the_users_wins_over_gap(drmpc):
    assert (drmpc.study(passing(parameters={"gap": 7}))["metric_nearest"] == 7).all()


def test_a_fleets_metric_is_reduced_over_its_agents(drmpc):
    study = drmpc.study(NOISY_PAIR)
    assert study["metric_effort"] == pytest.approx(np.nansum(study["inputs"] ** 2, (-1, -2)))


def test_the_summary(drmpc):
    scenario = merged(
        NOISY_TANK,
        metric={"odd": {"last": "sqrt(leak - 0.16) - 0.2"}},
        sweep={"parameters.gain": [0.9, 0.4]},
    )
    path = drmpc.run(scenario, "study.sequences=9001", "study.keep=0")
    study = load(path)
    said = drmpc("summary", path, "--table=metrics", "--format=csv")
    assert "odd has no value" in said.stderr
    rows = list(csv.DictReader(io.StringIO(said.stdout)))
    assert len(rows) == 2 * 9
    for row in rows:
        both = study[f"metric_{row['metric']}"]
        values = both[int(row["case"])]
        assert int(row["undefined"]) == np.isnan(values).sum()
        values = values[~np.isnan(values[:, 0])]
        assert float(row["mean"]) == pytest.approx(values.mean())
        half = 1.96 * values.mean(1).std() / len(values) ** 0.5
        assert float(row["mean_high"]) - float(row["mean"]) == pytest.approx(half, 1e-3, 1e-12)
        assert float(row["change"]) == pytest.approx(values.mean() - np.nanmean(both[0]), abs=1e-9)
        for column, level in ("min", 0), ("q01", 0.01), ("q50", 0.5), ("q95", 0.95), ("max", 1):
            assert float(row[column]) == np.quantile(values, level, method="inverted_cdf")
    assert "no metrics" in drmpc("summary", drmpc.run(rover()), "--table=metrics", status=2).stderr


def test_they_are_resumed_merged_and_replayed(drmpc):
    study = drmpc.file(NOISY_TANK), "--set=study.sequences=30000", "--set=study.keep=2"
    drmpc("run", *study, "-o", "whole.h5")
    whole = load(drmpc.folder / "whole.h5")
    stop_after(drmpc, "resumed.h5", *study)
    drmpc("run", *study, "-o", "resumed.h5", "--resume")
    for shard in 0, 1:
        drmpc("run", *study, "-o", f"{shard}.h5", f"--shard={shard}/2")
    drmpc("merge", "0.h5", "1.h5", "-o", "merged.h5")
    for name in "resumed", "merged":
        assert_same_bits(load(drmpc.folder / f"{name}.h5"), whole)
    assert "bit for bit" in drmpc("replay", "whole.h5", "--sequence=20000", "-o", "one.h5").stdout
    assert np.array_equal(
        load(drmpc.folder / "one.h5")["metric_peak"][0, 0], whole["metric_peak"][0, 20000]
    )


@pytest.mark.parametrize(
    ("metric", "message"),
    [
        ({"a": "level"}, "one reduction"),
        ({"a": {"max": "level", "min": "level"}}, "one reduction"),
        ({"a": {"maximum": "level"}}, "max"),
        ({"a b": {"max": "level"}}, "letters, digits and _"),
        ({"a": {"max": "integral"}}, "integral"),
        ({"a": {"min": "gap"}}, "no [[obstacle]]"),
        ({"a": {"count": "level"}}, "<="),
        ({"a": {"sum": "level >= 1"}}, "write count in place of sum"),
        ({"a": {"count": []}}, "is empty"),
        ({"a": {"count": "level >= 1 when t >= 2"}}, "a comparison of its own"),
        ({f"m{k}": {"max": "level"} for k in range(101)}, "at most 100"),
    ],
)
def test_a_bad_metric_is_refused(drmpc, metric, message):
    assert message in drmpc("check", drmpc.file(TANK | {"metric": metric}), status=2).stderr
