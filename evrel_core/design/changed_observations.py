"""A warning that a design changes the very thing that was observed.

Observations are worked out with the constants of each design. A weaker design that is taken to have carried the same
proof load, or to have stood as long, then seems to be of better material, and so safer than it is.
"""

import functools
from collections.abc import Mapping

from evrel_core.base import Notice, listed, write_number
from evrel_core.formula import CONDITIONS, Formula, Program
from evrel_core.study import Study


def changed_observation_warnings(study: Study, values: Mapping[str, float]) -> tuple[Notice, ...]:
    """One warning if these values change what an observation, or the survival so far, says. Otherwise none."""
    if not study.is_conditioned:
        return ()
    design = study.with_constants(**values)
    changed = {name for name, value in values.items() if value != study.constants[name]}
    changed |= {name for name in study.variables if design.variable(name) != study.variable(name)}
    facts, advice = [], []
    for name, formula in study.observed_formulas.items():
        if _depends_on(study, formula, changed, (study.observations[name].at or 0.0,)):
            facts.append(f"the observation {name}")
    if facts:
        advice.append("In an observation, write the values of the existing structure as numbers.")
    if (time := study.time) and _depends_on(study, study.formula, changed, time.times[: time.steps_survived]):
        facts.append("the time survived")
        advice.append(
            "For a change that starts now, such as a strengthening, write "
            f"where({time.name} > {write_number(time.survived)}, new value, old value) in the model."
        )
    if not facts:
        return ()
    message = (
        f"The changed values are also used in {listed(facts)}. EvRel assumes that the same would have been "
        "observed with the new values, so the answer can be far too safe or far too cautious."
    )
    return (Notice("observation-changed", " ".join([message, *advice])),)


def _depends_on(study: Study, formula: Formula, changed: set[str], times: tuple[float, ...]) -> bool:
    """Whether the formula uses one of these names at any of these times."""
    if changed.isdisjoint(formula.names):
        return False
    if not study.time:
        return True
    fixed = tuple((name, value) for name, value in study.constants.items() if name not in changed)
    return _is_used_at(formula, frozenset(changed), fixed, study.time.name, times)


# A sweep asks the same for each of its values.
@functools.lru_cache(maxsize=16)
def _is_used_at(
    formula: Formula,
    changed: frozenset[str],
    fixed: tuple[tuple[str, float], ...],
    time_name: str,
    times: tuple[float, ...],
) -> bool:
    """The changed names are compiled as inputs, and the time as a constant."""
    constants = dict(fixed)
    inputs = [name for name in formula.names if name in changed or name not in (*constants, time_name)]
    programs = (formula.program(inputs, {**constants, time_name: time}) for time in times)
    return any(inputs[row] in changed for program in programs for row in _inputs_that_count(program))


def _inputs_that_count(program: Program) -> list[int]:
    """The inputs that the program reads, apart from those in a branch that a constant condition never takes."""
    steps = program.steps
    reached = {len(steps) - 1}
    for at in reversed(range(len(steps))):
        if at not in reached:
            continue
        op, args = steps[at].op, steps[at].args
        if op in CONDITIONS and all(steps[side].op == "constant" for side in args[:2]):
            left, right, then, otherwise = args
            holds = steps[left].value < steps[right].value or (op == "<=" and steps[left].value == steps[right].value)
            reached.add(then if holds else otherwise)
        else:
            reached.update(args)
    return [int(steps[at].value) for at in reached if steps[at].op == "input"]
