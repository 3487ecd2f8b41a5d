"""Symbolic execution of a workbook, from a result cell back to its inputs.

Each formula that the result needs becomes a definition, and each typed number a constant. Which cells a formula needs
shows only while it is executed, as with a lookup. So the cells are ordered by a restarting scheduler (Mokhov, Mitchell
and Peyton Jones 2018): a formula that needs a cell which is not done yet is abandoned, and begun again after that cell.
There is no recursion from cell to cell, so a chain may be of any length.

The invariant: a formula's value is stored only after those of all the cells that it read. The formulas that were begun
and are not done form a chain, in which each waits for the next. To need one of them is a circular reference.
"""

import contextlib
import enum
import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, cast

from evrel_core.base import InputError, listed, located, quoted
from evrel_core.workbooks.cell_labels import CellLabels
from evrel_core.workbooks.excel_syntax import SyntaxNode, parse_excel
from evrel_core.workbooks.expression_graph import (
    OPERATORS,
    UNDEFINED,
    Condition,
    SymbolicTerm,
    any_of,
    apply,
    constants_in,
    current_value,
    definition,
)
from evrel_core.workbooks.math_functions import arithmetic
from evrel_core.workbooks.row_choice import apply_row_by_row
from evrel_core.workbooks.symbolic_values import (
    BLANK_CELL,
    OMITTED_ARGUMENT,
    CellType,
    SymbolicValue,
    ValueKind,
    apply_by_kind,
    apply_to_numbers,
    coerce_to_number,
    compare,
    error_value,
    is_true,
    logical_value,
    merge_branches,
    number_value,
    text_value,
)
from evrel_core.workbooks.workbook import MAX_CELLS, CellAddress, ErrorText, TruncatedRange, Workbook

EMPTY_ROWS_COUNT = "the empty rows of a whole column would count here. Name only the rows that are used."
_RANGE_FOR_VALUE = (
    "there is a range where one value is needed. Name a single cell, or enter the formula as an array formula."
)

_MAX_NAME_DEPTH = 4
# Work is counted in cells of a range that are read.
_MAX_WORK = 100 * MAX_CELLS
_WORK_PER_JOINED_TEXT = 10

# A cell that has not been read yet, or a value. Cells are read late, so that a lookup follows only those that it needs.
GridItem = CellAddress | SymbolicValue
# What a part of a formula comes to, row by row. A single value is a grid of one by one.
Grid = list[list[GridItem]]


class RangeUse(enum.Enum):
    """What a range is wanted for."""

    VALUE = enum.auto()
    LIST = enum.auto()  # Its shape and its blanks do not matter, as in SUM.
    TABLE = enum.auto()


@dataclass(frozen=True)
class EvaluationContext:
    """What surrounds the part of a formula that is being evaluated.

    Attributes:
        in_array: Whether operators work on whole ranges here, as in an array formula.
        use: What the caller wants of the call that is being translated.
        local_names: Those that LET has bound, without case.
        open_names: The defined names whose formulas this part is in.
    """

    in_array: bool = False
    use: RangeUse = RangeUse.VALUE
    local_names: Mapping[str, Grid] = field(default_factory=dict)
    open_names: tuple[str, ...] = ()


class FixingReason(NamedTuple):
    """The cell that needs a constant to keep its value, and what in it cannot be converted."""

    cell: CellAddress
    what: str


class _CellsNeededError(Exception):
    """Abandons a formula until these cells are done."""

    def __init__(self, cells: list[CellAddress]) -> None:
        self.cells = cells


