"""What fuzzy evidence, two layers and uncertainty theory add to the answer."""

import streamlit as st

import evrel_core as ev
from evrel_app import tables, terms, wording
from evrel_app.figures import theories
from evrel_app.web import cached, fields, show
from evrel_app.web.answer import Question
from evrel_core.analysis import joint_masses
from evrel_core.base.errors import located
from evrel_core.base.numbers import show_number, show_probability
from evrel_core.base.validation import to_number


def _details(question: Question, key: str) -> ev.Result | None:
    result = question.known()
    if result and key in result.details:
        return result
    st.caption("This appears when the analysis has run.")
    return None


def estimates(question: Question) -> None:
    """Tao's two estimates by FORM and by sampling, beside the evidence bounds."""
    if result := _details(question, "bel"):
        show.table(tables.estimates(result), "Fuzzy evidence estimates")
        st.caption(
            "Each estimate assumes one density, so neither is a bound and either may be the larger. "
            "The Experts page shows the membership functions and the densities."
        )


def combinations(question: Question) -> None:
    """Every combination of scenarios, with the most credible and the worst."""
    if question.study.dependence.correlations:
        view = st.segmented_control(
            "Variables taken as", ["Dependent", "Independent"], default="Dependent", required=True
        )
        if view == "Independent":
            question = question._replace(
                problem=cached.problem(joint_masses.independent(question.study), question.problem.black_box)
            )
            question.offer_run("Run it without the correlations", question.known())
            if (result := question.known()) and wording.has_answer(result):
                st.markdown(f"If independent: {wording.answer(result)}")
    if not (result := _details(question, "combinations")):
        return
    for title, key in (("Most credible", "most_credible"), ("Worst", "worst")):
        entry = result.details[key]
        figures = (
            f"credibility {show_probability(entry['mass'])}, failure probability {show_probability(entry['failure'])}"
        )
        st.markdown(f"**{title}:** {show.plain(theories.design_name(entry))}, with {figures}.")
    left, right = st.columns(2, gap="large")
    with left:
        show.chart(theories.combinations(result), "Combinations")
    with right:
        show.table(tables.combinations(result), "Combinations", helps={"Credibility": terms.CREDIBILITY})
    st.caption(terms.COMBINATIONS)


def belief(question: Question) -> None:
    """The uncertainty distribution of the limit state, the index against a target, and the probabilistic answer."""
    if not (result := _details(question, "distribution")):
        return
    details = result.details
    left, right = st.columns([2, 1], gap="large")
    with left:
        small = 0 < result.failure.upper < 0.02
        log = st.toggle("Logarithmic axis", small, key=f"log-belief-{small}")
        show.chart(
            theories.limit_state_distribution(result, question.study.threshold, log=log), "Uncertainty distribution"
        )
    with right:
        if details["index"] is not None:
            _against_target(details["index"])
        for label, key in (("Expected value of g", "expected"), ("Variance of g", "variance")):
            st.markdown(f"{label}: **{'does not exist' if details[key] is None else show_number(details[key], 5)}**")
        if beside := details.get("probabilistic"):
            st.metric("Failure probability, for comparison", wording.sampled(beside), help=terms.PROBABILISTIC)


def _against_target(index: float) -> None:
    typed = fields.text(
        "Target index", ["target_index"], help="The least index that your code or client accepts.", width=160
    )
    if typed.strip():
        with show.errors(), located("Target index"):
            if (target := to_number(typed)) <= 0:
                raise ev.InputError("this must be above 0. Correct it.")
            verdict = f"The index is {index / target:.4g} times the target, which is "
            st.success(verdict + "met.") if index >= target else st.warning(verdict + "not met.")
