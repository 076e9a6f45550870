"""The code that nvcc and NVRTC make, executed by the interpreter in tests/ptx."""

import re
import shutil
import subprocess

import pytest
from support import scenarios
from support.controllers import CONTROLLERS
from support.feedback import FEATURES, IN_LANES
from support.fleets import FLEETS
from support.plants import PLANTS
from support.program import Program
from support.tasks import TASKS
from support.worlds import WORLDS

pytestmark = pytest.mark.release_only
BRIEFLY = "--set=study.iterations=2", "--set=mpc.max_steps=5"


@pytest.fixture
def ptx(drmpc, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(drmpc.folder))
    path = drmpc.path.parent / "drmpc_ptx"
    if not path.exists():
        pytest.skip("built without the CUDA toolkit")
    return Program(path, drmpc.folder)


def counts(ptx, *arguments, kernels="built-in"):
    """The instructions, the local sectors and the verdict."""
    row = ptx(*arguments, f"--kernels={kernels}").stdout.splitlines()[1].split(maxsplit=8)
    return int(row[2]), int(row[7]), row[8]


def assert_16_warps_fit(report, shared_bytes):
    """`report` is that of ptxas, and a multiprocessor has `shared_bytes` for kernels to use."""
    # It has four files of 16,384 registers, which warps take 256 at a time.
    registers = int(re.search(r"Used (\d+) registers", report)[1])
    assert 4 * (16_384 // (-(-registers * 32 // 256) * 256)) >= 16
    # Each of four blocks takes its shared memory 256 bytes at a time.
    assert 4 * (int(re.search(r"(\d+) bytes smem", report)[1]) + 255) <= shared_bytes


def test_the_built_in_kernel_keeps_within_its_counts(ptx):
    instructions, local_sectors, verdict = counts(ptx, "two_robots")
    assert verdict == "the same bits"
    assert 0 < instructions <= 16_500
    assert local_sectors <= 1_000


@pytest.mark.parametrize(("name", "most"), [("two_robots", 16_500), ("unicycle", 78_000)])
def test_a_compiled_kernel_keeps_within_its_count(ptx, name, most):
    instructions, _, verdict = counts(ptx, name, kernels="compiled")
    assert verdict == "the same bits"
    assert 0 < instructions <= most
    (file,) = (ptx.folder / "drmpc").glob("*.kernel")
    stored = subprocess.check_output(["zstd", "--decompress", "--stdout", file])
    assert_16_warps_fit(stored.decode(errors="replace"), 160 * 1024)  # An A100's.


def test_a_compiled_kernel_drives_a_plant(ptx):
    verdict = counts(ptx, ptx.file(PLANTS["lost"]), *BRIEFLY, kernels="compiled")[2]
    assert verdict == "the same bits"


@pytest.mark.parametrize("name", ["limits", "gap"])
def test_lanes_agree_with_the_cpu(ptx, name):
    settings = "--set=study.sequences=35", "--set=study.keep=0"
    assert counts(ptx, ptx.file(IN_LANES[name]), *settings)[2] == "the same bits"


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("crossing", "mpc.refine=true"),
        ("crossing", "planner.gap=1e-3"),
        ("crossing", "risk.ambiguity=wasserstein"),
        ("constrained_lqr", "mpc.terminal=convex"),
        ("battery", "risk.ambiguity=kl"),
    ],
)
def test_each_method_agrees_with_the_cpu(ptx, name, setting):
    assert counts(ptx, name, *BRIEFLY, f"--set={setting}")[2] == "the same bits"


@pytest.mark.parametrize("name", ["lost", "tube", "shared"])
def test_a_plant_or_a_fleet_agrees_with_the_cpu(ptx, name):
    assert counts(ptx, ptx.file((PLANTS | FLEETS)[name]), *BRIEFLY)[2] == "the same bits"


@pytest.mark.parametrize("name", ["feedback", "drawn scene", "fleet with a tube"])
def test_feedback_and_metrics_agree_with_the_cpu(ptx, name):
    assert counts(ptx, ptx.file(FEATURES[name]), *BRIEFLY)[2] == "the same bits"


@pytest.mark.parametrize("name", CONTROLLERS)
def test_mpc_mppi_and_each_constraint_agree_with_the_cpu(ptx, name):
    assert counts(ptx, ptx.file(CONTROLLERS[name]))[2] == "the same bits"


@pytest.mark.parametrize("name", WORLDS)
def test_processes_and_moving_obstacles_agree_with_the_cpu(ptx, name):
    assert counts(ptx, ptx.file(WORLDS[name]))[2].startswith(("the same bits", "within "))


EVERY = scenarios.GALLERY | scenarios.REAL_WORLDS | TASKS | FEATURES | CONTROLLERS | WORLDS
EVERY |= {f"plant, {name}": scenario for name, scenario in PLANTS.items()}
EVERY |= {f"fleet, {name}": scenario for name, scenario in FLEETS.items()}


@pytest.mark.long
@pytest.mark.parametrize("kernels", ["built-in", "compiled"])
@pytest.mark.parametrize("name", EVERY)
def test_every_kind_of_scenario_agrees_with_the_cpu(ptx, name, kernels):
    file = ptx.file(EVERY[name])
    assert "DIFFERENT" not in counts(ptx, file, "--set=study.iterations=2", kernels=kernels)[2]


@pytest.mark.parametrize(
    ("right", "wrong", "symptom"),
    [
        (r"sqrt\.rn\.f64", "abs.f64", "DIFFERENT"),
        ("0d3FF0000000000000", "0d3FF0000000100000", "DIFFERENT bits"),
        (r"(ld\.f64\s+%fd\d+, \[%rd\d+)\+256\]", r"\1+260]", "misaligned"),
        (r"st\.f64\s+\[%rd\d+\+256\].*", "", "unwritten memory"),
        (r"sqrt\.rn\.f64", "rsqrt.approx.f64", "rsqrt.approx.f64 is not known"),
    ],
    ids=[
        "a wrong operation",
        "a constant off by 2e-10",
        "a wrong offset",
        "a lost store",
        "an unknown instruction",
    ],
)
def test_a_planted_fault_is_caught(ptx, right, wrong, symptom):
    folder = shutil.copytree(ptx.path.parent / "ptx", ptx.folder / "ptx")
    text, planted = re.subn(right, wrong, (folder / "linear.ptx").read_text())
    assert planted > 0
    (folder / "linear.ptx").write_text(text)
    result = ptx("two_robots", *BRIEFLY, "--ptx", folder, "--kernels=built-in", status=[1, 2, -6])
    assert symptom in result.stdout + result.stderr


@pytest.mark.parametrize("architecture", [80, 90])
def test_16_warps_of_the_linear_planner_fit_on_a_multiprocessor(ptx, architecture):
    report = (ptx.path.parent / "ptx" / f"sm_{architecture}.txt").read_text()
    assert_16_warps_fit(report, 64 * 1024)  # That of sm_75, which has least.
    # The counts of the PTX cannot see spills.
    assert sum(map(int, re.findall(r"(\d+) bytes spill", report))) <= 400
