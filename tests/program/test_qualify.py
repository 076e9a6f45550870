"""`drmpc qualify` on the emulated GPU, with scripts in the place of NVIDIA's tools."""

import json
import re
import signal
import subprocess
import time

import pytest
from support import scenarios
from support.gpus import NO_DRIVER, QUICK, emulator

pytestmark = pytest.mark.release_only
STEPS = ["agreement", "sanitizers", "throughput", "profile"]
PROFILE = """\
  linear_kernel (528, 1, 1)x(128, 1, 1), Context 1, Stream 13, Device 0, CC 9.0
    Metric Name                  Metric Unit Metric Value
    lts__t_sector_hit_rate.pct             %        81.25"""


def with_tools(folder, sanitizer="========= ERROR SUMMARY: 0 errors", ncu=PROFILE, **settings):
    """Each tool runs the program that it is given, and then prints its text."""
    for name, text in ("compute-sanitizer", sanitizer), ("ncu", ncu):
        (folder / name).write_text(
            '#!/bin/sh\nwhile [ "${1##*/}" != drmpc ]; do shift; done\n'
            f'"$@" || exit\ncat <<END\n{text}\nEND\n'
        )
        (folder / name).chmod(0o755)
    env = emulator(**settings)
    return env | {"PATH": f"{folder}:{env['PATH']}"}


def qualify(program, *flags, scenario=QUICK, sequences=9, **options):
    (program.folder / "quick.toml").write_text(program.file(scenario).read_text())
    report = program(
        "qualify", "quick.toml", "-o", "out", f"--sequences={sequences}", *flags, **options
    )
    assert report.stdout in ("", (program.folder / "out" / "report.txt").read_text())
    return report.stdout or report.stderr


def verdicts(report):
    return dict(re.findall(rf"^({'|'.join(STEPS)}): (\w+)", report, re.M))


def test_a_good_gpu_passes_every_step(emulated):
    env = with_tools(emulated.folder)
    report = qualify(emulated, "--time-limit=240", sequences=20, env=env)
    assert verdicts(report) == dict.fromkeys(STEPS, "passed")
    assert report.endswith("\nQUALIFIED. Every step passed.\n")
    commit = re.search(r"commit [\w-]+", emulated("--version").stdout)[0]
    for fact in commit, "Emulated GPU (sm_80; 2 SMs", "NVIDIA driver: libcuda.so.1", "81.25":
        assert fact in report
    assert re.search(r"passed +killed and resumed +Resuming: [1-9]", report)
    results = json.loads((emulated.folder / "out" / "results.json").read_text())
    assert results["qualified"]
    assert results["steps"]["profile"]["verdict"] == "passed"
    tools = [check["name"].split(",")[0] for check in results["steps"]["sanitizers"]["checks"]]
    assert tools == ["memcheck", "racecheck", "synccheck", "initcheck"]
    assert "--clock-control=none" in (emulated.folder / "out" / "commands.log").read_text()


@pytest.mark.parametrize(
    ("settings", "flags", "cause"),
    [
        ({"SKEW": 1.01}, [], "where the reference has"),
        ({"SKEW": 1 + 1e-6}, [], "the first plan of every sequence differs"),
        ({"HANG": "exchange_kernel"}, ["--time-limit=6"], "had not ended after 2 s"),
    ],
    ids=["wrong cuBLAS", "other first plans", "a hang"],
)
def test_a_bad_gpu_fails_and_the_step_is_named(emulated, settings, flags, cause):
    report = qualify(emulated, "--step=agreement", *flags, env=emulator(**settings), status=1)
    assert cause in report
    assert "NOT QUALIFIED. FAILED: agreement." in report


def test_a_hang_loses_only_its_own_step(emulated):
    env = with_tools(emulated.folder)
    (emulated.folder / "compute-sanitizer").write_text("#!/bin/sh\nsleep 1000\n")
    qualify(emulated, "--step=sanitizers", "--time-limit=0.6", env=env, status=1)
    report = qualify(emulated, "--step=profile", env=env, status=1)
    assert report.endswith("FAILED: sanitizers. Passed: profile. Skipped: agreement, throughput.\n")
    assert re.search(r"skipped +initcheck.* the step's 0.6 s were used up", report)
    env = with_tools(emulated.folder, LATENCY=0)
    report = qualify(emulated, "--step=sanitizers", "--force", env=env)
    assert "This step failed in 1 earlier run" in report


