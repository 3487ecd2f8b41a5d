"""What a cell comes to for every value of the inputs, by a spreadsheet's rules for types and errors.

A study's formulas know only numbers. But a cell may be a number for some inputs, and a text, a logical value, a blank
or an error for others. So a `SymbolicValue` has a term for its number, a condition for each kind that it may be, and
conditions for its errors.

The invariant: its number has no value wherever `errors.undefined` holds. Where there is no error, exactly one of the
conditions in `kinds` holds.
"""

import enum
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from evrel_core.base import InputError, quoted
from evrel_core.workbooks.expression_graph import (
    ONE,
    RELATIONS,
    UNDEFINED,
    ZERO,
    Condition,
    SymbolicTerm,
    all_of,
    any_of,
    condition_where,
    current_value,
    literal,
    negation,
    relation,
    relation_by_branch,
    where,
)
from evrel_core.workbooks.workbook import CellAddress

if TYPE_CHECKING:
    from evrel_core.workbooks.row_choice import ValuesByRow

NO_VALUE_AT_INPUTS = "this has no value at the workbook's inputs. Correct the workbook."

_MAX_CAUSES = 4
# Texts that every spreadsheet reads as the same number; and those that it may read by the computer's region.
_PLAIN_NUMBER = re.compile(r" *[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,2})? *")
_REGIONAL_NUMBER = re.compile(r"[\s.,%$€£/:()+-]*\d[\d\s.,%$€£/:()+-]*")


class CellType(enum.Enum):
    """The types other than text."""

    NUMBER = enum.auto()
    LOGICAL = enum.auto()
    BLANK = enum.auto()


# A value can only ever be one of finitely many texts, so each text is a kind of its own.
ValueKind = CellType | str


# Errors.


class ErrorCause(NamedTuple):
    """What to tell the user where a condition holds, and the cell in which that error begins."""

    condition: Condition
    message: str
    cell: CellAddress | None = None


class ErrorConditions(NamedTuple):
    """Where a value is an error.

    Attributes:
        any: Where it is any error.
        not_available: Where it is #N/A.
        undefined: Where the study has no value for it. That leaves out a pole, such as x/0, which is infinite there.
        causes: Those of the first few errors.
    """

    any: Condition = False
    not_available: Condition = False
    undefined: Condition = False
    causes: tuple[ErrorCause, ...] = ()

    def followed_by(self, later: "ErrorConditions") -> "ErrorConditions":
        """The errors of two steps, of which the first to fail gives the result."""
        if self.any is False:
            return later
        if later.any is False:
            return self
        return ErrorConditions(
            any_of(self.any, later.any),
            any_of(self.not_available, all_of(negation(self.any), later.not_available)),
            any_of(self.undefined, later.undefined),
            (*self.causes, *later.causes)[:_MAX_CAUSES],
        )

    def only_where(self, condition: Condition) -> "ErrorConditions":
        return _merge_errors(condition, self, NO_ERRORS)

    def raised_in(self, cell: CellAddress) -> "ErrorConditions":
        """The same, with this cell for each cause that has none yet."""
        return self._replace(causes=tuple(cause._replace(cell=cause.cell or cell) for cause in self.causes))


NO_ERRORS = ErrorConditions()


def undefined_where(condition: Condition, message: str = "") -> ErrorConditions:
    causes = (ErrorCause(condition, message),) if message and condition is not False else ()
    return ErrorConditions(any=condition, undefined=condition, causes=causes)


def pole_where(condition: Condition) -> ErrorConditions:
    return ErrorConditions(any=condition)


def _merge_errors(condition: Condition, then: ErrorConditions, otherwise: ErrorConditions) -> ErrorConditions:
    if then is otherwise or (then.any is False and otherwise.any is False):
        return then
    causes = [cause._replace(condition=all_of(condition, cause.condition)) for cause in then.causes]
    causes += [cause._replace(condition=all_of(negation(condition), cause.condition)) for cause in otherwise.causes]
    return ErrorConditions(
        condition_where(condition, then.any, otherwise.any),
        condition_where(condition, then.not_available, otherwise.not_available),
        condition_where(condition, then.undefined, otherwise.undefined),
        tuple(causes[:_MAX_CAUSES]),
    )


# Values.


