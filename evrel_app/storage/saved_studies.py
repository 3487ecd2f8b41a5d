"""The saved studies that one browser may see."""

import json
import secrets
import time
from typing import Literal, NamedTuple

from evrel_app.storage.database import Database, digest
from evrel_core import InputError
from evrel_core.drafts import Draft, upgrade_stored_draft

MAX_STUDIES = 1_000
MAX_DRAFT_BYTES = 20_000_000

# "local" is a browser on this computer, "owner" one that has presented the owner key, and "visitor" any other browser
# of a shared server.
Role = Literal["owner", "local", "visitor"]
_FIRST_REVISION = 1


class SavedStudy(NamedTuple):
    """A draft as it was at one revision."""

    id: str
    revision: int
    draft: Draft


class StudyListing(NamedTuple):
    """A line in the list of studies. `used` is when it was last opened or changed, in seconds since 1970."""

    id: str
    title: str
    used: float


class StudyStore:
    """The studies of the browser that holds `secret`. Every query is limited to these, so no other can be reached.

    In the role ``owner`` they include those of every other browser, except for visitors.
    Updates use optimistic locking: one succeeds only if the study still has the revision that it was read at.
    """

    def __init__(self, database: Database, secret: str, *, role: Role = "local") -> None:
        self.role = role
        self._database = database
        self._owner = digest(secret)
        # A condition in SQL, whose one parameter is `_owner`.
        self._is_visible = "(owner = ? OR NOT of_visitor)" if role == "owner" else "owner = ?"

    def entries(self) -> list[StudyListing]:
        """The studies, the most recently used first."""
        # Every browser starts with the same example. The owner sees unchanged copies of one draft only once.
        identity = f"CASE revision WHEN {_FIRST_REVISION} THEN draft ELSE id END" if self.role == "owner" else "id"
        query = (
            f"SELECT id, title, max(used) AS last_used FROM studies WHERE {self._is_visible}"
            f" GROUP BY {identity} ORDER BY last_used DESC"
        )
        with self._database.transaction() as connection:
            return [StudyListing(*row) for row in connection.execute(query, [self._owner])]

    def revision(self, study_id: str) -> int | None:
        """A study's current revision, or None if this browser has no such study."""
        with self._database.transaction() as connection:
            query = f"SELECT revision FROM studies WHERE {self._is_visible} AND id = ?"
            row = connection.execute(query, [self._owner, study_id]).fetchone()
        return row["revision"] if row else None

    def read(self, study_id: str) -> SavedStudy | None:
        """A study, or None if this browser has no such study."""
        with self._database.transaction() as connection:
            query = f"SELECT revision, draft FROM studies WHERE {self._is_visible} AND id = ?"
            row = connection.execute(query, [self._owner, study_id]).fetchone()
        return SavedStudy(study_id, row["revision"], upgrade_stored_draft(json.loads(row["draft"]))) if row else None

    def open(self, study_id: str) -> SavedStudy | None:
        """Read a study, which becomes the most recently used."""
        with self._database.transaction(write=True) as connection:
            query = f"UPDATE studies SET used = ? WHERE {self._is_visible} AND id = ?"
            connection.execute(query, [time.time(), self._owner, study_id])
        return self.read(study_id)

    def add(self, draft: Draft) -> SavedStudy:
        """Save a new study. If exactly this one is already here, as an unchanged example is, it is reused."""
        text = _to_json(draft)
        with self._database.transaction(write=True) as connection:
            query = f"SELECT id, revision FROM studies WHERE {self._is_visible} AND draft = ?"
            if row := connection.execute(query, [self._owner, text]).fetchone():
                connection.execute("UPDATE studies SET used = ? WHERE id = ?", [time.time(), row["id"]])
                return SavedStudy(row["id"], row["revision"], draft)
            (count,) = connection.execute("SELECT count(*) FROM studies WHERE owner = ?", [self._owner]).fetchone()
            if count >= MAX_STUDIES:
                raise InputError(
                    f"this browser has {MAX_STUDIES:,} studies, which is the limit. Delete some on the Start page."
                )
            study_id = secrets.token_hex(8)
            connection.execute(
                "INSERT INTO studies (id, owner, title, draft, revision, used, of_visitor) VALUES (?,?,?,?,?,?,?)",
                [study_id, self._owner, draft["title"], text, _FIRST_REVISION, time.time(), self.role == "visitor"],
            )
        return SavedStudy(study_id, _FIRST_REVISION, draft)

    def update(self, study_id: str, revision: int, draft: Draft) -> SavedStudy | None:
        """Replace that revision of a study. None means that it was changed or deleted elsewhere, and is untouched."""
        with self._database.transaction(write=True) as connection:
            changed = connection.execute(
                "UPDATE studies SET title = ?, draft = ?, used = ?, revision = revision + 1"
                f" WHERE {self._is_visible} AND id = ? AND revision = ?",
                [draft["title"], _to_json(draft), time.time(), self._owner, study_id, revision],
            ).rowcount
        return SavedStudy(study_id, revision + 1, draft) if changed else None

    def delete(self, study_id: str) -> None:
        """Remove a study for good."""
        with self._database.transaction(write=True) as connection:
            connection.execute(f"DELETE FROM studies WHERE {self._is_visible} AND id = ?", [self._owner, study_id])


def _to_json(draft: Draft) -> str:
    text = json.dumps(draft)
    if len(text) > MAX_DRAFT_BYTES:
        raise InputError(
            f"the study is larger than {MAX_DRAFT_BYTES // 10**6} MB and cannot be saved. "
            "Remove some intervals or data."
        )
    return text
