"""A workbook's calculation as a study, checked against the value that the spreadsheet itself stored."""

import contextlib
import itertools
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from evrel_core.base import InputError, Notice, listed, located, quoted, read_number, show_number, write_number
from evrel_core.drafts import cell_source
from evrel_core.files import RECALCULATE, split_label
from evrel_core.formula import MAX_DEFINITIONS_LENGTH, Formula
from evrel_core.study import Table, with_format
from evrel_core.workbooks.cell_labels import CellLabel, CellLabels
from evrel_core.workbooks.excel_syntax import SyntaxNode, parse_excel
from evrel_core.workbooks.expression_graph import (
    UNDEFINED,
    SymbolicTerm,
    apply,
    constants_in,
    current_value,
    definition,
    literal,
    post_order,
    where,
    write_definitions,
)
from evrel_core.workbooks.function_table import translate_call
from evrel_core.workbooks.interpreter import FixingReason, SymbolicInterpreter, place_refusal
from evrel_core.workbooks.symbolic_values import NO_VALUE_AT_INPUTS, CellType, SymbolicValue, refuse_current_error
from evrel_core.workbooks.workbook import MAX_CELLS, CellAddress, Workbook

_MAX_FORMULAS_SEARCHED = 2_000
_MAX_RESULTS_OFFERED = 100
_MAX_CELL_WARNINGS = 8
# Our value agrees with the stored one within this share of it. That allows for another order of operations.
_RELATIVE_AGREEMENT = 1e-9
# A margin is a difference, and keeps the rounding errors of its larger terms. So this share of those agrees too.
_AGREEMENT_PER_TERM = 1e-12

_FAILURE_BY_LABEL = {
    "below 1": r"factor of safety|safety factor|reserve factor|sicherheit\b|\b(fos|fs|sf)\b|(capacity|resistance) ?/",
    "above 1": r"utili[sz]|unity|usage|ausnutz|auslast|\b(uc|ur|dcr|eta|η)\b|(demand|load|e_?d) ?/|(<=?|≤) ?1",
    "above 0": r"exceed|excess|overstress|(<=?|≤) ?0",
}
_MARGIN_LABEL = r"margin|reserve|surplus|limit state|^[gz]\b"
_PARTIAL_FACTOR_LABEL = r"^(γ|gamma)|(partial|load|safety|material|resistance)[ _]factor|teilsicherheit"


class ConvertedCalculation(NamedTuple):
    """The fields of a `Conversion`."""

    table: Table
    warnings: tuple[Notice, ...]
    notes: tuple[str, ...]
    value: float


class _CellWarning(NamedTuple):
    cell: CellAddress
    code: str
    text: str


# Which cell is the result, and when it fails.


def likely_results(workbook: Workbook) -> dict[CellAddress, str]:
    """The formulas that give a number which no other such formula uses, with their labels, the last first."""
    numeric = [cell for cell in workbook.formulas if isinstance(workbook.values.get(cell, 0.0), float)]
    numeric = numeric[-_MAX_FORMULAS_SEARCHED:]
    labels = CellLabels(workbook)
    used: set[CellAddress] = set()
    for cell in numeric:
        with contextlib.suppress(InputError):
            for reference in _references_in(parse_excel(workbook.formulas[cell])):
                meant = workbook.formula_of_name(reference, cell.sheet) or reference
                used.update(itertools.chain(*workbook.cell_range(meant, cell.sheet) or ()))
    unused = [cell for cell in reversed(numeric) if cell not in used]
    return {cell: _describe_result(workbook, cell, labels.read_label(cell)) for cell in unused[:_MAX_RESULTS_OFFERED]}


def _references_in(node: SyntaxNode) -> Iterator[str]:
    if node.kind == "range":
        yield node.text
    for child in node.children:
        yield from _references_in(child)


def _describe_result(workbook: Workbook, cell: CellAddress, label: CellLabel) -> str:
    """A result's label, with a percent sign only if its value is in percent."""
    words = label.description
    if not split_label(words).name.startswith(label.name):
        words = f"{label.name.replace('_', ' ')} {words}".strip()
    words = re.sub(r" ?[(\[]?%[)\]]?", "", words)
    return f"{words} (%)" if label.unit == "%" and cell not in workbook.percentages else words


def failure_suggested_by(label: str) -> str:
    """When a result of this name is a failure: a margin below 0, a utilisation above 1, a safety factor below 1."""
    for failure, pattern in _FAILURE_BY_LABEL.items():
        if re.search(pattern, label.casefold()):
            return "above 100" if failure == "above 1" and "%" in label else failure
    return "below 0"


