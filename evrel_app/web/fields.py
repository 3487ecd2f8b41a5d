"""Widgets that are bound to a place in the draft. Numbers are taken as text and read by the core."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypedDict

import pandas as pd
import streamlit as st

from evrel_app.web.draft_paths import DraftPath, assign, rows_at
from evrel_app.web.show import plain
from evrel_app.web.workspace import workspace
from evrel_core import InputError
from evrel_core.base import MAX_TEXT_LENGTH
from evrel_core.drafts import Draft, TextRows

# Edited cells of a table, by the row's index and the column's heading.
CellEdits = dict[int, dict[str, str]]

# How long typing must pause before a field is saved.
TYPING_PAUSE = "600ms"
_SPARE_ROWS = 2
_MIN_ROWS = 4
_MAX_ROWS_IN_VIEW = 20
_ROW_HEIGHT_PIXELS = 28
_MAX_CHOICES_AS_BUTTONS = 8


def key(*parts: object) -> str:
    """A widget key that lasts until the draft is changed from outside the widget."""
    return "/".join(map(str, (workspace().widget_version, *parts)))


def edit_callback(edit: Callable[[Draft], object], *, reset_widgets: bool = True) -> Callable[[], None]:
    """A widget's callback that edits the draft, as `Workspace.change` does. A refusal is shown as a message."""
    space = workspace()
    version_when_drawn = space.widget_version

    def apply() -> None:
        # An edit that arrives after its row was removed or moved must not land on whatever is there now.
        if space.widget_version != version_when_drawn:
            return
        try:
            space.change(edit, reset_widgets=reset_widgets)
        except InputError as fault:
            space.message = fault.sentence

    return apply


# Single fields


def _binding(path: DraftPath, *version: object) -> dict[str, Any]:
    """The options that make a widget write its value to a path."""
    widget_key = key(*path, *version)
    store = edit_callback(lambda draft: assign(draft, path, st.session_state[widget_key]), reset_widgets=False)
    return {"key": widget_key, "on_change": store}


def text(label: str, path: DraftPath, *, default: str = "", version: int = 0, **options: Any) -> str:
    """One line of text or one number, saved when typing pauses. A new `version` starts it again from the draft."""
    value = workspace().get(path) or default
    one_line = " ".join(value.splitlines())
    binding = _binding(path, version) if version else _binding(path)
    st.text_input(label, one_line, live=TYPING_PAUSE, autocomplete="off", **binding, **options)
    return value


def text_with_edit(
    label: str, value: str, edit: Callable[[Draft, str], object], *key_parts: object, **options: Any
) -> None:
    """As `text`, for a value that has no fixed path. `edit` is given the draft and the typed text."""
    widget_key = key("text", label, *key_parts)
    store = edit_callback(lambda draft: edit(draft, st.session_state[widget_key]), reset_widgets=False)
    options.setdefault("live", TYPING_PAUSE)
    st.text_input(label, value, key=widget_key, on_change=store, autocomplete="off", **options)


def paragraph(
    label: str, path: DraftPath, *, limit: int | None = MAX_TEXT_LENGTH, version: int = 0, **options: Any
) -> None:
    """Several lines of text, saved on leaving the field. A new `version` starts it again from the draft."""
    st.text_area(label, workspace().get(path), max_chars=limit, **_binding(path, version), **options)


def choice(label: str, path: DraftPath, titles: Mapping[str, str], **options: Any) -> str:
    """One of the keys of `titles`, shown by its title. The first is the default."""
    choices = list(titles)
    value = workspace().get(path) or choices[0]
    st.selectbox(label, choices, choices.index(value), format_func=titles.__getitem__, **_binding(path), **options)
    return value


def action(label: str, edit: Callable[[Draft], object], *key_parts: object, **options: Any) -> None:
    """A button that edits the draft. `key_parts` tell it apart from other buttons with the same label."""
    st.button(label, key=key("action", label, *key_parts), on_click=edit_callback(edit), **options)


