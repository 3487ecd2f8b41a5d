"""The transform from standard normal space to the variables' values, by Nataf's model and by copulas.

Nataf's model (Nataf 1962; Liu and Der Kiureghian 1986) joins the marginal distributions by a normal copula:

    u, independent standard normal  →  z = L·u, correlated standard normal  →  x, with F(x) = Φ(z) for each variable.

L is the Cholesky factor of the correlations of z. These are solved for, so that x has the correlations that the study
states. A rank correlation r needs no solving: whatever the distributions, z has the correlation 2·sin(π·r/6).

A pair with another copula has no correlations, so L leaves it alone, and its z comes from `copulas`.
Points have the shape (variables, points), unless a function says otherwise.
"""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
import scipy

from evrel_core.base import Floats, InputError, listed
from evrel_core.distributions.copulas import MAX_STANDARD_NORMAL as MAX_STANDARD_NORMAL
from evrel_core.distributions.copulas import Copula, RosenblattTransform

_LOWER_EDGE = 0
_UPPER_EDGE = 1
_SLOPE_STEP = 1e-5  # Of z, for central differences.
_SLOPE_OFFSETS = np.array([[-_SLOPE_STEP], [0.0], [_SLOPE_STEP]])
_BLACK_BOX_STEP = 1e-3  # Of z: long enough to rise above the noise of a solver that prints few digits.
_MIN_EIGENVALUE = 1e-10  # A correlation matrix with a smaller one is singular, but for rounding.
_GAUSS_HERMITE_NODES = 160
_HERMITE_TERMS = 70
_STD_AGREEMENT = 0.005  # Between a series and its distribution. A correlation errs by about as much.
_BISECTIONS = 50  # They narrow [-1, 1] to 2e-15.


class PearsonError(InputError):
    """Two distributions cannot have the Pearson correlation that is asked for. They could have a rank correlation."""

    ADVICE = 'a rank correlation (measure = "spearman")'


class Marginal(Protocol):
    """Anything whose values can be computed from standard normal ones, element by element."""

    def from_standard(self, u: Floats) -> Floats: ...


