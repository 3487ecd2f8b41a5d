"""By when to inspect, and which variable to measure."""

from evrel_app.present import life_words, tables
from evrel_app.present.columns import Columns
from evrel_app.present.question_presenter import QuestionPresenter, case_warnings
from evrel_core import Life, Result, Study
from evrel_core.base import listed, write_number
from evrel_core.questions import InspectionAdvice, SupposedReading


class InspectionPresenter(QuestionPresenter[InspectionAdvice]):
    button_label = "Find what to measure"
    progress_label = "Finding what to measure"
    subject = "when to inspect, and what to measure"
    table_on_page = "omitted"

    def __init__(self, answer: InspectionAdvice, study: Study | None = None, as_entered: Result | None = None) -> None:
        # The time must be that of the answer which it stands beside, and that may have had more work.
        if as_entered and as_entered.life and answer.inspect_by is not None:
            answer = answer._replace(base=as_entered)
        super().__init__(answer, study, as_entered)

    def sentence(self) -> str:
        base = self.answer.base
        life, inspect_by = base.life, self.answer.inspect_by
        if life and base.verdict == "met":
            return f"The target is met until {life_words.moment(life, life.times[-1])} without any further inspection."
        if not life or inspect_by is None:
            return "No inspection time can be given, because it is not known how long the target is met."
        reading = self.answer.recommended
        what = f", and measure {self._variable(reading.name)}" if reading else ""
        if inspect_by > life.survived:
            when = f"{'Inspect' if reading else 'Reassess'} by {life_words.moment(life, inspect_by)}{what}."
        else:
            step = f"{'next' if life.survived else 'first'} {life_words.step_name(life)}"
            when = f"Act now, because the target is not known to be met for the {step}."
            if reading:
                when += f" Measure {self._variable(reading.name)}."
        return f"{when} {self._gain(life, reading) if reading else self._no_gain()}"

    def _variable(self, name: str) -> str:
        phrase = life_words.variable_phrase(name, self.study)
        return phrase if name in phrase.split() else f"{phrase} ({name})"

    def _value(self, reading: SupposedReading) -> str:
        unit = self.study.variable(reading.name).unit
        return f"{write_number(reading.value)} {'' if unit == '-' else unit}".strip()

    def _gain(self, life: Life, reading: SupposedReading) -> str:
        until, now = reading.met_until, self.answer.inspect_by
        assert until is not None and now is not None
        end = "the end, " if until == life.times[-1] else ""
        gain = f", which is {life_words.duration(life, until - now)} longer" if life.unit else ""
        text = (
            f"If the measurement gives the median value, {self._value(reading)}, the target is met until "
            f"{end}{life_words.moment(life, until)}{gain}. A less favourable or less precise result gives less "
            "extra time. A bad result can also show that the remaining life is shorter than calculated now."
        )
        others = [other for other in self.answer.readings[1:2] if (other.met_until or 0.0) > now]
        for other in others:
            other_until = life_words.moment(life, other.met_until or 0.0)
            text += f" The next most useful variable to measure is {other.name} (target met until {other_until})."
        return text

    def _no_gain(self) -> str:
        readings, untried = self.answer.readings, dict.fromkeys(self.answer.untried)
        remedy = "Plan a repair, or reduce the load."
        if not (readings or untried):
            return (
                "No measurement can help, because each variable is known exactly or takes a new value in each time "
                f"step. {remedy}"
            )
        if not readings:
            return f"The benefit of measuring {listed(untried, 'or', limit=4)} could not be computed."
        names = listed((reading.name for reading in readings), "or", limit=4)
        text = f"Measuring {names} alone adds little or no time, unless the result is better than the median."
        return f"{text} There is no result for {listed(untried, limit=4)}." if untried else f"{text} {remedy}"

    def _cases(self) -> dict[str, Result]:
        supposed = {f"{reading.name} = {self._value(reading)}": reading.result for reading in self.answer.readings}
        return {"As entered": self.answer.base} | supposed

    def table(self) -> Columns:
        return tables.cases("Case", self._cases()) if self.answer.readings else {}

    def warnings(self) -> list[str]:
        return case_warnings({reading.name: reading.result for reading in self.answer.readings})
