"""A study's calculation at the central values and at the design point, for the report and the workbook."""

from typing import NamedTuple

import evrel_core as ev
from evrel_app.documents.document import Document, FormulaRow
from evrel_app.documents.mathml import mathml
from evrel_app.present import design_point, sheet_words
from evrel_app.present.columns import from_rows, without_empty
from evrel_app.present.moments import moments_of
from evrel_core.base import listed, show_number, write_number
from evrel_core.formula import typeset_name
from evrel_core.methods import Analysis
from evrel_core.study import CalculationSheet, SheetLine

MOST_LINES = 150  # About six printed pages.
_LONGEST_TYPESET = 600  # Characters of a formula. A longer one is cut to this, and shown as it was typed.
_HEADINGS = {sheet_words.CENTRAL_VALUES: "Central values", sheet_words.DESIGN_POINT: "Design point"}


class Calculation(NamedTuple):
    """The sheet at each point, by the point's name. A black box has none."""

    sheets: dict[str, CalculationSheet]

    @classmethod
    def of(cls, analysis: Analysis) -> "Calculation":
        if analysis.black_box:
            return cls({})
        sheets = {sheet_words.CENTRAL_VALUES: ev.calculation_sheet(analysis.study)}
        if point := analysis.result.design_point:
            sheets[sheet_words.DESIGN_POINT] = ev.calculation_sheet(
                analysis.study, at=design_point.sheet_inputs(point, analysis.study)
            )
        return cls(sheets)

    @property
    def central(self) -> CalculationSheet:
        return self.sheets[sheet_words.CENTRAL_VALUES]

    @property
    def headings(self) -> list[str]:
        return [_HEADINGS[point] for point in self.sheets]

    def lines(self) -> list[tuple[SheetLine, ...]]:
        """Each line of the model, at each point."""
        return list(zip(*(sheet.lines for sheet in self.sheets.values()), strict=True))

    def problems(self, at_points: tuple[SheetLine, ...]) -> list[str]:
        pairs = zip(at_points, self.sheets, strict=True)
        return list(dict.fromkeys(words for line, point in pairs for words in sheet_words.problems(line, point)))

    def units_statement(self) -> str:
        """Whether the units were checked, checked in part or not checked, and what came of it."""
        if not self.sheets:
            return "The units were not checked, because the model is a black box."
        sheet = self.central
        if not sheet.units_checked:
            return sheet_words.UNCHECKED
        units = [unit for name, (_, unit) in sheet.inputs.items() if name != sheet.time]
        if len(sheet.unlabelled) == len(sheet.inputs) or not any(units):
            return "The units were not checked, because no input has a unit that EvRel can read."
        names = [line.name or "the limit state" for line in sheet.lines if line.disagreement]
        names += [place for place, observation in sheet.observations.items() if observation.disagreement]
        outcome = f"They disagree in {listed(names)}." if names else "No unit error was found."
        if sheet.unlabelled:
            left_out = f"terms with {listed(sheet.unlabelled)} were left out, because a unit is missing"
            return f"The units were checked only in part: {left_out}. {outcome}"
        return f"The units were checked. {outcome}"


def add_moments(document: Document, study: ev.Study) -> None:
    """Each variable's mean and standard deviation."""
    rows = []
    names_by_note: dict[str, list[str]] = {}
    for name in study.variables:
        variable = study.variable(name)
        mean, std, cov, note = moments_of(variable)
        rows.append((name, variable.unit, mean, std, cov))
        if note:
            names_by_note.setdefault(note, []).append(name)
    document.heading("Means and standard deviations", 3)
    document.table(without_empty(from_rows(("Variable", "Unit", "Mean", "Standard deviation", "CoV"), rows)))
    document.text("\n".join(f"For {listed(names)}, {note}" for note, names in names_by_note.items()), "note")


def add_calculation(document: Document, analysis: Analysis) -> None:
    """The failure criterion, and the typeset sheet with a column of values for each point."""
    study = analysis.study
    calculation = Calculation.of(analysis)
    threshold = write_number(study.threshold)
    document.heading("Calculation")
    if analysis.black_box:
        document.text(
            f"The structure fails when the black box {analysis.black_box} returns a value below {threshold}. "
            "The black box is not included in this file. " + calculation.units_statement()
        )
        return
    if study.formula_text.strip():
        criterion = "the limit state, in the last line,"
    else:
        criterion = f"the limit state of {listed(study.modes, 'or')}"
    document.text(f"The structure fails when {criterion} is below {threshold}. {calculation.units_statement()}")

    lines = calculation.lines()
    shown = _most_telling(calculation, lines)
    if len(shown) < len(lines):
        document.text(
            f"Of the model's {len(lines):,} lines, {len(shown)} are shown: the modes, the lines with a warning "
            "and the last steps. The workbook has every line with its values.",
            "note",
        )
    inputs = [
        FormulaRow(
            mathml(typeset_name(name)),
            [sheet_words.amount(*sheet.inputs[name]) for sheet in calculation.sheets.values()],
            study.variable(name).description,
        )
        for name in study.variables
        if name in calculation.central.inputs
    ]
    if time := calculation.central.time:
        times = [sheet_words.amount(*sheet.inputs[time]) for sheet in calculation.sheets.values()]
        inputs.append(FormulaRow(mathml(typeset_name(time)), times, "The time"))
    rows = [_formula_row(at_points, calculation) for at_points in shown]
    document.formulas(["Variable", *calculation.headings], inputs)
    document.formulas(["Formula", *calculation.headings], rows)
    note = (
        "The central value of a distribution is its mean, or its median if it has no mean. "
        "For intervals, it is the mean of their midpoints, weighted by mass."
    )
    if study.enabled_observations:
        note += " The central values are not updated with the observations."
    if sheet_words.DESIGN_POINT in calculation.sheets:
        note += " At the design point the structure just fails, so the governing margin is close to the threshold."
    if any(line.margin for at_points in shown for line in at_points):
        note += " A ratio is the resistance (the added terms) divided by the load (the subtracted terms)."
    document.text(note, "note")


def _most_telling(calculation: Calculation, lines: list[tuple[SheetLine, ...]]) -> list[tuple[SheetLine, ...]]:
    """No more than `MOST_LINES`, in their order."""

    def rank(position: int) -> tuple[bool, bool, int]:
        line = lines[position][0]
        return _is_margin(line), bool(calculation.problems(lines[position])), position

    return [lines[position] for position in sorted(sorted(range(len(lines)), key=rank)[-MOST_LINES:])]


def _is_margin(line: SheetLine) -> bool:
    return line.is_mode or not line.name


def _value_cell(line: SheetLine, point: str) -> str:
    text = sheet_words.value(line, point) or "no value"
    if not line.margin:
        return text
    return f"{text}\nratio {show_number(line.margin.ratio, 3)}"


def _formula_row(at_points: tuple[SheetLine, ...], calculation: Calculation) -> FormulaRow:
    line = at_points[0]
    values = list(map(_value_cell, at_points, calculation.sheets))
    role = "Failure mode" if line.is_mode else "" if line.name else "Limit state"
    remarks = [role, line.comment]
    if len(line.formula) > _LONGEST_TYPESET:
        remarks.append(f"{line.formula[:_LONGEST_TYPESET]} … (in full in the study file)")
        latex = typeset_name(line.name) if line.name else r"\ldots"
    else:
        latex = f"{typeset_name(line.name)} = {line.latex}" if line.name else line.latex
    return FormulaRow(
        mathml(latex), values, ": ".join(filter(None, remarks)), calculation.problems(at_points), _is_margin(line)
    )
