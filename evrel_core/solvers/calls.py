"""One call of a black box: a Python function in a file, or an outside program.

These objects travel to worker processes, so they hold only plain data.
"""

import ast
import contextlib
import functools
import inspect
import math
import numbers
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import types
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from evrel_core.base import InputError, listed, quoted, read_number, unknown

Function = Callable[..., float]
_PLACEHOLDER = re.compile(r"\{([^\W\d]\w*)\}")
_TAIL_BYTES = 4096


class Outcome(NamedTuple):
    """The value of a call, or NaN and the reason why it failed."""

    value: float
    fault: str = ""


class Identity(NamedTuple):
    """What decides a model's answers: a text, files of code, and other files that it may read or write."""

    text: str
    code: tuple[Path, ...]
    data: tuple[Path, ...]


class CallError(Exception):
    """A call that ran but gave no value."""


def attempt(call: Callable[..., object], point: Mapping[str, float], *more: object) -> Outcome:
    """Make a call; whatever goes wrong in it becomes part of the outcome."""
    try:
        value = call(point, *more)
    except CallError as error:
        return Outcome(math.nan, str(error))
    except (Exception, SystemExit) as error:
        return Outcome(math.nan, f"{type(error).__name__}: {error}"[:300])
    value = value.item() if getattr(value, "size", None) == 1 and hasattr(value, "item") else value
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        return Outcome(math.nan, f"it returned {quoted(value)}, not a finite number")
    return Outcome(float(value))


@dataclass(frozen=True)
class FunctionCall:
    """A function that is already in memory. Nothing tells whether it has changed, so its calls are not kept."""

    function: Function

    def __call__(self, point: Mapping[str, float]) -> object:
        return self.function(**point)

    def __str__(self) -> str:
        return getattr(self.function, "__name__", "a function")

    def identity(self) -> Identity | None:
        return None

    def unused(self, names: Collection[str]) -> list[str]:
        return _check_signature(self.function, names)


@dataclass(frozen=True)
class FileCall:
    """A function in a Python file. The source travels with it, so a worker needs no copy of the file."""

    path: Path
    name: str
    source: bytes

    @classmethod
    def named(cls, spec: str) -> "FileCall":
        """From ``FILE.py:FUNCTION``."""
        file, _, name = spec.rpartition(":")
        if not file or not name.isidentifier():
            raise InputError(f"{quoted(spec)} names no function. Write it as FILE.py:FUNCTION.")
        try:
            call = cls(Path(file).resolve(), name, Path(file).read_bytes())
        except OSError as error:
            raise InputError(f"{quoted(file)} cannot be read ({error.strerror}). Check the path.") from None
        _load(call)
        return call

    def __call__(self, point: Mapping[str, float]) -> object:
        return _load(self)(**point)

    def __str__(self) -> str:
        return f"{self.path.name}:{self.name}"

    def identity(self) -> Identity:
        code, data = _neighbours(self.path)
        return Identity(repr((str(self.path), self.name, self.source)), code, data)

    def unused(self, names: Collection[str]) -> list[str]:
        return _check_signature(_load(self), names)


_LOADING = threading.Lock()


