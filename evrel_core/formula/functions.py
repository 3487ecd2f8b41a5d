"""The functions that a formula may call, under the names that spreadsheets, NumPy and MATLAB give them."""

from evrel_core.base import listed, quoted
from evrel_core.formula.special_functions import SPECIAL_FUNCTIONS

UNARY_FUNCTIONS = (
    *("sqrt", "exp", "log", "ln", "log10", "abs"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
)
# These are functions even in a study that declares the same name.
BASIC_FUNCTIONS = (*UNARY_FUNCTIONS, "min", "max", "where")

# Each is defined by the basic ones, in its arguments a and b, so that every proof covers it.
DERIVED = {
    "sign": "where(a > 0, 1, where(a < 0, -1, 0))",
    "radians": "a*(pi/180)",
    "degrees": "a*(180/pi)",
    **{f"{name}d": f"{name}(radians(a))" for name in ("sin", "cos", "tan", "cot")},
    **{f"{name}d": f"degrees({name}(a))" for name in ("asin", "acos", "atan")},
    "cot": "cos(a)/sin(a)",
    "sec": "1/cos(a)",
    "csc": "1/sin(a)",
    "asinh": "where(a < 0, -log(sqrt(a^2 + 1) - a), log(sqrt(a^2 + 1) + a))",
    "acosh": "log(a + sqrt(a - 1)*sqrt(a + 1))",
    "atanh": "(log(1 + a) - log(1 - a))/2",
    "log2": "log(a)/log(2)",
    "logarithm": "log(a)/log(b)",
    "hypot": "sqrt(a^2 + b^2)",
    "fixed": "where(a = b, a, 0/0)",
    "trunc": "floor(max(a, 0)) + ceil(min(a, 0))",
    "roundup": "ceil(max(a, 0)) + floor(min(a, 0))",
    "ceil": "-floor(-a)",
    # Halves go away from zero. Both terms rise with a, so a proof sees that their sum does.
    "round": "floor(max(a, 0) + 0.5) + ceil(min(a, 0) - 0.5)",
    # Each branch is smooth a good way beyond its own sector, so a box across two of them can be decided.
    "atan2": "where(b > abs(a), atan(a/b), where(-b > abs(a), atan(a/b) + where(a < 0, -pi, pi), "
    "where(a > 0, pi/2 - atan(b/a), where(a < 0, -pi/2 - atan(b/a), 0))))",
}
# These take any number of arguments, which the operation on the right joins two at a time.
VARIADIC = {"min": "min", "max": "max", "sum": "+", "product": "*", "average": "+"}
LOGICAL = ("and", "or", "not")
ARGUMENT_COUNTS = {
    **dict.fromkeys([*UNARY_FUNCTIONS, *DERIVED, *SPECIAL_FUNCTIONS, "floor"], 1),
    **dict.fromkeys(["hypot", "fixed", "atan2", "logarithm", "^", "mod", "round_to"], 2),
    "pi": 0,
}

_ALIASES = {
    **{f"arc{name[1:]}": name for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh", "atan2")},
    **{f"logical_{name}": name for name in LOGICAL},
    **{"if": "where", "pow": "^", "power": "^", "minimum": "min", "maximum": "max", "fabs": "abs", "absolute": "abs"},
    **{"deg2rad": "radians", "rad2deg": "degrees", "sgn": "sign"},
}
_FUNCTIONS = (*ARGUMENT_COUNTS, *VARIADIC, *LOGICAL, "where", "smallest", "interp")
_INTERNAL = ("^", "logarithm", "round_to")  # A user writes these as power, log and round, with two arguments.
_NAMES = {name: name for name in _FUNCTIONS if name not in _INTERNAL} | _ALIASES


def function_named(word: str) -> str | None:
    """The function that a word stands for, in any case and with or without a module before it.

    A name with a capital has only that spelling: phi is an angle, and a spreadsheet's PHI is the normal density.
    """
    _, _, without_module = word.rpartition(".")
    return _NAMES.get(word) or _NAMES.get(without_module.lower())


def unknown_function_message(word: str) -> str:
    """Why a word cannot be called. Only swapped letters get a suggestion: a similar name is another function."""
    if word.lower() == "sqr":
        return f"{quoted(word)} means a square root in some tools and a square in others. Did you mean sqrt(x), or x^2?"
    if word.lower() == "phi":
        return f"{quoted(word)} is not a function. The standard normal CDF is Phi(x). To multiply, write * before (."
    match = next((name for name in _NAMES if sorted(name.lower()) == sorted(word.lower())), None)
    advice = f"Did you mean {match}?" if match else f"The usual ones are {listed(BASIC_FUNCTIONS, limit=30)}."
    return f"{quoted(word)} is not a function that EvRel has. {advice} To multiply, write * before (."
