"""Quantiles, chips, wide tables and Excalibur's files. All figures are made up."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

import evrel_core as ev
from evrel_core.files.expert_files import parse_table
from evrel_core.files.xlsx_writing import write_workbook
from evrel_core.workbooks.conversion import convert_contents
from tests.app.command import evrel_json

QUANTILES = {"A": ((0.05, 10), (0.5, 15.5), (0.95, 20)), "B": ((0.05, 12), (0.5, 14), (0.95, 30))}
QUARTILES = {"A": ((0, 0), (0.25, 12), (0.5, 18), (0.75, 24), (1, 30))}
MASSES = {"A": ((0, 10, 0.25), (10, 20, 0.75)), "B": ((0, 10, 0.5), (10, 20, 0.5))}
TABLES = [
    ("Question,Expert,5%,50%,95%\nload,A,10,15.5,20\nload,B,12,14,30", QUANTILES),
    ("Question,Name,P95,P5,Median,Remarks\nload,A,20,10,15.5,none\n,B,30,12,14,\n,Mean,25,11,14.75,", QUANTILES),
    ("Expert,0.05,0.5,0.95\nA,10,15.5,20\nExpert,0.05,0.5,0.95\nB,12,14,30", QUANTILES),
    (",5,50,95\nA,10,15.5,20\nB,12,14,30", QUANTILES),
    ("Expert,q050,q500,q950\nA,10,15.5,20\nB,12,14,30", QUANTILES),
    ("Expert,Lower (5%),50th percentile (kN),Upper (95%)\nA,10,15.5,20\nB,12,14,30", QUANTILES),
    ("Variable,Percentile,A,B,Average\nload,5,10,12,11\n,50,15.5,14,14.75\n,95,20,30,25", QUANTILES),
    ("Expert,Level,Value\nA,5%,10\nA,50%,15.5\nA,95%,20\nB,5%,12\nB,50%,14\nB,95%,30", QUANTILES),
    (",A\nL,0\n0.25,12\n0.5,18\n0.75,24\nU,30", QUARTILES),
    ("Expert,L,Q1,M,Q3,U\nA,0,12,18,24,30", QUARTILES),
    (",(0-10],(10-20],Total\nA,1,3,4\nB,5,5,10", MASSES),
    ("Question,Expert,0-10,10-20\nload,A,1,3\nload,B,5,5\nTotal,,6,8", MASSES),
    ("Expert,0 to 10,10 to 20\nA,0.25,0.75\nB,50%,50%", MASSES),
    ("Bin,A,B\n0 to 10,2,10\n10 to 20,6,10\nTotal,8,20", MASSES),
    ("Lower,Upper,Mass A,Mass B\n0,10,0.25,0.5\n10,20,0.75,0.5", MASSES),
    ("No,From,To,A (%),B (%)\n1,0,10,25,50\n2,10,20,75,50", MASSES),
    ("Expert,Lower,Upper,Chips\nA,0,10,1\nA,10,20,3\nB,0,10,4\nB,10,20,4", MASSES),
    ("Variable,Expert,Min,Max\na,A,0.5,1\na,B,0.2,0.7", {"A": ((0.5, 1, 1),), "B": ((0.2, 0.7, 1),)}),
]


def said(data):
    (variable,) = parse_table(data).variables.values()
    return {expert.name: expert.quantiles or expert.intervals for expert in variable.experts}


def typed(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


@pytest.mark.parametrize(("text", "expected"), TABLES, ids=[text.split("\n")[0] for text, _ in TABLES])
def test_a_table_reads_the_same_however_it_is_saved(text, expected):
    rows = list(csv.reader(io.StringIO(text)))
    heading, rest = text.split("\n", 1)
    saved = [
        text.encode(),
        f"Panel of 3 March\n\n{heading.upper()}\n{rest}\n\n".replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        ("Enquête 2026;;\n" + text.replace(",", ";").replace(".", ",")).encode("cp1252"),
        write_workbook({"Sheet": [["Panel"], [], *([typed(cell) for cell in row] for row in rows)]}),
    ]
    assert [said(data) for data in saved] == [expected] * len(saved)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Expert,P90,P50,P10\nA,10,15,20", "row 2.*the values must rise"),
        ("Expert,5%,95%\nA,10,lots", r'row 2, column C \("95%"\): "lots" is not a number'),
        ("Level,A,B\n5%,1,2\nbest,2,3", 'row 3, column A.*"best" is not a level'),
        ("Expert,5%,95%\nA,1,2\nTrue value,1.5,", 'column "true value"'),
        ("Interval,A,B\n0 to 1,0.5,0.5\n1 to 2,0.3,0.5", 'expert "A".*add up to 0.8'),
        (",0-1,1-2\nA,-1,3", "negative"),
        ("Team,0-1,1-2\nA,1,3\nB,9,9", 'a bin appears twice.*"Team" names the variables or the experts'),
        ("Expert,Lower,Upper,Sicherheit\nA,1,2,0.5\nA,2,3,0.5", 'If the masses are in "Sicherheit"'),
        ("Unten2,Oben2,Gewicht\n0.1,0.3,0.5\n0.3,0.6,0.5", "no row of headings"),
        ("0.2,0.7,1\n0.3,0.8,1", "no row of headings"),
        ("Question,Expert,5%,95%,True value\nq,A,1,2,3\nq,B,1,2,4", "differs from an earlier row"),
    ],
)
def test_what_is_wrong_is_named(text, message):
    with pytest.raises(ev.InputError, match=message):
        parse_table(text.encode())


def test_a_guess_is_warned_of():
    for text in ("Expert,Lower,Upper,Sicherheit\nA,1,2,0.8", "Interval,A,B\n0 to 1,60,1\n1 to 2,30,1"):
        assert [notice.code for notice in parse_table(text.encode()).warnings] == ["column-guessed"]


def test_a_table_of_ranges_is_still_one_of_variables_and_seed_questions_are_no_variables():
    assert convert_contents(b"Name,Min,Max,Source\nc,25,45,Survey").table["variables"]["c"]["kind"] == "interval"
    panel = b"Question,Expert,5%,95%,True value\nseed,A,1,2,1.5\nload,A,3,4,"
    assert list(convert_contents(panel).table["variables"]) == ["load"]


@given(
    st.lists(
        st.lists(
            st.sampled_from(
                ["", "A", "5%", "L", "0.5", "2", "0-1", "1-2", "expert", "level", "lower", "upper", "chips"]
            ),
            max_size=5,
        ),
        max_size=5,
    )
)
def test_any_table_is_read_or_refused(rows):
    try:
        variables = parse_table("\n".join(map(",".join, rows)).encode()).variables
    except ev.InputError as error:
        assert error.cause
    else:
        assert all(variable.focal.mass.sum() == pytest.approx(1) for variable in variables.values())


def dtt(*lines):
    rows = (
        f"{number:5} {who:>8} {at:4} {question:>14} {scale} " + " ".join(f"{value: .5E}" for value in values) + text
        for number, who, at, question, scale, values, text in lines
    )
    return "\r\n".join(["* CLASS ASCII OUTPUT FILE. NQ=   3   QU=   5  50  95", *rows]).encode("cp1252")


def test_excaliburs_files_are_joined_by_name(tmp_path):
    (tmp_path / "p.dtt").write_bytes(
        dtt(
            (1, "Büro 1", 1, "gust speed", "UNI", (1, 2, 3), "   7 gusts, in m/s"),
            (1, "Büro 1", 2, "cycles", "LOG", (10, 100, 1000), ""),
            (1, "Büro 1", 3, "load", "UNI", (-3, 0, 3), ""),
            (2, "Lab", 1, "gust speed", "UNI", (1, -999.5, 3), ""),
            (2, "Lab", 2, "cycles", "LOG", (1, 2, 3), ""),
        )
    )
    lines = [(1, "cycles", 100), (2, "gust speed", 3.5), (3, "load", -999.6)]
    (tmp_path / "p.rls").write_text("\n".join(f"{at:5} {name:>14} {value: .5E} UNI" for at, name, value in lines))
    table = ev.load_table(tmp_path / "p.dtt")
    assert (table.true_values, table.logarithmic) == ({"gust speed": 3.5, "cycles": 100}, {"cycles"})
    assert table.variables["gust speed"].expert_names == ["Büro 1"]
    assert table.variables["gust speed"].description == "7 gusts, in m/s"
    assert table.wanted["load"].experts[0].quantiles == ((0.05, -3), (0.5, 0), (0.95, 3))
    scored = evrel_json("score", tmp_path / "p.dtt")
    # A true value that equals a quantile is in the bin below it.
    assert [(one["name"], one["counts"]) for one in scored["experts"]] == [
        ("Büro 1", [0, 1, 0, 1]),
        ("Lab", [0, 0, 0, 1]),
    ]
    assert [warning["code"] for warning in scored["warnings"]] == ["few-seeds"]
    with pytest.raises(ev.InputError, match=r"line 2.*columns 36 to 38"):
        parse_table(b" ".join((tmp_path / "p.dtt").read_bytes().split(b"  ")))
