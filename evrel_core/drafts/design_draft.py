"""A draft's design and options: how they are typed, read and changed.

A fault in them never stops the study's own answer, so `draft.study_of` leaves out what it cannot read unless the
design is asked for. An option lists only the constants that it changes, and the others follow the study.

A function whose name is a verb changes the draft in place. One that stores typed text takes it as it is, right or
wrong.
"""

import contextlib
import itertools
import re
from collections.abc import Callable, Iterator, Mapping

from evrel_core.base import MAX_LABEL_LENGTH, InputError, located, quoted, to_number, write_number
from evrel_core.drafts.cell_sources import source_after_value_edit
from evrel_core.drafts.draft_types import Draft, DraftDesign, DraftOption, blank_design
from evrel_core.drafts.model_text import read_model
from evrel_core.drafts.time_and_observations import time_names
from evrel_core.drafts.values_text import as_text, read_constant_value, split_range
from evrel_core.formula import Formula, rename_in_formula
from evrel_core.study import MAX_OPTIONS, Design, DesignRange, Table, option_place, read_design_range, read_options

_SIZE_SEPARATOR = re.compile(r"[;\t\n]|,\s")
# A comma may be a decimal one, so it separates only before the next name and its equals sign.
_ASSIGNMENT_SEPARATOR = re.compile(r"[;\n]|,(?=\s*+[^\W\d]\w*+\s*+=)")


# The lines of text


def read_range_text(text: str) -> DesignRange:
    """A range such as ``2 to 4``, or sizes such as ``12; 16; 20``.

    >>> read_range_text("2,5 to 4")[:2], read_range_text("12; 16").choices
    ((2.5, 4.0), (12.0, 16.0))
    """
    text = text.strip()
    how = "Write a range like 2 to 4, or sizes like 12; 16; 20."
    if not text:
        raise InputError(f"the values that it may take are missing. {how}")
    sizes = [size.strip() for size in _SIZE_SEPARATOR.split(text.strip("[]{}")) if size.strip()]
    is_pair_in_brackets = len(sizes) == 2 and text.startswith("[") and ";" not in text
    if len(sizes) < 2 or is_pair_in_brackets:
        if ends := split_range(text):
            return read_design_range([_number(end) for end in ends])
        if re.search(r"\s", text):  # As one number, 100 200 300 would be a hundred million.
            raise InputError(f"{quoted(text)} is neither a range nor a list of sizes. {how}")
    elif len(sizes) == 2 and ";" not in text:
        raise InputError(f"{quoted(text)} could be a range or two sizes. {how}")
    return read_design_range({"choices": [_number(size) for size in sizes]})


def write_range_text(allowed: DesignRange) -> str:
    """The text that `read_range_text` reads back."""
    if allowed.choices:
        return "; ".join(map(write_number, allowed.choices))
    return f"{write_number(allowed.lower)} to {write_number(allowed.upper)}"


def write_option_text(values: Mapping[str, float | str]) -> str:
    """Such as ``B = 3.2; Df = 1``."""
    return "; ".join(f"{name} = {as_text(value)}" for name, value in values.items())


def _number(text: str) -> float:
    return to_number(read_constant_value(text))


def _assignments(text: str) -> list[str]:
    return [part.strip() for part in _ASSIGNMENT_SEPARATOR.split(text) if part.strip()]


def _assigned_name(assignment: str) -> str:
    name, _, _ = assignment.partition("=")
    return name.strip()


def _read_assignments(text: str) -> dict[str, float]:
    values = {}
    for assignment in _assignments(text):
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not (name and equals) or "=" in value:
            raise InputError(f"{quoted(assignment)} is not one name and its value. Write it like B = 3.2; t = 1.")
        if name in values:
            raise InputError(f"{name} has two values. Remove one.")
        with located(name):
            values[name] = _number(value)
    return values


# From the tables of a study file


def draft_design(table: Table) -> DraftDesign:
    vary = [[name, write_range_text(read_design_range(entry))] for name, entry in table.get("vary", {}).items()]
    return {"minimise": table.get("minimise", ""), "unit": table.get("unit", ""), "vary": vary}


def draft_options(table: Table) -> list[DraftOption]:
    return [{"name": name, "values": write_option_text(values)} for name, values in table.items()]


# To a study