def _limit_state_entries(name: str, failure: str) -> Table:
    with located("when it fails"):
        match = re.fullmatch(r"(?i)\s*(?P<side>below|above|<|>)\s*(?P<level>.+)", failure)
        if not match:
            raise InputError(f"{quoted(failure)} is not understood. Write it like below 0, or above 1.")
        level = read_number(match["level"])
    if match["side"].lower() in ("below", "<"):
        return {"limit_state": name, "threshold": level}
    return {"limit_state": f"{write_number(level)} - {name}"}


# The study.


def convert_calculation(
    workbook: Workbook, reference: str, fails: str | None, file_name: str = ""
) -> ConvertedCalculation:
    """The study of the result at `reference`. `file_name` is cited as the constants' source."""
    cell = workbook.result_cell(reference)
    interpreter = SymbolicInterpreter(workbook, translate_call)
    result = _result_definition(interpreter, cell)
    roots = [result, *_fixing_definitions(interpreter)]
    definitions = "\n".join(write_definitions(roots, interpreter.labels.take_numbered_name))
    constants = _in_workbook_order(interpreter, constants_in(*roots))
    value = _evaluate_as_written(cell, result.name, definitions, constants)
    label = _describe_result(workbook, cell, interpreter.labels.assign(cell))
    failure = fails or failure_suggested_by(label)
    study: Table = _limit_state_entries(result.name, failure) | {
        "title": _title(workbook),
        "definitions": definitions,
        "constants": {constant.name: _constant_entry(interpreter, constant, file_name) for constant in constants},
    }

    warnings, notes = _compare_with_stored(interpreter, cell, result, value)
    is_plainly_margin = failure == "below 0" and re.search(_MARGIN_LABEL, label.casefold())
    if not fails and not is_plainly_margin:
        message = (
            f"{result.name} is assumed to fail {failure}. If that is wrong, say when it fails, for example with "
            "--fails."
        )
        warnings.append(Notice("failure-assumed", message))
    warnings += _warn_of_partial_factors(study["constants"])
    warnings += _warn_of_cells(interpreter)
    notes.append(f"Failure is {result.name} {failure}.")
    return ConvertedCalculation(with_format(study), tuple(warnings), tuple(notes), value)


def _result_definition(interpreter: SymbolicInterpreter, cell: CellAddress) -> SymbolicTerm:
    """The definition of the result cell. Wherever the workbook shows text or an error, that has no value."""
    result = interpreter.execute(cell)
    try:
        refuse_current_error(result)
    except InputError as refusal:
        raise place_refusal(cell, refusal) from None
    kind = result.current_kind
    if kind is not CellType.NUMBER:
        shown = quoted(kind) if isinstance(kind, str) else "a yes or a no"
        cause = (
            f"this gives {shown}, not a number. Choose the cell with the margin or the utilisation that it depends on."
        )
        raise InputError(cause, (f"cell {cell}",))
    named = result.number
    if result.is_logical is False:
        return named
    # An IF with no last branch gives FALSE, which must not pass for a margin of 0.
    return definition(named.name, named.comment, where(result.is_number, named.operands[0], UNDEFINED))


def _fixing_definitions(interpreter: SymbolicInterpreter) -> list[SymbolicTerm]:
    """One for each constant that must keep its value, so that the study itself refuses to vary it."""
    return [
        definition(
            interpreter.labels.take_name(f"{constant.name}_fixed", reason.cell),
            " ".join(f"cell {reason.cell} depends on it for {reason.what}".split()),
            apply("fixed", constant, literal(current_value(constant))),
        )
        for constant, reason in interpreter.fixed_constants.items()
    ]


def _in_workbook_order(interpreter: SymbolicInterpreter, constants: list[SymbolicTerm]) -> list[SymbolicTerm]:
    def position(constant: SymbolicTerm) -> tuple[int, int, int]:
        cell = interpreter.constants[constant]
        return interpreter.workbook.sheets.index(cell.sheet), cell.row, cell.column

    return sorted(constants, key=position)


def _evaluate_as_written(cell: CellAddress, name: str, definitions: str, constants: list[SymbolicTerm]) -> float:
    """The result's value from the text of the study, so that the comparison also checks how that was written."""
    line_count = definitions.count("\n") + 1
    if len(definitions) > MAX_DEFINITIONS_LENGTH or max(line_count, len(constants)) > MAX_CELLS:
        cause = f"the study would have more than {MAX_CELLS:,} lines or constants, or be too long. Narrow its tables."
        raise InputError(cause, (f"cell {cell}",))
    values = {constant.name: current_value(constant) for constant in constants}
    value = float(Formula(name, definitions=definitions).program([], values).values([]))
    if not math.isfinite(value):
        raise InputError(NO_VALUE_AT_INPUTS, (f"cell {cell}",))
    return value


