"""What a study assumes about dependence: correlations, copulas, and variables of unknown dependence.

This file only states and checks the assumption. The transforms for random variables are in `distributions`, the
ellipsoid model for evidence variables in `evidence`, and the bounds under unknown dependence in `bounds`.
"""

import functools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import PlainValidator

from evrel_core.base import (
    Floats,
    InputError,
    Label,
    Record,
    check_choice,
    is_data_frame,
    located,
    quoted,
    to_list,
    to_number,
    unknown_word_error,
)
from evrel_core.distributions import (
    Copula,
    Distribution,
    Marginal,
    PearsonError,
    ProbabilityBox,
    StandardSpace,
    factor_correlations,
)
from evrel_core.evidence import Ellipsoid, IntervalVariable, Scenarios, apply_ellipsoid

ELLIPSOID_TESTS = ("exact", "vertex")
CORRELATION_MEASURES = ("pearson", "spearman")
MAX_CORRELATIONS = 20_000


def _rows_of_frame(frame: Any) -> list[Any]:
    """The rows of a DataFrame; or of a matrix with the names on both axes, the pairs whose coefficient is not 0."""
    names = list(frame.columns)
    if list(frame.index) != names:
        return list(frame.itertuples(index=False, name=None))
    matrix = np.array([[to_number(cell) for cell in row] for row in frame.to_numpy().tolist()])
    if not (np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1)):
        raise InputError("this is not a correlation matrix. It must be symmetric, with 1 on its diagonal.")
    pairs = np.argwhere(np.triu(matrix, 1))
    return [(names[first], names[second], matrix[first, second]) for first, second in pairs]


def _read_correlations(value: object) -> tuple[tuple[str, str, float], ...]:
    rows = _rows_of_frame(value) if is_data_frame(value) else to_list(value)
    if len(rows) > MAX_CORRELATIONS:
        raise InputError(
            f"there are {len(rows):,} correlations; the limit is {MAX_CORRELATIONS:,}. Leave out the weakest."
        )
    correlations = []
    seen_pairs = set()
    for number, row in enumerate(rows, 1):
        with located(f"correlation {number}"):
            cells = to_list(row)
            if len(cells) != 3 or not all(isinstance(name, str) and name for name in cells[:2]):
                raise InputError("this is incomplete. Give two variables' names and a coefficient.")
            first, second, given_coefficient = cells
            coefficient = to_number(given_coefficient)
            pair = frozenset([first, second])
            if first == second or pair in seen_pairs:
                partner = "with itself" if first == second else f"with {quoted(second)} a second time"
                raise InputError(f"this correlates {quoted(first)} {partner}. Remove the row.")
            if not -1 < coefficient < 1:
                raise InputError(f"the coefficient {coefficient:g} is out of range. Use a value above -1 and below 1.")
            seen_pairs.add(pair)
            correlations.append((first, second, coefficient))
    return tuple(correlations)


def _read_copulas(value: object) -> tuple[Copula, ...]:
    if isinstance(value, Copula | Mapping):
        raise InputError(
            "this is not a list. Put it in square brackets. In a file, use the heading [[dependence.copulas]]."
        )
    copulas = []
    for number, entry in enumerate(to_list(value), 1):
        with located(f"copula {number}"):
            copulas.append(entry if isinstance(entry, Copula) else Copula.from_table(entry))
    return tuple(copulas)


def _read_names(value: object) -> tuple[str, ...]:
    names = to_list(value)
    if not all(isinstance(name, str) and name for name in names):
        raise InputError('this must be a list of variables\' names, such as ["G", "Q"]. Correct it.')
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"this names {quoted(repeated[0])} twice. Remove one.")
    if len(names) == 1:
        raise InputError(f"this names only {quoted(names[0])}. Add the variables that it may depend on.")
    return tuple(names)


