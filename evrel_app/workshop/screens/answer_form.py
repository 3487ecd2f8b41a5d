"""One answer in a few steps, made for a phone. The form is changed in place, and its owner saves it."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from evrel_app.web import show
from evrel_app.workshop import phrases
from evrel_app.workshop.judgement_charts import single_answer
from evrel_core import InputError
from evrel_core.base import MAX_NUMBER_LENGTH
from evrel_core.elicitation import (
    HIGHEST,
    LOWEST,
    MAX_CHIPS,
    MAX_RANGES,
    MAX_REASON_LENGTH,
    PASS,
    QUANTILES,
    SEED,
    Form,
    Judgement,
    Topic,
    bin_key,
    bins_between,
    is_implausible,
    read_extremes,
    read_judgement,
)

_Check = Callable[[Form, Topic], tuple[Any, ...]]
_MOST_DOTS = 14
_HINTS = (
    "5% chance that the true value is lower",
    "5% chance that the true value is higher",
    "the true value is equally likely to be higher or lower",
)
# A screen reader gets a field's label as it is written, with any backslashes. So markup is not escaped there, but
# replaced by the full-width form of the same character.
_WITHOUT_MARKUP = {ord(char): ord(char) + 0xFEE0 for char in "\\`_[]<>$~:&@"} | {ord("*"): ord("·")}


def show_question(topic: Topic, *, briefed: bool = True) -> None:
    """What is being asked."""
    st.markdown(f"#### {show.plain(topic.definition)}")
    if topic.briefing and briefed:
        st.markdown("**Briefing:** " + "  \n".join(map(show.plain, topic.briefing.splitlines())))
    if topic.suggested and briefed:
        st.caption(show.plain(f"The facilitator expects values from {phrases.span(topic.plausible, topic.unit)}."))


def show_answer(judgement: Judgement, topic: Topic) -> None:
    """An answer read back, as a picture and in words."""
    if judgement.form != PASS:
        note = (
            "Each bar is labelled with the chance that the value is in its range. "
            "The bar's area, not its height, shows that chance."
            if judgement.quantiles
            else ""
        )
        show.chart(single_answer(judgement, topic), "Your answer", note, still=True)
    st.markdown("\n".join(f"- {show.plain(line)}" for line in phrases.read_back(judgement, topic.unit)))


def sending_callback(key: str, act: Callable[[], None]) -> Callable[[], None]:
    """A button's callback. It runs before the page is drawn, so that an answer is stored however busy the server is."""

    def attempt() -> None:
        try:
            act()
        except InputError as fault:
            st.session_state[f"{key}/fault"] = fault

    if fault := st.session_state.pop(f"{key}/fault", None):
        show.error(fault)
    return attempt


def show_step(topic: Topic, form: Form, key: str, send: Callable[[Form], None]) -> bool:
    """Draw the form's current step. True means that it has moved on, and the page must be drawn again."""
    middle = {"ranges": _ranges, "chips": _chips}.get(topic.form, _quantiles)
    pages = [middle, _review]
    checks: list[_Check] = [read_judgement]
    if topic.form != SEED:
        pages.insert(0, _extremes)
        checks.insert(0, read_extremes)
    step = form["step"] = _readable_step(form, topic, checks)
    show_question(topic, briefed=not step)
    number_pad = pages[step] != _review and _suits_number_pad(topic)
    fields = _fields_key(form, key)
    with st.container(key="number-pad" if number_pad else "any-keys"):
        moved = pages[step](topic, form, fields)
    faults = st.container()
    with faults:
        queried = pages[step] == _extremes and _is_queried(form, topic)
        submit = sending_callback(key, lambda: send(with_latest_typing(form, key)))
    with st.container(horizontal=True, wrap=False):
        if step and st.button("Back", key=f"{key}/back/{step}", width="stretch"):
            form["step"] -= 1
            return True
        if pages[step] == _review:
            st.button("Send this answer", key=f"{key}/send", on_click=submit, type="primary", width="stretch")
        elif st.button(
            "Yes, this is correct" if queried else "Next",
            key=f"{key}/next/{step}/{queried}",
            type="secondary" if queried else "primary",
            width="stretch",
        ):
            with faults, show.errors():
                checked = checks[step](form, topic)
                if pages[step] == _extremes and not queried and is_implausible(checked, topic.plausible):
                    form["queried"] = list(checked)
                else:
                    form["step"] += 1
                return True
    if not step:
        passing = sending_callback(f"{key}/pass", lambda: send(form | {"passed": True}))
        st.button("This is not my field", key=f"{key}/pass", on_click=passing, type="tertiary")
    return moved


def _fields_key(form: Form, key: str) -> str:
    return f"{key}/{form.get('edition', 0)}"


def with_latest_typing(form: Form, key: str) -> Form:
    """The form with what has reached its fields since they were last drawn."""
    fields = _fields_key(form, key)

    def latest(field: str, known: Any) -> Any:
        return st.session_state.get(f"{fields}/{field}", known)

    return form | {
        **{field: latest(field, form[field]) for field in ("lowest", "highest", "reason")},
        "quantiles": [latest(f"q{at}", text) for at, text in enumerate(form["quantiles"])],
        "ranges": [
            [latest(f"{at}/{cell}", text) for cell, text in enumerate(row)] for at, row in enumerate(form["ranges"])
        ],
        "chips": {name: latest(name, count) for name, count in form["chips"].items()},
    }


