"""What a revealed round comes to, and how that moved from round to round, in large type."""

import contextlib

import streamlit as st

from evrel_app.present import range_charts, terms
from evrel_app.present.charts import evidence_charts
from evrel_app.present.charts.chart_style import enlarged
from evrel_app.present.presenters import presented
from evrel_app.web import answer, cached, fields, show, visitor
from evrel_app.web.workspace import black_box_for, workspace
from evrel_app.workshop import judgement_charts, phrases
from evrel_app.workshop.facilitation import Facilitation
from evrel_app.workshop.rooms import PRACTICE_ROUND, Room, round_title
from evrel_app.workshop.screens import reveal, room_control
from evrel_core import Combined, InputError
from evrel_core.base import located, show_probability
from evrel_core.elicitation import Topic, pool, pools
from evrel_core.evidence import RULES
from evrel_core.methods import has_answer
from evrel_core.study import differences, put_experts, with_experts

_MOST_PAIRED = 50


def _question(desk: Facilitation, room: Room, number: int) -> answer.Question:
    draft = with_experts(desk.study()[1], pools(room.topics, desk.revealed(number), room.rule))
    return answer.question_of(draft, black_box_for(draft))


def _topic(topics: tuple[Topic, ...]) -> Topic:
    """The question to look at, chosen and shown in one line."""
    by_name, name = {topic.name: topic for topic in topics}, topics[0].name
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        if len(topics) > 1:
            name = fields.pick("Question", {name: name for name in by_name}, "topic", label_visibility="collapsed")
        st.markdown(f"**{show.plain(by_name[name].definition)}**")
    return by_name[name]


def latest(desk: Facilitation, room: Room, number: int | None = None) -> None:
    """The failure bounds, then one question's intervals, combined BPA and conflict."""
    number = max(room.revealed, default=PRACTICE_ROUND) if number is None else number
    answers = desk.revealed(number)
    with st.container(key="large"), visitor.turn("rooms"):
        if number != PRACTICE_ROUND:
            _bounds(desk, room, number)
        topic = _topic(room.asked(number))
        left, right = st.columns([3, 2], gap="large")
        with left:
            reveal.answers(topic, answers[topic.name], large=True)
        with right, show.errors():
            if variable := pool(topic, answers[topic.name], room.rule):
                _conflict(variable)
                st.markdown(f"**Combined BPA, by the rule {RULES[room.rule].title}**", help=terms.BPA)
                with contextlib.suppress(InputError):  # The top of the page says why.
                    drawn = evidence_charts.bpa(variable.focal, judgement_charts.topic_title(topic))
                    show.chart(enlarged(drawn), "Combined BPA")


def _conflict(variable: Combined, when: str = "") -> None:
    """Among many experts, some pick nearly always conflicts; so the average over pairs stands beside it."""
    count = len(variable.experts)
    with st.container(horizontal=True, gap="large"):
        st.metric(
            f"Conflict{when}", show_probability(variable.conflict, percent=True), help=terms.CONFLICT, width="content"
        )
        if 2 < count <= _MOST_PAIRED:
            average = float(cached.pairwise_conflict(variable).sum()) / (count * (count - 1))
            st.metric("Between two, on average", show_probability(average, percent=True), width="content")


def _bounds(desk: Facilitation, room: Room, number: int) -> None:
    if absent := phrases.absences(desk.revealed(number), sum(not seat.removed for seat in desk.seats())):
        st.warning(show.plain(absent))
    try:
        question = _question(desk, room, number)
        result = question.known()
    except InputError as fault:
        st.info(show.plain(f"There are no failure bounds yet. {fault.sentence}"))
        return
    if result and has_answer(result):
        st.subheader(presented(result).headline(), anchor=False)
        # The conflict has a figure of its own on this page.
        show.warnings(notice for notice in result.warnings if notice.code != "high-conflict")
    question.offer_run("Work out the failure bounds", result)


