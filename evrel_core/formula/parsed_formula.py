"""A formula as the library offers it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from evrel_core.base import Floats, InputError, located, nearest, quoted
from evrel_core.formula.binding import PRESET, bind
from evrel_core.formula.definitions import Definition, inlined, needed, read_lines, tree_of
from evrel_core.formula.enclosure import Enclosure
from evrel_core.formula.functions import BASIC_FUNCTIONS
from evrel_core.formula.latex import typeset
from evrel_core.formula.program import Program
from evrel_core.formula.syntax import Node, Tree
from evrel_core.formula.tokens import marked
from evrel_core.formula.undefined import why_undefined


@dataclass(frozen=True)
class Formula:
    """A parsed formula. It is never handed to ``eval``. It may use the names of `definitions` and `modes`.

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
        _ = self._lines, self._tree

    @cached_property
    def _lines(self) -> Mapping[str, Definition]:
        return read_lines(self.definitions, self.modes)

    @cached_property
    def _tree(self) -> Tree:
        return tree_of(self.text)

    @cached_property
    def _nodes(self) -> Sequence[Node]:
        return inlined(self._tree, self._lines) if self._lines else self._tree.nodes

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The variables and constants that it uses, directly or through definitions, in order of appearance."""
        return tuple(dict.fromkeys(node.name for node in self._nodes if node.op == "name"))

    def uses(self) -> list[str]:
        """The definitions and modes that it uses. Internal."""
        return needed(self._tree, self._lines)

    @property
    def latex(self) -> str:
        """The formula typeset as it was understood."""
        return typeset(self._tree.nodes)

    def values(self, at: Mapping[str, ArrayLike]) -> Floats:
        """The value at arrays of points; NaN where it is undefined."""
        return self.program(list(at), {}).values([np.asarray(column, dtype=float) for column in at.values()])

    def derivatives(self, at: Mapping[str, ArrayLike]) -> dict[str, Floats]:
        """The derivative by each name at arrays of points."""
        _, rows = self.program(list(at), {}).gradients([np.asarray(column, dtype=float) for column in at.values()])
        return dict(zip(at, rows, strict=True))

    def range(self, over: Mapping[str, tuple[ArrayLike, ArrayLike]]) -> tuple[Floats, Floats]:
        """Bounds, rounded outward, on every value that it takes in arrays of boxes. They need not be tight."""
        ends = np.array(np.broadcast_arrays(*(end for pair in over.values() for end in pair)), dtype=float)
        enclosure = Enclosure(self.program(list(over), {}), ends[0::2], ends[1::2])
        return enclosure.lo, enclosure.hi

    def why_undefined(self, point: Mapping[str, float]) -> str | None:
        """The line and the operation that leave it without a value at a point, in words. Internal."""
        return why_undefined(self._tree, self._lines, point)

    def program(self, inputs: Sequence[str], constants: Mapping[str, float]) -> Program:
        """The form that the methods evaluate. Internal."""
        self.check_names([*inputs, *constants])
        return bind(self._nodes, inputs, constants)

    def check_names(self, known: Collection[str]) -> None:
        """Raise InputError, with the place marked, at the first name that is not `known`."""
        _check_names(self.text, self._tree, dict.fromkeys([*known, *self._lines]))
        if not {*known, *PRESET}.issuperset(self.names):
            check_lines(self._lines, known)


def check_lines(lines: Mapping[str, Definition], known: Collection[str]) -> None:
    """Refuse a line that defines a `known` name again, or uses a name that is neither known nor defined."""
    declared, every = set(known), dict.fromkeys([*known, *lines])
    for name, line in lines.items():
        with located(line.place):
            if name in declared:
                raise InputError(f"{name} is also a variable or a constant. Rename or remove one of them.")
            _check_names(line.formula, line.tree, every)


def _check_names(text: str, tree: Tree, known: Collection[str]) -> None:
    for name, start in tree.calls.items():
        if name in known:
            cause = f"{quoted(name)} is a name in this study, so it is no function. To multiply, write * before (."
            raise marked(text, start, len(name), cause)
    for name, start in tree.names.items():
        if name in known or name in PRESET:
            continue
        if name in BASIC_FUNCTIONS:
            advice = f"For the function, write {name}(…)."
        elif match := nearest(name, [*known, "pi"]):
            advice = f"Did you mean {quoted(match)}?"
        else:
            advice = "Add it as one, or correct the spelling."
        raise marked(text, start, len(name), f"{quoted(name)} is neither a variable nor a constant. {advice}")
