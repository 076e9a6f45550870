"""Running a study."""

import os
import tempfile
import warnings
from collections.abc import Iterable
from pathlib import Path

import xarray as xr

from . import _engine, _study
from ._engine import InputError
from ._scenario import Overrides, Scenario, load_cases
from ._work import device_names, supervised, thread_count


def run(
    scenario: Scenario,
    overrides: Overrides = None,
    *,
    output: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    backend: str = "auto",
    simd: str = "auto",
    devices: Iterable[int | str] = (),
    shard: str | None = None,
    resume: bool = False,
    force: bool = False,
    progress: bool = True,
) -> xr.Dataset:
    """Runs a study, as `drmpc run` does, whose flags the keywords are named after.

    Args:
        scenario: A TOML file, or a dict of the same shape, which may hold NumPy arrays.
        overrides: Such as `{"risk.radius": 0.1}` or `["risk.radius=0.1"]`.
        output: The file to write, which is then read lazily and can be resumed. With none, the
            study is held in memory.

    Raises:
        InputError: The scenario or an argument is wrong. No work has been done.
        RunError: Something failed while running.
    """
    if resume and output is None:
        raise InputError("there is nothing to resume without a file; give output")
    cores = thread_count(threads)
    if not isinstance(shard, str | None):
        raise InputError(f'shard is {shard!r}; give text, such as "0/8"')
    cases = load_cases(scenario, overrides, progress)
    gpus = device_names(devices)

    def write(file: str | os.PathLike[str]) -> xr.Dataset:
        notes = supervised(
            lambda control: _engine.run(
                cases, file, control, cores, backend, simd, gpus, shard, force, resume
            ),
            progress,
            keeps_work=output is not None,
        )
        for note in notes:
            warnings.warn(note, RuntimeWarning, stacklevel=3)
        return _study.open(file)

    if output is not None:
        return write(output)
    with tempfile.TemporaryDirectory() as folder, write(Path(folder, "study.h5")) as study:
        loaded = study.load().copy()
    loaded.encoding = {}  # It names a file that is gone.
    return loaded
