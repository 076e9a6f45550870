"""Opening a study, and reading its attributes."""

import os
from typing import TypeAlias

import xarray as xr

from . import _engine
from ._engine import InputError

Study: TypeAlias = xr.Dataset | str | os.PathLike[str]

MASKED = "the study has gaps; select with sel or isel, since where leaves NaN behind"
NOT_SET_UP = 4  # A value of `status`.
_DIMENSIONS = ("case", "sequence", "kept", "iteration")


def open(path: str | os.PathLike[str]) -> xr.Dataset:
    """Opens a study file as an xarray Dataset, whose values are read when they are used.

    Raises:
        InputError: The file is missing or damaged, or is not a study.
    """
    _engine.check_study(path)
    try:
        study = xr.open_dataset(path, engine="h5netcdf")
    except (KeyError, OSError, RuntimeError, ValueError) as error:
        raise InputError(
            f"{os.fspath(path)}: the file is damaged, or is no longer netCDF: {error}"
        ) from error
    study.encoding["given_path"] = os.fspath(path)
    return study


def as_dataset(study: Study) -> xr.Dataset:
    """Restores any dimension that a selection such as `study.sel(case=1)` has removed."""
    if isinstance(study, str | os.PathLike):
        return open(study)
    needed = ("case", "sequence", "iteration", "status", "delta")
    if not isinstance(study, xr.Dataset) or any(name not in study.variables for name in needed):
        raise InputError(
            "this is not a study; give a file, or a Dataset from drmpc.run or drmpc.open"
        )
    for name in _DIMENSIONS:
        if name in study.coords and study[name].dims not in ((), (name,)):
            raise InputError(f"{name} is no longer a dimension of the study; swap it back")
    if study["delta"].dims not in ((), ("case",)):
        raise InputError(MASKED)
    lost = [name for name in _DIMENSIONS if name in study.coords and name not in study.dims]
    if lost:
        whole = xr.Dataset(attrs=study.attrs)
        for variable, values in study.data_vars.items():
            own = _dimensions_of(str(variable), study)
            values = values.drop_vars([axis for axis in lost if axis not in own])
            values = values.expand_dims([axis for axis in lost if axis in own])
            whole[variable] = values.transpose(*own, ...)
        whole.encoding = study.encoding
        study = whole
    if 0 in (study.sizes[name] for name in needed[:3]):
        raise InputError("the selection is empty; keep at least one case, sequence and iteration")
    return study


def _dimensions_of(variable: str, study: xr.Dataset) -> tuple[str, ...]:
    """The entries of `_DIMENSIONS` that a variable has in a study file."""
    if variable == "log_values":
        return ()
    if variable in ("given_address", "given_step"):
        return ("case",)
    if variable.startswith(("parameter_", "region", "original_sequence", "given_numbers")):
        return "case", "sequence"
    if variable.startswith("metric_") and variable[7:] in attribute(study, "metrics").split():
        return "case", "sequence", "iteration"
    if variable.startswith(
        ("scenario", "delta", "finished", "initial_", "log_", *swept_keys(study))
    ):
        return ("case",)
    if variable.removeprefix("agent_").startswith(
        (
            "counts",
            "model_",
            "states",
            "inputs",
            "observed",
            "plan_",
            "refined_",
            "source_",
            "cost_by",
        )
    ):
        return "case", "kept", "iteration"
    return "case", "sequence", "iteration"


def swept_keys(study: xr.Dataset) -> dict[str, str]:
    """From the name of each swept key's variable, such as risk_radius, to the key."""
    return {key.replace(".", "_"): key for key in attribute(study, "sweep").split()}


def metric_names(study: xr.Dataset) -> list[str]:
    """The names in the scenario's [metric] table whose variables the Dataset still has."""
    return [name for name in attribute(study, "metrics").split() if f"metric_{name}" in study]


def parameter_names(study: xr.Dataset) -> list[str]:
    """The parameters that each sequence draws, and whose variables the Dataset still has."""
    return [name for name in attribute(study, "parameters").split() if f"parameter_{name}" in study]


def attribute(study: xr.Dataset, name: str) -> str:
    """A text attribute. Some readers give empty text as an empty array."""
    text = study.attrs.get(name)
    return text if isinstance(text, str) else ""


def replay_command(study: xr.Dataset, case: int, sequence: int) -> str:
    """Empty for failures that `rare` wrote without their random numbers."""
    if "event" in study.attrs and "given_numbers" not in study:
        return ""
    file = study.encoding.get("given_path") or study.encoding.get("source") or "STUDY.h5"
    return _engine.replay_command(file.encode(errors="replace").decode(), case, sequence)
