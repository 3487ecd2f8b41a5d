"""A spreadsheet's conditions: IF and its like, AND and OR, and the tests for errors and types.

Both branches of an IF are executed and merged. If one of them cannot be converted, the condition is fixed instead.
"""

import functools
from collections.abc import Callable
from dataclasses import replace

from evrel_core.base import InputError
from evrel_core.workbooks.excel_syntax import Arguments, SyntaxNode
from evrel_core.workbooks.expression_graph import ZERO, Condition, SymbolicTerm, all_of, any_of, negation, where
from evrel_core.workbooks.interpreter import Grid, RangeUse, SymbolicInterpreter, is_single, shape
from evrel_core.workbooks.row_choice import restrict_to
from evrel_core.workbooks.symbolic_values import (
    NO_ERRORS,
    SymbolicValue,
    coerce_to_logical,
    error_value,
    is_true,
    logical_value,
    merge_branches,
    number_value,
    propagate_errors,
)

# A branch is evaluated only when it is called, since it may never be taken.
_Branch = Callable[[], Grid]

_FALSE = SyntaxNode("logical", "FALSE")
_NOT_AVAILABLE = SyntaxNode("error", "#N/A")


def _evaluate_branches(
    interpreter: SymbolicInterpreter, condition: Condition, then: _Branch, otherwise: _Branch
) -> list[Grid]:
    """Both branches; or only the one that is taken, if the condition is the same for all inputs or must be fixed."""
    if isinstance(condition, bool):
        return [then() if condition else otherwise()]
    first = _try_branch(interpreter, then)
    second = _try_branch(interpreter, otherwise)
    if isinstance(first, InputError):
        obstacle = f"its other branch ({first.sentence})"
    elif isinstance(second, InputError):
        obstacle = f"its other branch ({second.sentence})"
    elif shape(first) != shape(second):
        obstacle = "its choice between ranges of different sizes"
    else:
        return [first, second]
    taken = first if interpreter.fix(condition, obstacle) else second
    if isinstance(taken, InputError):
        raise taken
    return [taken]


def _try_branch(interpreter: SymbolicInterpreter, branch: _Branch) -> Grid | InputError:
    try:
        grid = branch()
        interpreter.read_table(grid)  # A cell's refusal shows only when it is read.
    except InputError as refusal:
        return refusal
    return grid


# IF, IFS and SWITCH.


def if_then(interpreter: SymbolicInterpreter, arguments: Arguments, default: SyntaxNode = _FALSE) -> Grid:
    """IF. The arguments are tests and results in turn, and then perhaps a result in place of `default`."""
    if len(arguments) < 2:
        return _evaluate_result(interpreter, arguments[0] if arguments else default)
    test, result, *rest = arguments
    then = functools.partial(_evaluate_result, interpreter, result)
    otherwise = functools.partial(if_then, interpreter, rest, default)
    tests = interpreter.evaluate_operand(test)
    if not is_single(tests):
        return interpreter.broadcast(_merge_results, [tests, then(), otherwise()])
    test_value = coerce_to_logical(interpreter.read(tests[0][0]))
    if test_value.is_always_error:
        return [[test_value]]
    branches = _evaluate_branches(interpreter, is_true(test_value), then, otherwise)
    if len(branches) == 2:
        return interpreter.broadcast(_merge_results, [tests, *branches])
    if test_value.errors.any is False:
        return branches[0]
    return interpreter.broadcast(
        lambda taken: propagate_errors([test_value], taken, inherits_undefined=False), branches
    )


def ifs(interpreter: SymbolicInterpreter, arguments: Arguments) -> Grid:
    return if_then(interpreter, arguments, default=_NOT_AVAILABLE)


def switch(interpreter: SymbolicInterpreter, arguments: Arguments) -> Grid:
    """SWITCH, as an IFS that compares the key with each case."""
    key, *tests_and_results = arguments
    for index in range(0, len(tests_and_results) - 1, 2):
        tests_and_results[index] = SyntaxNode("chain", children=(key, tests_and_results[index]), operators=("=",))
    return ifs(interpreter, tests_and_results)


def _evaluate_result(interpreter: SymbolicInterpreter, node: SyntaxNode) -> Grid:
    if node.kind == "empty":
        return [[number_value(0)]]
    if interpreter.context.use is RangeUse.VALUE:
        return interpreter.intersect(interpreter.evaluate(node, RangeUse.VALUE))
    return interpreter.evaluate(node)


