"""A coefficient that the study does not have is never shown as if it had."""

import pytest

pytestmark = pytest.mark.slow


def test_independent_variables_show_no_coefficient_until_a_preview_is_asked_for(user):
    user.go("Dependence", study="example:tie-rod")
    user.sees("Independent", "Preview a correlation")
    assert "ρ" not in user.text()
    user.app.toggle[0].set_value(True)
    user.run()
    user.sees("Preview only. The study still treats its variables as independent.", "effect of ρ = 0.5", "Mass removed")
    user.click("Apply")
    user.sees("Ellipse, ρ = 0.5")
    assert "review" not in user.text()
    user.slide("Try a coefficient ρ", 0.8)
    user.sees("Preview only. The study has ρ = 0.5 for S and R. The preview shows the effect of ρ = 0.8.")


def test_a_link_to_the_ellipse_opens_a_preview_and_choosing_independent_ends_it(user):
    user.go("Dependence", study="example:tie-rod", tab="Ellipse")
    user.sees("Preview only.", "Ellipse, ρ = 0.5")
    user.choose("Dependence between the variables", "Correlated")
    user.sees("Preview only. The study has no coefficient for S and R.")
    user.choose("Dependence between the variables", "Independent")
    assert "ρ" not in user.text()


def test_few_tests_are_offered_the_rank_which_is_estimated_and_can_give_way_to_a_copula(user):
    user.go("Model", study="example:tie-rod")
    user.define("S", Kind="Lognormal", Values="data 12; 9; 11; 8; 14")
    user.define("R", Kind="Lognormal", Values="data 31.5; 33; 32.2; 34.1; 30.8")
    user.go("Dependence")
    assert "Type of dependence" not in user.text()
    user.choose("Dependence between the variables", "Correlated")
    user.sees("so rank correlation is selected", "effect of a rank correlation of 0.5.")
    user.open("Estimate from samples")
    user.fill(
        "Samples: one column for each variable, with its name on top",
        "S\tR\n12\t31.5\n9\t33\n11\t32.2\n8\t34.1\n90\t32",
    )
    user.click("Use these correlations")
    user.sees("rank correlations for random variables", "S | R | -0.9")
    user.choose("Type of dependence", "Gumbel copula: high values together")
    user.slide("Try Kendall's τ", 0.6)
    user.sees("The study has a rank correlation of -0.9", "a Gumbel copula with τ = 0.6", "Normal score of S")
    user.click("Apply")
    user.sees("All copulas", "gumbel | 0.6")
    user.click("Make them independent")
    assert "All copulas" not in user.text()
