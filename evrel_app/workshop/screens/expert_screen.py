"""The expert's side: answering, and seeing what the room said."""

import copy
from collections.abc import Callable
from typing import Any

import streamlit as st

from evrel_app.web import show, visitor
from evrel_app.web.server import SERVER
from evrel_app.workshop import judgement_charts, phrases
from evrel_app.workshop.lobby import RoomSummary
from evrel_app.workshop.participation import ExpertView, Participation
from evrel_app.workshop.rooms import PRACTICE_ROUND, RoundClosedError, round_title
from evrel_app.workshop.screens import answer_form
from evrel_app.workshop.screens.live_updates import poll_for_changes
from evrel_core import InputError
from evrel_core.base import listed, shortened
from evrel_core.elicitation import PASS, Form, Topic, form_of, read_judgement

_SENT = {
    "expert": "Sent",
    "facilitator": "Entered for you by the facilitator",
    "carried": "Kept from the previous round",
}


def room(summary: RoomSummary) -> None:
    """Whatever the room is doing now."""
    expert = Participation(SERVER.database, visitor.browser_secret(), summary.id)
    st.title(show.plain(summary.title), anchor=False)
    with show.errors():
        poll_for_changes(summary.id, "expert")
        view = expert.view()
        number, state = view.room.number, view.room.state
        shown = "" if view.room.named else f", shown as {view.alias}"
        st.caption(show.plain(f"{view.name}{shown}" + ("" if number is None else f" · {round_title(number)}")))
        notes = _current_notes(view)
        with st.container():
            _warn_of_missed_answers(view, notes)
        if number is not None and state == "open":
            _answering(expert, view, number, notes)
            return
        if notes != view.notes:
            expert.save(notes)
        if number is None:
            st.info("You have joined. The first question will appear here when the facilitator opens a round.")
        elif state == "locked":
            st.info(
                "This round is locked, so answers can no longer be sent. "
                "Everyone's answers will appear here when the facilitator reveals them."
            )
            _overview(view, number, None)
        else:
            _revealed(expert, view, number)
    if st.button("Join another room", type="tertiary"):
        st.query_params["code"] = ""
        st.rerun()


def _form_key(view: ExpertView, number: int, name: str) -> str:
    return f"{view.room.id}/{number}/{name}/{view.alias}"


def _unsent(view: ExpertView, number: int) -> list[str]:
    """The questions of a round that still need the expert's answer."""
    sent = {name for name, answer in view.answers.items() if answer.round == number and answer.entered_by != "carried"}
    return [topic.name for topic in view.room.asked(number) if topic.name not in sent]


def _current_notes(view: ExpertView) -> dict[str, Any]:
    """The expert's notes, after whatever has happened since their page was last drawn.

    They hold the ``round``, whether it was seen ``closed``, the ``topic`` that is open, and the ``forms``. A form that
    was not sent in time has the number of the round that it ``missed``, until it is sent. ``untold`` names
    those forms if the expert never saw the round closed.
    """
    notes = copy.deepcopy(view.notes)
    last_round, number = notes.get("round"), view.room.number
    forms = notes.get("forms", {})
    if last_round is not None:
        if name := st.session_state.pop(f"sent/{view.room.id}", None):
            forms[name] = form_of(view.answers[name].judgement)
            notes |= {"topic": next(iter(_unsent(view, last_round)), None), "untold": []}
        if name := st.session_state.pop(f"late/{view.room.id}", None):
            forms[name] = form_of(None) | forms.get(name, {}) | {"missed": last_round}
        is_closed = view.room.rounds[last_round] != "open"
        if is_closed and not notes.get("closed"):
            _mark_missed(view, notes, last_round)
    if number is not None and last_round != number and view.room.state == "open":
        earlier = {name: form_of(answer.judgement) for name, answer in view.answers.items()}
        untold = [] if notes.get("closed") else [name for name, form in forms.items() if "missed" in form]
        asked = [topic.name for topic in view.room.asked(number)]
        missed = {
            name: form | ({"step": 0} if "step" in form else {})
            for name, form in forms.items()
            if name in untold or ("missed" in form and "step" in form and name in asked)
        }
        first = next(iter(_unsent(view, number)), None)
        return {"round": number, "topic": first, "forms": earlier | missed, "untold": untold}
    return notes if last_round is None else notes | {"closed": is_closed}


