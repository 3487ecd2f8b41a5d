"""Tables of experts as people save them."""

import csv
import datetime
import io
import zipfile

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evrel_core as ev
from evrel_core.tables.expert_table import parse_table
from evrel_core.tables.workbook import TEMPLATE, expert_rows, write_workbook
from tests.strategies import rows

HEAD = ["variable", "expert", "lower", "upper", "mass"]
ROWS = [
    ["Länge", "Design", 2.5, 7, 0.8],
    ["Länge", "Design", 7, 9.25, 0.2],
    ["Länge", "Prüfung", 2.5, 6, 0.6],
    ["Länge", "Prüfung", 6, 9.25, 0.4],
]
PLAIN = "".join(",".join(map(str, row)) + "\n" for row in [HEAD, *ROWS])


def flat(data, **options):
    table = parse_table(data.encode() if isinstance(data, str) else data, **options)
    return [
        [name, expert.name, *interval]
        for name, variable in table.variables.items()
        for expert in variable.experts
        for interval in expert.intervals
    ]


def workbook(*sheets, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for number, cells in enumerate(sheets):
        sheet = book.create_sheet(f"Sheet {number + 1}")
        for row in cells:
            sheet.append(row)
    change(sheet)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman", "cp850"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, line_end):
    assert flat(PLAIN.replace("\n", line_end).encode(encoding)) == ROWS


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Нагрузка", "cp1251"),
        ("Długość", "cp1250"),
        ("荷重の大きさ", "cp932"),
        ("Φορτίο", "cp1253"),
        ("载荷", "gb18030"),
    ],
)
def test_other_code_pages_keep_the_numbers_and_are_named(name, encoding):
    data = PLAIN.replace("Länge", name).replace("Prüfung", "Test").encode(encoding)
    assert [row[2:] for row in flat(data)] == [row[2:] for row in ROWS]
    assert [warning.code for warning in parse_table(data).warnings] == ["encoding-guessed"]


def test_a_study_file_in_a_legacy_encoding():
    text = 'title = "Zugprüfung – März"\nlimit_state = "Länge"\n[variables."Länge"]\nkind = "fuzzy"\npoints = [1, 2, 3]'
    for encoding in ("cp1252", "mac_roman", "utf-16", "utf-8-sig"):
        assert ev.parse_study(text.encode(encoding)) == ev.parse_study(text)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace(",", ";").replace(".", ","),
        "sep=;\n" + PLAIN.replace(",", ";"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " , "),
        "Panel of 3 March\n\n,,,,\n" + PLAIN.replace("0.2\n", "0.2\n\n,Total,,,1\n") + "Source: the minutes\n",
        PLAIN.replace("variable,expert,lower,upper,mass", "VARIABLE,Expert name,Lower bound (mm),upper_bound,BPA,Note"),
        PLAIN.replace("mass", "Mass (%)").replace(",0.", ",").replace("\nL", "0\nL").replace(")0", ")")[:-1] + "0",
        PLAIN.replace("Länge,Design,7", ",,7").replace("Länge,Prüfung", ",Prüfung"),
        PLAIN.replace("0.2\n", "0.2\n" + ",".join(HEAD) + "\n"),
        PLAIN.replace("lower,upper,mass", "Interval,,mass\n,,Lower,Upper,"),
        PLAIN.replace("lower,upper", "Interval,"),
        PLAIN.replace("mass\n", "mass\n-,-,mm,mm,-\n") + "Total,,18,31.5,2\n",
        'bpa,interval,who,variable\n80%,"[2.5, 7]",Design,Länge\n1/5,7 – 9.25,,\n0.6,2.5 to 6,Prüfung,\n.4,6-9.25,,',
    ],
)
def test_layouts(text):
    assert flat(text) == ROWS


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "variable,lower,upper,mass\nDead,10,20,1\nLive,5,15,1\nTotal load,15,35,1",
            [["Dead", "", 10, 20, 1], ["Live", "", 5, 15, 1], ["Total load", "", 15, 35, 1]],
        ),
        ("expert,interval,mass\nA\n,1-2,1\nB\n,3-4,1", [["x", "A", 1, 2, 1], ["x", "B", 3, 4, 1]]),
        ("expert,x_min,x_max,m\n#1,1,2,1\n#2,2,3,1", [["x", "#1", 1, 2, 1], ["x", "#2", 2, 3, 1]]),
        ("variable,expert,interval,mass\nS,A,[1, 2],1\nR,,[3, 4],1", [["S", "A", 1, 2, 1], ["R", "", 3, 4, 1]]),
        ("expert,variable,interval,mass\nA,S,1-2,1\n,R,3-4,1", [["S", "A", 1, 2, 1], ["R", "A", 3, 4, 1]]),
        ("lower (%),upper (%),mass\n2%,3,1\nSource:,workshop,May 2024", [["x", "", 2, 3, 1]]),
    ],
)
def test_rows_that_look_like_something_else(text, expected):
    assert flat(text) == expected


