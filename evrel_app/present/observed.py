"""What the observations have changed, as sentences and a table."""

from evrel_app.present import life_words, probabilities
from evrel_app.present.columns import Columns, without_empty
from evrel_app.present.presenters import presented
from evrel_core import Life, Observed, Result
from evrel_core.base import Bounds
from evrel_core.methods import has_answer

TITLE = "Observations"
_RULE_NAMES = {"dempster": "Dempster's rule", "cautious": "the cautious rule"}
_RULES = {
    "dempster": "excludes values that contradict the observations, and gives more mass to the "
    "intervals that fit the observations best.",
    "cautious": "keeps every distribution that fits the intervals, even a distribution that the observations make "
    "very unlikely. So its bounds often stay wide.",
}
_BAYES = "Values that fit the observations become more likely, and other values become less likely (Bayes's rule)."
_SAME_WITHIN = 1e-6  # Relative. The two rules are the same formula unless an interval was observed.


def has_observed(result: Result) -> bool:
    """Whether there is an answer that observations, or a time survived, have changed."""
    return bool(result.observed) and has_answer(result)


def _show(result: Result, bounds: Bounds) -> str:
    """In the same notation as the answer, so that the two are easy to compare."""
    if result.assurance == "statistical" and not bounds.upper:
        return "too small to find by sampling"
    smallest = min((end for end in (*bounds, *result.failure) if end), default=0.0)
    percent = presented(result).in_percent and not 0 < smallest < probabilities.SMALLEST_IN_PERCENT
    is_proven = result.assurance == "guaranteed"
    return probabilities.show_range(bounds, is_proven=is_proven, percent=percent, beside=smallest)


def _of_what(result: Result) -> str:
    """Beside a target for each mode, the other figures are the worst mode's, and these are not."""
    return " of the whole structure" if result.setting.each_mode else ""


def _worst_step(life: Life) -> Bounds:
    lower, upper = zip(*life.per_step, strict=True)
    return Bounds(max(lower), max(upper))


def _rules_differ(observed: Observed) -> bool:
    pairs = zip(observed.dempster, observed.cautious, strict=True)
    return any(abs(first - second) > _SAME_WITHIN * max(first, second) for first, second in pairs)


def _other_rule(observed: Observed) -> tuple[str, Bounds]:
    if observed.rule == "cautious":
        return _RULE_NAMES["dempster"], observed.dempster
    return _RULE_NAMES["cautious"], observed.cautious


def before_sentence(result: Result) -> str:
    """The answer without the observations, for the same period as the answer with them."""
    observed = result.observed
    if not (observed and observed.before and has_answer(result)):
        return ""
    life = observed.life_before
    bounds = _worst_step(life) if life and life.per == "step" else observed.before
    lead = "Without the time survived" if life_words.is_survival_alone(result) else "Before the observations"
    quantity = f"the failure probability{_of_what(result)}"
    sentence = f"{lead}, {life_words.with_period(quantity, life)} was {_show(result, bounds)}"
    if life and life.lasts and not life.doubt:
        at_worst, _ = life.lasts
        if at_worst > life.survived:
            return f"{sentence}, and the target was met until {life_words.moment(life, at_worst)}."
        return f"{sentence}, and the target was not shown to be met even for one {life_words.step_name(life)}."
    return f"{sentence}."


def chance_sentence(result: Result) -> str:
    """How likely the conditions were to hold; nothing if that could be any probability."""
    observed = result.observed
    if not (observed and observed.probability and has_answer(result)) or observed.probability == (0, 1):
        return ""
    what = (
        "the structure would survive this long"
        if life_words.is_survival_alone(result)
        else "the observed conditions would occur"
    )
    return f"Before the update, the probability that {what} was {_show(result, observed.probability)}."


def rule_sentences(result: Result) -> str:
    """The conditioning rule, and what the other one gives if that differs."""
    observed = result.observed
    if not (observed and has_answer(result)):
        return ""
    used = f"The answer was updated by {_RULE_NAMES[observed.rule]}, which {_RULES[observed.rule]}"
    if not _rules_differ(observed):
        # One sampled number means that no interval counts, and then both rules are Bayes's.
        is_one_number = result.assurance == "statistical" and 0 < result.failure.lower == result.failure.upper < 1
        return _BAYES if is_one_number else used
    name, bounds = _other_rule(observed)
    scope = _of_what(result) + (f" {life_words.by_the_end(result.life)}" if result.life else "")
    period = f" for failure{scope}" if scope else ""
    other = _RULES["dempster" if observed.rule == "cautious" else "cautious"]
    return f"{used} {name[0].upper()}{name[1:]} gives {_show(result, bounds)}{period}. That rule {other}"


def sentences(result: Result) -> list[str]:
    """All that there is to say, for where there is no room for the table."""
    return list(filter(None, [before_sentence(result), chance_sentence(result), rule_sentences(result)]))


def table(result: Result) -> Columns:
    """The answer before and after, and under the other rule if that differs."""
    observed = result.observed
    if not (observed and has_answer(result)):
        return {}
    what = "the time survived" if life_words.is_survival_alone(result) else "the observations"
    rows: list[tuple[str, Bounds, Life | None, tuple[float, float] | None]] = []
    if observed.before:
        before = observed.life_before
        rows.append((f"Without {what}", observed.before, before, before.lasts if before and not before.doubt else None))
    rows.append((f"With {what}", result.failure, result.life, life_words.lasting(result)))
    if _rules_differ(observed):
        name, bounds = _other_rule(observed)
        rows.append((f"With {what}, by {name}", bounds, None, None))
    life = result.life
    columns: Columns = {"Case": [label for label, *_ in rows]}
    failure = f"Failure{_of_what(result)}"
    heading = f"{failure} {life_words.by_the_end(life)}" if life else failure
    columns[heading] = [_show(result, bounds) for _, bounds, _, _ in rows]
    if life and life.per == "step":
        columns[life_words.with_period(failure, life)] = [
            _show(result, _worst_step(case)) if case else "" for _, _, case, _ in rows
        ]
    if life and life.per and not result.setting.each_mode:
        heading = f"Target for {life_words.each_step(life)} met until" if life.per == "step" else "Target met until"
        columns[heading] = [life_words.met_until(case, lasts) if case else "" for _, _, case, lasts in rows]
    return without_empty(columns)
