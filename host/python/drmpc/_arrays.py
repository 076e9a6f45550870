"""Users' arrays. A masked entry must never be read as the number under its mask."""

from typing import Any

import numpy as np

from ._engine import InputError


def masked(values: Any) -> np.ma.MaskedArray[Any, Any]:
    """Converts to an array, and keeps the masks of any masked arrays or entries in a list."""
    if isinstance(values, list | tuple) and any(map(_has_mask, values)):
        return np.ma.stack([masked(entry) for entry in values])
    return np.ma.array(values) if np.ma.isMaskedArray(values) else np.ma.array(np.asarray(values))


def unmasked(name: str, values: Any) -> np.ndarray[Any, Any]:
    """Converts a value that may have no masked entries."""
    array = masked(values)
    if np.ma.is_masked(array):
        raise InputError(f"{name} has masked entries; give a number for each")
    return np.asarray(array)


def _has_mask(values: Any) -> bool:
    if isinstance(values, list | tuple):
        return any(map(_has_mask, values))
    return bool(np.ma.isMaskedArray(values))
