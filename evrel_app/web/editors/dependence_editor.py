"""Entering dependence: what is assumed, which variables it is unknown for, correlations and copulas."""

from collections import Counter
from typing import NamedTuple

import streamlit as st

from evrel_app.present import dependence_wording, terms
from evrel_app.web import fields, show
from evrel_app.web.workspace import workspace
from evrel_core.distributions import COPULA_FAMILIES
from evrel_core.drafts import (
    ASSUMPTIONS,
    Assumption,
    Draft,
    PairDependence,
    VariableKind,
    assumption_of,
    bin_count,
    candidates_for_unknown_dependence,
    dependence_between,
    dependence_rows,
    filled_rows,
    join,
    needs_rank,
    set_assumption,
    set_bin_count,
    set_correlation,
)
from evrel_core.files import estimate_correlations
from evrel_core.study import CORRELATION_MEASURES

# Two variables can be correlated only if their kinds have the same entry here, as in `study.correlation_kind`.
_CORRELATION_KINDS: dict[VariableKind, str] = {
    "evidence": "evidence",
    "interval": "evidence",
    "binned": "evidence",
    "fuzzy": "evidence",
    "random": "random",
    "scenarios": "scenarios",
}
_ELLIPSOID_TEST_TITLES = {"exact": "Any part is inside the ellipse", "vertex": "A corner is inside (as in the papers)"}
_USUAL_MAX_BINS = 60
_MAX_BINS = 10_000
_DEFAULT_BINS = 10
_DEFAULT_COEFFICIENT = 0.5
_MAX_COEFFICIENT = 0.99
_COEFFICIENT_STEP = 0.01
_SAME_KIND_HELP = (
    "A correlation needs two variables of the same type: both random, both intervals or both scenarios. "
    "If a random variable and an interval variable may depend on each other, choose Unknown."
)


def choose_assumption() -> Assumption:
    """The choice among the three assumptions."""
    assumption = assumption_of(workspace().draft)
    key = fields.key("assumption")

    def store(draft: Draft) -> None:
        set_assumption(draft, st.session_state[key])
        st.query_params.pop("tab", None)  # Or the link that led here would start a preview again.

    st.segmented_control(
        "Dependence between the variables",
        ASSUMPTIONS,
        default=assumption,
        required=True,
        format_func=str.capitalize,
        key=key,
        on_change=fields.edit_callback(store),
    )
    st.caption(terms.ASSUMPTIONS[assumption])
    return assumption


def choose_unknown_variables() -> None:
    """The variables of which nothing is assumed."""
    draft = workspace().draft
    key = fields.key("unknown")

    def store(draft: Draft) -> None:
        draft["unknown"] = st.session_state[key]

    st.multiselect(
        "Variables with unknown dependence",
        list(dict.fromkeys([*candidates_for_unknown_dependence(draft), *draft["unknown"]])),
        draft["unknown"],
        key=key,
        on_change=fields.edit_callback(store, reset_widgets=False),
        help="The other variables stay independent of these variables and of each other. "
        "A shorter list gives narrower bounds.",
    )
    if dependence_rows(draft):
        st.caption("Correlations and copulas apply only to pairs of variables that are not listed here.")
        dependence_tables()


class CorrelationPreview(NamedTuple):
    """Two variables, and the draft as it would be with the dependence that the controls show for them."""

    names: tuple[str, str]
    draft: Draft


def correlation_controls() -> CorrelationPreview | None:
    """The choice of two variables, and the controls for their dependence. None if no two are shown."""
    draft = workspace().draft
    is_correlated = assumption_of(draft) == "correlated"
    kinds = _kinds_that_can_be_correlated(draft)
    if not kinds:
        if is_correlated:
            st.info(_SAME_KIND_HELP)
        return None
    if not is_correlated and not _wants_preview():
        return None
    first, second = pair = _choose_pair(draft, kinds)
    tried = _strength_slider(first, second, _choose_model(first, second, kinds[first]))
    if is_correlated:
        if binned := [name for name in pair if draft["variables"][name]["kind"] == "binned"]:
            _bins_slider(binned)
        if draft["variables"][first]["kind"] != "random" and filled_rows(draft["correlations"]):
            fields.choice("Keep a box if", ["ellipsoid"], _ELLIPSOID_TEST_TITLES, help=terms.ELLIPSOID_TEST)
    if tried is None:
        return CorrelationPreview(pair, draft)
    preview = draft.copy()  # A shallow copy is enough, because `join` replaces the fields that it changes.
    join(preview, first, second, tried)
    st.info(f"**Preview only.** {_preview_note(draft, preview, pair, tried)}", icon=":material/visibility:")
    return CorrelationPreview(pair, preview)


