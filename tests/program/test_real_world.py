"""Between steps, within bins, between robots, and with several sources."""

import json

import numpy as np
import pytest
from scipy import stats
from support import scenarios
from support.guarantees import check_motion, trajectory
from support.program import GATE, assert_same_bits, load
from support.real_distributions import binned, g_by_bin, model_on, real_model, tables_by_source
from support.reference import tail_mean
from support.scenarios import NORMAL, REAL_WORLDS, merged


def records(study):
    """Those of the first sequence, each with its states."""
    for row in range(len(study["iteration"])):
        record = {
            name: values[0, 0, row]
            for name, values in study.items()
            if values.ndim >= 3 and not name.startswith("initial")
        }
        yield record, record["states"][np.isfinite(record["states"][:, 0])]


def check_figures(record, states, models, error, risk_error):
    clear = np.ones(2)
    for model in models:
        for kind in (0, 1):
            hits = model.outcomes(states[: record["steps"] + 1], kind, 12)[1]
            clear[kind] *= np.prod(1 - hits[1:] @ model.probabilities)
    found = record["collision_probability"], record["swept_collision_probability"]
    assert found == pytest.approx(1 - clear, rel=error, abs=error / 10 + 1e-12)
    swept = models[0].risk.get("between_steps")
    rows = [(m, row) for m in models for row in m.outcomes(states, swept, 20)[0]]
    risks = [tail_mean(row, m.probabilities, m.beta) for m, row in rows if np.isfinite(row).all()]
    assert record["true_risk"] == pytest.approx(max(risks), abs=risk_error)


@pytest.mark.parametrize("name", REAL_WORLDS)
@pytest.mark.release_only
def test_each_source_is_guarded_and_scored_by_its_own_distribution(drmpc, name):
    study = drmpc.study(REAL_WORLDS[name], "study.iterations=4")
    tables = list(tables_by_source(study["scenario"][0]))
    own = [table["uncertainty"]["samples"] for table in [REAL_WORLDS[name]] if "log" in name]
    sizes = [len(np.atleast_2d(binned(table)["support"])[0]) for table in tables]
    models = [real_model(table, *own) for table in tables]
    is_fine = max(sizes) not in (2, 3)
    slack = []
    for record, states in records(study):
        check_motion(models[0], trajectory(model_on(tables[0], binned(tables[0])), record))
        error = 1e-9 if own else 0.002 if is_fine else 0.04
        check_figures(record, states, models, error, 1e-4 if is_fine or own else 0.01)
        counts = [record["counts"], *record.get("source_counts", [])]
        radii = [record["radius"], *record.get("source_radius", [])]
        risks = []
        for table, seen, radius in zip(tables, counts, radii, strict=True):
            model, g = model_on(table, binned(table)), g_by_bin(table, states)
            if np.isfinite(g).all():
                risks.append(
                    model.highest_risk(g, {"counts": seen[: g.shape[1]], "radius": radius})
                )
        delta = models[0].delta
        assert max(risks) - 1e-8 <= record["robust_risk"] <= delta + 1e-9
        slack.append(delta - max(risks))
        if record["law_in_set"] and models[0].risk.get("within_bins"):
            assert record["true_risk"] <= delta + 1e-9
    assert min(slack) < 0.05, "some plan should press against the constraint"
    assert study["cost"][0, 0, 0] < models[0].stage_costs(*initial_path(study)).sum()
    assert study["swept_collision_probability"].max() > 0


def initial_path(study):
    inputs = study["initial_inputs"][0]
    steps = np.isfinite(inputs[:, 0]).sum()
    return study["initial_states"][0, :steps], inputs[:steps]


@pytest.mark.parametrize("distribution", ["normal", "log"])
def test_collisions_are_drawn_as_often_as_they_are_scored(drmpc, distribution):
    rows = np.random.default_rng(0).normal(0, 0.15, 500).clip(-0.3, 0.3).tolist()
    own = (
        {"distribution": NORMAL | {"min": -0.3, "max": 0.3}}
        if distribution == "normal"
        else {"samples": rows}
    )
    scenario = scenarios.gate(uncertainty=own | {"bins": 2, "initial_samples": 4})
    study = drmpc.study(scenario, "study.iterations=1", "study.sequences=3000", "study.keep=0")
    for seen, prefix in (("collided", ""), ("swept_collided", "swept_")):
        expected = study[f"{prefix}collision_probability"].mean()
        assert expected > 0.05
        assert stats.binomtest(int(study[seen].sum()), 3000, expected).pvalue > 1e-4