class StandardSpace:
    """Maps independent standard normal values to the variables' values.

    A p-box stands for all values between its two edges. Where one value is needed, its middle member gives it.

    Attributes:
        edges: Each variable's lower and upper edge. For a single distribution, both are that distribution.
        has_p_box: Whether any variable is a p-box.
        cholesky_factor: The Cholesky factor L, with the shape (variables, variables). None without correlations.
        rosenblatt: The transform of the pairs that have copulas.
    """

    def __init__(
        self,
        marginals: Mapping[str, Marginal],
        correlation: Floats | None = None,
        *,
        by_rank: bool = False,
        copulas: Sequence[Copula] = (),
    ) -> None:
        self.names = list(marginals)
        self.marginals = list(marginals.values())
        self.edges = [getattr(marginal, "edges", (marginal, marginal)) for marginal in self.marginals]
        self.has_p_box = any(lower is not upper for lower, upper in self.edges)
        self.cholesky_factor: Floats | None = None
        self.rosenblatt = RosenblattTransform.among(self.names, copulas)
        if correlation is None or np.array_equal(correlation, np.eye(len(correlation))):
            return
        if by_rank:
            correlation_of_z = 2 * np.sin(np.pi / 6 * correlation)
            np.fill_diagonal(correlation_of_z, 1.0)
            self.cholesky_factor = factor_correlations(correlation_of_z, self.names, " in a normal copula")
        else:
            self.cholesky_factor = _cached_nataf_factor(tuple(marginals.items()), correlation.tobytes())

    def __len__(self) -> int:
        return len(self.marginals)

    def physical(self, u: Floats) -> list[Floats]:
        """The variables' values, with one array for each variable."""
        return self._values(self.correlate(u))

    def spans(self, u: Floats) -> tuple[list[Floats], list[Floats]]:
        """The least and the greatest of the variables' values, which differ only for a p-box."""
        z = self.correlate(u)
        least = self._values(z, _LOWER_EDGE)
        greatest = self._values(z, _UPPER_EDGE) if self.has_p_box else least
        return least, greatest

    def with_slopes(self, u: Floats, edge: int | None = None) -> tuple[Floats, Floats]:
        """The variables' values x, and the derivative of each by its own z."""
        z = self.correlate(u)[:, None] + _SLOPE_OFFSETS  # (variables, offsets, points)
        below, x, above = np.array(self._values(z, edge)).swapaxes(0, 1)
        return x, (above - below) / (2 * _SLOPE_STEP)

    def slopes_at(self, u: Floats, x: Floats) -> Floats:
        """The derivative dx/dz along whichever edge each of the values `x` is nearer to."""
        least, lower_slopes = self.with_slopes(u, _LOWER_EDGE)
        if not self.has_p_box:
            return lower_slopes
        greatest, upper_slopes = self.with_slopes(u, _UPPER_EDGE)
        return np.where(x - least <= greatest - x, lower_slopes, upper_slopes)

    def difference_steps(self, u: Floats) -> Floats:
        """Steps in x for finite differences of a black box. They go toward the median, and so stay in the support."""
        around_median = np.tile([-1.0, 0.0, 1.0], (len(self), 1))
        below, median, above = np.array(self._values(around_median)).T[:, :, None]
        spread = (above - below) / 2
        x, slopes = self.with_slopes(u)
        # The slope vanishes at the end of a bounded distribution, and is huge in a heavy tail.
        return _BLACK_BOX_STEP * np.clip(slopes, 0.03 * spread, 3 * spread) * np.where(x > median, -1, 1)

    def gradient_by_u(self, by_normal: Floats, u: Floats) -> Floats:
        """A gradient with respect to u at the points `u`, from the gradient with respect to z."""
        unmixed = by_normal if self.cholesky_factor is None else self.cholesky_factor.T @ by_normal
        return self.rosenblatt.gradient_by_u(unmixed, u)

    def alpha(self, gradient: Floats, u: Floats) -> dict[str, float]:
        """The sensitivity factors, from the gradient of g by u at the point `u`. Both have the shape (variables,).

        They form a unit vector, positive for a resistance and negative for a load. Under dependence they belong to z
        and not to u, so they do not depend on the order of the variables.
        """
        by_z = self.rosenblatt.gradient_by_z(gradient, u)
        if self.cholesky_factor is not None:
            by_z = np.linalg.solve(self.cholesky_factor.T, by_z)
        by_z = by_z / np.abs(by_z).max()  # So that the norm neither overflows nor underflows.
        return dict(zip(self.names, (by_z / np.linalg.norm(by_z)).tolist(), strict=True))

    def support(self, reach: float = MAX_STANDARD_NORMAL) -> tuple[Floats, Floats]:
        """The least and the greatest value of each variable for |z| ≤ `reach`, each with the shape (variables,)."""
        z = np.full((len(self), 1), reach)
        return np.ravel(self._values(-z, _LOWER_EDGE)), np.ravel(self._values(z, _UPPER_EDGE))

    def correlate(self, u: Floats) -> Floats:
        """z: the variables as standard normal values that have their dependence."""
        z = self.rosenblatt.apply(u)
        return z if self.cholesky_factor is None else self.cholesky_factor @ z

    def _values(self, z: Floats, edge: int | None = None) -> list[Floats]:
        marginals = self.marginals if edge is None else [edges[edge] for edges in self.edges]
        with np.errstate(all="ignore"):
            return [marginal.from_standard(row) for marginal, row in zip(marginals, z, strict=True)]


def factor_correlations(matrix: Floats, names: Sequence[str], context: str = "") -> Floats:
    """The lower Cholesky factor of a correlation matrix. Raises InputError if no variables could be so correlated."""
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    if eigenvalues[0] < _MIN_EIGENVALUE:
        # The eigenvector of the smallest eigenvalue shows which variables contradict each other.
        involved = [name for name, share in zip(names, eigenvectors[:, 0], strict=True) if abs(share) > 1e-6]
        raise InputError(
            f"the correlations among {listed(involved)} cannot all hold{context}: their matrix is not positive "
            "definite. A pair that is not listed counts as 0. Weaken one of the correlations, or list the missing "
            "pairs."
        )
    return np.linalg.cholesky(matrix)


