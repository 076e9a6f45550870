"""Scenarios and overrides, from Python's values to the TOML that the engine reads."""

import os
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
import tomli_w
from tqdm import tqdm

from . import _engine
from ._arrays import masked, unmasked
from ._engine import InputError
from .models._sympy import Expressions, comparisons_in, is_sympy

Scenario: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]
Overrides: TypeAlias = Mapping[str, Any] | Iterable[str] | None
Use: TypeAlias = Literal["study", "policy", "controller"]


def example(name: str) -> dict[str, Any]:
    """Returns one of the scenarios that `drmpc example` lists, as a dict to change and run."""
    return tomllib.loads(_engine.example_text(name))


def load_cases(
    scenario: Scenario, overrides: Overrides, progress: bool, use: Use = "study"
) -> _engine.Cases:
    """With `progress`, a load that takes over a second says what it is doing."""
    with tqdm(
        bar_format="{desc}: {elapsed}", delay=1, miniters=1, leave=False, disable=not progress
    ) as line:

        def show(doing: str) -> None:
            line.set_description_str(doing, refresh=False)
            line.update()

        return _load(scenario, overrides, show, use)


def _load(
    scenario: Scenario, overrides: Overrides, show: Callable[[str], None], use: Use
) -> _engine.Cases:
    settings = settings_of(overrides)
    if isinstance(scenario, str | os.PathLike):
        return _engine.load_cases(scenario, settings, show, use)
    if not isinstance(scenario, Mapping):
        raise InputError(
            f"the scenario is of type {type(scenario).__name__}; give a path or a dict"
        )
    try:
        return _engine.parse_cases(toml_text(scenario), "scenario", settings, show, use)
    except InputError as error:  # The lines are of a text that the user never saw.
        raise InputError(re.sub(r"^scenario(:\d+)+", "scenario", str(error))) from None


def toml_text(tables: Mapping[str, Any]) -> str:
    lookups = tables.get("table")
    expressions = Expressions(lookups if isinstance(lookups, Mapping) else (), may_share=True)
    return tomli_w.dumps(expressions.finish(_plain(tables, "", expressions)))


def _plain(value: Any, key: str, expressions: Expressions) -> Any:
    """Converts a value to the types that TOML has. An entry of a dict that is None is left out."""
    if is_sympy(value):
        return expressions.value_of(value, key)
    if np.ma.is_masked(value) and re.search(r"\bsamples(\[\d+\])*$", key):
        # A masked sample is a gap, as in a log.
        value = np.ma.filled(masked(value).astype(float), np.nan)
    if hasattr(value, "__array__"):
        value = unmasked(key, value).tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        named = {
            str(expressions.value_of(name, key, is_name=True) if is_sympy(name) else name): entry
            for name, entry in value.items()
        }
        return {
            name: _plain(entry, f"{key}.{name}" if key else name, expressions)
            for name, entry in named.items()
            if entry is not None
        }
    if isinstance(value, Sequence) and not isinstance(value, bytes):
        entries = (part for entry in value for part in comparisons_in(entry))
        return [_plain(one, f"{key}[{index}]", expressions) for index, one in enumerate(entries)]
    raise InputError(f"{key} is of type {type(value).__name__}; give a number, text, list or dict")


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_inline(k)} = {_inline(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").rstrip()


def settings_of(overrides: Overrides) -> list[str]:
    """Each override as KEY=VALUE. A dict for a whole table changes just the keys that it names."""
    if isinstance(overrides, str):
        return [overrides]
    if not isinstance(overrides, Mapping):
        return [str(setting) for setting in overrides or ()]
    settings = []
    for key, value in overrides.items():
        if isinstance(value, Mapping) and str(key).isidentifier():
            settings += settings_of({f"{key}.{name}": entry for name, entry in value.items()})
        else:
            settings.append(f"{key}={_inline(_plain(value, key, Expressions()))}")
    return settings
