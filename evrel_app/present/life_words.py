"""A life in words: how long the target is met, and the period that a probability or a target is for."""

import re
from collections.abc import Sequence

from evrel_app.present import terms
from evrel_core import Interval, Life, Result, Study
from evrel_core.base import listed, show_number
from evrel_core.evidence import IntervalVariable
from evrel_core.methods import has_answer

_UNIT_SPELLINGS = {
    "year": ("a", "y", "yr", "yrs"),
    "month": ("mo", "mon"),
    "week": ("wk", "wks"),
    "day": ("d",),
    "hour": ("h", "hr", "hrs"),
    "cycle": (),
}
_UNIT_NOUNS = {
    spelling: noun for noun, spellings in _UNIT_SPELLINGS.items() for spelling in (noun, f"{noun}s", *spellings)
}
_INTERVAL_ENDS = {"lowest": "low", "highest": "high", "best": "best"}
_TIME_DIGITS = 8
_MOST_VARIABLES_NAMED = 3
# A description can stand for its variable in a sentence if it starts with a few plain words, and not with a question.
_SHORT_NOUN_PHRASE = re.compile(
    r"(?:(?:the|an?) )?(?!(?:how|what|whether|when|where|which)\b)"
    r"([^\W\d][\w'’-]*(?: [\w'’-]+){0,4}) ?(?:[,;:(].*|\.)?",
    re.IGNORECASE,
)


def _noun(life: Life) -> str:
    """Such as ``year``; empty for a unit that has no such word."""
    return _UNIT_NOUNS.get(life.unit.strip().lower(), "")


def moment(life: Life, time: float) -> str:
    """Such as ``year 26``, or ``time 26 Ms`` for any other unit."""
    number = show_number(time, _TIME_DIGITS)
    return f"{_noun(life)} {number}" if _noun(life) else f"time {number} {life.unit}".strip()


def duration(life: Life, length: float) -> str:
    """Such as ``26 years``."""
    number = show_number(length, _TIME_DIGITS)
    if not _noun(life):
        return f"{number} {life.unit}".strip()
    return f"{number} {_noun(life)}" if number == "1" else f"{number} {_noun(life)}s"


def step_name(life: Life) -> str:
    """``year`` if that is the length of a step, and otherwise ``step``."""
    return _noun(life) if _noun(life) and life.times[0] == 1 else "step"


def time_title(life: Life) -> str:
    """The heading of an axis or a column of times."""
    unit = f"{_noun(life)}s" if _noun(life) else life.unit
    return f"Time ({unit})" if unit else "Time"


def whole_life(life: Life) -> str:
    """Such as ``the whole life of 50 years``."""
    end = life.times[-1]
    if life.survived:
        return f"the remaining life from {moment(life, life.survived)} to {moment(life, end)}"
    return f"the whole life of {duration(life, end)}" if life.unit else f"the whole life up to {moment(life, end)}"


def short_life(life: Life) -> str:
    """The same without its years, for a sentence next to one that has them."""
    return "the remaining life" if life.survived else "the whole life"


def each_step(life: Life) -> str:
    """Such as ``each single year``, or ``each single step of 5 years``."""
    name = step_name(life)
    length = f" of {duration(life, life.times[0])}" if name == "step" and life.unit else ""
    return f"each single {name}{length}"


def target_period(life: Life) -> str:
    """What the target applies to."""
    return each_step(life) if life.per == "step" else whole_life(life)


def by_the_end(life: Life) -> str:
    return f"by {moment(life, life.times[-1])}"


def in_worst_step(life: Life) -> str:
    return f"in the worst {step_name(life)}"


def with_period(label: str, life: Life | None) -> str:
    """Such as ``Failure by year 50``: a label for the probability that the target is compared with."""
    if not life:
        return label
    return f"{label} {in_worst_step(life) if life.per == 'step' else by_the_end(life)}"


def held_label(label: str, results: Sequence[Result]) -> str:
    """`with_period` for the cases of a study. With a target for each mode, it says that the worst mode is meant."""
    if any(result.setting.each_mode for result in results):
        label += " of the worst mode"
    return with_period(label, shared_life(results))


def shared_life(results: Sequence[Result]) -> Life | None:
    """One of the lives of a study's cases, for the words that they share."""
    return next((result.life for result in results if result.life), None)


def is_survival_alone(result: Result) -> bool:
    """Whether all that was observed is that the structure has stood so far."""
    before = result.observed.life_before if result.observed else None
    return bool(result.life and result.life.survived and before and not before.survived)


def circumstances(result: Result) -> str:
    """What the bounds that are compared with the target hold for, as the start of a sentence; often nothing."""
    life = result.life
    if not life:
        return "Given the observations" if result.observed else ""
    if life.per == "step":
        period = f"In the worst single {step_name(life)}"
    elif life.survived:
        period = f"From {moment(life, life.survived)} to {moment(life, life.times[-1])}"
    else:
        period = f"Over {whole_life(life)}"
    return f"{period}, given the observations" if result.observed and not is_survival_alone(result) else period


