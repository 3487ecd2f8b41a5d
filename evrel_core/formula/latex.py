"""A tree typeset as it was understood."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from evrel_core.base import write_number
from evrel_core.formula.functions import DERIVED
from evrel_core.formula.special import SPECIAL
from evrel_core.formula.syntax import COMPARISONS, Node

_SUM, _SIGNED, _PRODUCT, _FRACTION, _POWER, _ATOM = range(6)
_GREEK = re.compile(
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|rho|sigma|tau|upsilon|phi|chi|psi|omega"
    "|Gamma|Delta|Theta|Lambda|Xi|Pi|Sigma|Upsilon|Phi|Psi|Omega"
)
_COMMANDS = {
    **{name: f"operatorname{{{name}}}" for name in (*DERIVED, "smallest", "interp", "mod")},
    **{name: function.latex for name, function in SPECIAL.items()},
    **{"log": "ln", "log10": "log_{10}", "asin": "arcsin", "acos": "arccos", "atan": "arctan"},
    "round_to": "operatorname{round}",
}
_RELATIONS = {"<": "<", ">": ">", "<=": r"\le", ">=": r"\ge", "=": "=", "<>": r"\ne"}
# About as many characters as can stand in a fraction or a bracket, which no line break may divide.
_WIDEST = 60
_UNSEEN = re.compile(r"\\(?:mathit|text|operatorname|left|right|frac|allowbreak|begin|end)|[{}^_ ]|(?<=\\)[a-z]+")


class _Piece(NamedTuple):
    text: str
    binding: int = _ATOM
    arguments: str = ""

    def at_least(self, binding: int) -> str:
        return self.text if self.binding >= binding else _bracketed(self.text)


def _is_wide(*texts: str) -> bool:
    return any(len(text) > 20 * _WIDEST or len(_UNSEEN.sub("", text)) > _WIDEST for text in texts)


def _bracketed(text: str) -> str:
    return rf"\big({text}\big)" if _is_wide(text) else rf"\left({text}\right)"


def typeset(nodes: Sequence[Node]) -> str:
    """LaTeX for a tree. A part that is too wide for a line is written so that the line can break inside it."""
    pieces: list[_Piece] = []
    for node in nodes:
        args = [pieces[arg] for arg in node.args]
        texts = [arg.text for arg in args]
        wide = _is_wide("".join(texts[:2]), "".join(texts[2:])) if node.op == "where" else _is_wide(*texts)
        pieces.append((wide and _breakable(node.op, args)) or _piece(node, args, [nodes[arg].op for arg in node.args]))
    return pieces[-1].text


def _breakable(op: str, args: list[_Piece]) -> _Piece | None:
    if op == "/":
        return _Piece(rf"{args[0].at_least(_PRODUCT)} \mathbin{{/}} {args[1].at_least(_POWER)}", _PRODUCT)
    if op == "^":
        return (
            _call("operatorname{power}", args)
            if _is_wide(args[1].text)
            else _Piece(f"{_bracketed(args[0].text)}^{{{args[1].text}}}", _POWER)
        )
    return (
        _call(f"operatorname{{{op}}}", args) if op in ("sqrt", "abs", "floor", "ceil", "where", "logarithm") else None
    )


def _call(command: str, args: list[_Piece]) -> _Piece:
    arguments = ", ".join(arg.text for arg in args)
    shown = arguments.replace(", ", r",\allowbreak ") if _is_wide(arguments) else arguments
    return _Piece(f"\\{command}{_bracketed(shown)}", _POWER, arguments)


def typeset_name(name: str) -> str:
    """LaTeX for a name: Greek letters spelt out become symbols, and ``d1`` or ``f_y`` get a subscript; words do not."""
    match = re.fullmatch(r"([^_]+)_(.+)|(\D+)(\d+)", name)
    if not match or (
        re.fullmatch(r"[^\W\d_]{4,}", match[1] or "") and len(match[2]) > 2 and not _GREEK.fullmatch(match[1])
    ):
        return _word(name)
    return f"{_word(match[1] or match[3])}_{{{_word(match[2] or match[4])}}}"


def _word(word: str) -> str:
    if _GREEK.fullmatch(word):
        return "\\" + word
    if word.isdigit() or (len(word) == 1 and word != "_"):
        return word
    escaped = word.replace("_", r"\_")
    return rf"\mathit{{{escaped}}}" if word.isascii() else rf"\text{{{escaped}}}"


def _piece(node: Node, args: list[_Piece], ops: list[str]) -> _Piece:
    op = node.op
    if op == "name":
        return _Piece(typeset_name(node.name))
    if op == "number":
        digits, _, exponent = write_number(node.value).partition("e")
        if exponent:
            return _Piece(rf"{digits} \times 10^{{{exponent}}}", _PRODUCT)
        return _Piece(r"\pi" if node.name else digits)
    if op in ("+", "-"):
        return _Piece(f"{args[0].text} {op} {args[1].at_least(_PRODUCT)}", _SUM)
    if op == "neg":
        return _Piece(f"-{args[0].at_least(_PRODUCT)}", _SIGNED)
    if op == "*":
        binding = _SIGNED if args[0].binding == _SIGNED else _PRODUCT
        return _Piece(rf"{args[0].at_least(_SIGNED)} \cdot {args[1].at_least(_PRODUCT)}", binding)
    if op == "/":
        return _Piece(rf"\frac{{{args[0].text}}}{{{args[1].text}}}", _FRACTION)
    if op == "^":
        return _Piece(f"{{{args[0].at_least(_ATOM)}}}^{{{args[1].text}}}", _POWER)
    if op == "sqrt":
        return _Piece(rf"\sqrt{{{args[0].text}}}", _POWER)
    if op == "abs":
        return _Piece(rf"\left|{args[0].text}\right|")
    if op in ("floor", "ceil"):
        return _Piece(rf"\left\l{op} {args[0].text}\right\r{op} ")
    if op == "list":
        entries = ", ".join(arg.text for arg in args)
        return _Piece(rf"\big[{entries}\big]" if _is_wide(entries) else rf"\left[{entries}\right]")
    if op in COMPARISONS:
        return _Piece(f"{args[0].text} {_RELATIONS[op]} {args[1].text}")
    if op in ("and", "or"):
        return _Piece(rf" \text{{ {op} }} ".join(arg.at_least(_ATOM) for arg in args), _SUM)
    if op == "not":
        return _Piece(rf"\text{{not }} \left({args[0].text}\right)")
    if op == "where":
        condition, x, y = (arg.text for arg in args)
        return _Piece(
            rf"\begin{{cases}} {x} & \text{{if }} {condition} \\ {y} & \text{{otherwise}} \end{{cases}}", _SUM
        )
    if op == "logarithm":
        return _Piece(rf"\log_{{{args[1].text}}}\left({args[0].text}\right)", _POWER)
    if op in ("min", "max") and ops[0] == op:
        args = [_Piece(args[0].arguments), *args[1:]]
    return _call(_COMMANDS.get(op, op), args)
