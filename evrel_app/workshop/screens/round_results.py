"""The facilitator's view of a revealed round: steering the discussion, correcting an answer, and the bounds."""

import streamlit as st

from evrel_app.present import performance, range_charts, terms
from evrel_app.present.presenters import presented
from evrel_app.web import show, visitor
from evrel_app.web.workspace import workspace
from evrel_app.workshop import phrases
from evrel_app.workshop.facilitation import Facilitation
from evrel_app.workshop.rooms import PRACTICE_ROUND, Room, round_title
from evrel_app.workshop.screens import next_step, projection, room_control
from evrel_core import InputError
from evrel_core.base import listed, shortened, write_number
from evrel_core.drafts import draft_differences
from evrel_core.elicitation import MAX_REASON_LENGTH, Round, Topic, is_implausible, read_ruling
from evrel_core.evidence import RULES
from evrel_core.methods import has_answer


def review(facilitator: Facilitation, room: Room) -> None:
    """A round's results, with the facilitator's choices about them."""
    numbers = [number for number, state in room.rounds.items() if state == "revealed"]
    with st.container(horizontal=True, vertical_alignment="center"):
        number = numbers[-1]
        if len(numbers) > 1:
            hidden = {"key": f"round/{numbers}", "label_visibility": "collapsed", "width": 150}
            number = st.selectbox("Round", numbers[::-1], format_func=round_title, **hidden)  # type: ignore[call-overload]
        revealed = facilitator.revealed(number)
        topic = _focus(facilitator, room, number)
        with st.popover("Correct an answer"):
            _correct(facilitator, room, number, revealed, topic)
        with st.popover("More"):
            _options(facilitator, room, number)
    _warn_of_implausible_answers(revealed)
    projection.reveal(facilitator, room, number)
    if number != PRACTICE_ROUND:
        with visitor.turn("rooms"):
            _bounds(facilitator, room, number, revealed)


def _warn_of_implausible_answers(revealed: Round) -> None:
    far = [
        f"{answer.label} on {topic.name}"
        for topic in revealed.variables
        for answer in revealed.counted(topic)
        if not answer.ruling.reason and is_implausible(answer.judgement.extremes, topic.plausible)
    ]
    if far:
        advice = 'If the unit is wrong, use "Correct an answer" under Results.'
        st.warning(show.plain(f"These answers are far from the plausible range: {listed(far)}. {advice}"))


def _focus(facilitator: Facilitation, room: Room, number: int) -> Topic:
    """The question and the view, which the projector and the phones follow."""
    titles = {topic.name: shortened(f"{topic.name}: {topic.definition}", 50) for topic in room.asked(number)}
    views = {"answers": "Answers", "reasons": "Reasons"}
    if number > 1:
        views["change"] = f"Since round {number - 1}"
    name = room.discussed(number).name
    view = room.view if room.view in views else "answers"
    now = (name, view)
    key = f"focus/{number}/{now}"
    if len(titles) > 1:
        at = list(titles).index(name)
        name = st.selectbox(
            "Question", list(titles), at, titles.__getitem__, key=key, label_visibility="collapsed", width=230
        )
    view = st.segmented_control(
        "View",
        list(views),
        default=view,
        required=True,
        format_func=views.__getitem__,
        key=f"{key}/view",
        label_visibility="collapsed",
    )
    if (name, view) != now:
        facilitator.set_focus(name, view)
        st.rerun()
    return room.discussed(number)


def _correct(facilitator: Facilitation, room: Room, number: int, revealed: Round, topic: Topic) -> None:
    given = sorted(
        revealed.answers[topic.name], key=lambda answer: not is_implausible(answer.judgement.extremes, topic.plausible)
    )
    if not given:
        st.markdown("Nobody answered this question.")
        return
    answers = {answer.label: answer for answer in given}
    key = f"ruling/{number}/{topic.name}"
    titles = {
        label: f"{label}: {phrases.span(answer.judgement.extremes, topic.unit)}" for label, answer in answers.items()
    }
    answer = answers[st.selectbox("Answer", list(answers), format_func=titles.__getitem__, key=key, width=380)]
    with st.form(f"{key}/{answer.label}/{answer.ruling}", border=False, width=380):
        factor = "" if answer.ruling.factor == 1 else write_number(answer.ruling.factor)
        meant = st.text_input(
            "The unit that the expert meant, or a factor to multiply by", factor, placeholder="N, or 0.001"
        )
        aside = st.checkbox("Set this answer aside (do not count it)", answer.ruling.set_aside)
        reason = st.text_input("Reason for the correction", max_chars=MAX_REASON_LENGTH)
        if st.form_submit_button("Apply to this answer", type="primary"):
            with show.errors():
                seat = next(
                    seat for seat in facilitator.seats() if (seat.name if room.named else seat.alias) == answer.label
                )
                facilitator.set_ruling(seat.id, number, topic.name, read_ruling(meant, topic, aside, reason))
                st.rerun()


