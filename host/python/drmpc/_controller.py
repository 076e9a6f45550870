"""The controller that studies run, for a simulator or a robot of the user's own."""

import hashlib
import os
import threading
import warnings
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, NoReturn, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _engine
from ._arrays import masked
from ._engine import InputError
from ._scenario import Overrides, Scenario, load_cases, settings_of

Array: TypeAlias = NDArray[np.float64]
Status: TypeAlias = Literal["optimal", "verified", "fallback", "unplanned"]
_STATUSES: tuple[Status, ...] = ("optimal", "verified", "fallback", "unplanned")


@dataclass(frozen=True, eq=False)
class Plan:
    """What `Controller.plan` returns: the next `horizon` steps, and how good they are."""

    input: Array
    """The input to apply now."""
    states: Array
    """`horizon + 1` states, from the present one. Steps past the target wait there."""
    inputs: Array
    """The `horizon` inputs between those states."""
    cost: float
    """The cost from the present state to the end of the task. For MPC and MPPI it is the cost of
    the horizon plus the terminal cost, and MPPI's includes its penalties."""
    bound: float
    """A proven lower bound on the cost of any plan. It is 0 or `-inf` where nothing is proven."""
    status: Status
    """`"optimal"` if the plan is proven to be the best, and `"verified"` if it only keeps every
    limit and the risk constraint. `"fallback"` if no plan could be verified: the input is within
    its limits, the cost is an estimate, and nothing else is guaranteed. `"unplanned"` for a
    feedback controller, whose states look one step ahead and whose cost is NaN."""


@dataclass(frozen=True, eq=False)
class Trajectory:
    """What `Controller.end_iteration` returns: the steps of one iteration.

    If the system followed its plan, the trajectory is completed to the target with the rest of that
    plan. If it left the plan, or has a tube, the trajectory has only the states that were measured.
    """

    states: Array
    """A row for each step, and one for the last state."""
    inputs: Array
    """A row for each step."""
    cost: float
    """The cost of the whole trajectory."""


