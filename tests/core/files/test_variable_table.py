"""Tables of variables as people save and paste them. The figures are made up."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import evrel_core as ev
from evrel_core.workbooks.conversion import convert_contents
from tests.workbooks import workbook

EXPECTED = {
    "format": 2,
    "constants": {"L": {"value": 6, "unit": "m", "description": "Span"}},
    "variables": {
        "f_y": {"kind": "random", "distribution": "lognormal", "mean": 560.5, "cov": 0.05}
        | {"unit": "N/mm²", "description": "Yield strength"}
    },
}
PLAIN = """Symbol;Description;Distribution;Mean;CoV;Unit
f_y;Yield strength;Lognormal;560,5;5%;N/mm²
L;Span;Deterministic;6;;m
"""
SAVED = {
    **{encoding: PLAIN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1252")},
    "title": f"Table 3: basic variables\n\n{PLAIN}\nAll values are made up.\n".encode(),
    "tabs and capitals": PLAIN.replace(";", "\t").replace("Mean", "MEAN").replace("Lognormal", "LOG-NORMAL").encode(),
    "commas": PLAIN.replace(",", ".").replace(";", ",").replace("\n", "\r\n").encode(),
    "in percent": """Variable;Symbol;Unit;Type;μ;C.O.V. (%)
Yield strength;f_y;[N/mm²];LN;560.5;5\nSpan;L;m;Det.;6;–""".encode(),
    "markdown": """| Name | Meaning | Dist. | Mean value | V |\n|---|---|---|---|---|
| f_y (N/mm²) | Yield strength | LN | 560.5 | 0.05 |\n| L | Span | - | 6 m | - |""".encode(),
    "latex": r"""\toprule Symbol & Description & Distribution & Mean & CoV & Unit \\
$f_{y}$ & Yield strength & LN & 560.5 & 5\% & N/mm² \\ \hline
$L$ & Span & Constant & 6 & -- & m \\""".encode(),
    "pdf": """Symbol Description Distribution Mean value Coefficient of variation Unit
