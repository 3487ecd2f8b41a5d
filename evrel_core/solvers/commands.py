"""An outside program as a black box: what is written for it, how it is run, and where its result is read."""

import codecs
import contextlib
import math
import os
import re
import shlex
import shutil
import subprocess
import time
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from evrel_core.base import InputError, located, quoted, unknown_word_error
from evrel_core.solvers.calls import CallError, CallOutcome, Point
from evrel_core.solvers.folders import FileStamp, StartFolder, file_stamp, linked_files, remove_copy
from evrel_core.solvers.identity import ModelIdentity, files_at_path, files_mentioned_in, files_of_job, files_of_program
from evrel_core.solvers.output_parsing import ParsedResult, parse_result
from evrel_core.solvers.workers import POLL_SECONDS, guarded_process

OUTPUT_FILE = "evrel-output.txt"
ERRORS_FILE = "evrel-errors.txt"
_MAX_FILE_BYTES = 100 * 2**20  # Of a template, and of the text in which a pattern is sought.
_TAIL_BYTES = 4096  # Enough for the last lines of an output.
_PLACEHOLDER = re.compile(r"\{(?P<name>[^\W\d]\w*)(?::(?P<format>[-+ ]?\d{0,2}(?:\.\d\d?)?[eEfgG]))?\}")
_SHELL_OPERATORS = {"|", ">", "<", "&&", ";", ">>"}


def fill_placeholders(text: str, point: Point) -> str:
    """The text with ``{name}`` or ``{name:.5e}`` replaced by the value. Braces that name nothing stay."""

    def replacement(placeholder: re.Match[str]) -> str:
        if placeholder["name"] not in point:
            return placeholder.group()
        return format(point[placeholder["name"]], placeholder["format"] or "")

    return _PLACEHOLDER.sub(replacement, text)


def _placeholder_names(text: str) -> set[str]:
    return {placeholder["name"] for placeholder in _PLACEHOLDER.finditer(text)}


def _encoding_of(content: bytes) -> str:
    """By the byte order mark. Any encoding of single bytes passes as UTF-8, with its other bytes escaped."""
    return {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}.get(content[:2], "utf-8")


def read_tail(file: Path, size: int = _TAIL_BYTES) -> str:
    """The text in about the last `size` bytes of a file, which may be larger than memory."""
    with file.open("rb") as source:
        encoding = _encoding_of(source.read(2))
        start = max(source.seek(0, os.SEEK_END) - size, 0)
        source.seek(start - start % 2)  # In UTF-16 a character starts at an even offset.
        return source.read().decode(encoding, "replace").lstrip("\ufeff")


class Template(NamedTuple):
    """An input file with placeholders.

    Its ``repr`` is part of a model's key in the cache. Renaming the class or a field would lose users' cached calls.

    Attributes:
        name: The name under which each call gets it.
        encoding: The one that gives the file's bytes back.
        beside: If it lies in a folder below the starting one, the relative path under which each call gets it too.
    """

    name: str
    text: str
    encoding: str
    beside: str

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Template":
        file = Path(path)
        try:
            if file.stat().st_size > _MAX_FILE_BYTES:
                limit = _MAX_FILE_BYTES >> 20
                raise InputError(f"the limit is {limit} MB. Move the mesh to a file that this one includes.")
            content = file.read_bytes()
            start_folder = Path.cwd().resolve()
        except OSError as error:
            raise InputError(f"{quoted(str(path))} cannot be read ({error.strerror}). Check the path.") from None
        name = file.name.removesuffix(".template") or "template"
        target = file.parent.resolve() / name
        beside = target.relative_to(start_folder).as_posix() if target.is_relative_to(start_folder) else name
        encoding = _encoding_of(content)
        text = content.decode(encoding, "surrogateescape" if encoding == "utf-8" else "replace")
        return cls(name, text, encoding, beside)


