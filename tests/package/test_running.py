import os
import shutil
import signal
import subprocess
import sys
import threading
import time
import tomllib

import h5py
import numpy as np
import pytest
import xarray as xr
from support import scenarios
from support.program import GATE

import drmpc

FEW = {"study.sequences": 12}


def gate():
    return tomllib.loads(GATE.read_text())


def test_a_run_equals_the_commands(command):
    study = drmpc.run(GATE, FEW)
    with drmpc.open(command.run(GATE, "study.sequences=12")) as other:
        xr.testing.assert_identical(study, other)


def test_a_dict_may_hold_arrays():
    scenario = gate()
    scenario["system"] |= {"A": np.eye(2), "start": (0, 0), "states": np.array(["x", "y"])}
    scenario["mpc"] |= {"horizon": np.int64(2), "max_steps": None}
    xr.testing.assert_equal(drmpc.run(scenario, FEW)["cost"], drmpc.run(GATE, FEW)["cost"])


@pytest.mark.parametrize(
    "overrides",
    [
        {"study.sequences": 3, "sweep.risk.radius": np.array([0, 0.5]), "title": 'a "b"\n'},
        {"study": {"sequences": 3}, "sweep": {"risk.radius": [0, 0.5]}, "title": 'a "b"\n'},
        ["study.sequences=3", "sweep.risk.radius=[0, 0.5]", r'title="a \"b\"\n"'],
    ],
)
def test_overrides(overrides):
    study = drmpc.run(GATE, overrides)
    assert study["cost"].shape == (2, 3, 5)
    assert study["risk_radius"].values.tolist() == [0, 0.5]
    assert study.attrs["title"] == 'a "b"\n'


def test_bad_input_has_the_commands_message(command):
    with pytest.raises(ValueError, match="beta") as raised:
        drmpc.run(GATE, {"risk.beta": 3})
    assert isinstance(raised.value, drmpc.InputError)
    assert command("check", GATE, "--set=risk.beta=3", status=2).stderr == (
        f"drmpc: {raised.value}\n"
    )


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        (gate() | {"tilte": ""}, {}, r'^scenario: .*"title"'),
        (gate() | {"cost": {"Q": 1j}}, {}, "cost.Q is of type complex"),
        (3, {}, "give a path or a dict"),
        ("absent.toml", {}, "absent.toml"),
        (GATE, {"backend": "gpu"}, "gpu"),
        (GATE, {"simd": "sse"}, "sse"),
        (GATE, {"threads": -1}, "threads"),
        (GATE, {"threads": "2"}, "threads"),
        (GATE, {"shard": (0, 2)}, "0/8"),
        (GATE, {"resume": True}, "give output"),
        (GATE, {"output": GATE, "force": True}, "is the scenario"),
    ],
)
def test_refusals(scenario, options, message):
    with pytest.raises(drmpc.InputError, match=message):
        drmpc.run(scenario, **options)


def test_an_output_is_replaced_only_by_force(tmp_path):
    path = tmp_path / "study.h5"
    first = drmpc.run(GATE, FEW, output=path)
    with pytest.raises(drmpc.InputError, match="exists"):
        drmpc.run(GATE, FEW, output=path)
    assert drmpc.run(GATE, {"study.sequences": 2}, output=path, force=True).sizes["sequence"] == 2
    assert np.isfinite(first["cost"]).all()


def test_progress_is_shown_unless_turned_off(capsys):
    drmpc.run(GATE, FEW)
    assert "60/60" in capsys.readouterr().err
    drmpc.run(GATE, FEW, progress=False)
    assert capsys.readouterr() == ("", "")


def test_another_thread_can_interrupt_a_run_and_its_work_is_kept(tmp_path):
    path = tmp_path / "study.h5"

    def interrupt():
        journal = tmp_path / "study.h5.journal"
        while not journal.exists() or journal.stat().st_size < 20_000:
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt) as raised:
        drmpc.run(GATE, {"study.sequences": 5_000_000}, output=path)
    assert "resume" in raised.value.__notes__[0]
    assert not path.exists()
    (partial,) = tmp_path.glob("*.partial")
    assert 0 < drmpc.summary(partial)["sequences"][0] < 5_000_000


def test_open_is_lazy_and_checks_the_file(swept, tmp_path):
    assert not drmpc.open(swept)["states"].variable._in_memory
    xr.Dataset({"cost": 1}).to_netcdf(tmp_path / "other.h5")
    with pytest.raises(drmpc.InputError, match=r"other\.h5"):
        drmpc.open(tmp_path / "other.h5")


