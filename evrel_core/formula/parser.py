"""Text to tree, by recursive descent, however the tool that the text was pasted from spells its operators.

    sum        = product {("+" | "-") product}
    product    = signed {("*" | "/") signed}
    signed     = ("+" | "-") signed | atom [superscript] ["^" signed]
    atom       = number | name | call | "(" sum ")" | "√" atom
    condition  = comparisons joined by "|", and more tightly by "&"; alone, or as the first argument of where()
    comparison = sum relation sum | "(" condition ")" | AND(…) | OR(…) | NOT(…)

Text that spreadsheets, NumPy and MATLAB would read in different ways is refused. The tree is a flat list, so that
nothing after the parser needs recursion.
"""

import functools
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from evrel_core.base import MAX_LABEL_LENGTH, InputError, quoted
from evrel_core.formula.functions import (
    ARGUMENT_COUNTS,
    BASIC_FUNCTIONS,
    LOGICAL,
    VARIADIC,
    function_named,
    unknown_function_message,
)
from evrel_core.formula.tables import order_fault

MAX_FORMULA_LENGTH = 20_000
MAX_DEPTH = 100
MAX_RANKED = 100
_MAX_SUPERSCRIPT_DIGITS = 9

COMPARISONS = ("<=", ">=", "<", ">", "=", "<>")
_INTERP_EXAMPLE = "Write it like interp(x, [0, 1, 2], [5, 7, 8])."
_COUNT_IN_WORDS = {0: "no argument", 1: "one argument", 2: "two arguments"}
_ADVICE = {
    ";": "Separate arguments with a comma; or, for a spreadsheet's formula with decimal commas, keep its leading =.",
    ",": "Where semicolons separate the arguments, a comma can only be a decimal mark.",
    "%": "Divide by 100; a percent sign can only follow a number.",
    **dict.fromkeys("{}", "Use round parentheses."),
    **dict.fromkeys("[]", "Use round parentheses. Square brackets are only for the lists of interp()."),
    **dict.fromkeys("$!:", "Write a name in place of a cell's address."),
}