def lasting(result: Result) -> tuple[float, float] | None:
    """Until when the target is met, at worst and at best; None if that cannot be claimed."""
    life = result.life
    if not (life and life.lasts and has_answer(result)) or life.doubt:
        return None
    end = life.times[-1]
    if result.verdict == "met":
        return end, end
    # Bounds that are below the target throughout, and yet decide nothing, are in doubt.
    return None if life.lasts[0] == end else life.lasts


def met_until(life: Life, lasts: tuple[float, float] | None) -> str:
    """For a cell of a table, such as ``year 26, at best year 49``."""
    if not lasts:
        return "not known"
    at_worst, at_best = lasts
    if at_worst == life.times[-1]:
        return f"the end, {moment(life, at_worst)}"
    first = moment(life, at_worst) if at_worst > life.survived else f"not even one {step_name(life)}"
    return f"{first}, at best {moment(life, at_best)}" if at_best > at_worst else first


def opening(result: Result, study: Study | None = None) -> str:
    """How long the target is met. The `study` gives the variables' descriptions and the times of the observations."""
    life = result.life
    if not (life and life.lasts and has_answer(result)):
        return ""
    lasts = lasting(result)
    if not lasts:
        is_said_by_verdict = not life.doubt or life.doubt == result.setting.undecided_because
        reason = "" if is_said_by_verdict else terms.UNDECIDED_REASONS[life.doubt or ""]
        return f"It is not known how long the target is met. {reason}".strip()
    at_worst, at_best = lasts
    end = life.times[-1]
    if at_worst == end:
        how = f"in every {step_name(life)} of" if life.per == "step" else "for"
        period = f"{short_life(life)}, until {moment(life, end)}" if life.survived else whole_life(life)
        return f"The target is met {how} {period}."
    if at_worst <= life.survived:
        sentence = _not_even_one_step(result, life)
        best = f"it could be met until {moment(life, at_best)}"
    elif _counts_from_now(result, life, study):
        length = duration(life, at_worst - life.survived).removeprefix("1 " if _noun(life) else "")
        until = f", until {moment(life, at_worst)}" if life.survived else ""
        sentence = f"The target is met for the next {length}{until}."
        best = (
            f"it could be met until {moment(life, at_best)}"
            if until
            else f"it could be met for {duration(life, at_best)}"
        )
    else:
        sentence = f"The target is met until {moment(life, at_worst)}."
        best = f"it could be met until {moment(life, at_best)}"
    if at_best <= at_worst:
        return sentence
    # The gap of an unfinished proof is not all due to the intervals.
    case = _best_case(life, study) if result.converged else "At best"
    return f"{sentence} {case}, {best}{' or longer' if at_best == end else ''}."


def _not_even_one_step(result: Result, life: Life) -> str:
    first = next(index for index, time in enumerate(life.times) if time > life.survived)
    bounds = (life.per_step if life.per == "step" else life.cumulative)[first]
    step = f"the {'next' if life.survived else 'first'} {step_name(life)}"
    target = result.setting.target
    if result.verdict == "missed" and target and bounds.lower > target.failure:
        return f"The target is already missed in {step}."
    return f"The analysis does not show that the target is met, even for {step}."


def _counts_from_now(result: Result, life: Life, study: Study | None) -> bool:
    """Whether "the next 26 years" is clear. It is not if something was seen later than the time survived."""
    if not life.unit:
        return False
    if not study:
        return not result.observed
    return all((observation.at or 0.0) <= life.survived for observation in study.enabled_observations.values())


def _best_case(life: Life, study: Study | None) -> str:
    cases = life.best_case
    if not cases:
        return "At best"
    if len(cases) > _MOST_VARIABLES_NAMED:
        return f"If all {len(cases)} variables with intervals turn out to have their most favourable values"
    ends = ((variable_phrase(name, study), _best_end(name, end, study)) for name, end in cases.items())
    (first, first_end), *others = ends
    return f"If {listed([f'{first} turns out to be at {first_end}', *(f'{who} at {end}' for who, end in others)])}"


def _best_end(name: str, end: str, study: Study | None) -> str:
    """With several intervals, the best case keeps their masses. The lowest value of all would give a longer life."""
    variable = study.variable(name) if study and name in study.variables else None
    if isinstance(variable, IntervalVariable) and not isinstance(variable, Interval):
        return f"the {_INTERVAL_ENDS[end]} end of each interval"
    return f"its {end} value"


def variable_phrase(name: str, study: Study | None) -> str:
    """Such as ``the corrosion rate``; or the name, if the description would not read well in a sentence."""
    description = study.variable(name).description if study and name in study.variables else ""
    match = _SHORT_NOUN_PHRASE.fullmatch(description.strip())
    if not match:
        return name
    first_word, space, rest = match[1].partition(" ")
    # An abbreviation, or a name as in Young's modulus, keeps its capital.
    is_plain_word = first_word.isalpha() and first_word[1:].islower()
    return f"the {first_word.lower() if is_plain_word else first_word}{space}{rest}"