def test_a_far_tail_keeps_its_digits(drmpc):
    """One bin puts the cart's speed at its limit for w = 0, less the 7 that is allowed for."""
    scenario = merged(
        scenarios.speed_limit(),
        uncertainty={"support": None, "probabilities": None, "bins": 1},
        risk={"g": "speed - 7.5 + w", "delta": -7},
        study={"sequences": 1},
    )
    scenario["uncertainty"]["distribution"] = {"type": "normal", "sd": 1, "min": -9, "max": 9}
    (record, states), *_ = records(drmpc.study(scenario))
    tails = stats.truncnorm(-9, 9).sf(7.5 + 1e-6 - states[1 : record["steps"] + 1, 1])
    assert 1e-12 < record["collision_probability"] == pytest.approx(tails.sum(), rel=1e-6, abs=0)


def summed(components, **risk):
    """One step's speed is `-delta` under its limit, less the sum of so many components of w."""
    names = [f"w{c}" for c in range(components)]
    return merged(
        scenarios.speed_limit(),
        uncertainty={"support": None, "probabilities": None, "bins": 1, "names": names},
        risk={"g": f"speed - 1 + {' + '.join(names)}"} | risk,
        study={"sequences": 1},
    )


@pytest.mark.parametrize(("components", "sds"), [(2, 2), (2, 6), (3, 3), (8, 5)])
@pytest.mark.release_only
def test_several_components_are_resolved_or_warned_of(drmpc, components, sds):
    sd = 0.05 * np.sqrt(components)
    scenario = summed(components, delta=-float(sds * sd))
    scenario["uncertainty"]["distribution"] = {"type": "normal", "sd": 0.05, "min": -1, "max": 1}
    path = drmpc.run(scenario)
    (record, states), *_ = records(load(path))
    truth = 1 - np.prod(stats.norm.cdf(1 + 1e-6 - states[1 : record["steps"] + 1, 1], scale=sd))
    is_warned = "upper bounds" in drmpc("summary", path).stdout
    assert is_warned == (components > 3)
    assert 0.99 * truth < record["collision_probability"] <= (1 if is_warned else 1.04 * truth)


@pytest.mark.release_only
def test_a_log_of_many_columns_is_scored_exactly(drmpc):
    rows = np.random.default_rng(0).normal(0, 0.05, (6000, 6)).round(5)
    scenario = summed(6, beta=0.01, delta=-0.2)
    scenario["uncertainty"]["samples"] = rows.tolist()
    (record, states), *_ = records(drmpc.study(scenario))
    g = states[:, [1]] - 1 + rows.sum(axis=1)
    assert record["true_risk"] == pytest.approx(np.sort(g)[:, -60:].mean(axis=1).max())
    clear = np.prod((g[1 : record["steps"] + 1] <= 1e-6).mean(axis=1))
    assert 0 < record["collision_probability"] == pytest.approx(1 - clear)


@pytest.mark.parametrize("width", [0.04, 1e-5])
def test_a_narrow_peak_between_steps_is_found(drmpc, width):
    scenario = merged(
        scenarios.speed_limit(),
        uncertainty=None,
        parameters={"place": 0},
        risk={"g": f"speed - 9 + 9 * exp(-((position - place) / {width})^2)"},
        study={"sequences": 1},
        sweep={"parameters.place": np.linspace(1.01, 3.02, 12).tolist()},
    )
    assert drmpc.study(scenario)["swept_collision_probability"].all()


@pytest.mark.release_only
def test_guarding_segments_and_bins_rules_out_collisions(drmpc):
    scenario = scenarios.example("two_robots")
    scenario["uncertainty"] = {"distribution": NORMAL | {"min": -0.9, "max": 0.9}}
    guards = "risk.between_steps=true", "risk.within_bins=true", "mpc.refine=true"
    study = drmpc.study(scenario, "risk.radius=0.2", "study.sequences=1", *guards)
    assert not study["swept_collision_probability"].any()
    assert study["cost"][0, 0, -1] < 420