def review(desk: Facilitation, room: Room) -> None:
    """A round's results, with the facilitator's choices about them."""
    if not (revealed := [number for number, state in room.rounds.items() if state == "revealed"]):
        st.info("Results appear here when a round is revealed. Until then nobody sees an answer, not even you.")
        return
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        number = st.selectbox("Round", revealed[::-1], format_func=round_title, key=f"round/{revealed}", width=170)
        rule = st.selectbox(
            "Rule",
            list(RULES),
            list(RULES).index(room.rule),
            lambda name: RULES[name].title,
            key=f"rule/{room.rule}",
            help=RULES[room.rule].summary,
            width=170,
        )
        if rule != room.rule:
            desk.set_rule(rule)
            st.rerun()
        room_control.button("Show aliases" if room.named else "Show names", lambda: desk.set_named(not room.named))
        adopting = number != PRACTICE_ROUND and st.button(
            f"Adopt round {number} into the study", help="Its answers replace the experts of the variables asked about."
        )
    if adopting:
        with show.errors():
            _adopt(desk, room, number)
    _offer_update(desk, room)
    latest(desk, room, number)


def _adopt(desk: Facilitation, room: Room, number: int) -> None:
    (study_id, copy), space = desk.study(), workspace()
    if not (variables := pools(room.topics, desk.revealed(number), room.rule)):
        raise InputError("no answer counts in this round, so there is nothing to adopt. Choose another round.")
    for name, variable in variables.items():
        with located(f"Not adopted: {name}"):
            _ = variable.focal
    if not space.open(study_id):
        space.add(copy)
    space.change(lambda draft: put_experts(draft, variables))
    desk.note_adoption(number)
    show.go("reliability")


def _offer_update(desk: Facilitation, room: Room) -> None:
    """The room has its own copy of the study, which a later edit leaves behind."""
    study_id, copy = desk.study()
    if not (saved := workspace().shelf.read(study_id)):
        return
    if differences(copy, saved.draft, apart_from=[topic.name for topic in room.topics]):
        st.warning("The study has changed since this room was opened. These bounds are for the study as it was.")
        room_control.button("Use the study as it is now", lambda: desk.set_study(saved.draft))


def movement(desk: Facilitation, room: Room) -> None:
    """The bounds, the intervals and the conflict of every revealed round."""
    if len(room.revealed) < 2:
        st.info("After the second round is revealed, this shows how the answers moved.")
        return
    answers = {round_title(number): desk.revealed(number) for number in room.revealed}
    with st.container(key="large"), visitor.turn("rooms"):
        topic = _topic(room.topics)
        left, right = st.columns(2, gap="large")
        with left:
            groups = {title: given[topic.name] for title, given in list(answers.items())[-4:]}
            show.chart(
                enlarged(
                    judgement_charts.judgements(groups, topic, height=400),
                    rows=len(groups[round_title(room.revealed[-1])]) or 1,
                ),
                "Answers by round",
            )
            st.caption(terms.JUDGEMENTS)
        with right:
            with show.errors():
                results = {round_title(number): _question(desk, room, number).known() for number in room.revealed}
                if known := {title: result for title, result in results.items() if result}:
                    show.chart(enlarged(range_charts.bounds(known, row_height=30)), "Bounds by round")
            variables = {title: pool(topic, given[topic.name], room.rule) for title, given in answers.items()}
            for title, variable in list(variables.items())[-2:]:
                if variable:
                    _conflict(variable, f" in {title.lower()}")
            with show.errors(), located(topic.name):
                bodies = {title: variable.focal for title, variable in variables.items() if variable}
                st.markdown("**Combined evidence**", help=f"{terms.BEL} {terms.PL}")
                show.chart(
                    enlarged(evidence_charts.bands(bodies, judgement_charts.topic_title(topic))),
                    "Combined evidence by round",
                )


def projector(desk: Facilitation, room: Room) -> None:
    """Whatever the room should be looking at now."""
    if room.state == "revealed" and len(room.revealed) > 1:
        show.tabs({round_title(room.revealed[-1]): latest, "From round to round": movement}, "projector", desk, room)
    elif room.state == "revealed":
        latest(desk, room)
    else:
        with st.container(key="large"):
            st.title(show.plain(room.title), anchor=False)
            left, right = st.columns([5, 3], gap="large")
            with left:
                room_control.invitation(room, width=380)
            with right:
                st.subheader(room_control.stage(room), anchor=False)
                for topic in room.asked(room.number)[:4] if room.state else ():
                    st.markdown(f"**{show.plain(topic.name)}:** {show.plain(topic.definition)}")
                room_control.roster(desk, room)
