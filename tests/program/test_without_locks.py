"""Two runs of one output, where each is granted the lock, as on different nodes of a cluster."""

import os
import re
import signal
import subprocess

import pytest
from support.program import GATE, assert_same_bits, load
from support.stopping import start, stop_after, wait_for_journal

pytestmark = pytest.mark.release_only  # A sanitizer's runtime must be the first library loaded.
FIRST = ["run", GATE, "--set=study.sequences=4000", "--threads=1"]


@pytest.fixture(scope="module")
def no_locks(tmp_path_factory):
    library = tmp_path_factory.mktemp("flock") / "flock.so"
    source = b"int flock(int file, int operation) { return 0; }"
    subprocess.run(["cc", "-shared", "-xc", "-", "-o", library], input=source, check=True)
    return os.environ | {"LD_PRELOAD": str(library)}


def paused(drmpc, env, *flags, size=8000):
    run = start(drmpc, *FIRST, "-o", "a.h5", *flags, env=env)
    wait_for_journal(run, drmpc.folder / "a.h5", size)
    run.send_signal(signal.SIGSTOP)
    return run


def resumed(run):
    run.send_signal(signal.SIGCONT)
    return run.communicate()[1]


def alone(drmpc, *flags):
    drmpc(*FIRST, *flags, "-o", "alone.h5", "--force")
    return load(drmpc.folder / "alone.h5")


@pytest.mark.parametrize("flags", [["--resume"], ["--force", "--set=study.seed=2"]], ids=str)
def test_each_run_keeps_its_own_finished_study(drmpc, no_locks, flags):
    first = paused(drmpc, no_locks)
    second = paused(drmpc, no_locks, *flags, size=40_000)
    try:
        resumed(first)
        assert first.returncode == 0
        published = load(drmpc.folder / "a.h5")
    finally:
        error = resumed(second)
    assert_same_bits(published, alone(drmpc))
    assert_same_bits(load(drmpc.folder / "a.h5"), published)
    kept = re.search(r"another run has written it meanwhile; the finished file is (\S+)", error)[1]
    drmpc(*FIRST, "-o", "a.h5", "--force", "--set=study.sequences=1")
    assert_same_bits(load(drmpc.folder / kept), alone(drmpc, *flags[1:]))


def test_a_journal_never_mixes_two_studies(drmpc, no_locks):
    other = "--set=study.seed=2"
    first = paused(drmpc, no_locks)
    second = paused(drmpc, no_locks, "--force", other, size=40_000)
    second.kill()
    second.communicate()
    resumed(first)
    (drmpc.folder / "a.h5").unlink()
    assert "Resuming" in drmpc(*FIRST, other, "-o", "a.h5", "--resume").stderr
    assert_same_bits(load(drmpc.folder / "a.h5"), alone(drmpc, other))


def test_another_nodes_file_is_left_until_it_is_old(drmpc):
    stop_after(drmpc, "a.h5", *FIRST[1:])
    recent, old, users = (
        drmpc.folder / f"a.h5.{tag}.partial"
        for tag in ("0123abcd-7-00ff", "0123abcd-8-00ff", "mine")
    )
    for path in (recent, old, users):
        path.touch()
        if path != recent:
            os.utime(path, (0, 0))
    drmpc(*FIRST, "-o", "a.h5", "--resume")
    assert set(drmpc.folder.glob("*.partial")) == {recent, users}