def _suits_number_pad(topic: Topic) -> bool:
    """A phone's number pad has no minus sign and no exponent."""
    if not topic.plausible:
        return False
    lowest, highest = topic.plausible
    return lowest >= 0 and 0.01 <= highest < 1e7


def _readable_step(form: Form, topic: Topic, checks: list[_Check]) -> int:
    """The step to draw: no further than what is typed can be read."""
    for step, check in enumerate(checks[: form.get("step", 0)]):
        try:
            check(form, topic)
        except InputError:
            return step
    return int(min(form.get("step", 0), len(checks)))


def _is_queried(form: Form, topic: Topic) -> bool:
    """Ask about extremes that a wrong unit would give, without saying what was expected."""
    try:
        ends = read_extremes(form, topic)
    except InputError:
        return False
    if form.get("queried") != list(ends):
        return False
    check = (
        f"Are your values in {topic.unit}? If not, correct them, or type their unit."
        if topic.unit
        else "Are your values correct?"
    )
    st.warning(show.plain(f"{phrases.span(ends, topic.unit)} is far from the expected values. {check}"))
    return True


def _number(label: str, value: str, key: str) -> str:
    return st.text_input(label, value, key=key, live="600ms", autocomplete="off")[: MAX_NUMBER_LENGTH + 1]


def _in_unit(label: str, topic: Topic) -> str:
    return f"{label} ({topic.unit.translate(_WITHOUT_MARKUP)})" if topic.unit else label


def _extremes(topic: Topic, form: Form, key: str) -> bool:
    st.markdown(
        "First give the lowest and the highest possible value. "
        "You should be certain that the true value is between them."
    )
    for field, label in (("lowest", LOWEST), ("highest", HIGHEST)):
        form[field] = _number(_in_unit(label, topic), form[field], f"{key}/{field}")
    return False


def _within(topic: Topic, form: Form) -> str:
    return f"**{show.plain(phrases.span(read_extremes(form, topic), topic.unit))}**"


def _ranges(topic: Topic, form: Form, key: str) -> bool:
    st.markdown(
        f"Now give a narrower range within {_within(topic, form)}. Say how sure you are that the true value is in it."
    )
    removed = None
    for at, row in enumerate(form["ranges"]):
        with st.container(border=True, key=f"range-{at + 1}", gap="xsmall"):
            if len(form["ranges"]) > 1:
                with st.container(horizontal=True, horizontal_alignment="distribute", vertical_alignment="center"):
                    st.markdown(f"**Range {at + 1}**", width="content")
                    if st.button("Remove", key=f"{key}/remove/{at}", type="tertiary"):
                        removed = at
            with st.container(horizontal=True, wrap=False, gap="xsmall", key=f"cells-{at + 1}"):
                for cell, label in enumerate(("From", "To", "% sure")):
                    row[cell] = _number(label, row[cell], f"{key}/{at}/{cell}")
    full = len(form["ranges"]) >= MAX_RANGES
    added = st.button(
        "Add another range (optional)", key=f"{key}/add", icon=":material/add:", disabled=full, type="tertiary"
    )
    if added:
        form["ranges"].append(["", "", ""])
    elif removed is not None:
        del form["ranges"][removed]
        form["edition"] = form.get("edition", 0) + 1
    return added or removed is not None


def _quantiles(topic: Topic, form: Form, key: str) -> bool:
    st.markdown("Give three values." if topic.form == SEED else f"Now give three values within {_within(topic, form)}.")
    for at, (label, hint) in enumerate(zip(QUANTILES, _HINTS, strict=True)):
        form["quantiles"][at] = _number(f"{_in_unit(label, topic)}: {hint}", form["quantiles"][at], f"{key}/q{at}")
    return False


def _chips(topic: Topic, form: Form, key: str) -> bool:
    st.markdown("Share about 20 chips (points) among these ranges. Give more chips to the ranges that are more likely.")
    chips = {}
    with st.container(key="chips", gap="xxsmall"):
        for ends in bins_between(*read_extremes(form, topic)):
            span = phrases.span(ends, topic.unit)
            label = f"Chips on {span.translate(_WITHOUT_MARKUP)}"
            name = bin_key(*ends)
            with st.container(
                horizontal=True, wrap=False, vertical_alignment="center", horizontal_alignment="distribute"
            ):
                row = st.empty()
                count = form["chips"].get(name, 0)
                chips[name] = st.number_input(
                    label, 0, MAX_CHIPS, count, key=f"{key}/{name}", label_visibility="collapsed", width=140
                )
                row.markdown(f"{show.plain(span)}  \n:violet[{_dots(chips[name])}\u2060]")
    form["chips"] |= chips
    st.caption(f"Chips placed: {sum(chips.values())}")
    return False


def _dots(count: int) -> str:
    return "●" * count if count <= _MOST_DOTS else "●" * _MOST_DOTS + "…"


def _review(topic: Topic, form: Form, key: str) -> bool:
    judgement = read_judgement(form, topic)
    show_answer(judgement, topic)
    label = "Your reason (optional). Everyone will see it, so do not say who you are."
    form["reason"] = st.text_input(label, form["reason"], MAX_REASON_LENGTH, f"{key}/reason", live="600ms")
    return False
