"""Reliability of structures from expert intervals and scarce data, with proven bounds.

>>> import evrel_core as ev
>>> load = ev.combine([ev.Evidence([(2, 7, 0.8), (7, 9, 0.2)]), ev.Evidence([(2, 6, 0.6), (6, 9, 0.4)])])
>>> result = ev.analyse(ev.Study("8 - S", {"S": load}))
>>> round(result.failure.upper, 6), result.assurance
(0.3, 'guaranteed')

The names in ``__all__`` are the public interface; the modules behind them may change.
"""

from typing import TYPE_CHECKING

from evrel_core.base import InputError, lazy_getattr
from evrel_core.design import DesignAnswer, PricedDesign, find_design
from evrel_core.distributions import (
    Copula,
    Exponential,
    Gamma,
    Gumbel,
    Lognormal,
    Normal,
    Triangular,
    Uncertain,
    Uniform,
    Weibull,
    distribution,
    fit_test_data,
    vibration_response,
)
from evrel_core.evidence import Binned, Combined, Evidence, Fuzzy, Interval, Opinion, Scenario, Scenarios, combine
from evrel_core.examples import example
from evrel_core.files import format_study, load_study, parse_study, save_study
from evrel_core.formula import Formula
from evrel_core.methods import Check, Life, Observed, Result, analyse, compare
from evrel_core.questions import (
    Curves,
    Pinching,
    Solution,
    failure_curves,
    meet_target,
    pinch,
    sweep,
    try_model,
    under_each_rule,
    what_could_decide,
    without_each_expert,
)
from evrel_core.solvers import BlackBox
from evrel_core.study import (
    CalculationSheet,
    Dependence,
    Design,
    Observation,
    Parametric,
    Study,
    Target,
    Time,
    calculation_sheet,
)

if TYPE_CHECKING:
    from evrel_core.elicitation import Scores, score_experts
    from evrel_core.files import ExpertTable, load_table
    from evrel_core.workbooks import Conversion, convert
else:
    __getattr__ = lazy_getattr(
        __name__, workbooks="Conversion convert", elicitation="Scores score_experts", files="ExpertTable load_table"
    )

__version__ = "0.3.0"
__all__ = [
    "Binned",
    "BlackBox",
    "CalculationSheet",
    "Check",
    "Combined",
    "Conversion",
    "Copula",
    "Curves",
    "Dependence",
    "Design",
    "DesignAnswer",
    "Evidence",
    "ExpertTable",
    "Exponential",
    "Formula",
    "Fuzzy",
    "Gamma",
    "Gumbel",
    "InputError",
    "Interval",
    "Life",
    "Lognormal",
    "Normal",
    "Observation",
    "Observed",
    "Opinion",
    "Parametric",
    "Pinching",
    "PricedDesign",
    "Result",
    "Scenario",
    "Scenarios",
    "Scores",
    "Solution",
    "Study",
    "Target",
    "Time",
    "Triangular",
    "Uncertain",
    "Uniform",
    "Weibull",
    "analyse",
    "calculation_sheet",
    "combine",
    "compare",
    "convert",
    "distribution",
    "example",
    "failure_curves",
    "find_design",
    "fit_test_data",
    "format_study",
    "load_study",
    "load_table",
    "meet_target",
    "parse_study",
    "pinch",
    "save_study",
    "score_experts",
    "sweep",
    "try_model",
    "under_each_rule",
    "vibration_response",
    "what_could_decide",
    "without_each_expert",
]
