"""A spreadsheet's lookups. Each becomes a `RowChoice`, in which the key and every cell of the table may vary.

Here a "row" is a position in the line of keys, also where that line runs across the sheet.
"""

import enum
import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace

from evrel_core.base import InputError
from evrel_core.workbooks.criteria import matches
from evrel_core.workbooks.excel_syntax import Arguments, SyntaxNode
from evrel_core.workbooks.expression_graph import Condition, all_of, current_value, literal, relation, where
from evrel_core.workbooks.interpreter import Grid, GridItem, SymbolicInterpreter, shape
from evrel_core.workbooks.row_choice import NOT_FOUND, RowChoice, choice_by_position
from evrel_core.workbooks.symbolic_values import (
    NOT_AVAILABLE,
    CellType,
    SymbolicValue,
    coerce_to_number,
    error_value,
    number_value,
    propagate_errors,
)

_WORK_PER_ROW = 20  # As against one for reading a cell of a range.
# A search for the nearest key starts from this, or from its negative. A formula cannot hold infinity.
_BEYOND_ALL_KEYS = 1e300

# The keys with their rows, in the order in which they are searched.
_NumberedKeys = Sequence[tuple[int, SymbolicValue]]


class _MatchType(enum.IntEnum):
    """The third argument of MATCH."""

    DESCENDING = -1
    EXACT = 0
    ASCENDING = 1


class _XlookupMatch(enum.IntEnum):
    """The fifth argument of XLOOKUP."""

    NEXT_SMALLER = -1
    EXACT = 0
    NEXT_LARGER = 1
    WILDCARDS = 2


class _XlookupSearch(enum.IntEnum):
    """The sixth argument of XLOOKUP."""

    BINARY_DESCENDING = -2
    LAST_TO_FIRST = -1
    FIRST_TO_LAST = 1
    BINARY_ASCENDING = 2


# The functions.


def vlookup_or_hlookup(interpreter: SymbolicInterpreter, arguments: Arguments, *, horizontal: bool) -> Grid:
    key_node, table_node, line_node, *optional = arguments
    (approximate_node,) = _with_absent(optional, 1)
    table = interpreter.evaluate(table_node)
    lines = table if horizontal else _transpose(table)
    is_approximate = _read_mode(interpreter, approximate_node, default=1) != 0
    search = _make_search(interpreter, lines[0], _MatchType.ASCENDING if is_approximate else _MatchType.EXACT)

    def look_up(key: SymbolicValue, line_number: SymbolicValue) -> SymbolicValue:
        choice = search(key)

        def from_line(number: int) -> SymbolicValue:
            if number >= 1:
                return _select_result(interpreter, choice, lines[number - 1])
            return propagate_errors([key], choice.select(lambda row: error_value("#REF!")), inherits_undefined=True)

        return choice_by_position(coerce_to_number(line_number), len(lines)).select(from_line)

    operands = [interpreter.evaluate_operand(key_node), interpreter.evaluate_operand(line_node)]
    return interpreter.broadcast(look_up, operands)


def lookup(interpreter: SymbolicInterpreter, arguments: Arguments) -> Grid:
    """LOOKUP. Given one table, it searches the first line along the longer side, and answers from the last."""
    key_node, table_node, *optional = arguments
    table = interpreter.evaluate_array(table_node)
    if optional:
        keys = _as_line(table)
        results = _as_line(interpreter.evaluate_array(optional[0]))
    else:
        height, width = shape(table)
        lines = table if width > height else _transpose(table)
        keys = lines[0]
        results = lines[-1]
    _check_same_length(keys, results)
    search = _make_search(interpreter, keys, _MatchType.ASCENDING)
    return interpreter.broadcast(
        lambda key: _select_result(interpreter, search(key), results), [interpreter.evaluate_operand(key_node)]
    )


def match(interpreter: SymbolicInterpreter, arguments: Arguments) -> Grid:
    key_node, keys_node, *optional = arguments
    keys = _as_line(interpreter.evaluate(keys_node))
    (type_node,) = _with_absent(optional, 1)
    mode = _read_mode(interpreter, type_node, default=_MatchType.ASCENDING)
    search = _make_search(interpreter, keys, _MatchType(_sign(mode)))

    def position_of(row: int) -> SymbolicValue:
        return NOT_AVAILABLE if row == NOT_FOUND else number_value(row + 1)

    return interpreter.broadcast(
        lambda key: search(key).select_keeping_rows(position_of), [interpreter.evaluate_operand(key_node)]
    )


