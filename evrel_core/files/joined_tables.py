"""One table of experts from several files, as when each expert sends an answer sheet of their own."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from evrel_core.base import InputError, Notice, listed, located, quoted
from evrel_core.evidence import Combined, Evidence, range_with_overshoot
from evrel_core.files.cells import DecimalConvention, cell_at, text_of
from evrel_core.files.decoding import MAX_FILE_BYTES, decode, read_bytes
from evrel_core.files.delimited_text import DELIMITERS, split_rows
from evrel_core.files.expert_table import ExpertTable
from evrel_core.files.xlsx_reading import is_workbook
from evrel_core.study import MAX_VARIABLES

MAX_FILES = 1_000
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_QUESTIONNAIRE_HEADINGS = ("SHORT Q", "SCALE", "REALIZATION", "QUEST_TYPE")
# What each variable has only once, whichever file states it.
_SHARED_SETTINGS = ("unit", "frame", "rule")
_DEFAULTS = Combined([Evidence([(0, 1, 1)])])

PathLike = str | os.PathLike[str]


class NamedFile(NamedTuple):
    name: str
    data: bytes


def read_files(paths: Iterable[PathLike]) -> list[NamedFile]:
    """These files, with the tables that lie directly in any folder among them. Names that are alike keep their path."""
    found: list[Path] = []
    for path in paths:
        if not isinstance(path, str | os.PathLike):
            raise InputError("one of these is not the path of a file or a folder. Give only paths.", ("path",))
        found += _tables_in(Path(path)) if os.path.isdir(path) else [Path(path)]  # noqa: PTH112 (it never raises)
    if not 0 < len(found) <= MAX_FILES:
        raise InputError(f"there are {len(found):,} files. Give 1 to {MAX_FILES:,}.")
    names = [path.name for path in found]
    files = []
    for path in dict.fromkeys(found):
        name = path.name if names.count(path.name) == 1 else str(path)
        with located(name):
            files.append(NamedFile(name, read_bytes(path)))
        if sum(len(file.data) for file in files) > MAX_FILE_BYTES:
            raise InputError("together the files are larger than the limit for one file. Give fewer files.")
    return files


def _tables_in(folder: Path) -> list[Path]:
    # Hidden files and Excel's locks are no one's answers.
    paths = sorted(path for path in folder.glob("[!.~]*") if path.suffix.lower() in _TABLE_SUFFIXES and path.is_file())
    if not paths:
        raise InputError(
            "this folder has no CSV, TSV or xlsx file. Choose the folder that has the answers.", (folder.name,)
        )
    return paths


def join_tables(tables: Mapping[str, ExpertTable]) -> ExpertTable:
    """The experts of all these, which are given by their files' names. An expert with no name gets the file's."""
    if len(tables) == 1:
        return next(iter(tables.values()))
    unnamed = [name for name, table in tables.items() if not table.names_variables]
    if 0 < len(unnamed) < len(tables):
        raise InputError('this names no variable, though other files do. Add a column "variable".', (unnamed[0],))
    experts: dict[str, dict[str, tuple[str, Evidence]]] = {}  # By variable and name, each with its file.
    stated: dict[tuple[str, str], tuple[str, Any]] = {}  # By variable and setting, each with its file.
    for file, table in tables.items():
        for name, variable in table.variables.items():
            with located(file, name):
                _add_experts(experts.setdefault(name, {}), variable, file)
                for setting, value in _settings(table, name).items():
                    first_file, first = stated.setdefault((name, setting), (file, value))
                    if first != value:
                        raise InputError(f"its {setting} differs from that in {first_file}. Give the same in both.")
    if len(experts) > MAX_VARIABLES:
        raise InputError(f"there are more than {MAX_VARIABLES} variables, the limit. Remove some.")
    variables = {}
    for name, panel in experts.items():
        settings = {key: stated[name, key][1] for key in _SHARED_SETTINGS if (name, key) in stated}
        with located(name):
            variables[name] = Combined([expert for _, expert in panel.values()], **settings)
    warnings = [
        Notice(notice.code, f"{file}: {notice.message}") for file, one in tables.items() for notice in one.warnings
    ]
    return ExpertTable(
        variables,
        warnings=(*warnings, *_warn_of_missing_weights(variables)),
        notes=(f"Read from {len(tables)} files.", *_joined_notes(tables)),
        names_variables=not unnamed,
        true_values={name: value for table in tables.values() for name, value in table.true_values.items()},
        logarithmic=frozenset[str]().union(*(table.logarithmic for table in tables.values())),
        experts=tuple(dict.fromkeys(name for panel in experts.values() for name in panel)),
        limits={name: limits for table in tables.values() for name, limits in table.limits.items()},
    )


def _add_experts(panel: dict[str, tuple[str, Evidence]], variable: Combined, file: str) -> None:
    for expert in variable.experts:
        name = expert.name or Path(file).with_suffix("").as_posix()
        if name in panel:
            raise InputError(
                f"{quoted(name)} also answers this in {panel[name][0]}. Keep only the file that should be used."
            )
        panel[name] = (file, replace(expert, name=name))


def _settings(table: ExpertTable, name: str) -> dict[str, Any]:
    """What a table states about a variable itself."""
    variable = table.variables[name]
    settings = {key: getattr(variable, key) for key in _SHARED_SETTINGS}
    stated = {key: value for key, value in settings.items() if value != getattr(_DEFAULTS, key)}
    others: dict[str, Mapping[str, Any]] = {"true value": table.true_values, "range": table.limits}
    return stated | {key: values[name] for key, values in others.items() if name in values}


def _joined_notes(tables: Mapping[str, ExpertTable]) -> list[str]:
    """Each note once, with its files unless it holds for all."""
    files_by_note: dict[str, list[str]] = {}
    for file, table in tables.items():
        for note in table.notes:
            files_by_note.setdefault(note, []).append(file)
    return [note if len(files) == len(tables) else f"{listed(files)}: {note}" for note, files in files_by_note.items()]


def _warn_of_missing_weights(variables: Mapping[str, Combined]) -> list[Notice]:
    mixed = [
        name
        for name, variable in variables.items()
        if len({expert.weight == 1 for expert in variable.experts}) > 1  # Some are 1, and some are not.
    ]
    message = f"{listed(mixed)}: only some files give weights. An expert without a weight was given the weight 1."
    return [Notice("weight-assumed", message)] if mixed else []


def within_limits(table: ExpertTable) -> ExpertTable:
    """Keep the quantiles' tails to the possible values that the headings state. Two finite limits are the frame."""
    variables = dict(table.variables)
    warnings = list(table.warnings)
    for name, (least, greatest) in table.limits.items():
        variable = variables[name]
        panel = [expert.quantiles for expert in variable.experts if expert.quantiles]
        values = [value for quantiles in panel for _, value in quantiles]
        if not least <= min(values) <= max(values) <= greatest:
            cause = f"an answer lies outside the range in its heading, {least:g} to {greatest:g}. Correct one of them."
            raise InputError(cause, (name,))
        lower, upper = range_with_overshoot(panel)
        frame = (least if math.isfinite(least) else lower, greatest if math.isfinite(greatest) else upper)
        is_open = math.isinf(greatest - least)
        if variable.frame or (is_open and least <= lower and upper <= greatest):
            continue
        with located(name):
            variables[name] = replace(variable, frame=frame)
        if is_open:
            message = (
                f"{name}: the range of possible values was assumed to be {frame[0]:.6g} to {frame[1]:.6g}. One end is "
                "the limit in the heading, and the other lies beyond all the quantiles by a tenth of their range. "
                "Widen the frame if values outside it are possible."
            )
            warnings.append(Notice("tails-assumed", message))
    return replace(table, variables=variables, warnings=tuple(warnings))


