"""A graph of operations, written as formulas in which shared parts stay shared."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import count

from .._engine import InputError

# A part that is used twice gets a name once it is longer than this.
_LONGEST_REPEATED = 40
# The engine reads formulas that are nested 100 deep, and an operation adds up to 4 levels.
_DEEPEST = 20
_LONGEST_FORMULA = 1_000_000

# What the engine's operations are called, and the others in terms of them.
OPERATIONS = {
    **{
        name: name + "({0})"
        for name in "sin cos tan asin acos atan tanh exp log sqrt abs sign floor".split()  # noqa: SIM905
    },
    **{name: name + "({0}, {1})" for name in ("atan2", "hypot", "min", "max", "mod")},
    **{sign: f"({{0}} {sign} {{1}})" for sign in "+-*/^"},
    **{sign: f"if({{0}} {sign} {{1}}, 1, 0)" for sign in ("<", "<=", ">", ">=", "==")},
    "!=": "if({0} == {1}, 0, 1)",
    "negative": "(-{0})",
    "if": "if({0} == 0, {2}, {1})",
    "not": "if({0} == 0, 1, 0)",
    "and": "if({0} * {1} == 0, 0, 1)",
    "or": "if(abs({0}) + abs({1}) == 0, 0, 1)",
    "ceil": "(-floor(-{0}))",
    "sinh": "((exp({0}) - exp(-{0})) / 2)",
    "cosh": "((exp({0}) + exp(-{0})) / 2)",
    "asinh": "if({0} < 0, -log(hypot({0}, 1) - {0}), log(hypot({0}, 1) + {0}))",
    "acosh": "log({0} + sqrt({0}^2 - 1))",
    "atanh": "(log((1 + {0}) / (1 - {0})) / 2)",
}


class Formulas:
    """Each node is a number. Equal nodes have the same one, and a node follows its arguments."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[str, tuple[int, ...]], int] = {}

    def make(self, template: str, *arguments: int) -> int:
        """`template` is a key of `OPERATIONS`, or a formula with `{0}` for the first argument."""
        text = OPERATIONS.get(template, template) if arguments else template
        return self._numbers.setdefault((text, arguments), len(self._numbers))

    def number(self, value: float) -> int:
        if math.isnan(value):
            return self.make("(0 / 0)")
        size = "(1 / 0)" if math.isinf(value) else repr(abs(value)).removesuffix(".0")
        return self.make(f"(-{size})" if value < 0 else size)

    def name(self, name: str) -> int:
        if not re.fullmatch(r"[^\W\d]\w*", name):
            raise InputError(f"{name!r} cannot be a name in a formula; use letters, digits and _")
        return self.make(name)

    def write(
        self, roots: Sequence[int], names: Iterator[str] | None = None
    ) -> tuple[list[str], dict[str, str]]:
        """Returns each root's formula, and the definitions that they read. Without `names` for
        those, every formula is written in full."""
        nodes = list(self._numbers)
        uses = Counter(roots)
        for node in reversed(range(len(nodes))):
            template, arguments = nodes[node]
            for place, argument in enumerate(arguments if uses[node] else ()):
                uses[argument] += template.count(f"{{{place}}}")
        texts: dict[int, str] = {}
        depths: dict[int, int] = {}
        definitions = {}
        for node in sorted(+uses):
            template, arguments = nodes[node]
            text = template.format(*(texts[one] for one in arguments))
            depth = 1 + max((depths[one] for one in arguments), default=0)
            is_repeated = uses[node] > 1 and len(text) > _LONGEST_REPEATED
            if names is not None and arguments and (is_repeated or depth >= _DEEPEST):
                name = next(names)
                definitions[name] = _bare(text)
                text, depth = name, 0
            if len(text) > _LONGEST_FORMULA:
                raise InputError("an expression is too long to write here; put it in `define`")
            texts[node], depths[node] = text, depth
        return [_bare(texts[root]) for root in roots], definitions


def fresh_names(prefix: str, taken: Collection[str]) -> Iterator[str]:
    return (name for number in count(1) if (name := f"{prefix}_{number}") not in taken)


def _bare(text: str) -> str:
    """A template that opens with a bracket closes it only at its end."""
    return text[1:-1] if text.startswith("(") else text
