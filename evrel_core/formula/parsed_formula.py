"""A formula as the library offers it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from evrel_core.base import Floats, nearest, quoted
from evrel_core.formula.binding import PRESET, bind
from evrel_core.formula.enclosure import Enclosure
from evrel_core.formula.functions import BASIC_FUNCTIONS
from evrel_core.formula.latex import typeset
from evrel_core.formula.program import Program
from evrel_core.formula.syntax import Tree, parse
from evrel_core.formula.tokens import marked

_parse = lru_cache(maxsize=64)(parse)


@dataclass(frozen=True)
class Formula:
    """A parsed formula. It is never handed to ``eval``.

    >>> formula = Formula("R - S^2")
    >>> formula.values({"R": 10, "S": [1, 2]})
    array([9., 6.])
    >>> formula.latex
    'R - {S}^{2}'
    """

    text: str

    def __post_init__(self) -> None:
        _ = self._tree

    @cached_property
    def _tree(self) -> Tree:
        return _parse(self.text)

    @property
    def names(self) -> tuple[str, ...]:
        """The variables and constants that it uses, in order of appearance."""
        return tuple(self._tree.names)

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

    def program(self, inputs: Sequence[str], constants: Mapping[str, float]) -> Program:
        """The form that the methods evaluate. Internal."""
        self.check_names([*inputs, *constants])
        return bind(self._tree.nodes, inputs, constants)

    def check_names(self, known: Collection[str]) -> None:
        """Raise InputError, with the place marked, at the first name that is not `known`."""
        for name, start in self._tree.calls.items():
            if name in known:
                cause = f"{quoted(name)} is a name in this study, so it is no function. To multiply, write * before (."
                raise marked(self.text, start, len(name), cause)
        for name, start in self._tree.names.items():
            if name in known or name in PRESET:
                continue
            if name in BASIC_FUNCTIONS:
                advice = f"For the function, write {name}(…)."
            elif match := nearest(name, [*known, "pi"]):
                advice = f"Did you mean {quoted(match)}?"
            else:
                advice = "Add it as one, or correct the spelling."
            raise marked(self.text, start, len(name), f"{quoted(name)} is neither a variable nor a constant. {advice}")
