"""Tables of variables as papers print them. The figures are made up."""

import pytest
from hypothesis import given, seed
from hypothesis import strategies as st

import evrel_core as ev
from evrel_core.files import has_experts, parse_table
from evrel_core.workbooks.conversion import convert_contents
from tests.workbooks import workbook


def read(text):
    return convert_contents(text.encode())


def as_workbook(text):
    rows = enumerate((line.split(";") for line in text.splitlines()), 1)
    cells = {f"{chr(65 + at)}{number}": cell for number, row in rows for at, cell in enumerate(row) if cell}
    return workbook({"Inputs": cells})


@pytest.mark.parametrize(
    ("label", "names"),
    [
        *((label, "E1 E2") for label in ("E1, E2", "E1,E2", "E1 and E2", "E1/E2", "E₁, E₂", "Young's moduli E1, E2")),
        *(
            (f"P1{mark}P3", "P1 P2 P3")
            for mark in (", ..., ", ",…,", "...", "–", "-", " - ", " to ", "~", ", P2, and ")
        ),
        ("P1–3", "P1 P2 P3"),
        ("P1, P2, ..., P4 (kN)", "P1 P2 P3 P4"),
        ("Loads (P1–P3)", "P1 P2 P3"),
        ("Pi, i = 1, ..., 3", "P1 P2 P3"),
        (r"$P_i$ ($i=1,\dots,3$)", "P_1 P_2 P_3"),
        (r"$P_{1},\ldots,P_{3}$", "P_1 P_2 P_3"),
        (r"$\sigma_1$--$\sigma_2$", "sigma_1 sigma_2"),
        ("*P*<sub>1</sub>, *P*<sub>2</sub>", "P_1 P_2"),
        ("x09–x11, y", "x09 x10 x11 y"),
        ("b, h", "b h"),
        ("M_y,Ed", "M_y_Ed"),
        ("$f_{c, k}$", "f_c_k"),
        ("Strength, concrete", "Strength_concrete"),
        ("M1-2", "M1_2"),
        ("fy, MPa", "fy"),
        ("Yield strength ($f_y$)", "f_y"),
    ],
)
def test_names_in_one_row(label, names):
    found = read(f"Name\tLaw\tMean\tStd\n{label}\tGumbel\t40\t6")
    assert " ".join(found.table["variables"]) == names
    assert {(entry["mean"], entry["std"]) for entry in found.table["variables"].values()} == {(40, 6)}
    assert any("independent" in message for _, message in found.warnings) == (" " in names)


@seed(1)
@given(st.sampled_from(["P", "x_", "σ", "Load"]), st.integers(0, 120), st.integers(1, 12), st.sampled_from("–…-"))
def test_a_run_has_every_name_between_its_ends(stem, first, more, mark):
    constants = read(f"Name;Value\n{stem}{first}{mark}{stem}{first + more};2").table["constants"]
    assert constants == {f"{stem}{first + step}": 2 for step in range(more + 1)}


TRIANGLE = {"distribution": "triangular", "lower": 0, "mode": 15, "upper": 30}


