import dataclasses
import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from evrel_app.workshop.phrases import absences, against_truth, change_of_views, disagreement, read_back
from evrel_core import InputError
from evrel_core.elicitation.amounts import read_amount, write_amount
from evrel_core.elicitation.comparisons import axis_range, change_between
from evrel_core.elicitation.forms import bin_key, bins_between, form_of, read_judgement, read_share
from evrel_core.elicitation.judgements import Judgement, WeightedRange, is_implausible
from evrel_core.elicitation.pooling import Contribution, Round, Ruling, Standing, read_ruling
from evrel_core.elicitation.topics import PRACTICE, Topic, read_seeds, write_seeds

LOAD = Topic("S", "The load", "kN", (0, 10))


def read(form="ranges", **typed):
    return read_judgement(
        form_of(None) | {"lowest": "0", "highest": "10"} | typed, dataclasses.replace(LOAD, form=form)
    )


def round_of(*given, people=None):
    return Round((LOAD,), {"S": given}, {"S": 0}, people or len(given), "average")


def test_confidence_in_nested_ranges_is_cumulative():
    judgement = read(ranges=[["2", "6,5 kN", "80"], ["", "", ""], ["4000 N", "5", "50%"]])
    assert judgement.intervals == [(4, 5, 0.5), (2, 6.5, 0.3), (0, 10, 0.2)]
    assert read_back(judgement, "kN") == [
        "You are 50% sure that the value lies between 4 and 5 kN.",
        "You are 80% sure that the value lies between 2 and 6.5 kN.",
        "You are certain that the value lies between 0 and 10 kN.",
    ]


def test_quantiles_stay_quantiles():
    judgement = read("quantiles", quantiles=["1", "9", "4"])
    assert Contribution("A", judgement).evidence().quantiles == ((0, 0), (0.05, 1), (0.5, 4), (0.95, 9), (1, 10))
    assert read_back(judgement, "kN")[:2] == [
        "The value is equally likely to be above or below 4 kN.",
        "You are 90% sure that the value lies between 1 and 9 kN.",
    ]


def test_chips_are_masses_in_proportion():
    judgement = read("chips", chips={"2.0 4.0": 1, "4.0 6.0": 3, "1.0 2.0": 50})
    assert judgement.intervals == [(2, 4, 0.25), (4, 6, 0.75)]
    assert "You are certain that the value lies between 2 and 6 kN." in read_back(judgement, "kN")


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"lowest": "11"}, "Swap them"),
        ({"highest": ""}, "Highest possible value: this is empty"),
        ({"highest": "1,250"}, "1250 or 1.25"),
        ({"highest": "2.000"}, "2000 or 2[?]"),
        ({"highest": "12 kg"}, "Give the value in kN"),
        ({"highest": "12%"}, "Give the value in kN"),
        ({"ranges": [["1", "11", "50"]]}, "Range 1: this goes outside"),
        ({"ranges": [["1", "2", "0,7"]]}, "70% or 0.7%"),
        ({"ranges": [["1", "2", "150"]]}, "at most 100%"),
        ({"ranges": [["1", "2", "60"], ["0", "3", "30"]]}, "must be above 60%"),
        ({"ranges": [["1", "4", "60"], ["3", "9", "90"]]}, "one must lie inside the other"),
        ({"form": "quantiles", "quantiles": ["1", "9", "9"]}, "Middle value: this must be above 1 and below 9"),
        ({"form": "quantiles", "quantiles": ["1", "19", "5"]}, "High value: this goes outside"),
        ({"form": "chips"}, "Place some chips"),
    ],
)
def test_a_bad_answer_is_named(typed, message):
    with pytest.raises(InputError, match=message):
        read(**typed)


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        *[
            ("12kn", "kN", 12),
            ("1 500 N", "kN", 1.5),
            ("2e3 mm", "m", 2),
            ("3 N/mm2", "MPa", 3),
            ("1 mile", "km", 1.609344),
        ],
        *[
            ("500 Nm", "kNm", 0.5),
            ("2 cm²", "mm^2", 200),
            ("12 %", "%", 12),
            ("12%", "", 0.12),
            ("7 cycles", "cycles", 7),
        ],
        *[("-5 °C", "°C", -5), ("5 mpa", "MPa", 5), ("10 lb", "kg", 4.5359237), ("1000 lb", "kN", 4.448222)],
        *[
            ("41 °F", "°C", None),
            ("300 K", "°C", None),
            ("1 Hz", "rpm", None),
            ("3 m", "", None),
        ],
        *[("2 m^9^9^9", "m", None), ("1 to 2", "m", None), ("5k", "N", None)],
    ],
)
def test_a_unit_is_converted_or_refused_but_never_guessed(text, unit, value):
    if value is None:
        with pytest.raises(InputError, match="cannot be converted"):
            read_amount(text, unit)
    else:
        assert read_amount(text, unit) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "unit"), [("5 mt", "kg"), ("2 tons", "kg"), ("5 mPa", "MPa"), ("5 Mm", "mm"), ("5 mN", "MN")]
)
def test_a_unit_with_two_meanings_is_asked_about(text, unit):
    with pytest.raises(InputError, match=r"may mean .* Write"):
        read_amount(text, unit)