def varied_constants(draft: Draft) -> dict[str, str]:
    """The range or sizes typed for each varied constant. Those of a name that is no constant now do not count."""
    rows = draft["design"]["vary"] if "design" in draft else []
    return {name: text for name, text in rows if name in draft["constants"]}


def names_in_cost(draft: Draft) -> tuple[str, ...]:
    """The names that the cost uses itself, if it can be read."""
    with contextlib.suppress(InputError):
        return Formula(draft.get("design", blank_design())["minimise"]).names
    return ()


def design_of(draft: Draft) -> Design | None:
    """The design, if any of it has been typed. Raises InputError if it is unfinished or wrong."""
    typed = draft.get("design", blank_design())
    if not (typed["minimise"].strip() or varied_constants(draft)):
        return None
    definitions = read_model(draft["limit_state"]).definitions
    with located("Design"):
        vary = {}
        for name, text in varied_constants(draft).items():
            with located(name):
                vary[name] = read_range_text(text)
        design = Design(minimise=typed["minimise"], unit=typed["unit"], vary=vary)
        design.check_against(draft["constants"], _other_names(draft), definitions)
    return design


def option_values(draft: Draft, index: int) -> dict[str, float]:
    """The constants that one option changes. Raises InputError if it is wrong."""
    option = draft["options"][index]
    name = option["name"]
    with located(option_place(name)):
        if index >= MAX_OPTIONS or name in _option_names(draft)[:index]:
            raise InputError(
                f"a study can have at most {MAX_OPTIONS} options, each with a different name. Remove this option."
            )
        values = _read_assignments(option["values"])
    return dict(read_options({name: values}, draft["constants"], _other_names(draft))[name])


def design_and_options(draft: Draft, *, needs_design: bool) -> tuple[Design | None, dict[str, dict[str, float]]]:
    """Both as a study has them. With `needs_design` a fault raises InputError; otherwise its part is left out."""
    ignored = () if needs_design else (InputError,)
    design, options = None, {}
    with contextlib.suppress(*ignored):
        design = design_of(draft)
    for index, name in enumerate(_option_names(draft)):
        with contextlib.suppress(*ignored):
            options[name] = option_values(draft, index)
    return design, options


def _other_names(draft: Draft) -> list[str]:
    return [*draft["variables"], *time_names(draft)]


def _option_names(draft: Draft) -> list[str]:
    return [option["name"] for option in draft.get("options", [])]


# Changing the design


@contextlib.contextmanager
def _editing_design(draft: Draft) -> Iterator[DraftDesign]:
    """A design of which nothing is left goes, so that the draft is as if it never had one."""
    design = draft.setdefault("design", blank_design())
    yield design
    if design == blank_design():
        del draft["design"]


def vary_constant(draft: Draft, name: str, text: str) -> None:
    """Let the design vary a constant over a typed range or list of sizes. Its row keeps its place."""
    if name not in draft["constants"]:
        raise InputError(f"{quoted(name)} is not a constant, so its value cannot be chosen. Choose a constant.")
    with _editing_design(draft) as design:
        texts = {varied: typed for varied, typed in design["vary"]} | {name: text}  # noqa: C416
        design["vary"] = [list(row) for row in texts.items()]


def stop_varying(draft: Draft, name: str) -> None:
    with _editing_design(draft) as design:
        design["vary"] = [[varied, text] for varied, text in design["vary"] if varied != name]


def set_cost(draft: Draft, formula: str | None = None, unit: str | None = None) -> None:
    """Set the cost's formula, its unit, or both."""
    with _editing_design(draft) as design:
        if formula is not None:
            design["minimise"] = formula
        if unit is not None:
            design["unit"] = unit


# Changing the options


def add_option(draft: Draft, name: str = "", values: Mapping[str, float] | None = None) -> int:
    """Add an option with these `values`, or none yet, and give its index. A name that is taken gets a number."""
    taken = _option_names(draft)
    if len(taken) >= MAX_OPTIONS:
        raise InputError(f"a study has at most {MAX_OPTIONS} options. Remove one first.")
    stem = " ".join(name.split())
    numbered = (f"{stem or 'Option'} {number}" for number in itertools.count(2 if stem else len(taken) + 1))
    free = next(each for each in itertools.chain([stem], numbered) if each and each not in taken)
    _check_option_name(free, taken)
    draft.setdefault("options", []).append({"name": free, "values": write_option_text(values or {})})
    return len(taken)


