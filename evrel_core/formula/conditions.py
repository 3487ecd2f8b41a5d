"""A condition, such as ``R > 150 & crack < 2``, as a formula that is negative exactly where the condition holds.

That formula is its **margin**. All that can bound or sample the event g < 0 can then do so for the condition.
"""

from dataclasses import dataclass
from functools import cached_property

from evrel_core.formula.formula import Formula
from evrel_core.formula.latex import typeset
from evrel_core.formula.parser import Node, Tree, parse_condition

# Taken off a difference so that a tie is negative too. Nothing else changes its sign by so little.
TIE_SHIFT = 1e-300
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "=": "<>", "<>": "=", "and": "or", "or": "and"}


@dataclass(frozen=True)
class Condition(Formula):
    """A parsed condition. Its values are those of its margin.

    >>> Condition("R >= 130 & NOT(R > 200)").values({"R": [120, 130, 200, 210]}) < 0
    array([False,  True,  True, False])
    """

    @cached_property
    def comparisons(self) -> Tree:
        """The condition as it was typed."""
        return parse_condition(self.text)

    @cached_property
    def _tree(self) -> Tree:
        return self.comparisons._replace(nodes=_margin_nodes(self.comparisons.nodes))

    @property
    def latex(self) -> str:
        """The condition typeset as it was understood."""
        return typeset(self.comparisons.nodes)


def _margin_nodes(nodes: tuple[Node, ...]) -> tuple[Node, ...]:
    """The arithmetic of a condition, followed by the nodes of its margin."""
    result = list(nodes)

    def add(op: str, *args: int, value: float = 0.0) -> int:
        result.append(Node(op, args, value=value))
        return len(result) - 1

    def margin(at: int, negated: bool) -> int:
        node = nodes[at]
        if node.op == "not":
            return margin(node.args[0], not negated)
        op = _OPPOSITE[node.op] if negated else node.op
        if op in ("and", "or"):
            joined, *others = [margin(arg, negated) for arg in node.args]
            for other in others:
                joined = add("max" if op == "and" else "min", joined, other)
            return joined
        smaller, greater = node.args[::-1] if op in (">", ">=") else node.args
        difference = add("-", smaller, greater)
        if op in ("=", "<>"):
            difference = add("abs", difference)
        if op == "<>":
            return add("neg", difference)
        return add("-", difference, add("number", value=TIE_SHIFT)) if "=" in op else difference

    margin(len(nodes) - 1, negated=False)
    return tuple(result)