@pytest.mark.parametrize(
    ("tools", "verdict", "reason"),
    [
        ({"sanitizer": "========= ERROR SUMMARY: 3 errors"}, "FAILED", "3 errors"),
        ({"sanitizer": "= RACECHECK SUMMARY: 1 hazard displayed"}, "FAILED", "1 hazard"),
        ({"sanitizer": ""}, "FAILED", "gave no summary"),
        ({"sanitizer": "========= Error: Device not supported."}, "skipped", "not supported"),
        ({"ncu": "==ERROR== ERR_NVGPUCTRPERM - no permission"}, "skipped", "ERR_NVGPUCTRPERM"),
        ({"ncu": "==WARNING== No kernels were profiled."}, "skipped", "profiled no kernel"),
    ],
)
def test_a_tool_passes_only_if_it_has_run_and_found_nothing(emulated, tools, verdict, reason):
    step = "profile" if "ncu" in tools else "sanitizers"
    env = with_tools(emulated.folder, **tools, LATENCY=0)
    report = qualify(emulated, f"--step={step}", env=env, status=1)
    assert verdicts(report)[step] == verdict
    assert reason in report


def test_a_missing_tool_is_skipped_with_where_it_was_looked_for(emulated):
    env = emulator() | {"PATH": "/nowhere", "CUDA_HOME": "/absent/cuda"}
    report = qualify(emulated, "--step=profile", env=env, status=1)
    if verdicts(report)["profile"] == "FAILED" or "ncu is not on" not in report:
        pytest.skip("this machine has ncu in a toolkit")
    assert re.search(r"skipped .* ncu is not on the PATH, nor in a toolkit at /absent/cuda", report)


@NO_DRIVER
def test_with_no_gpu_nothing_passes(drmpc):
    report = drmpc("qualify", "-o", "out", status=1).stdout
    assert verdicts(report) == dict.fromkeys(STEPS, "skipped")
    assert report.count("there is no NVIDIA driver") == len(STEPS)
    assert "NOT QUALIFIED" in report


def test_a_folder_keeps_its_results(emulated):
    env = with_tools(emulated.folder)
    busy = env | {"DRMPC_EMULATOR_BUSY": "0"}
    assert "is busy" in qualify(emulated, env=busy, status=1)
    assert "NOT QUALIFIED, since" in qualify(emulated, "--step=profile", env=env)
    assert "are kept" in qualify(emulated, "--force", env=busy, status=2)
    assert "are kept" in qualify(emulated, "--force", "--device=7", env=env, status=2)
    driver = env | {"DRMPC_EMULATOR_DRIVER": "14000"}
    assert "a driver for CUDA" in qualify(emulated, "--step=sanitizers", env=driver, status=2)
    assert "already has the step profile" in qualify(emulated, env=env, status=2)
    other = env | {"DRMPC_EMULATOR_SM": "90"}
    assert "another machine" in qualify(emulated, "--step=sanitizers", env=other, status=2)
    longer = scenarios.merged(QUICK, mpc={"max_steps": 5})
    assert "or scenario" in qualify(emulated, "--step=sanitizers", scenario=longer, status=2)
    assert "sm_90" in qualify(emulated, "--step=profile", "--force", env=other)
    (emulated.folder / "out" / "results.json").write_text("mine")
    assert "not from a qualification" in qualify(emulated, "--force", env=env, status=2)


def test_ctrl_c_keeps_the_report_and_ends_the_child(emulated):
    command = [emulated.path, "qualify", emulated.file(QUICK), "-o", emulated.folder]
    log = emulated.folder / "commands.log"
    with subprocess.Popen(command, env=emulator(HANG="exchange_kernel")) as run:
        while not log.exists() or "--probe" not in log.read_text():
            time.sleep(0.05)
        run.send_signal(signal.SIGINT)
        assert run.wait(60) == 1
    assert "[killed after" in log.read_text()
    assert verdicts((emulated.folder / "report.txt").read_text())["agreement"] == "incomplete"


@pytest.mark.long
def test_the_examples_qualify_the_emulated_gpu(emulated):
    brief = "--set=mpc.max_steps=3", "--set=mpc.refine=false", "--set=study.iterations=3"
    arguments = "qualify", "-o", "out", "--sequences=60", "--time-limit=900", *brief
    run = [emulated.path, *arguments]
    env = with_tools(emulated.folder)
    report = subprocess.check_output(run, cwd=emulated.folder, env=env, text=True)
    assert report.endswith("Every step passed.\n")