@dataclass(frozen=True)
class Dependence(Record):
    """How a study's variables depend on each other. Variables that are not named here are independent.

    Args:
        correlations: Rows of two names and a coefficient, or a DataFrame such as ``corr`` gives. Random variables get
            that correlation. Correlated evidence variables share an ellipsoid, and boxes outside it lose their
            mass.
        ellipsoid: ``"exact"`` keeps a box if any part of it is inside, and ``"vertex"`` if a corner is.
        unknown: Variables whose dependence on each other is unknown. Nothing is assumed about it.
        measure: What a coefficient between distributions is: ``"pearson"``, or ``"spearman"`` for the rank
            correlation, which any two distributions can have.
        copulas: A `Copula` for each pair of random variables that has one.

    >>> soil = Dependence([("c", "phi", -0.5)], measure="spearman")
    >>> sea = Dependence(copulas=[Copula(("H", "T"), "gumbel", tau=0.5)])
    >>> soil.pairs + sea.pairs
    [('c', 'phi'), ('H', 'T')]
    """

    correlations: Annotated[Sequence[Sequence[Any]], PlainValidator(_read_correlations)] = ()
    _: KW_ONLY
    ellipsoid: Label = "exact"
    unknown: Annotated[Sequence[str], PlainValidator(_read_names)] = ()
    measure: Label = "pearson"
    copulas: Annotated[Sequence[Copula], PlainValidator(_read_copulas)] = ()

    def _check(self) -> None:
        with located("ellipsoid"):
            check_choice("test", self.ellipsoid, ELLIPSOID_TESTS)
        with located("measure"):
            check_choice("measure", self.measure, CORRELATION_MEASURES)
        uses = Counter([*self.unknown, *(name for pair in self.pairs for name in pair)])
        for number, copula in enumerate(self.copulas, 1):
            for name in copula.between:
                if uses[name] > 1:
                    cause = (
                        f"{quoted(name)} is also in another dependence, but a variable with a copula cannot have any "
                        "other dependence."
                    )
                    raise InputError(
                        f"{cause} Remove one of the two, or use correlations for all.", (f"copula {number}",)
                    )

    def to_table(self) -> dict[str, Any]:
        """The entries of a study file's [dependence]."""
        table = super().to_table()
        if self.copulas:
            table["copulas"] = [{**copula.to_table(), "between": list(copula.between)} for copula in self.copulas]
        return table

    @property
    def by_rank(self) -> bool:
        """Whether the coefficients between distributions are rank correlations."""
        return self.measure == "spearman"

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """The pairs that have a correlation, and then those that have a copula."""
        named = [*self.correlations, *(copula.between for copula in self.copulas)]
        return [(first, second) for first, second, *_ in named]

    def standard_space(self, marginals: Mapping[str, Marginal]) -> StandardSpace:
        """The standard normal space of some variables, by name, with all the dependence among them."""
        return StandardSpace(marginals, self.matrix(list(marginals)), by_rank=self.by_rank, copulas=self.copulas)

    def among(self, names: Sequence[str]) -> list[str]:
        """The variables in `names` that have a correlation or a copula."""
        correlated = {name for pair in self.pairs for name in pair}
        return [name for name in names if name in correlated]

    def groups(self, names: Sequence[str]) -> list[tuple[str, ...]]:
        """The sets of `names` that `pairs` connect, directly or through others, each in the order of `names`."""
        # These are the connected components of the graph of pairs. Connected names share one set object.
        component_of = {name: {name} for name in self.among(names)}
        for first, second in self.pairs:
            if first in component_of and second in component_of and component_of[first] is not component_of[second]:
                component_of[first] |= component_of[second]
                component_of |= dict.fromkeys(component_of[second], component_of[first])
        members: dict[int, list[str]] = {}
        for name, component in component_of.items():
            members.setdefault(id(component), []).append(name)
        return [tuple(group) for group in members.values()]

    def matrix(self, names: Sequence[str]) -> Floats:
        """The correlation matrix of `names`, with the shape (names, names); a pair that is not listed has 0."""
        matrix = np.eye(len(names))
        index_of = {name: index for index, name in enumerate(names)}
        for first, second, coefficient in self.correlations:
            if first in index_of and second in index_of:
                matrix[index_of[first], index_of[second]] = coefficient
                matrix[index_of[second], index_of[first]] = coefficient
        return matrix

    def check_against(self, variables: Mapping[str, Any]) -> None:
        """Refuse a dependence that these variables cannot have."""
        with located("unknown"):
            self._check_unknown(variables)
        for number, (first, second, _) in enumerate(self.correlations, 1):
            with located(f"correlation {number}"):
                _check_pair(first, second, variables)
                if not self.by_rank:
                    _check_has_variance(first, variables[first])
                    _check_has_variance(second, variables[second])
        for number, copula in enumerate(self.copulas, 1):
            with located(f"copula {number}"):
                for name in copula.between:
                    _check_takes_copula(name, variables)
        self._check_matrix(variables)

    def _check_unknown(self, variables: Mapping[str, object]) -> None:
        for name in self.unknown:
            if name not in variables:
                raise unknown_word_error("variable", name, variables)
            if not isinstance(variables[name], IntervalVariable | Distribution | ProbabilityBox):
                raise InputError(f"{name} is neither evidence nor random. Remove it here, or change its kind.")
        if correlated := self.among(self.unknown):
            raise InputError(f"{correlated[0]} also has a correlation. Remove it here, or remove its correlations.")

    def _check_matrix(self, variables: Mapping[str, object]) -> None:
        """The matrix must be positive definite, and Nataf's transform must exist for the random variables.

        Both are checked by building them, which raises InputError if that fails.
        """
        names = self.among(list(variables))
        if not names:
            return
        factor_correlations(self.matrix(names), names)
        correlated = {name: variables[name] for name in names}
        random = {name: variable for name, variable in correlated.items() if isinstance(variable, Distribution)}
        self.standard_space(random)


