"""The table of a spreadsheet's functions that can be followed, with LET and the few functions of text."""

import functools
from collections.abc import Callable

from evrel_core.base import InputError, quoted
from evrel_core.workbooks import aggregate_functions, logical_functions, lookup_functions
from evrel_core.workbooks.aggregate_functions import AGGREGATES
from evrel_core.workbooks.excel_syntax import MAX_ARGUMENTS, Arguments, ExcelFunction, SyntaxNode
from evrel_core.workbooks.expression_graph import apply
from evrel_core.workbooks.interpreter import Grid, SymbolicInterpreter
from evrel_core.workbooks.math_functions import MATH_FUNCTIONS, MathFunction
from evrel_core.workbooks.reference_functions import REFERENCE_FUNCTIONS, evaluate_reference_call, gives_reference
from evrel_core.workbooks.row_choice import apply_row_by_row
from evrel_core.workbooks.symbolic_values import (
    NOT_AVAILABLE,
    SymbolicValue,
    apply_to_numbers,
    error_value,
    logical_value,
    merge_branches,
    number_value,
    propagate_errors,
    text_value,
)

_Translate = Callable[[SymbolicInterpreter, Arguments], SymbolicValue | Grid]
_Function = ExcelFunction[_Translate]

_MAX_BRANCH_ARGUMENTS = 80  # Of IFS and SWITCH, in which each further test is a level of recursion.


def translate_call(interpreter: SymbolicInterpreter, call: SyntaxNode) -> SymbolicValue | Grid:
    _check_call(call)
    if gives_reference(call):
        return evaluate_reference_call(interpreter, call)
    return _FUNCTIONS[call.text].translate(interpreter, call.children)


def _check_call(call: SyntaxNode) -> None:
    name = call.text
    if name == "INDIRECT":
        raise InputError(
            '"INDIRECT" builds its address during the calculation, so it cannot be converted. Use INDEX instead.'
        )
    function = _FUNCTIONS.get(name) or REFERENCE_FUNCTIONS.get(name)
    if function is None:
        raise InputError(
            f"{quoted(name)} is a macro, or a function that EvRel cannot convert. Write it with other functions; "
            "or type its value, if that depends on nothing uncertain."
        )
    if not function.min_arguments <= len(call.children) <= function.max_arguments:
        raise InputError(f"{name} cannot be converted with {len(call.children)} arguments. Write it more simply.")
    if gives_reference(call):
        # References within a reference are translated with it, and do not pass through `translate_call`.
        for inner in filter(gives_reference, call.children):
            _check_call(inner)


def _elementwise(function: Callable[..., SymbolicValue], *, blanks_expected: bool = False) -> _Translate:
    """A function of single values, which in an array formula is applied to each cell."""

    def translate(interpreter: SymbolicInterpreter, arguments: Arguments) -> Grid:
        operands = [interpreter.evaluate_operand(node) for node in arguments]
        return interpreter.broadcast(function, operands, blanks_expected=blanks_expected)

    return translate


def _mathematical(function: MathFunction) -> _Function:
    of_values = functools.partial(apply_to_numbers, function.translate)
    translate = _elementwise(functools.partial(apply_row_by_row, of_values))
    return _Function(function.min_arguments, function.max_arguments, translate)


def _without_arguments(value: SymbolicValue) -> _Function:
    return _Function(0, 0, lambda interpreter, arguments: value)


def _let(interpreter: SymbolicInterpreter, arguments: Arguments) -> Grid:
    *bindings, result = arguments
    names = bindings[0::2]
    meanings = bindings[1::2]
    if len(names) != len(meanings) or any(name.kind != "range" for name in names):
        raise InputError("LET needs names and their values in turn, and then a result. Correct it.")
    local_names = dict(interpreter.context.local_names)
    with interpreter.changed_context(local_names=local_names):
        for name, meaning in zip(names, meanings, strict=True):
            local_names[name.text.casefold()] = interpreter.evaluate_array(meaning)
        return interpreter.evaluate(result, interpreter.context.use)


def _left_or_right(interpreter: SymbolicInterpreter, arguments: Arguments, *, left: bool) -> SymbolicValue:
    text_node, *optional = arguments
    length = 1
    if optional:
        length = int(interpreter.fix_number(interpreter.evaluate_scalar(optional[0]), "the length of a text"))
    if length < 0:
        return error_value("#VALUE!")

    def end_of(text: str) -> SymbolicValue:
        return text_value(text[:length] if left else text[max(len(text) - length, 0) :])

    return interpreter.apply_to_text(interpreter.evaluate_scalar(text_node), end_of)


