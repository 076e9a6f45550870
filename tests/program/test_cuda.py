"""The whole program on the emulated GPU."""

import json
import os
import re
import signal
import subprocess

import h5py
import numpy as np
import pytest
from support import scenarios
from support.controllers import CONTROLLERS
from support.feedback import FEATURES
from support.fleets import FLEETS
from support.gpus import CUDA, NO_DRIVER, QUICK, STAND_IN, emulator
from support.guarantees import check_study
from support.plants import PLANTS
from support.program import DATA, assert_same_bits, load
from support.stopping import stop_after
from support.tasks import TASKS
from support.worlds import WORLDS

UNTIMED = "--shard=0/1"  # Shards must choose alike, so `auto` does not weigh the speed.


def assert_close(gpu, cpu):
    for name in ("cost", "states", "plan_cost", "plan_bound", "true_risk", "robust_risk"):
        np.testing.assert_allclose(gpu[name], cpu[name], rtol=1e-7, atol=1e-6, err_msg=name)
    for name in ("steps", "status", "observed", "counts", "dropped_after", "collided"):
        assert np.array_equal(gpu[name], cpu[name]), name


@pytest.mark.release_only
@pytest.mark.parametrize("name", scenarios.GALLERY)
def test_the_gpu_runs_all_that_the_cpu_runs(drmpc, emulated, name):
    arguments = scenarios.GALLERY[name], "study.sequences=1", "study.iterations=2"
    study = emulated.study(*arguments, flags=CUDA)
    check_study(study)
    assert_close(study, drmpc.study(*arguments, flags=["--backend", "cpu"]))


@pytest.mark.release_only
@pytest.mark.parametrize("name", scenarios.EXAMPLES)
def test_every_example_keeps_the_guarantees_on_the_gpu(emulated, name):
    check_study(emulated.study(name, "study.sequences=1", "study.iterations=2", flags=CUDA))


@pytest.mark.release_only
@pytest.mark.parametrize("name", ["two components", "formula", "log of pairs", "sources", "swap"])
def test_the_gpu_scores_real_distributions_and_keeps_robots_apart(drmpc, emulated, name):
    apart = scenarios.merged(scenarios.swap(), risk={"separation": 0, "between_steps": True})
    scenario = scenarios.REAL_WORLDS.get(name, apart)
    arguments = scenario, "study.sequences=1", "study.iterations=1", "mpc.max_steps=4"
    gpu, cpu = emulated.study(*arguments, flags=CUDA), drmpc.study(*arguments)
    assert_close(gpu, cpu)
    for figure in ("collision_probability", "swept_collision_probability", "robot_contact"):
        assert gpu.get(figure, 0) == pytest.approx(cpu.get(figure, 0), abs=1e-6)


@pytest.mark.release_only
@pytest.mark.parametrize("name", TASKS)
def test_the_gpu_runs_every_kind_of_task(drmpc, emulated, name):
    arguments = TASKS[name], "study.iterations=1", f"mpc.refine={str(name == 'goal').lower()}"
    assert_close(emulated.study(*arguments, flags=CUDA), drmpc.study(*arguments))


@pytest.mark.release_only
@pytest.mark.parametrize("name", PLANTS)
def test_the_gpu_drives_a_plant(drmpc, emulated, name):
    arguments = PLANTS[name], "study.sequences=1", "study.iterations=2", "mpc.max_steps=6"
    gpu, cpu = emulated.study(*arguments, flags=CUDA), drmpc.study(*arguments)
    assert_close(gpu, cpu)
    for figure in ("limit_excess", "fallback_steps"):
        assert gpu[figure] == pytest.approx(cpu[figure], abs=1e-6)


