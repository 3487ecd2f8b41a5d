"""A Python function as a model: which of a study's names it takes, and the checks on what it gives back."""

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from evrel_core.base import Floats, InputError, closest_spelling, listed, printable, quoted, shortened, write_number

Function = Callable[..., Any]

_PLACE = ("Model",)
_MAX_ERROR_LENGTH = 200
_ARRAY_ADVICE = (
    "Use NumPy's functions, such as np.sqrt, np.minimum and np.where in place of math.sqrt, min and if; "
    "or leave out vectorized=True."
)


class FunctionError(InputError):
    """A fault in a function that ends the analysis, and does not merely count as a failed call."""


def check_flag(name: str, value: object) -> None:
    """Refuse anything but True or False."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{quoted(value)} is neither True nor False. Give one of those.", (name,))


def parameters_of(function: Function) -> list[inspect.Parameter] | None:
    """None for a compiled function that does not tell."""
    try:
        return list(inspect.signature(function).parameters.values())
    except (ValueError, TypeError):
        return None


def keywords_of(function: Function) -> frozenset[str] | None:
    """The names that it takes by keyword, or None if it takes any."""
    parameters = parameters_of(function)
    if parameters is None or any(each.kind is each.VAR_KEYWORD for each in parameters):
        return None
    return frozenset(each.name for each in parameters if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY))


def taken(point: Mapping[str, Any], keywords: frozenset[str] | None) -> Mapping[str, Any]:
    """The part of a point that a function with those keywords takes."""
    return point if keywords is None else {name: value for name, value in point.items() if name in keywords}


def unused_by(function: Function, names: Collection[str]) -> list[str]:
    """Those of a study's names that it does not take. Raises InputError if it needs another, or takes none."""
    rule = f"Name each argument after a variable or constant: {listed(names, 'or')}."
    for each in parameters_of(function) or []:
        if each.default is not each.empty or each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            continue
        if each.name not in names:
            match = closest_spelling(each.name, names)
            advice = f"Did you mean {quoted(match)}?" if match else rule
            raise InputError(f"the function does not fit the study, which has no {quoted(each.name)}. {advice}")
        if each.kind is each.POSITIONAL_ONLY:
            raise InputError(
                f"the function takes {quoted(each.name)} only by position. Make it an argument that can be given by "
                "keyword."
            )
    used = taken(dict.fromkeys(names), keywords_of(function))
    if not used:
        raise InputError(
            f"the function does not fit the study, because it takes none of the study's variables or constants. {rule}"
        )
    return [name for name in names if name not in used]


def checked_value(function: Function, arguments: Mapping[str, float]) -> float:
    """Its value at one point, which may be NaN. Raises FunctionError if it raises, or gives anything but a number."""
    try:
        with np.errstate(all="ignore"):
            value = function(**arguments)
    except Exception as error:
        raise _raised_error(error, arguments) from error
    values = _as_floats(value)
    if values.size != 1:
        raise FunctionError(f"the function returned {values.size:,} numbers for one point. Return one.", _PLACE)
    return float(values.item())


def checked_values(function: Function, arguments: Mapping[str, Floats | float], count: int) -> Floats:
    """Its values at `count` points at once. Each argument is a number, or has the shape (count,) as the result does."""
    try:
        with np.errstate(all="ignore"):
            # It gets copies, since `R -= S` would change an array in place.
            value = function(**{name: x.copy() if isinstance(x, np.ndarray) else x for name, x in arguments.items()})
    except Exception as error:
        raise _array_error(error, function, arguments) from error
    values = _as_floats(value)
    if values.shape != (count,) and not values.size == count == 1:
        found = f"an array of the shape {values.shape}" if values.ndim else "one number"
        advice = "Flatten it with .ravel()." if values.size == count else _ARRAY_ADVICE
        raise FunctionError(
            f"the function returned {found} for {count:,} points, and must return one value for each. {advice}", _PLACE
        )
    return values.reshape(count)


def mixed_points_error(together: float, alone: float) -> FunctionError:
    """For a function whose value at a point depends on the other points of its batch."""
    return FunctionError(
        f"the function gave {together:.6g} for a point in an array of points, but {alone:.6g} for the same point "
        "alone. It must treat each point separately and draw no random numbers. Use np.maximum(a, b) instead of "
        "np.max, and a + b instead of np.sum, or leave out vectorized=True.",
        _PLACE,
    )


def _as_floats(value: object) -> Floats:
    """A masked entry has no value, and so becomes NaN."""
    try:
        array = np.asanyarray(value)
    except (ValueError, TypeError):
        array = np.array(None)
    if array.dtype.kind == "b":
        raise FunctionError("the function returned True or False. Return a margin, such as R - S.", _PLACE)
    if array.dtype.kind == "c":
        raise FunctionError("the function returned a complex number. Return NaN where it has no real value.", _PLACE)
    if array.dtype.kind not in "fiu" or hasattr(value, "units"):
        found = "None" if value is None else f"{quoted(value)} ({type(value).__name__})"
        raise FunctionError(f"the function returned {found}. Return the limit state as a plain number.", _PLACE)
    return np.array(np.ma.filled(array.astype(float), np.nan))


def _describe(error: Exception) -> str:
    return f"{type(error).__name__} ({printable(shortened(str(error), _MAX_ERROR_LENGTH))})"


def _raised_error(error: Exception, point: Mapping[str, float]) -> FunctionError:
    inputs = listed(f"{name} = {write_number(value)}" for name, value in point.items())
    advice = "Correct the function, or return NaN where it has no value. NaN never counts as safe."
    return FunctionError(f"the function raised {_describe(error)} at {inputs}. {advice}", _PLACE)


def _array_error(error: Exception, function: Function, arguments: Mapping[str, Floats | float]) -> FunctionError:
    """One call with plain numbers tells whether the arrays were the cause."""
    first = {name: float(np.ravel(x)[0]) for name, x in arguments.items()}
    try:
        with np.errstate(all="ignore"):
            function(**first)
    except Exception as error_of_one:
        if type(error_of_one) is type(error):
            return _raised_error(error, first)
    return FunctionError(
        f"the function is marked as vectorized, but raised {_describe(error)} when given arrays. {_ARRAY_ADVICE} "
        "Where it has no value, return NaN.",
        _PLACE,
    )
