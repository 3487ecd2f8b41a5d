"""What the room looks at, in large type: on the projector, and as a preview for the facilitator."""

import contextlib
import functools
from collections.abc import Callable, Iterator

import plotly.graph_objects as go
import streamlit as st

from evrel_app.present import range_charts, terms
from evrel_app.present.charts import evidence_charts
from evrel_app.present.charts.chart_style import enlarged
from evrel_app.present.presenters import presented
from evrel_app.web import answer, show, visitor
from evrel_app.web.workspace import black_box_for
from evrel_app.workshop import judgement_charts, phrases
from evrel_app.workshop.facilitation import Facilitation
from evrel_app.workshop.rooms import Room, round_title
from evrel_app.workshop.screens import room_control
from evrel_core import InputError, Result
from evrel_core.base import shortened
from evrel_core.drafts import with_experts_replaced
from evrel_core.elicitation import Round, Topic, change_between, with_common_experts
from evrel_core.methods import has_answer

_MOST_REASONS = 12


def request_for_round(facilitator: Facilitation, revealed: Round) -> answer.AnalysisRequest:
    """The room's study with a round's answers."""
    draft = with_experts_replaced(facilitator.study()[1], revealed.pools())
    return answer.request_for_draft(draft, black_box_for(draft))


def known_results(facilitator: Facilitation, rounds: dict[str, Round]) -> dict[str, Result]:
    """The failure bounds of each, as far as they can be had at once."""
    results = {title: request_for_round(facilitator, revealed).best_result() for title, revealed in rounds.items()}
    return {title: result for title, result in results.items() if result and has_answer(result)}


def projector(facilitator: Facilitation, room: Room) -> None:
    """Whatever the room should be looking at now."""
    with st.container(key="projector"):
        if room.state == "revealed":
            reveal(facilitator, room, room.number or 0, large=True)
            return
        with st.container(key="large", height=600, border=False):
            st.title(show.plain(shortened(room.title, 50)), anchor=False)
            left, right = st.columns(2 if room.joinable else [1, 2], gap="large")
            with left:
                room_control.invitation(room, width=340)
            with right:
                st.subheader(room_control.stage(room), anchor=False)
                asked = room.asked(room.number)
                if room.state and len(asked) == 1:
                    st.markdown(show.plain(shortened(asked[0].definition, 200)))
                room_control.roster(facilitator, room, projected=True)


def reveal(facilitator: Facilitation, room: Room, number: int, *, large: bool = False) -> None:
    """The question under discussion, on one screen: the `large` one of the projector, or the facilitator's."""
    revealed = facilitator.revealed(number)
    topic = room.discussed(number)
    size = functools.partial(enlarged, rows=len(revealed.answers[topic.name]) or 1) if large else go.Figure
    with (
        st.container(key="large" if large else "preview", height=430, border=False, gap="xsmall"),
        visitor.turn("rooms"),
    ):
        with st.container(key="asked"):
            st.subheader(show.plain(topic.definition), anchor=False)
        st.caption(f"{round_title(number)} · {phrases.attendance(revealed, topic)}")
        if large and room.shows_bounds:
            with contextlib.suppress(InputError):  # The facilitator's own screen says why.
                request = request_for_round(facilitator, revealed)
                if (result := request.best_result()) and has_answer(result):
                    headline = presented(result, request.study).headline()
                    st.info(show.plain(f"Result for the whole study, based on the experts' answers: {headline}"))
        if not revealed.answers[topic.name]:
            st.info("Nobody answered this question.")
        elif room.view == "reasons":
            _reasons(revealed, topic)
        elif room.view == "change" and number > 1:
            _change(
                {round_title(compared): facilitator.revealed(compared) for compared in (number - 1, number)},
                topic,
                size,
            )
        else:
            _answers(revealed, topic, size)


@contextlib.contextmanager
def _side_by_side() -> Iterator[None]:
    with st.container(horizontal=True, wrap=False, height="stretch", gap="medium", key="figures"):
        yield