@pytest.mark.release_only
@pytest.mark.parametrize(
    "name", ["shared", "formula", pytest.param("unicycles", marks=pytest.mark.long)]
)
def test_the_gpu_runs_a_fleet(drmpc, emulated, name):
    arguments = FLEETS[name], "study.iterations=2", "mpc.max_steps=3", "study.keep=1"
    gpu, cpu = emulated.study(*arguments, flags=CUDA), drmpc.study(*arguments)
    assert_close(gpu, cpu)
    for figure in ("agent_cost", "agent_collision_probability", "agent_counts"):
        assert gpu[figure] == pytest.approx(cpu[figure], abs=1e-6)


@pytest.mark.release_only
@pytest.mark.parametrize("name", FEATURES)
def test_the_gpu_runs_feedback_metrics_drawn_scenes_and_noisy_fleets(drmpc, emulated, name):
    arguments = FEATURES[name], "mpc.max_steps=4", "study.keep=1"
    gpu, cpu = emulated.study(*arguments, flags=CUDA), drmpc.study(*arguments)
    assert_close(gpu, cpu)
    for figure in "collision_probability", *(f"metric_{one}" for one in FEATURES[name]["metric"]):
        assert gpu[figure] == pytest.approx(cpu[figure], abs=1e-6), figure


@pytest.mark.release_only
@pytest.mark.parametrize("name", CONTROLLERS)
def test_the_gpu_runs_mpc_mppi_and_each_constraint(drmpc, emulated, name):
    assert_close(emulated.study(CONTROLLERS[name], flags=CUDA), drmpc.study(CONTROLLERS[name]))


@pytest.mark.release_only
@pytest.mark.parametrize("name", WORLDS)
def test_the_gpu_runs_processes_and_moving_obstacles(drmpc, emulated, name):
    assert_close(emulated.study(WORLDS[name], flags=CUDA), drmpc.study(WORLDS[name]))


@pytest.mark.parametrize("size", [1, 31, 33])
def test_awkward_sizes(drmpc, emulated, size):
    scenario = scenarios.merged(
        scenarios.rover(support=size),
        planner={"samples": size},
        mpc={"horizon": 8, "max_steps": 2},
        study={"iterations": 1 if size > 1 else 3, "sequences": size},
    )
    study = emulated.study(scenario, flags=CUDA)
    check_study(study)
    assert_close(study, drmpc.study(scenario, flags=["--backend", "cpu"]))


@pytest.mark.parametrize(
    ("settings", "flags"),
    [
        ({"MEMORY": 5_000_000}, CUDA),
        ({"MEMORY": 100_000_000, "TAKEN": 97_000_000}, CUDA),
        ({"DEVICES": 3}, ["--device", "2,1"]),
    ],
    ids=["small memory", "memory runs out", "two devices"],
)
def test_batches_do_not_change_a_bit(emulated, settings, flags):
    arguments = QUICK, "study.sequences=9", "study.keep=7"
    split = emulated.study(*arguments, flags=flags, env=emulator(**settings))
    assert_same_bits(split, emulated.study(*arguments, flags=CUDA))


def test_no_memory_for_one_sequence(emulated):
    arguments = "run", emulated.file(QUICK), "-o", "a.h5", *CUDA
    result = emulated(*arguments, status=1, env=emulator(MEMORY=200_000))
    assert re.search(
        r"too little memory for even one sequence: cudaMalloc failed.* A sequence needs \d",
        result.stderr,
    )
    assert (
        "A back end FAILED"
        in emulated("selftest", arguments[1], status=1, env=emulator(MEMORY=200_000)).stdout
    )
    assert not list(emulated.folder.glob("a.h5*"))


