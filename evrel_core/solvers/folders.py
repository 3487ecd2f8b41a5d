"""A folder for one call, in which relative paths lead to what they do in the folder where EvRel was started.

Small files are copied, so that a solver which writes over one disturbs no other call. The rest is linked.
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
_OWN_DATABASES = {name + end for name in (CACHE_FILE, "evrel.sqlite3") for end in ("", "-journal", "-wal", "-shm")}
_PREFIX = "evrel-call-"
_MOST_ENTRIES, _MOST_BYTES = 1000, 50 * 2**20
_MOST_CARRIED = 2**20
# On macOS an old JOB.OUT would be read as job.out, so paths are compared without regard to case, as on Windows.
_Compared = PureWindowsPath if sys.platform == "darwin" else PurePath


class Home(NamedTuple):
    """The starting folder, as text since it may travel to another system; and the small files that are known to
    matter, by their relative names, for a machine that lacks it.
    """

    path: str
    files: tuple[tuple[str, bytes], ...] = ()

    @classmethod
    def here(cls, needed: Iterable[Path] = ()) -> "Home":
        home = Path.cwd().resolve()
        small = (path for path in needed if path.is_relative_to(home) and path.stat().st_size <= _MOST_CARRIED)
        return cls(str(home), tuple(sorted((path.relative_to(home).as_posix(), path.read_bytes()) for path in small)))

    def new_folder(self, without: Collection[str] = ()) -> Path:
        """A copy of this folder, less the files with these relative names. Remove it with `discard`."""
        home, outer = Path(self.path), Path(tempfile.mkdtemp(prefix=_PREFIX))
        folder = outer / (home.name if home.is_dir() and home.name else "call")
        try:
            self._fill(folder, without)
        except OSError:
            discard(folder)
            raise
        return folder

    def _fill(self, folder: Path, without: Collection[str]) -> None:
        home = Path(self.path)
        folder.mkdir()
        if not home.is_dir():
            for name, content in self.files:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(content)
            return
        for entry in _entries(home.parent)[:_MOST_ENTRIES]:
            _link(entry, folder.parent / entry.name)
        _mirror(home, folder, {_Compared(home / name) for name in without})


def cannot_set_up(error: OSError) -> InputError:
    """The error for a call whose folder could not be made."""
    return InputError(f"a call cannot be set up ({error}). Make room in the folder for temporary files.")


def discard(folder: Path) -> None:
    """Remove a call's folder. Links go, and what they lead to stays."""
    shutil.rmtree(folder.parent, ignore_errors=True)


def stamp(file: Path) -> tuple[int, int]:
    """Its size and its time; -1 for what is no file."""
    with contextlib.suppress(OSError):
        if file.is_file():
            return file.stat().st_size, file.stat().st_mtime_ns
    return -1, -1


def shared_files(folder: Path) -> Iterator[Path]:
    """The files in a call's folder that are only linked."""
    for entry in _entries(folder):
        if entry.is_file() and (entry.is_symlink() or entry.stat().st_nlink > 1):
            yield entry
        elif _is_plain_folder(entry):
            yield from shared_files(entry)


def _is_plain_folder(entry: Path) -> bool:
    """Windows's junctions do not count as symbolic links, but they too resolve to another place."""
    return entry.is_dir() and entry.resolve() == entry.parent.resolve() / entry.name


def _entries(folder: Path) -> list[Path]:
    with contextlib.suppress(OSError):
        return [
            entry for entry in folder.iterdir() if not (entry.name.startswith(_PREFIX) or entry.name in _OWN_DATABASES)
        ]
    return []


def _mirror(home: Path, folder: Path, left_out: set[PurePath]) -> None:
    """Nearest first, and small before large, so that the limits fall on what a solver is least likely to write."""
    waiting, entries, room = deque([(home, folder)]), _MOST_ENTRIES, _MOST_BYTES
    while waiting:
        source, target = waiting.popleft()
        found = [entry for entry in _entries(source) if _Compared(entry) not in left_out]
        needed = source == home or any(_Compared(source) in path.parents for path in left_out)
        if not needed and (len(found) > entries or source.name.startswith(".") or (source / "pyvenv.cfg").exists()):
            _link(source, target)
            continue
        target.mkdir(exist_ok=True)
        entries -= len(found)
        for size, entry in sorted((stamp(entry)[0], entry) for entry in found):
            if size < 0 and _is_plain_folder(entry):
                waiting.append((entry, target / entry.name))
            elif size <= room and entry.is_file():
                room -= size
                _copy(entry, target / entry.name)
            else:
                _link(entry, target / entry.name)


def _copy(source: Path, target: Path) -> None:
    """A file that cannot be read is left out. A full disk is an error, since a solver could misread half a file."""
    try:
        # Not `copy2`: a copy that is locked on macOS, or read-only on Windows, could not be discarded.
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