@pytest.mark.parametrize(
    ("table", "entries"),
    [
        *((f"Law\nx;{law}", TRIANGLE) for law in ("triangular (0 / 15 / 30)", "Tri(0,15,30)", "Tri[0°/15°/30°]")),
        ("Law\nx;triangular (mode = 15, min = 0, max = 30)", TRIANGLE),
        ("Law;Parameters\nx;Triangular;(0, 15, 30)", TRIANGLE),
        ("Law;Mean;Std;CoV\nx;Triangular (0, 15, 30);15;6.1;41%", TRIANGLE),
        ("Law;Mean;Std\nx;U(2, 8);5;1.73", {"lower": 2, "upper": 8}),
        ("Law\nx;uniform (0,25–0,35)", {"lower": 0.25, "upper": 0.35}),
        ("Law\nx;$\\mathcal{U}(-1, 1)$ m", {"lower": -1, "upper": 1, "unit": "m"}),
        ("Value\nx;U(1/4, 1/2)", {"lower": 0.25, "upper": 0.5}),
        ("Law\nx;N(μ = 10, σ = 2)", {"mean": 10, "std": 2}),
        ("Law\nx;N(10, 2²)", {"mean": 10, "std": 2}),
        ("Law\nx;Tri (0–15–30)", TRIANGLE),
        ("Law;Value;Std\nx;N;2,5;1", {"mean": 2.5}),
        ("Law\nx;lognormal (log mean 2.3, log std 0.2)", {"log_mean": 2.3, "log_std": 0.2}),
        ("Law\nx;beta (mean 4, std 1, min 0, max 10)", {"mean": 4, "upper": 10}),
        ("Law\nx;N(0, 1)", {"mean": 0, "std": 1}),
        ("Law;Mean;Std\nx;N(10, 2);10;2", {"mean": 10, "std": 2}),
        ("Law (mean, CoV)\nx;LN(10, 0.2)", {"mean": 10, "cov": 0.2}),
        ("Law\nx;LN (mean 5 kN/m, CoV 10%)", {"mean": 5, "cov": 0.1, "unit": "kN/m"}),
        ("Law\nx;Gumbel (min) (mean=3, sd=1)", {"distribution": "gumbel-min", "mean": 3, "std": 1}),
        ("Law;Mean;Std\nx;N;2.1×10^5 N/mm2;1e4 N/mm2", {"mean": 210_000, "std": 10_000, "unit": "N/mm2"}),
        ("Law;Mean;Std\nx;N;$30^\\circ$;2,5°", {"mean": 30, "std": 2.5, "unit": "°"}),
        *(
            (f"Value\nx;{value}", {"range": (25, 45), "unit": "mm"})
            for value in ("25 mm to 45 mm", "25–45 mm", "[25, 45] mm", "[25 mm, 45 mm]", "35 ± 10 mm")
        ),
    ],
)
def test_parameters_in_brackets_and_units_after_numbers(table, entries):
    assert entries.items() <= read(f"Name;{table}").table["variables"]["x"].items()


@pytest.mark.parametrize("save", [str.encode, as_workbook, lambda text: text.replace(";", ",").encode()])
@pytest.mark.parametrize(
    "headings",
    [
        "Action;Distribution;Mean (kN);CoV (%)",
        ";Distribution;Mean (kN);CoV (%)",
        "Description;Distribution;Mean (kN);CoV (%)",
        "Variable;Distribution;Mean;CoV\n;;kN;%",
        "Variable;Distribution;Mean;CoV\nUnits;-;[kN];[%]",
        "Variable;Distribution;Parameters;\n;;Mean;CoV\n;;(kN);(%)",
        "Random;Distribution;Mean;Coefficient of\nvariable;type;value (kN);variation (%)",
        "Variable;Distribution;Mean (kN);CoV (%)\nX;;μ;V",
        "Variable;Distribution;Mean (kN);CoV (%)\nParameters;;;",
        "Name:;Bridge 4\nVariable;Distribution;Mean (kN);CoV (%)",
    ],
)
def test_headings(headings, save):
    table = convert_contents(save(f"{headings}\nS;N;1;0.1\nR;N;2;0.2")).table
    normal = {"kind": "random", "distribution": "normal", "unit": "kN"}
    assert table["variables"] == {"S": normal | {"mean": 1, "cov": 0.001}, "R": normal | {"mean": 2, "cov": 0.002}}


def test_the_names_may_come_last():
    assert list(read("Std;Mean;Law;Action\n1;5;N;G").table["variables"]) == ["G"]


def test_text_from_a_pdf():
    table = read("Load Distribution Mean Std\nE1, E2 Lognormal 200 GPa 10 GPa\nq triangular (0 / 15 / 30) 15 6.1").table
    assert table["variables"]["E2"].items() >= {"mean": 200, "std": 10, "unit": "GPa"}.items()
    assert table["variables"]["q"].items() >= TRIANGLE.items()


@pytest.mark.parametrize("row", ["Total;;12;", "**SUM**;-;12;3", "Total load;;12;", "Σ;;12;", ";Total;12;"])
def test_a_total_is_left_out_with_a_warning(row):
    found = read(f"Name;Law;Mean;Std\nG;N;12;3\n{row}")
    assert "constants" not in found.table
    assert "Row 3" in found.warnings[0].message