def test_variable_and_expert_are_optional():
    assert flat("max;min;p\n-1;-2,5;1") == [["x", "", -2.5, -1, 1]]


def test_a_doubtful_number_follows_the_tables_own_convention():
    assert flat("lower;upper;mass\n1,250;1.500;0,5\n1;2;0,5")[0][2:] == [1.25, 1500, 0.5]
    assert flat('lower,upper,mass\n1.250,"1,500",0.5\n1,2,0.5')[0][2:] == [1.25, 1500, 0.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lower;upper;mass\n1;1,250;1", r'row 2, column B \("upper"\): does "1,250" mean 1250 or 1.25'),
        ("lower;upper;mass\n1;1.250;1", "row 2, column B.*does"),
        ("lower;upper;mass\n02. Mai;7;1", "row 2, column A.*is a date"),
        ("interval,mass\n2-Jul,1", "row 2, column A.*is a date"),
        ("interval,mass\n2026-02-07,1", "is a date"),
        ("lower,upper,mass\n2,5,7,1", "row 2: this has more cells"),
        ("lower,upper,mass\n2,,1", "row 2, column B.*empty"),
        ("lower,upper,mass\n7,2,1", "row 2: the lower end 7 is above"),
        ("lower,upper,mass\n1,2,80\n2,3,20", r"rows 2 to 3: the masses add up to 100.*mass \(%\)"),
        ("team,lower,upper,mass\nA,1,2,1\nB,2,3,1", '"team" tells variables or experts apart'),
        ("Title\nlower,upper\n1,2", "row 2: there is no column for mass"),
        (PLAIN.replace("Design", "DESIGN", 1), "count as two experts"),
        (PLAIN.encode() + b"\xff", "line 6: this is not UTF-8"),
        ('lower,upper,mass,expert,note\n1,2,1,A,"big\n2,3,1,B,\n', "row 2: a quote opens here"),
        ("expert,lower,upper,mass\nA,1,2,1\n,Strength R\nB,5,6,1", 'row 3: "Strength R" may start another'),
        ("expert,lower,upper,mass\nA,1,2,1\nStrength R\nB,5,6,1", 'row 3: "Strength R" may start another'),
        ("min,max,from,to,mass\n0,9,1,2,1", 'all look like "lower"'),
        ("min,max,interval,mass\n0,9,1 to 2,1", "row 2: the column of intervals and those of the ends differ"),
        ("variable,lower,upper,mass\n,1,2,1\nS,1,2,1", "row 2: this names no variable"),
        ("1,2,1", "no row of headings"),
        ("interval,mass,interval,mass\n1-2,1,2-3,1", "the columns . and . all look like"),
        ("lower,upper,mass\n", "no intervals"),
        ("lower,upper,mass\n" + "1,2,0\n" * 150_000, "more than 100,000 rows"),
    ],
    ids=lambda value: str(value[:25]),
)
def test_what_is_wrong_or_ambiguous_is_named(text, message):
    with pytest.raises(ev.InputError, match=message):
        flat(text)


