"""The tables of `drmpc summary`. The engine computes them from a Dataset's values."""

from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from . import _engine
from ._engine import InputError
from ._study import MASKED, Study, as_dataset, metric_names, replay_command, swept_keys

Table: TypeAlias = Literal["cases", "iterations", "differences", "worst", "agents", "metrics"]


def summary(study: Study, table: Table = "cases", *, baseline: int | None = None) -> pd.DataFrame:
    """Returns one table of `drmpc summary` as a DataFrame, with the same columns as its CSV.

    Args:
        study: A file or a Dataset. It may be a selection of cases, sequences or iterations.
        table: `"cases"`, `"iterations"`, `"differences"`, `"worst"`, `"agents"` or `"metrics"`.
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
        is_kept = np.isin(study["sequence"], study.coords.get("kept", []))
        self._summary = _engine.summarise_arrays(
            [str(text) for text in np.ravel(study.get("scenario", []))],
            study["delta"].values.tolist(),
            [self._finished(case) for case in range(len(cases))],
            study.sizes["iteration"],
            0 if "source" in study.coords else study.sizes.get("support", 0),
            int(np.cumprod(is_kept).sum()),
            0 if baseline is None else cases.index(baseline),
            [str(name) for name in study.data_vars],
            study["agent"].values.tolist() if "agent" in study.dims else [],
            metric_names(study),
            self._read,
        )

    def __getitem__(self, table: Table) -> pd.DataFrame:
        """The engine gives positions, which become the study's own numbers."""
        study = self._study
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

    def _finished(self, case: int) -> int:
        was_run = self._study["status"].isel(case=case, iteration=0).to_numpy() >= 0
        if not was_run[: was_run.sum()].all():
            raise InputError(MASKED)
        return int(was_run.sum())

    def _read(self, name: str, case: int, first: int, count: int) -> NDArray[np.float64] | None:
        if name not in self._study:
            return None
        block = self._study[name].isel(case=case, sequence=slice(first, first + count))
        try:
            values = np.ascontiguousarray(block.transpose("sequence", "iteration", ...), np.float64)
        except OSError as error:
            raise InputError(f"the study's file is damaged: cannot read {name}: {error}") from None
        if np.isnan(values).any() and not name.startswith("metric_"):
            raise InputError(MASKED)
        return values.reshape(count, -1)