# Tables


class _EditorState(TypedDict):
    """What `st.data_editor` reports: every edit so far, against the data that it was first given."""

    edited_rows: dict[int, dict[str, str | None]]
    added_rows: list[dict[str, str | None]]
    deleted_rows: list[int]


def _editor_data(rows: TextRows, headings: list[str]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=headings, dtype="string").replace("", None)


def grid(path: DraftPath, columns: Mapping[str, Any], *, hidden: Sequence[str] = ()) -> None:
    """A table of text cells that rows can be added to, removed from and pasted into.

    The editor reports all its edits against the data that it was first given, so that snapshot must stay as it is
    while the editor is on the page. The edited rows are written to the draft only.
    """
    widget_key = key("grid", *path, *hidden)
    snapshot = _snapshot(path, widget_key)
    headings = list(columns)

    def store(draft: Draft) -> None:
        assign(draft, path, _rows_after_edits(snapshot, headings, st.session_state[widget_key]))

    st.data_editor(
        _editor_data(snapshot, headings),
        key=widget_key,
        on_change=edit_callback(store, reset_widgets=False),
        num_rows="dynamic",
        hide_index=True,
        placeholder="",
        column_config=dict(columns),
        column_order=[heading for heading in headings if heading not in hidden],
    )


def _snapshot(path: DraftPath, widget_key: str) -> TextRows:
    """The rows as they were when this editor appeared. Snapshots of editors that have left the page are dropped."""
    snapshots: dict[str, TextRows] = st.session_state.setdefault("snapshots", {})
    if widget_key not in st.session_state or widget_key not in snapshots:
        for stale_key in [other for other in snapshots if other not in st.session_state]:
            del snapshots[stale_key]
        snapshots[widget_key] = [list(row) for row in rows_at(workspace().draft, path)]
    return snapshots[widget_key]


def _rows_after_edits(snapshot: TextRows, headings: list[str], state: _EditorState) -> TextRows:
    rows: list[dict[str, str | None]] = [dict(zip(headings, row, strict=True)) for row in snapshot]
    for index, cells in state["edited_rows"].items():
        rows[int(index)].update(cells)
    kept = [row for index, row in enumerate(rows) if index not in state["deleted_rows"]]
    return [[str(row.get(heading) or "") for heading in headings] for row in kept + state["added_rows"]]


@dataclass
class _LiveGridState:
    """What a `live_grid` remembers from one drawing of the page to the next."""

    widget_key: str
    row_count: int
    stored_edits: CellEdits = field(default_factory=dict)


def live_grid(
    name: str,
    rows: TextRows,
    columns: Mapping[str, Any],
    store: Callable[[Draft, CellEdits, CellEdits], bool],
    **options: Any,
) -> None:
    """A table in which an edit may change other cells, and which still keeps the keyboard focus.

    Streamlit allows that only while the number of rows stays the same, so blank rows are added at the end.
    `store` is given the draft, the new edits, and all the edits that the table shows on top of `rows`. It changes the
    draft, and returns whether the table now differs from the draft, so that the widgets must be reset.
    """
    widget_key = key("grid", name)
    state = _live_grid_state(widget_key, rows)
    space = workspace()
    must_reset = False

    def store_new_edits(draft: Draft) -> None:
        nonlocal must_reset
        all_edits = _edited_cells(st.session_state[widget_key])
        new_edits = _edits_since(state.stored_edits, all_edits)
        state.stored_edits = all_edits
        must_reset = store(draft, new_edits, all_edits)

    apply_edits = edit_callback(store_new_edits, reset_widgets=False)

    def on_change() -> None:
        apply_edits()
        if must_reset:
            space.reset_widgets()

    blank_rows = [[""] * len(columns)] * (state.row_count - len(rows))
    st.data_editor(
        _editor_data(rows + blank_rows, list(columns)),
        key=widget_key,
        on_change=on_change,
        hide_index=True,
        placeholder="",
        column_config=dict(columns),
        row_height=_ROW_HEIGHT_PIXELS,
        height="content" if state.row_count <= _MAX_ROWS_IN_VIEW else _ROW_HEIGHT_PIXELS * _MAX_ROWS_IN_VIEW,
        **options,
    )


