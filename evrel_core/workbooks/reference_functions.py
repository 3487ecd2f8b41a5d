"""Functions that give a reference: INDEX, OFFSET, CHOOSE, and the range between two references.

Which cells they give may vary with the inputs, and they may be nested, as in ``INDEX(…):INDEX(…)``. So each argument is
first translated into a function of the chosen rows, while the `RowChoice` behind each varying position is collected.
Then the reference is worked out for every combination of rows, and the results are merged cell by cell. Where that
cannot be done, the positions are fixed at their current values.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence

from evrel_core.base import InputError
from evrel_core.workbooks.excel_syntax import MAX_ARGUMENTS, RANGE_OPERATOR, Arguments, ExcelFunction, SyntaxNode
from evrel_core.workbooks.expression_graph import current_value, round_as_spreadsheet
from evrel_core.workbooks.interpreter import Grid, GridItem, RangeUse, SymbolicInterpreter, shape
from evrel_core.workbooks.row_choice import NOT_FOUND, RowChoice, choice_by_position
from evrel_core.workbooks.symbolic_values import BLANK_CELL, SymbolicValue, coerce_to_number, error_value, number_value
from evrel_core.workbooks.workbook import MAX_CELLS, CellAddress, TruncatedRange

_WORK_PER_COMBINATION = 20  # As against one for reading a cell of a range.

# The row that each choice is taken to make.
_ChosenRows = Mapping[RowChoice, int]
# The same rows alone, in the order of the choices.
_Combination = tuple[int, ...]
# The cells of a reference. Here and in a position, a value is the error that stands in its place.
_Target = Grid | SymbolicValue
_TargetFunction = Callable[[_ChosenRows], _Target]
_PositionFunction = Callable[[_ChosenRows], int | SymbolicValue]


def gives_reference(node: SyntaxNode) -> bool:
    return node.kind == "call" and node.text in REFERENCE_FUNCTIONS


def evaluate_reference_call(interpreter: SymbolicInterpreter, node: SyntaxNode) -> _Target:
    """The cells that a reference comes to, each a choice among those that may stand in its place."""
    translator = _ReferenceTranslator(interpreter, fix_positions=False)
    target_for = translator.target(node)
    choices = list(translator.choices)
    if not choices:
        return target_for({})
    possible_rows = [choice.possible_rows() for choice in choices]
    if math.prod(map(len, possible_rows)) <= MAX_CELLS:
        targets = {
            combination: target_for(dict(zip(choices, combination, strict=True)))
            for combination in itertools.product(*possible_rows)
        }
        grids = {rows: target for rows, target in targets.items() if not isinstance(target, SymbolicValue)}
        same_shaped = _give_same_shape(interpreter, grids)
        if same_shaped is not None:
            return _merge_targets(interpreter, choices, targets | same_shaped)
    fixed_target_for = _ReferenceTranslator(interpreter, fix_positions=True).target(node)
    return fixed_target_for({})


def _give_same_shape(
    interpreter: SymbolicInterpreter, grids: dict[_Combination, Grid]
) -> dict[_Combination, Grid] | None:
    """Grids of one shape, which their use cannot tell from these; None if there are none."""
    use = interpreter.context.use
    if use is RangeUse.VALUE:
        return {rows: [[interpreter.intersect(grid)[0][0]]] for rows, grid in grids.items()}
    if len(set(map(shape, grids.values()))) <= 1:
        return grids
    if use is not RangeUse.LIST:
        return None
    lists = {rows: list(itertools.chain(*grid)) for rows, grid in grids.items()}
    longest = max(map(len, lists.values()))
    return {rows: [items + [BLANK_CELL] * (longest - len(items))] for rows, items in lists.items()}


def _merge_targets(
    interpreter: SymbolicInterpreter, choices: list[RowChoice], targets: Mapping[_Combination, _Target]
) -> Grid:
    grids = [target for target in targets.values() if not isinstance(target, SymbolicValue)]
    height, width = shape(grids[0]) if grids else (1, 1)
    interpreter.count_work(len(targets) * (height * width + _WORK_PER_COMBINATION))
    interpreter.read_table([row for grid in grids for row in grid])

    def merged_cell(row: int, column: int, decided: _Combination = ()) -> SymbolicValue:
        if len(decided) < len(choices):
            next_choice = choices[len(decided)]
            return next_choice.select_keeping_rows(lambda chosen: merged_cell(row, column, (*decided, chosen)))
        target = targets[decided]
        return target if isinstance(target, SymbolicValue) else interpreter.read_unnamed(target[row][column])

    return [[merged_cell(row, column) for column in range(width)] for row in range(height)]


class _ReferenceTranslator:
    """Translates the arguments of a reference into functions of the rows that its `choices` make."""

    def __init__(self, interpreter: SymbolicInterpreter, *, fix_positions: bool) -> None:
        self.interpreter = interpreter
        # Equal choices share one object, since comparing two long ones is slow.
        self.choices: dict[RowChoice, RowChoice] = {}
        self._fix_positions = fix_positions

    def target(self, node: SyntaxNode) -> _TargetFunction:
        if gives_reference(node):
            return REFERENCE_FUNCTIONS[node.text].translate(self, node.children)
        return _constant_target(self.interpreter.evaluate(node))

    def position(self, node: SyntaxNode, largest: int | None = None) -> _PositionFunction:
        """A whole number. It can vary if it was looked up among plain numbers, or if its `largest` is known."""
        value = number_value(0) if node.kind == "empty" else coerce_to_number(self.interpreter.evaluate_scalar(node))
        if value.number.varies and not self._fix_positions:
            by_row = value.by_row
            if by_row and not any(by_row.value_at(row).number.varies for row in by_row.choice.possible_rows()):
                lookup = self._register(by_row.choice)
                return lambda rows: _current_whole_part(by_row.value_at(rows[lookup]))
            if largest is not None:
                choice = self._register(choice_by_position(value, largest))
                return lambda rows: error_value("#REF!") if rows[choice] == NOT_FOUND else rows[choice]
        self.interpreter.fix(value.number, "the position of its range")
        return lambda rows: _current_whole_part(value)

    def _register(self, choice: RowChoice) -> RowChoice:
        return self.choices.setdefault(choice, choice)


def _constant_target(grid: Grid) -> _TargetFunction:
    return lambda rows: grid


def _compose(function: Callable[..., _Target], *argument_functions: Callable[[_ChosenRows], object]) -> _TargetFunction:
    """A function of positions and targets, as one of the chosen rows. The first error among them is the result."""

    def target_for(rows: _ChosenRows) -> _Target:
        arguments = [argument_for(rows) for argument_for in argument_functions]
        for argument in arguments:
            if isinstance(argument, SymbolicValue):
                return argument
        return function(*arguments)

    return target_for


def _current_whole_part(value: SymbolicValue) -> int | SymbolicValue:
    value = coerce_to_number(value)
    number = current_value(value.number)
    if not math.isfinite(number):
        return value if value.is_always_error else error_value("#VALUE!")
    return math.trunc(round_as_spreadsheet(number))


# The functions.


def _index(translator: _ReferenceTranslator, arguments: Arguments) -> _TargetFunction:
    table_node, *position_nodes = arguments
    largest: Sequence[int | None] = [None] * len(position_nodes)
    if gives_reference(table_node):
        table_for = translator.target(table_node)
    else:
        table = translator.interpreter.evaluate_array(table_node)
        table_for = _constant_target(table)
        if not isinstance(table, TruncatedRange):
            largest = shape(table) if len(position_nodes) == 2 else [max(shape(table))]
    return _compose(_cells_at_index, table_for, *map(translator.position, position_nodes, largest))


def _cells_at_index(table: Grid, first: int, second: int | None = None) -> _Target:
    """Positions count from 1, and 0 stands for all rows or all columns."""
    height, width = shape(table)
    if second is not None:
        row, column = first, second
    elif height == 1:
        row, column = 1, first
    else:
        row, column = first, 0
    if isinstance(table, TruncatedRange):
        row = min(row, height)
    if not (0 <= row <= height and 0 <= column <= width):
        return error_value("#REF!")
    if second is None and height > 1 and width > 1 and isinstance(table[0][0], CellAddress):
        raise InputError(
            "spreadsheet programs differ in how they treat INDEX into a table with no column number. Give both numbers."
        )
    lines = [table[row - 1]] if row else table
    return [[line[column - 1]] if column else line for line in lines]


def _offset(translator: _ReferenceTranslator, arguments: Arguments) -> _TargetFunction:
    def cells(base: Grid, down: int, right: int, height: int | None = None, width: int | None = None) -> _Target:
        base_height, base_width = shape(base)
        return _block_of_cells(
            translator.interpreter,
            _address_of(base[0][0]).offset(down, right),
            base_height if height is None else height,
            base_width if width is None else width,
        )

    def size(node: SyntaxNode) -> Callable[[_ChosenRows], object]:
        return (lambda rows: None) if node.kind == "empty" else translator.position(node)

    base_node, down_node, right_node, *size_nodes = arguments
    return _compose(
        cells,
        translator.target(base_node),
        translator.position(down_node),
        translator.position(right_node),
        *map(size, size_nodes),
    )


def _range_between(translator: _ReferenceTranslator, arguments: Arguments) -> _TargetFunction:
    def cells(*grids: Grid) -> _Target:
        corners = [_address_of(item) for grid in grids for item in (grid[0][0], grid[-1][-1])]
        sheets, rows, columns = zip(*corners, strict=True)
        if len(set(sheets)) > 1:
            raise InputError("a range reaches across sheets, which cannot be converted. Name each cell.")
        top_left = CellAddress(sheets[0], min(rows), min(columns))
        height = max(rows) - top_left.row + 1
        width = max(columns) - top_left.column + 1
        return _block_of_cells(translator.interpreter, top_left, height, width)

    return _compose(cells, *map(translator.target, arguments))


def _choose(translator: _ReferenceTranslator, arguments: Arguments) -> _TargetFunction:
    position_node, *option_nodes = arguments
    evaluated: dict[int, Grid] = {}

    def option(number: int) -> _Target:
        if not 1 <= number <= len(option_nodes):
            return error_value("#VALUE!")
        if number not in evaluated:
            evaluated[number] = translator.interpreter.evaluate(option_nodes[number - 1])
        return evaluated[number]

    return _compose(option, translator.position(position_node, largest=len(option_nodes)))


def _address_of(item: GridItem) -> CellAddress:
    if not isinstance(item, CellAddress):
        raise InputError(
            "a range is built from something that is not a fixed cell, which cannot be converted. Name a fixed cell."
        )
    return item


def _block_of_cells(interpreter: SymbolicInterpreter, top_left: CellAddress, height: int, width: int) -> _Target:
    if min(height, width) < 0:
        raise InputError(
            "spreadsheet programs differ in how they treat a range of negative size. Start the range from its other "
            "end."
        )
    if min(top_left.row, top_left.column, height, width) < 1:
        return error_value("#REF!")
    interpreter.count_work(height * width)
    return [[top_left.offset(down, right) for right in range(width)] for down in range(height)]


REFERENCE_FUNCTIONS: dict[str, ExcelFunction[Callable[[_ReferenceTranslator, Arguments], _TargetFunction]]] = {
    "INDEX": ExcelFunction(2, 3, _index),
    "OFFSET": ExcelFunction(3, 5, _offset),
    "CHOOSE": ExcelFunction(2, MAX_ARGUMENTS, _choose),
    RANGE_OPERATOR: ExcelFunction(2, MAX_ARGUMENTS, _range_between),
}
