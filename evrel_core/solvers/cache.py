"""The cache of calls: the finished calls of a black box, kept on disk so that an interrupted run resumes.

The database uses SQLite's rollback journal. A write-ahead log needs memory that all its users share, which a network
drive cannot give, and a lock held for the whole run, which POSIX drops as soon as the process closes any other handle
on the file. With the journal, a lock is held only during a read or a write.
"""

import contextlib
import hashlib
import json
import math
import os
import sqlite3
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import platformdirs

from evrel_core.base import InputError
from evrel_core.solvers.folders import CACHE_FILE, DISK_FULL, file_stamp
from evrel_core.solvers.identity import ModelIdentity

_SCHEMA = """
CREATE TABLE IF NOT EXISTS models (id INTEGER PRIMARY KEY, identity TEXT NOT NULL, files TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS calls (model INTEGER, point TEXT, value REAL NOT NULL, PRIMARY KEY (model, point));
"""
# Hashed into every model's key. Calls cached without it may have shared a folder, or taken an error code for a result.
_KEY_PREFIX = "own folders:"
_MAX_HASHED_BYTES = 200_000_000
_LOCK_WAIT_SECONDS = 60
# One change may be the user editing an input during a long run, after which the file must still count.
_CHANGES_OF_AN_OUTPUT = 3
# Every call is written at once, so a killed run loses none. Only one call in this time waits for the disk.
_SECONDS_BETWEEN_SYNCS = 0.2


def default_cache_dir() -> Path:
    """The folder named by EVREL_CACHE_DIR, or else the user's cache folder."""
    return Path(os.environ.get("EVREL_CACHE_DIR") or platformdirs.user_cache_dir("EvRel", appauthor=False))


class CallCache:
    """The calls of one version of one model.

    A version is the model's identity together with the contents of its files. A data file that keeps changing while
    the model runs is its output, such as a log, and stops counting.
    """

    def __init__(self, folder: Path, identity: ModelIdentity) -> None:
        key = hashlib.sha256((_KEY_PREFIX + identity.text).encode(errors="replace")).hexdigest()
        self._stamps = {path: file_stamp(path) for path in identity.data}
        self._changes: Counter[Path] = Counter()
        self._folder = folder
        self._last_sync = -math.inf
        with self._explained_errors(), contextlib.ExitStack() as on_failure:
            folder.mkdir(parents=True, exist_ok=True)
            _end_write_ahead_log(folder / CACHE_FILE)
            self._database = sqlite3.connect(folder / CACHE_FILE, timeout=_LOCK_WAIT_SECONDS)
            on_failure.callback(self._database.close)
            self._database.executescript(_SCHEMA)
            self._version_id, self._fingerprints = self._find_or_add_version(key, identity)
            on_failure.pop_all()

    def _find_or_add_version(self, key: str, identity: ModelIdentity) -> tuple[int | None, dict[str, str]]:
        """The id of the model's present version, and the fingerprints of the files that count for it, by path."""
        present = {str(path): _fingerprint(path) for path in (*identity.code, *identity.data)}
        versions = self._database.execute("SELECT id, files FROM models WHERE identity = ?", [key]).fetchall()
        for version_id, files_json in versions:
            stored = json.loads(files_json)
            # A version may leave out data files, which were seen to be outputs, but no code.
            if stored.items() <= present.items() and all(str(path) in stored for path in identity.code):
                return version_id, stored
        with self._database:
            added = self._database.execute("INSERT INTO models VALUES (NULL, ?, ?)", [key, json.dumps(present)])
        return added.lastrowid, present

    @contextlib.contextmanager
    def _explained_errors(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"calls cannot be kept in {self._folder} ({error}). {_advice_for(error)}") from None

    def get(self, point: str) -> float | None:
        """The cached value at a point, which is given as JSON."""
        with self._explained_errors():
            rows = self._database.execute(
                "SELECT value FROM calls WHERE model = ? AND point = ?", [self._version_id, point]
            ).fetchall()
        return rows[0][0] if rows else None

    def put(self, point: str, value: float) -> None:
        self._write(point, value)
        self._stop_counting_outputs()

    def _stop_counting_outputs(self) -> None:
        for path, before in list(self._stamps.items()):
            self._stamps[path] = file_stamp(path)
            if self._stamps[path] != before:
                self._changes[path] += 1
            if self._changes[path] >= _CHANGES_OF_AN_OUTPUT and str(path) in self._fingerprints:
                del self._fingerprints[str(path)]
                with self._explained_errors(), self._database:
                    self._database.execute(
                        "UPDATE models SET files = ? WHERE id = ?", [json.dumps(self._fingerprints), self._version_id]
                    )

    def _write(self, point: str, value: float) -> None:
        now = time.monotonic()
        waits_for_disk = now >= self._last_sync + _SECONDS_BETWEEN_SYNCS
        with self._explained_errors():
            self._database.execute(f"PRAGMA synchronous = {'FULL' if waits_for_disk else 'OFF'}")
            with self._database:
                self._database.execute(
                    "INSERT OR REPLACE INTO calls VALUES (?, ?, ?)", [self._version_id, point, value]
                )
        if waits_for_disk:
            self._last_sync = now

    def close(self) -> None:
        self._database.close()


def _end_write_ahead_log(file: Path) -> None:
    """Convert a cache that has such a log. One that another process has open stays as it is, until a later run."""
    with contextlib.suppress(sqlite3.Error), contextlib.closing(sqlite3.connect(file, timeout=0)) as database:
        # Under an exclusive lock, SQLite reads the log without shared memory.
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        database.execute("PRAGMA journal_mode = DELETE")


def _advice_for(error: OSError | sqlite3.Error) -> str:
    code = getattr(error, "sqlite_errorname", "")
    if code in ("SQLITE_FULL", "SQLITE_IOERR_WRITE") or getattr(error, "errno", None) in DISK_FULL:
        return (
            "Free some space there and run again: the calls saved so far are not repeated. Or choose another "
            "--cache-dir."
        )
    if code.startswith(("SQLITE_IOERR", "SQLITE_BUSY", "SQLITE_PROTOCOL")):
        return (
            "The drive must support file locks, which some network drives do not. Choose a --cache-dir on a local disk."
        )
    return "Choose another --cache-dir."


def _fingerprint(path: Path) -> str:
    """The hash of a file's contents; or its size and time, if it is very large or cannot be read."""
    try:
        if path.stat().st_size <= _MAX_HASHED_BYTES:
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        pass
    return repr(tuple(file_stamp(path)))
