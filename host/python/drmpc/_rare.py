"""Probabilities that are too small for a plain study."""

import os
import warnings
from collections.abc import Iterable
from numbers import Real

import pandas as pd

from . import _engine
from ._engine import InputError
from ._scenario import Overrides, Scenario, load_cases
from ._work import device_names, supervised, thread_count


def rare(
    scenario: Scenario,
    overrides: Overrides = None,
    *,
    event: str,
    relative_error: float = 0.1,
    max_sequences: float = 1_000_000,
    output: str | os.PathLike[str] | None = None,
    force: bool = False,
    threads: int | None = None,
    backend: str = "auto",
    simd: str = "auto",
    devices: Iterable[int | str] = (),
    progress: bool = True,
) -> pd.DataFrame:
    """Estimates the probability that a sequence meets an event, as `drmpc rare` does.

    It returns a row for each case. If the relative error was not met, or the cross-check does not
    agree, `reached` is 0, and a warning repeats the row's `note`. The other arguments are those of
    `drmpc.run`.

    Args:
        event: `"over-limit"`, `"collision"`, `"swept-collision"`, `"limit-broken"`, or a
            comparison such as `"tilt >= 1.2"`.
        relative_error: It stops when the 95 % interval is within this fraction of the estimate.
        max_sequences: The most sequences to run for each case.
        output: A study file for up to 20 failing sequences of each case, from all its failure
            regions.
    """
    for name, value in (("relative_error", relative_error), ("max_sequences", max_sequences)):
        if not isinstance(value, Real) or not abs(value) < 2**63:
            raise InputError(f"{name} is {value!r}; give a number")
    hardware = thread_count(threads), backend, simd, device_names(devices)
    cases = load_cases(scenario, overrides, progress)
    request = str(event), float(relative_error), int(max_sequences), output, bool(force)
    rows, notes = supervised(
        lambda control: _engine.rare(cases, control, *request, *hardware), progress, False
    )
    for note in [*notes, *(str(row["note"]) for row in rows if row["note"])]:
        warnings.warn(note, RuntimeWarning, stacklevel=2)
    return pd.DataFrame(rows)
