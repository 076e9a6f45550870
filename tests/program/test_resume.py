"""However a run ends, it loses nothing, and resuming gives the bits of an unbroken one."""

import random
import resource
import signal
import time

import h5py
import pytest
import xarray as xr
from support.program import GATE, assert_same_bits, load
from support.stopping import start, stop_after, wait_for_journal

STUDY = [GATE, "--set=sweep.risk.radius=[0, 0.1]", "--set=study.keep=30"]


def files(drmpc):
    return sorted(path.name for path in drmpc.folder.iterdir())


@pytest.fixture
def unbroken(drmpc):
    drmpc("run", *STUDY, "-o", "whole.h5")
    return load(drmpc.folder / "whole.h5")


def finish(drmpc, unbroken, *flags):
    error = drmpc("run", *STUDY, "-o", "a.h5", *flags).stderr
    assert_same_bits(load(drmpc.folder / "a.h5"), unbroken)
    assert files(drmpc) == ["a.h5", "whole.h5"]
    return error


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_run_is_resumed(drmpc, unbroken, number):
    error = stop_after(drmpc, "a.h5", *STUDY, number=number)
    assert number == signal.SIGKILL or "--resume" in error
    assert "--resume" in drmpc("summary", "a.h5", status=2).stderr
    assert "Resuming" in finish(drmpc, unbroken, "--resume", "--threads=3")


@pytest.mark.parametrize("runs", [2, pytest.param(20, marks=pytest.mark.long)])
def test_runs_killed_at_random_moments_equal_the_unbroken_one(drmpc, runs):
    began = time.monotonic()
    drmpc("run", *STUDY, "-o", "whole.h5")
    duration = time.monotonic() - began
    rng = random.Random(runs)
    for _ in range(runs):
        for _ in range(rng.randint(1, 3)):
            with start(drmpc, "run", *STUDY, "-o", "a.h5", "--resume") as run:
                time.sleep(rng.uniform(0, duration))
                run.kill()
        finish(drmpc, load(drmpc.folder / "whole.h5"), "--resume")
        (drmpc.folder / "a.h5").unlink()


def test_a_signal_that_arrives_twice_is_one_request(drmpc):
    with start(drmpc, "run", GATE, "--set=study.sequences=1000000", "-o", "a.h5") as run:
        wait_for_journal(run, drmpc.folder / "a.h5", 8000)
        for _ in range(3):
            run.terminate()
            time.sleep(0.0002)
        assert "--resume" in run.communicate()[1]


def test_no_other_command_takes_the_name_of_an_unfinished_run(drmpc):
    stop_after(drmpc, "a.h5", *STUDY)
    part = drmpc.run(GATE, "study.sequences=1", flags=["--shard=0/1"])
    for command in (["merge", part], ["replay", part, "--sequence=0"]):
        assert "has not finished" in drmpc(*command, "-o", "a.h5", "--force", status=2).stderr


def test_an_interrupted_run_can_be_looked_at(drmpc):
    stop_after(drmpc, "a.h5", *STUDY, number=signal.SIGINT)
    assert "unfinished" in drmpc("summary", "a.h5.run.partial").stdout


def test_a_stopped_sweep_of_billions_has_results_for_every_case(drmpc):
    sweep = "--set=sweep.risk.radius=[0, 0.05, 0.1]"
    huge = GATE, sweep, "--set=study.sequences=700000000"
    stop_after(drmpc, "a.h5", *huge, size=100_000, number=signal.SIGINT)
    assert "unfinished" in drmpc("summary", "a.h5.run.partial").stdout
    with h5py.File(drmpc.folder / "a.h5.run.partial") as part:
        done = int(part["finished"][:].min())
        assert done >= 16
        drmpc("run", GATE, sweep, f"--set=study.sequences={done}", "-o", "b.h5")
        whole = load(drmpc.folder / "b.h5")
        assert (part["cost"][:, :done] == whole["cost"]).all()
        assert (part["sequence"][:done] == whole["sequence"]).all()


def test_the_same_command_again_goes_on(drmpc, unbroken):
    stop_after(drmpc, "a.h5", *STUDY)
    assert "Resuming" in finish(drmpc, unbroken)


def test_force_starts_again(drmpc, unbroken):
    stop_after(drmpc, "a.h5", *STUDY, "--set=study.seed=9")
    assert "--force" in drmpc("run", *STUDY, "-o", "a.h5", status=2).stderr
    assert "Resuming" not in finish(drmpc, unbroken, "--force")


def test_a_run_that_was_to_replace_a_file_still_does(drmpc, unbroken):
    (drmpc.folder / "a.h5").write_text("old")
    stop_after(drmpc, "a.h5", *STUDY, "--force")
    assert (drmpc.folder / "a.h5").read_text() == "old"
    assert "Resuming" in finish(drmpc, unbroken, "--resume")


