"""Bytes to text, for every file that is read."""

import codecs
import os
from pathlib import Path

from evrel_core.errors import InputError

MAX_FILE_BYTES = 10_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The contents of a file of permitted size."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error)
        raise InputError(f"this file cannot be read ({reason.lower()}). Check the path.") from None
    check_size(data)
    return data


def check_size(data: bytes | str) -> None:
    """Refuse more than the largest file that is read."""
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"the file is larger than the limit of {MAX_FILE_BYTES // 10**6} MB. Remove what is not needed."
        )


def decode(data: bytes) -> str:
    """The text of a file, with its line ends made plain."""
    check_size(data)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError("this is not UTF-8 text. Save the file as UTF-8.", (f"line {line}",)) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")