class SymbolicInterpreter:
    """Executes a workbook's formulas on symbols. `translate_call` is given each call of a spreadsheet's function.

    Attributes:
        constants: The cell of each constant.
        results: What each formula comes to, or why it cannot be converted.
        fixed_constants: Those that must keep their values.
        remarks: What a user should know of each cell, each with its warning's code.
    """

    def __init__(
        self, workbook: Workbook, translate_call: Callable[["SymbolicInterpreter", SyntaxNode], SymbolicValue | Grid]
    ) -> None:
        self.workbook = workbook
        self.labels = CellLabels(workbook)
        self.context = EvaluationContext()
        self.constants: dict[SymbolicTerm, CellAddress] = {}
        self.results: dict[CellAddress, SymbolicValue | InputError] = {}
        self.fixed_constants: dict[SymbolicTerm, FixingReason] = {}
        self.remarks: dict[CellAddress, dict[str, str]] = {}
        self._translate_call = translate_call
        self._current_cell = CellAddress("", 0, 0)
        self._typed_values: dict[CellAddress, SymbolicValue] = {}
        self._work = 0

    # Scheduling the cells.

    def execute(self, result_cell: CellAddress) -> SymbolicValue:
        stack = [result_cell]
        begun: dict[CellAddress, None] = {}  # An ordered set.
        while stack:
            cell = stack[-1]
            if cell in self.results:
                stack.pop()
                continue
            if len(self.results) + len(begun) > MAX_CELLS:
                raise InputError(
                    f"the result depends on more than {MAX_CELLS:,} cells, the limit. Choose a smaller part."
                )
            begun[cell] = None
            try:
                self.results[cell] = self._execute_cell(cell)
                del begun[cell]
            except _CellsNeededError as needed:
                for needed_cell in needed.cells:
                    if needed_cell in begun:
                        raise _circular_reference(needed_cell, list(begun)) from None
                stack += reversed(needed.cells)
        self._name_table_constants()
        return self.read(result_cell)

    def _execute_cell(self, cell: CellAddress) -> SymbolicValue | InputError:
        """A refusal is only raised when the cell is read, since a branch that is not taken may do without it."""
        self._current_cell = cell
        try:
            formula = self.workbook.formulas[cell]
            if not formula:
                raise InputError(
                    "this is part of an array or a data table, which cannot be converted. "
                    "Give each cell a formula of its own."
                )
            with self.changed_context(in_array=cell in self.workbook.array_formulas):
                grid = self.evaluate_operand(parse_excel(formula))
            return self._as_cell_value(self._read_noting_blank(grid[0][0]))
        except InputError as refusal:
            if self._work > _MAX_WORK:
                raise place_refusal(cell, refusal) from None
            return place_refusal(cell, refusal)

    def _as_cell_value(self, value: SymbolicValue) -> SymbolicValue:
        """A formula's value as other cells see it: under its label, and with 0 in place of a blank."""
        cell = self._current_cell
        kinds = dict(value.kinds)
        kinds.pop(CellType.BLANK, None)
        by_row = value.by_row
        if value.is_blank is not False:
            kinds[CellType.NUMBER] = any_of(value.is_number, value.is_blank) if kinds else True
            by_row = None  # The rows would still be blank.
        term = value.number
        if term is not UNDEFINED:
            label = self.labels.assign(cell)
            about = ", ".join(filter(None, [label.words_beyond_name, str(cell), label.unit]))
            term = definition(label.name, "; ".join([about, *self.remarks.get(cell, {})]), term)
        return SymbolicValue(term, kinds, value.errors.raised_in(cell), direct=False, by_row=by_row)

    def _name_table_constants(self) -> None:
        """These are named last, so that a table's heading cannot take the name of an input."""
        unnamed = {cell: constant for constant, cell in self.constants.items() if not constant.name}
        for cell, label in self.labels.assign_together(list(unnamed)).items():
            unnamed[cell].name = label.name

    def require(self, *grids: Grid) -> None:
        """Make sure that the formulas in these grids are done. Asking for all at once saves restarts."""
        items = [item for grid in grids for item in itertools.chain(*grid)]
        self.count_work(len(items))
        cells = (item for item in items if isinstance(item, CellAddress))
        needed = [cell for cell in cells if cell in self.workbook.formulas and cell not in self.results]
        if needed:
            raise _CellsNeededError(needed)

    def count_work(self, amount: int) -> None:
        self._work += amount
        if self._work > _MAX_WORK:
            raise InputError("the ranges and lookups that the result depends on are too large in total. Narrow them.")

    # Reading cells.

    def read(self, item: GridItem) -> SymbolicValue:
        """An item's value. A typed number gets its name now."""
        value = self.read_unnamed(item)
        if value.number.op == "constant" and isinstance(item, CellAddress) and item not in self.workbook.formulas:
            value.number.name = self.labels.assign(item).name
        return value

    def read_unnamed(self, item: GridItem) -> SymbolicValue:
        """`read` for a cell of a table, which is named only at the end."""
        if isinstance(item, SymbolicValue):
            return item
        if item in self.workbook.formulas:
            if item not in self.results:
                raise _CellsNeededError([item])
            result = self.results[item]
            if isinstance(result, InputError):
                raise result
            return result
        if item not in self.workbook.values:
            return BLANK_CELL
        if item not in self._typed_values:
            self._typed_values[item] = replace(self._typed_value(item), direct=False)
        return self._typed_values[item]

    def read_table(self, grid: Grid) -> list[SymbolicValue]:
        """`read_unnamed` for all of a grid, row by row."""
        self.require(grid)
        return [self.read_unnamed(item) for row in grid for item in row]

    def _read_noting_blank(self, item: GridItem) -> SymbolicValue:
        value = self.read(item)
        if value is BLANK_CELL and isinstance(item, CellAddress):
            self.add_remark("empty-cell", f"{item} is empty, and counts as 0")
        return value

    def _typed_value(self, cell: CellAddress) -> SymbolicValue:
        """Only numbers become inputs. Texts and logical values stay as they are."""
        typed = self.workbook.values[cell]
        if isinstance(typed, ErrorText):
            return error_value(f"{typed} of {cell}")
        if isinstance(typed, str):
            return text_value(typed)
        if isinstance(typed, bool):
            return logical_value(typed)
        constant = SymbolicTerm("constant", varies=True, cached_value=typed)
        self.constants[constant] = cell
        return number_value(constant)

    def add_remark(self, code: str, text: str) -> None:
        self.remarks.setdefault(self._current_cell, {})[text] = code

    # What cannot be converted as it varies.

    def fix(self, term: Condition, what: str) -> float:
        """A term's current value. Its constants must then keep theirs. `what` names the term for the user."""
        if isinstance(term, SymbolicTerm):
            for constant in constants_in(term):
                self.fixed_constants.setdefault(constant, FixingReason(self._current_cell, what))
        return current_value(term)

    def fix_number(self, value: SymbolicValue, what: str) -> float:
        number = self.fix(coerce_to_number(value).number, what)
        if math.isnan(number):
            raise InputError(f"{what} has no value at the workbook's inputs. Correct the workbook.")
        return number

    # Evaluating the parts of a formula.

    @contextlib.contextmanager
    def changed_context(self, **changes: Any) -> Iterator[None]:
        outer = self.context
        self.context = replace(outer, **changes)
        try:
            yield
        finally:
            self.context = outer

    def evaluate(self, node: SyntaxNode, use: RangeUse = RangeUse.TABLE) -> Grid:
        if node.kind == "range":
            return self._evaluate_reference(node.text, use)
        if node.kind == "array":
            return [
                [replace(self.evaluate_scalar(item), direct=False) for item in row.children] for row in node.children
            ]
        if node.kind == "call":
            with self.changed_context(use=use):
                result = self._translate_call(self, node)
            return [[result]] if isinstance(result, SymbolicValue) else result
        if node.kind in ("unary", "chain"):
            grids = [self.evaluate_operand(child) for child in node.children]
            self.require(*grids)
            if node.kind == "unary":
                return self.broadcast(functools.partial(_apply_signs, node.text), grids)
            return self.broadcast(functools.partial(self._apply_operators, node.operators), grids)
        return [[_literal_value(node)]]

    def evaluate_operand(self, node: SyntaxNode) -> Grid:
        """A part where one value is wanted. Only in an array formula may it be a whole range."""
        if self.context.in_array:
            return self.evaluate(node, RangeUse.TABLE)
        return self.intersect(self.evaluate(node, RangeUse.VALUE))

    def evaluate_scalar(self, node: SyntaxNode) -> SymbolicValue:
        """A part that must be one value, even in an array formula."""
        grid = self.evaluate_operand(node)
        if not is_single(grid):
            raise InputError(_RANGE_FOR_VALUE)
        return self._read_noting_blank(grid[0][0])

    def evaluate_array(self, node: SyntaxNode) -> Grid:
        """A part whose operators work on whole ranges even outside an array formula, as in SUMPRODUCT."""
        with self.changed_context(in_array=True):
            return self.evaluate(node)

    def _evaluate_reference(self, text: str, use: RangeUse) -> Grid:
        cell = self._current_cell
        if text.casefold() in self.context.local_names:
            return self.context.local_names[text.casefold()]
        if text.endswith("#REF!"):
            return [[error_value("#REF!")]]
        origin = cell if self.context.open_names else None
        if cells := self.workbook.table_range(text, cell) or self.workbook.cell_range(text, cell.sheet, origin):
            return cast(Grid, cells)
        return self._evaluate_defined_name(text, use)

    def _evaluate_defined_name(self, name: str, use: RangeUse) -> Grid:
        formula = self.workbook.formula_of_name(name, self._current_cell.sheet)
        if formula is None:
            raise InputError(f"the name {quoted(name)} is not defined in this workbook. Define it, or name a cell.")
        open_names = self.context.open_names
        if name in open_names or len(open_names) >= _MAX_NAME_DEPTH:
            raise InputError(
                f"the name {quoted(name)} is a circular reference, or goes through more than {_MAX_NAME_DEPTH} others. "
                "Name a cell instead."
            )
        with (
            located(f"name {quoted(name)}"),
            self.changed_context(open_names=(*open_names, name), in_array=True, local_names={}),
        ):
            return self.evaluate(parse_excel(f"={formula}"), use)

    def intersect(self, grid: Grid) -> Grid:
        """Excel's implicit intersection: a range stands for its cell in the formula's own row or column."""
        corner = grid[0][0]
        if is_single(grid) or not isinstance(corner, CellAddress):
            return grid
        height, width = shape(grid)
        row = self._current_cell.row - corner.row if height > 1 else 0
        column = self._current_cell.column - corner.column if width > 1 else 0
        if isinstance(grid, TruncatedRange):
            row = min(row, height - 1)
        if 0 <= row < height and 0 <= column < width:
            return [[grid[row][column]]]
        return [[error_value("#VALUE!", _RANGE_FOR_VALUE)]]

    def broadcast(
        self, function: Callable[..., SymbolicValue], grids: list[Grid], *, blanks_expected: bool = False
    ) -> Grid:
        """A function of single values applied cell by cell, with a single row or column repeated to fit."""
        height = max(len(grid) for grid in grids)
        width = max(len(grid[0]) for grid in grids)
        shapes_fit = all(len(grid) in (1, height) and len(grid[0]) in (1, width) for grid in grids)
        if not shapes_fit or height * width > MAX_CELLS:
            raise InputError("its ranges differ in size, or are too large. Correct them.")
        for grid in grids:
            self.require(grid)
        read = self._read_noting_blank if height == width == 1 and not blanks_expected else self.read

        def result_at(row: int, column: int) -> SymbolicValue:
            return function(*(read(grid[row % len(grid)][column % len(grid[0])]) for grid in grids))

        results: Grid = [[result_at(row, column) for column in range(width)] for row in range(height)]
        if not any(isinstance(grid, TruncatedRange) for grid in grids):
            return results
        # The last row stands for very many, which is right in a sum only if it adds nothing.
        last_row = self.read_table([results[-1]])
        if any(value.number.varies or abs(current_value(value.number)) > 0 for value in last_row):
            raise InputError(EMPTY_ROWS_COUNT)
        return TruncatedRange(results)

    def _apply_operators(self, operators: tuple[str, ...], left: SymbolicValue, *rest: SymbolicValue) -> SymbolicValue:
        for sign, right in zip(operators, rest, strict=True):
            if sign == "&":
                left = self.concatenate(left, right)
            elif sign in OPERATORS:
                left = apply_row_by_row(functools.partial(arithmetic, sign), left, right)
            else:
                left = compare(sign, left, right)
        return left

    # Texts.

    def concatenate(self, left: SymbolicValue, right: SymbolicValue) -> SymbolicValue:
        self.count_work(_WORK_PER_JOINED_TEXT * len(left.kinds) * len(right.kinds))

        def followed_by_right(start: str) -> SymbolicValue:
            return self.apply_to_text(right, lambda end: text_value(start + end))

        return self.apply_to_text(left, followed_by_right)

    def apply_to_text(self, value: SymbolicValue, function: Callable[[str], SymbolicValue]) -> SymbolicValue:
        """A function of the text that a value is shown as. A number has endless texts, so it is fixed."""

        def result_for(kind: ValueKind) -> SymbolicValue:
            if isinstance(kind, str):
                return function(kind)
            if kind is CellType.BLANK:
                return function("")
            if kind is CellType.LOGICAL:
                return merge_branches(is_true(value), function("TRUE"), function("FALSE"))
            number = self.fix_number(value, "a number that is turned into text")
            # Beyond these it would be written with an exponent, which each program spells in its own way.
            if number and not 1e-4 <= abs(number) < 1e15:
                raise InputError(
                    "a very small or very large number is turned into text, which cannot be converted. Type the text."
                )
            return function(f"{number + 0.0:.15g}")

        return apply_by_kind(value, result_for)


