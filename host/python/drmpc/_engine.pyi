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
class Cases: ...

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
def load_cases(file: _Path, overrides: Sequence[str], show: _Show, /) -> Cases: ...
def parse_cases(text: str, source: str, overrides: Sequence[str], show: _Show, /) -> Cases: ...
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
