"""A spreadsheet's formula as a syntax tree, parsed by precedence climbing from openpyxl's tokens.

The precedence is Excel's, and not that of mathematics: a minus sign binds before ``^``, which goes from the left.
"""

from collections.abc import Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from evrel_core.base import InputError, quoted

# Excel's own limits.
MAX_DEPTH = 64
MAX_ARGUMENTS = 255

# The operator between two references, as in ``A1:INDEX(…)``. In the tree it is a call of a function of this name.
RANGE_OPERATOR = ":"

_RANGE_TOKEN = "OPERATOR-RANGE"
_LOWEST_PRECEDENCE = 1
_PRECEDENCE = {"=": 1, "<>": 1, "<": 1, ">": 1, "<=": 1, ">=": 1, "&": 2, "+": 3, "-": 3, "*": 4, "/": 4, "^": 5}


class SyntaxNode(NamedTuple):
    """A part of a formula. Its `kind` is one of these:

    - ``number``, ``text``, ``logical``, ``error``, ``range``: an operand, as `text` spells it. A name is a range too.
    - ``empty``: an argument that was left out.
    - ``call``: of the function `text`.
    - ``unary``: one child, with the signs ``-`` and ``%`` in `text`.
    - ``chain``: children with `operators` of one precedence between them. So a long sum is not a deep tree.
    - ``array``: its children are of the kind ``row``.
    """

    kind: str
    text: str = ""
    children: tuple["SyntaxNode", ...] = ()
    operators: tuple[str, ...] = ()


Arguments = Sequence[SyntaxNode]
_Translation = TypeVar("_Translation")


class ExcelFunction(NamedTuple, Generic[_Translation]):
    """A row of a table of a spreadsheet's functions."""

    min_arguments: int
    max_arguments: int
    translate: _Translation


def parse_excel(formula: str) -> SyntaxNode:
    """The tree of a formula that starts with ``=``."""
    from openpyxl.formula.tokenizer import Tokenizer, TokenizerError

    try:
        tokens = [piece for token in Tokenizer(formula).items for piece in _split_off_colons(token)]
    except (TokenizerError, IndexError):
        raise InputError(f"the formula {quoted(formula)} cannot be read. Write it more simply.") from None
    return _ExcelParser(tokens).parse()


def _split_off_colons(token: Any) -> list[Any]:
    """The tokenizer leaves the colon of ``A1:INDEX(…)`` or ``INDEX(…):A9`` stuck to what follows it."""
    from openpyxl.formula.tokenizer import Token

    if token.type == "WHITE-SPACE":
        return []
    if token.type == "FUNC" and ":" in token.value:
        before, _, after = token.value.rpartition(":")
    elif token.subtype == "RANGE" and token.value.startswith(":"):
        before, _, after = token.value.partition(":")
    else:
        return [token]
    start = _split_off_colons(Token(before, "OPERAND", "RANGE")) if before else []
    return [*start, Token(":", _RANGE_TOKEN), Token(after, token.type, token.subtype)]


class _ExcelParser:
    def __init__(self, tokens: list[Any]) -> None:
        self._tokens = list(reversed(tokens))  # The next one is at the end.
        self._depth = 0

    def parse(self) -> SyntaxNode:
        tree = self._parse_chain(_LOWEST_PRECEDENCE)
        if self._tokens:
            raise self._unexpected()
        return tree

    def _next_is(self, kind: str, subtype: str | None = None) -> bool:
        return bool(self._tokens) and self._tokens[-1].type == kind and subtype in (None, self._tokens[-1].subtype)

    def _next_precedence(self) -> int:
        """That of the next token; 0 if it is not an infix operator."""
        return _PRECEDENCE.get(self._tokens[-1].value, 0) if self._next_is("OPERATOR-INFIX") else 0

    def _unexpected(self) -> InputError:
        where = f"at {quoted(self._tokens[-1].value)}" if self._tokens else "at its end"
        return InputError(f"the formula cannot be converted {where}. Write it more simply.")

    def _parse_chain(self, min_precedence: int) -> SyntaxNode:
        left = self._parse_operand()
        while (precedence := self._next_precedence()) >= min_precedence:
            operators = []
            children = [left]
            while self._next_precedence() == precedence:
                operators.append(self._tokens.pop().value)
                children.append(self._parse_chain(precedence + 1))
            left = SyntaxNode("chain", children=tuple(children), operators=tuple(operators))
        return left

    def _parse_operand(self) -> SyntaxNode:
        signs = ""
        while self._next_is("OPERATOR-PREFIX"):
            signs += self._tokens.pop().value.replace("+", "")
        corners = [self._parse_atom()]
        while self._next_is(_RANGE_TOKEN):
            self._tokens.pop()
            corners.append(self._parse_atom())
        node = SyntaxNode("call", RANGE_OPERATOR, tuple(corners)) if len(corners) > 1 else corners[0]
        while self._next_is("OPERATOR-POSTFIX"):
            signs += self._tokens.pop().value
        return SyntaxNode("unary", signs, (node,)) if signs else node

    def _parse_atom(self) -> SyntaxNode:
        if self._next_is("OPERAND"):
            token = self._tokens.pop()
            return SyntaxNode(token.subtype.lower(), token.value)
        if not any(self._next_is(kind, "OPEN") for kind in ("FUNC", "PAREN", "ARRAY")):
            raise self._unexpected()
        opening = self._tokens.pop()
        rows = self._parse_enclosed(opening.type)
        if opening.type == "ARRAY":
            return SyntaxNode("array", children=tuple(SyntaxNode("row", children=tuple(row)) for row in rows))
        if opening.type == "FUNC":
            # The file puts a prefix before the functions of newer versions.
            name = opening.value.removesuffix("(").upper().removeprefix("_XLFN.").removeprefix("_XLWS.")
            return SyntaxNode("call", name, tuple(rows[0]))
        return rows[0][0]

    def _parse_enclosed(self, bracket_kind: str) -> list[list[SyntaxNode]]:
        """The rows of items up to and including the closing bracket. Only an array has several rows."""
        if self._depth >= MAX_DEPTH:
            raise InputError(f"the formula is nested more than {MAX_DEPTH} deep, the limit. Split it over cells.")
        self._depth += 1
        rows: list[list[SyntaxNode]] = [[]]
        # A bracket that closes straight after a comma leaves an empty argument.
        while rows[-1] or not self._next_is(bracket_kind, "CLOSE"):
            is_left_out = self._next_is("SEP") or self._next_is(bracket_kind, "CLOSE")
            rows[-1].append(SyntaxNode("empty") if is_left_out else self._parse_chain(_LOWEST_PRECEDENCE))
            if not self._next_is("SEP"):
                break
            if self._tokens.pop().subtype == "ROW":
                rows.append([])
        if not self._next_is(bracket_kind, "CLOSE") or (bracket_kind == "PAREN" and len(rows[0]) != 1):
            raise self._unexpected()
        self._tokens.pop()
        self._depth -= 1
        return rows