def test_a_workbook_with_merged_and_percent_cells():
    def change(sheet):
        sheet["C5"] = None
        for merged in ("A1:E1", "A3:A6", "B3:B4"):
            sheet.merge_cells(merged)
        sheet["C5"], sheet["E2"], sheet["E4"], sheet["E5"], sheet["E6"] = "2,5", "Mass in %", 20, 60, "40%"
        sheet["E3"].number_format = "0%"

    assert flat(workbook([["Notes"]], [["Title"], HEAD, *ROWS], change=change)) == ROWS
    shared = workbook([HEAD[2:], [1, 2, 0.5], [None, 3, 0.5]], change=lambda sheet: sheet.merge_cells("A2:A3"))
    assert flat(shared)[1][2:] == [1, 3, 0.5]


def test_a_workbooks_faults_are_named():
    with pytest.raises(ev.InputError, match=r'row 2, column A.*"2026-05-02" is a date'):
        flat(workbook([HEAD[2:], [datetime.datetime(2026, 5, 2), 7, 1]]))
    with pytest.raises(ev.InputError, match=r"row 3, column A.*never computed"):
        flat(workbook([HEAD[2:], [1, 2, 1], ["=A2", "=B2", "=C2"]]))
    two = workbook([HEAD[2:], [0, 1, 1]], [HEAD, *ROWS])
    with pytest.raises(ev.InputError, match="each hold a table"):
        flat(two)
    assert flat(two, sheet="Sheet 2") == ROWS
    with pytest.raises(ev.InputError, match="damaged"):
        flat(two[:900])
    with zipfile.ZipFile(bomb := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 61_000_000)
    with pytest.raises(ev.InputError, match="unpacks to more than"):
        flat(bomb.getvalue())


def test_the_template_reads_once_filled_in():
    book = openpyxl.load_workbook(io.BytesIO(write_workbook({"Experts": TEMPLATE}, text_cells=9)))
    for number, row in enumerate(ROWS, 2):
        for column, value in enumerate(row, 1):
            book.active.cell(number, column, str(value))
    book.save(saved := io.BytesIO())
    assert flat(saved.getvalue()) == ROWS


names = st.sampled_from(["=1+1", "#2", "Total", "@home", "-", "007", 'a "b", c', "σ"])


@given(st.lists(st.tuples(names, rows(), st.floats(0.1, 9)), min_size=1, max_size=3, unique_by=lambda item: item[0]))
def test_experts_survive_a_workbook_and_a_csv_file(panel):
    experts = [ev.Evidence(intervals, name=name, weight=weight, rationale=name) for name, intervals, weight in panel]
    variables = {"total": ev.Combined(experts, rule="yager", frame=(-7, 7), unit="=kN")}
    assert parse_table(write_workbook({"Experts": expert_rows(variables)})).variables == variables
    csv.writer(text := io.StringIO()).writerows(expert_rows(variables))
    assert parse_table(text.getvalue().encode()).variables == variables


@given(st.binary(max_size=40) | st.text('01,.;%"\n -[]eto', max_size=40).map(str.encode), st.booleans())
def test_any_bytes_are_read_or_refused(data, headed):
    try:
        assert parse_table(b"interval,mass,expert\n" * headed + data).variables
    except ev.InputError as error:
        assert error.cause


DECK = """
method
  global_evidence lhs  # continuous_interval_uncertain = 9
variables
  normal_uncertain = 1 means = 0 std_deviations = 1 descriptors 'noise'
  continuous_interval_uncertain = 2
    num_intervals = 3, 2
    interval_probs = 0.5 2*0.25 \\
                     0.7 0.3
    lower_bounds = 0 1 2  10 1.5d1
    upper_bounds = 1 2 3  20 30
    descriptors = 'w' "t"
responses
  descriptors 'g'
"""


def test_a_dakota_deck():
    assert flat(" ".join(DECK.split("\n", 3)[3].split())) == flat(DECK)
    assert [row[:1] + row[2:] for row in flat(DECK)] == [
        ["w", 0, 1, 0.5],
        ["w", 1, 2, 0.25],
        ["w", 2, 3, 0.25],
        ["t", 10, 20, 0.7],
        ["t", 15, 30, 0.3],
    ]
    unread = "Left unread: the method block, normal_uncertain and the responses block."
    assert [warning.message for warning in parse_table(DECK.encode()).warnings] == [unread]
    with pytest.raises(ev.InputError, match="upper_bounds: this has 4 values for 5 intervals"):
        flat(DECK.replace(" 30", ""))
