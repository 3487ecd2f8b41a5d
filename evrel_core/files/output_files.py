"""Writing a file that a user has named. In a message, `place` is the option or the argument that named it."""

from pathlib import Path

from evrel_core.base import InputError, quoted


def check_report_path(path: Path, place: str) -> None:
    """Refuse a path that no report can be written to. Ask before the analysis, which may be long."""
    if path.suffix.lower() not in (".html", ".htm", ".xlsx"):
        raise InputError(f"{quoted(path.name)} does not end in .html or .xlsx. Use one of these endings.", (place,))
    if not path.parent.is_dir():
        raise InputError(f"there is no folder {quoted(path.parent, 200)}. Make it, or choose another.", (place,))


def write_file(path: Path, content: bytes, place: str) -> None:
    """Write a file, replacing any that is there."""
    try:
        path.write_bytes(content)
    except OSError as error:
        cause = f"the file cannot be written ({error.strerror}). Close it if it is open, or choose another."
        raise InputError(cause, (place,)) from None