@pytest.mark.parametrize(
    ("name", "setting", "swept"),
    [("two_robots", "risk.radius=0.2", 0.032), ("drone", "risk.between_steps=false", 0.74)],
)
@pytest.mark.release_only
def test_danger_between_steps_is_scored_and_warned_of(drmpc, name, setting, swept):
    path = drmpc.run(name, setting, "study.sequences=1")
    summary = json.loads(drmpc("summary", path, "--format=json").stdout)
    assert summary["cases"][0]["collision_probability"] == 0
    assert summary["cases"][0]["swept_collision_probability"] == pytest.approx(swept, rel=0.03)
    assert "risk.between_steps = true" in summary["warnings"][0]
    guarded = drmpc.run(name, setting, "study.sequences=1", "risk.between_steps=true")
    assert not load(guarded)["swept_collision_probability"].any()
    assert "risk.between_steps" not in drmpc("summary", guarded).stdout


@pytest.mark.parametrize("thickness", [0.2, 0])
def test_a_jump_through_a_wall_is_a_collision(drmpc, thickness):
    scenario = scenarios.gate(
        uncertainty=None,
        obstacle=[{"shape": "box", "center": [1.5, 0], "size": [thickness, 9]}],
        risk={"clearance": 0.05},
    )
    study = drmpc.study(scenario, "study.sequences=1")
    assert not study["collision_probability"].any()
    assert study["swept_collision_probability"].all()


def test_nothing_is_warned_of_where_nothing_happens_between_steps(drmpc):
    path = drmpc.run(scenarios.speed_limit(), "uncertainty.initial_samples=1", "study.sequences=20")
    study = load(path)
    assert (study["swept_collision_probability"] > study["collision_probability"]).any()
    assert "Warning" not in drmpc("summary", path).stdout


def test_bins_that_hide_collisions_are_warned_of(drmpc):
    scenario = scenarios.gate(uncertainty={"distribution": NORMAL, "bins": 3})
    for guard in (False, True):
        path = drmpc.run(scenario, "study.sequences=2", f"risk.within_bins={str(guard).lower()}")
        assert load(path)["collision_probability"][0, 0, 0].astype(bool) != guard
        assert ("risk.within_bins = true" in drmpc("summary", path).stdout) != guard


def test_bins_that_hide_collisions_between_steps_are_warned_of(drmpc):
    scenario = scenarios.gate(uncertainty={"distribution": NORMAL, "bins": 2})
    guards = "risk.between_steps=true", "risk.ambiguity=robust"
    scenario["mpc"].pop("initial_inputs", None)
    path = drmpc.run(scenario, "study.sequences=1", *guards)
    study = load(path)
    assert study["hidden_probability"] == pytest.approx(study["swept_collision_probability"])
    assert "risk.within_bins = true" in drmpc("summary", path).stdout


@pytest.mark.parametrize("between", [False, True])
def test_robots_keep_apart_if_asked_and_are_warned_of_if_not(drmpc, between):
    scenario = scenarios.swap()
    path = drmpc.run(scenario)
    assert load(path)["robot_contact"].all()
    assert "risk.separation" in drmpc("summary", path).stdout
    study = drmpc.study(merged(scenario, risk={"separation": 0.1, "between_steps": between}))
    for record, states in records(study):
        apart = states[:, :2] - states[:, 2:4]
        fractions = np.linspace(0, 1, 2001)[:, None, None]
        gaps = np.linalg.norm(apart[1:] + fractions * (apart[:-1] - apart[1:]), axis=-1) - 0.6
        assert gaps.min() == pytest.approx(0.1, abs=1e-5) if between else gaps[0].min() > 0.0999
        assert record["robot_contact"] == (gaps.min() <= 0)
    assert "robot_contact" not in drmpc.study(GATE, "study.sequences=1")


def test_sources_draw_apart_and_share_the_confidence(drmpc):
    scenario = merged(REAL_WORLDS["sources"], risk={"radius": None, "confidence": 0.7})
    study = drmpc.study(scenario, "study.sequences=30", "study.iterations=2")
    assert study["source"].tolist() == [1, 2]
    counts, seen = study["source_counts"][0], study["source_observed"][0]
    for source, size in enumerate((4, 3)):
        first = seen[:, 0, :, source]
        added = counts[:, 1, source] - counts[:, 0, source]
        assert np.array_equal(added.sum(axis=0), np.bincount(first[first >= 0], minlength=4))
        radius = np.sqrt(np.log((2**size - 2) / 0.1) / (2 * counts[:, :, source].sum(axis=-1)))
        assert study["source_radius"][0, :, :, source] == pytest.approx(radius)
    pairs = seen[seen[..., 0] >= 0]
    assert stats.chi2_contingency(stats.contingency.crosstab(*pairs.T).count).pvalue > 1e-4