def _check_pair(first: str, second: str, variables: Mapping[str, object]) -> None:
    for name in (first, second):
        if name not in variables:
            raise unknown_word_error("variable", name, variables)
        if isinstance(variables[name], ProbabilityBox):
            cause = f"{name} is a p-box, so it cannot be correlated."
            raise InputError(f"{cause} Give it a single distribution, or leave its dependence unknown.")
    kind = correlation_kind(variables[first])
    if kind is None or kind != correlation_kind(variables[second]):
        raise InputError(
            f"{first} and {second} cannot be correlated: they must be both random, both evidence or both scenarios. "
            "Remove the row, or change the kind of one variable."
        )


def _check_takes_copula(name: str, variables: Mapping[str, object]) -> None:
    if name not in variables:
        raise unknown_word_error("variable", name, variables)
    if correlation_kind(variables[name]) != "random":
        cause = f"a copula needs random variables with a single distribution, and {name} is not such a variable."
        raise InputError(f"{cause} Give it a single distribution, or remove the copula.")


def _check_has_variance(name: str, variable: object) -> None:
    """Pearson's coefficient is defined only for a variable with a finite variance."""
    scenarios = variable.scenarios if isinstance(variable, Scenarios) else ()
    for distribution in [variable, *(scenario.distribution for scenario in scenarios)]:
        if isinstance(distribution, Distribution):
            _, std = distribution.moments()
            if not std < np.inf:
                cause = f"{name} has too heavy a tail for Pearson's correlation, which needs a finite variance."
                raise PearsonError(f"{cause} Use {PearsonError.ADVICE}.")


def correlation_kind(variable: object) -> Literal["random", "evidence", "scenarios"] | None:
    """Two variables can be correlated only if this is the same for both. None for one that cannot be at all."""
    if isinstance(variable, Distribution):
        return "random"
    if isinstance(variable, IntervalVariable):
        return "evidence"
    if isinstance(variable, Scenarios):
        return "scenarios"
    return None


@functools.lru_cache(maxsize=8)
def ellipsoid_of(variables: tuple[tuple[str, Any], ...], dependence: Dependence) -> Ellipsoid:
    """The ellipsoid that these named variables share. It is cached, since many parts of one page need it."""
    for name, variable in variables:
        with located(name):
            _ = variable.focal  # Combining the experts may fail, and the message should name the variable.
    names, values = zip(*variables, strict=True)
    with located("Dependence"):
        return apply_ellipsoid(values, dependence.matrix(names), dependence.ellipsoid)
