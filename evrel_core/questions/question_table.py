"""The questions that can be asked of a study, in the order in which a report answers them."""

from typing import Any

from evrel_core.design import (
    cheapest_design,
    compare_options,
    cost_of_target,
    design_map,
    design_obstacle,
    price_by_variable,
)
from evrel_core.evidence import RULES
from evrel_core.methods import Analysis, Result
from evrel_core.problem import Problem
from evrel_core.questions import (
    deciding,
    expert_omission,
    inspection,
    parameter_sweep,
    pinching,
    rule_comparison,
    target_search,
)
from evrel_core.questions.design_questions import (
    design_question,
    map_obstacle,
    options_obstacle,
    picture_obstacle,
    price_obstacle,
)
from evrel_core.questions.question import ParameterInput, Question, QuestionAnswer, RangeInput, TargetInput

_PARAMETER = ParameterInput(
    "parameter", "The number to vary: a constant, a parameter such as R.mean, or the threshold.", label="Vary"
)
_WITHIN = RangeInput(
    "within",
    'The range of that number, such as "5 to 7". Default: its present value plus or minus a quarter.',
    parameter=_PARAMETER,
)
_TARGET = TargetInput("target", "An index β such as 3.8, or a probability such as 1e-4. Default: the study's target.")

QUESTIONS: dict[str, Question] = {
    "what-could-decide": Question(
        "What you would need to learn about one variable to decide the verdict.",
        deciding.what_could_decide,
        count_analyses=lambda problem: 15,
        obstacle=deciding.obstacle,
        follows_result=deciding.target_lies_between_bounds,
    ),
    "inspect": Question(
        "The latest time to inspect, and which variable to measure.",
        inspection.plan_inspection,
        count_analyses=inspection.count_analyses,
        obstacle=inspection.obstacle,
        follows_result=inspection.life_falls_short,
    ),
    "pinch": Question(
        "How much the gap between the bounds would shrink if each variable were known exactly.",
        pinching.pinch,
        # A pinched variable has more intervals, so a case counts double.
        count_analyses=lambda problem: 2 * (len(pinching.pinchable_variables(problem)) + 1),
        obstacle=pinching.obstacle,
    ),
    "under-each-rule": Question(
        "The answer with the experts combined by each rule.",
        rule_comparison.compare_rules,
        # Some rules make many more intervals than the study has, so a case counts triple.
        count_analyses=lambda problem: 3 * len(RULES),
        obstacle=expert_omission.needs_several_experts,
    ),
    "without-each-expert": Question(
        "The answer with each expert left out in turn.",
        expert_omission.omit_each_expert,
        count_analyses=lambda problem: len(expert_omission.omittable_experts(problem.study)),
        obstacle=expert_omission.needs_several_experts,
    ),
    "meet-target": Question(
        "The value of a constant or parameter at which the target is just met.",
        target_search.find_target_value,
        count_analyses=lambda problem: 30,
        inputs=(_PARAMETER, _WITHIN, _TARGET),
    ),
    "sweep": Question(
        "The answer at evenly spaced values of a constant or parameter.",
        parameter_sweep.sweep_range,
        count_analyses=lambda problem: parameter_sweep.SWEEP_POINTS,
        inputs=(_PARAMETER, _WITHIN),
    ),
    "cheapest-design": design_question("The cheapest design that meets the target.", cheapest_design, design_obstacle),
    "price-of-not-knowing": design_question(
        "How much of the design's cost could be saved by knowing each variable better.",
        price_by_variable,
        price_obstacle,
    ),
    "compare-options": design_question("The cost and the answer of each option.", compare_options, options_obstacle),
    "cost-of-target": design_question("The lowest cost for each of several targets.", cost_of_target, picture_obstacle),
    "design-map": design_question(
        "A map of the values of two constants that meet the target.", design_map, map_obstacle
    ),
}


def fitting_questions(problem: Problem, method: str) -> list[str]:
    """The names of the questions that fit a problem under a method."""
    return [name for name, question in QUESTIONS.items() if not question.obstacle(problem, method)]


def follow_up_questions(result: Result) -> list[str]:
    """The names of the questions that are asked unprompted after this result."""
    return [name for name, question in QUESTIONS.items() if question.follows_result and question.follows_result(result)]


def ask_follow_up(name: str, analysis: Analysis, **options: Any) -> QuestionAnswer:
    """Ask one of the `follow_up_questions` with the settings of the analysis that led to it."""
    return QUESTIONS[name].ask(
        analysis.study,
        method=analysis.method,
        seed=analysis.seed,
        inner=analysis.inner,
        samples=analysis.samples,
        seconds=analysis.result.setting.time_limit,
        **options,
    )
