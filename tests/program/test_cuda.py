"""The whole program on the emulated GPU."""

import ctypes
import json
import os
import re
import subprocess

import h5py
import numpy as np
import pytest
from support import scenarios
from support.guarantees import check_study
from support.program import DATA, Program, assert_same_bits, load
from support.tasks import TASKS

CUDA = ["--backend", "cuda"]
QUICK = scenarios.merged(scenarios.rover(), mpc={"max_steps": 4}, study={"iterations": 2})


def has_driver():
    try:
        return bool(ctypes.CDLL("libcuda.so.1"))
    except OSError:
        return False


NO_DRIVER = pytest.mark.skipif(has_driver(), reason="needs a machine with no driver")


@pytest.fixture
def emulated(drmpc):
    path = drmpc.path.parent / "emulated" / "drmpc"
    if not path.exists():
        pytest.skip("built without the CUDA toolkit")
    return Program(path, drmpc.folder, drmpc.numbers)


def emulator(**settings):
    return os.environ | {f"DRMPC_EMULATOR_{name}": str(value) for name, value in settings.items()}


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
def test_the_gpu_scores_real_laws_and_keeps_robots_apart(drmpc, emulated, name):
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


def test_no_room_for_one_sequence(emulated):
    arguments = "run", emulated.file(QUICK), "-o", "a.h5", *CUDA
    result = emulated(*arguments, status=1, env=emulator(MEMORY=400_000))
    assert "no room for even one sequence: cudaMalloc failed" in result.stderr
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


@pytest.mark.parametrize(
    ("settings", "backend", "note"),
    [
        ({}, "cuda", "on cuda"),
        ({"SKEW": 1.01}, "cpu", "disagrees"),
        ({"DEVICES": 0}, "cpu", "no CUDA"),
    ],
)
def test_auto_trusts_only_a_gpu_that_agrees(emulated, settings, backend, note):
    assert (
        note in emulated("run", emulated.file(QUICK), "-o", "a.h5", env=emulator(**settings)).stderr
    )
    with h5py.File(emulated.folder / "a.h5") as file:
        assert file.attrs["backend"] == backend


def test_auto_is_not_fooled_by_a_scenario_that_nothing_improves(emulated):
    scenario = emulated.file(scenarios.GALLERY["horizon 2"])
    assert "disagrees" in emulated("run", scenario, "-o", "a.h5", env=emulator(SKEW=1.01)).stderr


def test_a_device_that_is_not_there(emulated):
    result = emulated("run", emulated.file(QUICK), "-o", "a.h5", "--device", "1", status=2)
    assert 'there is no GPU "1"' in result.stderr


def test_selftest_passes_a_good_gpu_and_fails_a_bad_one(emulated):
    arguments = "selftest", emulated.file(QUICK), "--set=sweep.risk.radius=[0, 0.1, 0.2]"
    report = emulated(*arguments).stdout
    assert re.search(r"cuda, Emulated GPU 0.*\n  ok +case 0 .*\n  ok +case 2 ", report)
    assert "FAILED" in emulated(*arguments, status=1, env=emulator(SKEW=1.01)).stdout


@pytest.mark.long
def test_selftest_passes_a_good_gpu_on_every_example(emulated):
    on_gpu = emulated("selftest").stdout.partition("cuda, Emulated GPU 0")[2]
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
    assert report.endswith("All that was tested agrees.\n")


@NO_DRIVER
@pytest.mark.release_only
def test_the_real_module_loads_and_reports_a_useless_driver(drmpc, emulated):
    """An empty library stands where the driver should be."""
    empty = ["g++", "-shared", "-xc++", os.devnull, "-o", drmpc.folder / "libcuda.so.1"]
    subprocess.run(empty, check=True)
    environment = os.environ | {"LD_LIBRARY_PATH": str(drmpc.folder)}
    result = drmpc("run", drmpc.file(QUICK), "-o", "a.h5", *CUDA, status=2, env=environment)
    assert "cudaGetDeviceCount failed" in result.stderr


@pytest.mark.release_only
@pytest.mark.parametrize("architecture", [80, 90])
def test_the_planner_spills_nothing_and_fits_16_warps(drmpc, emulated, architecture):
    report = (drmpc.path.parent / f"ptxas_sm_{architecture}.txt").read_text()
    (planner,) = (part for part in report.split("Compiling entry") if "drive_kernel" in part[:200])
    assert set(re.findall(r"(\d+) bytes spill", planner)) == {"0"}
    assert "smem" not in planner
    # A multiprocessor has four files of 16,384 registers, which warps take 256 at a time.
    registers = int(re.search(r"Used (\d+) registers", planner)[1])
    assert 4 * (16_384 // (-(-registers * 32 // 256) * 256)) >= 16