def _wants_preview() -> bool:
    """A study of independent variables shows no coefficient until asked, as by a link to one of the figures."""
    return st.toggle(
        "Preview a correlation",
        value="tab" in st.query_params,
        key=fields.key("preview"),
        help="See what a correlation would do, without changing the study.",
    )


def _preview_note(draft: Draft, preview: Draft, pair: tuple[str, str], tried: PairDependence) -> str:
    names = show.plain(" and ".join(pair))
    if assumption_of(draft) != "correlated":
        others = ", together with the other correlations that you entered" if len(dependence_rows(preview)) > 1 else ""
        note = (
            f"The study still treats its variables as independent. "
            f"The preview shows the effect of {_in_words(tried)} between {names}{others}."
        )
    else:
        stored = dependence_between(draft, *pair)
        present = "no coefficient" if stored is None else _in_words(stored)
        note = f"The study has {present} for {names}. The preview shows the effect of {_in_words(tried)}."
    if _measure_of(preview) != _measure_of(draft) and len(filled_rows(preview["correlations"])) > 1:
        note += " Apply changes all correlations between random variables to this measure."
    return note


def _in_words(dependence: PairDependence) -> str:
    model, strength = dependence
    if model and dependence.is_copula:
        return f"a {model.capitalize()} copula with τ = {strength:.4g}"
    return f"a rank correlation of {strength:g}" if model == "spearman" else f"ρ = {strength:g}"


def _measure_of(draft: Draft) -> str:
    return draft.get("measure", "pearson")


def _kinds_that_can_be_correlated(draft: Draft) -> dict[str, str]:
    """The variables that have another of their sort, each with that sort."""
    kinds = {name: _CORRELATION_KINDS.get(variable["kind"]) for name, variable in draft["variables"].items()}
    kind_counts = Counter(kinds.values())
    return {name: kind for name, kind in kinds.items() if kind and kind_counts[kind] > 1}


def _choose_pair(draft: Draft, kinds: dict[str, str]) -> tuple[str, str]:
    """Two variables that can be correlated. By default they are those of the study's first row."""
    names = list(kinds)
    defaults = []
    if rows := dependence_rows(draft):
        defaults = [name for name in rows[0][:2] if name in names]
    with st.container(horizontal=True, wrap=False):
        first = fields.pick("Variable", {name: name for name in names}, "first", compact=True, start=defaults[:1])
        partners = {name: name for name in names if name != first and kinds[name] == kinds[first]}
        second = fields.pick("With", partners, "second", compact=True, start=defaults[1:], help=_SAME_KIND_HELP)
    return first, second


def _choose_model(first: str, second: str, kind: str) -> str | None:
    """A measure of correlation, or a family of copulas. Intervals have neither."""
    if kind == "evidence":
        return None
    draft = workspace().draft
    typed = dependence_between(draft, first, second)
    start, strength = typed or (_measure_of(draft), _DEFAULT_COEFFICIENT)
    offers_rank = start == "pearson" and needs_rank(draft, first, second, strength)
    if offers_rank:
        start = "spearman"
    if kind == "scenarios" and start == "pearson":
        return start
    models = [*CORRELATION_MEASURES, *(COPULA_FAMILIES if kind == "random" else ())]
    model = st.selectbox(
        "Type of dependence",
        models,
        models.index(start) if start in models else 0,
        format_func=dependence_wording.MODEL_TITLES.__getitem__,
        key=fields.key("joined by", first, second, start),
        help=dependence_wording.MODEL_HELP,
    )
    if offers_rank and model == start:
        st.caption(
            f"These distributions cannot have a Pearson correlation of {strength:g}, so rank correlation is selected."
        )
    return model


