"""Why a formula has no value at a point: the line, and the operation in it."""

from collections.abc import Mapping

import numpy as np

from evrel_core.formula.binding import bind
from evrel_core.formula.definitions import Definition, needed
from evrel_core.formula.operations import CONDITIONS, OPERATIONS
from evrel_core.formula.program import Program
from evrel_core.formula.special import SPECIAL
from evrel_core.formula.syntax import Tree

_FAULTS = {
    "sqrt": "takes the square root of a negative number",
    "log": "takes the logarithm of a negative number",
    "log10": "takes the logarithm of a negative number",
    "asin": "takes asin of a number outside -1 to 1",
    "acos": "takes acos of a number outside -1 to 1",
    "^": "raises a negative number to a power that is not a whole number",
    "/": "divides 0 by 0",
    "gap": "interpolates in a table whose first list does not rise",
    **{name: f"takes {name} of a number outside {row.domain[0]} to {row.domain[1]}" for name, row in SPECIAL.items()},
}


def why_undefined(tree: Tree, lines: Mapping[str, Definition], point: Mapping[str, float]) -> str | None:
    """A clause such as ``the line Q (Definitions, line 2) divides 0 by 0``; None if the cause is not found.

    `point` has a value for each variable and constant.
    """
    values, traces = dict(point), dict[str, tuple[Program, list[str], list[float]]]()
    for name in [*needed(tree, lines), ""]:
        nodes = (lines[name].tree if name else tree).nodes
        names = list(dict.fromkeys(node.name for node in nodes if node.op == "name" and node.name in values))
        program = bind(nodes, names, {})
        trace = [float(value) for value in program.trace([np.float64(values[one]) for one in names])]  # type: ignore[misc]
        traces[name], values[name] = (program, names, trace), trace[-1]

    def subject(name: str) -> str:
        return f"{name} ({lines[name].place})" if name else "its formula"

    name = ""
    while np.isnan(values[name]):
        program, names, trace = traces[name]
        step = program.steps[_origin(program, trace)]
        if step.op != "input":
            has_infinite_part = any(np.isinf(trace[arg]) for arg in step.args)
            fault = "combines infinite values" if has_infinite_part else _FAULTS.get(step.op, "has no value")
            return f"{subject(name)} {fault}"
        if (name := names[int(step.value)]) not in traces:
            return None
    for name, (program, _, trace) in traces.items():
        if any(step.op == "/" and not trace[step.args[1]] for step in program.steps):
            return f"{subject(name)} divides by 0"
    return None


def _origin(program: Program, trace: list[float]) -> int:
    """The step at which the result's lack of a value begins. A branch that is not taken does not count."""
    at = len(trace) - 1
    while True:
        op, args, *_ = program.steps[at]
        if op in CONDITIONS and not np.isnan([trace[arg] for arg in args[:2]]).any():
            args = (int(OPERATIONS[op].value(trace[args[0]], trace[args[1]], args[2], args[3])),)
        if not (undefined := [arg for arg in args if np.isnan(trace[arg])]):
            return at
        at = undefined[0]
