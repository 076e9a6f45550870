"""Verdicts on requirements, and the changes from one study to another."""

import os
import tomllib
import warnings
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from . import _engine
from ._engine import InputError, RunError
from ._policy import Caller, Policy
from ._scenario import Overrides, Scenario, load_cases, toml_text
from ._study import Study, as_dataset, attribute
from ._summary import Tables, outcomes_of
from ._work import device_names, supervised, thread_count


def verify(
    subject: Study | Scenario,
    overrides: Overrides = None,
    *,
    requirements: str | os.PathLike[str] | Sequence[Mapping[str, Any]] | None = None,
    max_sequences: float | None = None,
    rare: bool = False,
    policy: Policy | None = None,
    output: str | os.PathLike[str] | None = None,
    resume: bool = False,
    force: bool = False,
    threads: int | None = None,
    backend: str = "auto",
    simd: str = "auto",
    devices: Iterable[int | str] = (),
    progress: bool = True,
) -> pd.DataFrame:
    """Gives a verdict on each requirement in each case, as `drmpc verify` does.

    It returns a row for each. The other arguments are those of `drmpc.run`, and need a scenario.

    Args:
        subject: A study, which is judged as it stands; or a scenario, which is run until every
            requirement is decided.
        requirements: For a study, a TOML file or a list of dicts, in place of its own.
        max_sequences: For a scenario, the most sequences to run. The default is 1,000,000.
        rare: For a scenario, whether to use the estimator of `drmpc.rare` where plain sampling
            cannot decide. Its bounds are approximate.
    """
    if isinstance(subject, xr.Dataset) or (
        isinstance(subject, str | os.PathLike) and _engine.is_hdf5_file(subject)
    ):
        if (
            overrides
            or resume
            or rare
            or any(one is not None for one in (max_sequences, policy, output))
        ):
            raise InputError("a study is judged as it stands; to run sequences, give a scenario")
        study = as_dataset(subject)
        frame = verdicts(study, requirements)
        _warn([*attribute(study, "warnings").splitlines(), *Tables(study).warnings()])
        return frame
    if requirements is not None:
        raise InputError("requirements is for a study; a scenario has its own, under requirement")
    if max_sequences is not None and not (
        isinstance(max_sequences, Real) and abs(max_sequences) < 2**63
    ):
        raise InputError(f"max_sequences is {max_sequences!r}; give a number")
    most = None if max_sequences is None else int(max_sequences)
    hardware = thread_count(threads), backend, simd, device_names(devices)
    cases = load_cases(subject, overrides, progress, "study" if policy is None else "policy")
    caller = None if policy is None else Caller(policy, cases)
    try:
        rows, notes = supervised(
            lambda control: _engine.verify(
                cases,
                most,
                output,
                control,
                *hardware,
                bool(force),
                bool(resume),
                bool(rare),
                caller,
            ),
            progress,
            keeps_work=output is not None,
        )
    except RunError as error:
        raise error from (None if caller is None else caller.raised)
    _warn(notes)
    return pd.DataFrame(rows)


def compare(a: Study, b: Study, *, fail_if_worse: str | Iterable[str] = ()) -> pd.DataFrame:
    """Returns B minus A for each figure and metric of each case, as `drmpc compare` does.

    Args:
        a: The earlier study, as a file or a Dataset.
        b: The later study.
        fail_if_worse: The figures that get a verdict, such as `"mean_cost"` or `"mean_cost>2"`.
    """
    before, after = as_dataset(a), as_dataset(b)
    for study in (before, after):
        if (np.diff(study["sequence"]) != 1).any():
            raise InputError("sequences are paired by their numbers; select consecutive ones")
    gates = [fail_if_worse] if isinstance(fail_if_worse, str) else list(map(str, fail_if_worse))
    rows, notes = _engine.compare(
        outcomes_of(before, is_named=True), outcomes_of(after, is_named=True), gates
    )
    _warn(notes)
    frame = pd.DataFrame(rows)
    frame["case"] = after["case"].values[frame["case"]]
    frame["baseline"] = before["case"].values[frame["baseline"]]
    return frame


def verdicts(
    study: xr.Dataset,
    requirements: str | os.PathLike[str] | Sequence[Mapping[str, Any]] | None = None,
) -> pd.DataFrame:
    planned = tomllib.loads(study["scenario"].values[0]).get("study", {}).get("iterations", 20)
    if study["iteration"].values.tolist() != list(range(1, planned + 1)):
        raise InputError(
            "a verdict needs all of the study's iterations; to count only some, give the "
            "requirement's iterations"
        )
    if requirements is None:
        text, source = "", ""
    elif isinstance(requirements, str | os.PathLike):
        text, source = _engine.read_text(requirements), os.fspath(requirements)
    else:
        text, source = toml_text({"requirement": requirements}), "requirements"
    frame = pd.DataFrame(_engine.judge(outcomes_of(study, is_named=True), text, source))
    frame["case"] = study["case"].values[frame["case"]]
    return frame


def _warn(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, RuntimeWarning, stacklevel=3)
