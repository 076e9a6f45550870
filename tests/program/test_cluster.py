"""MPI ranks and merged shards give the bits of one run."""

import math
import os
import shutil
import signal

import h5py
import pytest
import xarray as xr
from support.fleets import FLEETS
from support.plants import PLANTS
from support.program import GATE, Program, assert_same_bits, load
from support.stopping import children, mpirun, start, wait_for_journal

STUDY = [GATE, "--set=sweep.mpc.refine=[false, true]", "--set=study.keep=50"]
SMALL = [*STUDY, "--set=study.sequences=100"]


@pytest.fixture
def ranked(drmpc):
    if not (drmpc.path.parent / "libdrmpc_mpi.so").exists():
        pytest.skip("built without MPI")
    return drmpc


def assert_is_the_unbroken_run(drmpc, name, *arguments):
    drmpc("run", *arguments, "-o", "whole.h5")
    assert_same_bits(load(drmpc.folder / name), load(drmpc.folder / "whole.h5"))


@pytest.mark.release_only  # MPI leaks.
class TestRanks:
    def test_three_equal_one_run(self, ranked):
        result = ranked("run", *STUDY, "-o", "a.h5", prefix=mpirun(3))
        assert "on 3 ranks" in result.stderr
        assert result.stdout.count("Every table") == 1
        assert_is_the_unbroken_run(ranked, "a.h5", *STUDY)

    @pytest.mark.parametrize("scenario", [FLEETS["shared"], PLANTS["lost"]], ids=["fleet", "plant"])
    def test_they_share_a_fleet_and_a_plant(self, ranked, scenario):
        study = [ranked.file(scenario), "--set=study.keep=3", "--set=study.sequences=9"]
        ranked("run", *study, "-o", "a.h5", prefix=mpirun(2))
        assert_is_the_unbroken_run(ranked, "a.h5", *study)

    def test_a_run_is_resumed_after_one_is_killed(self, ranked):
        study = [*STUDY, "--set=study.sequences=3000"]
        with start(ranked, "run", *study, "-o", "a.h5", prefix=mpirun(3)) as run:
            wait_for_journal(run, ranked.folder / "a.h5", 20_000)
            os.kill(children(run.pid)[-1], signal.SIGKILL)
            run.communicate()
        assert run.returncode != 0
        assert (
            "Resuming" in ranked("run", *study, "-o", "a.h5", "--resume", prefix=mpirun(2)).stderr
        )
        assert_is_the_unbroken_run(ranked, "a.h5", *study)

    def test_each_rank_scores_against_the_rows_of_a_log(self, ranked):
        rows = [round(0.3 * math.sin(i), 4) for i in range(200)]
        (ranked.folder / "log.csv").write_text("\n".join(map(str, rows)))
        distribution = (
            f"{{ samples = '{ranked.folder / 'log.csv'}', bins = 3, initial_samples = 5 }}"
        )
        study = [*SMALL, f"--set=uncertainty={distribution}"]
        ranked("run", *study, "-o", "a.h5", prefix=mpirun(2))
        assert_is_the_unbroken_run(ranked, "a.h5", *study)
        found = load(ranked.folder / "a.h5")
        assert found["hidden_probability"].any()

    def test_bad_input_is_reported_once(self, ranked):
        result = ranked(
            "run", *STUDY, "--set=risk.beta=7", "-o", "a.h5", prefix=mpirun(3), status=2
        )
        assert result.stderr.count("risk.beta is 7") == 1

    def test_ranks_that_round_differently_are_refused(self, ranked):
        arguments = ["run", *SMALL, "-o", "a.h5"]
        other = [":", "-n", "1", ranked.path, *arguments, "--simd=portable"]
        assert "rank 1 differs" in ranked(*arguments, *other, prefix=mpirun(1), status=2).stderr

    def test_the_gpus_of_a_node_are_dealt_out(self, ranked, emulated):
        arguments = [GATE, "--set=study.sequences=8", "--device=all"]
        names = {f"DRMPC_EMULATOR_NAME{index}": f"GPU {index}" for index in range(4)}
        four = os.environ | names | {"DRMPC_EMULATOR_DEVICES": "4"}
        error = emulated("run", *arguments, "-o", "a.h5", prefix=mpirun(2), env=four).stderr
        assert all(name in error for name in names.values())
        assert "16 threads on 2 ranks" in error
        assert_is_the_unbroken_run(emulated, "a.h5", *arguments)

    @pytest.mark.parametrize(
        ("gpus", "flags", "backend"),
        [
            ((1, 1), ["--shard=0/1"], "cuda"),
            ((1, 0), ["--shard=0/1"], "cpu"),
            ((0, 1), [], "cpu"),
            ((1, 1), [], "cpu"),
        ],
        ids=["all have one", "a worker has none", "the leader has none", "too short to gain"],
    )
    def test_auto_gives_all_one_back_end(self, ranked, emulated, gpus, flags, backend):
        arguments = [
            "run",
            GATE,
            "--set=study.sequences=4",
            "--set=study.iterations=2",
            *flags,
            "-o",
            "a.h5",
        ]
        first, second = (["env", f"DRMPC_EMULATOR_DEVICES={count}"] for count in gpus)
        other = [":", "-n", "1", *second, emulated.path, *arguments]
        assert f"on {backend} (" in emulated(*arguments, *other, prefix=[*mpirun(1), *first]).stderr


