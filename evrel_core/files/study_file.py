"""The study file: TOML, and data only."""

import contextlib
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from evrel_core.base import InputError, check_type, located
from evrel_core.distributions import ScipyFunctions
from evrel_core.drafts import Draft, draft_from_file_contents, study_of, typed_observations
from evrel_core.files.decoding import check_size, decode, read_bytes
from evrel_core.files.lenient_toml import StrictToml, make_strict
from evrel_core.study import FILE_FORMAT, Study, Table, check_study, study_from_table, study_to_table

# The TOML reader takes quadratic time over a key of very many dotted parts.
_MAX_KEY_PARTS = 64
_OVERLONG_KEY = (
    rf"""(?m)(?:^[ \t\[]*+|[{{,][ \t]*+)(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){{{_MAX_KEY_PARTS}}}"""
)
# How many characters of a faulty line are shown before and after the fault.
_SHOWN_BEFORE = 60
_SHOWN_AFTER = 40

_FORMAT_OF_DRAFTS = 2  # The first that has unfinished studies.
_DRAFT_KEYS_SINCE_FORMAT_3 = ("time", "observations", "design", "options", "target_each_mode")


def load_study(path: str | os.PathLike[str]) -> Study:
    """Read a study file.

    Args:
        path: The TOML file.

    >>> import tempfile
    >>> from evrel_core import example
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_study(example("tie-rod"), f"{folder}/rod.toml")
    ...     load_study(f"{folder}/rod.toml").limit_state
    'R*A - S'
    """
    check_type("path", path, str | os.PathLike, "the name of a file")
    with located(Path(path).name):
        return parse_study(read_bytes(path))


def check_design_is_finished(path: str) -> None:
    """Refuse a study that was saved with a fault in its design or an option, which `load_study` would leave out."""
    with located(Path(path).name):
        table = parse_toml(read_bytes(path))
        if "draft" in table:
            study_of(draft_from_file_contents(table), needs_design=True)


def is_study_file(path: str | os.PathLike[str]) -> bool:
    """Whether a file is meant as a study, going by its name or else by how it begins."""
    with located(Path(path).name):
        return Path(path).suffix.lower() == ".toml" or is_study("", read_bytes(path))


def is_study(name: str, data: bytes) -> bool:
    """`is_study_file` for a file's name and contents."""
    # Only ASCII counts, so that neither the encoding nor the kind of space matters.
    head = re.sub(rb"[\0 \t\x80-\xff]", b"", data[:100_000])
    return (
        name.lower().endswith(".toml")
        or re.search(rb"(?m)^(\[+variables[.\]]|limit_state=|\[draft\])", head) is not None
    )


def save_study(study: Study, path: str | os.PathLike[str]) -> None:
    """Write a study file that `load_study` reads back as the same study.

    Args:
        study: The study to save.
        path: The TOML file. An existing file is replaced.

    >>> import tempfile
    >>> from evrel_core import example
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_study(example("tie-rod"), f"{folder}/rod.toml")
    ...     load_study(f"{folder}/rod.toml") == example("tie-rod")
    True
    """
    check_type("path", path, str | os.PathLike, "the name of a file")
    Path(path).write_bytes(format_study(study).encode())


def parse_study(content: str | bytes) -> Study:
    """Read the contents of a study file.

    Args:
        content: The TOML, as text or as bytes.

    >>> parse_study('''
    ... limit_state = "8 - S"
    ... variables.S = { kind = "interval", range = [2, 7] }
    ... ''').variables["S"].range
    (2.0, 7.0)
    """
    check_type("content", content, str | bytes, "the text of a study file")
    table = parse_toml(content)
    if "draft" not in table:
        return study_from_table(table)
    try:
        return study_of(draft_from_file_contents(table))
    except InputError as error:
        error.cause += " This study was saved unfinished; open it in the dashboard."
        raise


def format_draft(draft: Draft) -> str:
    """The study file of a draft or, if that is not complete, a file that holds it as it was typed."""
    with contextlib.suppress(InputError):
        study = study_of(draft, needs_formula=False, needs_design=True)
        # A study leaves out an observation that is switched off and unfinished.
        if len(study.observations) == len(typed_observations(draft)):
            return format_study(study)
    heading = "# An unfinished study, as it was typed. Open it on the Start page of the dashboard.\n"
    version = FILE_FORMAT if any(key in draft for key in _DRAFT_KEYS_SINCE_FORMAT_3) else _FORMAT_OF_DRAFTS
    return heading + tomli_w.dumps({"format": version, "draft": draft})


