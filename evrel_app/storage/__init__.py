"""SQLite: the one database, and the studies saved in it."""

from evrel_app.storage.database import Database, digest
from evrel_app.storage.saved_studies import Saved, Shelf

__all__ = ["Database", "Saved", "Shelf", "digest"]