def _options(facilitator: Facilitation, room: Room, number: int) -> None:
    rules = list(RULES)
    chosen = st.selectbox(
        "Combination rule", rules, rules.index(room.rule), lambda name: RULES[name].title, key=f"rule/{room.rule}"
    )
    st.caption(RULES[room.rule].summary, width=340)
    if chosen != room.rule:
        facilitator.set_rule(chosen)
        st.rerun()
    for label, now, change in (
        ("Show names instead of aliases", room.named, facilitator.set_named),
        (
            "Show the failure probability on the projector before a round is adopted",
            room.open_bounds,
            facilitator.set_open_bounds,
        ),
    ):
        if st.toggle(label, now, key=f"{label}/{now}") != now:
            change(not now)
            st.rerun()
    if number not in (PRACTICE_ROUND, room.number):
        next_step.adopt_button(facilitator, number)


def _bounds(facilitator: Facilitation, room: Room, number: int, revealed: Round) -> None:
    seen = room.shows_bounds and number == room.number
    st.caption(
        "The projector also shows the failure probability."
        if seen
        else "The projector does not show the failure probability (below), because it could influence the next answers."
    )
    _offer_update(facilitator, room)
    try:
        request = projection.request_for_round(facilitator, revealed)
        result = request.best_result()
    except InputError as fault:
        st.info(show.plain(f"The failure probability cannot be computed yet. {fault.sentence}"))
        return
    if result and has_answer(result):
        st.markdown(f"#### {show.plain(presented(result, request.study).headline())}")
        if absent := phrases.absences(revealed):
            st.warning(show.plain(absent))
        show.warnings(result.warnings)
    request.offer_run(result, "Compute the failure probability")
    if number > 1:
        projection.bounds_by_round(facilitator, room, number)


def _offer_update(facilitator: Facilitation, room: Room) -> None:
    """The room has its own copy of the study, which a later edit leaves behind."""
    study_id, copy = facilitator.study()
    if not (saved := workspace().store.read(study_id)):
        return
    if draft_differences(copy, saved.draft, apart_from=[topic.name for topic in room.topics]):
        st.warning(
            "The study has changed since this room was opened. These results use the earlier version of the study."
        )
        room_control.button("Use the current study", lambda: facilitator.set_study(saved.draft))


def weights(facilitator: Facilitation, room: Room) -> None:
    """The scores on the seed questions, and what each way of weighting makes of the failure bounds."""
    titles = performance.WEIGHTINGS
    number = room.revealed[-1]
    with visitor.turn("rooms"):
        scores = facilitator.revealed(1).scores()
        chosen = st.segmented_control(
            "Weights to use",
            list(titles),
            default=room.weighting,
            required=True,
            format_func=titles.__getitem__,
            key=f"weighting/{room.weighting}",
            help=performance.BEST_ONLY,
        )
        if chosen != room.weighting:
            facilitator.set_weighting(chosen)
            st.rerun()
        _warn_of_implausible_answers(facilitator.revealed(number))
        left, right = st.columns(2, gap="large")
        with left:
            show.chart(performance.plot(scores), "Calibration and information", "")
            st.caption(performance.HOW_TO_READ, help=performance.MEANING)
        with right, show.errors():
            st.markdown(f"**Failure probability in round {number}, for each choice of weights**")
            rounds = facilitator.revealed(number).under_each_weighting(scores)
            results = projection.known_results(
                facilitator, {titles[name]: weighted for name, weighted in rounds.items()}
            )
            show.chart(range_charts.bounds(results), "Bounds by weighting", terms.BOUNDS)
            if not RULES[room.rule].weighted:
                st.warning(
                    f"The room's rule, {RULES[room.rule].title}, ignores weights. "
                    "These bounds use the weighted average instead."
                )
    show.warnings(scores.warnings)
    show.table(performance.expert_table(scores), "Scores", helps={"True values by bin": performance.bins(scores)})
    show.table(performance.pool_table(scores), "Scores of the panel")