def test_a_file_that_xarray_cannot_open_is_refused(swept, tmp_path):
    path = shutil.copy(swept, tmp_path / "edited.h5")
    with h5py.File(path, "r+") as file:
        del file["states"]
    with pytest.raises(drmpc.InputError, match="no longer netCDF"):
        drmpc.open(path)


def test_the_module_is_the_whole_command(command, swept):
    def module(*arguments):
        words = [sys.executable, "-m", "drmpc", *arguments]
        return subprocess.run(words, capture_output=True, text=True, check=False)

    assert module("summary", swept).stdout == command("summary", swept).stdout
    assert module("summary", "absent.h5").returncode == 2
    assert drmpc.__version__ in module("--version").stdout


def test_warnings_reach_python_and_the_report(tmp_path):
    with pytest.warns(RuntimeWarning, match=r"Nothing reads w"):
        study = drmpc.run(GATE, FEW | {"obstacle[0].shift": 0})
    drmpc.report.write(study, tmp_path / "a.html")
    assert "Nothing reads w" in (tmp_path / "a.html").read_text()


def test_a_search_shows_progress_and_is_ended_by_ctrl_c():
    # Nothing can bring q back, but only the search finds that out, in most of a minute.
    script = """if True:
        import drmpc
        system = {"states": ["p", "q"], "inputs": ["u"], "start": [1, 0], "target": 0}
        system["rate"] = dict.fromkeys("pq", "sin(u + p - q - 1)")
        system |= {"dt": 1, "substeps": 100}
        try:
            drmpc.run({"system": system, "cost": {"Q": 1, "R": 1}, "mpc": {"horizon": 2}})
        except KeyboardInterrupt as interruption:
            print(interruption.__context__)
    """
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as run:
        shown = b""
        while b"Searching for an initial trajectory" not in shown:
            shown += (more := run.stderr.read(100))
            assert more, shown
        run.send_signal(signal.SIGINT)
        assert run.communicate()[0] == b"None\n"  # The search did not get as far as its error.
    assert run.returncode == 0


def test_a_run_where_there_is_an_nvidia_driver(command):
    if not (command.path.parent / "libdrmpc_cuda.so").exists():
        pytest.skip("built without the CUDA toolkit")
    source = b"int cuInit(int f) { return 100; } int cuDriverGetVersion(int* v) { return *v = 0; }"
    driver = command.folder / "libcuda.so.1"
    subprocess.run(["cc", "-shared", "-xc", "-", "-o", driver], input=source, check=True)
    script = f"import drmpc; print(drmpc.run({str(GATE)!r}, {FEW}, shard='0/1').sequence.size)"
    env = os.environ | {"LD_LIBRARY_PATH": str(command.folder)}
    result = subprocess.run(
        [sys.executable, "-c", script], env=env, capture_output=True, check=False
    )
    assert result.stdout == b"12\n", result.stderr
    assert b"Using the CPU" in result.stderr


def test_samples_may_be_an_array_with_gaps():
    rows = np.random.default_rng(0).uniform(-0.3, 0.3, 300)
    scenario = scenarios.gate(uncertainty={"samples": np.append(rows, np.nan), "bins": 3})
    with pytest.warns(RuntimeWarning) as caught:
        study = drmpc.run(scenario, {"study.sequences": 3}, progress=False)
    assert "1 gap in uncertainty.samples" in str(caught[0].message)
    assert np.array_equal(study.log_values, np.sort(rows))
    one = drmpc.summary(study.sel(case=0))
    assert one["swept_collision_probability"].item() == pytest.approx(
        study.swept_collision_probability.mean().item()
    )


def test_rare_gives_a_table_and_warns_of_a_shortfall(tmp_path):
    options = {"event": "over-limit", "progress": False}
    table = drmpc.rare(scenarios.speed_limit(), output=tmp_path / "failed.h5", **options)
    assert table["probability"].item() == pytest.approx(9.014e-9, rel=0.13, abs=0)
    drmpc.report.write(tmp_path / "failed.h5", tmp_path / "failed.html")
    with pytest.warns(RuntimeWarning, match="does not show how rare"):
        drmpc.rare(scenarios.speed_limit(), ["risk.radius=1"], max_sequences=1e3, **options)
    with pytest.raises(drmpc.InputError, match="over-limit"):
        drmpc.rare(scenarios.speed_limit(), event="overlimit")
