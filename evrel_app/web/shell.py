"""The script that Streamlit runs for every page: navigation, the sidebar, and then the page itself."""

from pathlib import Path

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from evrel_app.present.columns import file_name
from evrel_app.web import runs, show, visitor
from evrel_app.web.guard import COOKIE
from evrel_app.web.server import PAGES
from evrel_app.web.workspace import EXAMPLE_PREFIX, workspace
from evrel_core.files import format_draft

HERE = Path(__file__).parent
_WORKSHOP_PAGES = ("facilitate", "join")


def page(name: str, title: str, icon: str) -> st.Page:
    return st.Page(PAGES / f"{name}.py", title=title, icon=f":material/{icon}:", default=name == "start")


def sidebar() -> None:
    """The open study's title, whether it is saved, and the buttons that every page of a study has."""
    space = workspace()
    st.markdown(f"**{show.plain(space.title)}**")
    if space.unsaved or space.is_viewing_example:
        st.caption("Not saved")
    else:
        st.caption("Saved on this computer" if space.store.role == "owner" else "Saved for this browser")
    with st.container(horizontal=True, wrap=False, gap="xsmall"):
        st.button("Undo", on_click=space.undo, disabled=not space.undo_stack, width="stretch")
        st.button("Redo", on_click=space.redo, disabled=not space.redo_stack, width="stretch")
    show.download("Download study", format_draft(space.draft), file_name(space.title, ".toml"), width="stretch")


def sync_study_with_address(current: st.Page, messages: DeltaGenerator) -> None:
    """Open the study that the address names, or else write the open study into the address."""
    space = workspace()
    wanted = st.query_params.get("study", "")
    space.reload_if_changed()
    # The address counts only on arriving at a page. Within one page it may lag behind the workspace, as when the
    # first change to an example saves that as a new study.
    has_just_arrived = st.session_state.get("page") != current.url_path
    st.session_state.page = current.url_path
    if has_just_arrived and wanted.startswith(EXAMPLE_PREFIX):
        with messages, show.errors():
            space.view_example(wanted.removeprefix(EXAMPLE_PREFIX))
    elif has_just_arrived and wanted and wanted != space.id:
        space.open(wanted)
    is_start_page = not current.url_path
    if is_start_page:
        space.leave_example()
    if wanted != space.id:
        st.query_params["study"] = space.id


def workspace_messages(messages: DeltaGenerator) -> None:
    """The banner of an example that is being viewed, and the message that the user has not dismissed yet."""
    space = workspace()
    if space.is_viewing_example:
        with messages.container(key="visit", horizontal=True, vertical_alignment="center", width="content"):
            st.badge(
                f"Example: {show.plain(space.title)}", help="If you change this example, it is saved as a new study."
            )
            st.button("Back to my study", on_click=space.leave_example, type="tertiary", icon=":material/undo:")
    if space.message:
        messages.warning(show.plain(space.message))
        messages.button("Understood", on_click=space.dismiss_message)


# A Material icon for the browser tab would be fetched from outside, so that one is a file.
st.set_page_config("EvRel", str(HERE / "icon.svg"), layout="wide", initial_sidebar_state=230)
st.html(HERE / "style.css")
st.html(HERE / "lessons.css")
current = st.navigation(
    {
        "": [page("start", "Start", "home")],
        "Study": [
            page("model", "Model", "function"),
            page("experts", "Experts", "groups"),
            page("dependence", "Dependence", "scatter_plot"),
            page("reliability", "Reliability", "verified_user"),
            page("what_matters", "What matters", "tune"),
            page("report", "Report", "description"),
        ],
        "Workshop": [page("facilitate", "Facilitate", "co_present"), page("join", "Join", "smartphone")],
        "Learn": [page("worked_examples", "Worked examples", "school")],
    },
    # An expert's phone and the projector have no use for the other pages.
    position="hidden" if st.query_params.keys() & {"code", "seat", "view"} else "sidebar",
    expanded=True,
)
st.set_page_config(f"{current.title} · EvRel", str(HERE / "icon.svg"))
with show.errors():
    # Always there, so that a message does not shift the page's widgets and take the focus from one.
    messages = st.container(key="messages")
    if COOKIE not in st.context.cookies:
        messages.warning(
            "This browser blocks cookies, so EvRel cannot find your work again after you close the page. "
            "Allow cookies, or download your work."
        )
    if current.url_path in _WORKSHOP_PAGES:
        if "workspace" in st.session_state:
            workspace().leave_example()
        with runs.drawing():
            current.run()
    else:
        with visitor.turn("studies"):
            # A lesson's address is given to others, so it must not name anybody's study.
            if current.url_path != "worked_examples":
                sync_study_with_address(current, messages)
                with st.sidebar:
                    sidebar()
                workspace_messages(messages)
            with runs.drawing(), show.errors():
                current.run()
