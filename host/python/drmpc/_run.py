"""Running a study."""

import os
import tempfile
import warnings
from collections.abc import Iterable
from pathlib import Path

import xarray as xr

from . import _engine, _study
from ._engine import InputError, RunError
from ._policy import Caller, Policy
from ._scenario import Overrides, Scenario, load_cases
from ._work import device_names, supervised, thread_count


def run(
    scenario: Scenario,
    overrides: Overrides = None,
    *,
    policy: Policy | None = None,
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
    """Runs a study, as `drmpc run` does, and returns it as an xarray Dataset.

    The study's warnings are raised as `RuntimeWarning`s. Other Python threads run meanwhile, and
    Ctrl-C raises `KeyboardInterrupt`. Messages are those of the command line, so `--force` in a
    message means `force=True`.

    Args:
        scenario: A TOML file, or a dict of the same shape, which may hold NumPy arrays. CSV paths
            in a dict are relative to the working folder.
        overrides: Keys to change, such as `{"risk.radius": 0.1}` or `["risk.radius=0.1"]`.
        policy: A function to study in place of the scenario's `[controller]`. It takes an
            `Observation` of `n` sequences, and returns their inputs with shape `(n, inputs)`, which
            are clipped to the limits. If any case has `controller.type = "python"`, only those
            cases use it. It is called from other threads, but never by two at once.
        output: The file to write. The Dataset then reads it lazily, and a stopped run can be
            resumed. Without a file, the whole study is held in memory.
        threads: The number of CPU threads. The default is all cores.
        backend: `"auto"`, `"cpu"` or `"cuda"`.
        simd: The CPU's instruction set: `"auto"`, `"avx512"`, `"avx2"` or `"portable"`.
        devices: The numbers of the GPUs to use, or `["all"]`.
        shard: Runs only one part of the study, such as `"0/8"`.
        resume: Finishes a stopped run, or extends the study to more sequences.
        force: Replaces `output` if it exists.
        progress: False hides the progress bar.

    Raises:
        InputError: The scenario or an argument is wrong. No work has been done.
        RunError: Something failed while running, such as the policy. With an `output`, the
            finished sequences are kept.
    """
    if resume and output is None:
        raise InputError("there is nothing to resume without a file; give output")
    cores = thread_count(threads)
    if not isinstance(shard, str | None):
        raise InputError(f'shard is {shard!r}; give text, such as "0/8"')
    if policy is not None and not callable(policy):
        raise InputError(f"policy is {policy!r:.60}; give a function of one observation")
    cases = load_cases(scenario, overrides, progress, "study" if policy is None else "policy")
    caller = None if policy is None else Caller(policy, cases)
    gpus = device_names(devices)
    if resume and policy is not None:
        warnings.warn(
            "drmpc cannot tell whether the policy is the one that ran the earlier sequences. If it "
            "now acts differently, the study mixes the two; start again with force=True.",
            RuntimeWarning,
            stacklevel=2,
        )

    def write(file: str | os.PathLike[str]) -> xr.Dataset:
        try:
            notes = supervised(
                lambda control: _engine.run(
                    cases, file, control, cores, backend, simd, gpus, shard, force, resume, caller
                ),
                progress,
                keeps_work=output is not None,
            )
        except RunError as error:
            if output is None:  # The rest of the message is of a file that the user never sees.
                error.args = (str(error).partition("\n")[0],)
            raise error from (None if caller is None else caller.raised)
        for note in notes:
            warnings.warn(note, RuntimeWarning, stacklevel=3)
        return _study.open(file)

    if output is not None:
        return write(output)
    with tempfile.TemporaryDirectory() as folder, write(Path(folder, "study.h5")) as study:
        loaded = study.load().copy()
    loaded.encoding = {}  # It names a file that is gone.
    return loaded