def _strength_slider(first: str, second: str, model: str | None) -> PairDependence | None:
    """The dependence that is being tried, or None while the controls show the one that the study has."""
    draft = workspace().draft
    typed = dependence_between(draft, first, second)
    stored = typed if assumption_of(draft) == "correlated" else None
    family = COPULA_FAMILIES.get(model or "")
    least = max(family.least_tau, -_MAX_COEFFICIENT) if family else -_MAX_COEFFICIENT
    start = _DEFAULT_COEFFICIENT
    if typed and (typed.model == model or typed.strength >= least):
        start = min(max(typed.strength, least), _MAX_COEFFICIENT)
    # What is stored is part of the key, so the slider starts again when that is edited in the table.
    key = fields.key("coefficient", first, second, stored, least)
    value = st.slider(
        "Try Kendall's τ" if family else "Try a coefficient ρ",
        min_value=least,
        max_value=_MAX_COEFFICIENT,
        value=start,
        step=_COEFFICIENT_STEP,
        key=key,
        help=dependence_wording.KENDALL_TAU if family else terms.CORRELATION,
    )
    if stored and stored.model == model and value == start:
        icon = ":material/link_off:"
        fields.action("Make them independent", lambda draft: set_correlation(draft, first, second, None), icon=icon)
        return None

    def store(draft: Draft) -> None:
        join(draft, first, second, PairDependence(model, st.session_state[key]))

    fields.action("Apply", store, type="primary")
    return PairDependence(model, float(value))


def _bins_slider(names: list[str]) -> None:
    """One slider for the number of bins of these binned variables. It starts at that of the first."""
    space = workspace()
    key = fields.key("bins", *names)
    typed_count = bin_count(space.draft["variables"][names[0]]) or _DEFAULT_BINS
    count = min(max(typed_count, 1), _MAX_BINS)

    def store(draft: Draft) -> None:
        for name in names:
            set_bin_count(draft["variables"][name], st.session_state[key])

    st.slider(
        f"Bins of {show.plain(' and '.join(names))}",
        min_value=1,
        max_value=max(count, _USUAL_MAX_BINS),
        value=count,
        key=key,
        on_change=lambda: space.change(store, reset_widgets=False),
        help=terms.BINS,
    )


def dependence_tables(preview: CorrelationPreview | None = None) -> None:
    """Every copula and correlation, and a way to estimate correlations in the measure that the controls show."""
    draft = workspace().draft
    names = list(draft["variables"])
    pair = {heading: st.column_config.SelectboxColumn(options=names) for heading in ("Variable", "With")}
    if draft.get("copulas"):
        copula = {
            "Family": st.column_config.SelectboxColumn(options=list(COPULA_FAMILIES)),
            "τ": st.column_config.TextColumn(alignment="right", help=dependence_wording.KENDALL_TAU),
            "θ": st.column_config.TextColumn(alignment="right", help="The copula's parameter. Give θ or τ."),
        }
        st.markdown("**All copulas**")
        fields.grid(["copulas"], pair | copula)
    by_rank = _measure_of(draft) == "spearman"
    st.markdown("**All correlations** (rank correlations for random variables)" if by_rank else "**All correlations**")
    fields.grid(["correlations"], pair | {"ρ": st.column_config.TextColumn(alignment="right", help=terms.CORRELATION)})
    with st.popover("Estimate from samples", key=fields.key("estimate")):
        _estimate_from_samples(names, _measure_of(preview.draft if preview else draft))


def _estimate_from_samples(names: list[str], measure: str) -> None:
    text = st.text_area(
        "Samples: one column for each variable, with its name on top",
        placeholder="\t".join(names[:2]) + "\n1.2\t30\n1.5\t34\n1.1\t31",
        key="samples",
        height=180,
        width=360,
    )
    ranked = []
    if measure == "spearman":
        st.caption("All correlations between random variables will be rank correlations.")
        variables = workspace().draft["variables"]
        ranked = [name for name in names if _CORRELATION_KINDS.get(variables[name]["kind"]) != "evidence"]

    def store(draft: Draft) -> None:
        for first, second, coefficient in estimate_correlations(text, names, ranked):
            join(draft, first, second, PairDependence(measure, coefficient))

    if st.button("Use these correlations", type="primary"):
        with show.errors():
            workspace().change(store)
            st.rerun()