@dataclass(frozen=True)
class CommandCall:
    """A program, started without a shell in a copy of the starting folder.

    Attributes:
        words: The program and its arguments, with their placeholders.
        runs_alone: Whether no other call runs at the same time.
    """

    words: tuple[str, ...]
    timeout: float
    start_folder: StartFolder
    templates: tuple[Template, ...] = ()
    result_file: str | None = None
    result_pattern: str | None = None
    runs_alone: bool = True

    @classmethod
    def parse(
        cls,
        command: str,
        timeout: float,
        template_paths: Iterable[str | os.PathLike[str]],
        result_file: str | None,
        result_pattern: str | None,
    ) -> "CommandCall":
        """From a command line in which ``{name}`` stands for a variable or constant."""
        if not timeout > 0:
            raise InputError("the time limit must be above 0. Give a number of seconds.")
        with located("template"):
            templates = tuple(map(Template.read, template_paths))
            if len({template.name for template in templates}) < len(templates):
                raise InputError("two of these files would be written under the same name. Rename one.")
        with located("result file"):
            _check_result_file(result_file)
        with located("result pattern"):
            _check_pattern(result_pattern)
        return cls(_split_command(command), timeout, StartFolder.current(), templates, result_file, result_pattern)

    def __str__(self) -> str:
        return shlex.join(self.words)

    @property
    def _templates_by_target(self) -> dict[str, Template]:
        """By each relative path to which one is written."""
        return {target: template for template in self.templates for target in (template.name, template.beside)}

    def run(self, point: Point, cancelled: Callable[[], bool]) -> CallOutcome:
        """Make one call. Its folder is kept if it fails."""
        folder = self.prepare_folder(point)
        shared = {} if self.runs_alone else {file: file_stamp(file) for file in linked_files(folder)}
        try:
            outcome = CallOutcome(self.run_in_folder(point, folder, cancelled).value)
            _check_unchanged(shared, folder)
        except CallError as error:
            if not cancelled():
                return CallOutcome(math.nan, str(error), str(folder))
            outcome = CallOutcome(math.nan, "it was stopped")
        remove_copy(folder)
        return outcome

    def prepare_folder(self, point: Point) -> Path:
        """A new folder with the templates filled in. An old result is left out, or it could pass for a new one."""
        result_files = [fill_placeholders(self.result_file, point)] if self.result_file else []
        folder = self.start_folder.make_copy([OUTPUT_FILE, ERRORS_FILE, *result_files, *self._templates_by_target])
        for target, template in self._templates_by_target.items():
            text = fill_placeholders(template.text, point)
            (folder / target).parent.mkdir(parents=True, exist_ok=True)
            (folder / target).write_bytes(text.encode(template.encoding, "surrogateescape"))
        return folder

    def command_line(self, point: Point, folder: Path) -> list[str]:
        """The words of a call that runs in `folder`."""
        program, *arguments = (fill_placeholders(word, point) for word in self.words)
        start_folder = Path(self.start_folder.path)
        words = [_locate_program(program, start_folder, folder)]
        for argument in arguments:
            is_outside = argument.startswith("..") and (start_folder / argument).exists()
            words.append(str(start_folder / argument) if is_outside else argument)
        return words

    def run_in_folder(self, point: Point, folder: Path, cancelled: Callable[[], bool]) -> ParsedResult:
        """Run the program in a folder from `prepare_folder`, and read its result. Raises CallError if there is none."""
        status = self._run_program(point, folder, cancelled)
        if status:
            printed = read_tail(folder / ERRORS_FILE).strip() or read_tail(folder / OUTPUT_FILE).strip()
            last_line = printed.rpartition("\n")[2].strip()
            detail = f", {quoted(last_line, 200)}" if last_line else ""
            raise CallError(f"exit status {status}{detail}")
        name = fill_placeholders(self.result_file, point) if self.result_file else OUTPUT_FILE
        try:
            text = read_tail(folder / name, _MAX_FILE_BYTES if self.result_pattern else _TAIL_BYTES)
        except OSError:
            raise CallError(f"it wrote no file {quoted(name)}") from None
        return parse_result(text, self.result_pattern, quoted(name) if self.result_file else "its output")

    def _run_program(self, point: Point, folder: Path, cancelled: Callable[[], bool]) -> int:
        """Wait for its exit status."""
        deadline = time.monotonic() + self.timeout
        command = self.command_line(point, folder)
        environment = {**os.environ, "PWD": str(folder)}
        with (
            (folder / OUTPUT_FILE).open("wb") as output,
            (folder / ERRORS_FILE).open("wb") as errors,
            guarded_process(command, cwd=folder, env=environment, stdout=output, stderr=errors) as process,
        ):
            while process.poll() is None:
                if cancelled() or time.monotonic() > deadline:
                    raise CallError(f"no answer within the time limit of {self.timeout:g} s")
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(min(POLL_SECONDS, self.timeout))
        return process.returncode

    def identity(self) -> ModelIdentity:
        """The command with the program and the files that it reads, but not those that each call writes anew."""
        start_folder = Path(self.start_folder.path)
        program = Path(self.command_line({}, start_folder)[0]).resolve()
        inputs = []
        for argument in self.words[1:]:
            value = argument.rpartition("=")[2]  # As in --mesh=beam.inp.
            inputs += [*files_at_path(value, start_folder), *files_of_job(value, start_folder)]
        for template in self.templates:
            inputs += files_mentioned_in(template.text, start_folder)
        written = {(start_folder / name).resolve() for name in (self.result_file or "", *self._templates_by_target)}
        files = files_of_program(program, [path for path in inputs if path not in written], start_folder)
        text = repr((self.words, self.start_folder.path, self.templates, self.result_file, self.result_pattern))
        return ModelIdentity(text, files.code, tuple(set(files.data) - written))

    def unused(self, names: Collection[str]) -> list[str]:
        """The names that it leaves out. Raises InputError if the command has one that the study lacks."""
        used = {name for word in self.words for name in _placeholder_names(word)}
        if unknown_names := used - set(names):
            raise unknown_word_error("variable or constant", min(unknown_names), names)
        for template in self.templates:
            used |= _placeholder_names(template.text) & set(names)
        if not used:
            raise InputError(
                "the command takes no values. Write {name} where a value belongs, in the command or in a template."
            )
        return [name for name in names if name not in used]