@pytest.mark.parametrize(
    ("call", "named"),
    [
        ("cublasDgemm:14", "cublasDgemm"),
        ("cudaLaunchKernelEx:50", "launch"),
        ("thrust:28", "Thrust"),
    ],
)
def test_a_failure_names_the_call_and_keeps_finished_work(emulated, call, named):
    scenario = QUICK | {"sweep": {"risk.radius": [0.01 * i for i in range(8)]}}
    arguments = "run", emulated.file(scenario), "-o", "a.h5", *CUDA
    error = emulated(*arguments, status=1, env=emulator(FAIL=call)).stderr
    assert named in error
    (path,) = emulated.folder.glob("a.h5.*.partial")
    assert path.name in error
    part, whole = load(path), emulated.study(scenario, flags=CUDA)
    done = part["finished"] == 2
    assert done[0]
    assert not done[-1]
    assert np.array_equal(part["cost"][done], whole["cost"][done])
    assert np.isnan(part["collision_probability"][-1]).all()
    assert "unfinished" in emulated("summary", path).stdout
    last = json.loads(emulated("summary", path, "--format", "json").stdout)["cases"][-1]
    assert (last["sequences"], last["collision_probability"]) == (0, None)
    assert "back end is cuda" in emulated(*arguments[:-1], "cpu", "--resume", status=2).stderr
    assert "Resuming" in emulated(*arguments, "--resume").stderr
    assert_same_bits(load(emulated.folder / "a.h5"), whole)


def test_a_study_that_would_fit_in_one_batch_is_saved_as_it_goes(emulated):
    arguments = "run", emulated.file(QUICK), "-o", "a.h5", "--set=study.sequences=100", *CUDA
    error = emulated(*arguments, status=1, env=emulator(FAIL="cudaLaunchKernelEx:70")).stderr
    assert 8 <= int(re.search(r"(\d+) of 100 sequences are safe", error)[1]) < 100


def backend_of(path):
    with h5py.File(path) as file:
        return file.attrs["backend"]


@pytest.mark.parametrize(
    ("settings", "backend", "note"),
    [
        ({}, "cuda", "on cuda"),
        ({"SKEW": 1.01}, "cpu", "disagrees"),
        ({"SKEW": 1 + 1e-6}, "cpu", "first plan of every sequence"),
        ({"DEVICES": 0}, "cpu", "reports no GPU"),
        ({"BUSY": 0}, "cpu", "is busy"),
    ],
)
def test_auto_trusts_only_a_gpu_that_agrees(emulated, settings, backend, note):
    arguments = "run", emulated.file(QUICK), "-o", "a.h5", UNTIMED
    assert note in emulated(*arguments, env=emulator(**settings)).stderr
    assert backend_of(emulated.folder / "a.h5") == backend


def test_auto_is_not_fooled_by_a_scenario_that_nothing_improves(emulated):
    arguments = "run", emulated.file(scenarios.GALLERY["horizon 2"]), "-o", "a.h5", UNTIMED
    assert "disagrees" in emulated(*arguments, env=emulator(SKEW=1.01)).stderr


def test_auto_leaves_a_short_study_to_the_cpu(emulated):
    error = emulated("run", emulated.file(QUICK), "-o", "a.h5").stderr
    assert "too short" in error
    assert backend_of(emulated.folder / "a.h5") == "cpu"


@pytest.mark.release_only
def test_auto_leaves_a_slow_gpu_alone(emulated):
    error = stop_after(
        emulated,
        "a.h5",
        emulated.file(QUICK),
        "--set=study.sequences=50000000",
        number=signal.SIGINT,
    )
    assert "slower in a short trial" in error
    assert backend_of(emulated.folder / "a.h5.run.partial") == "cpu"


@pytest.mark.release_only
def test_ctrl_c_ends_a_trial(emulated):
    arguments = "run", emulated.file(QUICK), "--set=study.sequences=500000000", "-o", "a.h5"
    error = emulated(
        *arguments, prefix=["timeout", "-s", "INT", "--preserve-status", "3"], status=1
    ).stderr
    assert "interrupted" in error
    assert "short trial" not in error


def test_auto_resumes_on_the_back_end_that_began(emulated):
    arguments = "run", emulated.file(QUICK), "-o", "a.h5"
    emulated(*arguments, *CUDA)
    assert "on cuda" in emulated(*arguments, "--set=study.sequences=3", "--resume").stderr


