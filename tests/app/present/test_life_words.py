"""What is said and drawn of a life. The results are made by hand, so that each sentence's numbers are known."""

import dataclasses

import numpy as np
import pytest

import evrel_core as ev
from evrel_app.present import observed, over_time, range_charts, tables
from evrel_app.present.presenters import presented
from evrel_core.base import Bounds
from evrel_core.methods.findings import AnalysisSetting, TargetLevel


def made_life(steps=50, **changes):
    """Pl grows by 1e-4 a step, and Bel is 0 for ten steps."""
    times = [float(step) for step in range(1, steps + 1)]
    cumulative = [Bounds(max(time - 10, 0) * 1e-5, time * 1e-4) for time in times]
    per_step = [Bounds(1e-5 if time > 10 else 0.0, 1e-4) for time in times]
    usual = {"unit": "yr", "per": "life", "lasts": (26.0, 49.0), "best_case": {"c": "lowest"}}
    return ev.Life(times, cumulative, per_step, **usual | changes)


def made_result(verdict="missed", target=2.6e-3, because=None, observed=None, **changes):
    life = made_life(**changes)
    lower, upper = life.cumulative[-1]
    result = ev.Result(
        method="exact",
        failure=Bounds(lower, upper),
        reliability=Bounds(1 - upper, 1 - lower),
        assurance="guaranteed",
        verdict=verdict,
        life=life,
        observed=observed,
        setting=AnalysisSetting(target=target and TargetLevel(2.7944, target), undecided_because=because),
    )
    if life.per != "step":
        return result
    step = dataclasses.replace(result, failure=Bounds(1e-5, 1e-4), reliability=Bounds(1 - 1e-4, 1 - 1e-5), life=None)
    return dataclasses.replace(result, worst_step=step)


def made_study(description="Corrosion rate", survived=0, **options):
    rate = ev.Interval((1, 2), description=description)
    return ev.Study("80 - c*t", {"c": rate}, time=ev.Time(until=50, unit="yr", survived=survived), **options)


def made_observed(**changes):
    after = Bounds(4e-4, 5e-3)
    usual = {"before": Bounds(0.01, 0.25), "probability": None, "dempster": after, "cautious": after}
    return ev.Observed(rule="dempster", plausibility=0.5, **usual | changes)


INSPECTED = {"inspection": {"of": "c*t", "measured": 10, "std": 1, "at": 8}}
IF_LOWEST = "If the corrosion rate turns out to be at its lowest value"


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, f"The target is met for the next 26 years. {IF_LOWEST}, it could be met for 49 years."),
        ({"lasts": (26, 26), "unit": "a"}, "The target is met for the next 26 years."),
        ({"lasts": (1, 1), "unit": "months"}, "The target is met for the next month."),
        ({"lasts": (12, 12), "unit": "Ms"}, "The target is met for the next 12 Ms."),
        ({"unit": ""}, f"The target is met until time 26. {IF_LOWEST}, it could be met until time 49."),
        (
            {"lasts": (26, 50)},
            f"The target is met for the next 26 years. {IF_LOWEST}, it could be met for 50 years or longer.",
        ),
        ({"best_case": None}, "The target is met for the next 26 years. At best, it could be met for 49 years."),
        (
            {"best_case": {"c": "lowest", "f": "highest"}},
            "The target is met for the next 26 years. "
            f"{IF_LOWEST} and f at its highest value, it could be met for 49 years.",
        ),
        (
            {"survived": 20},
            f"The target is met for the next 6 years, until year 26. {IF_LOWEST}, it could be met until year 49.",
        ),
        ({"lasts": (50, 50), "verdict": "met"}, "The target is met for the whole life of 50 years."),
        (
            {"lasts": (0, 12)},
            "The analysis does not show that the target is met, even for the first year. "
            f"{IF_LOWEST}, it could be met until year 12.",
        ),
        ({"lasts": (30, 30), "survived": 30, "target": 1e-6}, "The target is already missed in the next year."),
        ({"lasts": None, "per": None, "target": None, "verdict": None}, ""),
        (
            {"doubt": "unsettled"},
            "It is not known how long the target is met. The method has not converged.",
        ),
        (
            {"lasts": (50, 50), "verdict": "undecided", "because": "check"},
            "It is not known how long the target is met.",
        ),
    ],
)
def test_the_answer_opens_with_how_long_the_target_is_met(changes, expected):
    presenter = presented(made_result(**changes), made_study())
    assert presenter.opening() == expected
    assert presenter.headline().startswith(expected)


def test_after_a_later_inspection_the_life_is_not_counted_from_now():
    result = made_result(observed=made_observed())
    assert presented(result, made_study(observations=INSPECTED)).opening().startswith("The target is met until year 26")
    assert presented(result).opening().startswith("The target is met until year 26. If c turns out")


@pytest.mark.parametrize(
    ("description", "phrase"),
    [
        ("The corrosion rate, from coupons", "the corrosion rate"),
        ("Young's modulus", "the Young's modulus"),
        ("CO2 content (made up)", "the CO2 content"),
        ("How fast the wall thins", "c"),
        ("Rate at which the wall of the pipe thins", "c"),
    ],
)
def test_a_description_stands_for_its_variable_only_if_it_reads_well(description, phrase):
    assert f"If {phrase} turns out" in presented(made_result(), made_study(description)).opening()


def test_of_several_intervals_the_best_case_is_not_the_lowest_value():
    rate = ev.Evidence([(1, 2, 0.5), (2, 3, 0.5)])
    study = dataclasses.replace(made_study(), variables={"c": rate})
    assert "If c turns out to be at the low end of each interval, it could" in presented(made_result(), study).opening()


