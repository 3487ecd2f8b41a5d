"""The whole model in one text, as the Model page has it, to and from the three parts that a study has.

A line ``name = formula`` is a definition, a line ``name: formula`` is a failure mode, and the line without a name is
the limit state.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from evrel_core.base import InputError, located
from evrel_core.formula import Formula, read_definitions, rename_in_formula, split_definition_line
from evrel_core.study import Study, formula_of, read_modes

# Several words before a colon or a single equals sign, as in "dead load = 3".
_NAME_WITH_SPACES = re.compile(r"(?P<words>\w++(?: \w++)++) *+(:|=(?!=))")
_MAX_QUOTED_NAME_LENGTH = 60


class NamedFormula(NamedTuple):
    """A definition or a failure mode."""

    name: str
    formula: str
    comment: str


class ModelParts(NamedTuple):
    """The parts as a study has them. Blank lines stand in for the others, so each definition keeps its line number."""

    limit_state: str
    definitions: str
    modes: dict[str, str]

    @property
    def defines_failure(self) -> bool:
        """Whether it says what failure is, by a limit state or by modes."""
        return bool(self.limit_state.strip() or self.modes)

    def lines(self) -> list[NamedFormula]:
        """The definitions, and then the modes."""
        lines = read_definitions(self.definitions, tuple(self.modes.items()))
        return [NamedFormula(name, line.formula, line.comment) for name, line in lines.items()]

    def input_names(self) -> list[str]:
        """The names that it uses and does not define."""
        lines = read_definitions(self.definitions, tuple(self.modes.items()))
        used = [name for line in lines.values() for name in line.tree.names]
        if self.defines_failure:
            used += formula_of(self.limit_state, self.definitions, self.modes).names
        return [name for name in dict.fromkeys(used) if name not in lines]

    def unused_definitions(self) -> list[str]:
        """The definitions that no other definition uses. These are the likely failure modes."""
        lines = read_definitions(self.definitions, ())
        used = {name for line in lines.values() for name in line.tree.names}
        return [name for name in lines if name not in used]

    def modes_to_fail(self) -> int | None:
        """The k of a system that fails when k of its n modes do; None if the limit state is any other formula."""
        with located("Limit state"):
            limit_state = Formula(self.limit_state) if self.limit_state.strip() else None
        names = ", ".join(self.modes)
        systems = {f"smallest({count}, {names})": count for count in range(1, len(self.modes) + 1)}
        systems[f"max({names})"] = len(self.modes)
        systems[f"min({names})"] = 1
        for formula, count in systems.items():
            # No limit state at all means a series system, which is the first.
            if limit_state is None or limit_state.is_written_like(Formula(formula)):
                return count
        return None


def read_model(text: str) -> ModelParts:
    """Take the text of a model apart. The formulas themselves are not checked here."""
    texts = text.split("\n")
    lines = [split_definition_line(line_text) for line_text in texts]
    unnamed = {number: line.formula for number, line in enumerate(lines, 1) if line.formula and not line.sign}
    _check_no_name_has_spaces(unnamed)
    if not any(line.sign or line.comment for line in lines):
        return ModelParts(text, "", {})
    # A limit state by itself may run over several lines. Among named lines that is more likely a mistake.
    if len(unnamed) > 1 and any(line.sign for line in lines):
        first, second, *_ = unnamed
        cause = (
            f"this line and line {first} both have no name, but only the limit state may have no name. Keep each "
            "formula on one line, as name = formula, or as name: formula for a failure mode."
        )
        raise InputError(cause, (f"Model, line {second}",))

    definitions = []
    modes: dict[str, str] = {}
    for number, (line_text, line) in enumerate(zip(texts, lines, strict=True), 1):
        if line.sign == ":":
            if line.name in modes:
                raise InputError(f"{line.name} is already a mode. Rename or remove one.", (f"Model, line {number}",))
            modes[line.name] = f"{line.formula} # {line.comment}" if line.comment else line.formula
            definitions.append("")
        elif number in unnamed:
            definitions.append(f"# {line.comment}" if line.comment else "")
        else:
            definitions.append(line_text)
    return ModelParts(" ".join(unnamed.values()), "\n".join(definitions).rstrip(), read_modes(modes))


def _check_no_name_has_spaces(unnamed_lines: Mapping[int, str]) -> None:
    for number, formula in unnamed_lines.items():
        if match := _NAME_WITH_SPACES.match(formula):
            suggestion = match["words"][:_MAX_QUOTED_NAME_LENGTH].replace(" ", "_")
            raise InputError(f"a name must be one word. Write {suggestion}.", (f"Model, line {number}",))


def write_model(model: ModelParts) -> str:
    """The text that `read_model` reads back."""
    modes = [f"{name}: {formula}" for name, formula in model.modes.items()]
    return "\n".join(part for part in [model.definitions, *modes, model.limit_state] if part)


def with_modes(text: str, names: Sequence[str]) -> str:
    """The text with these definitions as its modes; or, if there is only one, as its limit state."""
    if len(names) == 1:
        return f"{text.rstrip()}\n{names[0]}"
    lines = text.split("\n")
    return "\n".join(
        re.sub(r"\s*:?=\s*", ": ", line, count=1) if split_definition_line(line).name in names else line
        for line in lines
    )


def with_modes_to_fail(text: str, count: int) -> str:
    """The text with the limit state of a system that fails when `count` of its modes do."""
    other_lines = [
        line
        for line in text.rstrip().split("\n")
        if split_definition_line(line).sign or not split_definition_line(line).formula
    ]
    return "\n".join([*other_lines, _system_formula(read_model(text).modes, count)]).rstrip()


def _system_formula(modes: Mapping[str, str], count: int) -> str:
    """At least k modes are below the threshold exactly when the k-th smallest is."""
    if count == 1:
        return ""  # A series system needs no limit state.
    names = ", ".join(modes)
    return f"max({names})" if count == len(modes) else f"smallest({count}, {names})"


def with_name_replaced(text: str, old: str, new: str) -> str:
    """The text with a name replaced in its formulas, but not in its comments."""

    def replace_in_line(line: str) -> str:
        comment = split_definition_line(line).comment
        code_end = line.rindex(comment) if comment else len(line)
        return rename_in_formula(line[:code_end], old, new) + line[code_end:]

    return "\n".join(replace_in_line(line) if old in line else line for line in text.split("\n"))


def is_series(study: Study) -> bool:
    """Whether the study is a series system: it fails if any one of its modes does."""
    return ModelParts(study.formula_text, "", dict(study.modes)).modes_to_fail() == 1