def test_resume_refuses_another_kind_of_gpu(emulated):
    arguments = "run", emulated.file(QUICK), "-o", "a.h5", *CUDA
    emulated(*arguments)
    more = *arguments, "--set=study.sequences=3", "--resume"
    error = emulated(*more, status=2, env=emulator(SM=90)).stderr
    assert re.search(r"its GPU is .*sm_80; 2 SMs; cuBLAS 1.*, not .*sm_90", error)
    assert "Resuming" in emulated(*more, "--device=1", env=emulator(DEVICES=2)).stderr


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"BUSY": 0}, r"GPU 0 \(Emulated GPU\) is busy"),
        ({"SM": 61}, r"is sm_61, and drmpc was built for sm_\d"),
        ({"DRIVER": 11080}, r"is for CUDA 11.8, .* CUDA (13.\d, .* 580|12.\d, .* 525) or later"),
    ],
)
def test_a_gpu_that_cannot_be_used_is_bad_input_with_the_reason(emulated, settings, reason):
    scenario, env = emulated.file(QUICK), emulator(**settings)
    assert re.search(
        reason, emulated("run", scenario, "-o", "a.h5", *CUDA, status=2, env=env).stderr
    )
    assert re.search(reason, emulated("selftest", scenario, env=env).stdout)


def test_launches_are_short_where_there_is_a_watchdog(emulated):
    """An iteration takes several times what this one allows."""
    arguments = "two_robots", "study.sequences=3", "study.iterations=1", "risk.radius=0.05"
    watched = emulated.study(*arguments, flags=CUDA, env=emulator(WATCHDOG=250_000_000))
    assert_same_bits(watched, emulated.study(*arguments, flags=CUDA))
    arguments = "run", emulated.file(QUICK), "-o", "a.h5"
    assert (
        "watchdog of this GPU"
        in emulated(*arguments, *CUDA, status=1, env=emulator(WATCHDOG=1)).stderr
    )
    refined = emulated(*arguments, UNTIMED, "--set=mpc.refine=true", env=emulator(WATCHDOG=10**12))
    assert "drives a display" in refined.stderr


def events(emulated, scenario, *settings):
    """The launches and blocking waits of a study on a stand-in for an H100."""
    log = emulated.folder / f"events{next(emulated.numbers)}"
    settings = "study.keep=0", "study.iterations=4", *settings
    emulated.run(scenario, *settings, flags=CUDA, env=emulator(**STAND_IN, LOG=log))
    return log.read_text().splitlines()


@pytest.mark.release_only
def test_a_fleet_waits_no_more_often_than_one_robot(emulated):
    def waits(scenario, sequences):
        return events(emulated, scenario, f"study.sequences={sequences}").count("wait")

    assert waits(FLEETS["shared"], 4224) <= waits(QUICK, 4224)
    assert waits(FLEETS["shared"], 4224) == waits(FLEETS["shared"], 16)


@pytest.mark.release_only
@pytest.mark.parametrize(
    ("kind", "planner"), [("tv", "linear_kernel 528"), ("kl", "general_kernel 264")]
)
def test_a_launch_has_the_blocks_that_are_resident(emulated, kind, planner):
    seen = set(events(emulated, QUICK, "study.sequences=4224", f"risk.ambiguity={kind}"))
    launches = {line for line in seen if "exchange" not in line} - {"wait"}
    assert launches == {f"launch {planner}", "launch bookkeeping_kernel 264"}


def test_fp64_emulation_is_recorded_and_not_mixed_with_real_fp64(emulated):
    arguments = "run", emulated.file(QUICK), "-o", "a.h5", *CUDA
    emulated(*arguments, env=os.environ | {"CUBLAS_EMULATE_DOUBLE_PRECISION": "1"})
    with h5py.File(emulated.folder / "a.h5") as file:
        assert "CUBLAS_EMULATE_DOUBLE_PRECISION=1" in file.attrs["hardware"]
    error = emulated(*arguments, "--set=study.sequences=3", "--resume", status=2).stderr
    assert "may round differently" in error


