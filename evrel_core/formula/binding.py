"""A tree turned into a program, with its derived functions and its conditions spelt out in basic steps."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence

from evrel_core.formula.functions import DERIVED, LOGICAL
from evrel_core.formula.interpolation import interpolated
from evrel_core.formula.lookup_trees import with_tables
from evrel_core.formula.operations import TIED_DIFFERENCE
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

    return with_tables(build.program(build.tied(_lowered(build, nodes, named)), len(inputs)))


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
        elif node.op in ("mod", "round_to"):
            places[at] = (_remainder if node.op == "mod" else _rounded)(build, *(places[arg] for arg in node.args))
        elif node.op == "interp":
            xs, ys = ([places[entry] for entry in nodes[arg].args] for arg in node.args[1:])
            places[at] = interpolated(build, places[node.args[0]], xs, ys)
        elif node.op in DERIVED:
            given = dict(zip("ab", (places[arg] for arg in node.args), strict=False))
            places[at] = _lowered(build, _definition(node.op), given.__getitem__)
        elif node.op not in (*COMPARISONS, *LOGICAL, "list"):
            places[at] = build.apply(node.op, *(places[arg] for arg in node.args))
    return places[len(nodes) - 1]


def _remainder(build: Builder, a: int, b: int) -> int:
    """a - b*floor(a/b). It lies between 0 and b anyway, but intervals across a jump would not show that."""
    multiple, zero = build.apply("*", b, build.apply("floor", build.apply("/", a, b))), build.number(0.0)
    rest = build.apply("max", build.apply(TIED_DIFFERENCE, a, multiple), build.apply("min", b, zero))
    return build.apply("min", rest, build.apply("max", b, zero))


def _rounded(build: Builder, a: int, digits: int) -> int:
    """As in a spreadsheet, only the whole part of `digits` counts. Whole powers of ten keep the result a near float."""
    zero, ten = build.number(0.0), build.number(10.0)
    finer, coarser = (
        build.apply("^", ten, build.apply("floor", build.apply("max", count, zero)))
        for count in (digits, build.apply("neg", digits))
    )

    def scaled(value: int, up: int, down: int) -> int:
        for op, factor in (("*", up), ("/", down)):
            if build.steps[factor].exact != 1:
                value = build.apply(op, value, factor)
        return value

    whole = _lowered(build, _definition("round"), {"a": scaled(a, finer, coarser)}.__getitem__)
    return scaled(whole, coarser, finer)


def _ranked(build: Builder, rank: int, values: list[int]) -> int:
    """The rank-th smallest, by inserting each value among those kept. Only min and max are used, so no range widens."""
    rank, keep, carry = min((rank, "min", "max"), (len(values) + 1 - rank, "max", "min"))
    kept: list[int] = []
    for value in values:
        for at, other in enumerate(kept):
            kept[at], value = build.apply(keep, other, value), build.apply(carry, other, value)
        kept = [*kept, value][:rank]
    return kept[-1]
