"""The summary's figures, recomputed from the file."""

import csv
import io
import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support.program import GATE, load
from support.releases import assert_same_figures

RELEASED = Path(__file__).parents[1] / "data"


def summarised(drmpc, *settings, flags=()):
    path = drmpc.run(GATE, *settings)
    return load(path), json.loads(drmpc("summary", path, "--format=json", *flags).stdout)


def interval(record, name):
    return pytest.approx([record[name + end] for end in ("", "_low", "_high")], abs=1e-10)


def clopper_pearson(events):
    test = stats.binomtest(int(events.sum()), events.size)
    return [test.statistic, *test.proportion_ci()]


def student(values):
    if np.ptp(values) == 0:
        return [values[0]] * 3
    return [values.mean(), *stats.ttest_1samp(values, 0).confidence_interval()]


def test_every_table_agrees_with_the_file(drmpc):
    sweep = "sweep.risk.radius=[0, 0.05, 0.2]", "study.sequences=150", "study.keep=20"
    study, summary = summarised(drmpc, *sweep, flags=["--baseline=1"])
    cost, collided, probability = study["cost"], study["collided"], study["collision_probability"]
    held = study["true_risk"] <= 1e-9
    assert collided[0].any()
    for c, row in enumerate(summary["cases"]):
        assert student(cost[c].mean(1)) == interval(row, "mean_cost")
        assert clopper_pearson(collided[c].any(1)) == interval(row, "ever_collided")
        assert clopper_pearson(held[c].all(1)) == interval(row, "always_reliable")
        assert row["reliability"] == pytest.approx(held[c].mean())
        assert row["proven_optimal"] == pytest.approx(
            study["proven_plans"][c].sum() / study["steps"][c].sum()
        )
        assert probability[c, row["worst_sequence"]].mean() == pytest.approx(
            probability[c].mean(1).max()
        )
        assert probability[c, row["worst_kept_sequence"]].mean() == pytest.approx(
            probability[c, :20].mean(1).max()
        )
    assert len(summary["iterations"]) == 15
    for row in summary["iterations"]:
        at = row["case"], slice(None), row["iteration"] - 1
        assert student(cost[at]) == interval(row, "cost")
        assert clopper_pearson(collided[at]) == interval(row, "collision_rate")
        assert clopper_pearson(held[at]) == interval(row, "reliability")
        assert row["collision_probability"] == pytest.approx(probability[at].mean())
    assert [row["case"] for row in summary["differences"]] == [0, 2]
    for row in summary["differences"]:
        c = row["case"]
        assert student(cost[c, :, -1] - cost[1, :, -1]) == interval(row, "last_cost")
        assert row["collision_probability"] == pytest.approx(
            probability[c].mean() - probability[1].mean()
        )
        assert row["reliability"] == pytest.approx(held[c].mean() - held[1].mean())


def test_no_events_give_bounds(drmpc):
    _, summary = summarised(drmpc, "sweep.risk.radius=[0.2, 0.3]", "study.sequences=40")
    bound = 1 - 0.025 ** (1 / 40)
    assert [0, 0, bound] == interval(summary["cases"][0], "collision_rate")
    assert [1, 1 - bound, 1] == interval(summary["cases"][0], "reliability")
    assert [0, -bound, bound] == interval(summary["differences"][0], "collision_probability")


def test_aborted_and_step_limited_iterations_are_counted(drmpc):
    settings = "study.on_collision=abort", "mpc.max_steps=2", "study.sequences=100", "risk.radius=0"
    study, summary = summarised(drmpc, *settings)
    for name, status in [("step_limited", 1), ("aborted", 2)]:
        by_iteration = [row[name] for row in summary["iterations"]]
        assert by_iteration == list((study["status"][0] == status).sum(0))
        assert summary["cases"][0][name] == sum(by_iteration) > 0
    assert summary["cases"][0]["mean_cost"] == pytest.approx(study["cost"].mean())


@pytest.mark.release_only
def test_the_interval_covers_a_known_collision_probability(drmpc):
    # With no samples and a loose limit, every sequence drives straight through the ball's path. One
    # step is at x = 2, which the ball covers unless w is -0.3.
    settings = ["uncertainty.initial_samples=0", "risk.delta=1", "risk.measure=signed-distance"]
    settings += ["study.iterations=1", "study.sequences=30", "study.keep=0"]
    settings += ["obstacle[0].center=[2, -0.4]"]
    covered = 0
    for seed in range(100):
        (case,) = summarised(drmpc, *settings, f"study.seed={seed}")[1]["cases"]
        assert case["collision_probability"] == pytest.approx(0.7)
        covered += case["collision_rate_low"] <= 0.7 <= case["collision_rate_high"]
    assert covered >= 95


def test_the_worst_sequence_comes_with_its_replay_command(drmpc):
    drmpc("run", GATE, "-o", "it's $mine.h5", "--set=study.sequences=20", "--set=study.keep=0")
    table = drmpc("summary", "it's $mine.h5", "--format=csv", "--table=worst").stdout
    worst = next(csv.DictReader(io.StringIO(table)))
    assert worst["replay"] in drmpc("summary", "it's $mine.h5").stdout
    assert "bit for bit" in drmpc(*shlex.split(worst["replay"])[1:]).stdout


def test_text_stays_text(drmpc):
    titles = ["=1+1", '-2, "x"', "007", "é\u001b[2J"]
    path = drmpc.run(GATE, f"sweep.title={json.dumps(titles)}", "study.sequences=2")
    cases = json.loads(drmpc("summary", path, "--format=json").stdout)["cases"]
    assert [case["title"] for case in cases] == titles
    rows = csv.DictReader(io.StringIO(drmpc("summary", path, "--format=csv").stdout))
    assert [row["title"] for row in rows] == ["'=1+1", '\'-2, "x"', *titles[2:]]
    assert "\u001b" not in drmpc("summary", path).stdout


def test_a_file_of_the_first_release_gives_the_figures_that_it_gave(drmpc):
    then = csv.DictReader((RELEASED / "format_1.csv").read_text().splitlines())
    now = drmpc("summary", RELEASED / "format_1.h5", "--format=csv").stdout.splitlines()
    for old, new in zip(then, csv.DictReader(now), strict=True):
        assert list(new)[: len(old)] == list(old)
        assert_same_figures(*({key: float(row[key]) for key in old} for row in (old, new)))