def test_a_program_without_mpi_does_not_run_the_study_on_every_rank(drmpc):
    alone = Program(shutil.copy(drmpc.path, drmpc.folder), drmpc.folder)
    launched = os.environ | {"OMPI_COMM_WORLD_SIZE": "3"}
    assert "Open MPI" in alone("run", *SMALL, "-o", "a.h5", status=2, env=launched).stderr


def test_a_program_without_mpi_runs_a_shard_under_srun(drmpc):
    alone = Program(shutil.copy(drmpc.path, drmpc.folder), drmpc.folder)
    alone("run", *SMALL, "--shard=1/2", "-o", "a.h5", env=os.environ | {"PMI_SIZE": "2"})
    drmpc("run", *SMALL, "--shard=1/2", "-o", "b.h5")
    assert_same_bits(load(drmpc.folder / "a.h5"), load(drmpc.folder / "b.h5"))


def shards(drmpc, count=3, *flags, name="part"):
    names = [f"{name}{index}.h5" for index in range(count)]
    for index in range(count):
        drmpc("run", *SMALL, *flags, "--shard", f"{index}/{count}", "-o", names[index])
    return names


def test_three_merged_shards_equal_one_run_and_can_be_extended(drmpc):
    names = shards(drmpc)
    with xr.open_dataset(drmpc.folder / names[1]) as middle:
        assert list(middle.sequence) == list(range(33, 66))
        assert list(middle.kept) == list(range(33, 50))
    assert "shard 1/3" in drmpc("summary", names[1]).stdout
    drmpc("merge", *reversed(names), "-o", "a.h5")
    assert_is_the_unbroken_run(drmpc, "a.h5", *SMALL)
    assert (
        "200 of 220"
        in drmpc("run", *SMALL, "--set=study.sequences=110", "-o", "a.h5", "--resume").stderr
    )


def test_merge_refuses_what_is_not_one_whole_study(drmpc):
    a, b, c = shards(drmpc)
    halves = shards(drmpc, 2, name="half")
    for name, flag in [
        ("seed", "--set=study.seed=5"),
        ("more", "--set=study.sequences=101"),
        ("simd", "--simd=portable"),
    ]:
        drmpc("run", *SMALL, flag, "--shard=2/3", "-o", f"{name}.h5")
    drmpc("run", *SMALL, "-o", "whole.h5")
    shutil.copy(drmpc.folder / c, drmpc.folder / "old.h5")
    with h5py.File(drmpc.folder / "old.h5", "r+") as file:
        file.attrs["version"] = "0.0.1"
    for parts, message in [
        ([a, c], "1 is missing: 1"),
        ([a, b, b, c], "shard 1/3 is repeated"),
        ([a, b, halves[1]], "one of 2 shards, not 3"),
        ([a, b, "seed.h5"], "its study.seed is 5, not 1"),
        ([a, b, "more.h5"], "its study.sequences is 101, not 100"),
        ([a, b, "simd.h5"], "its back end is cpu (portable)"),
        ([a, b, "old.h5"], "0.0.1"),
        ([a, b, "whole.h5"], "not a shard"),
        ([a, b, GATE], "not an HDF5 file"),
    ]:
        assert message in drmpc("merge", *parts, "-o", "out.h5", status=2).stderr
    assert "a shard to merge" in drmpc("merge", a, b, c, "-o", a, "--force", status=2).stderr
    assert "--force" in drmpc("merge", a, b, c, "-o", "whole.h5", status=2).stderr
    assert not list(drmpc.folder.glob("out.h5*"))


@pytest.mark.release_only
def test_merge_blames_the_bad_shard_wherever_it_is_given(drmpc):
    a, b, c = shards(drmpc)
    drmpc("run", *SMALL, "--set=study.seed=5", "--shard=0/3", "-o", "seed.h5")
    error = drmpc("merge", "seed.h5", b, c, "-o", "out.h5", status=2).stderr
    assert error.startswith("drmpc: seed.h5 does not belong")
    assert "its study.seed is 5, not 1" in error
    assert "either may be" in drmpc("merge", "seed.h5", b, "-o", "out.h5", status=2).stderr
    for dimension in ("iteration", "support", "state", "input", "kept"):
        xr.load_dataset(drmpc.folder / a).isel({dimension: [0]}).to_netcdf(drmpc.folder / "cut.h5")
        for parts in (["cut.h5", b, c], [c, b, "cut.h5"]):
            assert drmpc("merge", *parts, "-o", "out.h5", status=2).stderr.startswith(
                "drmpc: cut.h5:"
            )
    xr.load_dataset(drmpc.folder / c).isel(sequence=[0, 1]).to_netcdf(drmpc.folder / "cut.h5")
    assert "drmpc: cut.h5:" in drmpc("merge", a, b, "cut.h5", "-o", "out.h5", status=2).stderr


@pytest.mark.parametrize("shard", ["3/3", "-1/3", "1", "1/0", "a/b", "1/2/3", "", "0/101"])
def test_a_bad_shard_is_refused(drmpc, shard):
    assert "shard" in drmpc("run", *SMALL, "--shard", shard, "-o", "a.h5", status=2).stderr


@pytest.mark.release_only
def test_shards_that_end_inside_the_files_chunks(drmpc):
    study = GATE, "--set=study.sequences=90", "--set=study.iterations=400", "--set=study.keep=1"
    study += ("--set=sweep.risk.radius=[0.3, 0.01]",)
    for index in range(2):
        drmpc("run", *study, f"--shard={index}/2", "-o", f"part{index}.h5")
    drmpc("merge", "part0.h5", "part1.h5", "-o", "a.h5")
    assert_is_the_unbroken_run(drmpc, "a.h5", *study)
