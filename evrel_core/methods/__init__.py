"""`analyse` and its `Result`; one file a method, with its findings; one table of them; and the checks.

Start at `analysis`, which picks a row of the `method_table`. `method_runner` runs that method, and adds what does not
depend on it: one of the `checks`, the warning of `cut_tails` and one of the `verdicts`. `mode_results` adds the modes.
"""

from evrel_core.methods.analysis import Analysis, analyse, analyse_with, check_callbacks, compare
from evrel_core.methods.design_values import DesignValues
from evrel_core.methods.exact import ExactFindings
from evrel_core.methods.farm_sarm import ExpansionFindings
from evrel_core.methods.findings import SampledFindings, strict_json
from evrel_core.methods.form_sorm import FormFindings, MixedFormFindings
from evrel_core.methods.fuzzy_evidence import FuzzyFindings
from evrel_core.methods.held_bounds import at_worst_step, governing_mode, held_against_target
from evrel_core.methods.life_proof import prove_whole_life
from evrel_core.methods.life_results import Life, Observed
from evrel_core.methods.method_runner import MethodOptions, run_method
from evrel_core.methods.method_table import METHODS, choose_method, fitting_methods
from evrel_core.methods.mode_results import needs_modes, with_modes
from evrel_core.methods.observation_checks import OBSERVATION_UNLIKELY, impossible_together_error
from evrel_core.methods.result import (
    Assurance,
    Check,
    MethodResults,
    Result,
    Verdict,
    confidence_of,
    has_answer,
    has_no_answer_yet,
    has_warning,
    no_answer,
    results_frame,
    was_cut_short,
)
from evrel_core.methods.sampling import SamplingFindings, sample_limit_state
from evrel_core.methods.surrogate import SurrogateFindings, with_earlier_calls
from evrel_core.methods.two_layer import ScenarioCombination, TwoLayerFindings
from evrel_core.methods.uncertainty_theory import UncertaintyFindings
from evrel_core.methods.vertex import VertexFindings

__all__ = [
    "METHODS",
    "OBSERVATION_UNLIKELY",
    "Analysis",
    "Assurance",
    "Check",
    "DesignValues",
    "ExactFindings",
    "ExpansionFindings",
    "FormFindings",
    "FuzzyFindings",
    "Life",
    "MethodOptions",
    "MethodResults",
    "MixedFormFindings",
    "Observed",
    "Result",
    "SampledFindings",
    "SamplingFindings",
    "ScenarioCombination",
    "SurrogateFindings",
    "TwoLayerFindings",
    "UncertaintyFindings",
    "Verdict",
    "VertexFindings",
    "analyse",
    "analyse_with",
    "at_worst_step",
    "check_callbacks",
    "choose_method",
    "compare",
    "confidence_of",
    "fitting_methods",
    "governing_mode",
    "has_answer",
    "has_no_answer_yet",
    "has_warning",
    "held_against_target",
    "impossible_together_error",
    "needs_modes",
    "no_answer",
    "prove_whole_life",
    "results_frame",
    "run_method",
    "sample_limit_state",
    "strict_json",
    "was_cut_short",
    "with_earlier_calls",
    "with_modes",
]  # fmt: skip