@dataclass(frozen=True, eq=False)
class SymbolicValue:
    """A value that may change its kind, or turn to an error, as the inputs vary.

    Attributes:
        number: What it counts as in arithmetic. It has no value for a text that spells no number.
        kinds: Where it is of each kind. These conditions only mean something where there is no error.
        direct: Where it is given outright, and not by reference to a cell. Only then does SUM count TRUE or "7".
        by_row: What it comes to for each row of a table, if it was looked up.
    """

    number: SymbolicTerm
    kinds: Mapping[ValueKind, Condition]
    errors: ErrorConditions = NO_ERRORS
    direct: Condition = True
    by_row: "ValuesByRow | None" = None

    @property
    def is_always_error(self) -> bool:
        return not self.kinds

    @property
    def is_number(self) -> Condition:
        return self.kinds.get(CellType.NUMBER, False)

    @property
    def is_logical(self) -> Condition:
        return self.kinds.get(CellType.LOGICAL, False)

    @property
    def is_blank(self) -> Condition:
        return self.kinds.get(CellType.BLANK, False)

    @property
    def is_text(self) -> Condition:
        return negation(any_of(self.is_number, self.is_logical, self.is_blank)) if self.texts else False

    @property
    def texts(self) -> dict[str, Condition]:
        return {kind: condition for kind, condition in self.kinds.items() if isinstance(kind, str)}

    def is_only(self, cell_type: CellType) -> bool:
        """Whether it is of this type wherever it is not an error."""
        return len(self.kinds) == 1 and cell_type in self.kinds

    @property
    def current_kind(self) -> ValueKind | None:
        """Its kind at the workbook's inputs; None for an error."""
        if current_value(self.errors.any):
            return None
        return next((kind for kind, condition in self.kinds.items() if current_value(condition) == 1), None)


def number_value(term: SymbolicTerm | float) -> SymbolicValue:
    return SymbolicValue(term if isinstance(term, SymbolicTerm) else literal(term), {CellType.NUMBER: True})


def logical_value(condition: Condition) -> SymbolicValue:
    return SymbolicValue(where(condition, ONE, ZERO), {CellType.LOGICAL: True})


def text_value(text: str) -> SymbolicValue:
    return SymbolicValue(literal(float(text)) if _PLAIN_NUMBER.fullmatch(text) else UNDEFINED, {text: True})


def error_value(name: str, message: str = "") -> SymbolicValue:
    errors = undefined_where(True, message or f"this gives the error {name}. Correct the workbook.")
    return SymbolicValue(UNDEFINED, {}, errors._replace(not_available=name.startswith("#N/A")))


OMITTED_ARGUMENT = SymbolicValue(ZERO, {CellType.BLANK: True})
BLANK_CELL = replace(OMITTED_ARGUMENT, direct=False)
NOT_AVAILABLE = error_value("#N/A")


def propagate_errors(
    operands: Sequence[SymbolicValue], result: SymbolicValue, *, inherits_undefined: bool
) -> SymbolicValue:
    """The result, made an error wherever one of its operands is.

    With `inherits_undefined`, the result's term uses each operand's number for all inputs. It then has no value
    wherever they have none, and needs no `where` to keep the invariant.
    """
    errors = NO_ERRORS
    for operand in operands:
        errors = errors.followed_by(operand.errors)
    if errors.any is False:
        return result
    if errors.any is True:
        return SymbolicValue(UNDEFINED, {}, errors)
    term = result.number if inherits_undefined else where(errors.undefined, UNDEFINED, result.number)
    return SymbolicValue(term, result.kinds, errors.followed_by(result.errors), result.direct)


def merge_branches(condition: Condition, then: SymbolicValue, otherwise: SymbolicValue) -> SymbolicValue:
    """The value that is `then` where the condition holds, and `otherwise` elsewhere."""
    if isinstance(condition, bool):
        return then if condition else otherwise
    if then.is_always_error or otherwise.is_always_error:
        kinds = dict(then.kinds or otherwise.kinds)
    else:
        kinds = {
            kind: condition_where(condition, then.kinds.get(kind, False), otherwise.kinds.get(kind, False))
            for kind in {**then.kinds, **otherwise.kinds}
        }
    return SymbolicValue(
        where(condition, then.number, otherwise.number),
        kinds,
        _merge_errors(condition, then.errors, otherwise.errors),
        condition_where(condition, then.direct, otherwise.direct),
    )


def apply_by_kind(value: SymbolicValue, result_for: Callable[[ValueKind], SymbolicValue]) -> SymbolicValue:
    """A function of a value, given for each of its kinds."""
    if value.is_always_error:
        return value
    *other_kinds, last_kind = value.kinds
    result = result_for(last_kind)
    for kind in reversed(other_kinds):
        result = merge_branches(value.kinds[kind], result_for(kind), result)
    return propagate_errors([value], result, inherits_undefined=False)


def apply_to_numbers(function: Callable[..., SymbolicTerm | SymbolicValue], *operands: SymbolicValue) -> SymbolicValue:
    """A function of the operands' numbers, which must use each of them for all inputs."""
    numbers = [coerce_to_number(operand) for operand in operands]
    if any(operand.is_always_error for operand in numbers):
        return propagate_errors(numbers, SymbolicValue(UNDEFINED, {}), inherits_undefined=True)
    result = function(*(operand.number for operand in numbers))
    if isinstance(result, SymbolicTerm):
        result = number_value(result)
    result = propagate_errors(numbers, result, inherits_undefined=True)
    return replace(result, number=UNDEFINED, kinds={}) if result.errors.any is True else result