def xlookup(interpreter: SymbolicInterpreter, arguments: Arguments) -> Grid:
    key_node, keys_node, results_node, *optional = arguments
    fallback_node, match_node, search_node = _with_absent(optional, 3)
    keys = interpreter.evaluate_array(keys_node)
    results = interpreter.evaluate_array(results_node)
    is_vertical = len(keys[0]) == 1
    result_lines = _transpose(results) if is_vertical else results
    _check_same_length(_as_line(keys), result_lines[0])
    match_mode = _read_mode(interpreter, match_node, default=_XlookupMatch.EXACT)
    search_mode = _read_mode(interpreter, search_node, default=0) or _XlookupSearch.FIRST_TO_LAST.value
    fallback = NOT_AVAILABLE
    if fallback_node is not None and fallback_node.kind != "empty":
        fallback = interpreter.evaluate_scalar(fallback_node)
    search = _make_xlookup_search(interpreter, keys, match_mode, search_mode)

    def look_up(key: SymbolicValue, line: Sequence[GridItem]) -> SymbolicValue:
        # Unlike the other lookups, XLOOKUP gives a reference.
        return replace(_select_result(interpreter, search(key), line, fallback), direct=False)

    if len(result_lines) == 1:
        return interpreter.broadcast(
            lambda key: look_up(key, result_lines[0]), [interpreter.evaluate_operand(key_node)]
        )
    row: Grid = [[look_up(interpreter.evaluate_scalar(key_node), line) for line in result_lines]]
    return row if is_vertical else _transpose(row)


# Their arguments.


def _with_absent(arguments: Arguments, count: int) -> list[SyntaxNode | None]:
    """The arguments, filled up to `count` with None."""
    return [*arguments, *[None] * (count - len(arguments))]


def _read_mode(interpreter: SymbolicInterpreter, node: SyntaxNode | None, default: int) -> int:
    """A mode as a whole number, which is 0 only if the argument is. It cannot be converted as it varies."""
    if node is None:
        return int(default)
    mode = interpreter.fix_number(interpreter.evaluate_scalar(node), "the lookup's mode")
    return int(mode) if abs(mode) >= 1 else _sign(mode)


def _sign(number: float) -> int:
    if number == 0:
        return 0
    return 1 if number > 0 else -1


def _as_line(grid: Grid) -> list[GridItem]:
    if min(shape(grid)) > 1:
        raise InputError("a lookup needs one row or one column here. Correct the range.")
    return list(itertools.chain(*grid))


def _transpose(grid: Grid) -> Grid:
    return [list(column) for column in zip(*grid, strict=True)]


def _check_same_length(keys: Sequence[GridItem], results: Sequence[GridItem]) -> None:
    if len(keys) != len(results):
        raise InputError("the ranges of a lookup differ in size. Correct them.")


def _select_result(
    interpreter: SymbolicInterpreter,
    choice: RowChoice,
    results: Sequence[GridItem],
    fallback: SymbolicValue = NOT_AVAILABLE,
) -> SymbolicValue:
    """The result in the chosen row. Only the cells of rows that can be chosen are read."""
    rows = [row for row in choice.possible_rows() if row != NOT_FOUND]
    values = dict(zip(rows, interpreter.read_table([[results[row] for row in rows]]), strict=True))
    values[NOT_FOUND] = fallback
    return replace(choice.select_keeping_rows(values.__getitem__), direct=True)


# The searches.


def _make_search(
    interpreter: SymbolicInterpreter, line: list[GridItem], match_type: _MatchType
) -> Callable[[SymbolicValue], RowChoice]:
    """The search for a key in a line, as MATCH does it."""
    keys = interpreter.read_table([line])

    def search(key: SymbolicValue) -> RowChoice:
        interpreter.count_work(_WORK_PER_ROW * sum(CellType.BLANK not in cell.kinds for cell in keys))
        if match_type is _MatchType.EXACT:
            return _exact_match(key, list(enumerate(keys)), wildcards=True)
        return _sorted_match(key, keys, ascending=match_type is _MatchType.ASCENDING)

    return search


