"""The check of units, on slips whose factors are worked out by hand."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import evrel_core as ev
from evrel_core.examples import example_names
from evrel_core.lessons import bundled_lessons

ROOT = Path(__file__).parents[3]
STEEL = "fy:MPa A:mm2 F:kN"


def study_of(formula, labels, **options):
    *definitions, limit_state = formula.split("; ")
    units = dict(pair.split(":") for pair in labels.split())
    variables = {name: ev.Interval((2, 3), unit=unit) for name, unit in units.items()}
    return ev.Study(limit_state, variables, definitions="\n".join(definitions), **options)


def disagreements(study):
    return [line.disagreement for line in ev.calculation_sheet(study).lines if line.disagreement]


@pytest.mark.parametrize(
    ("formula", "labels", "words"),
    [
        ("R - S", "R:kN S:MN", "R is in kN, but S is in MN. These differ by a factor of 1000."),
        ("R + x - S", "R:kN x: S:MN", "R is in kN, but S is in MN."),
        ("fy*A - F", STEEL, "fy*A is in N, but F is in kN."),
        ("fy*A/1e6 - F", STEEL, "is in MN, but F is in kN. These differ by a factor of 1000."),
        ("N = fy*A/1000; N/1000 - F", STEEL, "N/1000 is in MN"),
        ("0.9*fy*A - 1.35*F", STEEL, "factor of 1000"),
        ("W*fy/1e9 - q*L^2/12", "W:mm3 fy:MPa q:kN/m L:m", "factor of 1000"),
        (
            "0.9*Z*Fy - w*L^2/8",
            "Z:in3 Fy:ksi w:klf L:ft",
            "in kip·ft. These differ by a factor of 12.",
        ),
        ("2*t*fu/D - p", "t:mm fu:MPa D:mm p:bar", "factor of 10."),
        ("b - 2*c", "b:mm c:m", "factor of 1000"),
        ("L/250 - w", "L:mm w:m", "factor of 1000"),
        ("L/250 - w", "L:m w:mm", "factor of 1000"),
        ("K - s*sqrt(pi*a)", "K:MPa√m s:MPa a:mm", "factor of 31.62"),
        ("min(a, b) - c", "a:m b:mm c:m", "a is in m, but b is in mm"),
        ("where(a < b, 1, -1)", "a:m b:mm", "a is in m, but b is in mm"),
        ("where(x < 1, a, b) - c", "x: a:m b:mm c:m", "a is in m, but b is in mm"),
        ("R - S", "R:kN S:MPa", "different kinds"),
        ("M - q*L", "M:kNm q:kN/m L:m", "M is in kNm, but q*L is in kN"),
        ("1 - d/t", "d:mm t:m", "d/t is combined with a plain number"),
        ("ln(R/S)", "R:MN S:kN", "R/S is an argument of log"),
        ("0.38*sqrt(E/f) - b/t", "E:GPa f:MPa b:mm t:mm", "factor of 31.62"),
        ("N*tan(45 + phi/2) - T", "N:kN T:kN phi:°", "Write tand in place of tan"),
        ("N*tand(phi) - T", "N:kN T:kN phi:rad", "Write tan in place of tand"),
        ("sind(atan(h/L)) - 0.5", "h:m L:m", "is in radians"),
    ],
)
def test_a_slip_is_named(formula, labels, words):
    (disagreement,) = disagreements(study_of(formula, labels))
    assert words in disagreement.words


@pytest.mark.parametrize(
    ("formula", "labels"),
    [
        ("fy*A/1000 - F", STEEL),
        ("fy*A - F*1e3", STEEL),
        ("0.0009*fy*A - F", STEEL),
        ("fy*A/1100 - F", STEEL),
        ("k = 1000; fy*A/k - F", STEEL),
        ("theta*fy*A - F", f"{STEEL} theta:"),
        ("W*fy - 125000*q*L^2", "W:mm3 fy:MPa q:kN/m L:m"),
        ("Z*Fy - 1.5*w*L^2", "Z:in3 Fy:ksi w:klf L:ft"),
        ("L*12/360 - 5*w*L^4*1728/(384*E*I)", "L:ft w:klf E:ksi I:in4"),
        ("L/1000/1000 - w", "L:mm w:m"),
        ("20*t*fu/D - p", "t:mm fu:MPa D:mm p:bar"),
        ("L*12/360 - 22.5*w*L^4/(E*I)", "L:ft w:klf E:ksi I:in4"),
        ("L/30 - d", "L:ft d:in"),
        ("4*L - d", "L:m d:mm"),
        ("t - (5.5 + 0.02*L)", "t:mm L:m"),
        ("Q - i*A", "Q:cfs i:in/hr A:acres"),
        ("R - 9.81*m", "R:N m:kg"),
        ("0.17*sqrt(fc)*b*d/1000 - V", "fc:MPa b:mm d:mm V:kN"),
        ("(200 - 0.5*L/r)*A - N", "L:mm r:mm A:mm2 N:N"),
        ("1 - d/(1000*t)", "d:mm t:m"),
        ("3.5 - eps", "eps:mm/m"),
        ("R - S", "R:t S:kN"),
        ("R - S", "R:% S:kN"),
        ("tan(phi*pi/180) - tand(phi) + tan(phi/57.3) + tan(radians(phi))", "phi:deg"),
        ("0.8*(60 - alpha)/30 - mu", "alpha:° mu:-"),
        ("tan(pi/4 - phi*pi/360)", "phi:deg"),
        ("theta - w/L", "theta:rad w:mm L:mm"),
        ("min(R - S, M - N)", "R:kN S:kN M:Nmm N:Nmm"),
        ("a = R - S; b = M - N; g = max(a, b); g", "R:kN S:kN M:N N:N"),
    ],
)
def test_what_may_be_right_passes(formula, labels):
    assert disagreements(study_of(formula, labels)) == []


@pytest.mark.parametrize(
    ("written", "factor"), [("1", "10000"), ("1e5", "10"), ("1e3", "10"), ("1e6", "100"), ("10", "1000")]
)
def test_the_factor_counts_the_powers_of_ten_that_are_written(written, factor):
    formula = "limit = 1000*L/250; delta = 5*q*(1000*L)^4/(384*E*1000*I*{}); limit - delta"
    labels = "L:m q:kN/m E:GPa I:cm4"
    (disagreement,) = disagreements(study_of(formula.format(written), labels))
    assert f"a factor of {factor}." in disagreement.words
    assert [line.unit for line in ev.calculation_sheet(study_of(formula.format("1e4"), labels)).lines] == ["mm"] * 3


def test_the_threshold_is_a_number_beside_the_limit_state():
    assert disagreements(study_of("R/S", "R:MN S:kN", threshold=1))
    assert not disagreements(study_of("R/S", "R:MN S:kN"))
    assert disagreements(study_of("min(R, S)", "R:MN S:kN", threshold=1))


def test_a_constant_that_is_a_pure_number_may_convert():
    assert not disagreements(study_of("fy*A/k - F", STEEL, constants={"k": {"value": 1000, "unit": "-"}}))
    assert disagreements(study_of("fy*A/k - F", STEEL, constants={"k": {"value": 1.1, "unit": "-"}}))
    assert disagreements(study_of("k*fy*A - F", STEEL, constants={"k": {"value": 0.002, "unit": "-"}}))


LENGTHS = {"mm": 1e-3, "m": 1, "in": 0.0254, "ft": 0.3048}
FORCES = {"N": 1, "kN": 1e3, "MN": 1e6, "kip": 4448.2216152605}


@given(*[st.sampled_from(list(units)) for units in (FORCES, LENGTHS, FORCES, LENGTHS)], st.integers(3, 12))
def test_the_true_factor_always_passes(force, length, moment_force, moment_length, digits):
    factor = FORCES[force] * LENGTHS[length] / (FORCES[moment_force] * LENGTHS[moment_length])
    labels = f"P:{force} L:{length} M:{moment_force}·{moment_length}"
    assert not disagreements(study_of(f"0.9*M - P*L/4*{factor:.{digits}g}", labels))
    assert bool(disagreements(study_of("M - P*L", labels))) == (factor != pytest.approx(1))


@pytest.mark.parametrize(
    ("formula", "labels", "conversion"),
    [
        ("R - S", "R:kN S:MN", ("S", "MN", "kN", 1000)),
        ("d = h - c - 18; d - b", "h:mm c:m b:mm", ("c", "m", "mm", 1000)),
        ("d = h - c - 18; d - b", "h:m c:mm b:mm", ("h", "m", "mm", 1000)),
        ("Lp = 1.76*r/12; 1 - (Lb - Lp)/(Lr - Lp)", "r:in Lb:in Lr:ft", ("Lb", "in", "ft", pytest.approx(1 / 12))),
        ("0.035*L - t", "L:m t:mm", None),
        ("h - c - 18", "h:mm c:m", None),
        ("tan(45 + phi/2) - 1", "phi:°", None),
    ],
)
def test_a_conversion_is_offered_only_if_it_cannot_leave_a_number_in_the_wrong_unit(formula, labels, conversion):
    assert disagreements(study_of(formula, labels))[0].conversion == conversion


def test_the_walls_surcharge_is_the_cause_of_both_its_slips():
    wall = ev.load_study(ROOT / "examples" / "gravity-wall.toml")
    slipped = replace(wall, variables={**wall.variables, "q": ev.Gumbel(mean=0.008, std=0.002, unit="MPa")})
    assert [disagreement.conversion for disagreement in disagreements(slipped)] == [("q", "MPa", "kPa", 1000)] * 2
    result = ev.analyse(slipped)
    assert result.failure.upper < wall.target.probability
    assert [answer.verdict for answer in (result, *result.modes.values())] == ["undecided"] * 4


def test_the_verdict_waits_for_the_units_unless_they_are_left_unchecked():
    variables = {"R": ev.Interval((880, 920), unit="kN"), "S": ev.Interval((1.9, 2.1), unit="MN")}
    study = ev.Study("k*R - S", variables, constants={"k": {"value": 1, "unit": "-"}}, target={"beta": 3.8})
    result = ev.analyse(study)
    assert (result.verdict, result.details["undecided_because"]) == ("undecided", "units")
    assert "units disagree" in ev.meet_target(study, "k", 1e-4, (1e-4, 1)).doubt
    unchecked = ev.parse_study(ev.format_study(replace(study, units="unchecked")))
    assert ev.format_study(unchecked).startswith("format = 3") and ev.format_study(study).startswith("format = 2")
    assert (ev.analyse(unchecked).verdict, ev.analyse(unchecked).warnings) == ("met", ())
    with pytest.raises(ev.InputError, match=r"units.*unchecked"):
        replace(study, units="off")


def test_a_slip_in_a_line_that_is_not_used_leaves_the_verdict_alone():
    study = study_of("aside = R - S; R - 1", "R:kN S:MN", target={"beta": 3})
    assert disagreements(study)
    assert ev.analyse(study).verdict == "met"


def test_no_example_or_lesson_gets_a_warning():
    studies = [*map(ev.example, example_names()), *map(ev.load_study, (ROOT / "examples").glob("*.toml"))]
    studies += [lesson.study_with_controls(lesson.values({})) for lesson in bundled_lessons().values()]
    assert [study.title for study in studies if disagreements(study)] == []


@pytest.mark.slow
def test_a_study_without_units_does_not_load_pint():
    code = "import sys, evrel_core as ev; ev.analyse(ev.Study('x', {'x': ev.Interval((1, 2))})); print(*sys.modules)"
    assert "pint" not in subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT).split()