def refuse_current_error(value: SymbolicValue) -> None:
    """Refuse a value that is an error at the workbook's inputs, naming the cell in which that begins."""
    if current_value(value.errors.any) == 0:
        return
    for cause in value.errors.causes:
        if current_value(cause.condition) == 1:
            raise InputError(cause.message, (f"cell {cause.cell}",) if cause.cell else ())
    raise InputError(NO_VALUE_AT_INPUTS)


# Coercion.


def coerce_to_number(value: SymbolicValue) -> SymbolicValue:
    """A value as it is used in arithmetic. A text that spells no number is an error."""
    if value.is_only(CellType.NUMBER):
        return value
    errors = value.errors
    for text, condition in value.texts.items():
        if _PLAIN_NUMBER.fullmatch(text):
            continue
        message = f"the text {quoted(text)} is used as a number. Type it as a number, with no unit."
        if _REGIONAL_NUMBER.fullmatch(text):
            raise InputError(message)
        errors = errors.followed_by(undefined_where(condition, message))
    return SymbolicValue(value.number, {} if errors.any is True else {CellType.NUMBER: True}, errors)


def coerce_to_logical(value: SymbolicValue) -> SymbolicValue:
    """A value as it is used for a condition, which `is_true` then gives. A text must spell TRUE or FALSE."""
    if not value.texts:
        return value

    def result_for(kind: ValueKind) -> SymbolicValue:
        if isinstance(kind, CellType):
            return logical_value(is_true(value))
        if kind.upper() in ("TRUE", "FALSE"):
            return logical_value(kind.upper() == "TRUE")
        return error_value("#VALUE!", f"the text {quoted(kind)} is used as a condition. Compare it with something.")

    return apply_by_kind(value, result_for)


def is_true(value: SymbolicValue) -> Condition:
    if value.number.op == "definition" and value.is_only(CellType.LOGICAL):
        # It is 0 or 1, so this is the same, and an inequality is easier to prove over a range.
        return relation(">", value.number, 0)
    return relation("<>", value.number, 0)


# Comparison.


def compare(sign: str, left: SymbolicValue, right: SymbolicValue) -> SymbolicValue:
    """Numbers come before texts, and those before logical values. Case does not matter. A blank is 0, "" or FALSE."""
    condition = comparison_condition(sign, left, right)
    have_one_type_each = not (left.texts or right.texts) and len(left.kinds) == len(right.kinds) == 1
    uses_both_numbers = have_one_type_each and isinstance(condition, SymbolicTerm)
    if uses_both_numbers and right.number.op == "number":
        by_branch = relation_by_branch(sign, left.number, right.number)
        if by_branch is not None:
            condition = by_branch
            uses_both_numbers = False
    return propagate_errors([left, right], logical_value(condition), inherits_undefined=uses_both_numbers)


def comparison_condition(sign: str, left: SymbolicValue, right: SymbolicValue) -> Condition:
    """The condition of `compare`, which means something only where neither side is an error."""
    cases = []
    for left_kind, left_condition in left.kinds.items():
        for right_kind, right_condition in right.kinds.items():
            outcome = _compare_kinds(sign, left_kind, right_kind, left.number, right.number)
            if outcome is not False:
                cases.append(all_of(left_condition, right_condition, outcome))
    return any_of(*cases)


def _compare_kinds(
    sign: str, left: ValueKind, right: ValueKind, left_number: SymbolicTerm, right_number: SymbolicTerm
) -> Condition:
    # A blank takes the type of the other side.
    if left is CellType.BLANK:
        left = "" if isinstance(right, str) else right
        left_number = ZERO
    if right is CellType.BLANK:
        right = "" if isinstance(left, str) else left
        right_number = ZERO
    if isinstance(left, str) and isinstance(right, str):
        if sign not in ("=", "<>") and left and right and left.casefold() != right.casefold():
            _refuse_uncertain_order(left, right)
        return RELATIONS[sign](left.casefold(), right.casefold())
    if left is right:
        return relation(sign, left_number, right_number)
    return RELATIONS[sign](_rank_of_type(left), _rank_of_type(right))


def _rank_of_type(kind: ValueKind) -> int:
    if isinstance(kind, str):
        return 1
    return 2 if kind is CellType.LOGICAL else 0


def _refuse_uncertain_order(first: str, second: str) -> None:
    """Refuse two texts whose order depends on how a spreadsheet sorts punctuation and accents."""
    for left, right in zip(first.casefold(), second.casefold(), strict=False):
        pair = left + right
        if not pair.isascii() or "-" in pair or "'" in pair or (left != right and not pair.isalnum()):
            raise InputError(
                f"whether {quoted(first)} sorts before {quoted(second)} depends on the spreadsheet. "
                "Ask for an exact match, or compare with = or <>."
            )
        if left != right:
            return
