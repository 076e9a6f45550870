import random
import tomllib
import zlib

import h5py
import numpy as np
import pytest
import xarray as xr
from support import scenarios
from support.program import GATE, load

ENGINES = pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])


@ENGINES
def test_xarray_sees_named_dimensions(drmpc, engine):
    path = drmpc.run("two_robots", "study.sequences=5", "study.keep=2", "study.iterations=3")
    with xr.open_dataset(path, engine=engine) as study:
        assert set(study.variables) == set(load(path))
        assert study.attrs["format"] == "drmpc-study"
        assert study.attrs["format_version"] == 1
        assert study.attrs["backend"] == "cpu"
        assert study.cost.sizes == {"case": 4, "sequence": 5, "iteration": 3}
        assert study.states.dims == ("case", "kept", "iteration", "step", "state")
        assert study.iteration.values.tolist() == [1, 2, 3]
        assert study.step.values.tolist() == list(range(study.sizes["step"]))
        assert study.observed.dtype.kind == study.status.dtype.kind == "i"
        assert (study.states.sel(state="y1", step=0) == 1).all()
        assert study.risk_radius.values.tolist() == [0.0005, 0.05, 0.1, 0.2]
        assert "[system]" in study.scenario.values[0]


@ENGINES
def test_a_study_may_keep_no_trajectories(drmpc, engine):
    with xr.open_dataset(drmpc.run(scenarios.rover(), "study.keep=0"), engine=engine) as study:
        assert study.load().sizes["kept"] == 0
        assert np.isfinite(study.cost).all()


def test_the_last_swept_key_varies_fastest(drmpc):
    sweep = {
        "risk.ambiguity": ["tv", "robust"],
        "obstacle[0].center": [[3, 0], [3, 0.5]],
        "mpc.horizon": [3, 4, 5],
    }
    study = drmpc.study(scenarios.rover() | {"sweep": sweep}, "study.iterations=1")
    assert study["risk_ambiguity"].tolist() == ["tv"] * 6 + ["robust"] * 6
    assert study["mpc_horizon"].tolist() == [3, 4, 5] * 4
    assert study["obstacle_0_center"][3] == "[ 3, 0.5 ]"
    case = tomllib.loads(study["scenario"][4])
    assert (case["mpc"]["horizon"], case["obstacle"][0]["center"]) == (4, [3, 0.5])


def test_a_case_runs_on_its_own(drmpc):
    whole = drmpc.study(scenarios.yard() | {"sweep": {"risk": {"beta": [0.3, 0.1 + 0.2]}}})
    case = tomllib.loads(whole["scenario"][1])
    assert "sweep" not in case
    assert case["risk"]["beta"] == 0.1 + 0.2
    assert np.array_equal(drmpc.study(case)["cost"][0], whole["cost"][1])


def test_an_override_replaces_a_sweep_and_can_make_one(drmpc):
    study = drmpc.study(
        "two_robots", "study.sequences=1", "risk.radius=0.3", "sweep.cost.R=[1, 2.5]"
    )
    assert "risk_radius" not in study
    assert study["cost_R"].tolist() == [1, 2.5]
    assert (study["radius"] == 0.3).all()


def test_a_file_that_is_not_a_whole_study_is_refused(drmpc):
    path = drmpc.run("constrained_lqr")
    (drmpc.folder / "cut.h5").write_bytes(path.read_bytes()[:5000])
    assert "damaged" in drmpc("summary", "cut.h5", status=2).stderr
    h5py.File(drmpc.folder / "other.h5", "w").close()
    assert "not a drmpc study" in drmpc("summary", "other.h5", status=2).stderr
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    assert "upgrade drmpc" in drmpc("summary", path, status=2).stderr


@pytest.mark.release_only  # HDF5 leaks when it meets damage.
@pytest.mark.parametrize("count", [40, pytest.param(3000, marks=pytest.mark.long)])
def test_damage_anywhere_is_refused(drmpc, count):
    path = drmpc.run(GATE, "study.sequences=300", "study.keep=1")
    body, seal = path.read_bytes()[:-20], path.read_bytes()[-20:]
    assert seal == b"drmpc crc32 %08x" % zlib.crc32(body)
    rng = random.Random(1)
    unchecked_by_hdf5 = [body.index(b"GCOL") + 24, body.rindex(b"TREE") + 28]
    for at in unchecked_by_hdf5 + rng.sample(range(8, len(body)), count):
        flipped = bytes([body[at] ^ 1 << rng.randrange(8)]) + body[at + 1 :] + seal
        path.write_bytes(body[:at] + (flipped if at in unchecked_by_hdf5 or at % 4 else b""))
        assert "damaged" in drmpc("summary", path, status=2).stderr, at


def test_an_edited_file_still_opens(drmpc):
    path = drmpc.run(GATE, "study.sequences=3")
    figures = drmpc("summary", path, "--format=csv").stdout
    with h5py.File(path, "r+") as file:
        file["delta"][0] = file["delta"][0]  # The file does not grow.
    assert b"drmpc crc32" not in path.read_bytes()
    assert drmpc("summary", path, "--format=csv").stdout == figures


@pytest.mark.release_only  # HDF5 leaks when it meets damage.
@ENGINES
def test_a_file_saved_again_gives_the_same_figures_or_is_refused(drmpc, engine):
    path = drmpc.run(GATE, "study.sequences=4", "study.iterations=4", "study.keep=4")
    study = xr.load_dataset(path, engine=engine)
    study.to_netcdf(drmpc.folder / "same.h5", engine=engine)
    figures = [drmpc("summary", name, "--format=csv").stdout for name in (path, "same.h5")]
    assert figures[0] == figures[1]
    for changed, reason in [
        (
            study.transpose("case", "iteration", ...),
            "the dimensions of cost are not case, sequence, iteration",
        ),
        (
            study.transpose("case", "sequence", "iteration", ...),
            "the dimensions of counts are not case, kept",
        ),
        (study.isel(sequence=[0, 2, 1, 3]), "dimension sequence are not in order"),
        (study.isel(iteration=[0, 2, 1, 3]), "dimension iteration are not in order"),
        (study.isel(iteration=[1, 2]), "do not begin with the first"),
        (study.isel(case=0), "are not case"),
        (study.drop_dims("kept"), "'kept'"),
        (study.assign(status=study.status + 9), "status"),
    ]:
        changed.to_netcdf(drmpc.folder / "changed.h5", engine=engine)
        message = drmpc("summary", "changed.h5", status=2).stderr
        assert reason in message
        assert "was changed" in message