def test_a_total_with_a_distribution_is_read_with_a_warning():
    found = read("Name;Law;Mean;Std\nG;N;12;3\nTotal;N;12;3")
    assert list(found.table["variables"]) == ["G", "Total"]
    assert [code for code, _ in found.warnings] == ["total-read"]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("Name;Value\nP1, ..., Pn;3", "which variables"),
        ("Name;Value\nP1, P3, ..., P7;3", "List them all"),
        ("Name;Value\nP4–P1;3", "count upward"),
        ("Name;Value\nP1–P99999999999999999999;3", "at most 500"),
        ("Name;Value\nP1–P3;3\nP2;4", "P2 is listed twice"),
        ("Name;Value\nL, m;3", "a unit or a second variable"),
        ("Name;Value\nb, h;300, 500", "a number for each"),
        ("Name;Value\nb, h;300/500 mm", "a number for each"),
        ("Name;Law\nx;LN(10, 1)", "or its logarithm"),
        ("Name;Law\nx;LN(μ=1, σ=2)", "or its logarithm"),
        ("Name;Law\nx;N(μ=1, σ²=4)", "not clear"),
        ("Name;Law\nx;Gumbel(10, 2)", "different authors"),
        ("Name;Law;Mean;Std\nx;Beta(2, 9);5;1", "not clear"),
        ("Name;Law;Mean;Std\nx;N(0, 30);10;2", "not clear"),
        ("Name;Law\nx;Normal (0–1)", "not clear"),
        ("Name;Law;Parameters\nx;Normal;(10, 2)", "a variance"),
        ("Name;Law (mean, std)\nx;U(2, 8)", "not clear"),
        ("Item;Law;Mean;Std", "no variables below"),
        ("Name;Law\nx;Tri(0, 30, 15)", "do not increase"),
        ("Name;Law;Mean\nx;U(2, 3);3.5", "a mean of 2.5"),
        ("Name;Law;Mean\nx;N(mean 2, std 1);3", "its own column"),
        ("Name;Law\nx;U(2 cm, 3 m)", "Use one unit"),
        ("Name;Law\nx;Cauchy(2, 3)", 'no distribution "Cauchy"'),
        ("Name;Law;Mean;Std\nx;N;1,250 kN;10 kN", "mean 1250 or"),
        ("Name;Law;Mean;CoV\nfy;LN;;5%", 'fy: there is nothing under "Mean"'),
        ("Name;Law;ln X;\n;;Mean;Std\nx;LN;5;1", 'how "ln X" changes'),
        ("Name;Law;Mean;Std\n;;×10³;×10³\nx;N;5;1", "changes the numbers"),
        ("Name;Law;Mean;Std\nNom;Loi;Moyenne;Écart\nx;N;5;1", "second row of headings"),
        ("Name  Law  Mean  CoV\n           [kN]  [%]\nx  N  5  0.8", "which columns"),
        ("Name  Law  Mean  Std  CoV\nx     N    5          0.8", "which cell is empty"),
        ("Variable,Expert,Lower,Upper,Mas\nS,A,1,2,0.5\nS,A,2,3,0.5", "no column for mass"),
        ("Variable,Expert,Lower,,Mass\nS,A,1,2,0.5", "no column for upper"),
    ],
)
def test_the_true_cause_is_named(table, words):
    with pytest.raises(ev.InputError, match=words):
        read(table)


@pytest.mark.parametrize("save", [str.encode, as_workbook])
def test_variables_do_not_pass_for_quantiles(save):
    data = save("Variable;Distribution;Mean;CoV\n;;kN;\nS;N;1;0.1\nR;N;2;0.2")
    assert not has_experts(data)
    with pytest.raises(ev.InputError, match="a table of variables"):
        parse_table(data)


@seed(1)
@given(
    st.lists(st.sampled_from([*";;;\n ,/()[]–…=$%", "P1", "P3", "U", "Tri", "N", "1", "2.5", "kN", "mean", "Total"]))
)
def test_any_cells_give_a_table_or_a_message(pieces):
    try:
        assert read("Item;Law;Mean;Std\n" + "".join(pieces)).table.keys() > {"format"}
    except ev.InputError as error:
        assert error.cause
