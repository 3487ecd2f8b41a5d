"""Studies with known answers that are built to fool a method: it must be right, or say that it may not be."""

import pytest
from scipy import integrate, stats

import evrel_core as ev
from tests.known_answers import HIDDEN, UNIT, tail
from tests.studies import codes, normals


@pytest.mark.slow
@pytest.mark.parametrize("name", HIDDEN)
def test_auto_finds_what_hides(name):
    study, truth = HIDDEN[name]
    result = ev.analyse(study)
    assert result.failure.upper == pytest.approx(truth, rel=0.07, abs=0)
    assert result.check.agrees


@pytest.mark.slow
@pytest.mark.parametrize("name", ["oblique band", "needle", "ball behind a plane", "modes in a product", "pole"])
def test_an_approximation_is_near_or_contradicted_with_both_numbers(name):
    study, truth = HIDDEN[name]
    result = ev.analyse(study, "form")
    if result.failure != (0, 1) and not truth / 2 < result.failure.upper < 2 * truth:
        assert "check-disagrees" in codes(result)
        assert result.check.failure.upper == pytest.approx(truth, rel=0.5, abs=0)
    else:
        assert result.converged or codes(result)


def test_a_method_asked_for_by_name_keeps_its_number():
    result = ev.analyse(ev.example("hidden-minimum"), "vertex")
    assert (result.failure, result.check.method, result.check.agrees) == ((0, 0), "exact", False)
    assert "at 0, but a check by exact gives 0 to 0.300" in result.warnings[0].message
    assert result.to_dict()["check"] == {"method": "exact", "failure": [0, pytest.approx(0.3)], "agrees": False}


def test_a_check_spends_no_call_of_a_black_box():
    calls = []
    model = ev.BlackBox.from_function(lambda x1: calls.append(x1) or 3 - x1)
    result = ev.analyse(normals("x1", 1), model=model)
    assert (result.check, result.model_calls) == (None, len(calls))


def test_real_points_expose_a_false_guarantee(monkeypatch):
    monkeypatch.setattr(
        "evrel_core.bounds.branch_and_bound.prove_monotonicity", lambda program, lo, hi, clock: lo * 0 + 1
    )
    result = ev.analyse(ev.Study("0.5 - x", {"x": ev.Evidence([(0, 1, 1)])}))
    assert (result.assurance, result.converged, codes(result)) == ("approximate", False, ["check-disagrees"])


@pytest.mark.slow
def test_a_box_that_cannot_be_decided_is_not_passed_off_as_failed():
    box = ev.Evidence([(0, 1, 1)])
    study = ev.Study("a*a - 2*a*b + b*b + max(x, 0)", {"a": box, "b": box, "x": ev.Normal(mean=2, std=1)})
    result = ev.analyse(study, samples=300)
    assert not result.converged
    assert "undecided-boxes" in codes(result)


def test_sorm_beside_breitungs_pole_says_so():
    truth = integrate.quad(lambda x: stats.norm.pdf(x) * tail(2.5 - 0.199 * x**2), -9, 9)[0]
    result = ev.analyse(normals("2.5 - x1 - 0.199*x2^2"), "sorm")
    assert "strong-curvature" in codes(result)
    assert result.check.failure.upper == pytest.approx(truth, rel=0.3)


def test_form_counts_an_undefined_region_once():
    result = ev.analyse(normals("sqrt(x1 + 2) - 0.5", 1), "form")
    assert result.failure == pytest.approx((tail(1.75) - tail(2), tail(1.75)), rel=0.1)


def test_equal_members_of_a_parallel_system_matter_equally():
    importance = ev.analyse(normals("max(2 - x1, 2 - x2)"), "form").details["importance"]
    assert importance == pytest.approx({"x1": 0.5, "x2": 0.5}, abs=0.01)


