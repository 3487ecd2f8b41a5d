"""Warnings that several methods share."""

from collections.abc import Mapping

from evrel_core.base import Notice
from evrel_core.form import undefined_point
from evrel_core.problem import Problem, Run


def undefined_region_warning(what: str, problem: Problem, point: Mapping[str, float] | None = None) -> Notice:
    """The warning that some boxes or samples have no value. It names the line and the operation, as seen at `point`."""
    study = problem.study
    cause = ""
    if not (point or problem.black_box) and len(problem.evidence) + len(problem.random) == len(problem.inputs):
        point = undefined_point(problem)
    if point and not problem.black_box:
        fault = study.formula.why_undefined({**study.constants, **problem.central_values, **point})
        if fault:
            cause = f", where {fault}"
    consequence = "These count as failures in the upper bound, but not in the lower bound."
    return Notice("undefined-region", f"The limit state is undefined in some {what}{cause}. {consequence}")


def local_search_warnings(run: Run) -> list[Notice]:
    """The warning, for a black box beside evidence, that its extremes in a box are not proven."""
    if not (run.model.costly and (run.problem.evidence or run.problem.boxed)):
        return []
    message = (
        "Each box was searched only locally, so a narrow region where the black box gives lower values can be missed."
    )
    if run.problem.is_vectorised:
        message = (
            "The function was evaluated at many points of each box, but a narrow region of lower values between "
            "these points can be missed."
        )
    return [Notice("local-search", message)]


def several_design_points_warning() -> Notice:
    """The warning that failure has more than one likely way to happen."""
    message = (
        "There are several design points, and only the nearest one is counted. The answer may therefore be far from "
        "the true value. Use sampling."
    )
    return Notice("several-design-points", message)