def rename_option(draft: Draft, index: int, new: str) -> None:
    name = " ".join(new.split())
    _check_option_name(name, [other for at, other in enumerate(_option_names(draft)) if at != index])
    draft["options"][index]["name"] = name


def _check_option_name(name: str, taken: list[str]) -> None:
    if not name or len(name) > MAX_LABEL_LENGTH or name in taken:
        raise InputError(
            f"{quoted(name)} cannot be the name of this option. Give it a short name that no other option has."
        )


def set_option_text(draft: Draft, index: int, text: str) -> None:
    """Set an option's values, typed like ``B = 3.2; Df = 1``. With none, it is the study as it stands."""
    draft["options"][index]["values"] = text


def remove_option(draft: Draft, index: int) -> None:
    del draft["options"][index]
    if not draft["options"]:
        del draft["options"]


def adopt_option(draft: Draft, index: int) -> None:
    """Give the study's constants the values of an option; see `adopt_values`."""
    adopt_values(draft, option_values(draft, index))


def adopt_values(draft: Draft, values: Mapping[str, float]) -> None:
    """Give some constants new values. Each option that followed one of them keeps its former value, by listing it."""
    for name in values.keys() - draft["constants"].keys():
        raise InputError(f"{quoted(name)} is no longer a constant, so it cannot take this value. Search again.")
    former = {}
    for name, value in values.items():
        constant = draft["constants"][name]
        with contextlib.suppress(InputError):
            old_value = _number(constant["values"])
            if old_value == value:
                continue
            former[name] = old_value
        constant["values"] = write_number(value)
        constant["source"] = source_after_value_edit(constant["source"])
    for option in draft.get("options", []):
        assignments = _assignments(option["values"])
        listed = {_assigned_name(assignment) for assignment in assignments}
        if pinned := {name: value for name, value in former.items() if name not in listed}:
            option["values"] = "; ".join([*assignments, write_option_text(pinned)])


# Following a change to a constant


def rename_in_design(draft: Draft, old: str, new: str) -> None:
    """Rename a constant where it is varied, and in the options. `editing.replace_in_formula` sees to the cost."""
    if "design" in draft:
        rows = [(name, text) for name, text in draft["design"]["vary"] if name != new]
        draft["design"]["vary"] = [[new if name == old else name, text] for name, text in rows]
    for option in draft.get("options", []):
        option["values"] = _with_assignment_changed(option["values"], old, lambda value: f"{new} = {value}")


def replace_in_cost(draft: Draft, old: str, new: str) -> None:
    if "design" in draft:
        draft["design"]["minimise"] = rename_in_formula(draft["design"]["minimise"], old, new)


def remove_from_design(draft: Draft, name: str) -> None:
    """Forget a deleted name's range, and its value in each option. The cost stays as it is, like every formula."""
    stop_varying(draft, name)
    for option in draft.get("options", []):
        option["values"] = _with_assignment_changed(option["values"], name, lambda _: "")


def scale_in_design(draft: Draft, name: str, scaled: Callable[[float], float]) -> None:
    """Put a name's range and its value in each option into another unit.

    Raises InputError, and changes nothing, if one of them cannot be read.
    """
    rows = draft["design"]["vary"] if "design" in draft else []
    with located("Design"), located(name):
        rows = [[varied, _scaled_range(text, scaled) if varied == name else text] for varied, text in rows]
    texts = []
    for option in draft.get("options", []):
        with located(option_place(option["name"])), located(name):
            texts.append(
                _with_assignment_changed(
                    option["values"], name, lambda value: write_option_text({name: scaled(_number(value))})
                )
            )
    if rows:
        draft["design"]["vary"] = rows
    for option, text in zip(draft.get("options", []), texts, strict=True):
        option["values"] = text


def _scaled_range(text: str, scaled: Callable[[float], float]) -> str:
    if not text.strip():
        return text
    lower, upper, choices = read_range_text(text)
    return write_range_text(DesignRange(scaled(lower), scaled(upper), tuple(map(scaled, choices))))


def _with_assignment_changed(text: str, name: str, rewrite: Callable[[str], str]) -> str:
    """`rewrite` makes the new assignment, or nothing, from the typed value. A line without the name is untouched."""
    assignments = _assignments(text)
    if name not in map(_assigned_name, assignments):
        return text
    changed = [
        rewrite(assignment.partition("=")[2].strip()) if _assigned_name(assignment) == name else assignment
        for assignment in assignments
    ]
    return "; ".join(filter(None, changed))
