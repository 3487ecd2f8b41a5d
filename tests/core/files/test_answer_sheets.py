"""Answer sheets, several files, R's chips, and second rows of headings. All the answers are made up."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import evrel_core as ev
from evrel_core.files import parse_table, parse_tables


def answers(text):
    variables = parse_table(text.encode()).variables
    return {
        (name, expert.name): [list(row) for row in expert.quantiles or expert.intervals]
        for name, variable in variables.items()
        for expert in variable.experts
    }


def sheet(*rows, limits="0;inf", unit="kN"):
    headings = [f"{name} - {level}%ile ({limits}) [{unit}]" for name in ("Max load", "Drift") for level in (5, 50, 95)]
    return "\n".join([",".join(["First Name,Last Name,Email address,Group(s)", *headings]), *rows])


FIRST = "Expert,A,a@example.org,1;2,8.0E+01,100,130,1,2,5"
SECOND = "Expert,B,b@example.org,1,90,110,120,2,3,40"


def test_an_answer_sheet():
    table = parse_table(sheet(FIRST, SECOND).encode())
    assert answers(sheet(FIRST, SECOND))["Max load", "Expert A"] == [[0.05, 80], [0.5, 100], [0.95, 130]]
    assert table.experts == ("Expert A", "Expert B")
    assert table.variables["Drift"].unit == "kN"
    assert "example.org" not in repr(table.notes)


def test_a_total_under_the_first_names_is_no_expert():
    assert answers(sheet(FIRST, SECOND, "Total,,,,170,210,250,3,5,45")) == answers(sheet(FIRST, SECOND))


def test_levels_that_repeat_need_names():
    with pytest.raises(ev.InputError, match="row 1: the same level is the heading of more than one column"):
        answers("Expert,5%,95%,5%,95%\nA,1,2,3,4")


def test_tails_keep_to_the_range_in_the_headings():
    table = parse_table(sheet(FIRST, SECOND).encode())
    assert table.variables["Max load"].extent == pytest.approx((75, 135))
    assert table.variables["Drift"].extent == pytest.approx((0, 43.9))
    assert [notice.code for notice in table.warnings] == ["tails-assumed"]
    assert parse_table(sheet(FIRST, limits="0;500").encode()).variables["Drift"].extent == (0, 500)


def test_a_file_for_each_reads_as_one_sheet(tmp_path):
    for name, row in (("a.csv", FIRST), ("b.csv", SECOND), ("~$lock.xlsx", ""), ("notes.pdf", "")):
        (tmp_path / name).write_text(sheet(row))
    together = parse_table(sheet(FIRST, SECOND).encode()).variables
    assert ev.load_table(tmp_path).variables == together
    assert ev.load_table([tmp_path / "a.csv", str(tmp_path / "b.csv")]).variables == together
    assert list(ev.convert(tmp_path).table["variables"]) == ["Max_load", "Drift"]


def joined(**texts):
    return parse_tables([(f"{name}.csv", text.encode()) for name, text in texts.items()])


def test_experts_with_no_name_get_their_files():
    table = joined(office="lower,upper,mass\n1,2,1", lab="lower,upper,mass\n2,3,1")
    assert table.variables["x"].expert_names == ["office", "lab"]


def test_the_questionnaire_gives_true_values():
    questionnaire = "IDX,SHORT Q,SCALE,REALIZATION,QUEST_TYPE\n1,Drift,log,2.5,seed\n1,Max load,uni,,target"
    table = joined(a=sheet(FIRST), questionnaire=questionnaire, b=sheet(SECOND))
    assert (table.true_values, table.logarithmic, list(table.wanted)) == ({"Drift": 2.5}, {"Drift"}, ["Max load"])


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (sheet(FIRST), 'b.csv, Max load: "Expert A" also answers this in a.csv'),
        (sheet(SECOND, unit="N"), "its unit differs from that in a.csv"),
        (sheet(SECOND, limits="0;900"), "its range differs"),
        (sheet(SECOND, SECOND), "these rows have the same name"),
        (sheet(SECOND.replace("90", "-9")), "outside the range in its heading"),
        (sheet(SECOND.replace("90", "ninety")), "b.csv, row 2, column E"),
        ("lower,upper,mass\n1,2,1", "b.csv: this names no variable"),
    ],
)
def test_files_that_disagree_are_refused(other, message):
    with pytest.raises(ev.InputError, match=message):
        joined(a=sheet(FIRST), b=other)


@pytest.mark.parametrize(
    "text",
    [
        "Name,S_p5,S_p95,R_p5,R_p95\nA,1,2,3,4\nB,5,6,NA,",
        ",S,,R,\nExpert,5%,95%,5%,95%\n,kN,kN,mm,mm\nA,1,2,3,4\nB,5,6,,\nMean,3,4,3,4",
        "Expert,S,S,R,R\n,0.05,0.95,0.05,0.95\nA,1,2,3,4\nB,5,6,,",
        "Question,A,,B,\n,5%,95%,5%,95%\nS,1,2,5,6\nR,3,4,,",
        "Question,A (5%),A (95%),B (5%),B (95%)\nS,1,2,5,6\nR,3,4,,",
        *(
            f"{headings}\nS,A,1,2\nS,B,5,6\nR,A,3,4\nTotal,,9,12"
            for headings in (
                "Details,,Values,\nQuestion,Expert,5%,95%",
                "Question,Expert,Quantiles,\n,,5%,95%",
                "Question,Expert,Low,High\n,,5%,95%",
                "Question,Expert,5%,95%\n,,low,high",
                "Question,Expert,5%,95%\n-,-,[kN],[kN]",
            )
        ),
    ],
)
def test_quantiles_read_alike_under_any_headings(text):
    assert answers(text) == {
        ("S", "A"): [[0.05, 1], [0.95, 2]],
        ("R", "A"): [[0.05, 3], [0.95, 4]],
        ("S", "B"): [[0.05, 5], [0.95, 6]],
    }


@pytest.mark.parametrize(
    "text",
    [
        '"","A","B"\n"(0-10]",1,3\n"(10-20]",4,2',
        '"A","B"\n"(0-10]",1,3\n"(10-20]",4,2',
        '"A" "B"\n"(0-10]" 1 3\n"(10-20]" 4 2',
        '"","1","2"\n"(0-10]",1,3\n"(10-20]",4,2',
        '"","Var1","A","B"\n"1","[0,10]",1,3\n"2","(10,20]",4,2',
        '"","bin.left","bin.right","A","B"\n"1",0,10,1,3\n"2",10,20,4,2',
        '"","expert","bin","n"\n"1","A","(0,10]",1\n"2","B","(0,10]",3\n"3","A","(10,20]",4\n"4","B","(10,20]",2',
        '"","Var1","Freq"\n"1","(0,10]",1\n"2","(10,20]",4',
        '"","x"\n"(0,10]",1\n"(10,20]",4\n"(20,30]",NA',
        "Interval,A,B\nkN,%,%\n0-10,20,60\n10-20,80,40\nTotal,100,100",
        "Interval,,Experts,\nLower,Upper,A,B\n0,10,.2,.6\n10,20,.8,.4",
        "Expert,0-10,10-20,Total\n,kN,kN,\nA,1,4,5\nB,3,2,5\nTotal,4,6,10",
        "Expert,Lower,Upper,Mass\nA,0,10,.2\nA,10,20,.8\nTotal,0,20,1",
    ],
)
def test_chips_read_alike_under_any_headings(text):
    found = list(answers(text).values())
    assert found == [[[0, 10, 0.2], [10, 20, 0.8]], [[0, 10, 0.6], [10, 20, 0.4]]][: len(found)]
    assert len(found) == (2 if "B" in text or '"1","2"' in text else 1)


def test_shelfs_tertiles():
    found = answers('"","A","B"\n"L",0,1\n"T1",2,3\n"M",4,5\n"T2",6,7\n"U",9,9')
    assert found["x", "A"] == [[0, 0], [1 / 3, 2], [0.5, 4], [2 / 3, 6], [1, 9]]


@pytest.mark.parametrize("headings", ["Expert,Lower,Upper,Mass\n,kN,N,-", "Expert,5%,50%,95%\n,kN,kN,N"])
def test_two_units_in_a_row_of_units_are_refused(headings):
    with pytest.raises(ev.InputError, match="row 2: the values are in kN and N"):
        answers(f"{headings}\nA,0,1,1")


CELLS = ["", "Expert", "Question", "A", "B", "5%", "95%", "0.5", "1", "2", "kN", "NA", "Total", "(0-1]", "(1-2]"]
CELLS += ["S - 5%ile (0;inf) [m]", "S - 95%ile (0;inf) [m]", "First name", "Last name", "Lower", "Upper", "Mass"]


@given(st.lists(st.lists(st.sampled_from(CELLS), min_size=2, max_size=5), min_size=1, max_size=3))
def test_any_headings_are_read_or_refused(rows):
    try:
        assert answers("\n".join(map(",".join, [*rows, ["A", "1", "2", "3", "4"]])))
    except ev.InputError as error:
        assert error.cause
