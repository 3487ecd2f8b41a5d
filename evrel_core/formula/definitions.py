"""Definitions: named formulas, one a line, that a formula may use by name.

They may stand in any order. A topological sort orders them and finds circular references.
"""

import functools
import graphlib
import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from evrel_core.base import InputError, located, quoted, write_number
from evrel_core.formula.parser import Node, Tree, check_name, parse, typed_number

MAX_LINES = 20_000
MAX_DEFINITIONS_LENGTH = 2_000_000
LIMIT_STATE = ""  # Its name among the lines of a model.
_MAX_NAMES_SHOWN = 7  # Of a circular reference.

_NAMED = re.compile(r"\s*+([^\s=:<>()]++)\s*+(:=|=(?!=)|:)(.*)")
# MATLAB starts a comment with %, which after a number is a percentage.
_COMMENT = re.compile(r"#|^\s*+%|(?<=;)\s*+%")

parse_cached = functools.lru_cache(maxsize=256)(parse)


class DefinitionLine(NamedTuple):
    """A line taken apart. Any part may be empty; `sign` is what follows the name."""

    name: str
    sign: str
    formula: str
    comment: str


class Definition(NamedTuple):
    """A named formula. `place` says where it stands, for messages."""

    formula: str
    comment: str
    place: str
    tree: Tree


def split_definition_line(text: str) -> DefinitionLine:
    code, *comment = _COMMENT.split(text, maxsplit=1)
    named = _NAMED.fullmatch(code)
    name, sign, formula = named.groups() if named else ("", "", code)
    return DefinitionLine(name, sign, formula.strip(), "".join(comment).strip())


@functools.lru_cache(maxsize=16)
def read_definitions(definitions: str, modes: tuple[tuple[str, str], ...] = ()) -> Mapping[str, Definition]:
    """The definitions and then the modes, by name. Raises InputError at a line that cannot be used."""
    texts = definitions.split("\n")
    if len(texts) > MAX_LINES or len(definitions) > MAX_DEFINITIONS_LENGTH:
        cause = f"the limit is {MAX_LINES:,} lines and {MAX_DEFINITIONS_LENGTH:,} characters. Shorten them."
        raise InputError(cause, ("Definitions",))
    given = {f"Definitions, line {number}": split_definition_line(text) for number, text in enumerate(texts, 1)}
    for name, text in modes:
        # A mode's name is checked below. It is kept out of the line here, since a bad one would split it wrongly.
        on_one_line = " ".join(text.split())
        given[f"Mode {name}"] = split_definition_line(f"x: {on_one_line}")._replace(name=name)
    lines: dict[str, Definition] = {}
    for place, (name, sign, formula, comment) in given.items():
        with located(place):
            is_definition = name in dict(modes) if sign == ":" else bool(sign)
            if is_definition:
                check_name(name)
                if name in lines:
                    raise InputError(f"{name} is already defined ({lines[name].place}). Rename or remove one.")
                lines[name] = Definition(formula, comment, place, parse_cached(formula))
            elif sign or formula:
                raise InputError(f"{quoted(name + sign + formula)} is not a definition. Write name = formula.")
    _in_order(lines, list(lines))  # This refuses a circular reference.
    return lines


def lines_used_by(tree: Tree, lines: Mapping[str, Definition]) -> list[str]:
    """The lines that a formula uses, directly or through others, each after those that it uses."""
    return _in_order(lines, [name for name in tree.names if name in lines])


def lines_in_order(limit_state: str, definitions: str, modes: tuple[tuple[str, str], ...]) -> dict[str, Definition]:
    """All lines of a model, each after those that it uses. The limit state comes last, if there is one."""
    lines = read_definitions(definitions, modes)
    ordered = {name: lines[name] for name in _in_order(lines, list(lines))}
    if limit_state.strip():
        with located("Limit state"):
            ordered[LIMIT_STATE] = Definition(limit_state.strip(), "", "Limit state", parse_cached(limit_state))
    return ordered


def _in_order(lines: Mapping[str, Definition], wanted: list[str]) -> list[str]:
    """The `wanted` lines and all that they use, each after those that it uses."""
    uses: dict[str, list[str]] = {}
    while wanted:
        name = wanted.pop()
        if name not in uses:
            uses[name] = [other for other in lines[name].tree.names if other in lines]
            wanted += uses[name]
    try:
        return list(graphlib.TopologicalSorter({name: uses[name] for name in lines if name in uses}).static_order())
    except graphlib.CycleError as error:
        _, cycle = error.args
        first, *others = reversed(cycle)  # The last of the others is the first again.
        if len(others) > _MAX_NAMES_SHOWN:
            others = [*others[: _MAX_NAMES_SHOWN - 1], "…", first]
        cause = f"this is a circular reference: {first} uses {', which uses '.join(others)}. Change one of those lines."
        raise InputError(cause, (lines[first].place,)) from None


def inline_definitions(tree: Tree, lines: Mapping[str, Definition]) -> Sequence[Node]:
    """The nodes of a formula with each line that it uses written out, once."""
    nodes: list[Node] = []
    root_of_line: dict[str, int] = {}

    def append(part: Tree) -> int:
        places: list[int] = []
        for node in part.nodes:
            if node.op == "name" and node.name in root_of_line:
                places.append(root_of_line[node.name])
            else:
                places.append(len(nodes))
                nodes.append(node._replace(args=tuple(places[arg] for arg in node.args)))
        return places[-1]

    for name in lines_used_by(tree, lines):
        root_of_line[name] = append(lines[name].tree)
    root = append(tree)
    return nodes[: root + 1]


def check_fixed_constants(
    lines: Mapping[str, Definition], variables: Collection[str], constants: Mapping[str, float]
) -> None:
    """Refuse a variable, or another value, in place of a constant that a line fixes.

    ``fixed(K, 3)`` says that the model holds only while the constant K is 3. The line's comment says why.
    """
    for line in lines.values():
        nodes = line.tree.nodes
        for subject, number in (node.args for node in nodes if node.op == "fixed"):
            name = nodes[subject].name
            value = typed_number(nodes, number)
            if nodes[subject].op != "name" or value is None:
                raise InputError("fixed() takes a constant and a number. Write it like fixed(K, 3).", (line.place,))
            if name in variables or constants.get(name, value) != value:
                reason = f": {line.comment}" if line.comment else ""
                raise InputError(
                    f"{name} must stay {write_number(value)}{reason}. Make it a constant with that value again, or "
                    "rewrite that part of the model without it and remove this line.",
                    (line.place,),
                )
