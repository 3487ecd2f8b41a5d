"""Distributions, standard normal space, and the search for a design point."""

from evrel_core.probability.design_point import Searches, Settings, Surfaces, curvatures, find
from evrel_core.probability.distributions import (
    DISTRIBUTIONS,
    Distribution,
    Exponential,
    Gamma,
    Gumbel,
    Lognormal,
    Normal,
    Triangular,
    Uniform,
    Weibull,
)
from evrel_core.probability.fitting import BASES, fit_test_data, vibration_response
from evrel_core.probability.law_table import LAWS, PARAMETERS, law_named, no_such_law
from evrel_core.probability.moments import moments_of
from evrel_core.probability.piecewise import Piecewise
from evrel_core.probability.quantile_table import tabulated
from evrel_core.probability.standard import REACH, Marginal, StandardSpace, cholesky
from evrel_core.probability.stated import (
    ProbabilityBox,
    Random,
    Stated,
    distribution,
    read_distribution,
    write_distribution,
)
from evrel_core.probability.uncertain import UNCERTAIN_DISTRIBUTIONS, Uncertain, check_points, zigzag

__all__ = [
    "BASES", "DISTRIBUTIONS", "LAWS", "PARAMETERS", "REACH", "UNCERTAIN_DISTRIBUTIONS", "Distribution", "Exponential",
    "Gamma", "Gumbel", "Lognormal", "Marginal", "Normal", "Piecewise", "ProbabilityBox", "Random", "Searches",
    "Settings", "StandardSpace", "Stated", "Surfaces", "Triangular", "Uncertain", "Uniform", "Weibull", "check_points",
    "cholesky", "curvatures", "distribution", "find", "fit_test_data", "law_named", "moments_of", "no_such_law",
    "read_distribution", "tabulated", "vibration_response", "write_distribution", "zigzag",
]  # fmt: skip
