"""Opening a study: a new one, a file, an example or a saved one."""

import datetime

import streamlit as st

import evrel_core as ev
from evrel_app.storage import StudyListing
from evrel_app.web import fields, show
from evrel_app.web.editors import file_opening
from evrel_app.web.workspace import UNTITLED, workspace
from evrel_core.drafts import blank_draft, draft_of
from evrel_core.examples import SHOWN_METHODS, example_names

_STUDIES_PER_PAGE = 4
_MAX_TITLE_SHOWN = 60
_ONLY_THIS_BROWSER = (
    "These are the studies of this browser. To see all studies on this computer, use the link that "
    "`evrel app` or `evrel studies` prints."
)


def new_or_file() -> None:
    """Start from nothing, or from a file."""
    if st.button("New study", type="primary", icon=":material/add:"):
        file_opening.start_study(blank_draft(), "model")
    file_opening.uploader()


def examples() -> None:
    """The bundled studies."""
    for name in example_names():
        study = ev.example(name)
        if st.button(
            show.plain(study.title),
            key=f"example-{name}",
            help=show.plain(study.description),
            type="tertiary",
            icon=":material/science:",
        ):
            file_opening.start_study(draft_of(study), "reliability", method=SHOWN_METHODS.get(name, "auto"))


def saved_studies() -> None:
    """This browser's studies, the latest first."""
    space = workspace()
    entries = space.store.entries()
    st.subheader("Your studies", anchor=False)
    for index in fields.page_of(len(entries), _STUDIES_PER_PAGE, "studies"):
        _saved_study(entries[index])
    if space.store.role == "local":
        st.caption(_ONLY_THIS_BROWSER)  # In sight, or someone in a new browser would think that their work was lost.


def _saved_study(entry: StudyListing) -> None:
    space = workspace()
    title = show.plain(entry.title.strip()[:_MAX_TITLE_SHOWN] or UNTITLED)
    # A browser gives its offset as the minutes by which it is behind UTC.
    browser_zone = datetime.timezone(-datetime.timedelta(minutes=st.context.timezone_offset or 0))
    last_used = f"{datetime.datetime.fromtimestamp(entry.used, browser_zone):%d %b %Y, %H:%M}"
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        with st.container(gap=None):
            if st.button(title, key=f"open-{entry.id}", type="tertiary", icon=":material/description:"):
                space.open(entry.id)
                show.go("model")
            st.caption(f"{last_used} · currently open" if entry.id == space.id else last_used)
        with st.popover("Delete", type="tertiary", key=f"ask-{entry.id}"):
            st.markdown(f"Delete **{title}** permanently?")
            st.button("Yes, delete it", key=f"delete-{entry.id}", on_click=space.store.delete, args=(entry.id,))
