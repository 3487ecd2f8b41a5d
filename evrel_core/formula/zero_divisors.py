"""Division by a divisor that can be exactly 0, as a capacity is after `max(…, 0)` or in a branch of `where`.

Such a 0 takes the sign that the divisor has at the study's central values, so a load over no capacity is infinite.
0/0 still has no value, and nor has x/0 if the divisor is 0 at the central values too. A divisor that only passes
through 0 is a pole, and is left as it is.
"""

from collections.abc import Callable

from evrel_core.base import Flags, Floats
from evrel_core.formula.branches import SWITCHES
from evrel_core.formula.enclosure import Enclosure, precise_values
from evrel_core.formula.operations import JUMPS, OVER_POSITIVE_ZERO
from evrel_core.formula.program import Builder, Program, Step
from evrel_core.formula.tables import is_table


def with_signed_zeros(
    program: Program, lo: Floats, hi: Floats, has_points: Flags, central: Callable[[], Floats]
) -> Program:
    """The program with that rule, for inputs between `lo` and `hi`.

    `has_points` marks the inputs that put mass on single values, and `central` gives the central values.
    """
    steps, can_rest, divisors = program.steps, list[bool](), dict[int, int]()
    for at, (op, args, value, _) in enumerate(steps):
        can_rest.append(
            op in (*SWITCHES, *JUMPS)
            or is_table(op)
            or (op == "input" and has_points[int(value)])
            or any(can_rest[arg] for arg in args)
        )
        is_reciprocal = op == "^" and steps[args[1]].op == "constant" and steps[args[1]].value < 0
        if (op == "/" and can_rest[args[1]]) or (is_reciprocal and can_rest[args[0]]):
            divisors[at] = args[0] if is_reciprocal else args[1]
    if not divisors:
        return program
    ranges = Enclosure(program.upto(max(divisors.values())), lo[:, None], hi[:, None]).ranges
    if not (divisors := {at: divisor for at, divisor in divisors.items() if ranges[divisor].holds_zero.any()}):
        return program

    build, places, centre = Builder(), list[int](), central()[:, None]
    for at, step in enumerate(steps):
        args = tuple(places[arg] for arg in step.args)
        if at not in divisors:
            places.append(build.put(step._replace(args=args)))
            continue
        numerator, divisor = args
        if step.op == "^":
            numerator, divisor = build.number(1.0), build.apply("^", args[0], build.apply("neg", args[1]))
        sign = precise_values(build.program(divisor, program.inputs), centre)[0].floats()[0]
        if sign < 0:
            numerator, divisor = build.apply("neg", numerator), build.apply("neg", divisor)
        signed = Step(OVER_POSITIVE_ZERO, (numerator, divisor))
        places.append(build.put(signed if sign < 0 or sign > 0 else step._replace(args=args)))
    return build.program(places[-1], program.inputs)