def is_single(grid: Grid) -> bool:
    return shape(grid) == (1, 1)


def shape(grid: Grid) -> tuple[int, int]:
    """The numbers of rows and of columns."""
    return len(grid), len(grid[0])


def place_refusal(cell: CellAddress, refusal: InputError) -> InputError:
    """A refusal that names the cell in which it began. That is this cell, unless it names one already."""
    named_cells = [place for place in refusal.place if place.startswith("cell ")]
    return InputError(refusal.cause, (named_cells[-1],) if named_cells else (f"cell {cell}", *refusal.place))


def _circular_reference(cell: CellAddress, begun: list[CellAddress]) -> InputError:
    cycle = listed(map(str, begun[begun.index(cell) :]))
    cause = f"this is a circular reference, through {cycle}, which cannot be converted. Type one of those values."
    return InputError(cause, (f"cell {cell}",))


def _apply_signs(signs: str, value: SymbolicValue) -> SymbolicValue:
    for _ in range(signs.count("%")):
        value = arithmetic("/", value, number_value(100))

    # Even where minus signs cancel, they make a number of the value, as in --(A1>0).
    def with_sign(term: SymbolicTerm) -> SymbolicTerm:
        return apply("neg", term) if signs.count("-") % 2 else term

    return apply_row_by_row(functools.partial(apply_to_numbers, with_sign), value)


def _literal_value(node: SyntaxNode) -> SymbolicValue:
    if node.kind == "number":
        return number_value(float(node.text)) if math.isfinite(float(node.text)) else error_value("#NUM!")
    if node.kind == "text":
        return text_value(node.text[1:-1].replace('""', '"'))
    if node.kind == "logical":
        return logical_value(node.text.upper() == "TRUE")
    return error_value(node.text) if node.kind == "error" else OMITTED_ARGUMENT
