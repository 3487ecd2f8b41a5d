"""A study as it is being typed: plain JSON in which every number is text, so that half-finished work can be kept.

A draft follows the study file, except that constants are rows of name and value, an expert's rows carry their shape
in a fourth cell, and a variable keeps the entries of every kind that it has been, of which only its own are read.
So that kinds do not share entries, a binned frame is ``cut``, fuzzy points are ``corners``, an uncertainty distribution
is ``liu`` and experts on scenarios are ``opinions``. The keys of ``[dependence]`` are at the top.
"""

import functools
import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from evrel_core.base import InputError, Variable, located, quoted, write_number
from evrel_core.evidence import DEFAULT_LEVELS, DEFAULT_RULE, DEFAULT_SHAPE
from evrel_core.formula import Formula
from evrel_core.probability import DISTRIBUTIONS
from evrel_core.study.dependence import Dependence
from evrel_core.study.nested_form import study_to_table
from evrel_core.study.study import Study
from evrel_core.study.variable_kinds import Table, read_variable

Draft = dict[str, Any]
Rows = list[list[str]]


def blank_draft() -> Draft:
    """A new, empty study."""
    texts = {"title": "", "description": "", "limit_state": "", "threshold": "0", "ellipsoid": "exact"}
    return texts | {"constants": [], "variables": {}, "correlations": []}


def blank_expert(name: str = "") -> Table:
    """An expert who has said nothing yet."""
    return {"name": name, "intervals": [["", "", "", ""]], "weight": "1", "discount": "0", "rationale": ""}


def blank_opinion(name: str = "") -> Table:
    """An expert who has put no mass on any scenario yet."""
    return {"name": name, "masses": [], "weight": "1", "discount": "0", "rationale": ""}


def blank_scenario(name: str = "") -> Table:
    """A scenario whose distribution has no numbers yet."""
    return {"name": name, "distribution": "normal", "interval": ["", ""]}


def blank_variable() -> Table:
    """A variable about which nothing is known yet."""
    labels = {"kind": "evidence", "unit": "", "description": ""}
    evidence = {"rule": DEFAULT_RULE, "frame": ["", ""], "experts": [blank_expert("Expert 1")]}
    points = {"corners": [""] * 4, "levels": str(DEFAULT_LEVELS), "liu": "linear", "points": [""] * 3}
    scenarios = {"scenarios": [blank_scenario("Scenario 1")], "opinions": [blank_opinion("Expert 1")]}
    return labels | evidence | points | scenarios | {"distribution": "normal", "cut": ["", ""], "bins": "10"}


def draft_of(study: Study) -> Draft:
    """The draft that `study_of` turns back into an equal study."""
    table = _as_text(study_to_table(study))
    del table["format"]
    dependence = table.pop("dependence", {})
    draft = blank_draft() | table | dependence
    draft["constants"] = [list(row) for row in table.get("constants", {}).items()]
    draft["variables"] = {name: draft_variable(variable) for name, variable in table["variables"].items()}
    return draft


def draft_variable(table: Table) -> Table:
    """The draft of a variable from its table in a study file."""
    table = _as_text(table)
    if table["kind"] == "evidence":
        single = {key: table.pop(key) for key in ("intervals", "shapes") if key in table}
        table["experts"] = [blank_expert() | expert for expert in table.get("experts", [single])]
        for expert in table["experts"]:
            shapes = expert.pop("shapes", [""] * len(expert["intervals"]))
            expert["intervals"] = [[*row, shape] for row, shape in zip(expert["intervals"], shapes, strict=True)]
    if table["kind"] == "binned":
        table["cut"] = table.pop("frame")
    if table["kind"] == "fuzzy":
        points = table.pop("points")
        table["corners"] = points if len(points) == 4 else [*points[:2], "", points[2]]
    if table["kind"] == "uncertain":
        points = table.pop("points", ["", ""])
        table |= {
            "liu": table.pop("distribution"),
            "points": points if len(points) == 3 else [points[0], "", points[1]],
        }
    if table["kind"] == "scenarios":
        table["scenarios"] = [blank_scenario() | scenario for scenario in table["scenarios"]]
        table["opinions"] = [
            blank_opinion() | expert | {"masses": [list(row) for row in expert["masses"].items()]}
            for expert in table.pop("experts")
        ]
    return blank_variable() | table


