from pathlib import Path

import h5py
import numpy as np
import pytest
from support.program import GATE, load

SETTINGS = "sweep.mpc.refine=[false, true]", "study.sequences=12"


def replay(drmpc, path, case, sequence, *flags, status=0):
    arguments = path, "--case", case, "--sequence", sequence, "-o", "one.h5", "--force"
    result = drmpc("replay", *arguments, *flags, status=status)
    return result.stdout + result.stderr


@pytest.mark.parametrize(("case", "sequence"), [(0, 1), (1, 2), (1, 11)])
def test_any_sequence_is_reproduced_with_its_trajectories(drmpc, case, sequence):
    path = drmpc.run(GATE, *SETTINGS, "study.keep=3")
    text = replay(drmpc, path, case, sequence)
    assert "matches the study bit for bit" in text
    assert ("trajectories too" in text) == (sequence < 3)
    one, whole = load(drmpc.folder / "one.h5"), drmpc.study(GATE, *SETTINGS)
    assert (one["case"], one["sequence"], one["kept"]) == ([case], [sequence], [sequence])
    assert one["mpc_refine"] == whole["mpc_refine"][case]
    assert one["cost"].tobytes() == whole["cost"][case, sequence].tobytes()
    steps = len(one["step"])
    assert np.array_equal(one["states"][0, 0], whole["states"][case, sequence, :, :steps], True)


def test_a_shard_is_replayed_by_the_sequence_s_own_number(drmpc):
    path = drmpc.run(GATE, *SETTINGS, flags=["--shard=1/2"])
    assert "trajectories too" in replay(drmpc, path, 1, 8)
    assert "give one from 6 to 11" in replay(drmpc, path, 1, 2, status=2)
    assert "give a --case from 0 to 1" in replay(drmpc, path, 2, 8, status=2)
    arguments = path, "--case=0", "--sequence=8", "-o", path, "--force"
    assert "is the study" in drmpc("replay", *arguments, status=2).stderr


def test_it_takes_the_study_s_back_end_and_names_another(drmpc):
    path = drmpc.run(
        "two_robots", "study.sequences=1", "study.iterations=2", flags=["--simd=portable"]
    )
    assert "bit for bit" in replay(drmpc, path, 0, 0)
    text = replay(drmpc, path, 0, 0, "--backend=cpu", status=1)
    assert "DIFFERS" in text
    assert "its back end is cpu (portable)" in text


def test_a_difference_is_placed_and_another_version_is_named(drmpc):
    path = drmpc.run(GATE, *SETTINGS)
    with h5py.File(path, "r+") as file:
        file.attrs["version"] = "0.0.1"
        file["states"][0, 4, 2, 1, 0] += 1e-12
    assert "though its version of drmpc is 0.0.1" in replay(drmpc, path, 0, 3)
    text = replay(drmpc, path, 0, 4, status=1)
    assert "in iteration 3, states" in text
    assert "0.0.1" in text


def test_a_file_of_the_first_release_is_replayed(drmpc):
    path = Path(__file__).parents[1] / "data" / "format_1.h5"
    # A later planner may round differently, and then says so.
    assert "0.1.0" in replay(drmpc, path, 1, 1, status=(0, 1))
    assert load(drmpc.folder / "one.h5")["cost"][0, 0] == pytest.approx(
        load(path)["cost"][1, 1], 1e-3
    )
