"""python-control systems."""

import math
import re
from typing import Any

from .._engine import InputError


def from_control(state_space: Any, dt: float | None = None) -> dict[str, dict[str, Any]]:
    """Returns a `control.StateSpace` as the tables `system` and `define` of a scenario.

    The controller measures the states, so `C` and `D` are not used. A label such as `x[0]`
    becomes the name `x0`.

    Args:
        state_space: A continuous or a discrete system.
        dt: The length of a step, over which the input is held. A discrete system has its own.
    """
    if not all(hasattr(state_space, name) for name in ("A", "B", "state_labels")):
        raise InputError(
            f"the system is of type {type(state_space).__name__}; give a control.StateSpace, "
            "which control.ss or control.linearize makes"
        )
    system: dict[str, Any] = {
        "states": _names(state_space.state_labels),
        "inputs": _names(state_space.input_labels),
        "A": state_space.A.tolist(),
        "B": state_space.B.tolist(),
    }
    own = state_space.dt
    if own is None:
        raise InputError("the system's dt is None; set it to 0 if the system is continuous")
    if own == 0:
        if dt is None:
            raise InputError("the system is continuous; give dt, the length of a step")
        system |= {"continuous": True, "dt": dt}
    elif own is not True and dt is not None and not math.isclose(own, dt):
        raise InputError(f"dt is {dt}, but the discrete system has a step of {own}; leave dt out")
    return {"system": system, "define": {}}


def _names(labels: list[str]) -> list[str]:
    return [re.sub(r"\W", "_", re.sub(r"\[(\d+)\]", r"\1", label)) for label in labels]
