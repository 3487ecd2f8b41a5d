"""Any file that is not a study, as the beginning of one."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from evrel_core.base import InputError, Notice, Variable, listed, located, quoted, to_table, unknown_word_error
from evrel_core.drafts import source_after_value_edit, with_formula_names
from evrel_core.evidence import to_variable
from evrel_core.files import (
    ExpertTable,
    has_experts,
    is_workbook,
    load_table,
    parse_table,
    parse_variables,
    read_bytes,
    study_of_deck,
)
from evrel_core.formula import check_fixed_constants, read_definitions
from evrel_core.study import Study, Table, study_from_table, with_format, write_variable
from evrel_core.workbooks.calculation import convert_calculation, likely_results
from evrel_core.workbooks.workbook import Workbook


@dataclass(frozen=True)
class Conversion:
    """The contents of a file, as EvRel read them.

    Attributes:
        table: The data of a study file, which may still lack a limit state or variables.
        warnings: Guesses that were made, and parts that were left unread or had to be fixed.
        notes: Remarks on how the file was read, which need no action.
        value: For a workbook's calculation, EvRel's own value of the result cell.

    >>> Conversion({"constants": {"R": 8}, "variables": {"S": {"kind": "interval", "range": [2, 7]}}}).study(
    ...     limit_state="R - S"
    ... ).variables
    {'S': Interval(range=(2.0, 7.0))}
    """

    table: Table
    warnings: tuple[Notice, ...] = ()
    notes: tuple[str, ...] = ()
    value: float | None = None

    def __post_init__(self) -> None:
        with located("table"):
            to_table(self.table)

    def with_variables(self, variables: Mapping[str, Any]) -> "Conversion":
        """A copy with some constants turned into variables. They keep their labels, but no longer cite a cell.

        Args:
            variables: By the name of the constant, whatever `Study` takes as a variable.

        >>> from evrel_core import Interval
        >>> conversion = Conversion({"limit_state": "R - S", "constants": {"R": 8, "S": 5}})
        >>> conversion.with_variables({"S": Interval(2, 7)}).study().constants
        {'R': 8.0}
        """
        if not isinstance(variables, Mapping):
            raise InputError(
                'this is not a dictionary. Give each by its name, as in {"S": Normal(10, 1)}.', ("variables",)
            )
        constants = dict(self.table.get("constants", {}))
        entries = dict(self.table.get("variables", {}))
        for name, variable in variables.items():
            if name not in constants:
                raise unknown_word_error("constant", name, constants)
            with located(name):
                entries[name] = _entry_replacing_constant(to_variable(variable), constants.pop(name))
        check_fixed_constants(read_definitions(self.table.get("definitions", "")), variables, {})
        table = with_format({**self.table, "constants": constants, "variables": entries})
        return Conversion(table, self.warnings, self.notes, self.value)

    def study(self, **entries: Any) -> Study:
        """The study that the file describes.

        Args:
            entries: Any further entries of a study file, such as ``limit_state`` or ``target``.
        """
        return study_from_table(self.table | entries)


def _entry_replacing_constant(variable: Variable, constant: Table | float) -> Table:
    """A variable's entry, with those labels of the constant that it has none for."""
    entry = write_variable(variable)
    labels = dict(constant) if isinstance(constant, dict) else {}
    labels.pop("value", None)
    labels["source"] = source_after_value_edit(labels.get("source", ""))
    return entry | {key: text for key, text in labels.items() if text and key not in entry}


class NoResultError(InputError):
    """A workbook with formulas, of which none was named as the result. `results` has likely ones with their labels."""

    def __init__(self, results: dict[str, str]) -> None:
        shown = listed((f"{cell} ({label})" if label else cell for cell, label in results.items()), "or", limit=6)
        super().__init__(f"the result cell is missing. Name it, for example with --result; it may be {shown}.")
        self.results = results


def convert(
    path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    result: str | None = None,
    *,
    fails: str | None = None,
    sheet: str | None = None,
) -> Conversion:
    """Read a table of variables or of experts' intervals, a Dakota deck or, with `result`, a workbook's calculation.

    Args:
        path: The file; or a list of files or a folder, with experts' answers to be joined.
        result: The cell whose formulas are followed, such as ``"Check!B5"``, or its defined name.
        fails: When that result is a failure, such as ``"below 0"`` or ``"above 1"``. By default, its label decides.
        sheet: The sheet that holds the table, if there are several.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "variables.csv")
    ...     _ = path.write_text("Name,Distribution,Mean,SD\\nR,normal,10,1\\n")
    ...     convert(path).study(limit_state="R - 7").variables
    {'R': Normal(mean=10.0, std=1.0)}
    """
    if not isinstance(path, str | os.PathLike | list | tuple):
        raise InputError("this is not the path of a file. Give one, as text or as a Path.", ("path",))
    for name, text in (("result", result), ("fails", fails), ("sheet", sheet)):
        if not isinstance(text, str | None):
            raise InputError(f"{quoted(text)} is not text. Put it in quotes.", (name,))
    if not isinstance(path, str | os.PathLike) or os.path.isdir(path):  # noqa: PTH112 (it never raises)
        if (result, fails) != (None, None):
            raise InputError("a calculation is read from one workbook. Name only that workbook.")
        return _from_experts(load_table(path, sheet=sheet))
    with located(Path(path).name):
        return convert_contents(read_bytes(path), result, fails=fails, sheet=sheet, name=Path(path).name)


def convert_contents(
    data: bytes, result: str | None = None, *, fails: str | None = None, sheet: str | None = None, name: str = ""
) -> Conversion:
    """`convert` for the contents of a file of that `name`."""
    if (result, fails, sheet) != (None, None, None) and not is_workbook(data):
        raise InputError("only an xlsx workbook has cells and sheets to choose. Leave those out.")
    if result is not None:
        calculation = convert_calculation(Workbook(data), result, fails, name)
        return Conversion(calculation.table, calculation.warnings, calculation.notes, calculation.value)
    if deck := study_of_deck(data):
        return Conversion(deck.table, deck.warnings, deck.notes)
    if has_experts(data, sheet=sheet):
        return _from_experts(parse_table(data, sheet=sheet))
    listing = None if fails else parse_variables(data, sheet=sheet)
    if listing:
        table = with_format({"variables": listing.variables, "constants": listing.constants})
        return Conversion(table, tuple(listing.warnings))
    if results := likely_result_cells(data):
        raise NoResultError(results)
    raise InputError(
        'there is no table here that EvRel knows. For a table of variables, use the headings "Name", '
        '"Distribution", "Mean" and "CoV". For experts\' intervals, use "Variable", "Expert", "Lower", '
        '"Upper" and "Mass".'
    )


def _from_experts(experts: ExpertTable) -> Conversion:
    variables = {name: write_variable(variable) for name, variable in with_formula_names(experts.wanted, None).items()}
    return Conversion(with_format({"variables": variables}), experts.warnings, experts.notes)


def likely_result_cells(data: bytes) -> dict[str, str]:
    """The cells of a workbook that are likely to be its result, with their labels; none for any other file."""
    if not is_workbook(data):
        return {}
    return {str(cell): label for cell, label in likely_results(Workbook(data)).items()}
