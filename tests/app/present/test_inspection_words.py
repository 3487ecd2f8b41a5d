import pytest

import evrel_core as ev
from evrel_app.present.question_presenter_table import QUESTION_PRESENTERS
from evrel_core.questions import QUESTIONS


def presenter(question, rate, formula="10 - c*t", **inputs):
    study = ev.Study(formula, {"c": rate}, time={"until": 30, "unit": "yr"}, target={"failure": 0.01})
    return QUESTION_PRESENTERS[question](QUESTIONS[question].ask(study, method="auto", **inputs), study)


@pytest.mark.parametrize(
    ("rates", "words"),
    [
        (
            (0.4, 0.8),
            "Inspect by year 12, and measure c. "
            "If the measurement gives the median value, 0.6, the target is met until year 16",
        ),
        ((0.79, 0.8), "Reassess by year 12. Measuring c alone adds little or no time"),
        ((0.8, 0.8), "No measurement can help"),
        ((11, 12), "Act now, because the target is not known to be met for the first year"),
        ((0.1, 0.2), "The target is met until year 30 without"),
    ],
)
def test_the_advice_is_honest_about_what_a_measurement_can_do(rates, words):
    assert words in presenter("inspect", ev.Interval(rates)).sentence()


def test_a_comparison_of_cases_says_and_draws_how_long_each_lasts():
    experts = [ev.Evidence([(0.4, 0.6, 1)], name="Coupons"), ev.Evidence([(0.5, 0.8, 1)], name="Model")]
    shown = presenter("without-each-expert", ev.combine(experts))
    assert "until year 12 (Without Coupons), and the longest is until year 16 (Without Model)" in shown.sentence()
    assured, _ = shown.figures()[-1].figure.data
    assert list(assured.x) == [12, 16]
