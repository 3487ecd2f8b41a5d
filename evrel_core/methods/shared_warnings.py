"""Warnings and results that several methods share."""

from evrel_core.base.errors import Notice
from evrel_core.base.numbers import Bounds
from evrel_core.methods.result import Result
from evrel_core.problem.problem import Run


def undefined_region(what: str) -> Notice:
    """The warning that some boxes or samples have no value."""
    return Notice(
        "undefined-region",
        f"The limit state is undefined in some {what} (the root of a negative number, say). "
        "They count toward the upper bound of failure only.",
    )


def no_answer(method: str, cause: str, code: str = "not-converged") -> Result:
    """The result of a method that found nothing: it claims no more than was known before."""
    warnings = {code: cause, "not-converged": cause if code == "not-converged" else "There is no answer."}
    return Result(
        method=method,
        failure=Bounds(0.0, 1.0),
        reliability=Bounds(0.0, 1.0),
        assurance="approximate",
        converged=False,
        warnings=tuple(Notice(*warning) for warning in warnings.items()),
    )


def local_search(run: Run) -> tuple[Notice, ...]:
    """The warning, for a black box beside evidence, that its extremes in a box are not proven."""
    message = "A black box is searched locally inside each box, so a narrow dip in it can be missed."
    return (Notice("local-search", message),) if run.model.costly and run.problem.evidence else ()
