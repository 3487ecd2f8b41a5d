"""All the variables of a Dakota deck. The expected CDFs are the formulas of Dakota's manual. The decks are made up."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import evrel_core as ev
from evrel_core.drafts import draft_from_table, study_of
from evrel_core.study import read_variable
from evrel_core.workbooks import convert_contents


def converted(deck):
    return convert_contents(deck.encode())


def messages(deck):
    return " ".join(notice.message for notice in converted(deck).warnings)


ZETA = math.log(3) / stats.norm.ppf(0.95)
LOGNORMAL = stats.lognorm(ZETA, scale=2 * math.exp(-(ZETA**2) / 2))


@pytest.mark.parametrize(
    ("declaration", "at_two"),
    [
        ("normal_uncertain 1 means 1 std_deviations 2", stats.norm.cdf(0.5)),
        ("normal_uncertain 1 nuv_means 1 nuv_std_deviations 2 nuv_lower_bounds 1", 2 * stats.norm.cdf(0.5) - 1),
        ("normal_uncertain 1 means 1 std 2 lower -inf upper 3", stats.norm.cdf(0.5) / stats.norm.cdf(1)),
        ("lognormal_uncertain 1 lambdas 0 zetas .5", stats.norm.cdf(math.log(2) / 0.5)),
        ("lognormal_uncertain 1 means 2 error_factors 3 lower 0 upper inf", LOGNORMAL.cdf(2)),
        ("lognormal_uncertain 1 means 2 error_factors 3 upper 4", LOGNORMAL.cdf(2) / LOGNORMAL.cdf(4)),
        ("lognormal_uncertain 1 means 2 std_deviations 2", stats.norm.cdf(math.sqrt(math.log(2)) / 2)),
        ("uniform_uncertain 1 lower_bounds 1 upper_bounds 5", 0.25),
        ("triangular_uncertain 1 modes 3 lower_bounds 1 upper_bounds 5", 0.125),
        ("exponential_uncertain 1 betas 4", 1 - math.exp(-0.5)),
        ("beta_uncertain 1 alphas 3 betas 1 lower_bounds 1 upper_bounds 5", 0.25**3),
        ("gamma_uncertain 1 alphas 2 betas 4", 1 - 1.5 * math.exp(-0.5)),
        ("gumbel_uncertain 1 alphas .5 betas 3", math.exp(-math.exp(0.5))),
        ("frechet_uncertain 1 alphas 5 betas 3", math.exp(-(1.5**5))),
        ("weibull_uncertain 1 alphas 3 betas 4", 1 - math.exp(-(0.5**3))),
    ],
)
def test_each_type_has_dakotas_distribution(declaration, at_two):
    (entry,) = converted(f"variables {declaration}").table["variables"].values()
    assert read_variable(entry).cdf(2) == pytest.approx(at_two, rel=1e-9)


MIXED = """variables
  weibull_uncertain 1 alphas 3 betas 4 descriptors 'w'
  loguniform_uncertain 1 lower_bounds 1 upper_bounds 9 descriptors 'k'
  normal_uncertain 2 means 2*10 std_deviations 1 2 descriptors 'a' 'wind load (kN)'
  continuous_design 1 initial_point 2.5 descriptors 'd'
  continuous_state 1 lower_bounds 0 upper_bounds 1 descriptors 's'
  discrete_state_set integer 1 elements 1 2 initial_state 2 descriptors 'n' string 1 elements 'x' initial_state 'x'
  uncertain_correlation_matrix 1 0 .2 .5  0 1 0 0  .2 0 1 0  .5 0 0 1
"""


def test_constants_names_and_what_is_left_out():
    table = converted(MIXED).table
    assert table["constants"] == {"d": 2.5, "n": 2}
    assert list(table["variables"]) == ["a", "wind_load", "w"]
    assert table["variables"]["wind_load"]["unit"] == "kN"
    for words in ("k. EvRel has no loguniform", "s. A design or state", "not text", "the correlation of a and k"):
        assert words in messages(MIXED)


@pytest.mark.parametrize(
    ("method", "measure"), [("method sampling samples 9", "spearman"), ("method local_reliability", None), ("", None)]
)
def test_the_matrix_goes_by_dakotas_order_and_the_method(method, measure):
    conversion = converted(f"{method}\n{MIXED}")
    assert conversion.table["dependence"]["correlations"] == [["a", "w", 0.5]]
    assert conversion.table["dependence"].get("measure") == measure
    assert ("correlation-assumed" in [notice.code for notice in conversion.warnings]) == (not method)
    draft = draft_from_table(conversion.table | {"limit_state": "a - w"})
    assert study_of(draft).dependence == conversion.study(limit_state="a - w").dependence


NESTED = """
method id_method 'OUT' model_pointer 'OM' sampling samples 50
model id_model 'OM' nested variables_pointer 'OV' sub_method_pointer 'IN'
  primary_variable_mapping 'd' 'R' 'S'  secondary_variable_mapping '' 2*'mean'
variables id_variables 'OV'
  continuous_interval_uncertain 2 lower_bounds 9 4 upper_bounds 11 5 descriptors 'mR' 'mS'
  continuous_design 1 initial_point 2 descriptors 'outer_d'
