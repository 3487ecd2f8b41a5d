"""A copy of the folder in which EvRel was started, for one call or one worker, so that relative paths work.

Small files are copied, so that a solver which writes over one disturbs no other call. The rest is linked. The copy
lies in a temporary folder with links to the original's neighbours, so that a path such as ``../mesh`` works too.
"""

import contextlib
import errno
import os
import shutil
import sys
import tempfile
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path, PurePath, PureWindowsPath
from typing import NamedTuple

from evrel_core.base import InputError

CACHE_FILE = "calls.sqlite3"
DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# This process may have these open: the cache, and the app's studies. Closing a copied file would drop its POSIX locks.
_EVREL_DATABASES = {name + end for name in (CACHE_FILE, "evrel.sqlite3") for end in ("", "-journal", "-wal", "-shm")}
_PREFIX = "evrel-call-"
_MAX_COPIED_ENTRIES = 1000
_MAX_COPIED_BYTES = 50 * 2**20
_MAX_SENT_FILE_BYTES = 2**20
# On macOS an old JOB.OUT would be read as job.out, so paths are compared without regard to case, as on Windows.
_ComparedPath = PureWindowsPath if sys.platform == "darwin" else PurePath


class StartFolder(NamedTuple):
    """The folder in which EvRel was started.

    Attributes:
        path: As text, since it may be sent to another operating system.
        files: For a machine that lacks the folder: the relative name and the contents of each small file that matters.
    """

    path: str
    files: tuple[tuple[str, bytes], ...] = ()

    @classmethod
    def current(cls, needed_files: Iterable[Path] = ()) -> "StartFolder":
        root = Path.cwd().resolve()
        files = [
            (path.relative_to(root).as_posix(), path.read_bytes())
            for path in needed_files
            if path.is_relative_to(root) and path.stat().st_size <= _MAX_SENT_FILE_BYTES
        ]
        return cls(str(root), tuple(sorted(files)))

    def make_copy(self, without: Collection[str] = ()) -> Path:
        """A copy of this folder, less the files with these relative names. Remove it with `remove_copy`."""
        original = Path(self.path)
        name = original.name if original.is_dir() and original.name else "call"
        copy = Path(tempfile.mkdtemp(prefix=_PREFIX)) / name
        try:
            self._fill(copy, without)
        except OSError:
            remove_copy(copy)
            raise
        return copy

    def _fill(self, copy: Path, without: Collection[str]) -> None:
        original = Path(self.path)
        copy.mkdir()
        if not original.is_dir():
            for name, content in self.files:
                (copy / name).parent.mkdir(parents=True, exist_ok=True)
                (copy / name).write_bytes(content)
            return
        for neighbour in _entries(original.parent)[:_MAX_COPIED_ENTRIES]:
            _link(neighbour, copy.parent / neighbour.name)
        _copy_tree(original, copy, {_ComparedPath(original / name) for name in without})


def setup_error(error: OSError) -> InputError:
    """The error for a call whose folder could not be made."""
    return InputError(f"a call cannot be set up ({error}). Free some space in the folder for temporary files.")


def remove_copy(folder: Path) -> None:
    """Remove a call's folder. Links go, and what they lead to stays."""
    shutil.rmtree(folder.parent, ignore_errors=True)


class FileStamp(NamedTuple):
    """What tells cheaply whether a file has changed."""

    size: int
    modified_ns: int


def file_stamp(file: Path) -> FileStamp:
    """Both numbers are -1 for what is no file."""
    with contextlib.suppress(OSError):
        if file.is_file():
            return FileStamp(file.stat().st_size, file.stat().st_mtime_ns)
    return FileStamp(-1, -1)


def linked_files(folder: Path) -> Iterator[Path]:
    """The files in a call's folder that are only linked."""
    for entry in _entries(folder):
        if entry.is_file() and (entry.is_symlink() or entry.stat().st_nlink > 1):
            yield entry
        elif _is_plain_folder(entry):
            yield from linked_files(entry)


def _is_plain_folder(entry: Path) -> bool:
    """Windows's junctions do not count as symbolic links, but they too resolve to another place."""
    return entry.is_dir() and entry.resolve() == entry.parent.resolve() / entry.name


def _entries(folder: Path) -> list[Path]:
    """What a folder holds, but for EvRel's databases and the folders of other calls."""
    with contextlib.suppress(OSError):
        return [
            entry
            for entry in folder.iterdir()
            if not (entry.name.startswith(_PREFIX) or entry.name in _EVREL_DATABASES)
        ]
    return []


def _copy_tree(original: Path, copy: Path, left_out: set[PurePath]) -> None:
    """Breadth first, and small before large, so that the limits fall on what a solver is least likely to write."""
    waiting = deque([(original, copy)])
    entries_left = _MAX_COPIED_ENTRIES
    bytes_left = _MAX_COPIED_BYTES
    while waiting:
        source, target = waiting.popleft()
        entries = [entry for entry in _entries(source) if _ComparedPath(entry) not in left_out]
        # A link to a folder would show the files that must be left out of it.
        must_copy = source == original or any(_ComparedPath(source) in path.parents for path in left_out)
        if not must_copy and (len(entries) > entries_left or _is_hidden_or_environment(source)):
            _link(source, target)
            continue
        target.mkdir(exist_ok=True)
        entries_left -= len(entries)
        for size, entry in sorted((file_stamp(entry).size, entry) for entry in entries):
            if size < 0 and _is_plain_folder(entry):
                waiting.append((entry, target / entry.name))
            elif size <= bytes_left and entry.is_file():
                bytes_left -= size
                _copy_file(entry, target / entry.name)
            else:
                _link(entry, target / entry.name)


def _is_hidden_or_environment(folder: Path) -> bool:
    return folder.name.startswith(".") or (folder / "pyvenv.cfg").exists()


def _copy_file(source: Path, target: Path) -> None:
    """A file that cannot be read is left out. A full disk is an error, since a solver could misread half a file."""
    try:
        # Not `copy2`: a copy that is locked on macOS, or read-only on Windows, could not be removed.
        shutil.copyfile(source, target)
        os.utime(target, ns=(source.stat().st_atime_ns, source.stat().st_mtime_ns))
        if sys.platform != "win32":
            shutil.copymode(source, target)
    except OSError as error:
        if error.errno in DISK_FULL:
            raise


def _link(source: Path, target: Path) -> None:
    if target.exists():
        return
    try:
        target.symlink_to(source, source.is_dir())
    except OSError:
        # Windows keeps symbolic links for privileged users, but not junctions and hard links.
        with contextlib.suppress(OSError):
            if sys.platform == "win32" and source.is_dir():
                import _winapi

                _winapi.CreateJunction(str(source), str(target))
            else:
                os.link(source, target)
