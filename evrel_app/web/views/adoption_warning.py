"""The warning that an adopted design has changed what was observed.

The core warns by comparing a design with the study. Once the design is adopted the two are the same, and so the
draft keeps the warning until the user removes it.
"""

from collections.abc import Mapping

import streamlit as st

from evrel_app.web import fields, show
from evrel_app.web.draft_paths import assign, text_at
from evrel_app.web.workspace import workspace
from evrel_core import Study
from evrel_core.base import Notice
from evrel_core.design import changed_observation_warnings
from evrel_core.drafts import Draft

_KEY = "adopted/observation-changed"  # In the draft, with one message in each line.


def keep(draft: Draft, study: Study, values: Mapping[str, float]) -> None:
    """Add the warning, if any, that these values have while the study does not have them yet."""
    if messages := [notice.message for notice in changed_observation_warnings(study, values)]:
        assign(draft, [_KEY], "\n".join(dict.fromkeys([*text_at(draft, [_KEY]).splitlines(), *messages])))


def notices(study: Study) -> tuple[Notice, ...]:
    """The warnings of the open study. There are none while it uses no observation and no time survived."""
    messages = workspace().get([_KEY]).splitlines() if study.is_conditioned else []
    return tuple(Notice("observation-changed", f"The study has an adopted design. {message}") for message in messages)


def draw(study: Study) -> None:
    if not (kept := notices(study)):
        return
    with st.container(gap="xsmall"):
        show.warnings(kept)
        label = ":small[Remove this warning]"
        fields.action(label, lambda draft: assign(draft, [_KEY], ""), type="tertiary", icon=":material/close:")
