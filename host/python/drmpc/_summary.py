"""The tables of `drmpc summary`. The engine computes them from a Dataset's values."""

from functools import partial
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from . import _engine
from ._engine import InputError
from ._study import (
    MASKED,
    Study,
    as_dataset,
    attribute,
    metric_names,
    parameter_names,
    replay_command,
    swept_keys,
)

Table: TypeAlias = Literal[
    "cases", "iterations", "differences", "worst", "agents", "metrics", "sensitivity"
]


def summary(study: Study, table: Table = "cases", *, baseline: int | None = None) -> pd.DataFrame:
    """Returns one table of `drmpc summary` as a DataFrame, with the same columns as its CSV.

    Args:
        study: A file or a Dataset. It may be a selection of cases, sequences or iterations.
        table: `"cases"`, `"iterations"`, `"differences"`, `"worst"`, `"agents"`, `"metrics"` or
            `"sensitivity"`.
        baseline: The case that the others are compared with. The default is the first.
    """
    return Tables(as_dataset(study), baseline)[table]


class Tables:
    """All the tables, from one pass over the study."""

    def __init__(self, study: xr.Dataset, baseline: int | None = None) -> None:
        self._study = study
        cases = study["case"].values.tolist()
        if baseline is not None and baseline not in cases:
            raise InputError(f"there is no case {baseline} to compare with; give one of {cases}")
        position = 0 if baseline is None else cases.index(baseline)
        self._summary = _engine.summarise(outcomes_of(study), position)

    def __getitem__(self, table: Table) -> pd.DataFrame:
        """The engine gives positions, which become the study's own numbers."""
        study = self._study
        if table == "sensitivity":
            self._summary.add_influences(outcomes_of(study, is_named=True))
        frame = pd.DataFrame(self._summary.table(table))
        if frame.empty:
            return frame
        positions = frame["case"].to_numpy()
        for column, name in enumerate(swept_keys(study), 1):
            if name in study:
                frame.insert(column, name, study[name].values[positions])
        for name in frame.columns.intersection(["case", "baseline"]):
            frame[name] = study["case"].values[frame[name]]
        for name in frame.columns.intersection(
            ["sequence", "worst_sequence", "worst_kept_sequence"]
        ):
            frame[name] = np.append(study["sequence"], -1)[frame[name]]
        if "iteration" in frame:
            frame["iteration"] = study["iteration"].values[frame["iteration"] - 1]
        if "replay" in frame:
            pairs = zip(frame["case"], frame["sequence"], strict=True)
            frame["replay"] = [replay_command(study, *pair) for pair in pairs]
        return frame

    def headed_figures(self) -> list[tuple[str, str, bool]]:
        """The name and heading of each figure of a plant, and whether it is a probability."""
        return self._summary.headed_figures()

    def warnings(self) -> list[str]:
        """The warnings that come from the results, and not from the scenario."""
        return self._summary.warnings(self._study["case"].values.tolist())


def outcomes_of(study: xr.Dataset, *, is_named: bool = False) -> _engine.Outcomes:
    """With `is_named`, the engine also gets the swept values and the sequences' own numbers."""
    is_kept = np.isin(study["sequence"], study.coords.get("kept", []))
    outcomes = _engine.outcomes(
        [str(text) for text in np.ravel(study.get("scenario", []))],
        study["delta"].values.tolist(),
        [_finished(study, case) for case in range(study.sizes["case"])],
        study.sizes["iteration"],
        0 if "source" in study.coords else study.sizes.get("support", 0),
        int(np.cumprod(is_kept).sum()),
        [str(name) for name in study.data_vars],
        study["agent"].values.tolist() if "agent" in study.dims else [],
        metric_names(study),
        parameter_names(study),
        partial(_read, study),
    )
    if is_named:
        sweep = [
            (key, study[name].values.tolist())
            for name, key in swept_keys(study).items()
            if name in study
        ]
        first = int(study["sequence"][0])
        outcomes.name(sweep, first, attribute(study, "commit"), attribute(study, "event"))
    return outcomes


def _finished(study: xr.Dataset, case: int) -> int:
    was_run = study["status"].isel(case=case, iteration=0).to_numpy() >= 0
    if not was_run[: was_run.sum()].all():
        raise InputError(MASKED)
    return int(was_run.sum())


def _read(
    study: xr.Dataset, name: str, case: int, first: int, count: int
) -> NDArray[np.float64] | None:
    if name not in study:
        return None
    block = study[name].isel(case=case, sequence=slice(first, first + count))
    try:
        values = np.ascontiguousarray(
            block.transpose("sequence", "iteration", ..., missing_dims="ignore"), np.float64
        )
    except OSError as error:
        raise InputError(f"the study's file is damaged: cannot read {name}: {error}") from None
    if np.isnan(values).any() and not name.startswith(("metric_", "parameter_")):
        raise InputError(MASKED)
    return values.reshape(count, -1)