def _make_xlookup_search(
    interpreter: SymbolicInterpreter, line: Grid, match_mode: int, search_mode: int
) -> Callable[[SymbolicValue], RowChoice]:
    if match_mode not in list(_XlookupMatch) or search_mode not in list(_XlookupSearch):
        raise InputError(f"XLOOKUP cannot be converted with the modes {match_mode} and {search_mode}. Correct them.")
    keys = interpreter.read_table(line)
    if search_mode in (_XlookupSearch.BINARY_ASCENDING, _XlookupSearch.BINARY_DESCENDING):
        _check_sorted(_current_numbers(keys), ascending=search_mode == _XlookupSearch.BINARY_ASCENDING)
    numbered = list(enumerate(keys))
    if search_mode == _XlookupSearch.LAST_TO_FIRST:
        numbered.reverse()

    def search(key: SymbolicValue) -> RowChoice:
        interpreter.count_work(_WORK_PER_ROW * len(keys))
        if CellType.BLANK in key.kinds:
            raise InputError("XLOOKUP's key is empty, which cannot be converted. Type a key.")
        if match_mode in (_XlookupMatch.NEXT_SMALLER, _XlookupMatch.NEXT_LARGER):
            return _nearest_match(key, numbered, below=match_mode == _XlookupMatch.NEXT_SMALLER)
        return _exact_match(key, numbered, wildcards=match_mode == _XlookupMatch.WILDCARDS)

    return search


def _first_that_holds(conditions_by_row: dict[int, Condition], key: SymbolicValue) -> RowChoice:
    possible = {row: condition for row, condition in conditions_by_row.items() if condition is not False}
    return RowChoice((*possible, NOT_FOUND), tuple(possible.values()), ordered=False, keys=(key,))


def _last_that_holds(conditions_by_row: dict[int, Condition], key: SymbolicValue) -> RowChoice:
    return _first_that_holds(dict(reversed(conditions_by_row.items())), key)


def _exact_match(key: SymbolicValue, keys: _NumberedKeys, *, wildcards: bool) -> RowChoice:
    return _first_that_holds({row: matches(cell, "=", key, wildcards=wildcards) for row, cell in keys}, key)


def _sorted_match(key: SymbolicValue, keys: Sequence[SymbolicValue], *, ascending: bool) -> RowChoice:
    """The last of the sorted keys that is not past the key."""
    if CellType.NUMBER in key.kinds:
        _check_sorted(_current_numbers(keys), ascending=ascending)
    if key.texts:
        _check_sorted(_current_texts(keys), ascending=ascending)
    numeric = {row: cell for row, cell in enumerate(keys) if CellType.NUMBER in cell.kinds}
    stay_numbers = all(cell.is_only(CellType.NUMBER) and cell.errors.any is False for cell in numeric.values())
    if stay_numbers and key.is_only(CellType.NUMBER):
        # If the key comes before a row's, the row above that is chosen.
        comes_before = (relation("<" if ascending else ">", key.number, cell.number) for cell in numeric.values())
        return RowChoice((NOT_FOUND, *numeric), tuple(comes_before), ordered=True, keys=(key,))
    not_past = "<=" if ascending else ">="
    return _last_that_holds({row: matches(cell, not_past, key) for row, cell in enumerate(keys)}, key)


def _nearest_match(key: SymbolicValue, keys: _NumberedKeys, *, below: bool) -> RowChoice:
    """The first of the nearest numbers on one side of the key, in whatever order they stand."""
    if set(key.kinds) - {CellType.NUMBER}:
        raise InputError("XLOOKUP's nearest match can be converted only for a number. Ask for an exact match.")
    nearest_so_far = literal(-_BEYOND_ALL_KEYS if below else _BEYOND_ALL_KEYS)
    is_nearer: dict[int, Condition] = {}
    for row, cell in keys:
        is_on_that_side = matches(cell, "<=" if below else ">=", key)
        is_nearer[row] = all_of(is_on_that_side, relation(">" if below else "<", cell.number, nearest_so_far))
        nearest_so_far = where(is_nearer[row], cell.number, nearest_so_far)
    return _last_that_holds(is_nearer, key)


def _current_numbers(keys: Sequence[SymbolicValue]) -> list[float]:
    return [current_value(cell.number) for cell in keys if cell.current_kind is CellType.NUMBER]


def _current_texts(keys: Sequence[SymbolicValue]) -> list[str]:
    kinds = (cell.current_kind for cell in keys)
    return [kind.casefold() for kind in kinds if isinstance(kind, str)]


def _check_sorted(keys: list[float] | list[str], *, ascending: bool) -> None:
    if keys != sorted(keys, reverse=not ascending):
        raise InputError(
            "this lookup needs sorted keys, but they are not sorted. Sort them, or ask for an exact match."
        )
