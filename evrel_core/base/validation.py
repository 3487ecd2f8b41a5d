"""The base of every immutable input type: its fields are checked once, whether they came from code or a file."""

import dataclasses
import functools
import inspect
import math
import numbers
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Annotated, Any, NoReturn, Self, get_args, get_type_hints

import numpy as np
from pydantic import AfterValidator, BeforeValidator, TypeAdapter, ValidationError

from evrel_core.base.arrays import Floats
from evrel_core.base.errors import InputError, Notice, located, quoted, shortened, unknown_word_error
from evrel_core.base.numbers import read_number

MAX_TEXT_LENGTH = 20_000
MAX_LABEL_LENGTH = 200
MAX_MAGNITUDE = 1e150  # It keeps widths, squares and moments of the inputs finite.
_SHOWN_ITEMS = 4  # Of a list in a repr.
_SHOWN_CHARACTERS = 40


def to_number(value: object) -> float:
    """A finite float from a number or from text."""
    if isinstance(value, str):
        value = read_number(value)
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, numbers.Real)):
        raise InputError(f"{quoted(value)} is not a number. Enter one, such as 2.5.")
    if value < -MAX_MAGNITUDE or not value <= MAX_MAGNITUDE:  # NaN fails the second test.
        raise InputError(f"this must be a finite number within ±{MAX_MAGNITUDE:g}. Enter one, or use a larger unit.")
    return float(value) + 0.0  # Adding 0.0 turns -0.0 into 0.0.


def to_count(value: object) -> int:
    """A whole number from a number or from text."""
    number = to_number(value)
    if number != math.floor(number):
        raise InputError(f"{number:g} is not a whole number. Round it.")
    return int(number)


def is_data_frame(value: object) -> bool:
    """Whether it is a DataFrame of pandas. This does not import pandas."""
    return _is_of_pandas(value, "DataFrame")


def _is_of_pandas(value: object, class_name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get("pandas"), class_name, ()))


def to_numbers(values: object) -> tuple[float, ...]:
    """Finite floats from a list, an array, a Series or any other collection. A bad one is named by its position."""
    is_collection = isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping | np.ndarray)
    items = list(values) if is_collection and not is_data_frame(values) else to_list(values)  # type: ignore[call-overload]
    checked = []
    for position, item in enumerate(items, 1):
        with located(f"value {position} of {len(items)}"):
            if item is None or str(item) in ("nan", "<NA>"):
                raise InputError("this is missing (NaN). Fill it in, or leave it out, as dropna() does.")
            checked.append(to_number(item))
    return tuple(checked)


def to_floats(value: Any) -> Floats:
    """An array of any shape from a number or from numbers, which need not be finite."""
    try:
        if value is not None:
            return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{quoted(value)} is neither a number nor an array of numbers. Give a number or an array.")


def to_list(value: Any) -> list[Any]:
    """A list from an array, a Series or any sequence that is not text."""
    if (isinstance(value, np.ndarray) and value.ndim) or _is_of_pandas(value, "Series"):
        return value.tolist()
    if is_data_frame(value):
        raise InputError("this is a DataFrame. Give one of its columns, or its rows from to_numpy().")
    if isinstance(value, str | bytes) or not isinstance(value, Sequence):
        raise InputError(f"{quoted(value)} is not a list. Put the values in square brackets.")
    return list(value)


def to_table(value: object) -> dict[str, Any]:
    """A dictionary from any mapping."""
    if not isinstance(value, Mapping):
        raise InputError(
            f"{quoted(value)} is not a table. Write it as lines of key = value under a [heading], or as a dict."
        )
    return dict(value)


def _text_within(limit: int) -> BeforeValidator:
    def to_text(value: object) -> str:
        if not isinstance(value, str):
            raise InputError(f"{quoted(value)} is not text. Put it in quotes.")
        if len(value) > limit:
            raise InputError(f"this has {len(value):,} characters; the limit is {limit:,}. Shorten it.")
        return value

    return BeforeValidator(to_text)


Number = Annotated[float, BeforeValidator(to_number)]
MaybeNumber = Annotated[float | None, BeforeValidator(lambda value: None if value is None else to_number(value))]
Count = Annotated[int, BeforeValidator(to_count)]
Text = Annotated[str, _text_within(MAX_TEXT_LENGTH)]
Label = Annotated[str, _text_within(MAX_LABEL_LENGTH)]
Numbers = Annotated[Sequence[Number], BeforeValidator(to_list), AfterValidator(tuple)]
Labels = Annotated[Sequence[Label], BeforeValidator(to_list), AfterValidator(tuple)]


