"""The study that one tab is working on. Every change is saved before the page is drawn again."""

import copy
import secrets
import sqlite3
from collections import deque
from collections.abc import Callable, MutableSequence

import streamlit as st

from evrel_app.storage import SavedStudy, StudyStore, digest
from evrel_app.web.draft_paths import DraftPath, text_at
from evrel_app.web.server import SERVER, UndoHistory
from evrel_app.web.show import plain
from evrel_app.web.visitor import browser_secret, is_host, role
from evrel_core import BlackBox, InputError, example
from evrel_core.base import MAX_LABEL_LENGTH, listed
from evrel_core.drafts import Draft, declared_names, draft_differences, draft_of, time_names

UNTITLED = "Untitled study"
# In place of a saved study's id, this and a name ask for an example.
EXAMPLE_PREFIX = "example:"
_COPY_SUFFIX = " (copy)"
_MAX_UNDO_STEPS = 30
# The server keeps the undo history of this many studies.
_MAX_KEPT_HISTORIES = 20


def fitting_black_box(draft: Draft) -> BlackBox | None:
    """The model that the server was started with, if this browser may run it and the study has the names it takes."""
    if not (SERVER.black_box and is_host()):
        return None
    try:
        SERVER.black_box.call.unused([*declared_names(draft), *time_names(draft)])
    except InputError:
        return None
    return SERVER.black_box


def black_box_for(draft: Draft) -> BlackBox | None:
    """The black box that a study uses in place of its formula, if any."""
    return fitting_black_box(draft) if draft.get("model", "black box") == "black box" else None


