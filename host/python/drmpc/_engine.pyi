from collections.abc import Callable, Sequence
from os import PathLike
from typing import TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

_Path: TypeAlias = str | PathLike[str]
_Array: TypeAlias = NDArray[np.float64]
_Flat: TypeAlias = list[float]
_Record: TypeAlias = dict[str, int | float | str]
_Show: TypeAlias = Callable[[str], None]
_Caller: TypeAlias = Callable[
    [_Array, _Array, NDArray[np.int64], int, int, int, dict[str, float]], _Array | str
]

version: str

class InputError(ValueError):
    """A `ValueError` for a scenario, a file or an argument that is wrong. Nothing was changed."""

class RunError(RuntimeError):
    """A `RuntimeError` for a failure while running, such as a full disk or a failed GPU."""

class Cases:
    warnings: list[str]
    policy_sizes: list[int]  # Inputs and axes; empty if no case has a Python policy.

class Trajectory:
    states: _Flat
    inputs: _Flat
    cost: float

class Plan(Trajectory):
    bound: float
    status: int

class Controller:
    sizes: list[int]  # States and inputs.
    def __init__(self, cases: Cases, sequence: int, agent: str, /) -> None: ...
    @staticmethod
    def load(path: _Path, /) -> Controller: ...
    def components(self, call: str, source: int | None, /) -> int: ...
    def add_samples(self, rows: _Array, source: int | None, /) -> None: ...
    def begin_iteration(self) -> None: ...
    def arrived(self, state: _Array, /) -> bool: ...
    def plan(
        self,
        state: _Array,
        seconds: float | None,
        applied: _Flat | None,
        obstacles: dict[int, _Flat] | None,
        /,
    ) -> Plan: ...
    def updated(self, overrides: Sequence[str], /) -> Controller: ...
    def observe(self, w: _Array, source: int | None, /) -> None: ...
    def end_iteration(self, aborted: bool, /) -> Trajectory: ...
    def propose(self, seconds: float | None, /) -> None: ...
    def announce(self) -> bytes: ...
    def hear(self, message: bytes, /) -> None: ...
    def ready(self) -> bool: ...
    def save(self, path: _Path, /) -> None: ...

class Control:
    @property
    def done(self) -> int: ...
    @property
    def total(self) -> int: ...
    def stop(self) -> None: ...

class Outcomes:
    def name(
        self,
        sweep: Sequence[tuple[str, Sequence[float | str]]],
        first: int,
        commit: str,
        event: str,
        /,
    ) -> None: ...

class Summary:
    def table(self, name: str, /) -> list[_Record]: ...
    def add_influences(self, outcomes: Outcomes, /) -> None: ...
    def headed_figures(self) -> list[tuple[str, str, bool]]: ...
    def warnings(self, case_numbers: Sequence[int], /) -> list[str]: ...

class _Scene(TypedDict):
    rests: bool  # Whether the task ends at its target.
    # The states of its position, its radius, its corners, and the state of its heading.
    robots: list[tuple[list[int], float, _Flat, int | None]]
    # Centre, half sides, radius, corners, its source's support and masses, shift and velocity.
    obstacles: list[tuple[_Flat, _Flat, float, _Flat, _Flat, _Flat, _Flat, _Flat]]
    sources: list[int]  # Of each obstacle: 0 for the scenario's, and from 1 for their own.
    paths: list[_Flat]  # Of each obstacle: [step][axis], or empty.
    # The obstacles that move by themselves: half sides, radius, corners, and the number of slots.
    movers: list[tuple[_Flat, float, _Flat, int]]

def main(arguments: Sequence[bytes], /) -> int: ...
def example_text(name: str, /) -> str: ...
def load_cases(file: _Path, overrides: Sequence[str], show: _Show, use: str, /) -> Cases: ...
def parse_cases(
    text: str, source: str, overrides: Sequence[str], show: _Show, use: str, /
) -> Cases: ...
def run(
    cases: Cases,
    output: _Path,
    control: Control,
    threads: int,
    backend: str,
    simd: str,
    devices: Sequence[str],
    shard: str | None,
    force: bool,
    resume: bool,
    policy: _Caller | None,
) -> list[str]: ...
def rare(
    cases: Cases,
    control: Control,
    event: str,
    relative_error: float,
    max_sequences: int,
    failures: _Path | None,
    force: bool,
    threads: int,
    backend: str,
    simd: str,
    devices: Sequence[str],
) -> tuple[list[_Record], list[str]]: ...
def check_study(file: _Path, /) -> None: ...
def verify(
    cases: Cases,
    most: int | None,
    output: _Path | None,
    control: Control,
    threads: int,
    backend: str,
    simd: str,
    devices: Sequence[str],
    force: bool,
    resume: bool,
    rare: bool,
    policy: _Caller | None,
) -> tuple[list[_Record], list[str]]: ...
def is_hdf5_file(file: _Path, /) -> bool: ...
def read_text(file: _Path, /) -> str: ...
def summarise(outcomes: Outcomes, baseline: int, /) -> Summary: ...
def output(outcomes: Outcomes, name: str, /) -> _Flat: ...
def judge(outcomes: Outcomes, text: str, source: str, /) -> list[_Record]: ...
def compare(
    a: Outcomes, b: Outcomes, gates: Sequence[str], /
) -> tuple[list[_Record], list[str]]: ...
def outcomes(
    scenarios: Sequence[str],
    delta: Sequence[float],
    finished: Sequence[int],
    iterations: int,
    support: int,
    kept: int,
    variables: list[str],
    agents: Sequence[str],
    metrics: Sequence[str],
    parameters: Sequence[str],
    read: Callable[[str, int, int, int], _Array | None],
    /,
) -> Outcomes: ...
def replay_command(file: str, case: int, sequence: int, /) -> str: ...
def fill_worst_cases(
    risks: _Array,
    g: _Array,
    probabilities: _Array,
    beta: _Array,
    radius: _Array,
    ambiguity: str,
    support: _Array,
    /,
) -> None: ...
def drawn_scenario(scenario: str, values: dict[str, float], /) -> str: ...
def scene(scenario: str, /) -> _Scene: ...
def goal_excess(
    scenario: str, states: NDArray[np.float64], varied: list[int], step: int, /
) -> _Flat: ...