def read_questionnaire(data: bytes) -> ExpertTable | None:
    """The true values and scales in ELICIPY's ``questionnaire.csv``, or None for any other file."""
    if is_workbook(data) or b"REALIZATION" not in data[:10_000].replace(b"\0", b""):
        return None
    text = decode(data)
    first_line = text.lstrip().partition("\n")[0]
    delimiter = max(DELIMITERS, key=first_line.count)
    if not all(heading in first_line for heading in _QUESTIONNAIRE_HEADINGS):
        return None
    headings, *rows = split_rows(text, delimiter)
    if not set(headings.cells).issuperset(_QUESTIONNAIRE_HEADINGS):
        return None
    positions = [headings.cells.index(heading) for heading in _QUESTIONNAIRE_HEADINGS]
    questions = {row.number: [text_of(cell_at(row.cells, position)) for position in positions] for row in rows}
    convention = DecimalConvention([value for _, _, value, _ in questions.values()], semicolons=delimiter == ";")
    true_values = {}
    for number, (name, _, value, kind) in questions.items():
        if kind == "seed":
            with located(f"row {number}", "REALIZATION"):
                true_values[name] = convention.read(value)
    logarithmic = frozenset(name for name, scale, _, _ in questions.values() if scale == "log")
    return ExpertTable({}, tuple(convention.warnings), true_values=true_values, logarithmic=logarithmic)


def with_questionnaire(table: ExpertTable, questionnaire: ExpertTable) -> ExpertTable:
    """The table with the true values and scales of those questions that it has."""
    true_values = {name: value for name, value in questionnaire.true_values.items() if name in table.variables}
    return replace(
        table,
        warnings=(*table.warnings, *questionnaire.warnings),
        notes=(*table.notes, f"The questionnaire gave the true values of {len(true_values)} of these questions."),
        true_values={**table.true_values, **true_values},
        logarithmic=table.logarithmic | questionnaire.logarithmic.intersection(table.variables),
    )
