"""Text to tree. The tree is a flat list, so that nothing after the parser needs recursion."""

import functools
import itertools
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from evrel_core.base import InputError, quoted
from evrel_core.formula.functions import ARGUMENTS, BASIC_FUNCTIONS, FOLDED, LOGICAL, function_named, no_such_function
from evrel_core.formula.interpolation import order_fault
from evrel_core.formula.tokens import SUPERSCRIPTS, Token, is_from_spreadsheet, marked, tokens_of

MAX_LENGTH = 20_000
MAX_DEPTH = 100
MAX_RANKED = 100

COMPARISONS = ("<=", ">=", "<", ">", "=", "<>")
_INTERP = "Write it like interp(x, [0, 1, 2], [5, 7, 8])."
_ADVICE = {
    ";": "Separate arguments with a comma; or, for a spreadsheet's formula with decimal commas, keep its leading =.",
    ",": "Where semicolons separate the arguments, a comma can only be a decimal mark.",
    "%": "Divide by 100; a percent sign can only follow a number.",
    **dict.fromkeys("{}", "Use round parentheses."),
    **dict.fromkeys("[]", "Use round parentheses. Square ones are for the lists of interp()."),
    **dict.fromkeys("$!:", "Write a name in place of a cell's address."),
}


class Node(NamedTuple):
    """One step of a formula. `args` are the positions of earlier nodes."""

    op: str
    args: tuple[int, ...] = ()
    name: str = ""
    value: float = 0.0


class Tree(NamedTuple):
    """The nodes, with the root last; and where each name first appears, and each function but the basic ones."""

    nodes: tuple[Node, ...]
    names: dict[str, int]
    calls: dict[str, int]


def parse(text: str) -> Tree:
    """Parse a formula, or raise InputError with the place marked."""
    if not text.strip():
        raise InputError("it is empty. Enter a formula that is negative on failure, such as R - S.")
    if len(text) > MAX_LENGTH:
        raise InputError(f"it has {len(text):,} characters; the limit is {MAX_LENGTH:,}. Shorten it.")
    return _Parser(text).tree()


def renamed(text: str, old: str, new: str) -> str:
    """The formula with one name replaced, and nothing else touched. It need not parse."""
    tokens = tokens_of(text)
    for token, following in reversed(list(itertools.pairwise(tokens))):
        if (token.kind, token.text) == ("name", old) and not (following.kind == "(" and old in BASIC_FUNCTIONS):
            text = text[: token.start] + new + text[token.start + len(old) :]
    return text


