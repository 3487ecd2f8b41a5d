"""What is asked of a study beyond its answer.

A question, such as a sweep, is one file with its typed answer and one row in `question_table.py`; start at
`question.py`. The other files hold what the figures show (the curves, the boxes, the joint masses), the cache of
answers, and the trial call of a black box.
"""

from evrel_core.questions.answer_cache import cached_answer, is_final, without_metadata
from evrel_core.questions.box_maps import (
    FAILED,
    SAFE,
    UNDECIDED,
    BoxMap,
    box_map,
    central_interval,
    classify_boxes,
    failing_stretches,
    leading_pair,
    variables_by_influence,
)
from evrel_core.questions.cases import CASE_WORK, CaseResults
from evrel_core.questions.curves import Curves, failure_curves, has_curves
from evrel_core.questions.deciding import WhatCouldDecide, what_could_decide
from evrel_core.questions.expert_omission import ExpertOmissions, OmissionResults, without_each_expert
from evrel_core.questions.inspection import InspectionAdvice, SupposedReading
from evrel_core.questions.joint_masses import (
    JointMasses,
    PairSamples,
    correlated_group,
    joint_masses_of,
    pair_samples,
    shared_ellipsoid,
    with_independence,
    with_unknown_dependence,
)
from evrel_core.questions.parameter_sweep import ParameterSweep, SweepResults, sweep, sweep_values
from evrel_core.questions.pinching import Pinching, pinch
from evrel_core.questions.question import (
    ParameterInput,
    ParameterRange,
    Question,
    QuestionAnswer,
    QuestionInput,
    RangeInput,
    TargetInput,
    read_range,
)
from evrel_core.questions.question_table import QUESTIONS, ask_follow_up, fitting_questions, follow_up_questions
from evrel_core.questions.rule_comparison import RuleComparison, RuleResults, under_each_rule
from evrel_core.questions.shortcuts import (
    LowerTails,
    SampledPlausibility,
    can_sample_plausibility,
    is_tested_normal,
    lower_tails,
    sample_plausibility,
    with_time_as_interval,
)
from evrel_core.questions.surface_slices import SurfaceSlice, surface_slice
from evrel_core.questions.target_search import Solution, TargetValue, meet_target
from evrel_core.questions.trial_call import try_model
from evrel_core.questions.variable_updates import UpdatedVariable, updated_variables

__all__ = [
    "CASE_WORK",
    "FAILED",
    "QUESTIONS",
    "SAFE",
    "UNDECIDED",
    "BoxMap",
    "CaseResults",
    "Curves",
    "ExpertOmissions",
    "InspectionAdvice",
    "JointMasses",
    "LowerTails",
    "OmissionResults",
    "PairSamples",
    "ParameterInput",
    "ParameterRange",
    "ParameterSweep",
    "Pinching",
    "Question",
    "QuestionAnswer",
    "QuestionInput",
    "RangeInput",
    "RuleComparison",
    "RuleResults",
    "SampledPlausibility",
    "Solution",
    "SupposedReading",
    "SurfaceSlice",
    "SweepResults",
    "TargetInput",
    "TargetValue",
    "UpdatedVariable",
    "WhatCouldDecide",
    "ask_follow_up",
    "box_map",
    "cached_answer",
    "can_sample_plausibility",
    "central_interval",
    "classify_boxes",
    "correlated_group",
    "failing_stretches",
    "failure_curves",
    "fitting_questions",
    "follow_up_questions",
    "has_curves",
    "is_final",
    "is_tested_normal",
    "joint_masses_of",
    "leading_pair",
    "lower_tails",
    "meet_target",
    "pair_samples",
    "pinch",
    "read_range",
    "sample_plausibility",
    "shared_ellipsoid",
    "surface_slice",
    "sweep",
    "sweep_values",
    "try_model",
    "under_each_rule",
    "updated_variables",
    "variables_by_influence",
    "what_could_decide",
    "with_independence",
    "with_time_as_interval",
    "with_unknown_dependence",
    "without_each_expert",
    "without_metadata",
]  # fmt: skip