def test_two_layers_under_auto_are_right_on_a_system():
    scenarios = [ev.Scenario("calm", UNIT), ev.Scenario("rough", ev.Normal(mean=1, std=1))]
    load = ev.Scenarios(scenarios, [ev.Opinion({"calm": 0.75, "rough": 0.25})])
    result = ev.analyse(ev.Study("max(2 - x, 2 - y)", {"x": load, "y": UNIT}))
    assert result.failure.upper == pytest.approx(tail(2) * (0.75 * tail(2) + 0.25 * tail(1)), rel=0.1)


@pytest.mark.parametrize(("formula", "warned"), [("4 - x", True), ("x + 9", False), ("1 - x", False)])
def test_a_frame_that_cuts_off_a_tail_that_matters_is_named(formula, warned):
    result = ev.analyse(ev.Study(formula, {"x": ev.Binned(UNIT, frame=(-3, 3), bins=6)}))
    assert codes(result) == ["tail-cut"] * warned


def test_unrelated_pairs_do_not_share_an_ellipsoid():
    def study(formula, *pairs):
        bins = ev.Binned(ev.Uniform(lower=0, upper=1), frame=(0, 1), bins=8)
        correlations = ev.Dependence([(*pair, 0.5) for pair in pairs])
        return ev.Study(formula, dict.fromkeys("".join(pairs), bins), dependence=correlations)

    one = ev.analyse(study("1.7 - a - b", "ab")).failure
    both = ev.analyse(study("max(1.7 - a - b, 1.7 - c - d)", "ab", "cd")).failure
    assert both == pytest.approx([bound**2 for bound in one])
    assert both.upper > 0


def test_fuzzy_estimates_outside_the_proven_bounds_say_so():
    # FORM sees one of the two sides, but the boxes that fail throughout hold 0.8 of the mass.
    sides = ev.Evidence([(-3, -2, 0.4), (-1.5, 1.5, 0.2), (2, 3, 0.4)])
    assert "outside-bounds" in codes(ev.analyse(ev.Study("1 - abs(x)", {"x": sides}), "fuzzy-evidence", samples=1000))


def test_a_discount_with_nowhere_to_go_is_named():
    expert = ev.Evidence([(1, 2, 1)], discount=0.3)
    assert codes(ev.analyse(ev.Study("3 - x", {"x": ev.combine([expert])}))) == ["discount-idle"]
    framed = ev.analyse(ev.Study("3 - x", {"x": ev.combine([expert], frame=(0, 5))}))
    assert (framed.failure.upper, codes(framed)) == (pytest.approx(0.3), [])


def test_an_ellipsoid_that_rules_out_the_failing_scenarios_says_so():
    scenarios = [ev.Scenario(name, ev.Normal(mean=mean, std=0.1)) for name, mean in (("low", 0), ("high", 5))]
    either = ev.Scenarios(scenarios, [ev.Opinion({"low": 0.5, "high": 0.5})])
    study = ev.Study("R - S + 3", {"R": either, "S": either}, dependence=ev.Dependence([("R", "S", 0.8)]))
    assert "combinations-ruled-out" in codes(ev.analyse(study, "two-layer"))


def test_modes_that_read_alike_do_not_share_an_answer():
    variables = {"A": ev.Interval((-0.2, 0.2)), "X": ev.Normal(mean=2, std=1), "B": ev.Interval((-0.2, 0.2))}
    result = ev.analyse(ev.Study("", variables, modes={"a": "X - B + 5", "b": "A - X + 5"}), "sampling")
    assert result.modes["b"].failure == pytest.approx((tail(3.2), tail(2.8)), rel=0.02)


def test_twin_variables_in_one_ellipsoid_fail_separately():
    twin = ev.Evidence([(0, 1, 0.9), (1, 3, 0.1)])
    variables = {"R": ev.Normal(mean=7, std=1), "A": twin, "B": twin}
    study = ev.Study("min(R - A, R - B)", variables, dependence=ev.Dependence([("A", "B", 0.3)]))
    assert ev.analyse(study, "sampling").failure.upper == pytest.approx(0.19 * tail(4), rel=0.05)


