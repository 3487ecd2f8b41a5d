"""How a result is put into words, a table and a figure, unless its method has a presenter of its own."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from evrel_app.present import life_words, probabilities, terms
from evrel_app.present.charts import lazy_plotly as go
from evrel_app.present.columns import Columns
from evrel_core import Result, Study
from evrel_core.base import Direction, listed, show_number, show_probability
from evrel_core.methods import SampledFindings, at_worst_step, confidence_of, has_answer, held_against_target
from evrel_core.problem import Problem
from evrel_core.questions import leading_pair
from evrel_core.study import reliability_index_of

_SMALL_PROBABILITY = 0.01  # Below this, engineers read the index β more easily than the probability.
_GOVERNING_SHARE = 0.9  # A mode this close to the likeliest is named with it.

# What a guarantee assumes of the dependence, in a sentence and in a label.
_ASSUMPTION_CLAUSES = {
    "independent": "if the variables are independent",
    "correlated": "if no values lie outside the ellipsoid and there is no other dependence",
    "single": "for the formula and the values that were entered",
}
_ASSUMPTION_LABELS = {
    "independent": "if independent",
    "correlated": "within the ellipsoid",
    "single": "for these inputs",
}
_KINDS_OF_RESULT = {"statistical": "statistical estimate", "approximate": "approximation"}


def show_index(beta: float, rounding: Callable[[float], int] = math.floor) -> str:
    """A reliability index to two decimals, by default rounded down."""
    if not math.isfinite(beta):
        return show_number(beta)
    # The inner rounding keeps a 3.8 that was computed as 3.7999999999 from being shown as 3.79.
    return f"{rounding(round(beta * 100, 6)) / 100:.2f}"


def show_target(beta: float, failure: float) -> str:
    """A target both ways: ``β = 3.8 (failure probability 7.23e-5)``, led by the one that was stated."""
    index = f"β = {show_number(beta, 3)}"
    probability = show_probability(failure)
    is_round_index = float(f"{beta:.4g}") == beta
    if is_round_index and failure:
        return f"{index} (failure probability {probability})"
    return f"a failure probability of {probability} ({index})"


def name_target(beta: float, failure: float) -> str:
    """`show_target` as a noun: ``target of β = 3.8 (…)``, or ``target failure probability of 1e-4 (…)``."""
    level = show_target(beta, failure)
    return f"target of {level}" if level.startswith("β") else f"target {level.removeprefix('a ')}"


class BoundsInWords(NamedTuple):
    """The two ends of a range as they are shown."""

    lower: str
    upper: str


class Fact(NamedTuple):
    """One labelled value. A page leaves out one that the figure beside it shows."""

    label: str
    value: str
    help: str = ""
    is_in_figure: bool = False


class FigureOptions:
    """What a reader may choose about a figure. A page asks; anywhere else, the default stands."""

    def log_axis(self, default: bool) -> bool:
        return default

    def pair(self, problem: Problem) -> tuple[str, str]:
        return leading_pair(problem)


class Presenter:
    """One result as the page, the terminal, the report and the workbook all show it.

    A subclass gives its method's findings by `facts`, `table`, `figure` and `note`, which make a tab named `title`.

    Attributes:
        result: With the bounds that the target is compared with. If that is for each step, they are the worst step's.
            If it is for each mode, they are the greatest among the modes.
        system: The same, but always of the whole structure. A method's own tab shows its findings.
        whole: The result as it was given.
        study: If it is known, variables are called by their descriptions.
    """

    title = ""
    quantity = "failure probability"
    lower_name = "Bel: at least"
    upper_name = "Pl: at most"
    gives_bounds = True
    is_probability = True

    def __init__(self, result: Result, study: Study | None = None) -> None:
        self.result = held_against_target(result)
        self.system = replace(at_worst_step(result), setting=replace(result.setting, each_mode=None))
        self.whole = result
        self.study = study

    @staticmethod
    def method_for_tab(problem: Problem, method: str) -> str:
        """The method whose result fills the tab."""
        return method

    def facts(self) -> list[Fact]:
        return []

    def table(self, study: Study) -> Columns:
        return {}

    def figure(self, problem: Problem, options: FigureOptions) -> go.Figure | None:
        return None

    def note(self) -> str:
        """The caption of the figure and the table."""
        return ""

    def index(self) -> float | None:
        """An index of safety that is held against a target and swept beside the bounds, if the method has one."""
        return None

    @property
    def is_one_value(self) -> bool:
        """Whether the answer is one probability, and not a range from Bel to Pl."""
        return probabilities.is_one_number(self.result.failure) and probabilities.is_one_number(self.result.reliability)

    @property
    def _is_proven_value(self) -> bool:
        return self.result.assurance == "guaranteed" and self.gives_bounds and self.is_one_value

    def _proven_value(self, *, reliability: bool = False, percent: bool = False) -> str:
        result = self.result
        values = result.reliability if reliability else result.failure
        complements = result.failure if reliability else result.reliability
        return probabilities.show_proven_value(values, complements, percent=percent)

    def bounds(self, *, reliability: bool = False, percent: bool = False) -> BoundsInWords:
        """The two ends of the failure probability, or of the reliability. Proven ones are rounded outward."""
        result = self.result
        values = result.reliability if reliability else result.failure
        complements = result.failure if reliability else result.reliability

        def show_end(value: float, complement: float, outward: Direction) -> str:
            direction = outward if result.assurance == "guaranteed" else "nearest"
            digits = probabilities.decimals_for(value, 3) if self._is_proven_value else 3
            return show_probability(
                value, complement=complement, percent=percent, direction=direction, digits=digits, beside=values.lower
            )

        return BoundsInWords(
            show_end(values.lower, complements.upper, "down"), show_end(values.upper, complements.lower, "up")
        )

    def interval(self, *, reliability: bool = False) -> str:
        """``[0.049, 0.324]``, or one number if the answer is one probability."""
        if self._is_proven_value:
            return self._proven_value(reliability=reliability)
        lower, upper = self.bounds(reliability=reliability)
        return lower if lower == upper and len(set(self.result.failure)) == 1 else f"[{lower}, {upper}]"

    def headline(self) -> str:
        """How long the target is met and the verdict, if there are such, and the finding."""
        return " ".join(filter(None, [self.opening(), self.verdict(), self.undecided_reason(), self.finding()]))

    def opening(self) -> str:
        """How long the target is met; nothing without a time axis and a target."""
        return life_words.opening(self.result, self.study)

    def labelled(self, label: str) -> str:
        """A label for the bounds, with the mode and the period that they are for."""
        return life_words.held_label(label, [self.result])

    def verdict(self) -> str:
        """Whether the target is met; nothing without a target."""
        target = self.result.setting.target
        if not target:
            return ""
        the_target = name_target(target.beta, target.failure)
        if self.result.setting.each_mode:
            the_target += " for each mode"
        if life := self.result.life:
            period = life_words.each_step(life) if life.per == "step" else life_words.short_life(life)
            applies = f"The {the_target} applies to {period}"
            end = life_words.moment(life, life.times[-1])
            if self.undecided_reason():
                return f"{applies}. It is undecided whether the target is met until {end}."
            if self.result.verdict == "met":
                return f"{applies}, and is met."
            lasts = life_words.lasting(self.result)
            if lasts and lasts[0] > life.survived:
                return f"{applies}. If the structure stays in use until {end}, the target is {self.result.verdict}."
            return f"{applies}, and is {self.result.verdict}."
        if self.undecided_reason():
            return f"It is undecided whether the {the_target} is met."
        return f"The {the_target} is {self.result.verdict}."

    def undecided_reason(self) -> str:
        """Why the verdict is undecided."""
        return terms.UNDECIDED_REASONS.get(self.result.setting.undecided_because or "", "")

    def finding(self) -> str:
        """The answer in one sentence, the governing mode, and how far it can be trusted."""
        if not has_answer(self.result):
            return "The method found no answer."
        if self.is_contradicted():
            assurance = "A second method disagrees, so do not rely on this answer."
        else:
            assurance = self.assurance_sentence()
        answer = self.answer()
        if circumstances := life_words.circumstances(self.result):
            answer = f"{circumstances}, {answer[0].lower()}{answer[1:]}"
        if self.result.setting.each_mode:
            answer = f"For the worst mode, {answer[0].lower()}{answer[1:]}"
        return " ".join(filter(None, [answer, self.governing_modes(), assurance, self._whole_aside()]))

    def _whole_aside(self) -> str:
        """Beside a target for each step or for each mode, the probability that it is not compared with."""
        whole = self.whole
        is_by_mode = whole.setting.each_mode and self.gives_bounds and self.is_probability
        if not ((whole.worst_step or is_by_mode) and has_answer(whole)):
            return ""
        presenter = type(self)(replace(whole, worst_step=None, setting=self.system.setting))
        percent = self.in_percent and presenter.in_percent and not whole.worst_step
        lower, upper = presenter.bounds(percent=percent)
        bounds = lower if lower == upper else f"{lower} to {upper}"
        if presenter._is_proven_value:
            bounds = presenter._proven_value(percent=percent).replace("≈", "about")
        if not whole.failure.upper and presenter.upper_confidence_limit:
            bounds = presenter.interval()  # No sample failed, which does not make it 0.
        scopes = ["the whole structure"] if whole.setting.each_mode else []
        scopes += [life_words.short_life(whole.life)] if whole.life else []
        lead = "For" if whole.setting.each_mode else "Over"
        return f"{lead} {' over '.join(scopes)}, the probability is {bounds}. The target does not apply to that value."

    def governing_modes(self) -> str:
        modes = {name: held_against_target(mode) for name, mode in self.result.modes.items()}
        unanswered = [name for name, mode in modes.items() if not has_answer(mode)]
        if unanswered and self.result.setting.each_mode:
            return (
                f"The upper bound is not known, because the method found no answer for {listed(unanswered, limit=4)}."
            )
        if len(modes) < 2 or unanswered:
            return ""
        most = max(mode.failure.upper for mode in modes.values())
        if not most:
            return ""
        names = [name for name, mode in modes.items() if mode.failure.upper >= _GOVERNING_SHARE * most]
        setting = self.result.setting
        role = "The governing" if setting.in_series or setting.each_mode else "Taken alone, the most likely"
        return f"{role} {'modes are' if len(names) > 1 else 'mode is'} {listed(names, limit=4)}."

    def indices(self) -> str:
        """``3.13 to 3.82``, rounded down so that it never seems to reach a target that it misses."""
        if not (self.result.beta and has_answer(self.result)):
            return ""
        lower, upper = self.result.beta
        if (lower, upper) == (-math.inf, math.inf):
            return ""
        if self.result.assurance == "statistical" and not self.result.failure.upper:
            limit = self.upper_confidence_limit
            return f"above {show_index(reliability_index_of(limit))}" if limit else "∞"
        lower_text = show_index(lower)
        if self._is_proven_value:
            return lower_text
        upper_text = show_index(upper, math.ceil if self.result.assurance == "guaranteed" else math.floor)
        return lower_text if lower == upper or lower_text == upper_text else f"{lower_text} to {upper_text}"

    @property
    def upper_confidence_limit(self) -> float:
        """That of the upper bound of failure."""
        _, limit = confidence_of(self.result).upper
        return limit

    def answer(self) -> str:
        """The bounds in one sentence."""
        if self._is_proven_value:
            value = self._proven_value(percent=self.in_percent).replace("≈", "about")
            return self._answer_sentence(value, value)
        return self._answer_sentence(*self.bounds(percent=self.in_percent))

    @property
    def in_percent(self) -> bool:
        return not any(0 < end < probabilities.SMALLEST_IN_PERCENT for end in self.result.failure)

    def _answer_sentence(self, lower: str, upper: str) -> str:
        if lower != upper:
            value = f"between {lower} and {upper}"
        elif self.is_probability and self.result.assurance != "guaranteed":
            value = f"about {lower}"
        else:
            value = lower
        index = f" (β {self.indices()})" if self.result.verdict and self.indices() else ""
        return f"The {self.quantity} is {value}{index}."

    def assurance_sentence(self) -> str:
        """How far the answer can be trusted."""
        result = self.result
        if result.assurance == "guaranteed":
            guarantee = f"{self._guaranteed()} {self.assumption()}"
            if any(warning.code == "tail-cut" for warning in result.warnings):
                return f"{guarantee}. However, tails in which the structure may fail were left out."
            if result.converged or self.is_one_value:
                return f"{guarantee}."
            return f"{guarantee}, but they may be wider than necessary."
        if result.assurance == "statistical":
            return "This is a statistical estimate."
        # A formula's answer is checked for what its method can miss. A black box's cannot be.
        blind = terms.BLIND_SPOTS.get(result.method) if result.setting.calls_from_cache is not None else None
        return f"This is an approximation: {blind}." if blind else "This is an approximation, not a guarantee."

    def _guaranteed(self) -> str:
        """What is guaranteed, as the start of a sentence."""
        if not self.is_one_value:
            return "These bounds are guaranteed"
        if "≈" not in self._proven_value():
            return "This value is guaranteed"
        if probabilities.is_one_number(self.result.failure):
            return "Apart from rounding, this value is guaranteed"
        lower, upper = self.bounds(percent=self.in_percent)
        return f"With the numerical error included, it is guaranteed to lie between {lower} and {upper}"

    def assumption(self, *, short: bool = False) -> str:
        """What a guarantee rests on."""
        setting = self.result.setting
        if not setting.unknown:
            return _ASSUMPTION_LABELS[setting.dependence] if short else _ASSUMPTION_CLAUSES[setting.dependence]
        has_ellipsoid = setting.mass_removed is not None
        rest = _ASSUMPTION_CLAUSES["correlated"] if has_ellipsoid else "if there is no other dependence"
        among = f"dependence among {listed(setting.unknown, limit=5)}"
        return f"for any {among}" if short else f"for any {among}, {rest}"

    def assurance_label(self) -> str:
        """The assurance with what it assumes, or what the two numbers are if they are no bounds on a probability."""
        assurance = self.result.assurance
        return f"{assurance} {self.assumption(short=True)}" if assurance == "guaranteed" else assurance

    def is_contradicted(self) -> bool:
        return bool(self.result.check and self.result.check.disagrees)

    def check_sentence(self) -> str:
        """The independent check in one line. If it disagrees, a warning has both numbers."""
        check = self.result.check
        if not check:
            return "Not checked by a second method." if has_answer(self.result) and self.is_probability else ""
        how = terms.CHECKS.get(check.method, check.method.replace("-", " "))
        if self.whole.worst_step:
            how += " over the whole life"
        if check.agrees is None:
            return f"A check by {how} was inconclusive: it was not precise enough to confirm or contradict the answer."
        return f"Checked by {how}: the check {terms.AGREEMENTS[check.agrees]}."

    def show_limit(self, value: float, direction: Direction, *, percent: bool = False) -> str:
        """An end of a range around the answer, written like it. Three digits keep rounding from widening it much."""
        digits = 2 - math.floor(math.log10(value)) if 0 < value < 1 else 3
        beside = 0.0 if percent else self.result.failure.lower
        return show_probability(value, percent=percent, direction=direction, digits=digits, beside=beside)

    def confidence(self) -> str:
        """The confidence intervals of a sampled result, or nothing."""
        findings = self.result.findings
        if not (isinstance(findings, SampledFindings) and findings.confidence_intervals and self.result.failure.upper):
            return ""
        lower, upper = (
            " to ".join(dict.fromkeys([self.show_limit(low, "down"), self.show_limit(high, "up")]))
            for low, high in (findings.confidence_intervals.lower, findings.confidence_intervals.upper)
        )
        ranges = upper if lower == upper else f"{lower} for the lower bound, and {upper} for the upper bound"
        return f"95% confidence interval: {ranges}. Seed {findings.seed}."

    def key_figures(self) -> list[Fact]:
        """What stands in large type below the headline."""
        result = self.result
        figures = [Fact(self.labelled("Failure"), self.interval(), terms.FAILURE)]
        indices = self.indices()
        # Beside a verdict, the index takes the place of the reliability.
        if not (indices and result.verdict):
            figures.append(Fact(self.labelled("Reliability"), self.interval(reliability=True), terms.RELIABILITY))
        if indices and (result.verdict or 0 < result.failure.upper < _SMALL_PROBABILITY):
            figures.append(Fact("Index β", indices, terms.INDEX_BETA))
        if result.setting.mass_removed is not None:
            removed = show_probability(result.setting.mass_removed, percent=True)
            figures.append(Fact("Mass removed", removed, terms.ELLIPSOID))
        return figures

    def summary(self) -> dict[str, str]:
        """Every single figure by its label, for the terminal and the documents."""
        result = self.result
        facts = []
        if has_answer(result):
            facts += self.key_figures()
            if self.gives_bounds:
                label = self.assurance_label()
                facts.append(Fact("Kind of result", _KINDS_OF_RESULT.get(label, label)))
        facts += self.facts()
        calls = f"{result.model_calls:,}"
        if result.setting.calls_from_cache:
            calls += f", of which {result.setting.calls_from_cache:,} from the cache"
        return {fact.label: fact.value for fact in facts} | {
            "Method": f"{result.method}. {result.setting.why}" if result.setting.why else result.method,
            "Converged": "yes" if result.converged else "no",
            "Model calls": calls,
            "Seconds": show_number(result.seconds, 2),
        }