def _check_unchanged(shared: dict[Path, FileStamp], folder: Path) -> None:
    """Calls that run side by side share the linked files, so a result is void if one of those was written to."""
    for file in linked_files(folder):
        if file in shared and file_stamp(file) != shared[file]:
            name = quoted(file.relative_to(folder).as_posix())
            raise CallError(
                f"calls wrote to {name}, which is too large to copy for each call. Move it to another folder"
            )


def _locate_program(program: str, start_folder: Path, call_folder: Path) -> str:
    """The program's whole path, without which Windows finds no .bat file.

    A program in the starting folder runs as the call's copy of it, since scripts often work beside themselves.
    """
    path = Path(program)
    if path.is_absolute() and not path.is_relative_to(start_folder):
        path = path.parent.resolve() / path.name  # It may get there by a link, as from /tmp on macOS.
    local = None
    if path.is_relative_to(start_folder):
        local = _which(str(call_folder / path.relative_to(start_folder)))
    elif not path.is_absolute() and (path.name != program or os.name == "nt"):
        # Only Windows looks for a bare name in the current folder.
        base = start_folder if ".." in path.parts else call_folder
        local = _which(str(base / path))
    executable = local or _which(program)
    return str(Path(executable).absolute()) if executable else program


def _which(program: str) -> str | None:
    """`shutil.which`, which before Python 3.12 tries Windows's endings such as .bat only on a name without a folder."""
    endings = os.environ.get("PATHEXT", "").split(os.pathsep) if Path(program).name != program else []
    for ending in (*endings, ""):
        if executable := shutil.which(program + ending):
            return executable
    return None


def _split_command(command: str) -> tuple[str, ...]:
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split = True
    lexer.commenters = ""
    if os.name == "nt":
        lexer.escape = ""  # There a backslash is part of a path.
    try:
        words = tuple(lexer)
    except ValueError as error:
        raise InputError(f"{str(error).lower()}. Check the quotes in the command.") from None
    if not words or not _which(words[0]):
        raise InputError(f"there is no program {quoted(words[0] if words else '')}. Give its path, or put it on PATH.")
    if operators := _SHELL_OPERATORS & set(words):
        raise InputError(
            f"{quoted(min(operators))} needs a shell, but the command runs without one. Put the steps in a script, "
            "and give the script as the command."
        )
    return words


def _check_result_file(name: str | None) -> None:
    if name is None:
        return
    path = PureWindowsPath(name)  # It knows both kinds of slash, and drives.
    if not name or path.anchor or ".." in path.parts:
        raise InputError("all calls would share that file. Name a file inside the call's own folder, such as job.out.")


def _check_pattern(pattern: str | None) -> None:
    try:
        if pattern is not None and not re.compile(pattern).groups:
            raise InputError(r"it has no group. Put brackets around the number, as in MARGIN\s+(\S+).")
    except re.error as error:
        raise InputError(f"this is not a valid regular expression ({error}). Correct it.") from None
