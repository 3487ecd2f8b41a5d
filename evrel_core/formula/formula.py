"""A formula as the library offers it, and its messages about unknown names and undefined values."""

from __future__ import annotations  # So that `help` prints ArrayLike, and not all that it stands for.

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evrel_core.base import Floats, InputError, check_type, closest_spelling, located, quoted
from evrel_core.formula.compiler import PRESET_CONSTANTS, compile_tree
from evrel_core.formula.definitions import (
    LIMIT_STATE,
    MAX_LINES,
    Definition,
    inline_definitions,
    lines_used_by,
    parse_cached,
    read_definitions,
)
from evrel_core.formula.enclosure import Enclosure
from evrel_core.formula.functions import BASIC_FUNCTIONS
from evrel_core.formula.latex import typeset
from evrel_core.formula.operations import CONDITIONS, OPERATIONS
from evrel_core.formula.parser import Node, Tree, marked_error
from evrel_core.formula.program import Program
from evrel_core.formula.special_functions import SPECIAL_FUNCTIONS


@dataclass(frozen=True)
class Formula:
    """A parsed formula. It is never handed to ``eval``.

    Args:
        text: The formula.
        definitions: One ``name = formula`` a line. The formula may use these names.
        modes: Further named formulas, as pairs of a name and a formula.

    >>> formula = Formula("R - S^2")
    >>> formula.values({"R": 10, "S": [1, 2]})
    array([9., 6.])
    >>> formula.latex
    'R - {S}^{2}'
    >>> Formula("A*f - F", definitions="A = b*h  # area").names
    ('b', 'h', 'f', 'F')
    """

    text: str
    definitions: str = field(default="", kw_only=True, repr=False)
    modes: tuple[tuple[str, str], ...] = field(default=(), kw_only=True, repr=False)

    def __post_init__(self) -> None:
        check_type("text", self.text, str, "the formula as text")
        check_type("definitions", self.definitions, str, "text with one definition a line")
        check_type("modes", self.modes, tuple, "a tuple of pairs of a name and a formula")
        _ = self._lines, self._tree  # Parse now, so that a bad formula is refused at once.

    @cached_property
    def _lines(self) -> Mapping[str, Definition]:
        return read_definitions(self.definitions, self.modes)

    @cached_property
    def _tree(self) -> Tree:
        return parse_cached(self.text)

    @cached_property
    def _nodes(self) -> Sequence[Node]:
        return inline_definitions(self._tree, self._lines) if self._lines else self._tree.nodes

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The variables and constants that it uses, directly or through definitions, in order of appearance."""
        return tuple(dict.fromkeys(node.name for node in self._nodes if node.op == "name"))

    def uses(self) -> list[str]:
        """The definitions and modes that it uses. Internal."""
        return lines_used_by(self._tree, self._lines)

    @property
    def latex(self) -> str:
        """The formula typeset as it was understood."""
        return typeset(self._tree.nodes)

    def is_written_like(self, other: Formula) -> bool:
        """Whether the two texts differ only in spaces and in the spelling of functions. Internal."""
        return self._tree.nodes == other._tree.nodes

    def values(self, at: Mapping[str, ArrayLike]) -> Floats:
        """The value at arrays of points; NaN where it is undefined."""
        return self.program(list(at), {}).values([np.asarray(column, dtype=float) for column in at.values()])

    def derivatives(self, at: Mapping[str, ArrayLike]) -> dict[str, Floats]:
        """The derivative by each name at arrays of points."""
        _, rows = self.program(list(at), {}).gradients([np.asarray(column, dtype=float) for column in at.values()])
        return dict(zip(at, rows, strict=True))

    def range(self, over: Mapping[str, tuple[ArrayLike, ArrayLike]]) -> tuple[Floats, Floats]:
        """Bounds, rounded outward, on every value that it takes in arrays of boxes. They need not be tight."""
        lower_ends = [lo for lo, _ in over.values()]
        upper_ends = [hi for _, hi in over.values()]
        lo, hi = np.split(np.array(np.broadcast_arrays(*lower_ends, *upper_ends), dtype=float), 2)
        enclosure = Enclosure(self.program(list(over), {}), lo, hi)
        return enclosure.lo, enclosure.hi

    def why_undefined(self, point: Mapping[str, float]) -> str | None:
        """The line and the operation that leave it without a value at a point, in words. Internal."""
        return _why_undefined(self._tree, self._lines, point)

    def program(self, inputs: Sequence[str], constants: Mapping[str, float]) -> Program:
        """The form that the methods evaluate. Internal."""
        self.check_names([*inputs, *constants])
        return compile_tree(self._nodes, inputs, constants)

    def check_names(self, known: Collection[str]) -> None:
        """Raise InputError, with the place marked, at the first name that is not `known`."""
        _check_names(self.text, self._tree, dict.fromkeys([*known, *self._lines]))
        if not {*known, *PRESET_CONSTANTS}.issuperset(self.names):
            check_definition_names(self._lines, known)


def value_of(nodes: Sequence[Node], at: Mapping[str, float]) -> float:
    """The value of a tree at one point, in exact decimal arithmetic where that applies; NaN if it has none."""
    return _cached_value(tuple(nodes), tuple(at.items()))


# After an edit of a long model, most of its lines have the inputs that they had before.
@lru_cache(maxsize=MAX_LINES)
def _cached_value(nodes: tuple[Node, ...], at: tuple[tuple[str, float], ...]) -> float:
    return float(compile_tree(nodes, [], dict(at)).values([]))


# ---- Unknown names


def check_definition_names(lines: Mapping[str, Definition], known: Collection[str]) -> None:
    """Refuse a line that defines a `known` name again, or uses a name that is neither known nor defined."""
    declared = set(known)
    usable = dict.fromkeys([*known, *lines])
    for name, line in lines.items():
        with located(line.place):
            if name in declared:
                raise InputError(f"{name} is also a variable or a constant. Rename or remove one of them.")
            _check_names(line.formula, line.tree, usable)


def _check_names(text: str, tree: Tree, known: Collection[str]) -> None:
    for name, start in tree.calls.items():
        if name in known:
            cause = f"{quoted(name)} is a name in this study, so it is not a function. To multiply, write * before (."
            raise marked_error(text, start, len(name), cause)
    for name, start in tree.names.items():
        if name in known or name in PRESET_CONSTANTS:
            continue
        if name in BASIC_FUNCTIONS:
            advice = f"For the function, write {name}(…)."
        elif match := closest_spelling(name, [*known, "pi"]):
            advice = f"Did you mean {quoted(match)}?"
        else:
            advice = "Add it to the study, or correct the spelling."
        raise marked_error(text, start, len(name), f"{quoted(name)} is neither a variable nor a constant. {advice}")


# ---- Undefined values

_FAULTS = {
    "sqrt": "takes the square root of a negative number",
    "log": "takes the logarithm of a negative number",
    "log10": "takes the logarithm of a negative number",
    "asin": "takes asin of a number outside -1 to 1",
    "acos": "takes acos of a number outside -1 to 1",
    "^": "raises a negative number to a power that is not a whole number",
    "/": "divides 0 by 0",
    "gap": "interpolates in a table whose first list does not increase",
    **{
        name: "takes {} of a number outside {} to {}".format(name, *function.domain)
        for name, function in SPECIAL_FUNCTIONS.items()
    },
}


class _EvaluatedLine(NamedTuple):
    """One line on its own at a point: its program, the names of that program's inputs, and each step's value."""

    program: Program
    inputs: list[str]
    trace: list[float]


def _why_undefined(tree: Tree, lines: Mapping[str, Definition], point: Mapping[str, float]) -> str | None:
    """A clause such as ``Q (Definitions, line 2) divides 0 by 0``; None if the cause is not found.

    `point` has a value for each variable and constant.
    """
    evaluated = _evaluate_lines(tree, lines, point)

    def subject(name: str) -> str:
        return "its formula" if name == LIMIT_STATE else f"{name} ({lines[name].place})"

    # Follow the NaN back from line to line, to the operation that made it.
    name = LIMIT_STATE
    while np.isnan(evaluated[name].trace[-1]):
        program, inputs, trace = evaluated[name]
        step = program.steps[_origin_of_nan(program, trace)]
        if step.op != "input":
            has_infinite_part = any(np.isinf(trace[arg]) for arg in step.args)
            fault = "combines infinite values" if has_infinite_part else _FAULTS.get(step.op, "has no value")
            return f"{subject(name)} {fault}"
        name = inputs[int(step.value)]
        if name not in evaluated:
            return None
    for name, (program, _, trace) in evaluated.items():
        if any(step.op == "/" and trace[step.args[1]] == 0 for step in program.steps):
            return f"{subject(name)} divides by 0"
    return None


def _evaluate_lines(
    tree: Tree, lines: Mapping[str, Definition], point: Mapping[str, float]
) -> dict[str, _EvaluatedLine]:
    values = dict(point)
    evaluated = {}
    for name in [*lines_used_by(tree, lines), LIMIT_STATE]:
        nodes = tree.nodes if name == LIMIT_STATE else lines[name].tree.nodes
        inputs = list(dict.fromkeys(node.name for node in nodes if node.op == "name" and node.name in values))
        program = compile_tree(nodes, inputs, {})
        x: list[Any] = [np.float64(values[used]) for used in inputs]
        trace = [float(value) for value in program.trace(x)]
        evaluated[name] = _EvaluatedLine(program, inputs, trace)
        values[name] = trace[-1]
    return evaluated


def _origin_of_nan(program: Program, trace: list[float]) -> int:
    """The step at which the result's lack of a value begins. A branch that is not taken does not count."""
    at = len(trace) - 1
    while True:
        step = program.steps[at]
        args = step.args
        if step.op in CONDITIONS:
            a, b, then, otherwise = args
            if not np.isnan([trace[a], trace[b]]).any():
                # Given the branches' places as their values, the condition returns the place of the one taken.
                args = (int(OPERATIONS[step.op].value(trace[a], trace[b], then, otherwise)),)
        undefined = [arg for arg in args if np.isnan(trace[arg])]
        if not undefined:
            return at
        at = undefined[0]