@pytest.mark.release_only  # HDF5 leaks the file that it cannot close.
@pytest.mark.parametrize("capacity", [100, 30_000, 150_000])
def test_a_full_disk_loses_nothing(drmpc, unbroken, capacity):
    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (capacity, capacity))

    error = drmpc("run", *STUDY, "-o", "a.h5", status=1, preexec_fn=small_files).stderr
    assert "File too large" in error
    assert "a.h5" not in files(drmpc)
    assert ("Resuming" in finish(drmpc, unbroken, "--resume")) == ("safe on disk" in error)


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--set=risk.beta=0.3", "its risk.beta is 0.2, not 0.3"),
        ("--set=study.seed=2", "its study.seed is 1, not 2"),
        ("--set=obstacle[0].center=[2, -0.25]", "obstacle[0].center[1] is -0.2, not -0.25"),
        ("--set=sweep.risk.radius=[0]", "its number of cases is 2, not 1"),
        ("--set=study.sequences=3", "the rest would be lost"),
        ("--simd=portable", "its back end is cpu"),
        ("--shard=0/2", "it is a whole study, not shard 0/2"),
    ],
)
def test_a_change_is_refused_and_harms_nothing(drmpc, flag, message):
    stop_after(drmpc, "a.h5", *STUDY, number=signal.SIGTERM)
    drmpc("run", *STUDY, "-o", "b.h5", "--set=study.sequences=20")
    before = {name: (drmpc.folder / name).read_bytes() for name in files(drmpc)}
    for name in ("a.h5", "b.h5"):
        assert message in drmpc("run", *STUDY, flag, "-o", name, "--resume", status=2).stderr
    assert {name: (drmpc.folder / name).read_bytes() for name in files(drmpc)} == before


def test_another_version_is_refused(drmpc):
    drmpc("run", *STUDY, "-o", "a.h5", "--set=study.sequences=2")
    with h5py.File(drmpc.folder / "a.h5", "r+") as file:
        file.attrs["commit"] = "0123abcd"
    assert "0123abcd" in drmpc("run", *STUDY, "-o", "a.h5", "--resume", status=2).stderr


def test_a_study_is_extended_even_through_a_kill(drmpc, unbroken):
    drmpc("run", *STUDY, "-o", "a.h5", "--set=study.sequences=7", "--set=risk.beta=0.20")
    drmpc("run", *STUDY, "-o", "a.h5", "--set=study.sequences=50", "--resume")
    stop_after(drmpc, "a.h5", *STUDY, "--resume")
    assert len(load(drmpc.folder / "a.h5")["sequence"]) == 50
    finish(drmpc, unbroken, "--resume")
    assert "2000 of 2000 sequences are done" in finish(drmpc, unbroken, "--resume")


def test_a_second_run_on_one_output_is_turned_away(drmpc, unbroken):
    with start(drmpc, "run", *STUDY, "-o", "a.h5") as first:
        wait_for_journal(first, drmpc.folder / "a.h5", 1)
        first.send_signal(signal.SIGSTOP)
        try:
            for flags in ([], ["--resume"], ["--force"]):
                assert "another run" in drmpc("run", *STUDY, "-o", "a.h5", *flags, status=2).stderr
        finally:
            first.send_signal(signal.SIGCONT)
        first.communicate()
    assert_same_bits(load(drmpc.folder / "a.h5"), unbroken)


def test_damage_to_a_journal_is_run_again_or_reported(drmpc, unbroken):
    stop_after(drmpc, "a.h5", *STUDY, size=40_000)
    journal = drmpc.folder / "a.h5.journal"
    good = journal.read_bytes()
    for bad, message in [(b"my notes", "not a journal"), (good[:40] + good[41:], "damaged")]:
        journal.write_bytes(bad)
        assert message in drmpc("run", *STUDY, "-o", "a.h5", "--resume", status=2).stderr
        assert journal.read_bytes() == bad
    journal.write_bytes(good[:2000] + bytes(50) + good[2050:-7])
    assert "1 damaged record" in finish(drmpc, unbroken, "--resume")


def test_a_foreign_file_is_not_resumed(drmpc):
    (drmpc.folder / "a.h5").write_text("precious")
    assert "not an HDF5 file" in drmpc("run", *STUDY, "-o", "a.h5", "--resume", status=2).stderr
    assert files(drmpc) == ["a.h5"]


def test_a_study_too_large_for_the_disk_is_refused_at_once(drmpc):
    sizes = "--set=study.sequences=2e9", "--set=study.iterations=10000"
    assert "PB of disk" in drmpc("run", *STUDY, *sizes, "-o", "a.h5", status=2).stderr
    assert files(drmpc) == []


@pytest.mark.release_only
@pytest.mark.parametrize("dimension", ["iteration", "support", "state", "input", "step"])
def test_a_selection_is_not_extended(drmpc, dimension):
    path = drmpc.run(GATE, "study.sequences=2", "study.keep=2")
    xr.load_dataset(path).isel({dimension: [0]}).to_netcdf(path)
    before = path.read_bytes()
    more = "--set=study.sequences=3", "--set=study.keep=2"
    assert "was changed" in drmpc("run", GATE, "-o", path, "--resume", *more, status=2).stderr
    assert path.read_bytes() == before
