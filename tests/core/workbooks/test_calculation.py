"""A workbook's calculation as a study. The expected values follow from Excel's documented rules."""

import io
import math
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

import evrel_core as ev
from evrel_core.workbooks.conversion import convert_contents
from tests.workbooks import hanger, workbook

CELLS = {
    "A1": 3,
    "A2": 2,
    "A3": "text",
    "A4": True,
    "A6": "7",
    "C1": 0,
    "C2": 16,
    "C3": 40,
    "D1": 355,
    "D2": 345,
    "D3": 335,
}
CELLS |= {"E1": "s235", "E2": "S355", "E3": "S460", "F1": "=A1>A2", "F2": '=IF(E2="s355","high","low")'}


def read(formula, cells=CELLS, **options):
    sheets = {"S": cells | {"H9": formula}, "It's": {"A1": 10}}
    return convert_contents(
        workbook(sheets, {"span": "'It''s'!$A$1", "half": "0.5", "both": "S!$A$1:$A$2"}), "S!H9", **options
    )


def value_with(found, **inputs):
    """The study's value with other numbers in some cells."""
    constants = found.table["constants"]
    at = {name: inputs.get(entry["source"].partition("!")[2], entry["value"]) for name, entry in constants.items()}
    formula = ev.Formula(found.table["limit_state"], definitions=found.table["definitions"])
    return float(formula.program([], at).values([]))


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("=-A1^2+2^3^2+LOG(100)", 75),
        ("=0-A1^2", -9),
        ("=A1^-A2*9 - -A2", 3),
        ("=A1-(A2-1)-12/(A1*A2)/A2", 1),
        ("=A1%*200+50%^2", 6.25),
        ("=LOG(8,A2)+LN(EXP(A1))+POWER(-A2,3)", -2),
        ("=ATAN2(A2,0)+DEGREES(ATAN2(0,A1))", 90),
        ("=SUM(A1:A6)+A6+A4+A5", 13),
        ("=AVERAGE(A1:A5)+MIN(A:A)+MAX(A1:A2,{1,9})+COUNT(A1:A6)", 15.5),
        ("=SUM(A1:A2,TRUE,F1)", 6),
        ("=SUMPRODUCT(C1:C3,D1:D3)", 18920),
        ("=SUMPRODUCT(--(C1:C3>10),D1:D3)+SUMPRODUCT((C1:C3<20)*D1:D3)", 1380),
        ("=(A1>A2)*5+F1+IF(F1,1,0)", 7),
        ("=IF(OR(A1<0,NOT(A2=2)),1,IF(AND(A1<>2,A4),2,3))", 2),
        ('=IF(F2="HIGH",A1,INDIRECT("A2"))', 3),
        ("=IFS(A1>5,1,A1>2,2,TRUE,3)+IFERROR(A1/C1,10)", 12),
        ("=VLOOKUP(20,C1:D3,2)+VLOOKUP(40,C1:D3,2,FALSE)", 680),
        ('=INDEX(D1:D3,MATCH("S"&235,E1:E3,0))+HLOOKUP(0,C1:D3,3,0)', 395),
        ("=_xlfn.XLOOKUP(E3,E1:E3,C1:C3)+LOOKUP(17,C1:C3,D1:D3)+CHOOSE(A2,1,A1)", 388),
        ("=SMALL(C1:C3,2)+LARGE(D1:D3,1)", 371),
        ("=ROUND(A1/8,2)+ROUNDUP(-A1/2,0)+INT(-A1/2)+CEILING(A1,2)+ROUND(2.5,0)", 3.38),
        ('=MEDIAN(C1:D2)+SWITCH(E2,"x",1,"S355",2,3)+MOD(-7,3)+ISBLANK(A5)+ISTEXT(A1)', 185.5),
        ("=span*half+SUM(both)+'It''s'!A1", 20),
    ],
)
def test_excels_rules(formula, value):
    assert read(formula).value == pytest.approx(value)


