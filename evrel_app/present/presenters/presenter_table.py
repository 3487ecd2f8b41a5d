"""The presenter of each method that has one."""

from evrel_app.present.presenters.exact_presenter import ExactPresenter
from evrel_app.present.presenters.farm_sarm_presenter import ExpansionPresenter
from evrel_app.present.presenters.form_sorm_presenter import FormPresenter
from evrel_app.present.presenters.fuzzy_evidence_presenter import FuzzyPresenter
from evrel_app.present.presenters.presenter import Presenter
from evrel_app.present.presenters.sampling_presenter import SamplingPresenter
from evrel_app.present.presenters.surrogate_presenter import SurrogatePresenter
from evrel_app.present.presenters.two_layer_presenter import TwoLayerPresenter
from evrel_app.present.presenters.uncertainty_theory_presenter import UncertaintyPresenter
from evrel_core import Result, Study
from evrel_core.methods import VertexFindings

PRESENTERS: dict[str, type[Presenter]] = {
    "exact": ExactPresenter,
    "farm": ExpansionPresenter,
    "sarm": ExpansionPresenter,
    "form": FormPresenter,
    "sorm": FormPresenter,
    "sampling": SamplingPresenter,
    "surrogate": SurrogatePresenter,
    "fuzzy-evidence": FuzzyPresenter,
    "two-layer": TwoLayerPresenter,
    "uncertainty-theory": UncertaintyPresenter,
}


def presenter_of(method: str) -> type[Presenter]:
    """The class that presents a method's results."""
    return PRESENTERS.get(method, Presenter)


def presented(result: Result, study: Study | None = None) -> Presenter:
    """A result in the presenter of its method."""
    if isinstance(result.findings, VertexFindings):
        return Presenter(result, study)  # Every box was visited, even if by sampling, so there is no scatter to show.
    return presenter_of(result.method)(result, study)
