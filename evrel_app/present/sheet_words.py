"""A calculation sheet's values and remarks in words, the same on the page, in the terminal and in the report."""

from evrel_core.base import listed, show_number
from evrel_core.study import CalculationSheet, SheetLine
from evrel_core.units import is_pure_number

CENTRAL_VALUES = "the central values"
CENTRAL_VALUES_MEANING = (
    "The central value of a distribution is its mean. "
    "For intervals, it is the mean of their midpoints, weighted by mass."
)
DESIGN_POINT = "the design point"
UNCHECKED = "The units in the formulas were not checked, because this check is turned off in the study."
_DIGITS = 4
_BALANCED = 1e-4  # A ratio this close to 1 leaves a margin that is lost in the digits shown.


def amount(size: float | None, unit: str | None) -> str:
    """Such as ``322.6 kN/m``; empty if there is no value."""
    return "" if size is None else with_unit(show_number(size, _DIGITS), unit)


def with_unit(number: str, unit: str | None) -> str:
    """A number or a range, followed by its unit unless it is a pure number."""
    if not unit or is_pure_number(unit):
        return number
    return f"{number}{unit}" if unit == "°" else f"{number} {unit}"


def central_point(sheet: CalculationSheet) -> str:
    """Where a sheet at the central values stands, with the time if its model uses one."""
    if not sheet.time or not (time := amount(*sheet.inputs[sheet.time])):
        return CENTRAL_VALUES
    return f"{CENTRAL_VALUES} and the end of the life ({sheet.time} = {time})"


def value(line: SheetLine, point: str) -> str:
    """A line's value with its unit. At a design point, the governing margin is 0 but for the search's tolerance."""
    if point == DESIGN_POINT and line.margin and abs(line.margin.ratio - 1) < _BALANCED:
        return f"about {amount(0.0, line.unit)}"
    return amount(line.value, line.unit)


def ratio(line: SheetLine) -> str:
    """Resistance over load, for a line of the form resistance less load."""
    if not line.margin:
        return ""
    resistance, load = (show_number(side, _DIGITS) for side in line.margin)
    return f"Resistance / load = {resistance} / {load} = {show_number(line.margin.ratio, 3)}"


def problems(line: SheetLine, point: str = CENTRAL_VALUES) -> list[str]:
    """What is wrong at a line. The design point lies on the limit state, so a failure there is nothing wrong."""
    sentences = []
    if line.disagreement:
        sentences.append(f"The units disagree. {line.disagreement.words}")
    if line.fault:
        sentences.append(f"This line has no value at {point}: it {line.fault}.")
    if line.fails and point != DESIGN_POINT:
        sentences.append(f"{'This mode' if line.is_mode else 'The structure'} already fails at {point}.")
    return sentences


def observation_problems(sheet: CalculationSheet) -> list[str]:
    """The observations whose units disagree, each by its name."""
    return [entry.disagreement.notice.message for entry in sheet.observations.values() if entry.disagreement]


def coverage(sheet: CalculationSheet) -> str:
    """What the check of units has left out; empty if nothing, or if the study has no units."""
    if not sheet.units_checked:
        return UNCHECKED
    if not sheet.unlabelled:
        return ""
    return f"Terms with {listed(sheet.unlabelled)} are not checked for units. Give each a unit, or - for a pure number."
