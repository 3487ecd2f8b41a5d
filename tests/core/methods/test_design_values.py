"""Design values and partial factors against the closed forms of linear limit states in normal variables."""

import math
from statistics import NormalDist

import pytest

import evrel_core as ev

Z_95, Z_98 = NormalDist().inv_cdf(0.95), NormalDist().inv_cdf(0.98)
R_K, S_K = 400 - 30 * Z_95, 200 + 40 * Z_98
# R is N(400, 30) and S is N(200, 40), so that α is 0.6 and -0.8, and the margin has the standard deviation 50.
VARIABLES = f"""
constants = {{ fy = {R_K / 2} }}
variables.R = {{ kind = "random", distribution = "normal", quantile = [0.05, "2*fy"], std = 30 }}
variables.S = {{ kind = "random", distribution = "normal", quantile = [0.98, {S_K}], std = 40 }}
variables.V = {{ kind = "random", distribution = "normal", mean = 0, std = 1 }}
variables.w = {{ kind = "evidence", intervals = [[0, 10, 0.7], [30, 50, 0.3]] }}
"""
METHODS = ["form", "sampling", pytest.param("exact", marks=pytest.mark.slow)]


def check_point(point, beta: float) -> None:
    resistance, load = 400 - 0.6 * beta * 30, 200 + 0.8 * beta * 40
    assert point.beta == pytest.approx(beta, abs=0.01)
    assert (point.alpha["R"], point.alpha["S"]) == pytest.approx((0.6, -0.8), abs=0.005)
    assert (point.values["R"], point.values["S"]) == pytest.approx((resistance, load), rel=1e-3)
    assert point.characteristic_values == pytest.approx({"R": R_K, "S": S_K})
    assert point.partial_factors == pytest.approx({"R": R_K / resistance, "S": load / S_K}, rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("other_mode", ["", 'modes.sway = "1e-6*(5 - V)"'])
def test_the_point_names_its_mode_and_the_intervals_of_its_box(method, other_mode):
    study = ev.parse_study(f'{other_mode}\nmodes.bending = "R - S - w"\n{VARIABLES}')
    point = ev.analyse(study, method).design_point
    check_point(point, beta=3)
    assert (point.modes, point.box, point.values["w"]) == (["bending"], {"w": (30, 50)}, 50)
    assert point.box_mass == pytest.approx(0.3)


@pytest.mark.parametrize("method", ["form", "sampling"])
def test_with_a_target_for_each_mode_it_is_that_of_the_governing_mode_and_not_the_systems(method):
    model = 'limit_state = "max(bending, sway)"\nmodes = { sway = "5 - V", bending = "R - S" }'
    result = ev.analyse(ev.parse_study(f"{model}\ntarget = {{ beta = 3, each_mode = true }}\n{VARIABLES}"), method)
    check_point(result.design_point, beta=4)
    assert result.design_point.modes == ["bending"]
    assert result.modes["sway"].design_point.values["V"] == pytest.approx(5, abs=0.01)


def test_the_point_of_a_parallel_system_lies_on_both_modes():
    study = ev.parse_study(f'limit_state = "max(a, b)"\nmodes = {{ a = "1 - V", b = "R - S - 100" }}\n{VARIABLES}')
    point = ev.analyse(study, "sampling").design_point
    assert point.modes == ["a", "b"]
    assert point.beta == pytest.approx(math.hypot(1, 2), abs=0.02)


@pytest.mark.parametrize("each_mode", ["true", "false"])
def test_with_time_it_is_that_of_the_worst_step(each_mode):
    model = 'modes = { sway = "6 - V", bending = "R - S - w*t/4" }\ntime = { until = 4 }'
    study = ev.parse_study(f"{model}\ntarget = {{ beta = 2, each_mode = {each_mode} }}\n{VARIABLES}")
    point = ev.analyse(study, "sampling").design_point
    check_point(point, beta=3)
    assert (point.time, point.modes, point.box) == (4, ["bending"], {"w": (30, 50)})


@pytest.mark.parametrize("method", ["form", "sampling"])
def test_a_p_box_with_a_characteristic_value_has_a_partial_factor(method):
    # Beyond its characteristic value, the worst member is the one with the greatest scatter.
    point = ev.analyse(
        ev.parse_study('limit_state = "R - S"\n' + VARIABLES.replace("std = 40", "std = [20, 40]")), method
    ).design_point
    check_point(point, beta=4)
