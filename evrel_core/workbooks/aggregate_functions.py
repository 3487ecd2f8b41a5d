"""A spreadsheet's functions of many numbers, such as SUM, MAXIFS and FORECAST.

Whether a cell counts may depend on the inputs: it may turn to text, or cease to meet a criterion. So each value comes
with a condition, and where that fails it is replaced by a neutral number, such as 0 in a sum.
"""

import functools
import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from evrel_core.base import InputError
from evrel_core.formula import MAX_RANKED
from evrel_core.workbooks.criteria import read_criterion
from evrel_core.workbooks.excel_syntax import Arguments
from evrel_core.workbooks.expression_graph import (
    ONE,
    TWO,
    UNDEFINED,
    ZERO,
    Condition,
    SymbolicTerm,
    all_of,
    any_of,
    apply,
    literal,
    negation,
    relation,
    where,
)
from evrel_core.workbooks.interpreter import EMPTY_ROWS_COUNT, Grid, RangeUse, SymbolicInterpreter, is_single, shape
from evrel_core.workbooks.math_functions import quotient
from evrel_core.workbooks.row_choice import RowChoice, apply_row_by_row, choice_by_position
from evrel_core.workbooks.symbolic_values import (
    NOT_AVAILABLE,
    SymbolicValue,
    apply_to_numbers,
    coerce_to_number,
    error_value,
    merge_branches,
    number_value,
    propagate_errors,
    refuse_current_error,
)
from evrel_core.workbooks.workbook import CellAddress, TruncatedRange

# A longer min() or max() is nested, so that each call stays short enough for one line of a study.
_MAX_OPERANDS = 50
# The neutral number of a minimum; its negative is that of a maximum. A formula cannot hold infinity, and even the
# square of this one is finite.
_NEUTRAL_IN_MINIMUM = 1e150


class CountedValue(NamedTuple):
    """A value, and where it counts."""

    value: SymbolicValue
    counts: Condition

    def or_neutral(self, neutral: float) -> SymbolicTerm:
        return where(self.counts, self.value.number, literal(neutral))


Aggregate = Callable[[Sequence[CountedValue]], SymbolicValue]


def aggregate_arguments(aggregate: Aggregate, interpreter: SymbolicInterpreter, arguments: Arguments) -> SymbolicValue:
    """SUM and its like."""
    return _aggregate(aggregate, _read_arguments(interpreter, arguments))


def _read_arguments(interpreter: SymbolicInterpreter, arguments: Arguments) -> list[CountedValue]:
    """In a range only numbers count. An argument that is given outright is made a number."""
    grids = [interpreter.evaluate(node, RangeUse.LIST) for node in arguments]
    interpreter.require(*grids)
    items = []
    for grid in grids:
        for cell in itertools.chain(*grid):
            value = interpreter.read(cell)
            is_direct = value.direct if is_single(grid) else False
            counted = value if is_direct is False else merge_branches(is_direct, coerce_to_number(value), value)
            items.append(CountedValue(counted, any_of(value.is_number, is_direct)))
            if isinstance(cell, CellAddress) and any(map(_looks_like_number, value.texts)):
                remark = f"{cell} holds a number as text. EvRel ignores it, as the spreadsheet does"
                interpreter.add_remark("left-unread", remark)
    return items


def _looks_like_number(text: str) -> bool:
    return text.strip(" +-").replace(",", "").replace(".", "").isdigit()


def _aggregate(aggregate: Aggregate, items: Sequence[CountedValue]) -> SymbolicValue:
    """An error among the values is the result, whether or not that value counts."""
    inherits_undefined = all(item.counts is True or item.value.errors.undefined is False for item in items)
    result = aggregate([item for item in items if item.counts is not False])
    return propagate_errors([item.value for item in items], result, inherits_undefined=inherits_undefined)


def _reduce(op: str, operands: Iterable[SymbolicTerm]) -> SymbolicTerm:
    """The sum, product, minimum or maximum of some terms; 0 if there are none."""
    terms = list(operands)
    if not terms:
        return ZERO
    if op in ("+", "*"):
        return functools.reduce(functools.partial(apply, op), terms)
    while len(terms) > 1:
        terms = [apply(op, *terms[start : start + _MAX_OPERANDS]) for start in range(0, len(terms), _MAX_OPERANDS)]
    return terms[0]