@functools.lru_cache(maxsize=8)
def _load(call: FileCall) -> Function:
    module = types.ModuleType(f"evrel_model_{call.path.stem}")
    module.__file__ = str(call.path)
    with _LOADING:
        sys.modules[module.__name__] = module
        if str(call.path.parent) not in sys.path:
            sys.path.insert(0, str(call.path.parent))
        try:
            exec(compile(call.source, call.path, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(f"{call.path.name} cannot be loaded ({type(error).__name__}: {error}). Mend it.") from None
    functions = {name: value for name, value in vars(module).items() if callable(value)}
    if call.name not in functions:
        raise unknown(f"function in {call.path.name} called", call.name, functions)
    return functions[call.name]


def _check_signature(function: Function, names: Collection[str]) -> list[str]:
    try:
        inspect.signature(function).bind(**dict.fromkeys(names))
    except TypeError as error:
        raise InputError(
            f"the function does not fit the study ({error}). It must take {listed(names)} by keyword."
        ) from None
    except ValueError:
        pass  # Compiled functions may have no signature to check.
    return []


def _neighbours(script: Path) -> tuple[tuple[Path, ...], tuple[Path, ...]]:
    """A script with the modules beside it that it imports, and the files that any of them names."""
    code, data = [script], set()
    for file in code:
        try:
            nodes = list(ast.walk(ast.parse(file.read_bytes())))
        except (OSError, SyntaxError, ValueError):
            continue
        for node in nodes:
            if isinstance(node, ast.Import | ast.ImportFrom):
                for module in [getattr(node, "module", None) or "", *(alias.name for alias in node.names)]:
                    top = module.partition(".")[0]
                    found = [script.parent / f"{top}.py", *((script.parent / top).rglob("*.py") if top else [])]
                    code += [path for path in found if path.is_file() and path not in code]
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                data.update(_files(node.value, file.parent))
    return tuple(code), tuple(sorted(data - set(code)))


def _files(text: str, folder: Path) -> list[Path]:
    with contextlib.suppress(OSError, ValueError):
        return [path.resolve() for path in (Path(text), folder / text) if path.is_file()]
    return []


@dataclass(frozen=True)
class CommandCall:
    """An outside program, started without a shell. Its last line of output is the value."""

    words: tuple[str, ...]
    timeout: float

    @classmethod
    def named(cls, template: str, timeout: float) -> "CommandCall":
        """From a command line in which ``{name}`` stands for a variable or constant."""
        lexer = shlex.shlex(template, posix=True)
        lexer.whitespace_split, lexer.commenters = True, ""
        # On Windows a backslash is part of a path.
        lexer.escape = "" if os.name == "nt" else lexer.escape
        try:
            words = tuple(lexer)
        except ValueError as error:
            raise InputError(f"{str(error).lower()}. Check the quotes in the command.") from None
        if not words or not shutil.which(words[0]):
            raise InputError(
                f"there is no program {quoted(words[0] if words else '')}. Give its path, or put it on PATH."
            )
        if shell := {"|", ">", "<", "&&", ";", ">>"} & set(words):
            raise InputError(
                f"{quoted(min(shell))} needs a shell, and none is used. Put the steps in a script and name that."
            )
        if not timeout > 0:
            raise InputError("the time limit must be above 0. Give a number of seconds.")
        return cls(words, timeout)

    def __str__(self) -> str:
        return shlex.join(self.words)

    def __call__(self, point: Mapping[str, float], cancelled: threading.Event | None = None) -> float:
        words = [_PLACEHOLDER.sub(lambda match: repr(point[match[1]]), word) for word in self.words]
        # Files, not pipes: a solver may print far more than fits in memory.
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            process = subprocess.Popen(
                words, stdin=subprocess.DEVNULL, stdout=output, stderr=errors, start_new_session=True
            )
            self._wait(process, cancelled or threading.Event())
            last = []
            for file in (output, errors):
                file.seek(max(file.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
                last.append(file.read().decode(errors="replace").strip().rpartition("\n")[2].strip())
        if process.returncode:
            raise CallError(f"exit status {process.returncode}" + (f", {quoted(last[1], 200)}" if last[1] else ""))
        try:
            # A label may come first, and Fortran writes 1.5D+02.
            return read_number(re.sub(r"(?<=[\d.])[dD](?=[+-]?\d)", "e", re.sub(r"^[^\W\d][\w ()]*[=:]", "", last[0])))
        except InputError:
            raise CallError(f"its last line of output, {quoted(last[0])}, is not a number") from None

    def _wait(self, process: "subprocess.Popen[bytes]", cancelled: threading.Event) -> None:
        deadline = time.monotonic() + self.timeout
        while time.monotonic() < deadline and not cancelled.is_set():
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(min(0.1, self.timeout))
                return
        if sys.platform == "win32":
            subprocess.call(["taskkill", "/F", "/T", "/PID", str(process.pid)], stdout=subprocess.DEVNULL)
        else:
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        raise CallError(f"no answer within the time limit of {self.timeout:g} s")

    def identity(self) -> Identity:
        code, data = [Path(shutil.which(self.words[0]) or self.words[0]).resolve()], []
        for path in (path for word in self.words[1:] for path in _files(word.rpartition("=")[2], Path())):
            data.append(path)
        for script in [path for path in code + data if path.suffix == ".py"]:
            modules, named = _neighbours(script)
            code, data = [*code, *modules], [*data, *named]
        return Identity(repr((self.words, str(Path.cwd()))), tuple(set(code)), tuple(set(data) - set(code)))

    def unused(self, names: Collection[str]) -> list[str]:
        """The names that the command leaves out. Raises InputError if it has one that the study lacks."""
        used = [name for word in self.words for name in _PLACEHOLDER.findall(word)]
        for name in used:
            if name not in names:
                raise unknown("variable or constant", name, names)
        if not used:
            raise InputError("the command takes no values. Write {name} where a variable's value belongs.")
        return [name for name in names if name not in used]


Call = FunctionCall | FileCall | CommandCall