def _live_grid_state(widget_key: str, rows: TextRows) -> _LiveGridState:
    """The state from the last drawing, unless the table is new or needs more rows."""
    state: _LiveGridState | None = st.session_state.get("live grid")
    is_on_page = state is not None and state.widget_key == widget_key and widget_key in st.session_state
    if state is None or not is_on_page or _needs_more_rows(rows, state.row_count):
        state = _LiveGridState(widget_key, row_count=max(len(rows) + _SPARE_ROWS, _MIN_ROWS))
        st.session_state["live grid"] = state
    return state


def _needs_more_rows(rows: TextRows, row_count: int) -> bool:
    """Adding rows takes the focus away, so that waits until the last row has more than a name and a kind."""
    if len(rows) != row_count:
        return len(rows) > row_count
    filled_cells = [cell for cell in rows[-1] if cell]
    return len(filled_cells) > 2


def _edited_cells(state: _EditorState) -> CellEdits:
    edits = {}
    for index, cells in state["edited_rows"].items():
        edits[int(index)] = {heading: cell or "" for heading, cell in cells.items()}
    return edits


def _edits_since(earlier: CellEdits, now: CellEdits) -> CellEdits:
    """The cells that differ from the earlier edits, in the order of their rows."""
    new_edits = {}
    for index, cells in sorted(now.items()):
        earlier_cells = earlier.get(index, {})
        if changed := {heading: cell for heading, cell in cells.items() if earlier_cells.get(heading) != cell}:
            new_edits[index] = changed
    return new_edits


# Choices that are no part of the study


def pick(
    label: str,
    titles: Mapping[str, str],
    name: str,
    *,
    compact: bool = False,
    key_part: str = "",
    start: Sequence[str] = (),
    **options: Any,
) -> str:
    """Choose what to look at: one of the keys of `titles`. The choice survives a page switch and a refresh.

    Args:
        name: The query parameter that holds the choice in the address.
        compact: Show a drop-down list even where there is room for buttons.
        key_part: A choice is remembered separately for each value of this.
        start: The first of these that is offered is the default.
    """
    choices = list(titles)
    default = next((choice for choice in start if choice in choices), choices[0])
    memory_key = f"picked/{workspace().id}/{name}/{key_part}"
    remembered = st.query_params.get(name) or st.session_state.get(memory_key)
    initial = remembered if remembered in choices else default
    widget_key = f"pick/{workspace().id}/{name}/{hash(tuple(choices))}"
    if compact or len(choices) > _MAX_CHOICES_AS_BUTTONS:
        chosen = st.selectbox(label, choices, choices.index(initial), titles.__getitem__, key=widget_key, **options)
    else:
        escaped = {choice: plain(title) for choice, title in titles.items()}
        chosen = st.segmented_control(
            label, choices, default=initial, required=True, format_func=escaped.__getitem__, key=widget_key, **options
        )
    st.session_state[memory_key] = chosen
    if st.query_params.get(name, default) != chosen:
        st.query_params[name] = str(chosen)
    return str(chosen)


def page_of(count: int, size: int, name: str, *, follow: bool = True, start: int = 0) -> range:
    """The indices of the items to draw now, with a pager if `count` items do not fit on one page of `size`.

    It opens at the item `start`. With `follow`, adding an item turns to the last page, where the user will look for it.
    """
    page_count = math.ceil(count / size)
    has_grown = count > st.session_state.get(f"count/{name}", count)
    st.session_state[f"count/{name}"] = count
    page = 1
    if page_count > 1:
        first_page = page_count if follow and has_grown else start // size + 1
        page = st.pagination(page_count, default=first_page, key=f"pager/{name}/{count}")
    return range((page - 1) * size, min(page * size, count))