class Controller:
    """The controller that studies run, for a simulator or a robot of your own.

    A call out of order, a wrong shape, NaN, or a sample outside the support raises `InputError` and
    changes nothing. To repeat a kept sequence of a study, give the Controller that `sequence`, the
    samples in the first iteration's `counts`, and each step's `observed`.

    Args:
        scenario: A TOML file or a dict, as for `drmpc.run`. It needs no true probabilities and no
            `[study]`. Of a continuous distribution, only `min`, `max` and `bins` are read.
            `initial_samples` is ignored, so the controller knows only the samples that you give it.
        overrides: Keys to change, as for `drmpc.run`. They must narrow any sweep to one case.
        sequence: With `study.seed`, this chooses the planner's random numbers.
        agent: The name of the fleet's agent that this Controller is.
        progress: False hides the progress of a long search for the initial trajectory.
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
        cases = load_cases(scenario, overrides, progress, "controller")
        self._adopt(_engine.Controller(cases, int(sequence), "" if agent is None else str(agent)))
        for warning in cases.warnings:
            warnings.warn(warning, RuntimeWarning, stacklevel=2)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Loads a saved Controller, which goes on exactly as the original would have."""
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
        """Gives the controller measured values of `w`. They count from the next iteration on.

        Args:
            measured: A row for each sample. A row with a masked entry is left out.
            source: The number of an obstacle that has a source of uncertainty of its own.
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
        """Starts a run of the task, with the cheapest stored trajectory as the first plan."""
        with self._lock:
            self._engine.begin_iteration()

    def arrived(self, state: ArrayLike) -> bool:
        """Whether the task is over at this state.

        It is over if the state is within `mpc.tolerance` of the target, if it meets the goal, or if
        the duration is up. With a tube and sensor noise, the real state must be sure to have
        arrived.
        """
        with self._lock:
            return self._engine.arrived(_vector("arrived", state))

    def plan(
        self,
        state: ArrayLike,
        seconds: float | None = None,
        *,
        applied: ArrayLike | None = None,
        obstacles: ArrayLike | Mapping[Hashable, ArrayLike] | None = None,
    ) -> Plan:
        """Plans from the measured state, and assumes that you apply the plan's `input`.

        A state counts as the predicted one if each entry is within 2e-7 of it (relatively, for
        entries over 1). From any other state the controller plans afresh. Other Python threads run
        meanwhile.

        Args:
            state: The measured state, in the order of `system.states`.
            seconds: A time budget. The controller stops searching in time to return its best
                verified plan, or else a fallback. A fallback that is cut short is less safe: with
                almost no time it ignores obstacles. Its search goes on at the next step, but not
                after `load`.
            applied: The input that really acted in the last step, if a guard or an operator changed
                it. Limits on the change of input, an estimate of a disturbance and the recorded
                trajectory then follow that input.
            obstacles: Where the obstacles that move by themselves are now. Give an array with a row
                for each, and NaN for one that is absent; or a dict by each track's number or name.
                A track must keep its row or key. Random walks are numbered first, from 0.
        """
        seen = None if obstacles is None else _positions(obstacles)
        acted = None if applied is None else _vector("plan", applied).tolist()
        with self._lock:
            plan = self._engine.plan(_vector("plan", state), _seconds("plan", seconds), acted, seen)
        states = np.reshape(plan.states, (-1, self._states))
        inputs = np.reshape(plan.inputs, (-1, self._inputs))
        return Plan(inputs[0].copy(), states, inputs, plan.cost, plan.bound, _STATUSES[plan.status])

    def update(self, overrides: Overrides) -> None:
        """Changes parameters, tables, the target or other numbers, from the next plan on.

        The samples are kept. The learning controller takes changes only between iterations. It
        finds a new initial trajectory, and keeps only those stored trajectories that still obey the
        dynamics, keep the constraints and finish the task. Any other controller takes changes at
        any step, and `end_iteration` then gives the whole run's cost under the new scenario. The
        agents of a fleet take none.

        Args:
            overrides: Keys to change, such as `{"system.target": [2, 0]}`. They may not change the
                type of controller, its states and inputs, or the support points.
        """
        settings = settings_of(overrides)
        with self._lock:
            self._engine = self._engine.updated(settings)

    def observe(self, w: ArrayLike, source: int | None = None) -> None:
        """Records the disturbance of the step that was just planned.

        Args:
            w: The measured value. If there is none, leave the call out, or pass a masked array.
            source: The number of an obstacle that has a source of uncertainty of its own.
        """
        obstacle = _source("observe", source)
        if np.ma.is_masked(_numbers("observe", w)):
            return
        with self._lock:
            self._engine.observe(_vector("observe", w), obstacle)

    def end_iteration(self, *, aborted: bool = False) -> Trajectory:
        """Ends the run, stores its trajectory in the safe set, and learns from its samples.

        The system must have arrived, unless it has left the plan or you abort. If it left the plan,
        the nominal trajectory is stored in place of the measured one.

        Args:
            aborted: True keeps the samples and stores no trajectory. The returned trajectory then
                ends with the steps that were planned and not taken.
        """
        with self._lock:
            whole = self._engine.end_iteration(bool(aborted))
        states = np.reshape(whole.states, (-1, self._states))
        return Trajectory(states, np.reshape(whole.inputs, (-1, self._inputs)), whole.cost)

    def propose(self, seconds: float | None = None) -> None:
        """In a fleet, looks for a better path for this agent.

        The new path takes effect once all the other agents have acknowledged it. If they have not
        by the next call of `plan`, it is discarded. An agent's `plan` only follows its present
        path.

        Args:
            seconds: A time budget, as for `plan`.
        """
        with self._lock:
            self._engine.propose(_seconds("propose", seconds))

    def announce(self) -> bytes:
        """In a fleet, returns a message to pass to every other agent's `hear`.

        It holds the agent's path, its proposal, its acknowledgements, the costs of its stored
        trajectories, and any samples to share. It may be sent at any time.
        """
        with self._lock:
            return self._engine.announce()

    def hear(self, message: bytes) -> None:
        """In a fleet, takes a message from another agent's `announce`.

        Messages may be lost, repeated, delayed or out of order. A damaged one raises `InputError`.
        """
        if not isinstance(message, bytes | bytearray | memoryview):
            raise InputError(f"hear: got {message!r:.60}; give the bytes that `announce` made")
        with self._lock:
            self._engine.hear(bytes(message))

    def ready(self) -> bool:
        """Whether the Controller can begin an iteration.

        An agent of a fleet must first have heard that all the others stand before the same
        iteration.
        """
        with self._lock:
            return self._engine.ready()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Saves the Controller as an HDF5 file, at any point of an iteration.

        An earlier Controller's file is replaced whole or not at all. Any other file is not
        replaced.
        """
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


def _positions(obstacles: ArrayLike | Mapping[Hashable, ArrayLike]) -> dict[int, list[float]]:
    def number(key: Hashable) -> int:
        if isinstance(key, Real) and 0 <= float(key) < 2**62 and key == int(float(key)):
            return int(float(key))
        return 2**62 + int.from_bytes(hashlib.sha256(repr(key).encode()).digest()[:7])

    if isinstance(obstacles, Mapping):
        return {number(key): _vector("plan", place).tolist() for key, place in obstacles.items()}
    rows = np.ma.filled(_numbers("plan", obstacles), np.nan)
    if rows.size > 0 and rows.ndim > 2:
        raise InputError(f"plan: obstacles has the shape {rows.shape}; give a row for each")
    return dict(enumerate(np.atleast_2d(rows).tolist())) if rows.size else {}


def _vector(call: str, values: ArrayLike) -> Array:
    array = _numbers(call, values)
    if array.size != max(array.shape, default=1):
        raise InputError(f"{call}: got shape {array.shape}; give one vector")
    if np.ma.is_masked(array):
        raise InputError(f"{call}: got masked entries; give a number for each")
    return np.asarray(array).ravel()
