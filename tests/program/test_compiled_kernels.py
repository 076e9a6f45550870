"""Kernels that NVRTC compiles for a scenario: when they run, their cache, and their failures."""

import os
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.gpus import CUDA, QUICK, STAND_IN, emulator
from support.program import assert_same_bits, load

pytestmark = pytest.mark.release_only
COMPILING = "Compiling a GPU kernel"
COMPILED = "The GPU ran kernels compiled for the scenario by NVRTC"
BUILT_IN = "The GPU ran the built-in kernels."
FALLING_BACK = "Warning: using the built-in GPU kernels, because"


class Gpu:
    """The emulated GPU, which executes PTX, with a cache of its own."""

    def __init__(self, emulated):
        self.program = emulated
        self.file = emulated.file(QUICK)
        self.cache = emulated.folder / "cache" / "drmpc"
        self.environment = emulator(PTX=emulated.path.parents[1] / "ptx") | {
            "XDG_CACHE_HOME": str(self.cache.parent),
            "DRMPC_GPU_KERNELS": "compiled",
        }

    def run(self, *settings, status=0, **variables):
        """What the program said, and the study."""
        output = self.program.folder / f"study{next(self.program.numbers)}.h5"
        flags = [f"--set={one}" for one in ("study.sequences=2", *settings)]
        said = self.program(
            *("run", self.file, "-o", output, *CUDA, *flags),
            env=self.environment | variables,
            status=status,
        ).stderr
        return said, load(output) if status == 0 else None

    def assert_falls_back(self, cause, **variables):
        said, study = self.run(**variables)
        assert FALLING_BACK in said
        assert cause in said
        assert BUILT_IN in said
        assert_same_bits(study, self.run(DRMPC_GPU_KERNELS="built-in", **variables)[1])


@pytest.fixture
def gpu(emulated):
    return Gpu(emulated)


def test_a_kernel_is_compiled_once_and_a_bad_one_never_runs(gpu):
    with ThreadPoolExecutor() as ranks:
        together = list(ranks.map(lambda _: gpu.run(), range(3)))
    assert sum(COMPILING in said for said, _ in together) == 1
    for said, study in together:
        assert COMPILED in said
        assert_same_bits(study, gpu.run(DRMPC_GPU_KERNELS="built-in")[1])

    said, _ = gpu.run("risk.radius=0.1", "study.iterations=3", "study.seed=5")
    assert COMPILED in said
    assert COMPILING not in said

    gpu.assert_falls_back("gave other results", DRMPC_EMULATOR_MISCOMPILE="sqrt.rn.f64")
    gpu.assert_falls_back("loading the compiled kernel failed", DRMPC_EMULATOR_PTX="")

    (file,) = gpu.cache.glob("*.kernel")
    file.write_bytes(file.read_bytes()[:-1000])
    gpu.assert_falls_back(f"{file} is damaged")
    assert not file.exists()


def test_a_cache_that_cannot_be_written_only_costs_time(gpu):
    said, _ = gpu.run(XDG_CACHE_HOME=os.devnull)
    assert "Set XDG_CACHE_HOME" in said
    assert COMPILED in said


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("", "NVRTC has no nvrtcVersion"),
        (
            "int nvrtcVersion(int* a, int* b) { return *a = *b = 0; }"
            "int nvrtcCreateProgram() { return 1; }"
            'const char* nvrtcGetErrorString() { return "out of memory"; }',
            "NVRTC failed: out of memory",
        ),
    ],
    ids=["not NVRTC", "a failure"],
)
def test_a_compiler_that_does_not_work(gpu, source, cause):
    folder = gpu.program.folder
    for major in 12, 13:
        command = ["gcc", "-shared", "-fPIC", "-xc", "-", "-o", folder / f"libnvrtc.so.{major}"]
        subprocess.run(command, input=source, text=True, check=True)
    gpu.assert_falls_back(cause, LD_LIBRARY_PATH=str(folder))


def test_an_h100_has_large_blocks_whose_warps_keep_in_step(gpu):
    """Each of two batches has 37 sequences, so its last block is partly empty."""
    log, sizes = gpu.program.folder / "launches", ("study.sequences=74", "study.iterations=1")
    h100 = {
        f"DRMPC_EMULATOR_{name}": one for name, one in [("SM", "90"), ("MULTIPROCESSORS", "16")]
    }
    said, study = gpu.run(*sizes, DRMPC_EMULATOR_LOG=str(log), **h100)
    assert COMPILED in said
    assert_same_bits(study, gpu.run(*sizes, DRMPC_GPU_KERNELS="built-in", **h100)[1])
    assert "launch  2" in log.read_text().splitlines()  # A compiled kernel has no name there.


def test_only_a_long_study_waits_for_the_compiler(gpu):
    said, _ = gpu.run(DRMPC_GPU_KERNELS="")
    assert BUILT_IN in said
    assert not gpu.cache.exists()
    # The stand-in runs no kernel, so it refuses this one, but by then it has been compiled.
    gpu.program(
        *("bench", gpu.file, "--seconds=0.01", "--set=study.sequences=100000000"),
        env=emulator(**STAND_IN) | {"XDG_CACHE_HOME": str(gpu.cache.parent)},
    )
    assert len(list(gpu.cache.glob("*.kernel"))) == 1


def test_an_unknown_choice_is_refused(gpu):
    said, _ = gpu.run(DRMPC_GPU_KERNELS="fast", status=2)
    assert 'DRMPC_GPU_KERNELS is "fast"; give auto, built-in or compiled' in said
