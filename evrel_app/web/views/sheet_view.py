"""The calculation sheet: each line typeset with its value and unit, and with a remark where something is wrong."""

import functools
import math

import streamlit as st

import evrel_core as ev
from evrel_app.present import design_point, sheet_words
from evrel_app.web import cached, fields, show
from evrel_core.base import listed, show_number
from evrel_core.drafts import Draft, convert_unit
from evrel_core.formula import LIMIT_STATE, typeset_name
from evrel_core.study import CalculationSheet, SheetLine
from evrel_core.units import UnitConversion

_LINES_PER_PAGE = 25
_MAX_TYPESET_LENGTH = 20_000
_MAX_COMMENT_SHOWN = 300
_MAX_NAMES_LISTED = 30
# An address with this query parameter asks for the first line whose units disagree.
_GO_TO_UNITS = "units"
# The line has its place only once the formulas above it are typeset.
_SCROLL_TO_UNITS = """<script>{
const timer = setInterval(() => {
    if (!document.querySelector(".st-key-typeset .katex")) return;
    clearInterval(timer);
    document.querySelector("[class*=st-key-disagreement-]")?.scrollIntoView({ block: "center" });
}, 300);
}</script>"""


def at_central_values(sheet: CalculationSheet) -> None:
    """The sheet of the study being edited, with buttons that mend its units."""
    point = sheet_words.central_point(sheet)
    if _has_named_lines(sheet):
        meaning = f"{sheet_words.CENTRAL_VALUES_MEANING} {_inputs(sheet, list(sheet.inputs))}"
        st.markdown(f":small[Calculation at {show.plain(point)}]", help=meaning, width="content")
    _draw(sheet, point, editable=True)
    if st.query_params.pop(_GO_TO_UNITS, None):
        st.html(_SCROLL_TO_UNITS, unsafe_allow_javascript=True)


def coverage(sheet: CalculationSheet) -> None:
    """What the check of units leaves out, and the way to turn it on again."""
    if not sheet.units_checked:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption("Units are not checked.", width="content")
            fields.action(":small[Turn the check on]", _check_units, type="tertiary")
    elif _has_named_lines(sheet) and (hint := sheet_words.coverage(sheet)):
        st.caption(show.plain(hint))


def link_to_disagreement() -> None:
    show.link("model", "Go to the line whose units disagree", **{_GO_TO_UNITS: "disagree"})


def at_design_point(study: ev.Study, result: ev.Result) -> None:
    """The sheet at a result's design point, which is worked out only once it is opened."""
    if not result.design_point:
        return
    values = design_point.sheet_inputs(result.design_point, study)
    title = f"Calculation at {sheet_words.DESIGN_POINT}"
    with st.expander(title, key="design-point-sheet", on_change="rerun") as expander:
        if not expander.open:
            return
        sheet = cached.sheet_at(study, tuple(values.items()))
        if lacking := [name for name in sheet.inputs if name in study.variables and name not in values]:
            st.caption(
                f"Variables that are not part of the design point keep their central values: {_inputs(sheet, lacking)}"
            )
        _draw(sheet, sheet_words.DESIGN_POINT, editable=False)


def _has_named_lines(sheet: CalculationSheet) -> bool:
    return any(line.name != LIMIT_STATE for line in sheet.lines)


def _inputs(sheet: CalculationSheet, names: list[str]) -> str:
    """Such as ``q = 8 kPa and H = 4 m.``, for those that have a value."""
    known = [f"{name} = {amount}" for name in names if (amount := sheet_words.amount(*sheet.inputs[name]))]
    return show.plain(f"{listed(known, limit=_MAX_NAMES_LISTED)}.") if known else ""


def _draw(sheet: CalculationSheet, point: str, *, editable: bool) -> None:
    """One page of the named lines, and then what failure is. A sheet without disagreements is one element."""
    named = [line for line in sheet.lines if line.name != LIMIT_STATE]
    limit_state = [line for line in sheet.lines if line.name == LIMIT_STATE]
    conversions_offered: set[UnitConversion | None] = set()
    with st.container(key="typeset", gap="xsmall"):
        paragraphs = []
        for line in _page_of(named, point) + limit_state:
            if line.name == LIMIT_STATE:
                paragraphs.append(_limit_state(line, sheet.threshold, point, has_heading=bool(named)))
            else:
                paragraphs += _named_line(line, point)
            # The first of a line's problems is its disagreement, if it has one.
            problems = [show.plain(problem) for problem in sheet_words.problems(line, point)]
            disagreement = problems.pop(0) if line.disagreement else ""
            paragraphs += [f":red[{problem}]" for problem in problems]
            if disagreement:
                st.markdown("\n\n".join(paragraphs))
                paragraphs = []
                with st.container(key=f"disagreement-{line.name}", gap="xsmall"):
                    st.warning(disagreement)
                    if editable:
                        _offer_mending(line, conversions_offered)
        if not limit_state and (modes := [line.name for line in named if line.is_mode]):
            conditions = [f"${typeset_name(name)} {_below(sheet.threshold)}$" for name in modes]
            paragraphs.append("Failure when&emsp;" + listed(conditions, "or", limit=_MAX_NAMES_LISTED))
        if paragraphs and named:
            st.markdown("\n\n".join(paragraphs))
        elif paragraphs:
            # A model of one formula has no heading and no caption, so what they would say waits behind a help mark.
            meaning = f"{_inputs(sheet, list(sheet.inputs))} {show.plain(sheet_words.coverage(sheet))}".strip()
            st.markdown("\n\n".join(paragraphs), help=meaning or None, width="content")


