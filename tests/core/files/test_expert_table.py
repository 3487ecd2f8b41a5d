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
from evrel_core.files.expert_files import parse_table
from evrel_core.files.names import similar_pairs, warn_of_similar_names
from evrel_core.files.xlsx_writing import EXPERT_TABLE_TEMPLATE, expert_rows, write_workbook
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
        ("team,lower,upper,mass\nA,1,2,1\nB,2,3,1", '"team" names the variables or the experts'),
        ("Title\nlower,upper\n1,2\n2,3", "rows 3 to 4: there is no column for mass"),
        ("Title\nlower,mass\n1,1", "row 2: there is no column for upper"),
        (PLAIN.replace("Design", "DESIGN", 1), "count as two experts"),
        (PLAIN.encode() + b"\xff", "line 6: this is not UTF-8"),
        ('lower,upper,mass,expert,note\n1,2,1,A,"big\n2,3,1,B,\n', "row 2: a quote opens here"),
        ("expert,lower,upper,mass\nA,1,2,1\n,Strength R\nB,5,6,1", 'row 3: "Strength R" may start another'),
        ("expert,lower,upper,mass\nA,1,2,1\nStrength R\nB,5,6,1", 'row 3: "Strength R" may start another'),
        ("min,max,from,to,mass\n0,9,1,2,1", 'all look like "lower"'),
        (
            "min,max,interval,mass\n0,9,1 to 2,1",
            "row 2: the column of intervals does not agree with the columns of lower",
        ),
        ("variable,lower,upper,mass\n,1,2,1\nS,1,2,1", "row 2: this names no variable"),
        ("variable,lower,upper,mass\nLoad,1,2,0.6\nload,2,3,0.4", '"Load" and "load" count as two variables'),
        ("lower,upper,mass\n1,2,1\n#REF!,#REF!,#REF!", 'row 3, column A.*"#REF!" is the error value of a formula'),
        ("variable,lower,upper,mass\nS,1,2,1\n#N/A,3,4,1", "row 3, column A.*error value of a formula"),
        ("lower;upper;mass;expert\n1;2;1;#BEZUG!", "row 2, column D.*error value of a formula"),
        ("lower (kN),upper (N),mass\n1,2000,1", "row 1: the lower ends are in kN and the upper ones in N"),
        ("interval,mass\n-2 to 5%,1", "not clearly a lower and an upper end"),
        ("interval,mass\n1 – 2×10³,1", "not clearly a lower and an upper end"),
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


def codes(data, **options):
    table = parse_table(data.encode() if isinstance(data, str) else data, **options)
    return {warning.code: warning.message for warning in table.warnings}


def test_a_scale_on_both_ends_or_beside_a_zero_is_plain():
    assert [row[2:4] for row in flat("interval,mass\n-2% to 5%,0.5\n0-5%,0.5")] == [[-0.02, 0.05], [0, 0.05]]


def test_data_outside_the_table_is_named():
    above = "expert,lower,upper,mas\nA,1,2,1\nexpert,lower,upper,mass\nB,3,4,1"
    beside = "variable,lower,upper,mass\nS,1,2,1\nR,,,,3,4,1"
    assert codes(above)["left-unread"].endswith("not read: 2.")
    assert codes(beside)["left-unread"].endswith("not read: 3.")
    assert not codes("Panel,3 March 2026\n" + PLAIN + "Total,,18,31.5,2")


def test_a_blank_weight_among_given_ones_is_named():
    text = "expert,lower,upper,mass,weight\nA,1,2,1,30\nB,3,4,1,"
    assert codes(text) == {"weight-assumed": 'x: no weight is given for "B", so the weight 1 was used.'}
    assert not codes(text + "70")


def named(role, *names):
    return "\n".join([f"{role};lower;upper;mass", *(f"{name};1;2;1" for name in names)])


@pytest.mark.parametrize(
    "pair",
    [
        "Load|load",
        "Wind load|WindLoad",
        "wind_load|wind-load",
        "Load A|load a",
        "x1|x 1",
        "f_y|fy",
        "d_max|d_Max",
        "Länge|Lange",
        "Нагрузка|нагрузка",
        "P|\u0420",
        "E|\u0395",
        "\xb5|\u03bc",
        "Load|L\u043ead",
        "Load|Lo\u200bad",
        "load|Ioad",
        "Load|L0ad",
    ],
)
def test_variables_that_look_alike_stay_two_and_are_named(pair):
    text = named("variable", *pair.split("|"))
    assert [row[0] for row in flat(text)] == pair.split("|")
    assert "count as two variables" in codes(text)["names-alike"]


def test_symbols_that_engineers_tell_apart_are_not_named():
    symbols = "d D e E fy Fy d_max D_max M_r M_R σ Σ phi Phi ν v ρ p I1 l1 x1_2 x12 M M- M+ a a' x ẋ fail fall"
    assert not codes(named("variable", *symbols.split()))


@pytest.mark.parametrize("pair", ["Test lab|Test Lab", "JS|js", "J. S.|JS", "Büro|Buro", "A|\u0410"])
def test_experts_that_look_alike_are_named(pair):
    assert "count as two experts" in codes(named("expert", *pair.split("|")))["names-alike"]


def test_a_letter_that_only_looks_latin_is_pointed_out():
    assert "U+0420, cyrillic capital letter er" in codes(named("variable", "P", "\u0420"))["names-alike"]


def test_names_like_those_of_the_study_are_named():
    (notice,) = warn_of_similar_names(
        ["load", "S", "Wind", "wind"], ["Lab"], beside=(["Load", "S", "Span", "span"], ["Lab"])
    )
    assert notice.message.startswith('"Load" and "load" count as two variables. The first is in the study')


@given(st.from_regex(r"[a-f]{3,6}( [a-f]{1,6})?", fullmatch=True), st.sampled_from(["", "_", "-", "\xa0"]))
def test_a_word_is_alike_in_any_case_and_spacing(name, space):
    other = name.upper().replace(" ", space)
    assert similar_pairs([name, "other", other], symbols=True) == [(name, other)]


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
    book = openpyxl.load_workbook(io.BytesIO(write_workbook({"Experts": EXPERT_TABLE_TEMPLATE}, text_cells=9)))
    for number, row in enumerate(ROWS, 2):
        for column, value in enumerate(row, 1):
            book.active.cell(number, column, str(value))
    book.save(saved := io.BytesIO())
    assert flat(saved.getvalue()) == ROWS


names = st.sampled_from(["=1+1", "#2", "Total", "@home", "-", "007", 'a "b", c', "σ"])


@pytest.mark.slow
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
