"""A tree turned into a program, with its derived functions and its conditions spelt out in basic steps."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence

from evrel_core.formula.functions import DERIVED, LOGICAL
from evrel_core.formula.interpolation import interpolated
from evrel_core.formula.program import Builder, Program, Step
from evrel_core.formula.syntax import COMPARISONS, Node, parse

# Names that have a value unless the study gives them another.
PRESET = {"π": math.pi}

_definition = functools.cache(lambda name: parse(DERIVED[name]).nodes)


def bind(nodes: Sequence[Node], inputs: Sequence[str], constants: Mapping[str, float]) -> Program:
    """Turn a tree into a program of `inputs`, working out the parts that use only numbers and `constants`."""
    position, known, build = {name: at for at, name in enumerate(inputs)}, PRESET | dict(constants), Builder()

    def named(name: str) -> int:
        return build.put(Step("input", value=position[name])) if name in position else build.number(known[name])

    return build.program(_lowered(build, nodes, named), len(inputs))


def _lowered(build: Builder, nodes: Sequence[Node], named: Callable[[str], int]) -> int:
    places: dict[int, int] = {}

    def chosen(condition: Node, then: int, otherwise: int) -> int:
        op, parts = condition.op, [nodes[arg] for arg in reversed(condition.args)]
        if op == "not":
            return chosen(parts[0], otherwise, then)
        if op == "and":
            return functools.reduce(lambda inner, part: chosen(part, inner, otherwise), parts, then)
        if op == "or":
            return functools.reduce(lambda inner, part: chosen(part, then, inner), parts, otherwise)
        a, b = (places[arg] for arg in condition.args)
        if op not in ("=", "<>"):
            return build.apply(op, a, b, then, otherwise)
        equal, unequal = (then, otherwise) if op == "=" else (otherwise, then)
        return build.apply("<=", a, b, build.apply("<", a, b, unequal, equal), unequal)

    for at, node in enumerate(nodes):
        if not node.args:
            places[at] = named(node.name) if node.op == "name" else build.number(node.value)
        elif node.op == "where":
            places[at] = chosen(nodes[node.args[0]], places[node.args[1]], places[node.args[2]])
        elif node.op == "smallest":
            places[at] = _ranked(build, int(nodes[node.args[0]].value), [places[arg] for arg in node.args[1:]])
        elif node.op == "interp":
            xs, ys = ([places[entry] for entry in nodes[arg].args] for arg in node.args[1:])
            places[at] = interpolated(build, places[node.args[0]], xs, ys)
        elif node.op in DERIVED:
            given = dict(zip("ab", (places[arg] for arg in node.args), strict=False))
            places[at] = _lowered(build, _definition(node.op), given.__getitem__)
        elif node.op not in (*COMPARISONS, *LOGICAL, "list"):
            places[at] = build.apply(node.op, *(places[arg] for arg in node.args))
    return places[len(nodes) - 1]


def _ranked(build: Builder, rank: int, values: list[int]) -> int:
    """The rank-th smallest, by inserting each value among those kept. Only min and max are used, so no range widens."""
    rank, keep, carry = min((rank, "min", "max"), (len(values) + 1 - rank, "max", "min"))
    kept: list[int] = []
    for value in values:
        for at, other in enumerate(kept):
            kept[at], value = build.apply(keep, other, value), build.apply(carry, other, value)
        kept = [*kept, value][:rank]
    return kept[-1]