# ---- Tokens

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_OTHER_SPELLINGS = {
    "^": "** .^",
    "*": ".* × · ⋅ ∗",
    "/": "./ ÷",
    "-": "− –",
    "<=": "≤",
    ">=": "≥",
    "=": "==",
    "<>": "!= ~= ≠",
    "&": "&&",
    "|": "||",
}
_OPERATOR_OF = {spelling: operator for operator, others in _OTHER_SPELLINGS.items() for spelling in others.split()}
_SYMBOLS = sorted({*_OPERATOR_OF, *_OTHER_SPELLINGS, *"+()[],<>√"}, key=len, reverse=True)
_SYMBOL = re.compile("|".join(map(re.escape, _SYMBOLS)))
_NUMBER_PATTERN = r"(?:[0-9]+{mark}?[0-9]*|{mark}[0-9]+)(?:[eE][+-]?[0-9]+)?%?"
_NUMBER = re.compile(_NUMBER_PATTERN.format(mark=r"\."))
_NUMBER_WITH_COMMA = re.compile(_NUMBER_PATTERN.format(mark="[.,]"))
_EXPONENT = re.compile("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_MODULE = re.compile(r"(?:np|numpy|math|Math)\.(?=[^\W\d])")
_EXCERPT_REACH = 50  # How many characters an error shows to either side of its place.


class Token(NamedTuple):
    """`kind` is an operator in its usual spelling, or "number", "exponent", "name", "stray" or "end"."""

    kind: str
    text: str
    start: int


def is_name(text: str) -> bool:
    """Whether a formula can use `text` as the name of a variable or constant."""
    return text.isidentifier() and "·" not in text and text != "pi"


def check_name(name: object) -> None:
    """Refuse a name that a formula could not use."""
    if name == "pi":
        raise InputError('"pi" always means 3.14159…. Choose another name.')
    if not isinstance(name, str) or not is_name(name) or len(name) > MAX_LABEL_LENGTH:
        raise InputError(
            f"{quoted(name)} cannot be a name. Use one word of letters, digits and _ that does not start with a digit."
        )


def _is_from_spreadsheet(text: str) -> bool:
    return text.lstrip().startswith("=")


def _tokenize(text: str) -> list[Token]:
    """The tokens, less a spreadsheet's leading ``=`` and a statement's final ``;``. A stray sign is one too."""
    text = text.rstrip().removesuffix(";")
    at = text.index("=") + 1 if _is_from_spreadsheet(text) else 0
    # A spreadsheet that separates arguments by semicolons does so because its decimal mark is the comma.
    has_decimal_commas = _is_from_spreadsheet(text) and ";" in text
    tokens = []
    while at < len(text):
        kind, end = _scan_token(text, at, has_decimal_commas)
        if not text[at].isspace():
            tokens.append(Token(kind, text[at:end], at))
        at = end
    return [*tokens, Token("end", "", len(text.rstrip()))]


def _scan_token(text: str, at: int, has_decimal_commas: bool) -> tuple[str, int]:
    """The kind and the end of the token that starts at `at`."""
    if match := (_NUMBER_WITH_COMMA if has_decimal_commas else _NUMBER).match(text, at):
        return "number", match.end()
    if match := _EXPONENT.match(text, at):
        return "exponent", match.end()
    if has_decimal_commas and text[at] in ";,":
        return "," if text[at] == ";" else "stray", at + 1
    if match := _SYMBOL.match(text, at):
        return _OPERATOR_OF.get(match[0], match[0]), match.end()
    if not text[at].isidentifier():
        return "stray", at + 1
    module = _MODULE.match(text, at)
    end = module.end() if module else at + 1
    while end < len(text) and is_name("a" + text[end]):
        end += 1
    return "name", end


def marked_error(text: str, start: int, length: int, cause: str) -> InputError:
    """An error that shows the formula around `start` with carets under it."""
    begin, end = max(0, start - _EXCERPT_REACH), start + _EXCERPT_REACH
    line = "".join(char if char.isprintable() else " " for char in text[begin:end])
    lead = "…" if begin else ""
    tail = "…" if end < len(text) else ""
    carets = " " * (len(lead) + start - begin) + "^" * min(max(length, 1), _EXCERPT_REACH)
    return InputError(cause, excerpt=f"    {lead}{line}{tail}\n    {carets}")


# ---- Trees


class Node(NamedTuple):
    """One number, name, operator or call. `args` are the positions of earlier nodes."""

    op: str
    args: tuple[int, ...] = ()
    name: str = ""
    value: float = 0.0


class Tree(NamedTuple):
    """A parsed formula.

    Attributes:
        nodes: Each after its arguments, with the root last.
        names: Where in the text each name first appears.
        calls: Likewise for each function but the basic ones, since a study may declare the same word as a name.
    """

    nodes: tuple[Node, ...]
    names: dict[str, int]
    calls: dict[str, int]


def parse(text: str) -> Tree:
    """Parse a formula, or raise InputError with the place marked."""
    if not text.strip():
        raise InputError("it is empty. Enter a formula that is negative on failure, such as R - S.")
    return _FormulaParser(text).tree()


def parse_condition(text: str) -> Tree:
    """The same for a condition that stands alone. Its root is a comparison, or joins comparisons."""
    return _FormulaParser(text, is_condition=True).tree()


def rename_in_formula(text: str, old: str, new: str) -> str:
    """The formula with one name replaced, and nothing else touched. It need not parse."""
    tokens = _tokenize(text)
    for token, following in reversed(list(itertools.pairwise(tokens))):
        is_call = following.kind == "(" and old in BASIC_FUNCTIONS
        if token.kind == "name" and token.text == old and not is_call:
            text = text[: token.start] + new + text[token.start + len(old) :]
    return text


def typed_number(nodes: Sequence[Node], at: int) -> float | None:
    """The value of a node that is a number, with or without a minus."""
    node = nodes[at]
    if node.op == "neg":
        negated = nodes[node.args[0]]
        return -negated.value if negated.op == "number" else None
    return node.value if node.op == "number" else None


class _FormulaParser:
    """Each method named for a rule of the grammar reads one such part, and returns the position of its node."""

    def __init__(self, text: str, is_condition: bool = False) -> None:
        if len(text) > MAX_FORMULA_LENGTH:
            raise InputError(f"it has {len(text):,} characters; the limit is {MAX_FORMULA_LENGTH:,}. Shorten it.")
        self.text = text
        self.is_condition = is_condition
        self.tokens = _tokenize(text)
        self.at = 0
        self.depth = 0
        self.nodes: dict[Node, int] = {}
        self.names: dict[str, int] = {}
        self.calls: dict[str, int] = {}
        self.is_from_spreadsheet = _is_from_spreadsheet(text)

    def tree(self) -> Tree:
        if not self.is_condition:
            self.sum()
        else:
            self.condition()
            if self.next.kind in COMPARISONS:
                raise self.fault(
                    self.next, "a comparison can have only two sides. Join two comparisons with &, as in 2 < d & d < 5."
                )
            if self.next.text.lower() in ("and", "or"):
                raise self.fault(self.next, 'write & for "and", and | for "or".')
        if self.next.kind != "end":
            raise self.unexpected()
        return Tree(tuple(self.nodes), self.names, self.calls)

    @property
    def next(self) -> Token:
        return self.tokens[self.at]

    def take(self) -> Token:
        self.at += 1
        return self.tokens[self.at - 1]

    def accept(self, kind: str) -> bool:
        """Take the next token if it is of this kind."""
        if self.next.kind != kind:
            return False
        self.take()
        return True

    def add(self, op: str, *args: int, name: str = "", value: float = 0.0) -> int:
        # Equal parts share one node: they are computed once, and x*x can be seen to be a square.
        return self.nodes.setdefault(Node(op, args, name, value), len(self.nodes))

    def fault(self, token: Token, cause: str) -> InputError:
        return marked_error(self.text, token.start, len(token.text), cause)

    def sum(self) -> int:
        left = self.product()
        while self.next.kind in ("+", "-"):
            left = self.add(self.take().kind, left, self.product())
        return left

    def product(self) -> int:
        left = self.signed()
        while self.next.kind in ("*", "/"):
            left = self.add(self.take().kind, left, self.signed())
        return left

    @contextmanager
    def deeper(self) -> Iterator[None]:
        """Count one level of nesting, so that no text can exhaust Python's stack."""
        if self.depth > MAX_DEPTH:
            raise self.fault(self.next, f"it is nested more than {MAX_DEPTH} levels deep. Write it with fewer levels.")
        self.depth += 1
        yield
        self.depth -= 1

    def signed(self, after: Token | None = None) -> int:
        """`after` is the minus or the power that this follows, since tools differ on how those bind."""
        with self.deeper():
            if self.next.kind in ("+", "-"):
                sign = self.take()
                if sign.kind == "+":
                    return self.signed(after)
                return self.add("neg", self.signed(after if after and after.kind == "^" else sign))
            node = self.atom()
            if self.next.kind == "exponent":
                exponent = float(self.take().text.translate(_SUPERSCRIPTS)[:_MAX_SUPERSCRIPT_DIGITS])
                node = self.add("^", node, self.add("number", value=exponent))
            if self.next.kind != "^":
                return node
            power = self.take()
            if after and after.kind == "-" and self.is_from_spreadsheet:
                raise self.fault(
                    power, "a spreadsheet reads -x^2 as (-x)^2, and other tools as -(x^2). Write the one that you mean."
                )
            if after and after.kind == "^" and (self.is_from_spreadsheet or ".^" in (after.text, power.text)):
                cause = (
                    "spreadsheets and MATLAB read a^b^c as (a^b)^c, and other tools as a^(b^c). Write the one that "
                    "you mean."
                )
                raise self.fault(power, cause)
            return self.add("^", node, self.signed(power))

    def atom(self) -> int:
        token = self.next
        if token.kind in ("stray", "|", "["):
            raise self.unexpected()
        if token.kind not in ("number", "name", "(", "√"):
            where = "at the end" if token.kind == "end" else f"before {quoted(token.text)}"
            raise self.fault(token, f"something is missing {where}. Put a number or a name there.")
        self.take()
        if token.kind == "number":
            return self.number(token)
        if token.kind == "√":
            with self.deeper():
                return self.add("sqrt", self.atom())
        if token.kind == "(":
            inner = self.sum()
            self.close(token)
            return inner
        if self.next.kind == "(":
            return self.call(token)
        return self.name(token)

    def name(self, token: Token) -> int:
        module, _, word = token.text.rpartition(".")
        if word == "pi" or (module and word == "PI"):
            return self.add("number", name="pi", value=math.pi)
        if module and word in ("e", "E"):
            return self.add("exp", self.add("number", value=1.0))
        if module:
            raise self.fault(
                token, f"the only constants of a module that can be used are pi and e. Write the value of {word}."
            )
        self.names.setdefault(token.text, token.start)
        return self.add("name", name=token.text)

    def number(self, token: Token) -> int:
        value = float(token.text.removesuffix("%").replace(",", "."))
        if token.text.endswith("%"):
            value /= 100
        if math.isinf(value):
            raise self.fault(token, f"{quoted(token.text)} is too large. Keep numbers below 1e308.")
        return self.add("number", value=value)

    def function(self, token: Token) -> str:
        name = function_named(token.text)
        if not name:
            raise self.fault(token, unknown_function_message(token.text))
        if token.text not in BASIC_FUNCTIONS:
            self.calls.setdefault(token.text, token.start)
        return name

    def call(self, function: Token) -> int:
        name = self.function(function)
        opening = self.take()
        if name in LOGICAL:
            raise self.fault(function, "this is a condition, not a number. Write it like where(AND(a < b, …), x, y).")
        if name == "interp":
            return self.interpolation(function, opening)
        args = self.arguments(name)
        self.close(opening)
        name = self.resolve_function(function, name, len(args))
        self.check_argument_count(function, name, len(args))
        if name == "pi":
            return self.add("number", name="pi", value=math.pi)
        if name == "smallest":
            self.check_rank(function, args)
        if name not in VARIADIC:
            return self.add("log" if name == "ln" else name, *args)
        node = functools.reduce(functools.partial(self.add, VARIADIC[name]), args)
        return self.add("/", node, self.add("number", value=float(len(args)))) if name == "average" else node

    def arguments(self, name: str) -> list[int]:
        args = []
        if name != "pi":
            args.append(self.condition() if name == "where" else self.sum())
        while self.next.kind == ",":
            comma = self.take()
            if name == "log" and re.fullmatch(r"\d,\d", self.text[comma.start - 1 : comma.start + 2]):
                raise self.fault(
                    comma,
                    "is this comma a decimal mark, or does the base of the logarithm follow it? Write a decimal "
                    "point, or add a space before the base.",
                )
            args.append(self.sum())
        return args

    def check_argument_count(self, function: Token, name: str, count: int) -> None:
        if name == "where" and count != 3:
            cause = f"{function.text}() takes a comparison and two values. Write it like where(a <= b, x, y)."
            raise self.fault(function, cause)
        if count == ARGUMENT_COUNTS.get(name, count):
            return
        if name == "round":
            wanted = "a number and, if you wish, how many digits to keep"
        else:
            wanted = _COUNT_IN_WORDS[ARGUMENT_COUNTS[name]]
        cause = f"{function.text}() takes {wanted}, not {count}. In a formula, write decimals with a point."
        raise self.fault(function, cause)

    def interpolation(self, function: Token, opening: Token) -> int:
        x = self.sum()
        xs = self.entries()
        ys = self.entries()
        if self.next.kind == ",":
            raise self.fault(
                self.next, f"{function.text}() takes a value and two lists, and no more. {_INTERP_EXAMPLE}"
            )
        self.close(opening)
        if len(xs) != len(ys):
            raise self.fault(function, f"its lists have {len(xs)} and {len(ys)} entries. Give one y for each x.")
        if len(xs) < 2:
            raise self.fault(function, f"it needs at least two points. {_INTERP_EXAMPLE}")
        nodes = list(self.nodes)
        typed = [typed_number(nodes, at) for at in xs]
        if cause := order_fault([number for number in typed if number is not None]):
            raise self.fault(function, cause)
        return self.add("interp", x, self.add("list", *xs), self.add("list", *ys))

    def entries(self) -> list[int]:
        """A comma, and then a list in square brackets."""
        if not (self.accept(",") and self.next.kind == "["):
            raise self.fault(self.next, f"interp() takes a value and two lists in square brackets. {_INTERP_EXAMPLE}")
        opening = self.take()
        entries = [self.sum()]
        while self.accept(","):
            entries.append(self.sum())
        if self.next.kind in ("end", ")"):
            raise self.fault(opening, "this bracket is never closed. Add the missing ].")
        if self.next.kind in ("number", "name"):
            raise self.fault(self.next, f"a comma or an operator is missing before {quoted(self.next.text)}.")
        if not self.accept("]"):
            raise self.unexpected()
        return entries

    def check_rank(self, function: Token, args: list[int]) -> None:
        rank = next(itertools.islice(self.nodes, args[0], None))
        count = len(args) - 1
        if rank.op != "number" or rank.value not in range(1, count + 1):
            cause = "the first argument says how many of the others must fail. Write it like smallest(2, a, b, c)."
            raise self.fault(function, cause)
        if count > MAX_RANKED:
            raise self.fault(function, f"it ranks {count} values; the limit is {MAX_RANKED}. Group them.")

    def resolve_function(self, function: Token, name: str, count: int) -> str:
        """The function that a call with `count` arguments means. One that tools read in two ways is refused."""
        word = function.text
        has_module = "." in word
        may_be_from_spreadsheet = (self.is_from_spreadsheet or not word.islower()) and not has_module
        if name == "log" and count == 2:
            return "logarithm"
        if name == "round" and has_module:
            raise self.fault(
                function,
                f"{word} does not round halves away from zero, but round does. If that is acceptable, write round.",
            )
        if name == "round" and count == 2:
            return "round_to"
        if name == "log" and may_be_from_spreadsheet:
            raise self.fault(function, f"{word} has base 10 in a spreadsheet, and e elsewhere. Write log10 or ln.")
        if name == "atan2" and may_be_from_spreadsheet and "arc" not in word.lower():
            cause = f"{word} takes x first in a spreadsheet, and y first elsewhere. Write arctan2(y, x)."
            raise self.fault(function, cause)
        return name

    def condition(self, joining: str = "|") -> int:
        """Comparisons joined by ``|``, and more tightly by ``&``."""
        parts: list[int] = []
        while not parts or self.accept(joining):
            parts.append(self.condition("&") if joining == "|" else self.comparison())
        return self.add("or" if joining == "|" else "and", *parts) if len(parts) > 1 else parts[0]

    def comparison(self) -> int:
        token = self.next
        is_call = token.kind == "name" and self.tokens[self.at + 1].kind == "("
        if (is_call and function_named(token.text) in LOGICAL) or (token.kind == "(" and self.encloses_a_condition()):
            name = self.function(self.take()) if is_call else ""
            opening = self.take()
            # One such level takes about twice as much of Python's stack as a level of arithmetic.
            with self.deeper(), self.deeper():
                parts = [self.condition()]
                while name in ("and", "or") and self.accept(","):
                    parts.append(self.condition())
            self.close(opening)
            return self.add(name, *parts) if name else parts[0]
        with self.deeper():
            left = self.sum()
            if self.next.kind not in COMPARISONS:
                example = "R > 150" if self.is_condition else "where(a <= b, x, y)"
                raise self.fault(self.next, f"a condition needs a comparison here. Write it like {example}.")
            return self.add(self.take().kind, left, self.sum())

    def encloses_a_condition(self) -> bool:
        """Whether the parenthesis that is next is followed by what follows a condition, and not a number."""
        level = 0
        for token, following in itertools.pairwise(itertools.islice(self.tokens, self.at, None)):
            if token.kind == "(":
                level += 1
            elif token.kind == ")":
                level -= 1
            if not level:
                return following.kind in (",", ")", "&", "|", "end")
        return False

    def close(self, opening: Token) -> None:
        if self.next.kind == "end":
            raise self.fault(opening, "this parenthesis is never closed. Add the missing ).")
        if not self.accept(")"):
            raise self.unexpected()

    def unexpected(self) -> InputError:
        token = self.next
        shown = quoted(token.text)
        if token.kind in ("stray", "[", "]"):
            advice = _ADVICE.get(token.text, "Write the operation with + - * / ^ or a function.")
            cause = f"{shown} cannot be used in a formula. {advice}"
        elif token.kind == ")":
            cause = "this closing parenthesis has no opening one. Remove it, or add the missing (."
        elif token.kind == ",":
            cause = "in a formula, a comma only separates arguments. Write decimals with a point, as in 0.25."
        elif token.kind == "=":
            cause = "write only the right-hand side, such as R - S."
        elif token.kind in ("&", "|"):
            cause = f"{shown} can only join the comparisons of where(). For an absolute value, write abs(x)."
        elif token.kind in COMPARISONS:
            cause = (
                "a comparison can only be the first argument of where(a <= b, x, y). For failure when R < S, write R "
                "- S."
            )
        else:
            cause = f"an operator is missing before {shown}. To multiply, write *."
        return self.fault(token, cause)
