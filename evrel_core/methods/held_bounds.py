"""The bounds that a target is compared with: those of the whole, of its worst step, or of its worst modes."""

from collections.abc import Sequence
from dataclasses import replace

from evrel_core.base import Bounds
from evrel_core.methods.findings import Confidence, SampledFindings
from evrel_core.methods.life_results import Life
from evrel_core.methods.result import Assurance, Result, confidence_of, has_answer
from evrel_core.methods.sampling import SamplingFindings

_WEAKEST_FIRST: tuple[Assurance, ...] = ("approximate", "statistical", "guaranteed")


def held_against_target(result: Result) -> Result:
    """The result with the bounds that its target is compared with.

    If the target is for each step, they are the worst step's. If it is for each mode, they are the greatest lower
    and the greatest upper bound among the modes, which may belong to two different ones.
    """
    return _worst_of_modes(result) if result.setting.each_mode else at_worst_step(result)


def at_worst_step(result: Result) -> Result:
    """The result with the bounds of its worst step, if its target is for each step."""
    step = result.worst_step
    if not step:
        return result
    bounds = {"failure": step.failure, "reliability": step.reliability, "beta": step.beta}
    return replace(result, **bounds, findings=step.findings, worst_step=None)  # type: ignore[arg-type]


def governing_mode(result: Result) -> str | None:
    """The mode with the greatest upper bound of failure. None if no mode can fail, or if one has no answer."""
    if not all(map(has_answer, result.modes.values())):
        return None
    uppers = {name: at_worst_step(mode).failure.upper for name, mode in result.modes.items()}
    return max(uppers, key=uppers.__getitem__) if any(uppers.values()) else None


def _worst_of_modes(result: Result) -> Result:
    modes = [at_worst_step(mode) for mode in result.modes.values()]
    governing = max(modes, key=lambda mode: mode.failure.upper)
    limits = [_limits_that_decide(mode) for mode in modes]
    intervals = Confidence(_greatest([limit.lower for limit in limits]), _greatest([limit.upper for limit in limits]))
    findings = governing.findings
    if sampled := [mode.findings for mode in (governing, *modes) if _is_sampled(mode)]:
        findings = replace(sampled[0], confidence_intervals=intervals)  # type: ignore[call-arg]
        if isinstance(findings, SamplingFindings):
            cannot_fail = findings.cannot_fail and not max(intervals.upper)
            findings = replace(findings, cannot_fail=cannot_fail, proven=None)
    # So much that, added to the greatest limit, it gives the greatest sum of a mode's limit and its own cut tails.
    left_out = max(
        max(limit.upper) - max(intervals.upper) + (mode.setting.left_out or 0.0)
        for mode, limit in zip(modes, limits, strict=True)
    )
    indices = [mode.beta for mode in modes if mode.beta]
    return replace(
        result,
        failure=_greatest([mode.failure for mode in modes]),
        reliability=_least([mode.reliability for mode in modes]),
        beta=_least(indices) if len(indices) == len(modes) else None,
        assurance=min((mode.assurance for mode in modes), key=_WEAKEST_FIRST.index),
        converged=all(mode.converged for mode in modes),
        check=next((mode.check for mode in modes if mode.check and mode.check.disagrees), governing.check),
        life=result.life and _worst_life(result.life, [mode.life for mode in modes]),
        worst_step=None,
        findings=findings,
        setting=replace(result.setting, left_out=left_out or None),
    )


def _is_sampled(mode: Result) -> bool:
    return isinstance(mode.findings, SampledFindings) and mode.findings.confidence_intervals is not None


def _limits_that_decide(mode: Result) -> Confidence:
    """The confidence intervals, unless a proof beside the samples shows that nothing fails."""
    if isinstance(mode.findings, SamplingFindings) and mode.findings.cannot_fail:
        return Confidence((0.0, 0.0), (0.0, 0.0))
    return confidence_of(mode)


def _worst_life(whole: Life, lives: Sequence[Life | None]) -> Life:
    """At each time, the greatest bounds among the modes. Of a mode that has no answer, nothing is known."""
    unknown = [Bounds(0.0, 1.0)] * len(whole.times)
    modes = [life or Life(whole.times, unknown, unknown) for life in lives]

    def by_time(curves: list[Sequence[Bounds]]) -> list[Bounds]:
        return [_greatest(at_time) for at_time in zip(*curves, strict=True)]

    is_sampled = any(mode.cumulative_limits for mode in modes)
    return replace(
        whole,
        cumulative=by_time([mode.cumulative for mode in modes]),
        per_step=by_time([mode.per_step for mode in modes]),
        cumulative_limits=by_time([mode.cumulative_limits or mode.cumulative for mode in modes])
        if is_sampled
        else None,
        per_step_limits=by_time([mode.per_step_limits or mode.per_step for mode in modes]) if is_sampled else None,
    )


def _greatest(ranges: Sequence[Sequence[float]]) -> Bounds:
    return Bounds(max(lower for lower, _ in ranges), max(upper for _, upper in ranges))


def _least(ranges: Sequence[Sequence[float]]) -> Bounds:
    return Bounds(min(lower for lower, _ in ranges), min(upper for _, upper in ranges))
