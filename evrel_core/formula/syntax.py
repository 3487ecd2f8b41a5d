"""Text to tree. The tree is a flat list, so that nothing after the parser needs recursion."""

import itertools
import math
import re
from typing import NamedTuple

from evrel_core.base import InputError, listed, nearest, quoted

MAX_LENGTH = 20_000
MAX_DEPTH = 100

UNARY_FUNCTIONS = (
    *("sqrt", "exp", "log", "ln", "log10", "abs"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
)
FUNCTIONS = (*UNARY_FUNCTIONS, "min", "max", "where")
COMPARISONS = ("<=", ">=", "<", ">")

_NUMBER = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?%?", re.ASCII)
_SYMBOL = re.compile(r"\*\*|<=|>=|[-+*/^(),<>−–×·⋅÷≤≥]")
_SPELLINGS = {"**": "^", "−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "÷": "/", "≤": "<=", "≥": ">="}
_ADVICE = {
    "=": "Write only the right-hand side, such as R - S; conditions in where() use <, <=, > or >=.",
    ";": "Separate arguments with a comma.",
    **dict.fromkeys("[]{}", "Use round parentheses."),
    **dict.fromkeys("²³", "Write a power as x^2."),
}


class Node(NamedTuple):
    """One step of a formula. `args` are the positions of earlier nodes."""

    op: str
    args: tuple[int, ...] = ()
    name: str = ""
    value: float = 0.0


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


class Tree(NamedTuple):
    """The nodes, with the root last, and the place in the text where each name first appears."""

    nodes: tuple[Node, ...]
    names: dict[str, int]


def parse(text: str) -> Tree:
    """Parse a formula, or raise InputError with the place marked."""
    if not text.strip():
        raise InputError("it is empty. Enter a formula that is negative on failure, such as R - S.")
    if len(text) > MAX_LENGTH:
        raise InputError(f"it has {len(text):,} characters; the limit is {MAX_LENGTH:,}. Shorten it.")
    return _Parser(text).tree()


def is_name(text: str) -> bool:
    """Whether a formula can use `text` as the name of a variable or constant."""
    return text.isidentifier() and "·" not in text and text != "pi"


def renamed(text: str, old: str, new: str) -> str:
    """The formula with one name replaced, and nothing else touched. It need not parse."""
    tokens = _tokens(text)
    for token, following in reversed(list(itertools.pairwise(tokens))):
        if (token.kind, token.text) == ("name", old) and not (following.kind == "(" and old in FUNCTIONS):
            text = text[: token.start] + new + text[token.start + len(old) :]
    return text


def marked(text: str, start: int, length: int, cause: str) -> InputError:
    """An error that shows the formula around `start` with carets under it."""
    begin, end = max(0, start - 50), start + 50
    line = "".join(char if char.isprintable() else " " for char in text[begin:end])
    lead = "…" if begin else ""
    carets = " " * (len(lead) + start - begin) + "^" * min(max(length, 1), 50)
    return InputError(cause, excerpt=f"    {lead}{line}{'…' if end < len(text) else ''}\n    {carets}")


def _tokens(text: str) -> list[_Token]:
    tokens, at = [], 0
    while at < len(text):
        end = at + 1
        if match := _NUMBER.match(text, at) or _SYMBOL.match(text, at):
            end = match.end()
            symbol = _SPELLINGS.get(match[0], match[0])
            tokens.append(_Token("number" if match.re is _NUMBER else symbol, match[0], at))
        elif text[at].isidentifier():
            while end < len(text) and is_name("a" + text[end]):
                end += 1
            tokens.append(_Token("name", text[at:end], at))
        elif not text[at].isspace():
            # Left for the parser to meet, so that the first fault in reading order is the one reported.
            tokens.append(_Token("stray", text[at], at))
        at = end
    return [*tokens, _Token("end", "", len(text.rstrip()))]


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = _tokens(text)
        self.at = 0
        self.depth = 0
        self.nodes: dict[Node, int] = {}
        self.names: dict[str, int] = {}

    def tree(self) -> Tree:
        self.sum()
        if self.next.kind != "end":
            raise self.unexpected()
        return Tree(tuple(self.nodes), self.names)

    @property
    def next(self) -> _Token:
        return self.tokens[self.at]

    def take(self) -> _Token:
        self.at += 1
        return self.tokens[self.at - 1]

    def add(self, op: str, *args: int, name: str = "", value: float = 0.0) -> int:
        # Equal parts share one node: they are computed once, and x*x can be seen to be a square.
        return self.nodes.setdefault(Node(op, args, name, value), len(self.nodes))

    def fault(self, token: _Token, cause: str) -> InputError:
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

    def signed(self) -> int:
        if self.depth > MAX_DEPTH:
            raise self.fault(self.next, f"it is nested more than {MAX_DEPTH} levels deep. Write it with fewer levels.")
        self.depth += 1
        if self.next.kind in ("+", "-"):
            node = self.add("neg", self.signed()) if self.take().kind == "-" else self.signed()
        else:
            node = self.atom()
            if self.next.kind == "^":
                node = self.add(self.take().kind, node, self.signed())
        self.depth -= 1
        return node

    def atom(self) -> int:
        token = self.next
        if token.kind == "stray":
            raise self.unexpected()
        if token.kind not in ("number", "name", "("):
            where = "at the end" if token.kind == "end" else f"before {quoted(token.text)}"
            raise self.fault(token, f"something is missing {where}. Put a number or a name there.")
        self.take()
        if token.kind == "number":
            return self.number(token)
        if token.kind == "(":
            inner = self.sum()
            self.close(token)
            return inner
        if self.next.kind == "(":
            return self.call(token)
        if token.text == "pi":
            return self.add("number", name="pi", value=math.pi)
        self.names.setdefault(token.text, token.start)
        return self.add("name", name=token.text)

    def number(self, token: _Token) -> int:
        value = float(token.text.removesuffix("%")) / (100 if token.text.endswith("%") else 1)
        if math.isinf(value):
            raise self.fault(token, f"{quoted(token.text)} is too large. Keep numbers below 1e308.")
        return self.add("number", value=value)

    def call(self, function: _Token) -> int:
        name = function.text
        if name not in FUNCTIONS:
            match = nearest(name, FUNCTIONS)
            advice = f"Did you mean {match}?" if match else f"The functions are {listed(FUNCTIONS, limit=30)}."
            raise self.fault(function, f"{quoted(name)} is not a function. {advice} To multiply, write * before (.")
        opening = self.take()
        args = [self.sum()]
        if name == "where":
            if self.next.kind not in COMPARISONS:
                raise self.fault(self.next, "where() starts with a comparison. Write it like where(a <= b, x, y).")
            name = self.take().kind
            args.append(self.sum())
        while self.next.kind == ",":
            self.take()
            args.append(self.sum())
        self.close(opening)
        if name in COMPARISONS and len(args) != 4:
            raise self.fault(function, "where() takes a comparison and two values. Write it like where(a <= b, x, y).")
        if name in UNARY_FUNCTIONS and len(args) != 1:
            cause = f"{name}() takes one argument, not {len(args)}. In a formula, write decimals with a point."
            raise self.fault(function, cause)
        if name not in ("min", "max"):
            return self.add("log" if name == "ln" else name, *args)
        node = args[0]
        for other in args[1:]:
            node = self.add(name, node, other)
        return node

    def close(self, opening: _Token) -> None:
        if self.next.kind == "end":
            raise self.fault(opening, "this parenthesis is never closed. Add the missing ).")
        if self.next.kind != ")":
            raise self.unexpected()
        self.take()

    def unexpected(self) -> InputError:
        token, shown = self.next, quoted(self.next.text)
        if token.kind == "stray":
            cause = f"{shown} cannot be used in a formula. {_ADVICE.get(token.text, 'Remove it.')}"
        elif token.kind == ")":
            cause = "this parenthesis closes nothing. Remove it, or add the missing (."
        elif token.kind == ",":
            cause = "in a formula, a comma only separates arguments. Write decimals with a point, as in 0.25."
        elif token.kind in COMPARISONS:
            cause = "a comparison can only open where(a <= b, x, y). For failure when R < S, write R - S."
        else:
            cause = f"an operator is missing before {shown}. To multiply, write *."
        return self.fault(token, cause)
