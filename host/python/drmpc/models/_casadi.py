"""CasADi functions."""

from collections.abc import Collection, Mapping, Sequence
from itertools import accumulate
from typing import Any, Literal

from .._engine import InputError
from ._formulas import OPERATIONS, Formulas, fresh_names

# By the names of CasADi's constants, without their "OP_".
_TEMPLATES = {
    **{name.upper(): name for name in OPERATIONS if name.isalnum()},
    **dict(zip(("ADD", "SUB", "MUL", "DIV", "POW", "CONSTPOW"), "+-*/^^", strict=True)),
    **{"LT": "<", "LE": "<=", "EQ": "==", "NE": "!=", "NEG": "negative"},
    **{"FABS": "abs", "FMIN": "min", "FMAX": "max"},
    "SQ": "({0}^2)",
    "TWICE": "(2 * {0})",
    "INV": "(1 / {0})",
    "IF_ELSE_ZERO": "if({0} == 0, 0, {1})",
    "COPYSIGN": "if({1} < 0, -abs({0}), abs({0}))",
    "FMOD": "if({0} < 0, -mod(-{0}, abs({1})), mod({0}, abs({1})))",
    "LOG1P": "log(1 + {0})",
    "EXPM1": "(exp({0}) - 1)",
}


def from_casadi(
    function: Any,
    states: Sequence[str],
    inputs: Sequence[str],
    kind: Literal["rate", "next"] = "rate",
    *,
    parameters: Sequence[str] = (),
) -> dict[str, dict[str, Any]]:
    """Returns a CasADi model as the tables `system` and `define` of a scenario.

    Args:
        function: An SX or MX `casadi.Function`. Its arguments hold the states, then the inputs,
            and then any parameters. Its first output has an entry for each state.
        states: The names of the states, in the function's order.
        inputs: The names of the inputs.
        kind: Whether the output is the states' `"rate"` of change or their `"next"` value.
        parameters: The names under which the scenario's `parameters` give the further arguments.
    """
    import casadi

    if kind not in ("rate", "next"):
        raise InputError(f'kind is {kind!r}; give "rate" or "next"')
    if not isinstance(function, casadi.Function):
        raise InputError(
            f"the model is of type {type(function).__name__}; give a casadi.Function, "
            'such as casadi.Function("f", [x, u], [rate])'
        )
    if not all(
        isinstance(one, Collection) and not isinstance(one, str | Mapping)
        for one in (states, inputs, parameters)
    ):
        raise InputError('states, inputs and parameters must be lists of names, such as ["x"]')
    names = [str(name) for name in (*states, *inputs, *parameters)]
    if len(set(names)) < len(names):
        raise InputError(f"{max(names, key=names.count)!r} is given twice; rename one")
    _check_arguments(function, len(states), names)
    formulas = Formulas()
    flat = _flattened(casadi, function, len(states), len(names))
    roots = _read(casadi, flat, [formulas.name(name) for name in names], formulas)
    texts, definitions = formulas.write(roots, fresh_names(function.name(), names))
    own = names[: len(states)]
    dynamics = dict(zip(own, texts, strict=True))
    system = {"states": own, "inputs": [str(name) for name in inputs], kind: dynamics}
    return {"system": system, "define": definitions}


def _ends_of_arguments(function: Any) -> list[int]:
    return list(accumulate(map(function.nnz_in, range(function.n_in())), initial=0))


def _check_arguments(function: Any, states: int, names: list[str]) -> None:
    if function.has_free():
        raise InputError(
            f"the function reads {', '.join(function.get_free())}, which is not among its "
            "arguments; add it as the last one, and name its entries in parameters"
        )
    if function.nnz_in() != len(names):
        raise InputError(
            f"the function takes {function.nnz_in()} numbers, but {len(names)} are named; "
            "name each in states, inputs or parameters"
        )
    begins_with_inputs = function.name_in(0) in {"u", *names[states:]} - {*names[:states]}
    if function.n_in() > 1 and (begins_with_inputs or states not in _ends_of_arguments(function)):
        raise InputError(
            f"the function's arguments do not begin with the {states} states: {function}; "
            "give it the states first, and then the inputs"
        )


def _flattened(casadi: Any, function: Any, states: int, arguments: int) -> Any:
    """The same function as scalar operations, with one dense argument and one dense output."""
    point = casadi.SX.sym("point", arguments)
    parts = [
        casadi.SX(function.sparsity_in(place), part)
        for place, part in enumerate(casadi.vertsplit(point, _ends_of_arguments(function)))
    ]
    try:
        outputs = [casadi.vec(one) for one in function.call(parts)]
        # A model may also give each state's formula as an output of its own.
        result = outputs[0] if outputs[0].numel() == states else casadi.vertcat(*outputs)
        flat = casadi.Function("flat", [point], [casadi.densify(result)])
    except RuntimeError as error:
        reason = str(error).strip().splitlines()[-1]
        raise InputError(
            f"{function.name()} cannot be written as formulas; build it from SX symbols, whose "
            f"operations, such as solve, are all scalar. CasADi says: {reason}"
        ) from error
    if result.numel() != states:
        raise InputError(
            f"the function gives {outputs[0].numel()} numbers, and there are {states} states; "
            "give one for each"
        )
    return flat


def _read(casadi: Any, flat: Any, arguments: list[int], formulas: Formulas) -> list[int]:
    """Follows the function's instructions, which read and write numbered registers."""
    names = {getattr(casadi, name): name[3:] for name in dir(casadi) if name.startswith("OP_")}
    registers: dict[int, int] = {}
    roots = [0] * flat.nnz_out()
    for step in range(flat.n_instructions()):
        name = names[flat.instruction_id(step)]
        if name == "CALL":
            called = flat.instructions_sx()[step].which_function()
            raise InputError(
                f"the model calls {called.name()}, of type {called.class_name()}, which a formula "
                "cannot express. In place of an integrator, import the rate. In place of an "
                "interpolant, use the scenario's `table`"
            )
        read, written = flat.instruction_input(step), flat.instruction_output(step)
        if name == "OUTPUT":
            roots[written[1]] = registers[read[0]]
        elif name == "INPUT":
            registers[written[0]] = arguments[read[1]]
        elif name == "CONST":
            registers[written[0]] = formulas.number(flat.instruction_constant(step))
        elif name in _TEMPLATES:
            operands = (registers[one] for one in read)
            registers[written[0]] = formulas.make(_TEMPLATES[name], *operands)
        else:
            raise InputError(
                f"the model uses {name.lower()}, which a formula cannot express; "
                "write it with other functions"
            )
    return roots
