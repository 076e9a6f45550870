"""The worst-case CVaR, by the kernel that the controller uses."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _engine
from ._arrays import unmasked
from ._engine import InputError


def worst_case_cvar(
    g: ArrayLike,
    probabilities: ArrayLike,
    beta: ArrayLike,
    radius: ArrayLike = 0.0,
    ambiguity: str = "tv",
    support: ArrayLike | None = None,
) -> NDArray[np.float64] | np.float64:
    """The highest CVaR of `g` over all distributions within `radius` of `probabilities`.

    This is the controller's own computation. The last axis of `g` and of `probabilities` runs over
    the support points. Their other axes are broadcast with `beta` and `radius`, and give the result
    its shape.

    Args:
        g: The value of the constraint at each support point.
        probabilities: The distribution at the centre of the ambiguity set.
        beta: The fraction of outcomes that is averaged: 0.05 is the worst 5 %, and 1 gives the
            mean.
        radius: The radius of the ambiguity set.
        ambiguity: Any value of a scenario's `risk.ambiguity`, such as `"tv"` or `"wasserstein"`.
        support: The points, as numbers or rows of numbers. Only `"wasserstein"` and `"moment"` need
            them.
    """
    given = {"g": g, "probabilities": probabilities, "beta": beta, "radius": radius}
    given["support"] = [] if support is None else support
    try:
        values, masses, tail, reach, points = (
            np.asarray(unmasked(name, one), float) for name, one in given.items()
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"give numbers or arrays of them: {error}") from None
    if values.ndim == 0 or values.shape[-1:] != masses.shape[-1:]:
        raise InputError(
            f"g has the shape {values.shape} and probabilities {masses.shape}; end both with an "
            "axis over the support points"
        )
    if points.ndim not in (1, 2):
        raise InputError(f"support has the shape {points.shape}; give a number or a row per point")
    shapes = (values.shape[:-1], masses.shape[:-1], tail.shape, reach.shape)
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        raise InputError(f"g, probabilities, beta and radius do not broadcast: {shapes}") from None

    risks = np.empty(shape)

    def rows(array: NDArray[np.float64], *row: int) -> NDArray[np.float64]:
        return np.ascontiguousarray(np.broadcast_to(array, shape + row).reshape(risks.size, *row))

    size = values.shape[-1]
    _engine.fill_worst_cases(
        risks.reshape(-1),
        rows(values, size),
        rows(masses, size),
        rows(tail),
        rows(reach),
        ambiguity,
        np.ascontiguousarray(points[:, None] if points.ndim == 1 else points),
    )
    return risks if shape else np.float64(risks)