@given(st.floats(-1e9, 1e9) | st.integers(-9999, 9999).map(lambda count: count / 1000))
def test_an_amount_reads_back(value):
    assert read_amount(write_amount(value), "kN") == value


@given(st.text("0123456789.,/% -e", max_size=6))
def test_a_share_is_a_share_or_refused(text):
    try:
        assert 0 < read_share(text) <= 1
    except InputError as error:
        assert error.cause


@given(st.floats(-1e6, 1e6), st.floats(0, 1e6), st.lists(st.integers(1, 9), min_size=9, max_size=9))
def test_bins_fill_the_extremes_and_the_next_round_starts_from_the_same_chips(lowest, width, counts):
    bins = bins_between(lowest := lowest + 0.0, highest := lowest + width)
    assert (bins[0][0], bins[-1][1]) == (lowest, highest) and len(bins) <= 9
    assert all(below[0] < below[1] == above[0] for below, above in itertools.pairwise(bins))
    chips = {bin_key(*ends): count for ends, count in zip(bins, counts, strict=False)}
    judgement = read("chips", lowest=write_amount(lowest), highest=write_amount(highest), chips=chips)
    assert read("chips", **form_of(judgement)) == judgement


@given(st.sets(st.integers(1, 100), max_size=4))
def test_the_next_round_starts_from_the_same_ranges(percentages):
    judgement = read(ranges=[[str(4 - at), str(5 + at), f"{sure}%"] for at, sure in enumerate(sorted(percentages))])
    assert read(**form_of(judgement)) == judgement
    assert sum(mass for _, _, mass in judgement.intervals) == pytest.approx(1)


def test_seed_questions_read_back():
    seeds = read_seeds("Load; in test 4?; 1,1250 kN\n\nCycles?\t48000\tcycles\tLOG")
    assert [(seed.definition, seed.truth, seed.unit) for seed in seeds] == [
        ("Load; in test 4?", 1.125, "kN"),
        ("Cycles?", 48000, "cycles"),
    ]
    assert read_seeds(write_seeds(seeds)) == seeds
    with pytest.raises(InputError, match=r"line 2.*no true value"):
        read_seeds("One?; 1\nTwo?")


@pytest.mark.parametrize(("ends", "queried"), [((60, 200), False), ((6e4, 14e4), True), ((0.06, 0.14), True)])
def test_an_answer_in_a_wrong_unit_is_queried(ends, queried):
    assert is_implausible(ends, (50, 160)) == is_implausible(ends, (0, 160)) == queried


@pytest.mark.parametrize("others", [1, 2, 9])
@pytest.mark.parametrize("topic", [LOAD, Topic("Seed", "It", "", form="seed", truth=5)])
def test_one_slip_does_not_flatten_the_plot(others, topic):
    assert axis_range([Judgement(2000, 8000), *[Judgement(2, 7)] * others], topic) == pytest.approx((1.8, 7.2))


