"""The program as `make test-arm64` builds it, under qemu."""

import pytest
from support import scenarios
from support.guarantees import check_study
from support.program import Program

pytestmark = pytest.mark.platform
FEW = "study.sequences=2", "study.iterations=3"


@pytest.fixture
def arm(drmpc):
    build = drmpc.path.parent / "arm64"
    launcher = drmpc.folder / "on-arm"
    launcher.write_text(f'#!/bin/sh\nexec qemu-aarch64 -L {build}/root {build}/drmpc "$@"\n')
    launcher.chmod(0o755)
    return Program(launcher, drmpc.folder, drmpc.numbers)


@pytest.mark.parametrize("name", scenarios.GALLERY)
def test_a_study_keeps_the_guarantees(arm, name):
    check_study(arm.study(scenarios.GALLERY[name], *FEW))


@pytest.mark.parametrize("name", ["two_robots", "unicycle", "battery"])
def test_an_example_keeps_them_and_costs_what_it_does_here(drmpc, arm, name):
    study, here = arm.study(name, *FEW), drmpc.study(name, *FEW)
    check_study(study)
    assert study["cost"] == pytest.approx(here["cost"], rel=1e-3)


def test_a_study_is_not_resumed_on_the_other_processor(drmpc, arm):
    arguments = "run", drmpc.file(scenarios.rover()), "-o", "a.h5", "--simd=portable"
    drmpc(*arguments)
    error = arm(*arguments, "--set=study.sequences=9", "--resume", status=2).stderr
    assert "not cpu (portable on ARM64)" in error
