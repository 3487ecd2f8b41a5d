"""The script that Streamlit runs for every page: navigation, the sidebar, and then the page itself."""

from pathlib import Path

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from evrel_app.present.columns import file_name
from evrel_app.web import runs, show, visitor
from evrel_app.web.guard import COOKIE
from evrel_app.web.server import PAGES
from evrel_app.web.workspace import EXAMPLE, workspace
from evrel_core.files import format_draft

HERE = Path(__file__).parent
_SAVED = {"owner": "Saved on this computer"}


def page(name: str, title: str, icon: str) -> st.Page:
    return st.Page(PAGES / f"{name}.py", title=title, icon=f":material/{icon}:", default=name == "start")


def sidebar() -> None:
    space = workspace()
    st.markdown(f"**{show.plain(space.title)}**")
    st.caption("Not saved" if space.unsaved or space.home else _SAVED.get(space.shelf.role, "Saved for this browser"))
    with st.container(horizontal=True, wrap=False, gap="xsmall"):
        st.button("Undo", on_click=space.undo, disabled=not space.history, width="stretch")
        st.button("Redo", on_click=space.redo, disabled=not space.undone, width="stretch")
    show.download("Download study", format_draft(space.draft), file_name(space.title, ".toml"), width="stretch")


def open_study(current: st.Page, messages: DeltaGenerator) -> None:
    """Bring the workspace, the address and the sidebar into step."""
    space, wanted = workspace(), st.query_params.get("study", "")
    space.catch_up()
    # Within one page the address may lag behind the workspace, as when the first change to an example saves it.
    arrived, st.session_state.page = st.session_state.get("page") != current.url_path, current.url_path
    if arrived and wanted.startswith(EXAMPLE):
        with messages, show.errors():
            space.visit(wanted.removeprefix(EXAMPLE))
    elif arrived and wanted and wanted != space.id:
        space.open(wanted)
    if not current.url_path:
        space.go_home()
    if wanted != space.id:
        st.query_params["study"] = space.id
    with st.sidebar:
        sidebar()
    if space.home:
        with messages.container(key="visit", horizontal=True, vertical_alignment="center", width="content"):
            st.badge(f"Example: {show.plain(space.title)}", help="It is saved as a new study if you change it.")
            st.button("Back to my study", on_click=space.go_home, type="tertiary", icon=":material/undo:")
    if space.message:
        messages.warning(show.plain(space.message))
        messages.button("Understood", on_click=setattr, args=(space, "message", ""))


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
            "This browser refuses cookies, so it will not find this work again. Allow them, or download it."
        )
    if current.url_path in ("facilitate", "join"):
        if "workspace" in st.session_state:
            workspace().go_home()
        with runs.drawing():
            current.run()
    else:
        with visitor.turn("studies"):
            # A lesson's address is handed out, and so names nobody's study.
            if current.url_path != "worked_examples":
                open_study(current, messages)
            with runs.drawing(), show.errors():
                current.run()