def _count(conditions: Iterable[Condition]) -> SymbolicTerm:
    """How many of the conditions hold."""
    conditions = list(conditions)
    terms = [where(condition, ONE, ZERO) for condition in conditions if isinstance(condition, SymbolicTerm)]
    if always := conditions.count(True):
        terms.insert(0, literal(always))
    return _reduce("+", terms)


# The aggregates.


def _sum(items: Sequence[CountedValue]) -> SymbolicValue:
    return number_value(_reduce("+", (item.or_neutral(0) for item in items)))


def _zero_if_none_count(op: str, neutral: float, items: Sequence[CountedValue]) -> SymbolicValue:
    result = _reduce(op, (item.or_neutral(neutral) for item in items))
    return number_value(where(any_of(*(item.counts for item in items)), result, ZERO))


def _needing_count(
    minimum: int, items: Sequence[CountedValue], result_for: Callable[[SymbolicTerm], SymbolicTerm]
) -> SymbolicValue:
    """A function of how many values count, which is an error if they are fewer than `minimum`."""
    count = _count(item.counts for item in items)
    has_enough = relation(">=", count, minimum)
    if has_enough is False:
        return error_value("#DIV/0!")
    return merge_branches(has_enough, number_value(result_for(count)), error_value("#DIV/0!"))


def _average(items: Sequence[CountedValue]) -> SymbolicValue:
    return _needing_count(1, items, lambda count: apply("/", _sum(items).number, count))


def _sum_of_squares(items: Sequence[CountedValue], centre: SymbolicTerm | None = None) -> SymbolicTerm:
    squares = []
    for value, counts in items:
        distance = value.number if centre is None else apply("-", value.number, centre)
        squares.append(where(counts, apply("^", distance, TWO), ZERO))
    return _reduce("+", squares)


def _standard_deviation(items: Sequence[CountedValue], *, of_sample: bool) -> SymbolicValue:
    def result_for(count: SymbolicTerm) -> SymbolicTerm:
        degrees_of_freedom = apply("-", count, ONE) if of_sample else count
        return apply("sqrt", apply("/", _sum_of_squares(items, _average(items).number), degrees_of_freedom))

    return _needing_count(2 if of_sample else 1, items, result_for)


def _order_statistic(items: Sequence[CountedValue], rank: int, *, from_largest: bool = False) -> SymbolicTerm:
    if len(items) > MAX_RANKED:
        raise InputError(f"it ranks {len(items)} values; the limit is {MAX_RANKED}. Narrow the range.")
    terms = [item.or_neutral(-_NEUTRAL_IN_MINIMUM if from_largest else _NEUTRAL_IN_MINIMUM) for item in items]
    return apply("smallest", literal(len(terms) + 1 - rank if from_largest else rank), *terms)