def _merge_results(test: SymbolicValue, then: SymbolicValue, otherwise: SymbolicValue) -> SymbolicValue:
    test = coerce_to_logical(test)
    condition = is_true(test)
    merged = merge_branches(condition, restrict_to(condition, then), restrict_to(negation(condition), otherwise))
    return propagate_errors([test], merged, inherits_undefined=isinstance(condition, SymbolicTerm))


# IFERROR and IFNA.


def if_error(interpreter: SymbolicInterpreter, arguments: Arguments, *, only_not_available: bool) -> Grid:
    guarded_node, fallback_node = arguments
    guarded = interpreter.evaluate_operand(guarded_node)

    def evaluate_fallback() -> Grid:
        return [[number_value(0)]] if fallback_node.kind == "empty" else interpreter.evaluate_operand(fallback_node)

    if is_single(guarded):
        is_caught = _is_caught(interpreter.read(guarded[0][0]), only_not_available)
        branches = _evaluate_branches(interpreter, is_caught, evaluate_fallback, lambda: guarded)
        if len(branches) == 1:
            return branches[0]
        fallback, _ = branches
    else:
        fallback = evaluate_fallback()
    return interpreter.broadcast(functools.partial(_catch, only_not_available=only_not_available), [guarded, fallback])


def _is_caught(value: SymbolicValue, only_not_available: bool) -> Condition:
    return value.errors.not_available if only_not_available else value.errors.any


def _catch(value: SymbolicValue, fallback: SymbolicValue, only_not_available: bool) -> SymbolicValue:
    if by_row := value.by_row:
        # Row by row, so that no branch is left without a value, which a proof would have to rule out.
        value = by_row.choice.select(lambda row: _catch(by_row.value_at(row), fallback, only_not_available))
    uncaught = value.errors._replace(not_available=False) if only_not_available else NO_ERRORS
    return merge_branches(_is_caught(value, only_not_available), fallback, replace(value, errors=uncaught, by_row=None))


# AND and OR.


def and_or(interpreter: SymbolicInterpreter, arguments: Arguments, *, needs_all: bool) -> SymbolicValue:
    """In a range, text and blanks do not count. An error anywhere is the result: there is no short circuit."""
    operands: list[SymbolicValue] = []
    where_counted: list[Condition] = []
    grids = [interpreter.evaluate(node, RangeUse.LIST) for node in arguments]
    for grid in grids:
        for value in interpreter.read_table(grid):
            is_direct = value.direct is True and is_single(grid)
            operands.append(coerce_to_logical(value) if is_direct else value)
            where_counted.append(is_direct or any_of(value.is_number, value.is_logical))
    counted = [(counts, is_true(operand)) for counts, operand in zip(where_counted, operands, strict=True) if counts]
    if needs_all:
        outcome = all_of(*(any_of(negation(counts), holds) for counts, holds in counted))
    else:
        outcome = any_of(*(all_of(counts, holds) for counts, holds in counted))
    result = merge_branches(any_of(*where_counted), logical_value(outcome), error_value("#VALUE!"))
    return propagate_errors(operands, result, inherits_undefined=False)


# Functions of one value of any kind.


def _not(value: SymbolicValue) -> SymbolicValue:
    value = coerce_to_logical(value)
    if value.is_always_error:
        return value
    return propagate_errors([value], logical_value(negation(is_true(value))), inherits_undefined=True)


def _number_or_zero(value: SymbolicValue) -> SymbolicValue:
    counts = any_of(value.is_number, value.is_logical)
    return propagate_errors([value], number_value(where(counts, value.number, ZERO)), inherits_undefined=counts is True)


def _type_test(has_type: Callable[[SymbolicValue], Condition]) -> Callable[[SymbolicValue], SymbolicValue]:
    return lambda value: logical_value(all_of(negation(value.errors.any), has_type(value)))


FUNCTIONS_OF_ANY_VALUE: dict[str, Callable[[SymbolicValue], SymbolicValue]] = {
    "NOT": _not,
    "N": _number_or_zero,
    "ISNUMBER": _type_test(lambda value: value.is_number),
    "ISLOGICAL": _type_test(lambda value: value.is_logical),
    "ISBLANK": _type_test(lambda value: value.is_blank),
    "ISTEXT": _type_test(lambda value: value.is_text),
    "ISERROR": lambda value: logical_value(value.errors.any),
    "ISNA": lambda value: logical_value(value.errors.not_available),
    "ISERR": lambda value: logical_value(all_of(value.errors.any, negation(value.errors.not_available))),
}