def _typed_number(nodes: list[Node], at: int) -> float | None:
    node, sign = (nodes[nodes[at].args[0]], -1) if nodes[at].op == "neg" else (nodes[at], 1)
    return sign * node.value if node.op == "number" else None


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = tokens_of(text)
        self.at = 0
        self.depth = 0
        self.nodes: dict[Node, int] = {}
        self.names: dict[str, int] = {}
        self.calls: dict[str, int] = {}
        self.spreadsheet = is_from_spreadsheet(text)

    def tree(self) -> Tree:
        self.sum()
        if self.next.kind != "end":
            raise self.unexpected()
        return Tree(tuple(self.nodes), self.names, self.calls)

    @property
    def next(self) -> Token:
        return self.tokens[self.at]

    def take(self) -> Token:
        self.at += 1
        return self.tokens[self.at - 1]

    def add(self, op: str, *args: int, name: str = "", value: float = 0.0) -> int:
        # Equal parts share one node: they are computed once, and x*x can be seen to be a square.
        return self.nodes.setdefault(Node(op, args, name, value), len(self.nodes))

    def fault(self, token: Token, cause: str) -> InputError:
        return marked(self.text, token.start, len(token.text), cause)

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
        if self.depth > MAX_DEPTH:
            raise self.fault(self.next, f"it is nested more than {MAX_DEPTH} levels deep. Write it with fewer levels.")
        self.depth += 1
        yield
        self.depth -= 1

    def signed(self, after: Token | None = None) -> int:
        """`after` is the minus or the power that this follows, since tools differ on how those bind."""
        with self.deeper():
            if self.next.kind in ("+", "-"):
                if (sign := self.take()).kind == "+":
                    return self.signed(after)
                return self.add("neg", self.signed(after if after and after.kind == "^" else sign))
            node = self.atom()
            if self.next.kind == "exponent":
                exponent = float(self.take().text.translate(SUPERSCRIPTS)[:9])
                node = self.add("^", node, self.add("number", value=exponent))
            if self.next.kind != "^":
                return node
            power = self.take()
            if after and after.kind == "-" and self.spreadsheet:
                raise self.fault(power, "a spreadsheet reads -x^2 as (-x)^2, and other tools as -(x^2). Write one.")
            if after and after.kind == "^" and (self.spreadsheet or ".^" in (after.text, power.text)):
                cause = "spreadsheets and MATLAB read a^b^c as (a^b)^c, and other tools as a^(b^c). Write one."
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
        module, _, word = token.text.rpartition(".")
        if word == "pi" or (module and word == "PI"):
            return self.add("number", name="pi", value=math.pi)
        if module and word in ("e", "E"):
            return self.add("exp", self.add("number", value=1.0))
        if module:
            raise self.fault(token, f"of a module's constants there are only pi and e. Write the value of {word}.")
        self.names.setdefault(token.text, token.start)
        return self.add("name", name=token.text)

    def number(self, token: Token) -> int:
        value = float(token.text.removesuffix("%").replace(",", ".")) / (100 if token.text.endswith("%") else 1)
        if math.isinf(value):
            raise self.fault(token, f"{quoted(token.text)} is too large. Keep numbers below 1e308.")
        return self.add("number", value=value)

    def function(self, token: Token) -> str:
        if not (name := function_named(token.text)):
            raise self.fault(token, no_such_function(token.text))
        if token.text not in BASIC_FUNCTIONS:
            self.calls.setdefault(token.text, token.start)
        return name

    def call(self, function: Token) -> int:
        name, opening = self.function(function), self.take()
        if name in LOGICAL:
            raise self.fault(function, "this is a condition, not a number. Write it like where(AND(a < b, …), x, y).")
        if name == "interp":
            return self.interpolation(function, opening)
        args = [] if name == "pi" else [self.condition() if name == "where" else self.sum()]
        while self.next.kind == ",":
            comma = self.take()
            if name == "log" and re.fullmatch(r"\d,\d", self.text[comma.start - 1 : comma.start + 2]):
                raise self.fault(comma, "is this a decimal mark, or is a base next? Write a point, or add a space.")
            args.append(self.sum())
        self.close(opening)
        name = self.unambiguous(function, name, len(args))
        if name == "where" and len(args) != 3:
            cause = f"{function.text}() takes a comparison and two values. Write it like where(a <= b, x, y)."
            raise self.fault(function, cause)
        if len(args) != (wanted := ARGUMENTS.get(name, len(args))):
            count = ("no argument", "one argument", "two arguments")[wanted]
            count = "a number and, if you wish, how many digits to keep" if name == "round" else count
            cause = f"{function.text}() takes {count}, not {len(args)}. In a formula, write decimals with a point."
            raise self.fault(function, cause)
        if name == "pi":
            return self.add("number", name="pi", value=math.pi)
        if name == "smallest":
            self.check_rank(function, args)
        if name not in FOLDED:
            return self.add("log" if name == "ln" else name, *args)
        node = functools.reduce(functools.partial(self.add, FOLDED[name]), args)
        return self.add("/", node, self.add("number", value=float(len(args)))) if name == "average" else node

    def interpolation(self, function: Token, opening: Token) -> int:
        x, xs, ys = self.sum(), self.entries(), self.entries()
        if self.next.kind == ",":
            raise self.fault(self.next, f"{function.text}() takes a value and two lists, and no more. {_INTERP}")
        self.close(opening)
        if len(xs) != len(ys):
            raise self.fault(function, f"its lists have {len(xs)} and {len(ys)} entries. Give each x one y.")
        if len(xs) < 2:
            raise self.fault(function, f"it needs at least two points. {_INTERP}")
        nodes = list(self.nodes)
        typed = [_typed_number(nodes, at) for at in xs]
        if cause := order_fault([number for number in typed if number is not None]):
            raise self.fault(function, cause)
        return self.add("interp", x, self.add("list", *xs), self.add("list", *ys))

    def entries(self) -> list[int]:
        """A comma, and then a list in square brackets."""
        if not (self.next.kind == "," and self.take() and self.next.kind == "["):
            raise self.fault(self.next, f"interp() takes a value and two lists in square brackets. {_INTERP}")
        opening, entries = self.take(), [self.sum()]
        while self.next.kind == "," and self.take():
            entries.append(self.sum())
        if self.next.kind in ("end", ")"):
            raise self.fault(opening, "this bracket is never closed. Add the missing ].")
        if self.next.kind in ("number", "name"):
            raise self.fault(self.next, f"a comma or an operator is missing before {quoted(self.next.text)}.")
        if self.next.kind != "]":
            raise self.unexpected()
        self.take()
        return entries

    def check_rank(self, function: Token, args: list[int]) -> None:
        rank, count = next(itertools.islice(self.nodes, args[0], None)), len(args) - 1
        if rank.op != "number" or rank.value not in range(1, count + 1):
            cause = "the first argument says how many of the others must fail. Write it like smallest(2, a, b, c)."
            raise self.fault(function, cause)
        if count > MAX_RANKED:
            raise self.fault(function, f"it ranks {count} values; the limit is {MAX_RANKED}. Group them.")

    def unambiguous(self, function: Token, name: str, count: int) -> str:
        """Refuse a call that tools read in two ways."""
        word, foreign = function.text, self.spreadsheet or not function.text.islower()
        if name == "log" and count == 2:
            return "logarithm"
        if name == "round" and "." in word:
            raise self.fault(function, f"{word} does not round halves away from zero. If that will do, write round.")
        if name == "round" and count == 2:
            return "round_to"
        if name == "log" and foreign and "." not in word:
            raise self.fault(function, f"{word} has base 10 in a spreadsheet, and e elsewhere. Write log10 or ln.")
        if name == "atan2" and foreign and "." not in word and "arc" not in word.lower():
            cause = f"{word} takes x first in a spreadsheet, and y first elsewhere. Write arctan2(y, x)."
            raise self.fault(function, cause)
        return name

    def condition(self, joining: str = "|") -> int:
        """Comparisons joined by ``|``, and more tightly by ``&``."""
        parts: list[int] = []
        while not parts or (self.next.kind == joining and self.take()):
            parts.append(self.condition("&") if joining == "|" else self.comparison())
        return self.add("or" if joining == "|" else "and", *parts) if len(parts) > 1 else parts[0]

    def comparison(self) -> int:
        token = self.next
        called = token.kind == "name" and self.tokens[self.at + 1].kind == "("
        if (called and function_named(token.text) in LOGICAL) or (token.kind == "(" and self.encloses_a_condition()):
            name, opening = self.function(self.take()) if called else "", self.take()
            with self.deeper(), self.deeper():
                parts = [self.condition()]
                while name in ("and", "or") and self.next.kind == "," and self.take():
                    parts.append(self.condition())
            self.close(opening)
            return self.add(name, *parts) if name else parts[0]
        with self.deeper():
            left = self.sum()
            if self.next.kind not in COMPARISONS:
                raise self.fault(self.next, "a condition needs a comparison here. Write it like where(a <= b, x, y).")
            return self.add(self.take().kind, left, self.sum())

    def encloses_a_condition(self) -> bool:
        """Whether the parenthesis that is next is followed by what follows a condition, and not a number."""
        level = 0
        for token, following in itertools.pairwise(itertools.islice(self.tokens, self.at, None)):
            level += (token.kind == "(") - (token.kind == ")")
            if not level:
                return following.kind in (",", ")", "&", "|")
        return False

    def close(self, opening: Token) -> None:
        if self.next.kind == "end":
            raise self.fault(opening, "this parenthesis is never closed. Add the missing ).")
        if self.next.kind != ")":
            raise self.unexpected()
        self.take()

    def unexpected(self) -> InputError:
        token, shown = self.next, quoted(self.next.text)
        if token.kind in ("stray", "[", "]"):
            advice = _ADVICE.get(token.text, "Say what it does with + - * / ^ or a function.")
            cause = f"{shown} cannot be used in a formula. {advice}"
        elif token.kind == ")":
            cause = "this parenthesis closes nothing. Remove it, or add the missing (."
        elif token.kind == ",":
            cause = "in a formula, a comma only separates arguments. Write decimals with a point, as in 0.25."
        elif token.kind == "=":
            cause = "write only the right-hand side, such as R - S."
        elif token.kind in ("&", "|"):
            cause = f"{shown} can only join the comparisons of where(). For an absolute value, write abs(x)."
        elif token.kind in COMPARISONS:
            cause = "a comparison can only open where(a <= b, x, y). For failure when R < S, write R - S."
        else:
            cause = f"an operator is missing before {shown}. To multiply, write *."
        return self.fault(token, cause)
