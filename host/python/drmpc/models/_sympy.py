"""SymPy expressions, wherever a scenario holds formulas."""

import re
import sys
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

from .._engine import InputError
from ._formulas import OPERATIONS, Formulas, fresh_names

# By the names of SymPy's classes.
_TEMPLATES = {
    **{name: name for name in OPERATIONS if name.isalnum()},
    **{name: name.lower() for name in ("Abs", "Mod", "Not")},
    "ceiling": "ceil",
    "sec": "(1 / cos({0}))",
    "csc": "(1 / sin({0}))",
    "cot": "(cos({0}) / sin({0}))",
    "Heaviside": "if({0} == 0, {1}, if({0} > 0, 1, 0))",
    "ITE": "if",
}
_FOLDED = {"Add": "+", "Min": "min", "Max": "max", "And": "and", "Or": "or"}
# These may read the scenario's definitions.
_SHARING_KEYS = re.compile(r"(system|define|cost|controller|risk\.g|plant\.(rate|next))\b")


def is_sympy(value: object) -> bool:
    """No value can be SymPy's unless the user has imported it."""
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, sympy.Basic | sympy.MatrixBase)


def comparisons_in(value: Any) -> tuple[Any, ...]:
    """The parts of an And, or else the value alone."""
    return tuple(value.args) if is_sympy(value) and type(value).__name__ == "And" else (value,)


@dataclass(frozen=True)
class _Shared:
    """Stands for a formula until all are known."""

    node: int


class Expressions:
    """Converts the expressions of one scenario, so that they share their common parts."""

    def __init__(self, tables: Collection[str] = (), may_share: bool = False) -> None:
        self._tables = tables
        self._may_share = may_share
        self._formulas = Formulas()
        self._nodes: dict[int, tuple[Any, int]] = {}  # By id. Comparing could take for ever.
        self._shared: list[_Shared] = []
        self._has_coordinates = False
        self._reads_time = False

    def value_of(self, value: Any, key: str, *, is_name: bool = False) -> Any:
        """A number, a formula, or a list of them. `finish` must see the result."""
        if value.is_Matrix:
            is_vector = value.cols == 1 and not key.endswith((".A", ".B"))
            rows = [[self.value_of(one, key) for one in row] for row in value.tolist()]
            return [row[0] for row in rows] if is_vector else rows
        if value.is_Integer:
            return int(value)
        if value.is_Number:
            return float(value)
        if type(value).__name__ == "And":
            return [self.value_of(one, key) for one in value.args]
        try:
            if value.is_Relational:
                sides = map(self._node, value.args)
                node = self._formulas.make(f"{{0}} {value.rel_op} {{1}}", *sides)
                node = self._formulas.make("({0})", node)
            else:
                node = self._node(value)
            if (
                is_name
                or self._is_variable(value)
                or not self._may_share
                or not _SHARING_KEYS.match(key)
            ):
                return self._formulas.write([node])[0][0]
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        self._shared.append(_Shared(node))
        return self._shared[-1]

    def finish(self, tables: dict[str, Any]) -> dict[str, Any]:
        """Writes the formulas into the scenario, and their shared parts into its `define`."""
        if self._has_coordinates and self._reads_time:
            raise InputError(
                "the model has coordinates such as q(t), and reads t itself. In drmpc, t counts "
                "steps and not seconds, so replace it by a state whose rate is 1"
            )
        system = tables.get("system")
        for kind in ("rate", "next") if isinstance(system, dict) else ():
            # A column, such as the mechanics module gives, is in the order of the states.
            names, column = tables["system"].get("states"), tables["system"].get(kind)
            if isinstance(names, list) and isinstance(column, list) and len(names) == len(column):
                tables["system"][kind] = dict(zip(map(str, names), column, strict=True))
        if not self._shared:
            return tables
        names = fresh_names("sympy_part", set(_names_in(tables)))
        texts, definitions = self._formulas.write([one.node for one in self._shared], names)
        written: dict[str, Any] = _replaced(tables, dict(zip(self._shared, texts, strict=True)))
        if definitions:
            written["define"] = {**written.get("define", {}), **definitions}
        return written

    def _node(self, root: Any) -> int:
        waiting = [root]
        while waiting:
            value = waiting[-1]
            parts = self._parts(value)
            if unknown := [one for one in parts if id(one) not in self._nodes]:
                waiting += unknown
            elif id(waiting.pop()) not in self._nodes:
                nodes = [self._nodes[id(one)][1] for one in parts]
                self._nodes[id(value)] = value, self._make(value, nodes)
        return self._nodes[id(root)][1]

    def _is_variable(self, value: Any) -> bool:
        """The mechanics module writes a coordinate as a function of time."""
        is_undefined = isinstance(value, sys.modules["sympy.core.function"].AppliedUndef)
        return bool(value.is_Symbol) or (
            is_undefined
            and value.name not in self._tables
            and [str(one) for one in value.args] == ["t"]
        )

    def _parts(self, value: Any) -> list[Any]:
        if value.is_Piecewise:
            return [one for pair in value.args for one in pair.args]
        if value.is_Derivative:
            raise InputError(
                f"{value} is a Derivative, which a formula cannot express; in a formula write "
                "the state that equals it, and as a key write the state whose rate it is"
            )
        return [] if self._is_variable(value) else list(value.args)

    def _make(self, value: Any, nodes: list[int]) -> int:
        formulas, kind = self._formulas, type(value).__name__
        if self._is_variable(value):
            self._has_coordinates |= not value.is_Symbol
            self._reads_time |= value.name == "t"
            return formulas.name(value.name)
        if value.is_Number or value.is_NumberSymbol or kind in ("BooleanTrue", "BooleanFalse"):
            return formulas.number(float(bool(value) if value.is_Boolean else value))
        if value.is_Pow:
            special = {0.5: "sqrt({0})", -0.5: "(1 / sqrt({0}))", -1: "(1 / {0})"}
            template = special.get(float(value.exp)) if value.exp.is_Number else None
            return formulas.make(template, nodes[0]) if template else formulas.make("^", *nodes)
        if value.is_Piecewise:
            node = formulas.number(float("nan"))
            for then, condition in reversed(list(zip(nodes[::2], nodes[1::2], strict=True))):
                is_sure = condition == formulas.number(1)
                node = then if is_sure else formulas.make("if", condition, then, node)
            return node
        if value.is_Mul or kind in _FOLDED:
            return reduce(partial(formulas.make, _FOLDED.get(kind, "*")), nodes)
        if kind in self._tables and len(nodes) == 1:
            return formulas.make(kind + "({0})", *nodes)
        if not value.is_Relational and kind not in _TEMPLATES:
            call = f"{kind}({', '.join(map(str, value.args))})" if hasattr(value, "name") else kind
            raise InputError(f"a formula cannot express {call}; write it with other functions")
        return formulas.make(value.rel_op if value.is_Relational else _TEMPLATES[kind], *nodes)


def _names_in(value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        yield from value
        value = list(value.values())
    if isinstance(value, list):
        for entry in value:
            yield from _names_in(entry)
    elif isinstance(value, str):
        yield value


def _replaced(value: Any, texts: Mapping[_Shared, str]) -> Any:
    if isinstance(value, dict):
        return {name: _replaced(entry, texts) for name, entry in value.items()}
    if isinstance(value, list):
        return [_replaced(entry, texts) for entry in value]
    return texts[value] if isinstance(value, _Shared) else value