class Workspace:
    """A draft, the revision that it was loaded from, and its history for Undo.

    The draft is never changed in place: `change` edits a copy. So earlier drafts can be kept and compared.

    Attributes:
        owner: The hash of this browser's secret.
        widget_version: Part of every widget's key. It changes when the draft is changed by anything but a widget's
            own edit, which makes all widgets start again from the draft.
        message: Something to tell the user, shown until they dismiss it.
        unsaved: Whether the last attempt to save failed.
    """

    def __init__(self, secret: str, wanted: str | None) -> None:
        """`wanted` is the id of the study that the address names, if any."""
        self.owner = digest(secret)
        self.store = StudyStore(SERVER.database, secret, role=role())
        self.message = ""
        self.unsaved = False
        if wanted and wanted.startswith(EXAMPLE_PREFIX):
            wanted = None  # The shell opens the example, once there is a study to come back to.
        if is_host() and SERVER.study and not wanted and self.owner not in SERVER.given_study:
            SERVER.given_study.add(self.owner)
            self.add(draft_of(SERVER.study))
        elif not wanted:
            self.open_latest()
        elif not self.open(wanted):
            self.open_latest()
            self.message = f'This browser does not have the study in the link, so "{self.title}" was opened instead.'
            if self.store.role == "local":
                self.message += (
                    ' To see all studies on this computer, use the link that the command "evrel app" prints.'
                )

    @property
    def title(self) -> str:
        return self.draft["title"].strip() or UNTITLED

    @property
    def black_box(self) -> BlackBox | None:
        return black_box_for(self.draft)

    @property
    def is_viewing_example(self) -> bool:
        """Whether the draft is an example that has not been changed, and so is not saved."""
        return bool(self._id_before_example)

    def get(self, path: DraftPath) -> str:
        """The text at a path in the draft."""
        return text_at(self.draft, path)

    def dismiss_message(self) -> None:
        self.message = ""

    # Switching to another study

    def open(self, study_id: str) -> bool:
        """Switch to a saved study. Returns whether this browser has it."""
        saved = self.store.open(study_id)
        if saved:
            self._switch_to(saved)
        return saved is not None

    def open_latest(self) -> None:
        """Switch to the study used last, or to the first example if there is none."""
        entries = self.store.entries()
        if not (entries and self.open(entries[0].id)):
            self.add(draft_of(example()))

    def add(self, draft: Draft) -> None:
        """Save a new study and switch to it."""
        self._switch_to(self.store.add(draft))

    def view_example(self, name: str) -> None:
        """Switch to an example. It becomes a saved study only if it is changed."""
        example_id = EXAMPLE_PREFIX + name
        if self.id != example_id:
            if self.unsaved:
                raise InputError("the example was not opened, because your study has changes that are not saved.")
            unsaved_example = SavedStudy(example_id, revision=0, draft=draft_of(example(name)))
            self._switch_to(unsaved_example, id_before_example=self._id_before_example or self.id)

    def leave_example(self) -> None:
        """Go back from the example that is being viewed, if any, to the study that was open before."""
        if self.is_viewing_example and not self.open(self._id_before_example):
            self.open_latest()

    def reload_if_changed(self) -> None:
        """Load what another tab has saved. Edits are applied before this is called, so none made here is lost."""
        if self.unsaved:
            self._save()
            return
        is_stale = not self.is_viewing_example and self.store.revision(self.id) != self.revision
        if is_stale and not self.open(self.id):
            self.open_latest()

    def _switch_to(self, saved: SavedStudy, id_before_example: str = "") -> None:
        self._id_before_example = id_before_example
        self.id, self.revision, self.draft = saved
        self.unsaved = False
        self.reset_widgets()
        history = SERVER.histories.get(self.id)
        earlier_drafts = history.drafts if history and history.revision == self.revision else ()
        self.undo_stack: deque[Draft] = deque(earlier_drafts, maxlen=_MAX_UNDO_STEPS)
        self.redo_stack: list[Draft] = []

    # Changing the study

    def reset_widgets(self) -> None:
        """Make every widget start again from the draft."""
        self.widget_version = secrets.token_hex(4)

    def change(self, edit: Callable[[Draft], object], *, reset_widgets: bool = True) -> None:
        """Apply an edit to the draft and save it. If the edit raises an error, nothing changes.

        A widget that already shows its own edit passes ``reset_widgets=False``, so that it keeps the keyboard focus.
        """
        draft = copy.deepcopy(self.draft)
        edit(draft)
        if draft != self.draft:
            self.undo_stack.append(self.draft)
            self.redo_stack.clear()
            self.draft = draft
            self._save()
        if reset_widgets:
            self.reset_widgets()

    def undo(self) -> None:
        """Take back the last change."""
        self._restore(self.undo_stack, self.redo_stack, "Undid")

    def redo(self) -> None:
        """Make the change that was last taken back."""
        self._restore(self.redo_stack, self.undo_stack, "Redid")

    def _restore(self, from_stack: MutableSequence[Draft], to_stack: MutableSequence[Draft], verb: str) -> None:
        if not from_stack:
            return
        replaced = self.draft
        to_stack.append(replaced)
        self.draft = from_stack.pop()
        self.reset_widgets()
        self._save()
        # The change may be on another page, where the user would not see it.
        changed_parts = listed(draft_differences(replaced, self.draft), limit=4) or "a setting"
        st.toast(plain(f"{verb} a change to {changed_parts}."))

    def _save(self) -> None:
        try:
            if self.is_viewing_example:
                saved = self.store.add(self.draft)
            else:
                saved = self.store.update(self.id, self.revision, self.draft) or self._save_as_copy()
        except (sqlite3.Error, InputError) as error:
            self.unsaved = True
            self.message = f"Not saved: {error} Keep this tab open, or download the study."
            return
        if self.unsaved:
            self.dismiss_message()
        self.id, self.revision, self.draft = saved
        self.unsaved = False
        self._id_before_example = ""
        self._keep_history_on_server()

    def _save_as_copy(self) -> SavedStudy:
        title = self.title[: MAX_LABEL_LENGTH - len(_COPY_SUFFIX)] + _COPY_SUFFIX
        saved = self.store.add({**self.draft, "title": title})
        self.message = (
            "This study was changed or deleted in another tab. To avoid overwriting that change, "
            f'this tab now edits a copy, "{title}". Your studies are listed on the Start page.'
        )
        return saved

    def _keep_history_on_server(self) -> None:
        """A refresh loses this workspace, and Undo should still work after it."""
        SERVER.histories.pop(self.id, None)  # So that it is inserted last, as the newest.
        SERVER.histories[self.id] = UndoHistory(self.revision, tuple(self.undo_stack))
        for old_id in list(SERVER.histories)[:-_MAX_KEPT_HISTORIES]:
            SERVER.histories.pop(old_id, None)


def workspace() -> Workspace:
    """This tab's workspace."""
    if "workspace" not in st.session_state:
        st.session_state.workspace = Workspace(browser_secret(), st.query_params.get("study"))
    return st.session_state.workspace