def _value(value: SymbolicValue) -> SymbolicValue:
    """VALUE. Unlike arithmetic, it does not take TRUE for 1."""
    number = apply_to_numbers(lambda term: term, value)
    result = merge_branches(value.is_logical, error_value("#VALUE!"), number)
    return propagate_errors([value], result, inherits_undefined=True)


def _concatenate(interpreter: SymbolicInterpreter, arguments: Arguments) -> SymbolicValue:
    return functools.reduce(interpreter.concatenate, map(interpreter.evaluate_scalar, arguments), text_value(""))


_FUNCTIONS: dict[str, _Function] = {
    **{name: _mathematical(function) for name, function in MATH_FUNCTIONS.items()},
    "PI": _without_arguments(number_value(apply("pi"))),
    # Aggregates.
    **{
        name: _Function(1, MAX_ARGUMENTS, functools.partial(aggregate_functions.aggregate_arguments, aggregate))
        for name, aggregate in AGGREGATES.items()
    },
    **{
        f"{name}IF": _Function(2, 3, functools.partial(aggregate_functions.aggregate_if, AGGREGATES[name]))
        for name in ("SUM", "AVERAGE")
    },
    **{
        f"{name}IFS": _Function(
            3, MAX_ARGUMENTS, functools.partial(aggregate_functions.aggregate_ifs, AGGREGATES[name])
        )
        for name in ("SUM", "AVERAGE", "MIN", "MAX")
    },
    "COUNT": _Function(1, MAX_ARGUMENTS, aggregate_functions.count_numbers),
    "COUNTA": _Function(1, MAX_ARGUMENTS, aggregate_functions.count_filled),
    "COUNTIF": _Function(2, 2, aggregate_functions.count_ifs),
    "COUNTIFS": _Function(2, MAX_ARGUMENTS, aggregate_functions.count_ifs),
    "SUMPRODUCT": _Function(1, MAX_ARGUMENTS, aggregate_functions.sum_of_products),
    "SMALL": _Function(2, 2, functools.partial(aggregate_functions.small_or_large, from_largest=False)),
    "LARGE": _Function(2, 2, functools.partial(aggregate_functions.small_or_large, from_largest=True)),
    "FORECAST": _Function(3, 3, aggregate_functions.forecast),
    "FORECAST.LINEAR": _Function(3, 3, aggregate_functions.forecast),
    "TREND": _Function(3, 3, aggregate_functions.trend),
    # Conditions.
    **{
        name: _Function(1, 1, _elementwise(function, blanks_expected=True))
        for name, function in logical_functions.FUNCTIONS_OF_ANY_VALUE.items()
    },
    "TRUE": _without_arguments(logical_value(True)),
    "FALSE": _without_arguments(logical_value(False)),
    "NA": _without_arguments(NOT_AVAILABLE),
    "AND": _Function(1, MAX_ARGUMENTS, functools.partial(logical_functions.and_or, needs_all=True)),
    "OR": _Function(1, MAX_ARGUMENTS, functools.partial(logical_functions.and_or, needs_all=False)),
    "IF": _Function(2, 3, logical_functions.if_then),
    "IFS": _Function(2, _MAX_BRANCH_ARGUMENTS, logical_functions.ifs),
    "SWITCH": _Function(3, _MAX_BRANCH_ARGUMENTS, logical_functions.switch),
    "IFERROR": _Function(2, 2, functools.partial(logical_functions.if_error, only_not_available=False)),
    "IFNA": _Function(2, 2, functools.partial(logical_functions.if_error, only_not_available=True)),
    # Lookups.
    "VLOOKUP": _Function(3, 4, functools.partial(lookup_functions.vlookup_or_hlookup, horizontal=False)),
    "HLOOKUP": _Function(3, 4, functools.partial(lookup_functions.vlookup_or_hlookup, horizontal=True)),
    "LOOKUP": _Function(2, 3, lookup_functions.lookup),
    "XLOOKUP": _Function(3, 6, lookup_functions.xlookup),
    "MATCH": _Function(2, 3, lookup_functions.match),
    # Names and texts.
    "LET": _Function(3, MAX_ARGUMENTS, _let),
    "VALUE": _Function(1, 1, _elementwise(_value)),
    "LEFT": _Function(1, 2, functools.partial(_left_or_right, left=True)),
    "RIGHT": _Function(1, 2, functools.partial(_left_or_right, left=False)),
    "CONCATENATE": _Function(1, MAX_ARGUMENTS, _concatenate),
}