def _title(workbook: Workbook) -> str:
    """The first cell, if it is a text that stands alone in its row."""
    cells = iter(workbook.values)
    first = next(cells, None)
    second = next(cells, None)
    if first is None or (second and (second.sheet, second.row) == (first.sheet, first.row)):
        return ""
    text = workbook.values[first]
    return text[:200] if isinstance(text, str) else ""


def _constant_entry(interpreter: SymbolicInterpreter, constant: SymbolicTerm, file_name: str) -> Table:
    cell = interpreter.constants[constant]
    label = interpreter.labels.assign(cell)
    texts = {"unit": label.unit, "description": label.words_beyond_name, "source": cell_source(file_name, str(cell))}
    return {"value": current_value(constant), **{key: text for key, text in texts.items() if text}}


# What the user is told.


def _compare_with_stored(
    interpreter: SymbolicInterpreter, cell: CellAddress, result: SymbolicTerm, value: float
) -> tuple[list[Notice], list[str]]:
    """Warnings and notes: one or the other says whether the workbook stored the same value."""
    ours = f"EvRel gets {show_number(value, 10)} for {cell}"
    stored = interpreter.workbook.values.get(cell)
    if not isinstance(stored, float):
        return [Notice("formulas-unchecked", f"{ours}. The workbook holds no value to compare with. {RECALCULATE}")], []
    if math.isclose(value, stored, rel_tol=_RELATIVE_AGREEMENT, abs_tol=_AGREEMENT_PER_TERM * _largest_term(result)):
        return [], [f"{ours}, the same as the workbook."]
    message = (
        f"{ours}, but the workbook has {show_number(stored, 10)}. "
        f"The first cell that differs is {_first_differing_cell(interpreter) or cell}. "
        f"{RECALCULATE} If they still differ, do not rely on this study."
    )
    return [Notice("value-differs", message)], []


def _largest_term(result: SymbolicTerm) -> float:
    """The largest size of the cells that the result's own formula uses."""
    in_formula = post_order(result.operands, skip=lambda term: term.op == "definition")
    cells = (operand for term in (result, *in_formula) for operand in term.operands if operand.name)
    sizes = (abs(current_value(term)) for term in cells)
    return max(filter(math.isfinite, sizes), default=0)


def _first_differing_cell(interpreter: SymbolicInterpreter) -> CellAddress | None:
    for cell, result in interpreter.results.items():
        stored = interpreter.workbook.values.get(cell)
        if not (isinstance(result, SymbolicValue) and isinstance(stored, float)):
            continue
        if not math.isclose(current_value(result.number), stored, rel_tol=_RELATIVE_AGREEMENT):
            return cell
    return None


def _warn_of_partial_factors(constants: dict[str, Table]) -> list[Notice]:
    factors = [name for name, entry in constants.items() if _may_be_partial_factor(name, entry)]
    if not factors:
        return []
    message = (
        f"The workbook may use partial safety factors: {listed(factors)}. With these factors, the answer is the "
        "probability of failing the factored design check. To get the probability of actual failure, set them to 1."
    )
    return [Notice("partial-factors", message)]


def _may_be_partial_factor(name: str, entry: Table) -> bool:
    is_named_so = re.search(_PARTIAL_FACTOR_LABEL, f"{name} {entry.get('description', '')}".casefold()) is not None
    return is_named_so and 0.5 < entry["value"] < 2.5 and entry["value"] != 1 and "unit" not in entry


def _warn_of_cells(interpreter: SymbolicInterpreter) -> list[Notice]:
    """The fixed constants and the remarks. Beyond the first few, one warning names the cells."""
    names_by_reason: dict[FixingReason, list[str]] = {}
    for constant, reason in interpreter.fixed_constants.items():
        names_by_reason.setdefault(reason, []).append(constant.name)
    warnings = [
        _CellWarning(cell, "constants-fixed", f"{listed(names)} cannot be varied, since EvRel cannot convert {what}")
        for (cell, what), names in names_by_reason.items()
    ]
    for cell, remarks in interpreter.remarks.items():
        warnings += [_CellWarning(cell, code, text) for text, code in remarks.items()]
    notices = [Notice(code, f"Cell {cell}: {text}.") for cell, code, text in warnings[:_MAX_CELL_WARNINGS]]
    if further := warnings[_MAX_CELL_WARNINGS:]:
        cells = listed(dict.fromkeys(str(warning.cell) for warning in further))
        notices.append(Notice(further[0].code, f"There are similar remarks on {cells}. See the comments in the model."))
    return notices
