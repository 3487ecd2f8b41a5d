"""The outcome of one call of a black box, and the two kinds of Python function that can be called.

`FunctionCall`, `FileCall` and `commands.CommandCall` each offer `identity`, for the cache, and `unused`, which checks
them against a study. They are sent to other processes and other systems, so they hold paths only as text.
"""

import functools
import math
import numbers
import sys
import threading
import types
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from evrel_core.base import Floats, InputError, quoted, unknown_word_error
from evrel_core.solvers.functions import (
    Function,
    FunctionError,
    checked_value,
    checked_values,
    keywords_of,
    taken,
    unused_by,
)
from evrel_core.solvers.identity import ModelIdentity, files_of_script

Point = Mapping[str, float]

MAX_FAULT_LENGTH = 300


class CallOutcome(NamedTuple):
    """The value of a call, or NaN and the reason why it failed; and its folder, if that is kept."""

    value: float
    fault: str = ""
    kept_folder: str | None = None


class CallError(Exception):
    """A call that ran but gave no value."""


def call_safely(call: Callable[[Point], object], point: Point) -> CallOutcome:
    """Call a function; whatever goes wrong in it becomes part of the outcome, unless it is a FunctionError."""
    try:
        value = call(point)
    except FunctionError:
        raise
    except (Exception, SystemExit) as error:
        return CallOutcome(math.nan, f"{type(error).__name__}: {error}"[:MAX_FAULT_LENGTH])
    if getattr(value, "size", None) == 1 and hasattr(value, "item"):
        value = value.item()  # A NumPy array of one number.
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        return CallOutcome(math.nan, f"it returned {quoted(value)}, not a finite number")
    return CallOutcome(float(value))


@dataclass(frozen=True)
class FunctionCall:
    """A function that is already in memory. Nothing tells whether it has changed, so its calls are not cached.

    Attributes:
        is_vectorised: Whether it takes arrays, and is cheap.
        is_strict: Whether an exception or a value that is no number ends the analysis. It does if it is vectorised.
        constants: The names that a vectorised function gets as plain numbers, even in a call at one point.
    """

    function: Function
    is_vectorised: bool = False
    is_strict: bool = False
    constants: frozenset[str] = frozenset()

    @functools.cached_property
    def _keywords(self) -> frozenset[str] | None:
        return keywords_of(self.function)

    def __call__(self, point: Point) -> object:
        if self.is_vectorised:
            return self.on_arrays(
                {name: x if name in self.constants else np.array([x]) for name, x in point.items()}, 1
            )
        arguments = taken(point, self._keywords)
        return checked_value(self.function, arguments) if self.is_strict else self.function(**arguments)

    def on_arrays(self, points: Mapping[str, Floats | float], count: int) -> Floats:
        """The values at `count` points. Each entry is a number, or has the shape (count,) as the result does."""
        return checked_values(self.function, taken(points, self._keywords), count)

    def __str__(self) -> str:
        return getattr(self.function, "__name__", "a function")

    def identity(self) -> ModelIdentity | None:
        return None

    def unused(self, names: Collection[str]) -> list[str]:
        """The names that the function does not take. Raises InputError if it does not fit them."""
        return unused_by(self.function, names)


@dataclass(frozen=True)
class FileCall:
    """A function in a Python file. The source travels with it, so a worker needs no copy of the file."""

    path: str
    name: str
    source: bytes

    @classmethod
    def parse(cls, spec: str) -> "FileCall":
        """From ``FILE.py:FUNCTION``."""
        file, _, name = spec.rpartition(":")
        if not file or not name.isidentifier():
            raise InputError(f"{quoted(spec)} names no function. Write it as FILE.py:FUNCTION.")
        try:
            call = cls(str(Path(file).resolve()), name, Path(file).read_bytes())
        except OSError as error:
            raise InputError(f"{quoted(file)} cannot be read ({error.strerror}). Check the path.") from None
        _load_function(call)  # A fault in the file is reported now, and not at the first call.
        return call

    def __call__(self, point: Point) -> object:
        function = _load_function(self)
        return function(**taken(point, keywords_of(function)))

    def __str__(self) -> str:
        return f"{Path(self.path).name}:{self.name}"

    def identity(self) -> ModelIdentity:
        code, data = files_of_script(Path(self.path))
        return ModelIdentity(repr((self.path, self.name, self.source)), code, data)

    def unused(self, names: Collection[str]) -> list[str]:
        """The names that the function does not take. Raises InputError if it does not fit them."""
        return unused_by(_load_function(self), names)


_LOADING = threading.Lock()


@functools.lru_cache(maxsize=8)
def _load_function(call: FileCall) -> Function:
    """Run the source as a module, and give its function."""
    path = Path(call.path)
    module = types.ModuleType(f"evrel_model_{path.stem}")
    module.__file__ = call.path
    with _LOADING:
        sys.modules[module.__name__] = module
        if str(path.parent) not in sys.path:
            sys.path.insert(0, str(path.parent))
        try:
            exec(compile(call.source, call.path, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(
                f"{path.name} cannot be loaded ({type(error).__name__}: {error}). Correct the file."
            ) from None
    functions = {name: value for name, value in vars(module).items() if callable(value)}
    if call.name not in functions:
        raise unknown_word_error(f"function in {path.name} called", call.name, functions)
    return functions[call.name]
