"""The one SQLite file that holds all saved work: opening it, bringing its schema up to date, and transactions."""

import hashlib
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext
from pathlib import Path

from evrel_app.storage.schema import MIGRATIONS
from evrel_core import InputError

FILE_NAME = "evrel.sqlite3"
# How long to wait for another process, such as a second server, that is writing.
_BUSY_TIMEOUT_SECONDS = 30


def digest(secret: str) -> str:
    """What is stored in place of a secret. Secrets are long and random, so a fast hash is enough."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


class Database:
    """Opens a connection for each transaction, so that any thread can use it."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        # Writers queue here; left to SQLite they would sleep and retry, and some would wait for seconds.
        self._write_lock = threading.Lock()
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # While one connection stays open, SQLite does not copy its write-ahead log into the file
            # every time that another connection closes.
            self._idle_connection = sqlite3.connect(self.path, timeout=_BUSY_TIMEOUT_SECONDS, check_same_thread=False)
            with ExitStack() as on_failure:
                on_failure.callback(self.close)  # On Windows an open file cannot be moved out of the way.
                self._idle_connection.execute("PRAGMA journal_mode = WAL")
                self._idle_connection.execute("PRAGMA schema_version").fetchall()  # The first read opens the log.
                self._migrate()
                on_failure.pop_all()
        except (OSError, sqlite3.Error) as error:
            raise InputError(
                f"work cannot be saved in {folder} ({error}). Choose another folder with --data-dir."
            ) from None

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[sqlite3.Connection]:
        """All or nothing. A write is on the disk when this returns."""
        with (
            self._write_lock if write else nullcontext(),
            closing(sqlite3.connect(self.path, timeout=_BUSY_TIMEOUT_SECONDS, isolation_level=None)) as connection,
        ):
            connection.row_factory = sqlite3.Row
            connection.execute("PRAGMA synchronous = FULL")
            connection.execute("PRAGMA foreign_keys = ON")
            connection.execute("PRAGMA secure_delete = ON")
            connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            with connection:
                yield connection

    def truncate_log(self) -> None:
        """Empty the write-ahead log, which may still hold text that was deleted."""
        with self._write_lock:
            self._idle_connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()

    def close(self) -> None:
        self._idle_connection.close()

    def _migrate(self) -> None:
        with self.transaction(write=True) as connection:
            (version,) = connection.execute("PRAGMA user_version").fetchone()
            if version > len(MIGRATIONS):
                raise InputError(
                    f"{self.path} was written by a newer version of EvRel. Install that version, "
                    "or choose another --data-dir."
                )
            for statements in MIGRATIONS[version:]:
                for statement in statements:
                    connection.execute(statement)
            connection.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")
