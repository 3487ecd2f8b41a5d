"""Each kind of study, with its data entered through the pages."""

import pytest


def begin(user, formula):
    user.click("New study")
    user.go("Model")
    user.fill("Limit state", formula)
    user.click("Add to the table")


@pytest.mark.slow
def test_a_random_variable_beside_evidence(user):
    begin(user, "R - S")
    user.define("R", Kind="Normal")
    user.sees("R has no numbers yet", "mean 560, CoV 5%")
    user.define("R", Values="mean 6, std 1")
    user.sees("Density")
    user.go("Experts")
    user.paste("expert-1", "1 2 1")
    user.go("Reliability")
    user.sees(
        "This is a statistical estimate. A proof guarantees that the probability is between 2.8",
        "95% confidence interval",
        "Pl: at most",
    )
    user.choose("Method", "FORM")
    # The normal tails beyond 5 and 4.
    user.sees("between 2.87e-7 and 3.17e-5")
    user.tab("Design point")
    user.sees("β for the governing intervals\n4\n", "Sensitivity factor α")


def test_the_surfaces_of_farm_and_sarm_and_the_boxes(user):
    user.go("Reliability")
    user.choose("Method", "FARM")
    user.sees("not a guarantee", "True limit state", "SARM", "Most probable focal element")
    user.tab("Boxes")
    user.sees("Safe throughout", "Undecided: may fail", "Fails throughout", "Limit state = threshold")


def test_a_contradicted_answer_says_so_with_both_numbers(user):
    user.click("A minimum inside a box")
    user.go("Reliability")
    user.sees("between 0% and 30.0%")
    user.choose("Method", "Vertex")
    user.sees("A second method disagrees", "a check by exact gives 0 to 0.300")


@pytest.mark.slow
def test_fuzzy_evidence(user):
    begin(user, "8 - x")
    user.go("Experts")
    user.paste("expert-1", "2 7 0.8\n7 9 0.2")
    user.click("Add an expert")
    user.paste("expert-2", "2 6 0.6\n6 9 0.4")
    user.choose("Combination rule", "Dempster")
    user.tab("Disagreement")
    # Evenly spread, the two answers overlap by 0.6 + 0.1333 + 0.2.
    user.sees("Disagreement\n6.7%", "Dempster's conflict K\n12.0%")
    user.tab("Rules")
    user.sees("Dubois–Prade")
    user.tab("Membership functions")
    user.sees("All experts agree (Bel)", "At least one expert accepts (pl)", "From Bel: mean")
    user.tab("Entropy")
    user.sees(
        "Expert 2 is the vaguest (entropy 0.67), and Expert 1 is the most precise (0.61). "
        "The entropy is 0.52 for Bel and 0.75"
    )
    user.go("Reliability")
    user.choose("Method", "Fuzzy evidence")
    # The Bel function on [7, 9] is the first expert's triangle, which has half of its 1/11 beyond 8.
    user.sees("They are not bounds.", "Bel density, FORM | 0.0455", "Evidence bounds | [0, 0.091]")


@pytest.mark.slow
def test_an_ellipsoid(user):
    begin(user, "a + b + c")
    user.go("Experts")
    for name in "abc":
        user.choose("Variable", name)
        user.paste("expert-1", "-3 -1 1/3\n-1 1 1/3\n1 3 1/3")
    user.go("Dependence", tab="Ellipse")
    user.sees("Ellipse, ρ = 0.5")
    before = user.app.session_state.workspace.revision
    user.slide("Try a coefficient ρ", 0.99)
    # Of nine boxes, the two in the far corners go.
    user.sees("Ellipse, ρ = 0.99", "22.2%", "Failure with this ρ")
    assert user.app.session_state.workspace.revision == before
    user.click("Apply")
    user.sees("Ellipse, ρ = 0.99", "22.2%", "Failure if independent")
    assert user.app.session_state.workspace.draft["correlations"] == [["a", "b", "0.99"]]
    user.fill(
        "Samples: one column for each variable, with its name on top", "a\tb\tc\n1\t1\t2\n2\t3\t1\n3\t2\t3\n4\t4\t4"
    )
    user.click("Use these correlations")
    user.sees("Ellipse, ρ = 0.8")
    for tab, words in {
        "Other coefficients": "ρ = -0.9",
        "Ellipsoid": "Drag to turn",
        "Curves": "Pl, independent",
        "Joint BPA": "After the ellipsoid",
    }.items():
        user.tab(tab)
        user.sees(words)


@pytest.mark.slow
def test_two_layers_with_both_helpers(user):
    begin(user, "L - S")
    user.define("L", Kind="Scenarios")
    user.fill("Values", "mean 3, std 0,1")
    user.click("Add a scenario")
    user.open("From data", "scenario-L-2")
    user.fill("Measured values", "1,9\n2\n2,1")
    user.sees("B-basis tolerance limit is 1.3845")
    user.click("Use this distribution")
    assert user.value("Values", "scenario-L-2") == "data 1.9; 2; 2.1"
    user.fill("Values", "mean 2, std 0.1", "scenario-L-2")
    user.open("From data")
    user.choose("Variable", "S")
    user.tab("Vibration spectrum")
    user.fill("Spectrum: frequency (Hz) and density (g²/Hz)", "15 0.038\n2000 0.038")
    user.fill("Mass (kg)", "0.395")
    user.fill("Stiffness (N/mm)", "1.79")
    user.sees("0.732 mm")
    user.click("Use this distribution")
    user.go("Experts")
    user.fill("Scenario 1", "70%")
    user.click("Add 0.3 as")
    user.go("Reliability")
    # The normal tails beyond 3 and 2, over the root of 0.732² + 0.1².
    user.sees("Most credible: Scenario 1: credibility 0.700, failure 2.4")
    user.sees("Worst: Scenario 1|Scenario 2: credibility 0.300, failure 0.0034")


def test_uncertainty_theory(user):
    begin(user, "R - S - k")
    user.define("R", Values="normal, mean 151, std 5")
    user.define("S", Kind="Fuzzy number", Values="100, 120, 150")
    user.define("k", Kind="Uncertain (Liu)", Values="zigzag 0.99999 1 1.00001")
    user.go("Reliability")
    # Wang et al. (2017), Table 1.
    user.sees("The belief degree of failure is 10.5%. This is not a probability.")
    user.fill("Target index", "1,5")
    user.sees("0.9449 times the target, so the target is missed", "As a probability")
    user.go("Model")
    user.fill("Limit state", "R - (S - 110)^2 - k")
    user.go("Reliability")
    user.sees("monotone in every variable. This is not true for S")
