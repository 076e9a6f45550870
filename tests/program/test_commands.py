import csv
import json
import os
import pty
import re
import resource
import signal
import subprocess
import time

import pytest
from support import scenarios
from support.program import DATA, GATE, load


def test_help_and_version(drmpc):
    assert all(word in drmpc("--help").stdout for word in ("run", "check", "summary", "example"))
    assert re.match(r"drmpc \d+\.\d+\.\d+ ", drmpc("--version").stdout)


@pytest.mark.release_only
def test_every_example_is_listed_printed_and_valid(drmpc):
    names = [line.split()[0] for line in drmpc("example").stdout.splitlines()]
    assert names == sorted(path.stem for path in DATA.glob("*.toml"))
    for name in names:
        assert drmpc("example", name).stdout == drmpc.file(name).read_text()
        verdict = drmpc("check", drmpc.file(name)).stdout
        assert "is valid" in verdict
        assert not re.search("fails|Warning", verdict), verdict


def test_check_says_when_the_horizon_is_short(drmpc):
    assert (
        "holds      The inputs of a plan can move"
        in drmpc("check", drmpc.file("two_robots")).stdout
    )
    short = drmpc("check", drmpc.file("two_robots"), "--set", "mpc.horizon=1").stdout
    assert "only 4 of 8 directions" in short


FREE_POSITION = ["--set", 'cost={ stage = "speed^2 + force^2" }']


@pytest.mark.parametrize(
    ("name", "settings", "state", "claim"),
    [
        ("hovercraft", [], "holds", "The target can be reached in one step"),
        ("hovercraft", [], "undecided", "The stage cost is positive"),
        ("hovercraft", ["--set", "cost.stage=abs(x)"], "not met", "The stage cost is positive"),
        ("constrained_lqr", FREE_POSITION, "fails", "The stage cost is positive"),
        ("hovercraft", ["--set", "cost.stage=x^2 + abs(y)"], "not met", "Near the target"),
        ("two_robots", [], "not met", "The target can be reached in one step"),
        ("two_robots", [], "undecided", "The ambiguity set contains"),
        ("two_robots", ["--set=risk.ambiguity=robust"], "holds", "The ambiguity set contains"),
        pytest.param("battery", [], "holds", "The ambiguity set", marks=pytest.mark.release_only),
    ],
)
def test_check_judges_each_assumption(drmpc, name, settings, state, claim):
    assert re.search(f"  {state} +{claim}", drmpc("check", drmpc.file(name), *settings).stdout)


def test_summary_formats_agree_with_the_file(drmpc):
    path = drmpc.run("two_robots", "study.sequences=6", "study.iterations=4")
    study = load(path)
    cases = json.loads(drmpc("summary", path, "--format", "json").stdout)["cases"]
    rows = list(csv.DictReader(drmpc("summary", path, "--format", "csv").stdout.splitlines()))
    assert [{key: float(cell) for key, cell in row.items()} for row in rows] == cases
    for index, case in enumerate(cases):
        assert case["risk_radius"] == study["risk_radius"][index]
        assert case["last_cost"] == pytest.approx(study["cost"][index, :, -1].mean())
        assert case["collision_rate"] == pytest.approx(study["collided"][index].mean())
        assert case["over_limit"] == pytest.approx((study["true_risk"][index] > 1e-9).mean())
        assert case["collision_probability"] < case["collision_probability_high"]


def test_run_prints_one_screen_and_quiet_prints_nothing_else(drmpc):
    sweep = f"--set=sweep.risk.radius={[k / 200 for k in range(40)]}"
    arguments = "run", GATE, sweep, "--set=study.sequences=9", "--set=mpc.tolerance=1.5"
    result = drmpc(*arguments, "-o", "a.h5", "--quiet")
    lines = result.stdout.splitlines()
    cases = json.loads(drmpc("summary", "a.h5", "--format=json").stdout)["cases"]
    worst = max(case["collision_probability"] for case in cases)
    assert lines[0].startswith(f"The collision probability per iteration is {worst:.4f} [")
    assert lines[1].startswith("Including collisions between steps")
    assert lines[2].startswith("Warning: mpc.tolerance")
    assert "drmpc summary a.h5" in lines[-2]
    assert len(lines) <= 24
    assert result.stderr == ""


@pytest.mark.parametrize(
    ("scenario", "settings", "is_certain"),
    [
        ("constrained_lqr", ["study.iterations=2"], True),
        (GATE, ["uncertainty.support=[0]", "uncertainty.probabilities=1"], True),
        (GATE, ["risk.ambiguity=robust"], True),
        (GATE, ["risk.radius=0.19"], False),
    ],
)
def test_what_is_certain_has_no_interval(drmpc, scenario, settings, is_certain):
    flags = [f"--set={one}" for one in [*settings, "study.sequences=3"]]
    text = drmpc("run", drmpc.file(scenario), "-o", "a.h5", *flags).stdout
    assert ("[" not in text) == is_certain
    (case,) = json.loads(drmpc("summary", "a.h5", "--format=json").stdout)["cases"]
    assert case["certain"] == is_certain
    assert case["collision_probability_high"] > 0
    assert ("0 [" not in drmpc("summary", "a.h5", "--table=iterations").stdout) == is_certain


def test_an_output_is_replaced_only_with_force(drmpc):
    output = drmpc.folder / "a.h5"
    output.write_text("precious")
    arguments = "run", drmpc.file("constrained_lqr"), "-o", output
    assert "--force" in drmpc(*arguments, status=2).stderr
    assert output.read_text() == "precious"
    drmpc(*arguments, "--force")
    assert "cost" in load(output)


def test_the_scenario_is_never_the_output(drmpc):
    path = drmpc.file(scenarios.rover())
    assert "is the scenario" in drmpc("run", path, "-o", path, "--force", status=2).stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_the_old_file(drmpc, number):
    output = drmpc.folder / "a.h5"
    output.write_text("old")
    command = [drmpc.path, "run", drmpc.file("two_robots"), "-o", output, "--force"]
    with subprocess.Popen(
        [*command, "--set=study.sequences=100000"], stderr=subprocess.PIPE
    ) as run:
        while run.poll() is None and len(list(drmpc.folder.iterdir())) == 1:
            time.sleep(0.01)
        run.send_signal(number)
        assert b"interrupted" in run.communicate()[1]
    assert run.returncode == 1
    assert output.read_text() == "old"


@pytest.mark.release_only  # HDF5 leaks the file that it cannot close.
def test_a_failed_write_is_reported_and_publishes_nothing(drmpc):
    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    arguments = "run", drmpc.file("two_robots"), "-o", "a.h5", "--set", "study.sequences=20"
    assert "File too large" in drmpc(*arguments, status=1, preexec_fn=small_files).stderr
    assert not (drmpc.folder / "a.h5").exists()


def test_a_terminal_gets_a_progress_bar(drmpc):
    screen, terminal = pty.openpty()
    command = [drmpc.path, "run", drmpc.file("two_robots"), "-o", drmpc.folder / "a.h5"]
    with subprocess.Popen([*command, "--set=study.sequences=100000"], stderr=terminal) as run:
        os.close(terminal)
        shown = b""
        while b" left" not in shown:
            shown += os.read(screen, 1000)
        run.terminate()
    os.close(screen)
    assert re.search(rb"\[#* *\] +\d+ %  \d+ .*left", shown)