class FrozenDict(dict[str, Any]):
    """A dictionary that cannot be changed, so that it stays as it was when its record checked it."""

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("This cannot be changed; make a new study, for instance with Study.with_constants.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


# For each record's own fields, the type with its validators, or None if it has none.
_ANNOTATED_FIELDS: dict[type, dict[str, Any]] = {}


def _without_validators(hint: Any) -> Any:
    """A type without the metadata of `Annotated`, however deep that lies."""
    if not get_args(hint):
        return hint
    return get_type_hints(SimpleNamespace(__annotations__={"field": hint}))["field"]


@dataclass(frozen=True)
class Record:
    """A frozen dataclass whose field names are the keys of the study file.

    Fields annotated with a validator are converted by it; then `_check` looks at them together.
    """

    def __init_subclass__(cls) -> None:
        """Set the validators aside, so that `help` shows plain types. This runs before the dataclass is made."""
        annotations = inspect.get_annotations(cls, eval_str=True)
        plain = {name: _without_validators(hint) for name, hint in annotations.items()}
        _ANNOTATED_FIELDS[cls] = {name: hint if hint != plain[name] else None for name, hint in annotations.items()}
        cls.__annotations__ = plain

    def __post_init__(self) -> None:
        for name, validator in _field_validators(type(self)).items():  # type: ignore[arg-type]
            try:
                self._set(name, validator.validate_python(getattr(self, name)))
            except ValidationError as failure:
                raise _to_input_error(failure, name) from None
        self._check()

    def _check(self) -> None:
        """Raise InputError if the fields do not fit together."""

    def _set(self, name: str, value: object) -> None:
        """Change a field of the frozen record. Only for use while it is being built."""
        object.__setattr__(self, name, value)

    @classmethod
    def keys(cls) -> list[str]:
        """The names of the fields."""
        return [field.name for field in dataclasses.fields(cls)]

    @classmethod
    def from_table(cls, table: object, also: Sequence[str] = ()) -> Self:
        """Build from a table of a study file. `also` has further keys that are allowed, which the caller reads."""
        entries = to_table(table)
        check_keys(entries, [*cls.keys(), *also])
        for field in dataclasses.fields(cls):
            is_required = field.default is dataclasses.MISSING and field.default_factory is dataclasses.MISSING
            if is_required and field.name not in entries:
                raise InputError(f"{quoted(field.name)} is missing. Give it a value.")
        return cls(**{key: value for key, value in entries.items() if key not in also})

    def to_table(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        values = {field: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {field.name: value for field, value in values.items() if value != field.default}


def short_repr(record: Record) -> str:
    """A record as the call that makes it, without the defaults, and with long lists and texts cut short."""
    fields = sorted(dataclasses.fields(record), key=lambda field: field.name in Variable.keys())  # noqa: SIM118
    values = {field: getattr(record, field.name) for field in fields if field.repr}
    arguments = [f"{field.name}={_abridged(value)}" for field, value in values.items() if value != field.default]
    return f"{type(record).__name__}({', '.join(arguments)})"


def _abridged(value: object) -> str:
    if isinstance(value, Mapping):
        items = [f"{_abridged(key)}: {_abridged(item)}" for key, item in value.items()]
        return f"{{{_first_few(items, 2 * _SHOWN_ITEMS)}}}"
    if isinstance(value, tuple) and len(value) > 1:
        return f"({_first_few(list(map(_abridged, value)), _SHOWN_ITEMS)})"
    return repr(shortened(value, _SHOWN_CHARACTERS) if isinstance(value, str) else value)


def _first_few(items: list[str], limit: int) -> str:
    return ", ".join(items if len(items) <= limit else [*items[: limit - 1], f"… {len(items) - limit + 1:,} more"])


@dataclass(frozen=True, kw_only=True)
class Variable(Record):
    """What every kind of variable has: optional labels."""

    unit: Label = ""
    description: Text = ""
    source: Text = ""

    def __init_subclass__(cls) -> None:
        """Give each kind a short repr, before the dataclass would write a long one."""
        super().__init_subclass__()
        if "__repr__" not in vars(cls):
            cls.__repr__ = short_repr  # type: ignore[method-assign, assignment]

    def notices(self) -> list[Notice]:
        """Warnings about this variable. Each message is shown after the variable's name."""
        return []


def check_keys(table: Mapping[str, object], known: Sequence[str]) -> None:
    """Refuse a key that is not known, suggesting the nearest one."""
    for key in table:
        if key not in known:
            raise unknown_word_error("key", key, known)


def check_choice(what: str, value: str, choices: Sequence[str]) -> None:
    """Refuse a word that is not among the choices, suggesting the nearest one."""
    if not isinstance(value, str) or value not in choices:
        raise unknown_word_error(what, value, choices)


def check_type(name: str, value: object, kind: Any, wanted: str) -> None:
    """Refuse an argument of a public function that is not of the `kind` that `wanted` describes."""
    if not isinstance(value, kind):
        raise InputError(f"{quoted(value)} is of the wrong type, {type(value).__name__}. Give {wanted}.", (name,))


def check_ends(name: str, ends: Sequence[float]) -> None:
    """Refuse anything but a lower end and an upper end, in that order."""
    with located(name):
        if len(ends) != 2:
            raise InputError(f"this has {len(ends)} numbers. Give two: the lower end and the upper end.")
        lower, upper = ends
        if lower > upper:
            raise InputError(f"the lower end {lower:.15g} is above the upper end {upper:.15g}. Swap them.")


@functools.cache
def _field_validators(kind: type[Record]) -> dict[str, TypeAdapter[Any]]:
    """A validator for each field whose type is `Annotated` with one."""
    hints: dict[str, Any] = {}
    for ancestor in reversed(kind.__mro__):
        hints |= _ANNOTATED_FIELDS.get(ancestor, {})
    return {name: TypeAdapter(hint) for name, hint in hints.items() if hint is not None}


def _to_input_error(failure: ValidationError, field_name: str) -> InputError:
    """The first of pydantic's errors, with its place. If one of our validators raised it, its own text is kept."""
    first = failure.errors(include_url=False)[0]
    cause = first.get("ctx", {}).get("error")
    error = cause if isinstance(cause, InputError) else InputError(first["msg"].lower() + ".")
    inner_place = [f"entry {step + 1}" if isinstance(step, int) else step for step in first["loc"]]
    error.place = (*(error.place or (field_name,)), *inner_place)
    return error