def _nataf_factor(named_marginals: tuple[tuple[str, Marginal], ...], correlation_bytes: bytes) -> Floats:
    """The Cholesky factor of the correlations of z that give x the stated ones. The arguments can be hashed.

    If two variables have the coefficients a and b in orthonormal Hermite polynomials of z, scaled to unit variance,
    then a correlation r of their z gives them the correlation Σ a[k]·b[k]·r^k, over k ≥ 1. That rises with r, and is
    solved for r by bisection.
    """
    names = [name for name, _ in named_marginals]
    marginals = [marginal for _, marginal in named_marginals]
    correlation = np.frombuffer(correlation_bytes).reshape(len(names), len(names))
    coefficients = _hermite_coefficients(names, marginals, correlation)
    first, second = np.nonzero(np.triu(correlation, 1))
    stated = correlation[first, second]
    products = (coefficients[first] * coefficients[second]).T  # (terms, pairs)

    def correlation_of_x(of_z: Floats) -> Floats:
        return of_z * np.polynomial.polynomial.polyval(of_z, products, tensor=False)

    low = -np.ones(len(stated))
    high = np.ones(len(stated))
    least = correlation_of_x(low)
    greatest = correlation_of_x(high)
    is_unreachable = (stated <= least) | (stated >= greatest)
    if is_unreachable.any():
        pair = is_unreachable.argmax()
        raise PearsonError(
            f"the distributions of {names[first[pair]]} and {names[second[pair]]} cannot reach a correlation of "
            f"{stated[pair]:g}. Use a value between {least[pair]:.3f} and {greatest[pair]:.3f}, or "
            f"{PearsonError.ADVICE}."
        )
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_too_low = correlation_of_x(middle) < stated
        low = np.where(is_too_low, middle, low)
        high = np.where(is_too_low, high, middle)
    correlation_of_z = np.eye(len(names))
    correlation_of_z[first, second] = correlation_of_z[second, first] = low
    return factor_correlations(correlation_of_z, names, " with these distributions")


_cached_nataf_factor: Callable[..., Floats] = functools.lru_cache(maxsize=64)(_nataf_factor)


def _hermite_coefficients(names: Sequence[str], marginals: Sequence[Marginal], correlation: Floats) -> Floats:
    """Each variable in orthonormal Hermite polynomials from order 1 up, as unit rows of (variables, terms)."""
    z, weights = scipy.special.roots_hermitenorm(_GAUSS_HERMITE_NODES)
    root_weights = np.sqrt(weights)
    # The three-term recurrence, on polynomials times the roots of the weights, which stay small at the outer nodes.
    polynomials = [root_weights, z * root_weights]
    for order in range(1, _HERMITE_TERMS):
        polynomials.append((z * polynomials[-1] - np.sqrt(order) * polynomials[-2]) / np.sqrt(order + 1))

    # A variable that is correlated with nothing may have no variance. Its row is never used, so z stands in for it.
    values = np.tile(z, (len(marginals), 1))
    is_correlated = np.count_nonzero(correlation, axis=1) > 1
    for index, marginal in enumerate(marginals):
        if is_correlated[index]:
            median = marginal.from_standard(np.zeros(1))
            values[index] = marginal.from_standard(z) - median

    coefficients = (values * root_weights) @ np.array(polynomials[1:]).T
    for index in np.flatnonzero(is_correlated).tolist():
        _check_series(names[index], marginals[index], coefficients[index] / weights.sum())
    coefficients /= np.abs(coefficients).max(axis=1, keepdims=True)  # So that the norm does not overflow.
    coefficients /= np.linalg.norm(coefficients, axis=1, keepdims=True)
    return coefficients


def _check_series(name: str, marginal: Any, coefficients: Floats) -> None:
    """Refuse a distribution of SciPy's whose series lacks its standard deviation, as with a gap or a heavy tail."""
    if getattr(marginal, "name", None) != "scipy":
        return
    _, std = marginal.moments()
    if not abs(math.hypot(*coefficients) / std - 1) <= _STD_AGREEMENT:
        cause = (
            f"EvRel cannot reproduce Pearson's correlation for {name}, because its tail is too heavy or its density "
            "is too uneven."
        )
        raise PearsonError(f"{cause} Use {PearsonError.ADVICE}.")
