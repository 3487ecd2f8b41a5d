"""The links from Start to the five core views."""

from pathlib import Path
from typing import NamedTuple

import streamlit as st

from evrel_app.present.gallery import has_boxes
from evrel_app.web import answer
from evrel_app.web.server import PAGES
from evrel_app.web.workspace import EXAMPLE_PREFIX, workspace
from evrel_core import Combined
from evrel_core.evidence import IntervalVariable
from evrel_core.examples import FIRST_EXAMPLE
from evrel_core.questions import has_curves, leading_pair

_THUMBNAILS = Path(__file__).parent / "thumbnails"


class _CoreView(NamedTuple):
    label: str
    thumbnail: str
    page: str
    tab: str
    example: str  # Shown if the open study does not have this view.


_VIEWS = (
    _CoreView("Combined BPA", "bpa", "experts", "Combined BPA", "tie-rod"),
    _CoreView("Membership functions", "membership", "experts", "Membership functions", "tie-rod"),
    _CoreView("Entropy", "entropy", "experts", "Entropy", "tie-rod"),
    _CoreView("Ellipsoid", "ellipsoid", "dependence", "Ellipse", "ellipsoid"),
    _CoreView("Bel/Pl/Pf curves", "curves", "reliability", "Curves", FIRST_EXAMPLE),
)


def links(request: answer.AnalysisRequest | None) -> None:
    """A card for each view. `request` is that of the open study, if it is complete."""
    queries = _queries_by_page(request) if request else {}
    with st.container(horizontal=True, key="five-views"):
        for view in _VIEWS:
            is_own = view.page in queries
            study = workspace().id if is_own else EXAMPLE_PREFIX + view.example
            query = {"study": study, "tab": view.tab, **queries.get(view.page, {})}
            with st.container(border=True, gap=None, horizontal_alignment="center"):
                st.image((_THUMBNAILS / f"{view.thumbnail}.svg").read_text(encoding="utf-8"), width=120, alt="")
                st.page_link(PAGES / f"{view.page}.py", label=view.label, query_params=query)
                st.caption("of this study" if is_own else "of an example", text_alignment="center")


def _queries_by_page(request: answer.AnalysisRequest) -> dict[str, dict[str, str]]:
    """The pages on which the study has something to show, each with the query that shows it best."""
    problem = request.problem
    queries: dict[str, dict[str, str]] = {}
    with_width = {name: variable for name, variable in problem.evidence.items() if _has_width(variable)}
    # With one expert nothing is combined, and the membership functions Bel and pl are the same line.
    expert_counts = {
        name: len(variable.experts)
        for name, variable in with_width.items()
        if isinstance(variable, Combined) and len(variable.experts) > 1
    }
    if expert_counts:
        queries["experts"] = {"variable": max(expert_counts, key=expert_counts.__getitem__)}
    # An ellipse can remove a box only where both variables have several intervals.
    divided = [name for name, variable in with_width.items() if len(variable.focal) > 1]
    if len(divided) > 1 and not problem.unknown:
        leading = leading_pair(problem) if has_boxes(problem) else ()
        first, second, *_ = dict.fromkeys(name for name in [*leading, *divided] if name in divided)
        queries["dependence"] = {"first": first, "second": second}
    # Without intervals or a p-box, Bel, Pl and Pf are one curve.
    if has_curves(problem) and (with_width or problem.boxed):
        queries["reliability"] = {}
    return queries


def _has_width(variable: IntervalVariable) -> bool:
    lower, upper = variable.extent
    return lower < upper