def _answers(revealed: Round, topic: Topic, size: Callable[[go.Figure], go.Figure]) -> None:
    given = revealed.without_standings().answers[topic.name]
    counted = [sent.judgement for sent in revealed.counted(topic)]
    if truth := phrases.against_truth(counted, topic):
        st.success(show.plain(truth))
    with _side_by_side():
        drawn = judgement_charts.judgements({"": given}, topic, fitted=True)
        with st.container(height="stretch"):
            show.chart(size(drawn), f"Answers on {topic.name}", phrases.how_to_read(topic), filling=True)
        if topic.truth is None and counted:
            with st.container(height="stretch", key="beside", gap="xsmall"), show.errors():
                variable = revealed.pool(topic)
                assert variable
                is_weighted = any(sent.performance * sent.standing.weight != 1 for sent in revealed.counted(topic))
                weighted = ", with weights" if is_weighted else ""
                if disagreement := phrases.disagreement(variable):
                    st.markdown(f"#### {disagreement}", help=terms.DISAGREEMENT)
                    st.caption(phrases.DISAGREEMENT_SCALE)
                drawn, note = judgement_charts.combined(variable, revealed, topic, discreet=True)
                show.chart(size(drawn), "Combined answers", f"All answers combined{weighted}. {note}", filling=True)


def _reasons(revealed: Round, topic: Topic) -> None:
    """From the lowest answer to the highest; of too many, those at the two ends."""
    given = sorted(
        (sent for sent in revealed.answers[topic.name] if sent.judgement.reason), key=lambda sent: sent.judgement.middle
    )
    if not given:
        st.info("Nobody gave a reason.")
        return
    shown = given if len(given) <= _MOST_REASONS else given[: _MOST_REASONS // 2] + given[-_MOST_REASONS // 2 :]
    across = 3 if len(shown) > 8 else 2 if len(shown) > 3 else 1
    with st.container(key="reasons"):
        for start in range(0, len(shown), across):
            for column, sent in zip(st.columns(across, gap="medium"), shown[start : start + across], strict=False):
                who = f"{shortened(sent.label, 20)}, {phrases.span(sent.judgement.extremes, topic.unit)}:"
                column.markdown(
                    f"**{show.plain(who)}** {show.plain(shortened(sent.judgement.reason, 750 // len(shown) + 10))}"
                )
    st.caption("The reasons are sorted from the lowest answer to the highest. The phones show every reason in full.")


def _change(rounds: dict[str, Round], topic: Topic, size: Callable[[go.Figure], go.Figure]) -> None:
    before, after = rounds.values()
    st.markdown(show.plain(phrases.change_of_views(change_between(before, after, topic), topic.unit)))
    alike = dict(zip(rounds, with_common_experts(before, after), strict=True))
    if not all(revealed.counted(topic) for revealed in alike.values()):
        return
    drawn_rounds = with_common_experts(before.without_standings(), after.without_standings())
    groups = {title: revealed.counted(topic) for title, revealed in zip(rounds, drawn_rounds, strict=True)}
    with _side_by_side():
        drawn = judgement_charts.judgements(groups, topic, fitted=True)
        with st.container(height="stretch"):
            show.chart(size(drawn), "Answers by round", phrases.how_to_read(topic), filling=True)
        with st.container(height="stretch", key="beside"), show.errors():
            bodies = {title: variable.focal for title, revealed in alike.items() if (variable := revealed.pool(topic))}
            bands = evidence_charts.bands(bodies, judgement_charts.topic_title(topic))
            bands = size(bands.update_yaxes(title_text="Cumulative probability"))
            bands.update_xaxes(range=drawn.layout.xaxis.range)
            show.chart(
                bands,
                "Combined evidence by round",
                "All answers combined. A narrower band is more precise.",
                filling=True,
            )


def bounds_by_round(facilitator: Facilitation, room: Room, number: int) -> None:
    """Each round's failure bounds and, if the panel changed, this one and the last for those who answered in both."""
    rounds = {round_title(revealed): facilitator.revealed(revealed) for revealed in room.revealed}
    titles = [round_title(number - 1), round_title(number)]
    common = dict(zip(titles, with_common_experts(*(rounds[title] for title in titles)), strict=True))
    panel_changed = any(
        narrowed.counted(topic) != rounds[title].counted(topic)
        for title, narrowed in common.items()
        for topic in narrowed.variables
    )
    if panel_changed:
        rounds |= {f"{title}, only experts in both rounds": narrowed for title, narrowed in common.items()}
    show.chart(range_charts.bounds(known_results(facilitator, rounds), row_height=30), "Bounds by round", terms.BOUNDS)
    st.caption(
        "Every round is shown here with the current weights and rule. The record shows each round as it was revealed."
    )