@pytest.mark.parametrize("method", ["exact", "sampling"])
def test_names_that_are_typeset_alike_are_different_names(method):
    modes, definitions = {"M1": "5 - x", "M2": "5 - y"}, "M_1 = M1 - 3\nM_2 = M2 - 3"
    study = ev.Study("min(M_1, M_2)", {"x": UNIT, "y": UNIT}, modes=modes, definitions=definitions)
    assert ev.analyse(study, method).failure == pytest.approx([1 - (1 - tail(2)) ** 2] * 2, rel=0.03)


def test_a_cut_tail_in_which_the_limit_state_is_level_and_fails_is_counted():
    x = ev.Binned(UNIT, frame=(-3, 3), bins=60)
    result = ev.analyse(ev.Study("where(x > 2.95, -1, 1)", {"x": x}, target=ev.Target(failure=1e-3)))
    assert (result.verdict, codes(result)) == ("undecided", ["tail-cut"])
    assert result.details["left_out"] == pytest.approx(tail(3))


@pytest.mark.parametrize("method", ["exact", "sampling"])
@pytest.mark.parametrize(("steps", "step"), [(12, 4), (12, 7), (52, 15), (49, 1), (365, 3)])
@pytest.mark.parametrize("load", ["floor({steps}*t)", "where(t = {step}/{steps}, 1000, 0)"])
def test_a_step_that_is_a_fraction_falls_on_its_fractions(load, steps, step, method):
    formula = "R - " + load.format(steps=steps, step=step)
    time = ev.Time(until=20 / steps, step=1 / steps)
    result = ev.analyse(ev.Study(formula, {"R": ev.Interval((step - 0.5, step - 0.4))}, time=time), method)
    assert [bounds.upper for bounds in result.life.cumulative].index(1) + 1 == step


def test_a_p_box_promises_nothing_of_its_members_after_dempsters_update():
    variables = {"x": UNIT, "w": ev.distribution("normal", mean=[0, 4], std=0.5)}
    for rule, is_qualified in (("dempster", True), ("cautious", False)):
        study = ev.Study("3 - x", variables, observations={"seen": {"holds": "x + w > 3"}}, conditioning=rule)
        assert ("only before the observations" in study.notices()[0].message) == is_qualified


def test_a_sweep_says_where_it_changes_an_observation():
    study = ev.Study("A*x - 1", {"x": UNIT}, constants={"A": 2}, observations={"test": {"holds": "A*x > 0.5"}})
    swept = ev.sweep(study, "A", [1, 2], "sampling", samples=1000)
    assert ["observation-changed" in codes(result) for result in swept.values()] == [True, False]


@pytest.mark.parametrize("time", [None, ev.Time(until=2)])
def test_units_count_in_every_mode_that_must_meet_the_target(time):
    variables = {"R": ev.Interval((9, 10), unit="kN"), "P": ev.Interval((2, 3), unit="MN")}
    target = ev.Target(failure=1e-3, each_mode=True)
    result = ev.analyse(ev.Study("a", variables, modes={"a": "R - 1", "b": "R - P"}, target=target, time=time))
    assert (result.verdict, codes(result)[0]) == ("undecided", "units-disagree")


def test_two_cut_tails_that_fail_only_together_are_counted():
    binned = ev.Binned(UNIT, frame=(-2, 2), bins=4)
    study = ev.Study("0.01 - max(x - 2, 0)*max(y - 2, 0)", {"x": binned, "y": binned}, target=ev.Target(failure=1e-4))
    result = ev.analyse(study)
    assert (result.verdict, codes(result)) == ("undecided", ["tail-cut"])
    assert result.details["left_out"] >= 4.31e-4  # The true failure probability, by quadrature.
