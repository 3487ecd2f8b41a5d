"""One answer in three steps, made for a phone. The form is changed in place, and its owner saves it."""

from collections.abc import Callable

import streamlit as st

from evrel_app.web import show
from evrel_app.workshop import phrases
from evrel_app.workshop.judgement_charts import own_answer
from evrel_core import InputError
from evrel_core.base import MAX_NUMBER_LENGTH
from evrel_core.elicitation import (
    HIGHEST,
    LOWEST,
    MAX_RANGES,
    MAX_REASON_LENGTH,
    Form,
    Topic,
    read_extremes,
    read_judgement,
)

EXTREMES, RANGES, REVIEW = range(3)


def question(topic: Topic) -> None:
    """What is being asked."""
    st.markdown(f"#### {show.plain(topic.definition)}")
    st.caption(show.plain(f"{topic.name}: plausible from {phrases.span(topic.plausible, topic.unit)}."))


def steps(topic: Topic, form: Form, key: str, send: Callable[[Form], None]) -> bool:
    """Draw the form's current step. True means that it has moved on, and the page must be drawn again."""
    step = form.setdefault("step", EXTREMES)
    question(topic)
    st.progress((step + 1) / 3, f"Step {step + 1} of 3")
    # A phone's number pad has no minus sign and no exponent.
    plain = step != REVIEW and topic.plausible[0] >= 0 and 0.01 <= topic.plausible[1] < 1e7
    with st.container(key="number-pad" if plain else "any-keys"):
        moved = (_extremes, _ranges, _review)[step](topic, form, f"{key}/{form.get('edition', 0)}")
    faults = st.container()
    with st.container(horizontal=True, wrap=False):
        if step and st.button("Back", key=f"{key}/back/{step}", width="stretch"):
            form["step"] -= 1
            return True
        label = "Send this answer" if step == REVIEW else "Next"
        if st.button(label, key=f"{key}/next/{step}", type="primary", width="stretch"):
            try:
                (read_extremes, read_judgement, send)[step](form)
            except InputError as fault:
                faults.error(show.plain(fault.sentence))
                if step == RANGES and len(form["ranges"]) > 1:
                    # The end of a long form may be off the screen.
                    st.toast(show.plain(fault.sentence), icon=":material/error:")
            else:
                form["step"] = min(step + 1, REVIEW)
                return True
    return moved


def _number(label: str, value: str, key: str) -> str:
    return st.text_input(label, value, key=key, live="600ms", autocomplete="off")[: MAX_NUMBER_LENGTH + 1]


def _extremes(topic: Topic, form: Form, key: str) -> bool:
    st.markdown("Start with the extremes: values so low, or so high, that anything beyond them would astonish you.")
    unit = show.plain(f"({topic.unit})") if topic.unit else ""
    for field, label in (("lowest", LOWEST), ("highest", HIGHEST)):
        form[field] = _number(f"{label} {unit}".strip(), form[field], f"{key}/{field}")
    return False


def _ranges(topic: Topic, form: Form, key: str) -> bool:
    extremes = show.plain(phrases.span(read_extremes(form), topic.unit))
    st.markdown(
        f"Where within **{extremes}** do you think it lies? Share out up to 100% of your belief among narrower ranges. "
        'What is left over counts as "don\'t know".'
    )
    removed = None
    for at, row in enumerate(form["ranges"]):
        with st.container(border=True, key=f"range-{at + 1}", gap="xsmall"):
            with st.container(horizontal=True, horizontal_alignment="distribute", vertical_alignment="center"):
                st.markdown(f"**Range {at + 1}**", width="content")
                if st.button("Remove", key=f"{key}/remove/{at}", type="tertiary"):
                    removed = at
            with st.container(horizontal=True, wrap=False, gap="xsmall", key=f"cells-{at + 1}"):
                for cell, label in enumerate(("From", "To", "Belief (%)")):
                    row[cell] = _number(label, row[cell], f"{key}/{at}/{cell}")
    if len(form["ranges"]) > 1:
        st.caption("Shares add up: a range inside another counts toward the wider one too.")
    with st.container(horizontal=True, horizontal_alignment="distribute", vertical_alignment="center"):
        full = len(form["ranges"]) >= MAX_RANGES
        added = st.button("Add a range", key=f"{key}/add", icon=":material/add:", disabled=full)
        try:
            st.markdown(f"Don't know: **{phrases.percent(read_judgement(form).rest)}**", width="content")
        except InputError:
            st.markdown("Don't know: …", width="content")
    if added:
        form["ranges"].append(["", "", ""])
    elif removed is not None:
        del form["ranges"][removed]
        form["edition"] = form.get("edition", 0) + 1
    return added or removed is not None


def _review(topic: Topic, form: Form, key: str) -> bool:
    judgement = read_judgement(form)
    show.chart(own_answer(judgement, topic), f"Answer on {topic.name}", still=True)
    st.markdown("\n".join(f"- {show.plain(line)}" for line in phrases.read_back(judgement, topic.unit)))
    if judgement.strays(topic):
        st.warning("This goes beyond the plausible range. That is allowed, but check the unit.")
    label = "Your reason (optional; the room sees it at the reveal)"
    form["reason"] = st.text_input(label, form["reason"], MAX_REASON_LENGTH, f"{key}/reason", live="600ms")
    return False