def _median(items: Sequence[CountedValue]) -> SymbolicValue:
    """A rank must be a plain number, so this is a choice among all the numbers of values that may count."""

    def median_of(size: int) -> SymbolicValue:
        if not size:
            return error_value("#NUM!")
        low = _order_statistic(items, (size + 1) // 2)
        high = _order_statistic(items, size // 2 + 1)
        return number_value(low if low is high else apply("/", apply("+", low, high), TWO))

    count = _count(item.counts for item in items)
    sizes = range(sum(item.counts is True for item in items), len(items) + 1)
    conditions = tuple(relation("<=", count, size) for size in sizes[:-1])
    return RowChoice(tuple(sizes), conditions, ordered=True).select(median_of)


AGGREGATES: dict[str, Aggregate] = {
    "SUM": _sum,
    "MIN": functools.partial(_zero_if_none_count, "min", _NEUTRAL_IN_MINIMUM),
    "MAX": functools.partial(_zero_if_none_count, "max", -_NEUTRAL_IN_MINIMUM),
    "PRODUCT": functools.partial(_zero_if_none_count, "*", 1),
    "AVERAGE": _average,
    "MEDIAN": _median,
    "SUMSQ": lambda items: number_value(_sum_of_squares(items)),
    **dict.fromkeys(("STDEV", "STDEV.S"), functools.partial(_standard_deviation, of_sample=True)),
    **dict.fromkeys(("STDEVP", "STDEV.P"), functools.partial(_standard_deviation, of_sample=False)),
}


def small_or_large(interpreter: SymbolicInterpreter, arguments: Arguments, *, from_largest: bool) -> SymbolicValue:
    values_node, rank_node = arguments
    items = _read_arguments(interpreter, [values_node])
    stated_rank = coerce_to_number(interpreter.evaluate_scalar(rank_node))

    def value_at(rank: int) -> SymbolicValue:
        def ranked(counted: Sequence[CountedValue]) -> SymbolicValue:
            return _needing_count(rank, counted, lambda _: _order_statistic(counted, rank, from_largest=from_largest))

        return _aggregate(ranked, items) if rank >= 1 else error_value("#NUM!")

    # Spreadsheets differ on a rank that is not a whole number, so the study has no value there.
    is_whole = relation("=", stated_rank.number, apply("floor", stated_rank.number))
    result = choice_by_position(stated_rank, min(len(items), MAX_RANKED)).select(value_at)
    return replace(result, number=where(is_whole, result.number, UNDEFINED))


def count_numbers(interpreter: SymbolicInterpreter, arguments: Arguments) -> SymbolicValue:
    items = _read_arguments(interpreter, arguments)
    return number_value(_count(all_of(negation(item.value.errors.any), item.counts) for item in items))


def count_filled(interpreter: SymbolicInterpreter, arguments: Arguments) -> SymbolicValue:
    cells = []
    for node in arguments:
        cells += interpreter.read_table(interpreter.evaluate(node, RangeUse.LIST))
    return number_value(_count(any_of(cell.errors.any, negation(cell.is_blank)) for cell in cells))


def sum_of_products(interpreter: SymbolicInterpreter, arguments: Arguments) -> SymbolicValue:
    def product(*factors: SymbolicValue) -> SymbolicValue:
        counts = all_of(*(factor.is_number for factor in factors))
        term = where(counts, _reduce("*", (factor.number for factor in factors)), ZERO)
        return propagate_errors(factors, number_value(term), inherits_undefined=counts is True)

    grids = [interpreter.evaluate_array(node) for node in arguments]
    _check_same_shape(grids)
    products = interpreter.read_table(interpreter.broadcast(product, grids))
    return _aggregate(_sum, [CountedValue(value, value.number is not ZERO) for value in products])


def _check_same_shape(grids: Sequence[Grid]) -> None:
    if len(set(map(shape, grids))) > 1:
        raise InputError("its ranges differ in size, which cannot be converted. Write each one in full.")


# With criteria.


def _apply_criteria(interpreter: SymbolicInterpreter, arguments: Arguments) -> tuple[Grid, list[Condition]]:
    """Of ranges and criteria in turn: the first range, and for each of its cells where all the criteria are met."""
    if len(arguments) % 2:
        raise InputError("a range has no criterion. Add it.")
    range_nodes = arguments[0::2]
    criterion_nodes = arguments[1::2]
    grids = [interpreter.evaluate(node) for node in range_nodes]
    criteria = [read_criterion(interpreter, node) for node in criterion_nodes]
    _check_same_shape(grids)
    cells_by_range = [interpreter.read_table(grid) for grid in grids]
    for grid, criterion in zip(grids, criteria, strict=True):
        if any(cell.errors.any is not False for cell in interpreter.read_table(grid)):
            # An error as a criterion is met by the cells with that same error, and errors are not told apart.
            interpreter.fix(criterion.key.errors.any, "whether its criterion is an error")
            refuse_current_error(criterion.key)
    conditions = [
        all_of(*(criterion.is_met_by(cell) for criterion, cell in zip(criteria, cells, strict=True)))
        for cells in zip(*cells_by_range, strict=True)
    ]
    return grids[0], conditions


def count_ifs(interpreter: SymbolicInterpreter, arguments: Arguments) -> SymbolicValue:
    first_range, conditions = _apply_criteria(interpreter, arguments)
    if isinstance(first_range, TruncatedRange) and conditions[-1] is not False:
        raise InputError(EMPTY_ROWS_COUNT)
    return number_value(_count(conditions))


def aggregate_ifs(aggregate: Aggregate, interpreter: SymbolicInterpreter, arguments: Arguments) -> SymbolicValue:
    """SUMIFS and its like: the values, then ranges and criteria in turn."""
    values_node, *ranges_and_criteria = arguments
    first_range, conditions = _apply_criteria(interpreter, ranges_and_criteria)
    grid = interpreter.evaluate(values_node)
    _check_same_shape([first_range, grid])
    # A cell that can never meet the criteria is not read, so it need not be followed.
    cells = itertools.chain(*grid)
    candidates = [(cell, is_met) for cell, is_met in zip(cells, conditions, strict=True) if is_met is not False]
    values = interpreter.read_table([[cell for cell, _ in candidates]])
    items = [
        CountedValue(replace(value, errors=value.errors.only_where(is_met)), all_of(is_met, value.is_number))
        for value, (_, is_met) in zip(values, candidates, strict=True)
    ]
    return _aggregate(aggregate, items)


def aggregate_if(aggregate: Aggregate, interpreter: SymbolicInterpreter, arguments: Arguments) -> SymbolicValue:
    """SUMIF and AVERAGEIF: a range, a criterion, and perhaps other values than those of the range."""
    tested, criterion, *other_values = arguments
    return aggregate_ifs(aggregate, interpreter, [other_values[0] if other_values else tested, tested, criterion])


# Linear regression.


def forecast(interpreter: SymbolicInterpreter, arguments: Arguments) -> SymbolicValue:
    """The least-squares line through some points, at one x."""
    x_node, ys_node, xs_node = arguments
    x = interpreter.evaluate_scalar(x_node)
    ys = interpreter.read_table(interpreter.evaluate_array(ys_node))
    xs = interpreter.read_table(interpreter.evaluate_array(xs_node))
    if len(xs) != len(ys):
        return NOT_AVAILABLE

    def line_at(x: SymbolicValue, *xs_then_ys: SymbolicValue) -> SymbolicValue:
        return _least_squares_line(x, xs_then_ys[: len(xs)], xs_then_ys[len(xs) :])

    return apply_row_by_row(line_at, x, *xs, *ys)


def trend(interpreter: SymbolicInterpreter, arguments: Arguments) -> SymbolicValue:
    """TREND at one x."""
    ys_node, xs_node, x_node = arguments
    return forecast(interpreter, [x_node, ys_node, xs_node])


def _least_squares_line(x: SymbolicValue, xs: Sequence[SymbolicValue], ys: Sequence[SymbolicValue]) -> SymbolicValue:
    x = coerce_to_number(x)
    operands = [x, *ys, *xs]
    conditions = [all_of(point_x.is_number, point_y.is_number) for point_x, point_y in zip(xs, ys, strict=True)]
    x_items = [CountedValue(value, counts) for value, counts in zip(xs, conditions, strict=True) if counts is not False]
    y_items = [CountedValue(value, counts) for value, counts in zip(ys, conditions, strict=True) if counts is not False]
    if len(x_items) < 2:
        return propagate_errors(operands, error_value("#DIV/0!"), inherits_undefined=True)
    all_count = all(counts is True for counts in conditions)
    # The line goes through (base_x, base_y), with the slope rise / run.
    if all_count and len(conditions) == 2:
        base_x, other_x = (value.number for value in xs)
        base_y, other_y = (value.number for value in ys)
        rise = apply("-", other_y, base_y)
        run = apply("-", other_x, base_x)
    else:
        base_x = _average(x_items).number
        base_y = _average(y_items).number
        products = []
        for x_item, y_item in zip(x_items, y_items, strict=True):
            product = apply("*", apply("-", x_item.value.number, base_x), apply("-", y_item.value.number, base_y))
            products.append(where(x_item.counts, product, ZERO))
        rise = _reduce("+", products)
        run = _sum_of_squares(x_items, base_x)

    def line_with(slope: SymbolicTerm) -> SymbolicTerm:
        return apply("+", base_y, apply("*", slope, apply("-", x.number, base_x)))

    return propagate_errors(operands, apply_to_numbers(line_with, quotient(rise, run)), inherits_undefined=all_count)
