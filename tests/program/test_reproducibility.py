import platform
import re
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import scenarios
from support.guarantees import check_study
from support.plants import PLANTS
from support.program import assert_same_bits, load

SMALL = "study.sequences=9", "study.iterations=6"
X86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="needs x86-64")
AVX512 = pytest.mark.skipif(
    "avx512dq" not in Path("/proc/cpuinfo").read_text(), reason="needs AVX-512"
)


@pytest.mark.parametrize("threads", [2, 7])
def test_threads_do_not_change_a_bit(drmpc, threads):
    one, many = (drmpc.study("two_robots", *SMALL, flags=["--threads", n]) for n in (1, threads))
    assert_same_bits(one, many)


@AVX512
@pytest.mark.parametrize(
    "name", ["two_robots", *scenarios.GALLERY, "noise", "lost", "sensor", "fleet"]
)
@pytest.mark.release_only
def test_avx2_and_avx512_give_the_same_bits(drmpc, name):
    scenario = (PLANTS | scenarios.GALLERY).get(name, name)
    narrow, wide = (
        drmpc.study(scenario, "study.sequences=3", flags=["--simd", simd])
        for simd in ("avx2", "avx512")
    )
    assert_same_bits(narrow, wide)


def test_a_sequence_does_not_depend_on_the_others_or_on_the_case(drmpc):
    whole = drmpc.study("two_robots", *SMALL)
    part = drmpc.study("two_robots", "study.sequences=4", "study.iterations=6", "risk.radius=0.1")
    for name in ("cost", "collided", "true_risk", "dropped_after", "counts"):
        assert np.array_equal(part[name][0], whole[name][2, :4]), name
    assert (whole["observed"][:, :, :, 1:5] == whole["observed"][0, :, :, 1:5]).all()


def test_the_seed_changes_the_samples(drmpc):
    one, other = (drmpc.study(scenarios.rover(), f"study.seed={seed}") for seed in (1, 2))
    assert not np.array_equal(one["observed"][..., :5], other["observed"][..., :5])


def test_the_portable_kernels_keep_the_guarantees(drmpc):
    check_study(drmpc.study(scenarios.yard(), flags=["--simd", "portable"]))


@X86
@pytest.mark.release_only
@pytest.mark.parametrize(("cpu", "simd"), [("Nehalem", "portable"), ("Haswell", "avx2")])
def test_an_older_processor_gets_kernels_that_it_can_run(drmpc, cpu, simd):
    qemu = ["qemu-x86_64", "-cpu", cpu]
    path = drmpc.run(scenarios.yard(ambiguity="wasserstein"), prefix=qemu)
    with h5py.File(path) as file:
        assert file.attrs["hardware"] == simd
    check_study(load(path), sequences=1)
    arguments = "run", drmpc.file("two_robots"), "-o", "x.h5", "--simd", "avx512"
    assert "cannot run avx512" in drmpc(*arguments, prefix=qemu, status=2).stderr


@X86
@pytest.mark.parametrize("simd", ["avx2", "avx512"])
@pytest.mark.release_only
def test_no_wide_code_can_stand_in_for_a_shared_function(drmpc, simd):
    (path,) = drmpc.path.parent.glob(f"kernels/**/drmpc_cpu_{simd}.dir/**/*.o")
    symbols = subprocess.run(["nm", "-C", path], capture_output=True, text=True, check=True).stdout
    functions = re.findall(r"^\w+ [TW] (.*)", symbols, re.MULTILINE)
    assert functions
    assert [
        name for name in functions if f"drmpc::{simd}::" not in name and "hwy::N_" not in name
    ] == []
