"""Putting things on the page. Users' text reaches Markdown only through `plain`."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd
import streamlit as st
from plotly.graph_objects import Figure

from evrel_app.present.columns import cell_text, file_name
from evrel_app.web.server import PAGES
from evrel_core import InputError
from evrel_core.base import Notice

# For each tab, its title and the function that draws it.
Views = dict[str, Callable[..., object]]

MAX_ROWS_SHOWN = 2_000
_WORD_JOINER = "\u2060"
# Streamlit finds links, emoji and arrows even in escaped text; a word joiner, which does not show, breaks them up.
_AUTO_FORMATTED = re.compile(r"(:(?=\S)|@|www(?=\.)|-(?=[->])|[<>~](?=[-=]))", re.IGNORECASE)
# Screen readers get labels with their backslashes, so brackets and stops are escaped only where they can start a list.
_MARKUP = re.compile(r"[!#$&*:<>\[-`{-~]|^[-+=]|(?<=\d)[.)](?= |$)")


def plain(text: str) -> str:
    """Text that Markdown will show just as it is."""
    one_line = " ".join(text.split())
    broken_up = _AUTO_FORMATTED.sub(rf"\1{_WORD_JOINER}", one_line)
    return _MARKUP.sub(r"\\\g<0>", broken_up)


def error(fault: InputError) -> None:
    """Bad input, with the place marked where there is an excerpt."""
    st.error(plain(fault.sentence))
    if fault.excerpt:
        st.code(fault.excerpt, language=None)


@contextmanager
def errors() -> Iterator[None]:
    """Show bad input met inside, and go on with the rest of the page."""
    try:
        yield
    except InputError as fault:
        error(fault)


def warnings(notices: Iterable[Notice], limit: int = 6) -> None:
    """Warnings, the first few in full."""
    messages = [plain(notice.message) for notice in notices]
    for message in messages[:limit]:
        st.warning(message)
    if len(messages) > limit:
        with st.expander(f"More warnings ({len(messages) - limit})"):
            st.markdown("\n".join(f"- {message}" for message in messages[limit:]))


def link(page: str, label: str, **query: str) -> None:
    """A link to another page."""
    st.page_link(
        PAGES / f"{page}.py", label=label, icon=":material/arrow_forward:", icon_position="right", query_params=query
    )


def go(page: str, **query: str) -> None:
    """Switch to another page."""
    st.switch_page(PAGES / f"{page}.py", query_params=query)


def tabs(views: Views, name: str, *arguments: Any, first: str | None = None) -> None:
    """Tabs of which only the open one is computed. The address may name the one to start with."""
    if not views:
        return
    key = f"tabs/{name}/{list(views)}"
    # Another default would make other tabs of them, and undo the user's choice.
    if key not in st.session_state:
        st.session_state[f"first/{key}"] = first
    default = st.query_params["tab"] if st.query_params.get("tab") in views else st.session_state.get(f"first/{key}")
    containers = st.tabs(list(views), default=default, key=key, on_change="rerun")
    for tab, view in zip(containers, views.values(), strict=True):
        if tab.open:
            with tab, errors():
                view(*arguments)


def chart(figure: Figure, name: str, note: str, *, still: bool = False, filling: bool = False) -> None:
    """A figure, with a button that saves it as a picture and a `note` on how to read it.

    A `still` one lets a finger scroll the page across it, and a `filling` one takes the height that is left.
    """
    is_3d = bool(figure.layout.scene.aspectmode)
    buttons = ["toImage", "resetCameraDefault3d"] if is_3d else ["toImage", "zoom2d", "resetScale2d"]
    config = {
        "staticPlot": still,
        "displaylogo": False,
        "modeBarButtons": [buttons],
        "toImageButtonOptions": {"filename": file_name(name, ""), "scale": 2},
    }
    st.plotly_chart(figure, key=f"chart-{name}", config=config, alt=name, height="stretch" if filling else "content")
    if note:
        st.caption(note)


def table(
    columns: Mapping[str, Sequence[Any]], name: str, *, helps: Mapping[str, str] | None = None, height: int = 0
) -> None:
    """A table, with a button that saves all of it at full precision."""
    shown = {heading: [cell_text(cell) for cell in column[:MAX_ROWS_SHOWN]] for heading, column in columns.items()}
    config = {
        heading: st.column_config.TextColumn(
            help=(helps or {}).get(heading),
            alignment="right" if len(column) and not isinstance(column[0], str) else "left",
        )
        for heading, column in columns.items()
    }
    st.dataframe(pd.DataFrame(shown), hide_index=True, column_config=config, alt=name, height=height or "auto")
    download_table(columns, name)


def download_table(columns: Mapping[str, Sequence[Any]], name: str) -> None:
    """A button that saves a table as CSV."""
    row_count = len(next(iter(columns.values())))
    label = f"Download all {row_count:,} rows" if row_count > MAX_ROWS_SHOWN else "Download table"
    download(label, _to_csv(columns), file_name(name, ".csv"), key=f"table-{name}", type="tertiary")


def download(label: str, data: str | bytes, name: str, **options: Any) -> None:
    """A button that saves a file without drawing the page again.

    The data is made beforehand: Streamlit drops a file made on demand as soon as other tabs have been drawn twice.
    """
    st.download_button(label, data, name, on_click="ignore", icon=":material/download:", **options)


def _to_csv(columns: Mapping[str, Sequence[object]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    for row in [list(columns), *zip(*columns.values(), strict=True)]:
        writer.writerow(map(_escape_formula, row))
    return text.getvalue().encode("utf-8-sig")  # Excel needs the byte order mark to recognise UTF-8.


def _escape_formula(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula (CSV injection). An apostrophe prevents that."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + cell
    return cell
