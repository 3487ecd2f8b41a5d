"""The row of controls that says what may vary: one number for a sweep or, with a cost, the constants of a design."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import streamlit as st

from evrel_app.present import design_words, terms
from evrel_app.web import fields, show
from evrel_app.web.draft_paths import assign
from evrel_app.web.workspace import workspace
from evrel_core import InputError, Study, Target
from evrel_core.base import located
from evrel_core.drafts import Draft, read_range_text, set_cost, stop_varying, varied_constants, vary_constant
from evrel_core.questions import ParameterInput, ParameterRange, QuestionInput, RangeInput, TargetInput
from evrel_core.study import adjustable_parameters

InputValues = Mapping[str, Any]

_DESIGN, _SWEEP = "cheapest", "one-number"
_GOALS = {_DESIGN: "Design", _SWEEP: "Sweep"}
_RANGE_LABEL = "Range"


def draw(declared_inputs: Sequence[QuestionInput], study: Study) -> InputValues | None:
    """The value of each input, which is None if it is left empty; or None if a design is sought instead."""
    values: dict[str, Any] = {}
    faults: list[InputError] = []
    with st.container(horizontal=True, vertical_alignment="bottom"):
        # The fields that change with the cost have a container, so that the cost keeps the focus while it is typed.
        varying = st.container(horizontal=True, vertical_alignment="bottom", width="content")
        fields.text("Target", ["target"], help=terms.TARGET, placeholder="3.8 or 1e-4", width=110)
        seeks_design = bool(study.constants) and _draw_cost(study)
        with varying:
            if seeks_design:
                _draw_design_ranges(study)
                return None
            for declared in declared_inputs:
                try:
                    values[declared.name] = _CONTROLS[type(declared)](declared, study, values)
                except InputError as fault:
                    faults.append(fault)
    # This comes last, so that all the controls stay in view beside the message.
    if faults:
        raise faults[0]
    return values


# One number


def _parameter_control(declared: ParameterInput, study: Study, earlier: InputValues) -> str:
    titles = {name: name for name in adjustable_parameters(study)}
    return fields.pick(declared.label, titles, declared.label.lower(), compact=True, width=220)


def _range_control(declared: RangeInput, study: Study, earlier: InputValues) -> ParameterRange:
    parameter = earlier[declared.parameter.name]
    key = _range_key(_RANGE_LABEL, parameter, study)
    text = fields.text(_RANGE_LABEL, [key], default=_default_range(parameter, study), width=170)
    with located(_RANGE_LABEL):
        lower, upper, choices = read_range_text(text)
        if choices:
            raise InputError("a sweep needs a range, such as 2 to 4. To choose among sizes, give a cost too.")
    return ParameterRange(lower, upper)


def _range_key(label: str, parameter: str, study: Study) -> str:
    """Saved drafts hold this key. With the present value in it, a new value starts from a new default."""
    return f"sweep/{label}/{parameter}/{adjustable_parameters(study)[parameter]}"


def _default_range(parameter: str, study: Study) -> str:
    """Drafts of earlier releases hold the two ends apart."""
    defaults = RangeInput.default_ends(adjustable_parameters(study)[parameter])
    saved = (workspace().get([_range_key(label, parameter, study)]) for label in ("From", "To"))
    return " to ".join(end or default for end, default in zip(saved, defaults, strict=True))


def _target_value(declared: TargetInput, study: Study, earlier: InputValues) -> Target | None:
    """The field Target edits the study's own."""
    return study.target


_CONTROLS: dict[type, Callable[[Any, Study, InputValues], Any]] = {
    ParameterInput: _parameter_control,
    RangeInput: _range_control,
    TargetInput: _target_value,
}


# A design


def _draw_cost(study: Study) -> bool:
    """Returns whether a design is sought. With a cost, a sweep stays one click away."""
    design = workspace().draft.get("design")
    cost = design["minimise"] if design else ""

    def store(draft: Draft, text: str) -> None:
        if text.strip() and not (cost.strip() or varied_constants(draft)):
            for name in study.constants:
                # What was being swept is likely to be what the design varies.
                if len(study.constants) == 1 or workspace().get([_range_key(_RANGE_LABEL, name, study)]):
                    vary_constant(draft, name, _first_range(name, study))
        set_cost(draft, text)
        if not text.strip():
            # Without a cost there is no design. Its ranges become those of sweeps, and so come back with a cost.
            for name, typed_range in varied_constants(draft).items():
                assign(draft, [_range_key(_RANGE_LABEL, name, study)], typed_range)
                stop_varying(draft, name)

    fields.text_with_edit("Cost", cost, store, help=terms.COST, placeholder="Optional", width=170)
    if not (design and cost.strip()):
        return False
    fields.text_with_edit(
        "Cost unit",
        design["unit"],
        lambda draft, text: set_cost(draft, unit=text),
        help="The unit of the cost. It is only a label.",
        width=95,
    )
    return fields.pick("Show", _GOALS, "find") == _DESIGN


def _first_range(name: str, study: Study) -> str:
    return workspace().get([_range_key(_RANGE_LABEL, name, study)]) or _default_range(name, study)


def _draw_design_ranges(study: Study) -> None:
    varied = varied_constants(workspace().draft)
    key = fields.key("varied")

    def store(draft: Draft) -> None:
        chosen = st.session_state[key]
        for name in varied_constants(draft).keys() - set(chosen):
            stop_varying(draft, name)
        for name in chosen:
            if name not in varied_constants(draft):
                vary_constant(draft, name, _first_range(name, study))

    on_change = fields.edit_callback(store)
    st.multiselect(
        "Vary",
        list(study.constants),
        list(varied),
        key=key,
        on_change=on_change,
        placeholder="Choose constants",
        select_all=False,
        width=200,
    )
    for name, text in varied.items():
        label = show.plain(design_words.constant_title(name, study))
        fields.text_with_edit(
            label, text, functools.partial(_set_range, name), "range", help=terms.DESIGN_RANGE, width=140
        )


def _set_range(name: str, draft: Draft, text: str) -> None:
    vary_constant(draft, name, text)
