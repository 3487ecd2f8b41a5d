"""The presenter of each question, in the order in which the pages show them."""

from typing import Any

from evrel_app.present.deciding_presenter import DecidingPresenter
from evrel_app.present.design_picture_presenters import CostOfTargetPresenter, DesignMapPresenter
from evrel_app.present.design_presenter import DesignPresenter
from evrel_app.present.design_price_presenter import DesignPricePresenter
from evrel_app.present.expert_omission_presenter import ExpertOmissionPresenter
from evrel_app.present.inspection_presenter import InspectionPresenter
from evrel_app.present.options_presenter import OptionsPresenter
from evrel_app.present.parameter_sweep_presenter import ParameterSweepPresenter
from evrel_app.present.pinching_presenter import PinchingPresenter
from evrel_app.present.question_presenter import QuestionPresenter
from evrel_app.present.rule_comparison_presenter import RuleComparisonPresenter
from evrel_app.present.target_search_presenter import TargetSearchPresenter
from evrel_core import Study
from evrel_core.design import DesignAnswer

QUESTION_PRESENTERS: dict[str, type[QuestionPresenter[Any]]] = {
    "what-could-decide": DecidingPresenter,
    "inspect": InspectionPresenter,
    "pinch": PinchingPresenter,
    "without-each-expert": ExpertOmissionPresenter,
    "under-each-rule": RuleComparisonPresenter,
    "meet-target": TargetSearchPresenter,
    "sweep": ParameterSweepPresenter,
    "cheapest-design": DesignPresenter,
    "price-of-not-knowing": DesignPricePresenter,
    "compare-options": OptionsPresenter,
    "cost-of-target": CostOfTargetPresenter,
    "design-map": DesignMapPresenter,
}


def design_presenters(answer: DesignAnswer, study: Study | None = None) -> list[QuestionPresenter[Any]]:
    """One for each part that an answer of `find_design` has."""
    presenters: list[QuestionPresenter[Any]] = []
    found = answer.cheapest or answer.closest
    if found or not answer.options or (study and study.design and study.design.vary):
        presenters.append(DesignPresenter(answer, study))
    if answer.at_best_by_variable or (answer.at_best and answer.at_best.cost != answer.cost):
        presenters.append(DesignPricePresenter(answer, study))
    if answer.options:
        presenters.append(OptionsPresenter(answer, study))
    return presenters
