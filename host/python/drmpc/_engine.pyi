from collections.abc import Callable, Sequence
from os import PathLike
from typing import TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

_Path: TypeAlias = str | PathLike[str]
_Array: TypeAlias = NDArray[np.float64]
_Flat: TypeAlias = list[float]
_Show: TypeAlias = Callable[[str], None]

version: str

class InputError(ValueError): ...
class RunError(RuntimeError): ...

class Cases:
    warnings: list[str]

class Trajectory:
    states: _Flat
    inputs: _Flat
    cost: float

class Plan(Trajectory):
    bound: float
    status: int

class Controller:
    sizes: list[int]  # States, inputs and components of w.
    def __init__(self, cases: Cases, sequence: int, /) -> None: ...
    @staticmethod
    def load(path: _Path, /) -> Controller: ...
    def add_samples(self, rows: _Array, /) -> None: ...
    def begin_iteration(self) -> None: ...
    def arrived(self, state: _Array, /) -> bool: ...
    def plan(self, state: _Array, /) -> Plan: ...
    def observe(self, w: _Array, /) -> None: ...
    def end_iteration(self, aborted: bool, /) -> Trajectory: ...
    def save(self, path: _Path, /) -> None: ...

class Control:
    @property
    def done(self) -> int: ...
    @property
    def total(self) -> int: ...
    def stop(self) -> None: ...

class Summary:
    def table(self, name: str, /) -> list[dict[str, int | float | str]]: ...

class _Scene(TypedDict):
    support: _Flat
    probabilities: _Flat
    robots: list[tuple[list[int], float]]  # The states of its position, and its radius.
    # Centre, half sides, radius, corners, shift and velocity.
    obstacles: list[tuple[_Flat, _Flat, float, _Flat, _Flat, _Flat]]

def main(arguments: Sequence[bytes], /) -> int: ...
def example_text(name: str, /) -> str: ...
def load_cases(
    file: _Path, overrides: Sequence[str], show: _Show, for_controller: bool, /
) -> Cases: ...
def parse_cases(
    text: str, source: str, overrides: Sequence[str], show: _Show, for_controller: bool, /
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
) -> list[str]: ...
def check_study(file: _Path, /) -> None: ...
def summarise_arrays(
    delta: Sequence[float],
    finished: Sequence[int],
    iterations: int,
    support: int,
    kept: int,
    baseline: int,
    read: Callable[[str, int, int, int], _Array | None],
    /,
) -> Summary: ...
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
def scene(scenario: str, /) -> _Scene: ...
