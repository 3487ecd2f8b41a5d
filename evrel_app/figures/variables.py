"""One small figure for any kind of variable."""

import numpy as np
import plotly.graph_objects as go
import scipy

from evrel_app.figures import evidence, probability, theories
from evrel_app.figures.style import axis_title
from evrel_core import Fuzzy, Scenarios, Uncertain
from evrel_core.base.validation import Variable
from evrel_core.evidence.variables import IntervalVariable
from evrel_core.probability.distributions import Distribution


def sketch(name: str, variable: Variable) -> go.Figure:
    """The variable as it was defined."""
    title = axis_title(name, variable)
    if isinstance(variable, Distribution):
        return probability.densities({name: variable}, title)
    if isinstance(variable, Scenarios):
        return probability.densities({one.name: one.distribution for one in variable.scenarios}, title, height=240)
    if isinstance(variable, Fuzzy):
        return probability.fuzzy_number(variable.corners, title)
    if isinstance(variable, Uncertain):
        u = np.linspace(-3, 3, 121)
        return theories.uncertainty_distribution(variable.from_standard(u), scipy.special.ndtr(u), title)
    assert isinstance(variable, IntervalVariable)
    return evidence.bpa(variable.focal, title, small=True)
