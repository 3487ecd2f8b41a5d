import sqlite3
from contextlib import closing

import pytest

from evrel_app.storage.database import Database
from evrel_app.storage.ownership import Ownership
from evrel_app.storage.saved_studies import StudyStore
from evrel_core import InputError
from evrel_core.drafts import blank_draft


def stored_bytes(folder):
    # The index of the log holds no data, and Windows keeps it locked.
    return b"".join(file.read_bytes() for file in folder.iterdir() if not file.name.endswith("-shm"))


def titled(title):
    return blank_draft() | {"title": title}


def test_a_store_reaches_only_its_own_studies(tmp_path):
    first, second = (StudyStore(Database(tmp_path), secret) for secret in ("my secret", "their secret"))
    saved = first.add(titled("'; DROP TABLE studies; --"))
    assert (second.entries(), second.open(saved.id), second.update(saved.id, 1, titled("x"))) == ([], None, None)
    second.delete(saved.id)
    assert first.open(saved.id) == saved
    assert b"my secret" not in stored_bytes(tmp_path)


def test_a_stale_revision_changes_nothing(tmp_path):
    store = StudyStore(Database(tmp_path), "secret")
    saved = store.add(titled("first"))
    assert store.update(saved.id, saved.revision, titled("second")).revision == 2
    assert store.update(saved.id, saved.revision, titled("third")) is None
    assert store.open(saved.id).draft["title"] == "second"


def test_a_newer_or_broken_database_is_refused(tmp_path):
    with closing(Database(tmp_path)) as database:
        path = database.path
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA user_version = 999")
    with pytest.raises(InputError, match="newer version of EvRel") as _held:
        Database(tmp_path)
    assert list(tmp_path.iterdir()) == [path]  # The log goes with the last connection.
    path.write_bytes(b"not a database" * 100)
    with pytest.raises(InputError, match="--data-dir"):
        Database(tmp_path)


def test_the_owner_has_all_local_work_but_no_visitors(tmp_path):
    database = Database(tmp_path)
    for role in ("local", "visitor"):
        StudyStore(database, role, role=role).add(titled(role))
    ownership = Ownership(database)
    ownership.admit("guesser", "wrong")
    ownership.admit("owner", Ownership(Database(tmp_path)).key())
    assert [ownership.includes(secret) for secret in ("guesser", "owner")] == [False, True]
    assert [entry.title for entry in StudyStore(database, "owner", role="owner").entries()] == ["local"]
