"""The tab Options, and the buttons that keep some values as an option or adopt them as the study."""

import contextlib
import functools
from collections.abc import Mapping
from typing import Any

import streamlit as st

from evrel_app.present import terms
from evrel_app.present.options_presenter import OptionsPresenter
from evrel_app.web import fields, show
from evrel_app.web.answer import AnalysisRequest
from evrel_app.web.views import adoption_warning, question_views
from evrel_app.web.workspace import workspace
from evrel_core import InputError, Study
from evrel_core.drafts import (
    Draft,
    add_option,
    adopt_values,
    option_values,
    remove_option,
    rename_option,
    set_option_text,
    varied_constants,
)

_FORMER_DESIGN = "Before"


def draw(request: AnalysisRequest) -> None:
    """The sentence stands above the fields and all else below, so that they keep their place during the work."""
    lead = st.container()
    for index in range(len(workspace().draft["options"])):
        _draw_fields(index, request.study)
    add_button("Add an option", request.study)
    question = question_views.DesignQuestion(OptionsPresenter, request)
    if question.obstacle():
        return
    with lead:
        presenter = question.ask()
        if presenter:
            st.subheader(show.plain(presenter.sentence()), anchor=False)
    if presenter:
        show.table(presenter.table(), presenter.table_name)
        question_views.draw_details(presenter)


def _draw_fields(index: int, study: Study) -> None:
    draft = workspace().draft
    option = draft["options"][index]
    labels = {"label_visibility": "collapsed" if index else "visible"}
    with st.container(key=f"option-{index}", gap="xsmall"), show.errors():
        with st.container(horizontal=True, vertical_alignment="bottom"):
            rename = functools.partial(_rename, index)
            fields.text_with_edit("Option", option["name"], rename, index, live=False, width=220, **labels)
            fields.text_with_edit(
                "Values of the constants",
                option["values"],
                lambda draft, text: set_option_text(draft, index, text),
                index,
                help=terms.OPTION_VALUES,
                placeholder="As in the study",
                width=380,
                **labels,
            )
            values: dict[str, float] = {}
            with contextlib.suppress(InputError):
                values = option_values(draft, index)
            adopt_button("Adopt", values, study, index)
            fields.action(
                "Remove", lambda draft: remove_option(draft, index), index, type="tertiary", icon=":material/delete:"
            )
        option_values(draft, index)  # A fault is shown below its row.


def _rename(index: int, draft: Draft, name: str) -> None:
    rename_option(draft, index, name)


def _first_values(study: Study) -> dict[str, float]:
    """What a new option starts from: the constants that the design varies, or else the first."""
    names = list(varied_constants(workspace().draft)) or list(study.constants)[:1]
    return {name: study.constants[name] for name in names if name in study.constants}


def add_button(label: str, study: Study) -> None:
    def add(draft: Draft) -> None:
        add_option(draft, values=_first_values(study))
        question_views.remember_tab(OptionsPresenter.tab)

    fields.action(label, add, type="tertiary", icon=":material/add:")


def keep_button(name: str, values: Mapping[str, float], study: Study) -> None:
    def keep(draft: Draft) -> None:
        add_option(draft, name, values)
        st.toast("The design was added to the Options tab.")

    is_kept = _has_option(workspace().draft, values, study)
    fields.action("Kept as an option" if is_kept else "Keep as an option", keep, disabled=is_kept)


def adopt_button(label: str, values: Mapping[str, float], study: Study, *key_parts: object, **options: Any) -> None:
    """The study's former constants stay as an option."""

    def adopt(draft: Draft) -> None:
        former = {name: study.constants[name] for name in values}
        if not _has_option(draft, former, study):
            add_option(draft, _FORMER_DESIGN, former)
        adopt_values(draft, values)
        adoption_warning.keep(draft, study, values)
        st.toast("The study now has these values. The previous values are on the Options tab.")

    is_adopted = values.items() <= study.constants.items()
    help_text = "Set the study's constants to these values. The previous values are kept as an option."
    fields.action(label, adopt, *key_parts, disabled=is_adopted, help=help_text, **options)


def _has_option(draft: Draft, values: Mapping[str, float], study: Study) -> bool:
    for index in range(len(draft.get("options", []))):
        with contextlib.suppress(InputError):
            if {**study.constants, **option_values(draft, index)} == {**study.constants, **values}:
                return True
    return False