def parse_toml(content: str | bytes) -> Table:
    """TOML as nested tables, with a fault marked in its line."""
    check_size(content)
    text = decode(content) if isinstance(content, bytes) else content.removeprefix("\ufeff")
    strict = make_strict(text)
    too_deep = InputError("the file is nested much more deeply than a study can be. Check that it is a study file.")
    if re.search(_OVERLONG_KEY, strict.text):
        raise too_deep
    try:
        return tomllib.loads(strict.text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise _syntax_error(text, strict, str(error)) from None


def format_study(study: Study) -> str:
    """The contents of a study file, in the lowest format that can hold the `study`.

    >>> from evrel_core import Interval
    >>> format_study(Study("8 - S", {"S": Interval(2, 7)})).splitlines()[:2]
    ['format = 2', 'limit_state = "8 - S"']
    """
    check_study(study)
    return format_table(study_to_table(study))


def format_table(table: Table) -> str:
    """The contents of a study file, from the nested tables of a study that may be incomplete."""
    return "\n".join(_toml_lines(table, ())) + "\n"


def _syntax_error(typed: str, strict: StrictToml, message: str) -> InputError:
    """The TOML reader's message about the strict text, as one that points into what was typed."""
    match = re.fullmatch(r"(?P<fault>.*) \(at line (?P<line>\d+), column (?P<column>\d+)\)", message, re.DOTALL)
    if not match:
        return InputError(f"this is not a valid study file ({message[:100].lower()}). Close every quote and bracket.")
    lines_above = int(match["line"]) - 1
    line = typed.split("\n")[lines_above]
    strict_offset = _line_start(strict.text, lines_above) + int(match["column"]) - 1
    column = strict.typed_offset(strict_offset) - _line_start(typed, lines_above)
    start = max(0, column - _SHOWN_BEFORE)
    shown = "".join(char if char.isprintable() else " " for char in line[start : column + _SHOWN_AFTER])
    excerpt = f"    {shown}\n    {' ' * (column - start)}^"
    cause = f"{match['fault'][:100].lower()}. {_syntax_advice(line, column)}"
    return InputError(cause, (f"line {match['line']}",), excerpt)


def _syntax_advice(line: str, column: int) -> str:
    if re.search(r"=\s*-?\d+,\d|=\s*-?[\d.]+\s*[%/]", line):
        return 'Write numbers with a decimal point, or in quotes: "0,25", "25%", "1/4".'
    if re.search("[“”„‘’]", line):
        return 'Replace curly quotes with straight ones (").'
    if re.match(r"(?i)(true|false)\b", line[column:]):
        return "Write true and false in small letters."
    if re.fullmatch(r"\s*\[\w+\.[^\]\"']*\s[^\]\"']*\]\s*(#.*)?", line):
        return 'Put a name that has spaces in quotes, as in [options."thicker plate"].'
    character = line[column : column + 1]
    if character > "~" and not character.isalpha():
        return f"Remove the character U+{ord(character):04X} at the mark, or type its plain form."
    return 'A study file is TOML: lines of key = value, text in "quotes", lists in [brackets].'


def _line_start(text: str, lines_above: int) -> int:
    return len(text) - len(text.split("\n", lines_above)[-1])


def _toml_lines(table: Mapping[str, Any], path: tuple[str, ...]) -> list[str]:
    """The TOML of the table under the keys `path`, with one interval a line.

    tomli-w would give every number its own line, so it only writes the single keys and values.
    """
    is_top = not path
    lines = []
    sections = []  # TOML wants them after all the plain keys.
    for key, value in table.items():
        heading = ".".join(_toml_key(part) for part in (*path, key))
        if isinstance(value, ScipyFunctions):
            raise InputError(
                f"{value} is not one of EvRel's distributions, and a study file cannot contain code, so it cannot be "
                "saved. Use one of EvRel's distributions, or keep the script that makes the study.",
                path[1:2],
            )
        if is_top and key in ("variables", "observations", "options") and isinstance(value, Mapping):
            for name, entry in value.items():
                sections += ["", f"[{heading}.{_toml_key(name)}]", *_toml_lines(entry, (key, name))]
        elif (is_top or path == ("design",)) and key != "target" and isinstance(value, Mapping):
            sections += ["", f"[{heading}]", *_toml_lines(value, (*path, key))]
        elif isinstance(value, list) and value and isinstance(value[0], Mapping):
            for entry in value:
                sections += ["", f"[[{heading}]]", *_toml_lines(entry, (*path, key))]
        elif is_top and key == "definitions":
            lines.append(tomli_w.dumps({key: value + "\n"}, multiline_strings=True).rstrip())
        else:
            lines.append(f"{_toml_key(key)} = {_toml_value(value)}")
    return lines + sections


def _toml_key(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")


def _toml_value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml_key(key)} = {_toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        items = [_toml_value(item) for item in value]
        if len(value) > 1 and isinstance(value[0], list | tuple):
            return "[\n" + "".join(f"    {item},\n" for item in items) + "]"
        return f"[{', '.join(items)}]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")
