"""Everyone's answers to one question, once revealed."""

from collections.abc import Sequence

import streamlit as st

from evrel_app.present import terms
from evrel_app.present.charts.chart_style import enlarged
from evrel_app.web import show
from evrel_app.workshop import judgement_charts, phrases
from evrel_core.elicitation import PRACTICE, PRACTICE_TRUTH, Contribution, Topic


def answers(topic: Topic, given: Sequence[Contribution], *, large: bool = False, own: str = "") -> None:
    """The intervals, then the reasons."""
    if not given:
        st.info("Nobody answered this question.")
        return
    given = [one._replace(label=f"You: {own}") if one.label == own else one for one in given]
    drawn = judgement_charts.judgements({"": given}, topic, height=340 if large else 0)
    show.chart(enlarged(drawn, rows=len(given)) if large else drawn, f"Answers on {topic.name}", still=not large)
    st.caption(terms.JUDGEMENTS)
    if topic == PRACTICE:
        inside = sum(one.judgement.lowest <= PRACTICE_TRUTH <= one.judgement.highest for one in given)
        st.success(
            f"It is about {phrases.amount(PRACTICE_TRUTH, topic.unit)}. {inside} of {len(given)} had that between "
            "their extremes. Most people set theirs too close together."
        )
    if reasons := [one for one in given if one.judgement.reason]:
        with st.expander("Reasons", expanded=len(reasons) <= 4):
            for one in reasons:
                st.markdown(f"**{show.plain(one.label)}:** {show.plain(one.judgement.reason)}")