f_y Yield strength Lognormal 560.5 5 % N/mm²\nL Span Deterministic 6 – m""".encode(),
    "workbook": workbook(
        {
            "Notes": {"A1": "Nothing here"},
            "Variables": {
                f"{column}{number}": cell
                for number, line in enumerate(PLAIN.splitlines(), 3)
                for column, cell in zip("BCDEFG", line.split(";"), strict=True)
            },
        }
    ),
}


@pytest.mark.parametrize("way", SAVED)
def test_the_same_however_it_is_saved(way):
    assert convert_contents(SAVED[way]).table == EXPECTED


@pytest.mark.parametrize(
    ("table", "entries"),
    [
        ("Law;Characteristic;Fractile;CoV\nx;EV I;20;98%;0.25", {"distribution": "gumbel", "quantile": (0.98, 20)}),
        ("Law;Nominal;Bias;CoV\nx;N;20;1.05;0.1", {"mean": 21}),
        ("Law;Mean;Std. dev.;CoV\nx;N;550;8.12;0.015", {"std": 8.12}),
        ("Law;Mean;Std;Min;Max\nx;Uniform;5;1.7;2;8", {"lower": 2, "upper": 8}),
        ("Law;Mean;Std\nx;Gumbel min;90–110;5", {"distribution": "gumbel-min", "mean": (90, 110)}),
        ("Law;Value (5% fractile);CoV\nx;LN;355;0.07", {"quantile": (0.05, 355)}),
        ("Law;Mean;CoV\n[-];[-];[MPa];[%]\nx;N;50;0.8", {"cov": 0.008, "unit": "MPa"}),
        ("Min;Max\nx;25;45", {"range": (25, 45)}),
        ("Kind;Values\nx;Lognormal;data 27.1 31.4 25.8", {"data": (27.1, 31.4, 25.8)}),
        ("Law;Mean;Std;Truncated\nx;N;3;2;0 to ∞", {"truncate": (0, float("inf"))}),
    ],
)
def test_other_columns(table, entries):
    assert entries.items() <= convert_contents(f"Name;{table}".encode()).table["variables"]["x"].items()


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("Law;Mean;CoV\nx;N;550;5", "row 2, x, column D .*is 5 a percentage"),
        ("Law;Mean;Std\nx;N;550;5%", "coefficient of variation"),
        ("Law;Mean;Std or CoV\nx;N;550;0.1", 'not read: "Std or CoV"'),
        ("Law;Mean;Std / CoV\nx;N;550;0.1", 'how "CoV" changes'),
        ("Law;Mean (ln);Std (ln)\nx;LN;5.86;0.07", 'how "ln" changes'),
        ("Law;Mean (×10³);Std\nx;N;210;5", "changes the numbers"),
        ("Law;Value (characteristic);CoV\nx;N;355;0.1", "changes the numbers"),
        ("Law;Mean (m);Std (mm)\nx;N;0.5;5", "Use one unit"),
        ("Law;Mean;CoV\nx;N;1.05Gk;0.1", "not a number"),
        ("Law;Mean;CoV;Unit\nx;N;1.2%;0.1;%", "meant as a fraction"),
        ("Law\nx;N(100, 10)", "a standard deviation, a variance or a CoV"),
        ("Law;Mean;Std;CoV\nx;N;550;8;0.1", "is a std of 55, not 8"),
        ("Law;Characteristic;CoV\nx;LN;500;0.1", "how this value relates to the mean"),
        ("Mean;Std\nx;550;8", "no distribution"),
        ("Law;Mean;Std\nx;G;550;8", 'no distribution "G"'),
        ("Law;Mean;Std\nx;Constant;550;8", "no scatter"),
        ("Law;Mean;Std;Min\nx;N;550;8;500", "has no ends"),
        ("Law;Mean;Std\nx;N;5 kN;800 N", "Use one unit"),
        ("Law;Mean;Std\nx;N;1.250;8", "mean 1250 or"),
        ("Law;Mean;Std\nx;N;02. Mai;8", "is a date"),
        ("Value\nx;1\nx;2", "row 3: x is listed twice"),
    ],
)
def test_what_is_in_doubt_is_asked_about(table, words):
    with pytest.raises(ev.InputError, match=words):
        convert_contents(f"Name;{table}".encode())


def test_what_is_left_unread_is_said():
    found = convert_contents(b"Name;Law;Mean;Std;Skew\nDead load;N;5;1;0.3")
    assert [message for _, message in found.warnings] == [
        'These columns were not read: "Skew".',
        'Names were changed so that a formula can use them: "Dead load" is now Dead_load.',
    ]


@given(
    st.lists(st.sampled_from([*";;;\n -%", "x", "N", "Range", "1", "0,5", "2 to 3", "Mean", "experts"]), max_size=14),
    st.booleans(),
)
def test_any_rows_give_a_table_or_a_message(pieces, spaced):
    text = "Name;Description;Law;Mean;Std;Max\n" + "".join(pieces)
    try:
        assert convert_contents((text.replace(";", " ") if spaced else text).encode()).table.keys() > {"format"}
    except ev.InputError as error:
        assert error.cause


@pytest.mark.parametrize(
    "text", ["Name Law Mean Std\nP Gumbel 1 200 150", "Name Description Value\nP Point load 1 200"]
)
def test_a_space_inside_a_number_is_not_taken_for_the_end_of_a_cell(text):
    with pytest.raises(ev.InputError, match="no space inside a number"):
        convert_contents(text.encode())


def test_numbers_in_latex():
    table = convert_contents(
        rb"Name & Value \\" + b"\n" + rb"$E$ & $2.1\times10^{5}$ \\" + b"\n" + rb"$n$ & $-10^{-2}$ \\"
    ).table
    assert table["constants"] == {"E": 210_000, "n": -0.01}
