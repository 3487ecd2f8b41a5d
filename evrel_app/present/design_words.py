"""Designs and their costs as words and as rows of a table. Without the study, numbers have no units."""

import math
from collections.abc import Mapping

from evrel_app.present import tables
from evrel_app.present.columns import Columns, EnteredNumber, without_empty
from evrel_app.present.presenters import presented
from evrel_core import Study
from evrel_core.base import listed, show_number, write_number
from evrel_core.design import PricedDesign
from evrel_core.methods import governing_mode

_COST_DIGITS = 4


def _unit(name: str, study: Study | None) -> str:
    unit = study.labels[name].unit if study and name in study.labels else ""
    return "" if unit == "-" else unit


def _cost_unit(study: Study | None) -> str:
    return study.design.unit if study and study.design else ""


def constant_title(name: str, study: Study | None) -> str:
    """For an axis or a column, such as ``B (m)``."""
    return f"{name} ({unit})" if (unit := _unit(name, study)) else name


def cost_title(study: Study | None) -> str:
    return f"Cost ({unit})" if (unit := _cost_unit(study)) else "Cost"


def cost(amount: float, study: Study | None, digits: int = _COST_DIGITS) -> str:
    return f"{show_number(amount, digits)} {_cost_unit(study)}".strip()


def present_cost(study: Study) -> float | None:
    """That of the study as it stands, if it has one."""
    amount = study.design.cost(study.constants, study.definitions) if study.design else math.nan
    return None if math.isnan(amount) else amount


def values(constants: Mapping[str, float], study: Study | None) -> str:
    """Such as ``B = 3.1 m and Df = 0.9 m``. No digit is dropped, since a rounded design may miss its target."""
    settings = (f"{name} = {write_number(value)} {_unit(name, study)}".strip() for name, value in constants.items())
    return listed(settings, limit=len(constants))


def task(study: Study) -> str:
    """The cost, and what may vary; nothing without a design."""
    if not study.design:
        return ""
    ranges = []
    for name, (lower, upper, choices) in study.design.vary.items():
        sizes = listed(map(write_number, choices), "or", limit=len(choices)) if choices else ""
        extent = f"is {sizes}" if choices else f"ranges from {write_number(lower)} to {write_number(upper)}"
        ranges.append(f"{name} {extent} {_unit(name, study)}".strip())
    unit = f", in {study.design.unit}" if study.design.unit else ""
    search = f" In the search, {'; '.join(ranges)}." if ranges else ""
    return f"The cost is {study.design.minimise}{unit}.{search}"


def table(heading: str, designs: Mapping[str, PricedDesign], study: Study | None) -> Columns:
    """A row for each design: the constants that any of them sets, its cost and its answer."""
    present = study.constants if study else {}
    results = [design.result for design in designs.values()]
    columns: Columns = {heading: list(designs)}
    answers: Columns = {
        cost_title(study): [cost_cell(design.cost) for design in designs.values()],
        **tables.failure_columns(results),
        "Index β": [presented(result).indices() for result in results],
        "Governing mode": [governing_mode(result) or "" for result in results],
        **tables.life_column(results),
        "Target": [result.verdict or "" for result in results],
    }
    for name in dict.fromkeys(name for design in designs.values() for name in design.values):
        cells = [design.values.get(name, present.get(name)) for design in designs.values()]
        title = constant_title(name, study)
        if title == heading or title in answers:
            title += " (constant)"
        columns[title] = ["as entered" if cell is None else EnteredNumber(cell) for cell in cells]
    return without_empty(columns | answers)


def cost_cell(amount: float | None) -> float | str:
    """With as many digits as a sentence gives it, but all those before the point."""
    if amount is None:
        return ""
    return round(amount) if abs(amount) >= 10**_COST_DIGITS else float(f"{amount:.{_COST_DIGITS}g}")
