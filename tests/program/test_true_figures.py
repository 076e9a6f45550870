"""Inputs on which a figure or a message could easily be wrong, each with its right value."""

import json
import re
import shutil
import signal
import tomllib

import numpy as np
import pytest
from scipy import integrate, stats
from support import scenarios
from support.fleets import FLEETS
from support.program import FAULTS, load
from support.stopping import start


def fault(name, **changes):
    return scenarios.merged(tomllib.loads((FAULTS / f"{name}.toml").read_text()), **changes)


def summary(drmpc, study):
    return json.loads(drmpc("summary", study, "--format=json").stdout)


class TestIntegration:
    def test_a_far_row_of_a_log_does_not_blur_its_tail(self, drmpc):
        path = drmpc.run(FAULTS / "cvar_log_far_value.toml")
        rows = np.sort(np.loadtxt(FAULTS / "cvar_log_far_value.csv", skiprows=1))
        study = load(path)
        tail = rows[-round(0.01 * len(rows)) :].mean()
        assert study["true_risk"][0, 0, 0] == pytest.approx(study["states"][0, 0, 0, 1, 0] + tail)
        assert summary(drmpc, path)["cases"][0]["reliability"] == pytest.approx(0.465)

    @pytest.mark.release_only
    def test_a_small_post_in_two_components(self, drmpc):
        path = drmpc.run(FAULTS / "cvar_two_components.toml", "study.sequences=2")
        nearest = integrate.quad(stats.rayleigh.ppf, 0, 0.002)[0] / 0.002
        assert 0 <= load(path)["true_risk"][0, 0, 0] - (0.11 - nearest) < 5e-4
        assert summary(drmpc, path)["cases"][0]["reliability"] == 0

    def test_a_thin_band(self, drmpc):
        found = drmpc.study(FAULTS / "formula_thin_band.toml")["collision_probability"][0, 0, 0]
        assert 1 <= found / (stats.norm.cdf(1.005) - stats.norm.cdf(0.995)) <= 1.01


class TestIntervals:
    def test_that_of_the_segments_is_not_under_that_of_the_steps(self, drmpc):
        tables = summary(drmpc, drmpc.run("crossing", "study.sequences=30"))
        for row in tables["cases"] + tables["iterations"]:
            for end in "low", "high":
                swept = row[f"swept_collision_probability_{end}"]
                assert swept >= row[f"collision_probability_{end}"] - 1e-9

    def test_those_of_costs_are_called_approximate(self, drmpc):
        path = drmpc.run("crossing", "study.sequences=3")
        assert "those of costs are approximate" in drmpc("summary", path).stdout

    @pytest.mark.parametrize("sweep", ["beta=[1, 0.25]", "delta=[0, 0.1]"])
    def test_reliabilities_by_different_limits_are_not_subtracted(self, drmpc, sweep):
        scenario = scenarios.merged(scenarios.example("crossing"), sweep=None)
        path = drmpc.run(scenario, "study.sequences=10", f"sweep.risk.{sweep}")
        (difference,) = summary(drmpc, path)["differences"]
        assert difference["reliability"] is None
        assert difference["collision_probability"] is not None
        assert f"judged by its own risk.{sweep.split('=')[0]}" in drmpc("summary", path).stdout


class TestWhatIsCounted:
    def test_rounding_breaks_no_limit(self, drmpc):
        assert not drmpc.study(FAULTS / "rounding_breaks_limit.toml")["limit_excess"].any()

    def test_a_missed_goal_is_no_broken_limit(self, drmpc):
        path = drmpc.run(FAULTS / "goal_counts_as_limit.toml")
        (case,) = summary(drmpc, path)["cases"]
        assert (case["limit_broken"], case["goal_missed"]) == (0, 1)
        assert case["largest_goal_miss"] == pytest.approx(100 - np.nanmax(load(path)["states"]))

    @pytest.mark.parametrize(
        ("limit", "name"),
        [
            ({"state_max": 104}, "state_max"),
            ({"constraints": ["x >= -50", "x <= 104"]}, "x <= 104"),
        ],
    )
    def test_a_broken_limit_is_named(self, drmpc, limit, name):
        too_strong = {"parameters": {"gain": 3}}
        path = drmpc.run(fault("goal_counts_as_limit", system=limit, plant=too_strong))
        (case,) = summary(drmpc, path)["cases"]
        assert case["largest_limit_excess"] == pytest.approx(np.nanmax(load(path)["states"]) - 104)
        assert name in case["worst_limit"]
        assert case["worst_limit"] in drmpc("summary", path).stdout

    def test_only_changes_that_are_made_are_charged(self, drmpc):
        study = drmpc.study(FAULTS / "plant_last_change.toml")
        steps = study["steps"][0, 0, 0]
        x, u = (study[name][0, 0, 0, :steps, 0] for name in ("states", "inputs"))
        changes = (np.diff(u, prepend=0) ** 2).sum()
        assert changes == pytest.approx(1.085, abs=1e-3)
        assert study["cost"][0, 0, 0] == pytest.approx((x**2).sum() + changes)

    @pytest.mark.release_only
    @pytest.mark.parametrize(
        "heading", ["-2.7 <= yaw <= -2.5", "abs(yaw + 2.6) <= 0.1", "9.866 <= yaw <= 10.066"]
    )
    def test_the_heading_of_a_goal_wraps(self, drmpc, heading):
        scenario = fault("goal_heading", system={"goal": ["hypot(x + 3, y) <= 0.1", heading]})
        assert drmpc.study(scenario)["cost"][0, 0, -1] == pytest.approx(16.69, abs=0.02)

    @pytest.mark.release_only
    def test_a_waypoint_that_is_never_due_is_warned_of(self, drmpc):
        said = drmpc("summary", drmpc.run(FAULTS / "skipped_waypoint.toml")).stdout
        assert re.search(r"before\s+the\s+constraint\s+.hypot\(x - 4", said)
        waiting = fault("skipped_waypoint", system={"goal": ["hypot(x - 6, y) <= 0.2", "t >= 18"]})
        assert "The goal was met" not in drmpc("summary", drmpc.run(waiting)).stdout


