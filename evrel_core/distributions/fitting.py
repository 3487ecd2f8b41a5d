"""Distributions from test data and from a vibration spectrum.

Test data give a normal or lognormal fit, with one-sided tolerance limits from the noncentral t distribution. A spectrum
gives the stationary response of a linear oscillator with one degree of freedom, whose base is shaken at random.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from evrel_core.base import Floats, InputError, check_choice, located, to_list, to_number, to_numbers
from evrel_core.distributions.continuous import Distribution
from evrel_core.distributions.families import Lognormal, Normal

# The share of the population that lies above the A-basis and the B-basis value.
BASIS_COVERAGE = {"A": 0.99, "B": 0.90}

_GRAVITY = 9.80665  # m/s²
_MM_PER_M = 1000
_MIN_DAMPING = 1e-6  # With less, a resonance is too sharp to integrate.
_MAX_SPECTRUM_ROWS = 5000


class FittedDistribution(NamedTuple):
    """A fitted distribution, the tolerance factor k, and the one-sided limits at k standard deviations."""

    distribution: Distribution
    factor: float
    lower_limit: float
    upper_limit: float


def tolerance_factor(count: int, coverage: float, confidence: float = 0.95) -> float:
    """The k for which mean - k·s of `count` results lies below that share of a normal population, with that confidence.

    >>> round(tolerance_factor(10, 0.90), 4)
    2.3546
    """
    noncentrality = scipy.special.ndtri(coverage) * math.sqrt(count)
    return float(scipy.special.nctdtrit(count - 1, noncentrality, confidence)) / math.sqrt(count)


def fit_test_data(values: Iterable[float], *, distribution: str = "normal", basis: str = "B") -> FittedDistribution:
    """Fit a distribution to test results, and find their tolerance limits.

    Args:
        values: At least three results, as a list, an array or a pandas Series. No value may be missing.
        distribution: ``"normal"`` or ``"lognormal"``.
        basis: The limits of ``"A"`` each cover 99% of the population, and those of ``"B"`` 90%, at 95% confidence.

    >>> fit = fit_test_data([9, 10, 11])
    >>> fit.distribution, round(fit.lower_limit, 2)
    (Normal(mean=10.0, std=1.0), 3.84)
    """
    check_choice("distribution", distribution, ["normal", "lognormal"])
    check_choice("basis", basis, list(BASIS_COVERAGE))
    with located("values"):
        data = np.array(to_numbers(values))
    if len(data) < 3 or np.ptp(data) == 0:
        raise InputError(
            "a standard deviation cannot be estimated from these values. Give at least three values that are not all "
            "equal."
        )
    factor = tolerance_factor(len(data), BASIS_COVERAGE[basis])
    return _fit_normal(data, factor) if distribution == "normal" else _fit_lognormal(data, factor)


def _fit_normal(data: Floats, factor: float) -> FittedDistribution:
    mean = float(data.mean())
    std = float(data.std(ddof=1))
    return FittedDistribution(Normal(mean=mean, std=std), factor, mean - factor * std, mean + factor * std)


def _fit_lognormal(data: Floats, factor: float) -> FittedDistribution:
    if data.min() <= 0:
        raise InputError(
            f"a lognormal variable is positive, and one value is {data.min():g}. Correct it, or fit a normal."
        )
    logarithms = np.log(data)
    log_mean = float(logarithms.mean())
    log_std = float(logarithms.std(ddof=1))
    with np.errstate(over="ignore"):
        exponents = [log_mean + log_std**2 / 2, log_mean - factor * log_std, log_mean + factor * log_std]
        mean, lower_limit, upper_limit = np.exp(exponents).tolist()
        fitted = Lognormal(mean=mean, std=mean * np.sqrt(np.expm1(log_std**2)))
    return FittedDistribution(fitted, factor, lower_limit, upper_limit)


def vibration_response(
    spectrum: Sequence[Sequence[float]], *, mass: float, stiffness: float, damping: float = 0.0
) -> Normal:
    """The displacement in mm of a mass (kg) on a spring (N/mm) whose base vibrates randomly.

    The variance is ∫ PSD(f) / ((ωₙ² − ω²)² + (2ζωₙω)²) df, with ω = 2πf and the damping ratio ζ.

    Args:
        spectrum: Rows of frequency (Hz) and acceleration density (g²/Hz), joined by straight lines on log-log axes.
        mass: In kg.
        stiffness: In N/mm.
        damping: The share of critical damping. It may be 0 only if the resonance lies outside the spectrum.

    >>> round(vibration_response([(15, 0.038), (2000, 0.038)], mass=0.395, stiffness=1.79).std, 3)
    0.732
    """
    from scipy.integrate import quad  # Slow to import, and only this needs it.

    frequencies, densities = _read_spectrum(spectrum)
    lowest, highest = frequencies[0], frequencies[-1]
    with located("mass"):
        mass = to_number(mass)
    with located("stiffness"):
        stiffness = to_number(stiffness)
    with located("damping"):
        damping = to_number(damping)
    if mass <= 0 or stiffness <= 0 or damping < 0:
        raise InputError("the mass and stiffness must be above 0, and the damping not below 0. Correct them.")
    resonance = math.sqrt(_MM_PER_M * stiffness / mass) / math.tau
    if damping < _MIN_DAMPING and lowest <= resonance <= highest:
        raise InputError(
            f"the resonance at {resonance:.4g} Hz is inside the spectrum, so without damping the response is "
            "infinite. Give a damping ratio."
        )
    log_frequencies = np.log(frequencies)
    log_densities = np.log(densities)

    def response_density(f: float) -> float:
        density = math.exp(np.interp(math.log(f), log_frequencies, log_densities))
        return density * _GRAVITY**2 / math.tau**4 / ((resonance**2 - f**2) ** 2 + (2 * damping * resonance * f) ** 2)

    # The peak is narrow, so the range is cut ever more finely toward it.
    around_peak = resonance * (1 + np.outer([-1, 1], np.geomspace(1e-7, 1e4, 34)).ravel())
    cuts = np.unique(np.r_[frequencies, around_peak].clip(lowest, highest))
    parts = [quad(response_density, start, end, epsabs=0, epsrel=1e-8) for start, end in itertools.pairwise(cuts)]
    variance = sum(integral for integral, _ in parts)
    return Normal(mean=0, std=_MM_PER_M * math.sqrt(variance), unit="mm")


def _read_spectrum(spectrum: Sequence[Sequence[float]]) -> tuple[Floats, Floats]:
    """The frequencies and the densities, checked, each with the shape (rows,)."""
    with located("spectrum"):
        spectrum = [to_list(row) for row in to_list(spectrum)]
        if not 2 <= len(spectrum) <= _MAX_SPECTRUM_ROWS or any(len(row) != 2 for row in spectrum):
            raise InputError(f"this needs 2 to {_MAX_SPECTRUM_ROWS:,} rows. Give a frequency and a density on each.")
        rows = np.array([(to_number(frequency), to_number(density)) for frequency, density in spectrum])
        frequencies, densities = rows.T
        if (rows <= 0).any() or (np.diff(frequencies) <= 0).any():
            raise InputError("the frequencies must increase, and all numbers must be above 0. Correct them.")
    return frequencies, densities