def test_the_verdict_names_the_year_that_it_is_for_and_the_period_is_given_once():
    headline = presented(made_result(survived=10.0, observed=made_observed(life_before=made_life()))).headline()
    assert (
        "the remaining life. If the structure stays in use until year 50, the target is missed. "
        "From year 10 to year 50, the failure probability" in headline
    )
    assert headline.count("year 10") == 1


def test_the_gap_of_an_unfinished_proof_is_not_put_down_to_a_variable():
    unfinished = dataclasses.replace(made_result(), converged=False)
    assert presented(unfinished, made_study()).opening().endswith("years. At best, it could be met for 49 years.")


def test_the_short_table_keeps_to_one_notation():
    _, cumulative, _ = over_time.short_table(made_result()).values()
    assert cumulative[:2] == ["0 to 1e-4", "0 to 1e-3"]


def test_observations_at_nearly_the_same_time_share_a_label():
    seen = INSPECTED | {"test": {"holds": "c*t < 20", "at": 9}, "dive": {"holds": "c*t < 50", "at": 30}}
    figure = over_time.chart(made_result(), made_study(observations=seen), per_step=False)
    assert [label.text for label in figure.layout.annotations] == ["inspection and test", "dive"]


def test_a_verdict_for_each_step_stands_only_beside_the_worst_step():
    result = made_result("met", 2e-4, per="step", lasts=(50, 50))
    presenter = presented(result)
    assert "applies to each single year, and is met" in presenter.verdict()
    assert presenter.finding().startswith("In the worst single year, the failure probability is between 1e-5 and 1e-4")
    assert "Over the whole life, the probability is 4e-4 to 5e-3. The target does not apply" in presenter.finding()
    worst = {"Failure in the worst year": ["[1e-5, 1e-4]"]}
    with_modes = dataclasses.replace(result, modes={"burst": result})
    assert worst.items() <= tables.comparison([result]).items()
    assert worst.items() <= tables.modes(with_modes).items()
    assert tables.cases("Case", {"A": result})["Upper bound in the worst year"] == [1e-4]
    assert "target met by the worst step, 1e-5 to 1e-4" in repr(result)
    assert result.to_frame().loc["limit state", ["upper", "worst_step_upper"]].tolist() == [5e-3, 1e-4]
    figure = range_charts.bounds({"A": result})
    assert (figure.layout.xaxis.title.text, list(figure.data[2].x)) == ("Failure probability in the worst year", [1e-4])


@pytest.mark.parametrize("per", ["life", "step"])
@pytest.mark.parametrize("per_step", [False, True])
def test_the_target_is_drawn_only_with_the_probability_that_it_is_for(per, per_step):
    result = made_result(per=per)
    is_drawn = "Target" in [trace.name for trace in over_time.chart(result, per_step=per_step).data]
    assert is_drawn == (per_step == (per == "step"))
    assert ("The target is not drawn" in over_time.note(result, per_step=per_step)) != is_drawn


def test_the_figure_shows_zeros_below_its_axis_and_marks_the_history():
    result = made_result(survived=5.0, observed=made_observed(life_before=made_life(survived=5.0)))
    figure = over_time.chart(result, made_study(survived=5, observations=INSPECTED), per_step=False)
    belief, plausibility, *others = figure.data
    bottom, top = 10 ** np.array(figure.layout.yaxis.range)
    assert (belief.x[0], belief.customdata[0]) == (6, 0)
    assert 0 < belief.y[0] < bottom < 1e-5 and plausibility.y[-1] == 5e-3 < top
    assert [trace.name for trace in others] == ["Bel before", "Pl before", "Target", "Met until year 26"]
    assert [(shape.type, shape.x1) for shape in figure.layout.shapes] == [("rect", 5), ("line", 8)]
    assert [label.text for label in figure.layout.annotations] == ["inspection"]


def test_a_life_that_never_fails_can_be_drawn():
    result = made_result(None, None, per=None, lasts=None)
    never = dataclasses.replace(result.life, cumulative=[Bounds(0.0, 0.0)] * 50)
    figure = over_time.chart(dataclasses.replace(result, life=never), per_step=False)
    assert np.isfinite(figure.layout.yaxis.range).all()


def test_the_short_table_of_a_long_life_has_the_step_at_which_the_target_is_passed():
    result = made_result(steps=2000)
    assert over_time.short_table(result)["Time (years)"] == [1, 26, 27, 400, 800, 1200, 1600, 2000]
    assert len(over_time.full_table(result)["Failure by then, Pl"]) == 2000


def test_the_cautious_rule_is_shown_only_where_it_differs():
    alike = made_result(observed=made_observed(life_before=made_life(lasts=(12, 30))))
    assert observed.table(alike)["Target met until"] == ["year 12, at best year 30", "year 26, at best year 49"]
    assert observed.before_sentence(alike) == (
        "Before the observations, the failure probability by year 50 was 1e-2 to 0.250, and the target was met until "
        "year 12."
    )
    assert "cautious" not in observed.rule_sentences(alike)
    wider = made_result(observed=made_observed(cautious=Bounds(0.0, 0.5), probability=Bounds(0.25, 0.75)))
    assert "The cautious rule gives 0 to 0.500 for failure by year 50." in observed.rule_sentences(wider)
    assert observed.chance_sentence(wider).endswith("the observed conditions would occur was 0.250 to 0.750.")
