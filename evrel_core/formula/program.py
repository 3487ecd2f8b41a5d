"""A formula with its constants filled in, evaluated at arrays of points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evrel_core.arrays import Flags, Floats
from evrel_core.formula.intervals import EPSILON
from evrel_core.formula.operations import OPERATIONS, points
from evrel_core.formula.syntax import Node

Columns = Sequence[Floats] | Floats


class Step(NamedTuple):
    """An operation on earlier steps, an ``input`` (`value` is its position) or a ``constant`` with its `error`."""

    op: str
    args: tuple[int, ...] = ()
    value: float = 0.0
    error: float = 0.0


@dataclass(frozen=True)
class Program:
    """Steps in order of evaluation. Inputs come as one array a variable, in shapes that broadcast."""

    steps: tuple[Step, ...]
    inputs: int

    @cached_property
    def _last_use(self) -> dict[int, int]:
        return {arg: at for at, step in enumerate(self.steps) for arg in step.args}

    @property
    def batch(self) -> int:
        """How many points or boxes to take at once so that every step's array fits in modest memory."""
        return int(np.clip(2**20 // (len(self.steps) + self.inputs), 64, 2**14))

    def minus(self, level: float) -> "Program":
        """This program less a constant."""
        if not level:
            return self
        root = len(self.steps) - 1
        return Program((*self.steps, _constant(level), Step("-", (root, root + 1))), self.inputs)

    def definedness(self) -> "Program":
        """A program that is 1 wherever this one has a value, and undefined elsewhere."""
        root = len(self.steps) - 1
        return Program((*self.steps, _constant(1.0), Step("<=", (root, root, root + 1, root + 1))), self.inputs)

    def values(self, x: Columns) -> Floats:
        """The value at each point; NaN where it is undefined."""
        return _spread(self._trace(x, keep=False)[-1], x)

    def gradients(self, x: Columns, *, guarded: bool = False) -> tuple[Floats, Floats]:
        """The values, and the derivatives with one row an input. The slower, `guarded` pass runs only if needed."""
        trace = self._trace(x)
        values = _spread(trace[-1], x)
        rows = np.zeros((self.inputs, *values.shape))
        adjoints: dict[int, Any] = {len(trace) - 1: 1.0}
        with np.errstate(all="ignore"):
            for at in reversed(range(len(trace))):
                if (adjoint := adjoints.pop(at, None)) is None:
                    continue
                step = self.steps[at]
                if step.op == "input":
                    rows[int(step.value)] = adjoint
                for arg, slope in zip(step.args, self._slopes(trace, at), strict=True):
                    if self.steps[arg].op != "constant":
                        # The branch that where() or min() passed over may be undefined; it adds nothing.
                        share = np.where(adjoint == 0, 0.0, adjoint * slope) if guarded else adjoint * slope
                        adjoints[arg] = adjoints[arg] + share if arg in adjoints else share
        if not guarded and np.isnan(rows[:, ~np.isnan(values)]).any():
            return self.gradients(x, guarded=True)
        return values, rows

    def rounding(self, x: Columns) -> tuple[Floats, Floats]:
        """The values, and how far rounding the inputs and every operation can have moved them."""
        trace = self._trace(x)
        errors: list[Any] = []
        with np.errstate(all="ignore"):
            for at, step in enumerate(self.steps):
                carried = [errors[arg] for arg in step.args]
                errors.append(_error(step, trace[at], self._slopes(trace, at), carried))
        return _spread(trace[-1], x), _spread(errors[-1], x)

    def failing(self, x: Columns, values: Floats, ceiling: float = np.inf) -> Flags:
        """Where `values`, taken at `x`, are negative by more than their rounding error.

        `ceiling` is a known bound on that error; only points nearer to zero than it are looked at again.
        """
        failed = values < 0
        close = failed & (values >= -ceiling)
        if close.any():
            near = np.array([np.broadcast_to(column, values.shape)[close] for column in x])
            parts = [self.rounding(near[:, at : at + self.batch]) for at in range(0, near.shape[1], self.batch)]
            failed[close] = np.concatenate([value < -error for value, error in parts])
        return failed

    def _trace(self, x: Columns, keep: bool = True) -> list[Any]:
        trace: list[Any] = []
        with np.errstate(all="ignore"):
            for at, step in enumerate(self.steps):
                if step.args:
                    trace.append(OPERATIONS[step.op].value(*[trace[arg] for arg in step.args]))
                else:
                    trace.append(x[int(step.value)] if step.op == "input" else np.float64(step.value))
                for arg in () if keep else step.args:
                    if self._last_use[arg] == at:
                        trace[arg] = None
        return trace

    def _slopes(self, trace: list[Any], at: int) -> tuple[Any, ...]:
        step = self.steps[at]
        return OPERATIONS[step.op].slopes(points, trace[at], *[trace[arg] for arg in step.args]) if step.args else ()


def _spread(values: Any, x: Columns) -> Floats:
    shape = x.shape[1:] if isinstance(x, np.ndarray) else np.broadcast_shapes(*{np.shape(column) for column in x})
    return np.asarray(values) if np.shape(values) == shape else np.broadcast_to(values, shape).copy()


def _error(step: Step, value: Any, slopes: Sequence[Any], carried: Sequence[Any]) -> Any:
    if step.op == "constant":
        return step.error
    terms = [_finite(np.abs(slope) * error) for slope, error in zip(slopes, carried, strict=True)]
    if step.op in ("/", "^", "tan"):
        # Beside a pole the first-order error exceeds the value, yet a huge negative value is no touching.
        at = 1 if step.op == "/" else 0
        terms[at] = np.where(np.abs(value) > 1, np.minimum(terms[at], 1e-3 * np.abs(value)), terms[at])
    return sum(terms, _finite(EPSILON * np.abs(value)))


def _finite(error: Any) -> Any:
    return np.where(error < np.inf, error, 0.0)


def _constant(value: float) -> Step:
    return Step("constant", value=value, error=EPSILON * abs(value))


def bind(nodes: Sequence[Node], inputs: Sequence[str], constants: Mapping[str, float]) -> Program:
    """Turn a tree into a program of `inputs`, working out the parts that use only numbers and `constants`."""
    position = {name: at for at, name in enumerate(inputs)}
    steps: list[Step] = []
    for node in nodes:
        if node.op == "name" and node.name in position:
            steps.append(Step("input", value=position[node.name]))
        elif not node.args:
            steps.append(_constant(constants[node.name] if node.op == "name" else node.value))
        elif all(steps[arg].op == "constant" for arg in node.args):
            step = _plain(node, steps)
            steps.append(_folded(step, steps) if step.args else step)
        else:
            steps.append(_plain(node, steps))
    return Program(tuple(steps), len(inputs))


def _plain(node: Node, steps: list[Step]) -> Step:
    op, args = node.op, node.args
    if op in (">", ">="):
        return Step(op.replace(">", "<"), (args[1], args[0], *args[2:]))
    if op == "/" and steps[args[1]].op == "constant" and steps[args[1]].value == 0:
        return Step("constant", value=np.nan)
    squared = op == "^" and steps[args[1]].op == "constant" and steps[args[1]].value == 2
    if squared or (op == "*" and args[0] == args[1]):
        return Step("square", args[:1])
    return Step(op, args)


def _folded(step: Step, steps: list[Step]) -> Step:
    known = [steps[arg] for arg in step.args]
    values = [np.float64(arg.value) for arg in known]
    with np.errstate(all="ignore"):
        value = OPERATIONS[step.op].value(*values)
        error = _error(step, value, OPERATIONS[step.op].slopes(points, value, *values), [arg.error for arg in known])
    by_zero = step.op == "^" and values[0] == 0 and values[1] < 0
    return Step("constant", value=np.nan if by_zero else float(value), error=float(error))