def _mark_missed(view: ExpertView, notes: dict[str, Any], number: int) -> None:
    """Mark what was typed in a round that has closed, and was not sent."""
    for topic in view.room.asked(number):
        if "step" not in notes["forms"].get(topic.name, {}):
            continue
        typed = answer_form.with_latest_typing(
            form_of(None) | notes["forms"][topic.name], _form_key(view, number, topic.name)
        )
        notes["forms"][topic.name] = typed
        last = view.answers.get(topic.name)
        if last and last.round >= number:
            is_missed = _is_changed(view, notes, topic)
        else:
            is_missed = any(typed[field] != blank for field, blank in form_of(None).items())
        if is_missed:
            typed["missed"] = number


def _warn_of_missed_answers(view: ExpertView, notes: dict[str, Any]) -> None:
    is_open = view.room.state == "open"
    asked_again = [topic.name for topic in (view.room.asked(view.room.number) if is_open else view.room.topics)]
    for name, typed in notes.get("forms", {}).items():
        is_being_answered = is_open and notes["topic"] == name
        if "missed" not in typed or (is_open and not is_being_answered and name not in notes.get("untold", [])):
            continue
        number = typed["missed"]
        topic = next(topic for topic in view.room.asked(number) if topic.name == name)
        question = show.plain(f'"{shortened(topic.definition, 60)}"')
        last = view.answers.get(name)
        if last and last.round == number:
            sentences = [f"**Your change to {question} was not counted.**", "Your earlier answer counts."]
        else:
            sentences = [f"**Your answer to {question} was not counted.**"]
        closed = "The practice round" if number == PRACTICE_ROUND else round_title(number)
        sentences.insert(1, f"{closed} closed before you sent it.")
        if name in asked_again and "step" in typed:
            sentences.append("What you typed is saved.")
            if is_being_answered:
                sentences.append("Press Next to check each step, and then send it.")
            elif not is_open:
                sentences.append("You can send it if there is another round.")
        st.warning(" ".join(sentences))


def _revealed(expert: Participation, view: ExpertView, number: int) -> None:
    """The question under discussion, or another that the expert picks."""
    revealed = expert.revealed(number)
    topic = view.room.discussed(number)
    if len(revealed.topics) > 1:
        topics = {asked.name: asked for asked in revealed.topics}
        titles = {asked.name: shortened(f"{at}. {asked.definition}", 60) for at, asked in enumerate(revealed.topics, 1)}
        first = list(topics).index(topic.name)
        key = f"revealed/{number}/{topic.name}"
        topic = topics[
            st.selectbox("Question", list(topics), first, titles.__getitem__, key=key, label_visibility="collapsed")
        ]
    answer_form.show_question(topic, briefed=False)
    own_label = view.name if view.room.named else view.alias
    given = [
        answer._replace(label="You") if answer.label == own_label else answer for answer in revealed.answers[topic.name]
    ]
    if given:
        show.chart(
            judgement_charts.judgements({"": given}, topic),
            "Everyone's answers",
            phrases.how_to_read(topic),
            still=True,
        )
    st.caption(phrases.attendance(revealed, topic))
    if truth := phrases.against_truth([answer.judgement for answer in given if answer.counts], topic):
        st.success(show.plain(truth))
    reasons = (
        f"**{show.plain(answer.label)}:** {show.plain(answer.judgement.reason)}"
        for answer in given
        if answer.judgement.reason
    )
    st.markdown("\n\n".join(reasons))