def test_a_log_and_several_sources_survive_shards_resume_and_replay(drmpc):
    scenario = merged(REAL_WORLDS["sources"], study={"sequences": 4, "keep": 3, "iterations": 2})
    scenario["uncertainty"] = REAL_WORLDS["log"]["uncertainty"]
    scenario["sweep"] = {"risk.radius": [0, 0.1]}
    path = drmpc.run(scenario)
    whole = load(path)
    assert np.array_equal(whole["log_values"], np.sort(scenario["uncertainty"]["samples"]))
    parts = [drmpc.run(scenario, flags=[f"--shard={i}/2"]) for i in range(2)]
    drmpc("merge", *parts, "-o", "merged.h5")
    assert_same_bits(load(drmpc.folder / "merged.h5"), whole)
    short = drmpc.run(scenario, "study.sequences=2")
    drmpc("run", drmpc.file(scenario), "-o", short, "--resume")
    assert_same_bits(load(short), whole)
    drmpc("replay", "merged.h5", "--case=1", "--sequence=2", "-o", "again.h5")
    # On its own, the stored scenario is scored at its support points.
    (drmpc.folder / "own.toml").write_text(whole["scenario"][0])
    alone = drmpc.study(drmpc.folder / "own.toml")
    assert np.array_equal(alone["cost"][0], whole["cost"][0])
    assert not np.array_equal(alone["true_risk"][0], whole["true_risk"][0])


def test_calibrate_aims_at_the_swept_figure(drmpc):
    settings = "--set=study.sequences=150", "--set=study.iterations=2", "--format=json"
    target = "--swept-collision-probability=0.06"
    found = drmpc("calibrate", GATE, target, "--set=risk.between_steps=true", *settings)
    (answer,) = json.loads(found.stdout)["cases"]
    assert answer["radius"] > 0
    assert answer["swept_collision_probability_high"] <= 0.06


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("uncertainty={distribution={type='normal', sd=1}}", "min is missing"),
        ("uncertainty={distribution={type='normal', sd=0, min=0, max=1}}", "above 0"),
        ("uncertainty={distribution={type='normal', scale=1, min=0, max=1}}", "scale"),
        ("uncertainty={distribution={type='uniform', min=1, max=1}}", "above min"),
        ("uncertainty={distribution={type='normal', sd=1, min=50, max=51}}", "almost no mass"),
        ("uncertainty={distribution={type='binomial', p=0.5}}", "give the support"),
        (
            "uncertainty={names=['a', 'b'], distribution=[{type='uniform', min=0, max=1}]}",
            "has 1 distributions",
        ),
        (
            "uncertainty={names=['a', 'b'], bins=99, distribution={type='uniform', min=0, max=1}}",
            "9801",
        ),
        (
            "uncertainty={support=[0], distribution={type='uniform', min=0, max=1}}",
            "remove the support",
        ),
        ("uncertainty={samples=[0, 'a']}", "samples[1] is not a valid sample"),
        ("uncertainty={samples=[[0, 1], [2]]}", "samples[1] is not a valid sample"),
        ("uncertainty={samples=[nan]}", "only gaps"),
        ("uncertainty.bins=3", "applies only to samples"),
        ("uncertainty.bin_min=[-1, 0, 0]", "bin_max is missing"),
        ("uncertainty={support=[0], probabilities=1, bin_min=[1], bin_max=[2]}", "leaves out"),
        ("obstacle[0].uncertainty={support=[0, 1]}", "obstacle[0].uncertainty.probabilities"),
        ("risk.separation=0.1", "there are fewer than two"),
        ("risk.between_steps=1", "true or false"),
        (
            "risk.between_steps=true obstacle[0].center=[1.5,1] obstacle[0].radius=0.1",
            "on the segment leading to step 2",
        ),
    ],
)
def test_misuse_is_named(drmpc, setting, message):
    settings = setting.split() if setting.startswith("risk.between") else [setting]
    assert message in drmpc("check", GATE, *(f"--set={s}" for s in settings), status=2).stderr
