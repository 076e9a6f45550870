"""The controller that studies run, for a simulator or a robot of the user's own."""

import os
import threading
import warnings
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, NoReturn, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _engine
from ._arrays import masked
from ._engine import InputError
from ._scenario import Overrides, Scenario, load_cases

Array: TypeAlias = NDArray[np.float64]
Status: TypeAlias = Literal["optimal", "verified", "fallback", "unplanned"]
_STATUSES: tuple[Status, ...] = ("optimal", "verified", "fallback", "unplanned")


@dataclass(frozen=True, eq=False)
class Plan:
    """The next `horizon` steps. Past the target, they wait there."""

    input: Array
    """The one to apply now."""
    states: Array
    inputs: Array
    cost: float
    """From here to the target."""
    bound: float
    """No plan costs less; 0 where nothing is proven."""
    status: Status


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The steps that were taken, and from within the tolerance, the rest of the last plan.

    If the plant left the plan, or there is a tube, it has just the states that were seen.
    """

    states: Array
    inputs: Array
    cost: float


class Controller:
    """Learning, risk-constrained MPC, a step at a time.

    A call out of order, a wrong shape, NaN, or a sample outside the support raises InputError and
    changes nothing.

    Args:
        scenario: As for `drmpc.run`, but it needs no true law and no `[study]`. Its
            `initial_samples` are ignored: the controller knows only what it is told.
        sequence: With `study.seed`, it chooses the planner's random numbers.
        agent: Of a fleet, the name of the one that it is.
        progress: False hides that of a long search for a first trajectory.
    """

    def __init__(
        self,
        scenario: Scenario,
        overrides: Overrides = None,
        sequence: int = 0,
        *,
        agent: str | None = None,
        progress: bool = True,
    ) -> None:
        if not isinstance(sequence, int | Integral) or abs(int(sequence)) >= 2**63:
            raise InputError(f"sequence is {sequence!r}; give a whole number from 0")
        cases = load_cases(scenario, overrides, progress=progress, for_controller=True)
        self._adopt(_engine.Controller(cases, int(sequence), "" if agent is None else str(agent)))
        for warning in cases.warnings:
            warnings.warn(warning, RuntimeWarning, stacklevel=2)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Goes on from where `save` was called, with the same bits."""
        controller = cls.__new__(cls)
        controller._adopt(_engine.Controller.load(path))
        return controller

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Controller cannot be pickled or copied; use save and Controller.load")

    def _adopt(self, engine: _engine.Controller) -> None:
        self._engine = engine
        self._states, self._inputs = engine.sizes
        self._lock = threading.Lock()

    def add_samples(self, measured: ArrayLike, source: int | None = None) -> None:
        """Values of w, a row for each. They count from the next iteration on.

        A row with a masked entry is left out.

        Args:
            source: The number of an obstacle that has a source of its own.
        """
        obstacle = _source("add_samples", source)
        components = self._engine.components("add_samples", obstacle)
        rows = _numbers("add_samples", measured)
        is_plain = rows.ndim < 2 and (components == 1 or rows.size in (0, components))
        if not is_plain and rows.shape[1:] != (components,):
            raise InputError(
                f"add_samples: the samples have shape {rows.shape}; give a row of "
                f"{components} for each"
            )
        whole = np.ma.compress_rows(rows.reshape(-1, components))  # type: ignore[no-untyped-call]
        with self._lock:
            self._engine.add_samples(whole.ravel(), obstacle)

    def begin_iteration(self) -> None:
        with self._lock:
            self._engine.begin_iteration()

    def arrived(self, state: ArrayLike) -> bool:
        """Whether the task is over: near the target, or at its goal or duration."""
        with self._lock:
            return self._engine.arrived(_vector("arrived", state))

    def plan(self, state: ArrayLike, seconds: float | None = None) -> Plan:
        """From any state. Its input is taken to be applied. Other Python threads go on meanwhile.

        Args:
            seconds: It returns the best that it has when this time is up.
        """
        with self._lock:
            plan = self._engine.plan(_vector("plan", state), _seconds("plan", seconds))
        states = np.reshape(plan.states, (-1, self._states))
        inputs = np.reshape(plan.inputs, (-1, self._inputs))
        return Plan(inputs[0].copy(), states, inputs, plan.cost, plan.bound, _STATUSES[plan.status])

    def observe(self, w: ArrayLike, source: int | None = None) -> None:
        """The w of the step just planned. Leave it out, or mask it, if none was seen."""
        obstacle = _source("observe", source)
        if np.ma.is_masked(_numbers("observe", w)):
            return
        with self._lock:
            self._engine.observe(_vector("observe", w), obstacle)

    def end_iteration(self, *, aborted: bool = False) -> Trajectory:
        """An aborted one need not have arrived. Its samples count, but nothing is stored.

        Nor need one whose plant has left the plan. That stores the model's own run.
        """
        with self._lock:
            whole = self._engine.end_iteration(bool(aborted))
        states = np.reshape(whole.states, (-1, self._states))
        return Trajectory(states, np.reshape(whole.inputs, (-1, self._inputs)), whole.cost)

    def propose(self, seconds: float | None = None) -> None:
        """An agent looks for a better path; its `plan` only follows the one in force.

        That path is in force once all the others have acknowledged it, and lapses at the next
        `plan` if they have not.
        """
        with self._lock:
            self._engine.propose(_seconds("propose", seconds))

    def announce(self) -> bytes:
        """All that the other agents need to know, for their `hear`. Send it at any time."""
        with self._lock:
            return self._engine.announce()

    def hear(self, message: bytes) -> None:
        """What another agent announced. Messages may be lost, repeated or out of order."""
        if not isinstance(message, bytes | bytearray | memoryview):
            raise InputError(f"hear: got {message!r:.60}; give the bytes that `announce` made")
        with self._lock:
            self._engine.hear(bytes(message))

    def ready(self) -> bool:
        """Whether it can begin an iteration. An agent must have heard from all the others."""
        with self._lock:
            return self._engine.ready()

    def save(self, path: str | os.PathLike[str]) -> None:
        """At any time, as HDF5. It replaces an earlier controller's file, and no other."""
        with self._lock:
            self._engine.save(path)


def _seconds(call: str, seconds: float | None) -> float | None:
    if seconds is not None and not isinstance(seconds, float | Real):
        raise InputError(f"{call}: seconds is {seconds!r}; give a number")
    return seconds and float(seconds)


def _source(call: str, source: object) -> int | None:
    if source is None:
        return None
    if not isinstance(source, Integral) or abs(int(source)) >= 2**63:
        raise InputError(f"{call}: source is {source!r}; give an obstacle's number, from 0")
    return int(source)


def _numbers(call: str, values: ArrayLike) -> Array:
    """A masked array stays one. Any other is plain, which is much quicker."""
    try:
        array = values if type(values) is np.ndarray else masked(values)
        if array.dtype.kind in "biuf":
            return array.astype(np.float64)
    except ValueError:
        pass
    raise InputError(f"{call}: got {values!r:.60}; give an array of real numbers")


def _vector(call: str, values: ArrayLike) -> Array:
    array = _numbers(call, values)
    if array.size != max(array.shape, default=1):
        raise InputError(f"{call}: got shape {array.shape}; give one vector")
    if np.ma.is_masked(array):
        raise InputError(f"{call}: got masked entries; give a number for each")
    return np.asarray(array).ravel()
