"""The presenter of each question, in the order in which the pages show them."""

from typing import Any

from evrel_app.present.deciding_presenter import DecidingPresenter
from evrel_app.present.expert_omission_presenter import ExpertOmissionPresenter
from evrel_app.present.inspection_presenter import InspectionPresenter
from evrel_app.present.parameter_sweep_presenter import ParameterSweepPresenter
from evrel_app.present.pinching_presenter import PinchingPresenter
from evrel_app.present.question_presenter import QuestionPresenter
from evrel_app.present.rule_comparison_presenter import RuleComparisonPresenter
from evrel_app.present.target_search_presenter import TargetSearchPresenter

QUESTION_PRESENTERS: dict[str, type[QuestionPresenter[Any]]] = {
    "what-could-decide": DecidingPresenter,
    "inspect": InspectionPresenter,
    "pinch": PinchingPresenter,
    "without-each-expert": ExpertOmissionPresenter,
    "under-each-rule": RuleComparisonPresenter,
    "meet-target": TargetSearchPresenter,
    "sweep": ParameterSweepPresenter,
}