def trees(leaves):
    pairs = st.tuples(leaves, st.sampled_from("+-*/"), leaves)
    return st.one_of(
        pairs.map(lambda p: (f"({p[0][0]}){p[1]}({p[2][0]})", f"({p[0][1]}){p[1]}({p[2][1]})")),
        leaves.map(lambda leaf: (f"-({leaf[0]})^2", f"({leaf[1]})**2")),
        leaves.map(lambda leaf: (f"A2^-ABS({leaf[0]})^2", f"(A2**-abs({leaf[1]}))**2")),
    )


@pytest.mark.slow
@given(st.recursive(st.sampled_from([("A1", "A1"), ("A2", "A2"), ("-1.7", "-1.7")]), trees, max_leaves=6))
def test_arithmetic_follows_its_inputs(pair):
    try:
        truth = [eval(f"({pair[1]}) + A1", {"A1": a, "A2": b}) for a, b in ((3, 2), (1.3, 0.9))]
    except ArithmeticError:
        return
    found = read(f"=({pair[0]})+A1")
    assert [found.value, value_with(found, A1=1.3, A2=0.9)] == pytest.approx(truth, rel=1e-6, abs=1e-9)


def test_the_hanger_is_named_from_its_labels_and_gets_bounds():
    found = convert_contents(hanger(), "Check!B5")
    assert (found.warnings, "the same as the workbook" in found.notes[0]) == ((), True)
    assert list(found.table["constants"]) == ["Diameter", "Dead_load", "Live_load", "loss", "S355"]
    study = found.with_variables({"Live_load": ev.combine([ev.Evidence([(40, 61, 0.9), (61, 62, 0.1)])])}).study()
    # It holds 141.65 kN.
    assert (ev.analyse(study).failure, study.variables["Live_load"].unit) == ((0, 0.1), "kN")


@pytest.mark.parametrize(
    ("row", "label"),
    [
        (["Yield strength", "f_y", "=", 355, "N/mm²"], ("f_y", "N/mm²", "Yield strength")),
        (["t =", 355, "[mm]", "from the drawing"], ("t", "mm", "t")),
        (["Span (m):", 355], ("Span", "m", "Span (m)")),
        (["Wind load", "kN/m", 355], ("Wind_load", "kN/m", "")),
        (["Thickness", "t", 355, "mm"], ("t", "mm", "Thickness")),
        (["6.2.1", "Load", 355, "(6.5)"], ("Load", "", "")),
        ([20, "mm", "Width", 355], ("Width", "", "")),
        ([355, "Height"], ("Height", "", "")),
        (["Sum", 355], ("Sum_B2", "", "Sum")),
        ([355], ("A2", "", "")),
    ],
)
def test_labels(row, label):
    cells = {f"{column}2": " =" if cell == "=" else cell for column, cell in zip("ABCDE", row, strict=False)}
    ((name, entry),) = read(f"={'ABCDE'[row.index(355)]}2-1", cells).table["constants"].items()
    assert (name, entry.get("unit", ""), entry.get("description", name if name == label[2] else "")) == label


def test_a_stored_value_that_differs_is_traced_to_its_cell():
    found = read(("=B1-1", 7), {"A1": 3, "B1": ("=A1*2", 8)})
    assert "The first cell that differs is S!B1" in dict(found.warnings)["value-differs"]
    assert "formulas-unchecked" in dict(read("=A1-1").warnings)


