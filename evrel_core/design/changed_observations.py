"""A warning that a design changes the very thing that was observed.

Observations are worked out with the constants of each design. A weaker design that is taken to have carried the same
proof load, or to have stood as long, then seems to be of better material, and so safer than it is.
"""

from collections.abc import Mapping

from evrel_core.base import Notice, listed
from evrel_core.study import Study


def changed_observation_warnings(study: Study, values: Mapping[str, float]) -> tuple[Notice, ...]:
    """One warning if these values change what an observation, or the survival so far, says. Otherwise none."""
    formulas = {f"the observation {name}": formula for name, formula in study.observed_formulas.items()}
    if study.time and study.time.steps_survived:
        formulas["the time survived"] = study.formula
    if not formulas:
        return ()
    design = study.with_constants(**values)
    changed = {name for name, value in values.items() if value != study.constants[name]}
    changed |= {name for name in study.variables if design.variable(name) != study.variable(name)}
    facts = [fact for fact, formula in formulas.items() if changed.intersection(formula.names)]
    if not facts:
        return ()
    message = (
        f"The changed values are also used in {listed(facts)}. EvRel assumes that the same would have been "
        "observed with the new values, which can make a new design seem safer than it is. Enter what was observed on "
        "the existing structure as an observation with its own constants, and do not vary those."
    )
    return (Notice("observation-changed", message),)