def _page_of(lines: list[SheetLine], point: str) -> list[SheetLine]:
    """The lines to draw now. A long sheet opens where something is wrong, and says on which pages that is."""
    remarked = [index for index, line in enumerate(lines) if sheet_words.problems(line, point)]
    disagreeing = [index for index in remarked if lines[index].disagreement]
    start = (disagreeing or remarked or [0])[0]
    indices = fields.page_of(len(lines), _LINES_PER_PAGE, f"lines at {point}", follow=False, start=start)
    if any(index not in indices for index in remarked):
        pages = [str(page) for page in sorted({math.ceil((index + 1) / _LINES_PER_PAGE) for index in remarked})]
        st.markdown(f":red[See the messages on {'pages' if len(pages) > 1 else 'page'} {listed(pages)}.]")
    return [lines[index] for index in indices]


def _named_line(line: SheetLine, point: str) -> list[str]:
    """Its paragraphs. The style sheet puts what is bold into the column of values, and what is italic below that."""
    row = _typeset(f"{typeset_name(line.name)} =", line) + _comment(line)
    if amount := sheet_words.value(line, point):
        row += f" **= {show.plain(amount)}**"
    return [row, f"*{sheet_words.ratio(line)}*"] if line.margin else [row]


def _limit_state(line: SheetLine, threshold: float, point: str, *, has_heading: bool) -> str:
    """The point is named here unless the sheet's heading names it."""
    condition = "Failure when&emsp;" + _typeset("{}", line, _below(threshold))
    if amount := sheet_words.value(line, point):
        subject = "The value" if has_heading else f"At {point}, the limit state"
        return f"{condition}&emsp; *{show.plain(f'{subject} is {amount}. {sheet_words.ratio(line)}')}*"
    return condition


def _typeset(before: str, line: SheetLine, after: str = "") -> str:
    """A formula between two pieces of LaTeX. It is inline mathematics, which unlike a display can wrap."""
    # The empty braces are there because Streamlit does not see mathematics that ends in a space.
    if len(line.latex) > _MAX_TYPESET_LENGTH:
        return f"${before}$ {show.plain(line.formula)} ${after}{{}}$"
    return f"${before} \\displaystyle {line.latex} {after}{{}}$"


def _below(threshold: float) -> str:
    return rf"\;<\; \text{{{show_number(threshold, 15)}}}"


def _comment(line: SheetLine) -> str:
    return f" :gray[{show.plain(line.comment[:_MAX_COMMENT_SHOWN])}]" if line.comment else ""


def _offer_mending(line: SheetLine, offered: set[UnitConversion | None]) -> None:
    """Each conversion is offered once, and only the first disagreement offers to turn the check off."""
    conversion = line.disagreement.conversion if line.disagreement else None
    is_first = not offered
    if conversion in offered or not (conversion or is_first):
        return
    offered.add(conversion)
    with st.container(horizontal=True, vertical_alignment="center"):
        if conversion:
            fields.action(
                show.plain(f"Convert {conversion.name} to {conversion.unit}"),
                functools.partial(convert_unit, conversion=conversion),
                line.name,
                type="primary",
                help=f"This multiplies the values by {show_number(conversion.factor, 6)}. "
                "If the values are right and only the unit is wrong, change the Unit in the table instead.",
            )
        if is_first:
            meaning = (
                "Use this for an empirical formula that is correct. The report will say that units are not checked."
            )
            fields.action(":small[Turn the check off]", _leave_units_unchecked, type="tertiary", help=meaning)


def _check_units(draft: Draft) -> None:
    draft.pop("units", None)


def _leave_units_unchecked(draft: Draft) -> None:
    draft["units"] = "unchecked"