class TestMessages:
    def test_a_tube_names_the_gain_that_varies(self, drmpc):
        said = drmpc("check", FAULTS / "tube_time_varying.toml", status=2).stderr
        assert "the gain from u to the next x varies in time" in said

    def test_a_fleets_tube_asks_for_noise_and_then_takes_it(self, drmpc):
        scenario = scenarios.merged(FLEETS["pair"], mpc={"tube": True, "tolerance": 0.1})
        assert "plant.noise" in drmpc("check", drmpc.file(scenario), status=2).stderr
        drmpc("check", drmpc.file(scenario | {"plant": {"noise": {"v0": 0.001}}}))

    def test_codes_of_one_family_do_not_hide_each_other(self, drmpc):
        log = {"samples": str(FAULTS / "snow_codes.txt"), "columns": "SX", "bins": 100}
        scenario = fault("cvar_log_far_value") | {"uncertainty": log}
        scenario["system"]["start"], scenario["risk"]["g"] = [0], "x + w - 1000"
        said = drmpc("check", drmpc.file(scenario), status=2).stderr
        assert "uncertainty.missing = [997, 998, 999]" in said
        log["missing"] = [997, 998]
        assert "has 999" in drmpc("check", drmpc.file(scenario), status=2).stderr
        log["missing"] = [997, 998, 999]
        distribution = tomllib.loads(drmpc.study(scenario, "study.sequences=1")["scenario"][0])[
            "uncertainty"
        ]
        mean = np.ravel(distribution["support"]) @ distribution["probabilities"]
        assert mean == pytest.approx(3.160714, abs=1e-6)


@pytest.mark.release_only
class TestLargeProblems:
    @pytest.mark.parametrize(
        ("name", "settings"),
        [
            ("memory_wasserstein", ["study.iterations=1"]),
            (
                "memory_wasserstein",
                ["study.iterations=1", 'sweep.risk.ambiguity=["kl", "wasserstein", "kl"]'],
            ),
            ("horizon_500", ["study.iterations=1", "mpc.horizon=250"]),
            pytest.param("horizon_500", [], marks=pytest.mark.long),
        ],
    )
    def test_the_stated_memory_is_a_bound(self, drmpc, name, settings):
        flags = [f"--set={setting}" for setting in settings]
        timed = ["/usr/bin/time", "--format=%M"]
        said = drmpc("run", FAULTS / f"{name}.toml", "-o", "a.h5", *flags, prefix=timed).stderr
        stated = 1e6 * float(re.search(r"at most about ([\d.]+) MB of memory", said)[1])
        assert stated / 3 < 1024 * int(said.split()[-1]) <= stated

    def test_a_slow_preparation_shows_itself_and_can_be_stopped(self, drmpc):
        large = "--set=mpc.horizon=1000"
        with start(drmpc, "run", FAULTS / "horizon_500.toml", large, "-o", "a.h5") as run:
            assert any("Preparing" in line for line in run.stderr)
            run.send_signal(signal.SIGINT)
            assert "interrupted, before this run had any result" in run.stderr.read()
        assert run.returncode == 1
        assert not list(drmpc.folder.glob("a.h5*"))


@pytest.mark.release_only
def test_the_program_runs_under_valgrind(drmpc):
    if not shutil.which("valgrind"):
        pytest.skip("valgrind is not installed")
    checked = ["valgrind", "--quiet", "--error-exitcode=9"]
    drmpc.run("crossing", "study.sequences=3", "study.iterations=2", prefix=checked)