def test_weights_discounts_leaving_out_and_setting_aside():
    given = round_of(
        Contribution("A", Judgement(2, 8, (WeightedRange(3, 4, 0.5),)), Standing(weight=3)),
        Contribution("B", Judgement(5, 12), Standing(discount=0.2)),
        Contribution("C", Judgement(-50, 50), Standing(left_out=True)),
        Contribution("D", Judgement(2000, 8000), ruling=Ruling(set_aside=True)),
    )
    rows = given.pool(LOAD).focal.rows()
    assert rows == [pytest.approx(row) for row in ([0, 12, 0.05], [2, 8, 0.375], [3, 4, 0.375], [5, 12, 0.2])]
    assert absences(given) == "The result uses the answers of only 2 of 4 experts for S."
    assert [read_ruling(meant, LOAD, False, "A slip").factor for meant in ("N", "1/1000", "")] == [0.001, 0.001, 1]


def test_a_dissenter_who_leaves_is_no_convergence():
    a, b, dissenter = (Contribution(who, Judgement(low, low + 2)) for who, low in (("A", 0), ("B", 2), ("C", 8)))
    words = change_of_views(change_between(round_of(a, b, dissenter), round_of(a, b), LOAD), "kN")
    assert (
        "are about as far apart" in words
        and "from 2 to 2 kN" in words
        and "1 expert counted only in the earlier round" in words
    )
    assert "moved closer together" in change_of_views(
        change_between(round_of(a, b), round_of(a, b._replace(judgement=Judgement(1, 3))), LOAD), ""
    )
    assert "cannot be compared" in change_of_views(change_between(round_of(a, b), round_of(a, dissenter), LOAD), "")


def test_the_practice_round_tells_how_often_the_room_caught_the_truth():
    given = [
        Judgement(0, 5000, (WeightedRange(2000, 3000, 0.9),)),
        Judgement(0, 5000, (WeightedRange(0, 2000, 0.7),)),
        Judgement(0, 100),
    ]
    assert against_truth(given, PRACTICE) == (
        "The true value is 2850 km. It is within the possible values of 2 of 3 experts. "
        "It is within the narrower range of 1 of 2 experts. On average, the experts were 80% sure of their own range."
    )


@pytest.mark.parametrize(("lowest", "highest"), [("6.137 m", "237.5"), ("6,137 m", "237,5"), ("6,137", "1.000,0")])
def test_a_decimal_mark_elsewhere_in_the_answer_settles_three_digits(lowest, highest):
    topic = Topic("L", "The length", "m", (0, 1000))
    assert read_judgement(form_of(None) | {"lowest": lowest, "highest": highest}, topic).lowest == 6.137
    assert read_seeds(f"One?; {lowest}\nTwo?; {highest}")[0].truth == 6.137


def test_a_decimal_mark_settles_three_digits_in_quantiles_and_ranges():
    assert read("quantiles", quantiles=["1.125", "9", "4.5"]).quantiles[1] == (0.05, 1.125)
    assert read(lowest="0,5", ranges=[["1,125", "6", "80"]]).ranges == ((1.125, 6, 0.8),)


@pytest.mark.parametrize(
    "quantiles", [["1.125", "9", "4"], ["1.125", "9", "4,5"], ["1,125", "9", "4.5"], ["1.125", "9.5", "4,5"]]
)
def test_three_digits_stay_ambiguous_without_one_decimal_mark(quantiles):
    with pytest.raises(InputError, match=r"mean 1125 or 1\.1250[?]"):
        read("quantiles", quantiles=quantiles)


@pytest.mark.parametrize(("shift", "shown"), [(0, "0%"), (0.01, "below 1%"), (1, "25%"), (4, "100%")])
def test_the_room_sees_the_share_of_the_answers_that_does_not_overlap(shift, shown):
    def quarters(name, start):
        bins = tuple(WeightedRange(start + at, start + at + 1, 0.25) for at in range(4))
        return Contribution(name, Judgement(start, start + 4, bins))

    assert disagreement(round_of(quarters("A", 0), quarters("B", shift)).pool(LOAD)) == f"Disagreement: {shown}"
    assert disagreement(round_of(quarters("A", 0)).pool(LOAD)) == ""
