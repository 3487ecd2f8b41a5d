"""A sampled answer, which may be that no sample failed."""

from evrel_app.present.presenters.presenter import Presenter
from evrel_core.base import show_probability
from evrel_core.methods import confidence_of


class SamplingPresenter(Presenter):
    def answer(self) -> str:
        if self.result.failure.upper:
            return super().answer()
        limit = show_probability(confidence_of(self.result).upper[1], direction="up")
        return f"No failure was found: its probability is below {limit}, at 95% confidence."