def _answering(expert: Participation, view: ExpertView, number: int, notes: dict[str, Any]) -> None:
    topics = {topic.name: topic for topic in view.room.asked(number)}
    unsent = _unsent(view, number)
    # Always there, so that a message does not shift the fields and take the keyboard from one.
    status = st.empty()
    name = notes["topic"]
    if name is None:
        if not unsent and not any(_is_changed(view, notes, topic) for topic in topics.values()):
            status.success("All your answers are sent. You can change them until the facilitator locks the round.")
        moved = _overview(view, number, notes)
    else:
        if len(topics) > 1:
            sent = len(topics) - len(unsent)
            count = f":green[:material/check: {sent} sent]" if sent else "no answer sent yet"
            status.markdown(f"**Question {list(topics).index(name) + 1} of {len(topics)}** · {count}")
        typed = notes["forms"][name] = form_of(None) | notes["forms"].get(name, {})

        def send(form: Form | None) -> None:
            try:
                expert.keep(number, name) if form is None else expert.send(number, name, form)
            except RoundClosedError:
                st.session_state[f"late/{view.room.id}"] = name
            else:
                st.session_state[f"sent/{view.room.id}"] = name

        key = _form_key(view, number, name)
        with st.container():
            if not typed.get("step") and name in unsent:
                _warn_of_rewording(view, topics[name], number)
        if name in unsent and name in view.answers and "step" not in typed:
            moved = _keep_or_change(view, topics[name], typed, key, lambda: send(None))
        else:
            moved = answer_form.show_step(topics[name], typed, key, send)
        if (len(topics) > 1 or not unsent) and st.button("See all questions", type="tertiary"):
            notes["topic"] = None
            moved = True
    if notes != view.notes:
        expert.save(notes)
    if moved:
        st.rerun()


def _warn_of_rewording(view: ExpertView, topic: Topic, number: int) -> None:
    """What has changed since the expert last answered, or else since the previous round."""
    last = view.answers.get(topic.name)
    since = last.round if last and last.round < number else number - 1
    if parts := view.room.reworded_parts(topic, since):
        changed = listed(f"the {part}" for part in parts)
        st.warning(f"The facilitator has changed {changed} since round {since}. Read it again before you answer.")


def _keep_or_change(view: ExpertView, topic: Topic, typed: Form, key: str, keep: Callable[[], None]) -> bool:
    """An earlier round's answer, to keep or to change. True if it is to be changed."""
    last = view.answers[topic.name]
    answer_form.show_question(topic)
    if last.set_aside:
        st.warning("The facilitator did not count your last answer. Please check it and send it again.")
    st.markdown("This was your last answer:")
    answer_form.show_answer(last.judgement, topic)
    keeping = answer_form.sending_callback(key, keep)
    with st.container(horizontal=True, wrap=False):
        if not last.set_aside:
            st.button("Keep my answer", key=f"{key}/keep", on_click=keeping, width="stretch")
        if st.button("Change my answer", key=f"{key}/change", width="stretch"):
            typed["step"] = 0
    return "step" in typed


def _is_changed(view: ExpertView, notes: dict[str, Any], topic: Topic) -> bool:
    """Whether something was typed since that differs from what counts."""
    typed = notes["forms"].get(topic.name, {})
    counted = view.answers[topic.name].judgement
    if "step" not in typed or all(typed.get(field, blank) == blank for field, blank in form_of(counted).items()):
        return False
    try:
        return read_judgement(form_of(None) | typed, topic) != counted
    except InputError:
        return True


def _overview(view: ExpertView, number: int, notes: dict[str, Any] | None) -> bool:
    """What was sent in this round. With `notes`, each has a button that opens it; True if one was pressed."""
    moved = False
    for topic in view.room.asked(number):
        last = view.answers.get(topic.name)
        sent = last if last and last.round == number else None
        with st.container(border=True):
            st.markdown(f"**{show.plain(topic.definition)}**")
            if sent:
                st.badge(_SENT[sent.entered_by], icon=":material/check:", color="green")
                st.markdown(show.plain(" ".join(phrases.read_back(sent.judgement, topic.unit))))
                if notes and _is_changed(view, notes, topic):
                    st.warning("The answer above counts. You changed it afterwards, but you have not sent the change.")
            else:
                st.badge("Not sent", color="orange")
            label = "Change my answer" if sent and sent.judgement.form != PASS else "Answer"
            if notes is not None and st.button(label, key=f"open/{topic.name}"):
                notes["topic"] = topic.name
                moved = True
                typed = notes["forms"].setdefault(topic.name, form_of(last.judgement if last else None))
                if sent or "step" in typed:
                    typed["step"] = 0
    return moved
