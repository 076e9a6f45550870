"""A controller that is a Python function."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _engine
from ._engine import InputError


@dataclass(frozen=True, eq=False)
class Observation:
    """What the `policy` of `drmpc.run` is given: one step of `n` sequences, with a row for each.

    The rows of a call are all at the same case, iteration and step. A sequence has a row in each
    call until its iteration ends, and `n` differs from call to call. So a policy with a memory must
    keep that by `case` and `sequence`, and clear it where `step` is 0.
    """

    state: NDArray[np.float64]
    """The measured states, with shape `(n, states)`."""
    step: NDArray[np.int64]
    """The step, from 0."""
    iteration: NDArray[np.int64]
    """The iteration, from 1."""
    sequence: NDArray[np.int64]
    """The number of the sequence, from 0."""
    case: NDArray[np.int64]
    """The number of the case, from 0."""
    obstacles: NDArray[np.float64]
    """The present positions of the random walks and the tracks, with shape `(n, obstacles, axes)`,
    and NaN where there is none. They are numbered as in the study's `obstacle_positions`."""
    parameters: dict[str, NDArray[np.float64]]
    """By name, each row's value of the parameters of `[vary]`. With those, `n` is 1."""


Policy: TypeAlias = Callable[[Observation], ArrayLike]


def _as_array(answer: ArrayLike) -> NDArray[np.generic]:
    try:
        return np.ma.filled(answer, np.nan) if np.ma.isMA(answer) else np.array(answer)
    except ValueError:  # Its parts differ in shape.
        return np.array(None)


class Caller:
    """Calls a policy for the engine, one thread at a time, and checks its answers."""

    def __init__(self, policy: Policy, cases: _engine.Cases) -> None:
        if not cases.policy_sizes:
            raise InputError(
                "every case sets its own controller.type, so none uses the policy; add a case with "
                'the type "python"'
            )
        self._policy = policy
        self._inputs, self._axes = cases.policy_sizes
        self._lock = threading.Lock()
        self.raised: BaseException | None = None

    def __call__(
        self,
        states: NDArray[np.float64],
        obstacles: NDArray[np.float64],
        sequences: NDArray[np.int64],
        case: int,
        iteration: int,
        step: int,
        parameters: dict[str, float],
    ) -> NDArray[np.float64] | str:
        """Returns the inputs, or the text of an error."""
        count = len(sequences)
        observation = Observation(
            states.reshape(count, -1).copy(),
            np.full(count, step, np.int64),
            np.full(count, iteration, np.int64),
            sequences.copy(),
            np.full(count, case, np.int64),
            obstacles.reshape(count, obstacles.size // count // self._axes, self._axes),
            {name: np.full(count, value) for name, value in parameters.items()},
        )
        when = f"at step {step} of iteration {iteration} in case {case}"
        try:
            with self._lock:
                answer = self._policy(observation)
                # The copy is made here, since a policy may reuse its array at the next call.
                inputs = _as_array(answer)
        except BaseException as error:
            self.raised = self.raised or error
            return f"the policy raised {error!r}, {when}"
        shape = (count, self._inputs)
        if inputs.dtype.kind not in "biuf":
            shown = " ".join(repr(answer).split())
            return f"the policy returned {shown:.60}, {when}; return real numbers of shape {shape}"
        if inputs.shape != shape:
            return (
                f"the policy returned the shape {inputs.shape}, {when}; return a row of inputs for "
                f"each row of observation.state, which is the shape {shape}"
            )
        if (is_nan := np.isnan(inputs).any(axis=1)).any():
            row = is_nan.argmax()
            state = states.reshape(count, -1)[row].tolist()
            return f"the policy returned NaN for sequence {sequences[row]}, {when}, at {state}"
        return np.ascontiguousarray(inputs, np.float64)
