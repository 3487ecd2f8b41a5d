"""A model that can only be called."""

import numbers
import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from evrel_core.base import InputError, check_keys, check_type, quoted
from evrel_core.solvers.calls import FileCall, FunctionCall, Point
from evrel_core.solvers.commands import CommandCall
from evrel_core.solvers.functions import Function, check_flag

DEFAULT_TIMEOUT = 24 * 3600.0
MAX_WORKERS = 256

Call = FunctionCall | FileCall | CommandCall


@dataclass(frozen=True)
class FinishedCall:
    """Every variable and constant that the model was given, and its value; None if the call failed."""

    inputs: Point
    value: float | None


@dataclass(frozen=True, eq=False)
class EarlierCalls:
    """The calls of earlier analyses, and whether one of those analyses converged."""

    calls: tuple[FinishedCall, ...] = ()
    has_converged: bool = False


@dataclass(frozen=True)
class BlackBox:
    """A model that replaces a study's formula. It takes variables and constants by name and gives one number.

    Make one with `from_function`, `from_file` or `from_command`. Their common options are:

    Attributes:
        call: Internal. What is run for one point.
        workers: How many calls run in parallel on this machine.
        scheduler: The address of a Dask scheduler that runs the calls instead.
        cache: The folder in which finished calls are kept; True for the user's cache folder, False for none.
        calls: The most calls that one analysis may make. By default 500 for ``surrogate``, and otherwise no limit.
        experience: Internal. The earlier calls that a surrogate starts from.

    >>> from evrel_core import Interval, Study, analyse
    >>> model = BlackBox.from_function(lambda S: 8 - S, vectorized=True)
    >>> analyse(Study("", {"S": Interval((2, 6))}), model=model).failure
    Bounds(lower=0.0, upper=0.0)
    """

    call: Call
    workers: int = 1
    scheduler: str | None = None
    cache: str | os.PathLike[str] | bool = True
    calls: int | None = None
    experience: EarlierCalls = field(default=EarlierCalls(), compare=False, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.call, Call):
            raise InputError(
                "a BlackBox cannot be created directly. Use BlackBox.from_function, from_file or from_command."
            )
        check_type("workers", self.workers, numbers.Integral, "a whole number")
        check_type("scheduler", self.scheduler, str | None, "an address")
        check_type("cache", self.cache, str | os.PathLike | bool | None, "a folder, True or False")
        if self.is_vectorised and (self.calls or not self.is_serial):
            raise InputError(
                "a vectorized function runs in this process, with as many points as are needed. Leave out either "
                "vectorized=True, or workers, scheduler and calls."
            )
        if not 1 <= self.workers <= MAX_WORKERS:
            raise InputError(f"{self.workers} is outside the limits. Use 1 to {MAX_WORKERS}.", ("workers",))
        if self.scheduler and self.workers > 1:
            raise InputError("a scheduler has its own workers. Give either workers or a scheduler.")
        if self.calls is not None and not (isinstance(self.calls, int) and self.calls >= 1):
            raise InputError("this must be a whole number, 1 or more. Correct it.", ("calls",))

    def __str__(self) -> str:
        return str(self.call)

    @property
    def is_serial(self) -> bool:
        """Whether the calls are made one at a time, on this machine."""
        return self.workers == 1 and not self.scheduler

    @property
    def is_vectorised(self) -> bool:
        """Whether it is a cheap function of arrays."""
        return isinstance(self.call, FunctionCall) and self.call.is_vectorised

    @classmethod
    def from_function(cls, function: Function, *, vectorized: bool = False, **options: Any) -> "BlackBox":
        """A Python function. Its calls are not kept on disk.

        Args:
            function: It takes the variables and constants that it uses, by their names. Unless it is vectorized, a
                call that raises an exception is reported as failed, and never counts as safe.
            vectorized: Whether it takes arrays and is cheap. It is then sampled in batches, with no surrogate.
            **options: ``workers``, ``scheduler`` and ``calls``, as described for the class.

        >>> def margin(R, S):
        ...     return R - S
        >>> print(BlackBox.from_function(margin, calls=200))
        margin
        """
        if not callable(function):
            raise InputError(f"{quoted(function)} is not a function. Give one, such as lambda R, S: R - S.")
        check_flag("vectorized", vectorized)
        return cls(FunctionCall(function, bool(vectorized)), **_known(options))

    @classmethod
    def from_file(cls, spec: str, **options: Any) -> "BlackBox":
        """A function in a Python file, which is run immediately. Its calls are kept on disk.

        Args:
            spec: ``FILE.py:FUNCTION``.
            **options: ``workers``, ``scheduler``, ``cache`` and ``calls``, as described for the class.

        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = pathlib.Path(folder, "rod.py").write_text("def margin(R, S): return R - S")
        ...     print(BlackBox.from_file(f"{folder}/rod.py:margin"))
        rod.py:margin
        """
        check_type("spec", spec, str | os.PathLike, "text of the form FILE.py:FUNCTION")
        return cls(FileCall.parse(os.fspath(spec)), **_known(options))

    @classmethod
    def from_command(
        cls,
        template: str,
        *,
        timeout: float = DEFAULT_TIMEOUT,
        templates: Iterable[str | os.PathLike[str]] = (),
        result_file: str | None = None,
        result_pattern: str | None = None,
        **options: Any,
    ) -> "BlackBox":
        """A command such as ``solver --load {S}``, which must print the value last.

        Args:
            template: The command, in which ``{name}`` stands for a value. It is started without a shell.
            timeout: The time limit of one call, in seconds. A call that takes longer has failed.
            templates: Input files, written into each call's folder with ``{name}`` replaced. A final ``.template``
                is dropped from their names.
            result_file: A file in that folder, to read in place of the output.
            result_pattern: A regular expression. The first group of its last match is the value.
            **options: ``workers``, ``scheduler``, ``cache`` and ``calls``, as described for the class.

        >>> import shlex, sys
        >>> BlackBox.from_command(shlex.quote(sys.executable) + " -c 'print(8 - {S})'", timeout=60, workers=2).workers
        2
        """
        check_type("template", template, str, "a command as one text")
        check_type("timeout", timeout, numbers.Real, "a number of seconds")
        check_type("templates", templates, Iterable | os.PathLike, "a list of files")
        check_type("result_file", result_file, str | None, "a file's name")
        check_type("result_pattern", result_pattern, str | None, "a regular expression as text")
        files = [templates] if isinstance(templates, str | os.PathLike) else list(templates)
        for file in files:
            check_type("templates", file, str | os.PathLike, "a file's name")
        return cls(CommandCall.parse(template, timeout, files, result_file, result_pattern), **_known(options))


def as_black_box(model: object, vectorized: bool, constants: Collection[str]) -> BlackBox:
    """The black box for what a user gave as a model, in a study with those constants."""
    if not isinstance(model, BlackBox):
        if not callable(model):
            raise InputError(
                f"{quoted(model)} is neither a function nor a BlackBox. Give a function such as lambda R, S: R - S, "
                "or use BlackBox.from_file or BlackBox.from_command.",
                ("model",),
            )
        model = BlackBox(FunctionCall(model, is_strict=True))
    if not (vectorized or model.is_vectorised):
        return model
    if not isinstance(model.call, FunctionCall):
        raise InputError(
            "a file or a command is called point by point, so it cannot be vectorized. Give the function itself.",
            ("vectorized",),
        )
    return replace(model, call=replace(model.call, is_vectorised=True, constants=frozenset(constants)))


def _known(options: Mapping[str, Any]) -> Mapping[str, Any]:
    check_keys(options, ["workers", "scheduler", "cache", "calls", "experience"])
    return options