@pytest.mark.release_only
def test_ctrl_c_ends_the_check_of_plans(emulated):
    """The emulator takes minutes over this scenario's plans."""
    arguments = "run", emulated.file("two_robots"), "-o", "a.h5", UNTIMED, "--set=mpc.horizon=40"
    prefix = ["timeout", "-s", "INT", "-k", "60", "--preserve-status", "4"]
    assert "interrupted" in emulated(*arguments, prefix=prefix, status=1).stderr


def test_a_device_that_is_not_there(emulated):
    result = emulated("run", emulated.file(QUICK), "-o", "a.h5", "--device", "1", status=2)
    assert 'there is no GPU "1"' in result.stderr


def test_selftest_passes_a_good_gpu_and_fails_a_bad_one(emulated):
    arguments = "selftest", emulated.file(QUICK), "--set=sweep.risk.radius=[0, 0.1, 0.2]"
    report = emulated(*arguments, "--bench").stdout
    assert re.search(r"plans/s(.*\n)+.*cuda \(Emulated GPU", report)
    assert re.search(
        r"cuda, Emulated GPU .*\n  8 warps .* driver for .*\n  ok +case 0 .*\n  ok +case 2 ", report
    )
    assert "FAILED" in emulated(*arguments, status=1, env=emulator(SKEW=1.01)).stdout


def test_selftest_names_a_probe_that_breaks_or_hangs(emulated):
    arguments = "selftest", emulated.file(QUICK)
    broken = emulated(*arguments, status=1, env=emulator(FAIL="cublasDgemm:1")).stdout
    assert re.search(r"FAILED +case 0 +cublasDgemm failed", broken)
    command = [emulated.path, *arguments]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=emulator(HANG="general_kernel"), **streams) as run:
        assert any("Testing a full GPU, general kernel on cuda" in line for line in run.stderr)
        run.kill()
        assert re.search(r"cuda, Emulated(.*\n)+  ok +a full GPU, linear kernel", run.stdout.read())


@pytest.mark.long
def test_selftest_passes_a_good_gpu_on_every_example(emulated):
    on_gpu = emulated("selftest").stdout.partition("cuda, Emulated GPU")[2]
    assert all(f"ok      {path.stem} " in on_gpu for path in DATA.glob("*.toml"))


def test_bench_times_the_gpu_beside_the_cpu(emulated):
    arguments = "bench", emulated.file(QUICK), "--seconds=0.01", "--threads=1", "--format=json"
    cpu, gpu = json.loads(emulated(*arguments).stdout)["results"]
    assert (cpu["backend"], gpu["backend"]) == ("cpu", "cuda")
    assert gpu["speedup"] == gpu["sequences_per_second"] / cpu["sequences_per_second"]


@NO_DRIVER
def test_with_no_driver_the_cpu_runs_and_cuda_is_never_loaded(drmpc):
    arguments = "run", drmpc.file(QUICK), "-o", "a.h5"
    assert "no NVIDIA driver" in drmpc(*arguments, *CUDA, status=2).stderr
    loaded = drmpc(*arguments, env=os.environ | {"LD_DEBUG": "files"}).stderr
    assert "on cpu" in loaded
    assert "libhdf5" in loaded
    assert "cublas" not in loaded


@NO_DRIVER
@pytest.mark.release_only
def test_selftest_says_what_it_left_out(drmpc):
    report = drmpc("selftest").stdout
    assert "cuda was not tested" in report
    assert report.endswith("All the back ends that were tested agree.\n")


@NO_DRIVER
@pytest.mark.release_only
def test_the_real_module_loads_and_reports_a_useless_driver(drmpc, emulated):
    """An empty library stands where the driver should be."""
    empty = ["g++", "-shared", "-xc++", os.devnull, "-o", drmpc.folder / "libcuda.so.1"]
    subprocess.run(empty, check=True)
    environment = os.environ | {"LD_LIBRARY_PATH": str(drmpc.folder)}
    result = drmpc("run", drmpc.file(QUICK), "-o", "a.h5", *CUDA, status=2, env=environment)
    assert re.search(r"driver does not answer, .* needs driver 5\d\d", result.stderr)