method id_method 'IN' model_pointer 'IM' local_reliability
model id_model 'IM' single variables_pointer 'IV'
variables id_variables 'IV'
  normal_uncertain 2 means 10 4.5 std_deviations .6 .8 descriptors 'R' 'S'
  continuous_design 1 initial_point 7 descriptors 'd'
"""


def test_outer_intervals_on_parameters_make_p_boxes():
    conversion = converted(NESTED)
    assert conversion.table["constants"] == {"d": 2}
    assert {name: entry["mean"] for name, entry in conversion.table["variables"].items()} == {"R": [9, 11], "S": [4, 5]}
    failure = ev.analyse(conversion.study(limit_state="R - S - d")).failure
    assert (failure.lower, failure.upper) == pytest.approx(stats.norm.cdf([-5, -2]), rel=0.05)


def test_an_interval_on_gumbels_alpha_is_turned_round():
    deck = NESTED.replace("normal_uncertain 2 means 10 4.5 std_deviations", "gumbel_uncertain 2 alphas 10 4.5 betas")
    assert converted(deck.replace("'mean'", "'alpha'")).table["variables"]["S"]["scale"] == [0.2, 0.25]


def test_an_outer_interval_replaces_a_state_variable():
    deck = NESTED.replace("'d' 'R' 'S' ", "'d' 'R' 't'").replace("2*'mean'", "'mean' ''")
    variables = converted(deck + "continuous_state 1 descriptors 't'").table["variables"]
    assert read_variable(variables["t"]).extent == (4, 5)
    assert variables["S"]["mean"] == 4.5


def test_several_outer_intervals_give_their_span_and_a_warning():
    deck = NESTED.replace("lower_bounds 9 4 upper_bounds 11 5", "num_intervals 2 1 lower 9 8 4 upper 11 10 5")
    assert converted(deck).table["variables"]["R"]["mean"] == [8, 11]
    assert "Only the overall range of the 2 intervals of mR" in messages(deck)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("continuous_interval_uncertain", "uniform_uncertain", "mR to R: a parameter cannot be random"),
        ("2*'mean'", "2*'location'", "Map to mean or std_deviation"),
        ("2*'mean'", "'' ''", "the inner loop varies this variable itself"),
        ("2*'mean'", "'mean'", "2 names for 3 outer variables"),
        ("'d' 'R' 'S' ", "'d' 'R' 'R'", "mapped to the same place"),
        ("'d' 'R' 'S' ", "'d' 'R' 'T'", 'no inner variable "T"'),
        ("'d' 'R' 'S' ", "'' 'R' 'S'", "not clear which inner variable outer_d sets"),
        ("sub_method_pointer 'IN'", "sub_method_pointer 'X'", "points to 0 method blocks"),
        ("single", "nested", "2 nested models"),
        ("single variables_pointer 'IV'", "single variables_pointer 'OV'", "one outer and one inner"),
        ("normal_uncertain 2 means 10 4.5 std_deviations", "lognormal_uncertain 2 means 9 4 error_f", "error factor"),
    ],
)
def test_other_nestings_are_refused(old, new, message):
    with pytest.raises(ev.InputError, match=message):
        converted(NESTED.replace(old, new))


@pytest.mark.parametrize(
    ("deck", "message"),
    [
        ("normal_uncertain 2 means 1 std_deviations 1 1", "means: this has 1 values for 2 variables"),
        ("normal_uncertain 1 means 1", "means cannot define it. Give means and std_deviations"),
        ("normal_uncertain 1 means inf std 1", "nuv_1"),
        ("normal_uncertain 1 nuv_meens 1 std 1", '"nuv_meens" is not a keyword'),
        ("gumbel_uncertain 1 alphas 0 betas 1", "alphas: this must be above 0"),
        ("normal_uncertain 2 means 1 1 std 1 1 uncertain_correlation_matrix 1 .5 .4 1", "must be symmetric"),
        ("normal_uncertain 2 means 1 1 std 1 1 uncertain_correlation_matrix 1 .5 1", "3 values for 2 random"),
        (
            "exponential_uncertain 1 betas 1 desc 'a' gamma_uncertain 1 alphas 1 betas 1 desc 'a'",
            "variables would be called a",
        ),
        ("exponential_uncertain 1 betas 1 variables exponential_uncertain 1 betas 2", "2 variables blocks"),
        ("poisson_uncertain 1 lambdas 2", "o variable of this deck can be read.*poisson_uncertain is discrete"),
    ],
)
def test_faults_are_named(deck, message):
    with pytest.raises(ev.InputError, match=message):
        converted(f"variables {deck}")


@given(st.data())
def test_any_change_to_a_deck_is_read_or_refused(data):
    tokens = data.draw(st.sampled_from([NESTED, MIXED])).split()
    for _ in range(2):
        position = data.draw(st.integers(0, len(tokens) - 1))
        tokens[position] = data.draw(st.sampled_from(["", "0", "-1", "inf", "nan", "1e99", "''", "*", *tokens]))
    try:
        assert converted(" ".join(tokens)).table
    except ev.InputError as error:
        assert error.cause
