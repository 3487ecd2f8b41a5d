"""From an engineer's own files to a verdict. All figures are made up."""

import re
import shutil

from playwright.sync_api import expect

import evrel_core as ev
from tests.browser.driver import Server
from tests.workbooks import hanger

MODEL = """d = h - c - 18   # effective depth, mm
M_R = thR*As*fy*(d - As*fy/(1.7*fc*b))/1e6
V_R = thV*Asw/s*0.9*d*fy*2.5/1e3
q = thE*(G + Q)
bending = M_R - q*L^2/8
shear = V_R - q*L/2"""
VARIABLES = """Symbol\tDistribution\tMean\tCoV\tStd. dev.\tCharacteristic\tFractile\tUnit\tSource
fy\tLN\t560\t5%\t\t\t\tMPa\tMill certificates
fc\tLN\t30\t0.14\t\t\t\tMPa\tCores
h\tN\t550\t\t8\t\t\tmm
c\tRange\t25 to 45\t\t\t\t\tmm
Asw\tRange\t80 to 100\t\t\t\t\tmm²
G\tN\t18\t0.1\t\t\t\tkN/m
Q\tGumbel\t\t0.25\t\t20\t98%\tkN/m
thR\tLN\t1\t0.07
thV\tLN\t1.1\t0.15
thE\tLN\t1\t0.1
b\tDet.\t300\t\t\t\t\tmm
s\tDet.\t200\t\t\t\t\tmm
L\tDet.\t6\t\t\t\t\tm"""
EXPERTS = """Variable\tExpert\tLower\tUpper\tMass
As\tDrawings\t1100\t1200\t0.7
\t\t1000\t1256\t0.3
\tCover survey\t1050\t1150\t0.6
\t\t1150\t1250\t0.4
\tCorrosion survey\t880\t990\t0.8
\t\t990\t1120\t0.2"""
COUNT = """window.steps = 0;
for (const kind of ["pointerdown", "paste"]) addEventListener(kind, () => steps++, true);"""


def test_a_beam_reaches_its_verdict_and_report_in_30_clicks_and_pastes(user, tmp_path):
    user.context.grant_permissions(["clipboard-read", "clipboard-write"])
    user.page.evaluate(COUNT)
    user.click("New study")
    user.paste_into("Title", "Beam B12")
    user.paste_into("Limit state", MODEL)
    user.paste_into("Target", "3.8")
    user.click("The structure fails when bending or shear is below 0")
    user.sees("h, c, thR, As, fy, fc, b, thV, Asw, s, thE, G, Q and L")
    for table in (VARIABLES, EXPERTS):
        user.click("Paste a table")
        user.paste_into("Rows from a spreadsheet or a paper, with their headings", table)
        user.click("Use these rows")
    user.misses("New names")

    user.go("Report")
    user.sees("It is undecided whether the target of β = 3.8 (failure probability 7.23e-5) is met.")
    # Three million importance samples, with the live load integrated exactly, give 6.5e-5 and 8.6e-4.
    user.sees(
        re.compile(r"between [67]\.\d*e-5 and [89]\.\d*e-4 \(β 3\.1\d to 3\.8\d\)\. The governing mode is bending")
    )
    user.paste_into("Checker", "Second office")
    expect(user.page.get_by_role("button", name="Download the report")).to_be_visible()
    user.settle()
    report = shutil.copy(user.download("Download the report"), tmp_path / "report.html").read_text(encoding="utf-8")
    assert 10 < user.page.evaluate("steps") <= 30
    for words in (
        "Second office",
        "Mill certificates",
        "98% below 20, CoV 25%",
        "Design point",
    ):
        assert words in report


def test_a_workbook_goes_to_bounds_with_no_formula_typed(user, tmp_path):
    (tmp_path / "hanger-check.xlsx").write_bytes(hanger())
    user.upload(tmp_path / "hanger-check.xlsx")
    user.sees("EvRel gets 4.046727888 for Check!B5, the same as the workbook.", user.page)
    user.click("Create the study")
    user.sees("The study has only constants")
    user.variable(2, "Values", "40 to 61")
    user.variable(0, "Name", "d")
    expect(user.field("Limit state")).to_have_value(re.compile(r"pi/4\*d\^2"))
    user.click("Undo")
    expect(user.field("Limit state")).to_have_value(re.compile(r"pi/4\*Diameter\^2"))
    user.go("Reliability")
    # The hanger holds 141.6 kN, of which the dead load takes 80.
    user.sees("The failure probability is 0%. This value is guaranteed")
    assert ev.load_study(user.download("Download study")).variables["Live_load"].unit == "kN"


def test_the_printed_link_finds_the_work_of_any_browser(visit, tmp_path):
    with Server(tmp_path) as server:
        first = visit(server)
        first.click("New study")
        first.fill("Title", "Half done")
        first.fill("Limit state", "R - ")
        unfinished = shutil.copy(first.download("Download study"), tmp_path / "half.toml")

        second = visit(server, "?owner=guessed")
        second.sees("use the link that")
        second.misses("Half done")
        second.visit(re.search(r"EvRel is at \S+/(\?\S+)", server.log.read_text())[1])
        second.sees("Half done")
        assert "owner" not in second.page.url

        second.context.clear_cookies()
        second.visit("")
        second.upload(unfinished)
        expect(second.field("Limit state")).to_have_value("R - ")


def test_the_table_keeps_the_keyboard_and_shows_what_is_saved(user):
    def type_on(*texts):
        for text in texts:
            user.page.keyboard.press("Enter")
            user.page.locator("#portal .gdg-input").fill(text)
            with user.redrawn():
                user.page.keyboard.press("Enter")

    user.click("New study")
    user.fill("Limit state", "a + b - c")
    user.click("Add to the table")
    user.variable(0, "Values", "lognormal, mean 1, CoV 5%")
    type_on("2 to 3", "4")
    user.variable(3, "Name", "spare")
    user.variable(3, "Values", "7")
    user.variable(4, "Name", "gone")
    with user.redrawn():
        user.page.keyboard.press("Delete")
    user.variable(1, "Name", "d")
    expect(user.cells(user.part("variables"))).to_contain_text(["Lognormal", "d", "Range", "Constant", "spare", "7"])
    saved = ev.load_study(user.download("Download study"))
    assert (saved.limit_state, saved.constants, saved.variables["d"].range) == (
        "a + d - c",
        {"c": 4, "spare": 7},
        (2, 3),
    )
