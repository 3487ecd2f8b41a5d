"""The expression graph: a formula with its constants filled in, as a list of steps, evaluated at arrays of points.

Each step reads only earlier ones, and the last is the result. `Builder` makes a program, sharing equal steps and
folding constants in exact decimals; `Rewriter` makes one program from another. Gradients come from reverse-mode
automatic differentiation (Griewank and Walther 2008).

Values here are plain floats, and prove nothing. `enclosure` evaluates the same steps with guarantees.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evrel_core.base import Flags, Floats
from evrel_core.formula.operations import (
    CONDITIONS,
    JUMPS,
    OPERATIONS,
    SELECTIONS,
    SWITCHES,
    TIED_DIFFERENCE,
    at_points,
)
from evrel_core.formula.tables import is_table
from evrel_core.interval import Precise, intended_decimal, tolerances

Columns = Sequence[Floats] | Floats  # One array for each input, in shapes that broadcast.

_WORTH_REUSING = 2**11  # From this size up, an array is freed or written over as soon as it is needed no more.
_BATCH_FLOATS = 2**20  # How many floats the steps of one batch may hold together.
_MIN_BATCH = 64
_MAX_BATCH = 2**14
# A floor is worked out in more digits if its argument is below a whole number by less than both of these.
_NEAR_WHOLE_SHARE = 1e-10
_NEAR_WHOLE_DISTANCE = 1e-6
# So is a compared value, if it is this small beside its input and its constants, and its input is this near to a tie.
_NEAR_TIE_SHARE = 1e-11
_PROBE = 1e3  # To find how near that is, the input is moved so many times as far.
_REMEMBERED_TIES = 4096
_TINY_SHIFT = 1e-200  # A smaller constant, such as `TIE_SHIFT`, only gives a sign to a tie.


class Step(NamedTuple):
    """An operation on earlier steps, an ``input`` (`value` is its position) or a ``constant``.

    A constant's `value` is the float nearest to `exact`.
    """

    op: str
    args: tuple[int, ...] = ()
    value: float = 0.0
    exact: Decimal = Decimal(0)


def constant(value: float) -> Step:
    """The step for the decimal that a float stands for."""
    return exact_constant(intended_decimal(float(value), tolerances.COMPUTED_CONSTANT_ULPS))


def exact_constant(exact: Decimal) -> Step:
    return Step("constant", value=float(exact), exact=exact)


@dataclass(frozen=True)
class Program:
    """Steps in order of evaluation, and the number of inputs.

    The bounds of a `rough` program ignore rounding. They prove nothing, and serve where only a value is sought.
    """

    steps: tuple[Step, ...]
    inputs: int
    rough: bool = False

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached, some of which cannot be pickled."""
        return {"steps": self.steps, "inputs": self.inputs, "rough": self.rough}

    @cached_property
    def used(self) -> list[int]:
        """The positions of the inputs that it reads."""
        return [int(step.value) for step in self.steps if step.op == "input"]

    @cached_property
    def repeats_an_input(self) -> bool:
        """Whether some input reaches the result by more than one path."""
        read = [arg for step in self.steps for arg in step.args if self.steps[arg].op != "constant"]
        return len(read) > len(set(read))

    @cached_property
    def inputs_of_steps(self) -> list[frozenset[int]]:
        """For each step, the positions of the inputs on which it depends."""
        inputs: list[frozenset[int]] = []
        for step in self.steps:
            own = frozenset([int(step.value)] if step.op == "input" else [])
            inputs.append(own.union(*(inputs[arg] for arg in step.args)))
        return inputs

    def inputs_of_jumps(self, without: Sequence[int]) -> set[int]:
        """The inputs that decide a condition or a floor which none of the inputs `without` enters."""
        deciding = (
            frozenset[int]().union(*(self.inputs_of_steps[arg] for arg in step.args[:2]))  # Not a condition's branches.
            for step in self.steps
            if step.op in JUMPS
        )
        return {position for inputs in deciding if inputs.isdisjoint(without) for position in inputs}

    @property
    def batch(self) -> int:
        """How many points or boxes to take at once so that every step's array fits in modest memory."""
        return min(max(_BATCH_FLOATS // (len(self.steps) + self.inputs), _MIN_BATCH), _MAX_BATCH)

    # ---- Programs made from this one

    def minus(self, level: float) -> "Program":
        """This program less a constant."""
        if not level:
            return self
        root = len(self.steps) - 1
        op = TIED_DIFFERENCE if root in _LocallyConstantSteps(self.steps).rounded else "-"
        return Program((*self.steps, constant(level), Step(op, (root, root + 1))), self.inputs)

    def over(self, divisor: float) -> "Program":
        """This program divided by a constant."""
        root = len(self.steps) - 1
        return Program((*self.steps, constant(divisor), Step("/", (root, root + 1))), self.inputs)

    def without_outward_rounding(self) -> "Program":
        """This program as a `rough` one, unless rounding could send it to the wrong side of a jump."""
        return Program(self.steps, self.inputs, rough=not any(step.op in JUMPS for step in self.steps))

    def definedness(self) -> "Program":
        """A program that is 1 wherever this one has a value, and undefined elsewhere."""
        root = len(self.steps) - 1
        one = root + 1
        return Program((*self.steps, constant(1.0), Step("<=", (root, root, one, one))), self.inputs)

    def part(self, root: int) -> "Program":
        """The program that computes one step, and nothing that this does not need."""
        needed = {root}
        for at in range(root, -1, -1):
            if at in needed:
                needed.update(self.steps[at].args)
        place = {at: new for new, at in enumerate(sorted(needed))}
        steps = (self.steps[at]._replace(args=tuple(place[arg] for arg in self.steps[at].args)) for at in place)
        return Program(tuple(steps), self.inputs)

    def up_to(self, last: int) -> "Program":
        """The steps as far as one of them, each in its place."""
        return Program(self.steps[: last + 1], self.inputs)

    def with_steps_as_inputs(self, inputs: Sequence[int]) -> "Program":
        """This program with some of its steps as its inputs, in that order. They must be all that it then reads."""
        steps = list(self.steps)
        for position, at in enumerate(inputs):
            steps[at] = Step("input", value=position)
        return Program(tuple(steps), len(inputs)).part(len(steps) - 1)

    def without_unused_inputs(self) -> tuple["Program", list[int]]:
        """This program of only the inputs that it reads, or of the first if there are none; and which those are."""
        read = sorted((int(step.value), at) for at, step in enumerate(self.steps) if step.op == "input")
        if not read:
            return Program(self.steps, 1), [0]
        return self.with_steps_as_inputs([at for _, at in read]), [position for position, _ in read]

    # ---- Evaluation

    def values(self, x: Columns) -> Floats:
        """The value at each point in float arithmetic, in the shape of one input; NaN where it is undefined."""
        return _broadcast_to_points(self.trace(x, keep=math.prod(_points_shape(x)) < _WORTH_REUSING)[-1], x)

    def gradients(self, x: Columns, *, guarded: bool = False) -> tuple[Floats, Floats]:
        """The values, of shape (points,), and the derivatives, of shape (inputs, points).

        The branch that where() or min() passed over may be undefined, and 0·NaN would spoil the sum. The `guarded`
        pass leaves such terms out. It is slower, and so runs only if the plain one gave NaN.
        """
        trace = self.trace(x)
        values = _broadcast_to_points(trace[-1], x)
        derivatives = np.zeros((self.inputs, *values.shape))
        adjoints: dict[int, Any] = {len(trace) - 1: 1.0}  # The derivative of the result by each step.
        with np.errstate(all="ignore"):
            for at in reversed(range(len(trace))):
                if (adjoint := adjoints.pop(at, None)) is None:
                    continue
                step = self.steps[at]
                if step.op == "input":
                    derivatives[int(step.value)] = adjoint
                for arg, slope in zip(step.args, self._slopes(trace, at), strict=True):
                    if self.steps[arg].op != "constant":
                        share = np.where(adjoint == 0, 0.0, adjoint * slope) if guarded else adjoint * slope
                        adjoints[arg] = adjoints[arg] + share if arg in adjoints else share
        if not guarded and np.isnan(derivatives[:, ~np.isnan(values)]).any():
            return self.gradients(x, guarded=True)
        return values, derivatives

    def trace(self, x: Columns | Precise, keep: bool = True) -> list[Any]:
        """The value of every step, in the arithmetic of `x`. Without `keep`, only the last is sure to be there."""
        trace = self._leaves(x)
        floors, compared = ((), {}) if isinstance(x, Precise) else (self._floors, self._compared)
        with np.errstate(all="ignore"):
            for at, function, places in self._operations:
                args = [trace[place] for place in places]
                spare = None if keep or at not in self._spare_argument else trace[self._spare_argument[at]]
                if spare is not None and _can_hold_result(spare, args):
                    trace[at] = function(*args, out=spare)
                else:
                    trace[at] = function(*args)
                if at in floors:
                    trace[at] = self._corrected_floor(at, x, args[0], trace[at])
                elif at in compared:
                    trace[at] = compared[at].corrected(x, trace[at])
                if not keep:
                    for place in places:
                        if self._last_use[place] == at:
                            trace[place] = None
        return trace

    def _leaves(self, x: Columns | Precise) -> list[Any]:
        """A trace with only the inputs and the constants filled in."""
        if isinstance(x, Precise):
            trace: list[Any] = [Precise(step.exact) if step.op == "constant" else None for step in self.steps]
        else:
            trace = list(self._float_constants)
        for at, position in self._input_positions.items():
            trace[at] = x[position]
        return trace

    def _corrected_floor(self, at: int, x: Any, argument: Floats, result: Floats) -> Floats:
        """Typed numbers often lie right on a jump: floor((1000.4 - 1000.1)/0.1) is 3, and floats would give 2."""
        distance = result + 1 - argument
        close = (distance < _NEAR_WHOLE_DISTANCE) & (distance < _NEAR_WHOLE_SHARE * (1 + np.abs(argument)))
        close = close & (result < argument)
        if not close.any():
            return result
        part = self.part(at)
        points = np.zeros((max(len(part.used), 1), np.count_nonzero(close)))
        for row, position in enumerate(sorted(part.used)):
            points[row] = np.broadcast_to(x[position], close.shape)[close]
        distinct, index_of_point = np.unique(points, axis=1, return_inverse=True)
        narrowed, _ = part.without_unused_inputs()
        corrected = np.array(result)
        corrected[close] = narrowed.trace(Precise(distinct), keep=False)[-1].floats()[index_of_point.ravel()]
        return corrected

    def _slopes(self, trace: list[Any], at: int) -> tuple[Any, ...]:
        step = self.steps[at]
        if not step.args:
            return ()
        return OPERATIONS[step.op].slopes(at_points, trace[at], *[trace[arg] for arg in step.args])

    # What `trace` needs is worked out once, since it runs in the innermost loops.

    @cached_property
    def _float_constants(self) -> list[Any]:
        return [np.float64(step.value) if step.op == "constant" else None for step in self.steps]

    @cached_property
    def _input_positions(self) -> dict[int, int]:
        return {at: int(step.value) for at, step in enumerate(self.steps) if step.op == "input"}

    @cached_property
    def _operations(self) -> list[tuple[int, Any, tuple[int, ...]]]:
        """Each operation's place, function and arguments."""
        return [(at, OPERATIONS[step.op].value, step.args) for at, step in enumerate(self.steps) if step.args]

    @cached_property
    def _floors(self) -> frozenset[int]:
        return frozenset(at for at, step in enumerate(self.steps) if step.op == "floor")

    @cached_property
    def _compared(self) -> dict[int, "_ComparedValue"]:
        """The steps of a single input whose sign decides a condition, and could be changed by rounding."""
        steps, compared = self.steps, {}
        deciding = {arg for step in steps if step.op in CONDITIONS for arg in step.args[:2]}
        sizes: list[float] = []  # For each step, the largest constant that goes into it.
        has_condition: list[bool] = []
        for step in steps[: max(deciding, default=-1) + 1]:
            sizes.append(abs(step.value) if step.op == "constant" else max((sizes[at] for at in step.args), default=0))
            has_condition.append(step.op in CONDITIONS or any(has_condition[at] for at in step.args))
        for at in reversed(range(len(sizes))):
            step = steps[at]
            if at not in deciding or not step.args:
                continue
            args = [steps[arg] for arg in step.args]
            is_difference = step.op in ("-", TIED_DIFFERENCE)
            is_shift = is_difference and any(arg.op == "constant" and abs(arg.value) < _TINY_SHIFT for arg in args)
            if is_shift or step.op in SELECTIONS:  # These pass on a sign, as in the parts of AND and OR.
                deciding.update(step.args[-2:])
            elif has_condition[at]:
                continue  # A lookup chains hundreds of conditions, and each would be worked out with all before it.
            elif len(self.inputs_of_steps[at]) == 1 and (not is_difference or any(arg.args for arg in args)):
                compared[at] = _ComparedValue(self, at, sizes[at])
        return compared

    @cached_property
    def _last_use(self) -> dict[int, int]:
        return {arg: at for at, step in enumerate(self.steps) for arg in step.args}

    @cached_property
    def _spare_argument(self) -> dict[int, int]:
        """For each step that NumPy can do in place, an argument whose array is not shared and is needed no more."""
        is_ufunc = [bool(step.args) and isinstance(OPERATIONS[step.op].value, np.ufunc) for step in self.steps]
        return {at: arg for arg, at in self._last_use.items() if is_ufunc[at] and is_ufunc[arg]}


class _ComparedValue:
    """A function of one input that is compared with 0.

    Times and the ends of intervals often lie right on a tie: 0.3 - 0.1 - 0.2 is 0, and floats would give less.
    """

    def __init__(self, whole: Program, at: int, size: float) -> None:
        self._whole, self._at = whole, at
        (self.position,) = whole.inputs_of_steps[at]
        self.size = size
        self._exact_values: dict[float, float] = {}

    @cached_property
    def program(self) -> Program:
        """The function by itself. It is seldom needed, and a table has hundreds of conditions."""
        part, _ = self._whole.part(self._at).without_unused_inputs()
        return part

    def corrected(self, x: Any, result: Floats) -> Floats:
        """The float `result` at the points `x`, but worked out in exact decimals where the input is at a tie."""
        inputs = np.asarray(x[self.position], dtype=float)
        close = np.asarray(np.abs(result) < _NEAR_TIE_SHARE * (self.size + np.abs(inputs)))
        if not close.any():
            return result
        # A value that is merely small, or stays at 0, changes too little beside the point to be at a tie.
        corrected, points = np.array(result), inputs[close]
        values, move = corrected[close], _PROBE * _NEAR_TIE_SHARE * np.where(points == 0, 1.0, points)
        change = np.fmax(*np.abs(self.program.values([np.array([points - move, points + move])]) - values))
        is_tie = _PROBE * np.abs(values) < change
        distinct, index_of_point = np.unique(points[is_tie], return_inverse=True)
        values[is_tie] = np.array([self._exact_value(point) for point in distinct.tolist()])[index_of_point]
        corrected[close] = values
        return corrected

    def _exact_value(self, point: float) -> float:
        value = self._exact_values.get(point)
        if value is None:
            value = float(self.program.trace(Precise(np.array([[point]])), keep=False)[-1].floats()[0])
            if len(self._exact_values) < _REMEMBERED_TIES:
                self._exact_values[point] = value
        return value


def _can_hold_result(spare: Any, args: list[Any]) -> bool:
    """Whether a result is large enough to be worth writing over an argument, and has that one's shape and type."""
    if type(spare) is not np.ndarray or spare.size < _WORTH_REUSING or spare.dtype != np.float64:
        return False
    return np.broadcast(*args).shape == spare.shape


def _points_shape(x: Columns) -> tuple[int, ...]:
    return x.shape[1:] if isinstance(x, np.ndarray) else np.broadcast_shapes(*{np.shape(column) for column in x})


def _broadcast_to_points(values: Any, x: Columns) -> Floats:
    shape = _points_shape(x)
    return np.asarray(values) if np.shape(values) == shape else np.broadcast_to(values, shape).copy()


class _LocallyConstantSteps:
    """The steps that may keep one value over a whole region of the inputs, as after a floor or a choice of constants.

    A tie of such a step has a probability above zero, so floats must not put it on the wrong side.

    Attributes:
        places: Those steps. Arithmetic is among them only if all of its arguments are.
        rounded: Those of them whose value has been through arithmetic, and so may be off in its last bits.
    """

    def __init__(self, steps: Sequence[Step] = ()) -> None:
        self.places: set[int] = set()
        self.rounded: set[int] = set()
        for at, step in enumerate(steps):
            self.note(at, step)

    def note(self, at: int, step: Step) -> None:
        if step.op in ("constant", "floor") or is_table(step.op):
            self.places.add(at)
        elif step.op in SELECTIONS:
            branches = step.args[-2:]
            if not self.places.isdisjoint(branches):
                self.places.add(at)
            if not self.rounded.isdisjoint(branches):
                self.rounded.add(at)
        elif step.args and self.places.issuperset(step.args):
            self.places.add(at)
            self.rounded.add(at)


def may_stay_at_zero(program: Program, has_point_mass: Flags) -> list[bool]:
    """For each step, whether it could be exactly 0 with a probability above zero. This errs toward True.

    This takes in more than `_LocallyConstantSteps`: one argument is enough, since max(x, 0)*y is 0 for every y, and so
    is an input that puts mass on single values. `has_point_mass` marks those inputs.
    """
    may_stay: list[bool] = []
    for step in program.steps:
        if step.op == "input":
            may_stay.append(bool(has_point_mass[int(step.value)]))
        else:
            is_source = step.op in (*SWITCHES, *JUMPS) or is_table(step.op)
            may_stay.append(is_source or any(may_stay[arg] for arg in step.args))
    return may_stay


class Builder:
    """Collects the steps of a program, each only once. Its methods return the place of the step that they add."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self._place_of: dict[Step, int] = {}
        self._locally_constant = _LocallyConstantSteps()

    def put(self, step: Step) -> int:
        """Add a step as it is."""
        if step not in self._place_of:
            self._locally_constant.note(len(self.steps), step)
            self._place_of[step] = len(self.steps)
            self.steps.append(step)
        return self._place_of[step]

    def number(self, value: float) -> int:
        return self.put(constant(value))

    def include(self, program: Program) -> int:
        """Add all steps of another program of the same inputs."""
        places: list[int] = []
        for step in program.steps:
            places.append(self.put(step._replace(args=tuple(places[arg] for arg in step.args))))
        return places[-1]

    def apply(self, op: str, *args: int) -> int:
        """Add an operation in its plainest form.

        Constants are folded in exact decimals, x*x becomes a square, and a condition compares a difference with 0.
        A condition's arguments are (a, b, then, otherwise).
        """
        known = [self.steps[arg].exact if self.steps[arg].op == "constant" else None for arg in args]
        if op in (">", ">="):
            return self.apply(op.replace(">", "<"), args[1], args[0], *args[2:])
        if (op == "/" and known[1] == 0) or (op == "^" and known[0] == 0 and _is_negative(known[1])):
            return self.number(np.nan)
        if None not in known:
            with np.errstate(all="ignore"):
                value: Any = OPERATIONS[op].value(*map(Precise, known))
            return self.put(Step("constant", value=float(value.floats()[0]), exact=value.items[0]))
        if op in CONDITIONS:
            sides = args[:2] if 0 in known[:2] else (self.apply("-", *args[:2]), self.number(0.0))
            return self.put(Step(op, (*map(self.with_exact_ties, sides), *args[2:])))
        if (op == "^" and known[1] == 2) or (op == "*" and args[0] == args[1]):
            return self.put(Step("square", args[:1]))
        return self.put(Step(op, args))

    def with_exact_ties(self, at: int) -> int:
        """A step whose sign matters, made 0 in floats wherever it stays at a tie, as ceil(x/0.1)*0.1 - 0.7 does."""
        step = self.steps[at]
        is_locally_constant_sum = step.op in ("+", "-") and at in self._locally_constant.places
        if not is_locally_constant_sum or self._locally_constant.rounded.isdisjoint(step.args):
            return at
        first, second = step.args
        return self.put(Step(TIED_DIFFERENCE, (first, second if step.op == "-" else self.apply("neg", second))))

    def program(self, root: int, inputs: int) -> Program:
        """The program that computes the step at `root`."""
        return Program(tuple(self.steps), inputs).part(root)


class Rewriter(Builder):
    """Builds a new program from the steps of `source`, in order, with some of them replaced.

    Attributes:
        places: For each step of `source` that has been rewritten so far, the place of the new step with its value.
    """

    def __init__(self, source: Program) -> None:
        super().__init__()
        self.source = source
        self.places: dict[int, int] = {}

    def new_args(self, at: int) -> tuple[int, ...]:
        """The new places of the arguments of a step of `source`."""
        return tuple(self.places[arg] for arg in self.source.steps[at].args)

    def copy(self, at: int) -> int:
        """Add a step of `source` unchanged, reading its rewritten arguments."""
        return self.put(self.source.steps[at]._replace(args=self.new_args(at)))

    @property
    def root(self) -> int:
        """The new place of the result."""
        return self.places[len(self.source.steps) - 1]

    def apply_rule(self, rule: Callable[[int], int | None]) -> None:
        """Call `rule` with the place of each step of `source`.

        The rule adds the steps that it needs, or calls `copy`, and returns the place of the one with the old step's
        value. It returns None to leave out a step whose value no later step will ask for.
        """
        for at in range(len(self.source.steps)):
            place = rule(at)
            if place is not None:
                self.places[at] = place

    def rewrite(self, rule: Callable[[int], int | None]) -> Program:
        """Apply a rule, and return the new program without the steps that it does not need."""
        self.apply_rule(rule)
        return self.program(self.root, self.source.inputs)


def _is_negative(value: Decimal | None) -> bool:
    return value is not None and float(value) < 0