@pytest.mark.parametrize(
    ("label", "fails", "failure"),
    [
        ("Utilisation", None, 1),
        ("Factor of safety", None, 0),
        ("Check (<= 0)", None, 1),
        ("Utilisation (%)", None, 0),
        ("", "above 1,4", 1),
    ],
)
def test_when_a_result_fails(label, fails, failure):
    found = read("=A1/2", {"A1": 3, "G9": label}, fails=fails)
    assert ev.analyse(found.with_variables({"A1": ev.Interval((2.9, 3))}).study()).failure == (failure, failure)
    assert ("failure-assumed" in dict(found.warnings)) == (not fails)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ('=INDIRECT("A"&A2)', '"INDIRECT" builds its address'),
        ("=MyMacro(A1)", '"MYMACRO" is a macro'),
        ("=[1]Loads!B2*2", "in another file"),
        ("=SUM(S:Other!A1)", "across sheets"),
        ("=SUM(Loads[Value])", 'no table "Loads"'),
        ('=COUNTIF(C:C,"<>16")', "empty rows of a whole column"),
        ("=SUMPRODUCT(--(C:C<16))", "empty rows of a whole column"),
        ("=H9+1", "circular reference"),
        ("=A1+nowhere", '"nowhere" is not defined'),
        ("=A1+A3", 'the text "text" is used as a number'),
        ("=A1+#REF!", "#REF!"),
        ("=A1:A2+1", "there is a range where one value"),
        ("=VLOOKUP(2,D1:E3,1)+1", "sorted keys"),
        ('=IF(A1>2,"OK","No")', 'gives "OK", not a number'),
        ("=A1/C1", "no value"),
        ("=" + "ABS(" * 70 + "A1" + ")" * 70, "nested more than 64"),
    ],
    ids=lambda text: text[:20],
)
def test_what_cannot_be_followed_is_refused_by_cell_and_name(formula, words):
    with pytest.raises(ev.InputError, match=f"cell S!H9: .*{words}"):
        read(formula)


@given(
    st.lists(
        st.sampled_from([*"+-*/^%(),&<{};:! ", "A1", "A3", "F1", "C1:D3", "SUM(", "IF(", "INDEX(", '"', "2"]),
        max_size=9,
    )
)
def test_any_formula_gives_a_value_or_a_message(pieces):
    try:
        assert math.isfinite(read("=" + "".join(pieces)).value)
    except ev.InputError as error:
        assert error.cause


@pytest.mark.slow
def test_five_thousand_cells_in_a_chain_and_in_a_sum():
    cells = {f"A{row}": 1 + row % 2 for row in range(1, 2501)} | {"B1": "=A1"}
    cells |= {f"B{row}": f"=B{row - 1}+A{row}" for row in range(2, 2501)}
    found = read("=B2500+SUM(A1:A2500)-7500", cells)
    study = found.with_variables({"A7": ev.Interval((1, 2))}).study()
    assert (found.value, ev.analyse(study).failure) == (0, (0, 1))


def test_without_a_result_the_likely_ones_are_named():
    with pytest.raises(ev.InputError, match=r"it may be Check!B5 \(Margin\)\."):
        convert_contents(hanger())


@pytest.mark.parametrize(
    ("formula", "values"),
    [
        ('=IF(B1="None",5,100)+A1', [103, 4]),
        ("=MAX(B1:B2)+MIN(B1,A2)", [8, 2]),
        ("=AVERAGE(A2,B1)+COUNT(B1:B2)+SUM(B1:B2)", [13.5, 2]),
        ("=IF(ISNUMBER(B2),B2,9)+SUMPRODUCT(B1:B2,A1:A2)", [27, 9]),
    ],
)
def test_a_cell_that_may_turn_to_text_is_followed_both_ways(formula, values):
    cells = {"A2": 2, "B1": '=IF(A1>0,A1,"none")', "B2": '=IF(B1<>"none",B1*2,"")'}
    for now in (3, -1):
        assert [value_with(read(formula, cells | {"A1": now}), A1=a) for a in (3, -1)] == values


def test_units_that_look_like_symbols():
    rows = {"A1": "H", "B1": "m", "C1": 4, "A2": "W", "B2": "t", "C2": 5, "E1": "t", "E2": "s", "E3": 6}
    constants = read("=C1*C2-E3", rows).table["constants"]
    assert {name: entry["unit"] for name, entry in constants.items()} == {"H": "m", "W": "t", "t": "s"}


def test_formulas_that_excel_shares_down_a_column():
    plain = workbook({"S": {"A1": 1, "A2": 5, "B1": "=A1*2", "B2": "=0", "B3": "=B2-B1"}})
    with zipfile.ZipFile(io.BytesIO(plain)) as source, zipfile.ZipFile(shared := io.BytesIO(), "w") as target:
        for part in source.namelist():
            xml = source.read(part).replace(b"<f>A1*2", b'<f t="shared" ref="B1:B2" si="0">A1*2')
            target.writestr(part, xml.replace(b"<f>0</f>", b'<f t="shared" si="0"/>'))
    assert convert_contents(shared.getvalue(), "B3").value == 8