def _as_text(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _as_text(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_text(item) for item in value]
    return value if isinstance(value, str) else write_number(value)


def study_of(draft: Draft, *, needs_formula: bool = True) -> Study:
    """The study that a draft describes. Raises InputError at the first thing that is missing or wrong."""
    if needs_formula or draft["limit_state"].strip():
        with located("Limit state"):
            Formula(draft["limit_state"]).check_names([*draft["variables"], *constants_of(draft)])
    return Study(
        draft["limit_state"],
        {name: variable_of(name, variable) for name, variable in draft["variables"].items()},
        constants=constants_of(draft),
        threshold=draft["threshold"].strip() or 0,
        dependence=dependence_of(draft),
        title=draft["title"],
        description=draft["description"],
    )


def dependence_of(draft: Draft) -> Dependence:
    """The correlations of a draft."""
    with located("Dependence"):
        return Dependence(filled(draft["correlations"]), ellipsoid=draft["ellipsoid"])


def constants_of(draft: Draft) -> dict[str, Any]:
    """The constants by name, with their values still as text."""
    constants = {}
    for name, value in filled(draft["constants"]):
        if name.strip() in constants:
            raise InputError(f"{quoted(name)} is listed twice. Remove one row.", ("constants",))
        constants[name.strip()] = value
    return constants


def variable_of(name: str, variable: Table) -> Variable:
    """The variable that one entry of a draft describes."""
    with located(name):
        return _read(json.dumps(_READERS[variable["kind"]](variable) | _pick(variable, ["kind"]) | _labels(variable)))


@functools.lru_cache(maxsize=256)
def _read(table: str) -> Variable:
    # An unchanged variable stays the same object, and so keeps its combined BPA.
    return read_variable(json.loads(table))


def expert_table(expert: Table) -> Table:
    """An expert of a draft as a study file has it."""
    rows = filled(expert["intervals"], 3)
    table = {"name": expert["name"], "rationale": expert["rationale"], "intervals": [row[:3] for row in rows]}
    shapes = {"shapes": [row[3] or DEFAULT_SHAPE for row in rows]} if any(row[3] for row in rows) else {}
    return table | shapes | _pick(expert, ["weight", "discount"])


def filled(rows: Rows, width: int | None = None) -> Rows:
    """The rows that have something in their first `width` cells."""
    return [row for row in rows if any(cell.strip() for cell in row[:width])]


def _pick(table: Table, keys: Sequence[str]) -> Table:
    return {key: table[key] for key in keys if table.get(key, "").strip()}


def _labels(variable: Table) -> Table:
    return {"unit": variable["unit"], "description": variable["description"]}


def _frame(ends: list[str]) -> Table:
    return {"frame": ends} if filled([ends]) else {}


def _distribution(variable: Table) -> Table:
    return _pick(variable, ["distribution", *DISTRIBUTIONS[variable["distribution"]].parameters()])


def _fuzzy(variable: Table) -> Table:
    a, b, c, d = variable["corners"]
    return {"points": [a, b, c, d] if c.strip() else [a, b, d]} | _pick(variable, ["levels"])


def _uncertain(variable: Table) -> Table:
    law, points = variable["liu"], variable["points"]
    numbers = (
        _pick(variable, ["mean", "std"]) if law == "normal" else {"points": points[:: 1 if law == "zigzag" else 2]}
    )
    return {"distribution": law} | numbers


def scenario_table(scenario: Table) -> Table:
    """A scenario of a draft as a study file has it."""
    interval = {"interval": scenario["interval"]} if filled([scenario["interval"]]) else {}
    return (
        {"name": scenario["name"].strip()}
        | _distribution(scenario)
        | interval
        | _pick(scenario, ["unit", "description"])
    )


def opinion_table(opinion: Table) -> Table:
    """An expert on scenarios of a draft as a study file has it."""
    masses = {key: mass for key, mass in opinion["masses"] if mass.strip()}
    return {"name": opinion["name"], "rationale": opinion["rationale"], "masses": masses} | _pick(
        opinion, ["weight", "discount"]
    )


_READERS: dict[str, Callable[[Table], Table]] = {
    "evidence": lambda v: (
        {"rule": v["rule"], "experts": [expert_table(expert) for expert in v["experts"]]} | _frame(v["frame"])
    ),
    "binned": lambda v: _distribution(v) | _frame(v["cut"]) | _pick(v, ["bins"]),
    "random": _distribution,
    "fuzzy": _fuzzy,
    "uncertain": _uncertain,
    "scenarios": lambda v: {
        "rule": v["rule"],
        "scenarios": [scenario_table(scenario) for scenario in v["scenarios"]],
        "experts": [opinion_table(opinion) for opinion in v["opinions"]],
    },
}
