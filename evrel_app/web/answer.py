"""The answer and its curves, as the Start and Reliability pages show them."""

import streamlit as st

import evrel_core as ev
from evrel_app import wording
from evrel_app.figures.reliability import wants_log_axis
from evrel_app.web import cached, show, terms
from evrel_app.web.workspace import workspace
from evrel_core.files.draft import study_of


def current_study() -> ev.Study | None:
    """The study being worked on; or None, having said what it lacks and where to supply it."""
    draft = workspace().draft
    if not draft["limit_state"].strip():
        st.info("This study has no formula yet. Start on the Model page.")
        show.link("model", "Go to Model")
        return None
    try:
        study = cached.essence(study_of(draft))
        cached.problem(study).check()
    except ev.InputError as fault:
        st.info("There is no answer until this is put right:")
        show.error(fault)
        name = fault.place[0] if fault.place else ""
        if draft["variables"].get(name, {}).get("kind") == "evidence":
            show.link("experts", f"Go to the experts on {show.plain(name)}", variable=name)
        else:
            show.link("model", "Go to Model")
        return None
    return study


def headline(result: ev.Result) -> None:
    """The finding in a sentence, then its figures and warnings."""
    st.subheader(f"{wording.answer(result)} {wording.assurance(result)}", anchor=False)
    if wording.has_answer(result):
        with st.container(horizontal=True, gap="large"):
            st.metric("Failure", wording.interval_text(result), help=terms.FAILURE, width="content")
            st.metric(
                "Reliability", wording.interval_text(result, reliability=True), help=terms.RELIABILITY, width="content"
            )
            st.metric("Assurance", result.assurance, help=wording.ASSURANCES[result.assurance], width="content")
    show.warnings(result.warnings)


def curves(study: ev.Study) -> None:
    """The Bel, Pl and Pf curves with what they mean."""
    with st.spinner("Drawing the curves"):
        drawn = cached.curves(study)
    small = wants_log_axis(drawn)
    log = st.toggle("Logarithmic axis", small, key=f"log-{small}", help="Shows small probabilities.")
    show.chart(cached.curves_figure(drawn, log=log), "Bel, Pl and Pf curves")
    steps = "" if drawn.exact else " These steps are coarser than the true ones, which lie between them."
    st.caption(
        f"The true probability lies between Bel and Pl; the dots at the threshold are the answer.{steps} {terms.PF}",
        help=f"{terms.BEL} {terms.PL}",
    )
