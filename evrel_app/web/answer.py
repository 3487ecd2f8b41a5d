"""The answer and its curves, as the pages show them."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

import evrel_core as ev
from evrel_app.present import observed, terms, wording
from evrel_app.present.charts.answer_charts import wants_log_axis
from evrel_app.present.presenters import Fact, presented
from evrel_app.web import cached, runs, show
from evrel_app.web.views import adoption_warning, sheet_view
from evrel_app.web.workspace import workspace
from evrel_core.base import Progress, located
from evrel_core.drafts import Draft, is_undecided, is_untouched, study_of
from evrel_core.methods import (
    METHODS,
    SurrogateFindings,
    choose_method,
    has_answer,
    has_no_answer_yet,
    with_earlier_calls,
)
from evrel_core.problem import Problem
from evrel_core.questions import cached_answer, is_final, with_independence, without_metadata
from evrel_core.study import read_target
from evrel_core.units import UNITS_DISAGREE

LONG_SECONDS = 600  # The time limit of "Keep going".
FIRST_WORK = 1.0  # The counted work of the quick first pass.
CURVES_WORK = 1.5
_MOST_THREAD_SECONDS = 15  # Longer work gets a process, since a thread slows down every page.
_LONGEST_METRIC = 19  # Characters that fit in large type.

# A formula's answer is found in two runs, which start by themselves.
_FIRST_PASS = "first pass"
_FULL_PASS = "full pass"
_PASS_LABELS = {_FIRST_PASS: "Computing the answer", _FULL_PASS: "Tightening the bounds"}


class AnalysisRequest(NamedTuple):
    """Everything that an answer depends on, and so the key under which it is kept.

    Attributes:
        method: The method that runs, never ``auto``.
        auto: Whether it was chosen for the study, and not by the user.
    """

    problem: Problem
    method: str
    seed: int = 0
    inner: str = "form"
    auto: bool = False

    @property
    def method_argument(self) -> str:
        """The method as `analyse` is to be given it. Under ``auto`` it reports the better answer."""
        return "auto" if self.auto else self.method

    @property
    def study(self) -> ev.Study:
        return self.problem.study

    @property
    def has_design_point(self) -> bool:
        """Whether the answer can be expected to have one."""
        # Of a life, only sampling finds one, and only while nothing has been observed.
        if self.study.has_life and (self.study.is_conditioned or not METHODS[self.method].seeded):
            return False
        return bool(self.problem.random and not self.problem.unknown and METHODS[self.method].gives_design_point)

    def question_options(self) -> dict[str, Any]:
        """The keywords with which a question analyses its cases as this request does."""
        return {"method": self.method_argument, "seed": self.seed, "inner": self.inner}

    def without_dependence(self) -> "AnalysisRequest":
        return request_for_study(with_independence(self.study), self.problem.black_box)

    def best_result(self) -> ev.Result | None:
        """The best answer so far; None while the first is being worked out, or until a black box has been run.

        A formula gets a quick first pass, and then the usual budget of work if that could tighten a proof.
        """
        started_by_button = runs.finished(self)
        if started_by_button or self.problem.black_box:
            return started_by_button
        first = runs.automatic((_FIRST_PASS, self), self._first_pass)
        if not first or is_final(first) or first.setting.cut_short or runs.is_running(self):
            return first
        return runs.automatic((_FULL_PASS, self), self._analysis_task(), long=True) or first

    def _first_pass(self, progress: Progress, stop: Callable[[], bool]) -> ev.Result:
        return cached_answer(self.study, **self.question_options(), work=FIRST_WORK, progress=progress, stop=stop)

    def _analysis_task(self, **options: Any) -> Callable[..., ev.Result]:
        return functools.partial(ev.analyse, self.study, **self.question_options(), **options)

    def final_result(self) -> ev.Result | None:
        """The answer that the command line gives too, or one that says where it was cut short; None until then."""
        result = self.best_result()
        if result and result is runs.finished((_FIRST_PASS, self)):
            return result if is_final(result) or result.setting.cut_short else None
        return result

    def takes_long(self, analyses: int) -> bool:
        """Whether so many analyses like this one are worth a process of their own."""
        result = self.best_result()
        return not result or not is_final(result) or analyses * result.seconds > _MOST_THREAD_SECONDS

    def curves(self) -> ev.Curves | None:
        """The curves, through the answer that the page shows; None, with their progress, until they are ready."""
        result = self.best_result()
        if not result:
            st.caption("The curves appear when the answer is ready.")
            return None
        if isinstance(result.findings, SurrogateFindings):
            return cached.surrogate_curves(self.study, result.findings, result.failure)
        task = functools.partial(_curves_through, self.study, result if has_answer(result) else None)
        key = ("curves", self.study, result.failure, result.assurance)
        return runs.automatic_with_progress("Drawing the curves", key, task)

    def offer_run(self, result: ev.Result | None, label: str = "") -> None:
        """The progress of the work on this answer; or a button, if more work or calls could improve `result`."""
        for stage, progress_label in _PASS_LABELS.items():
            if runs.is_running((stage, self)):
                runs.control(progress_label, (stage, self), self._analysis_task())
                return
        if result and is_final(result) and not result.setting.failed_calls:
            return
        black_box = self.problem.black_box
        if black_box:
            # Failed calls are to be tried again, and so are not handed on.
            if result and not result.setting.failed_calls:
                black_box = with_earlier_calls(black_box, result)
            task = self._analysis_task(model=black_box)
            label = label or ("Keep going" if result and has_answer(result) else "Run the analysis")
        elif result:
            task = self._analysis_task(seconds=LONG_SECONDS)
            label = label or "Keep going"
        else:
            return
        runs.control(label, self, task, type="primary", key=f"run/{hash(self)}/{label}")


def _curves_through(
    study: ev.Study, result: ev.Result | None, progress: Progress, stop: Callable[[], bool]
) -> ev.Curves:
    return ev.failure_curves(study, seconds=CURVES_WORK, through=result, stop=stop)


def request_for_draft(draft: Draft, black_box: ev.BlackBox | None) -> AnalysisRequest:
    """A draft with the method that suits it. Raises InputError if it is incomplete."""
    study = study_of(draft, needs_formula=not black_box)
    if study.design or study.options:
        # They change no answer, so an edit to them must not start the work, or a black box's calls, again.
        study = dataclasses.replace(study, design=None, options={})
    return request_for_study(study, black_box)


def request_for_study(study: ev.Study, black_box: ev.BlackBox | None = None) -> AnalysisRequest:
    """A study with the method that suits it."""
    problem = cached.problem(without_metadata(study), black_box)
    problem.check()
    return AnalysisRequest(problem, choose_method(problem)[0], auto=True)


def current_request(page: str = "") -> AnalysisRequest | None:
    """The study being worked on; or None, after saying what it lacks. No link is offered to `page` itself."""
    space = workspace()
    draft = space.draft
    if not draft["limit_state"].strip() and not space.black_box:
        st.info("This study has no limit state yet. Enter it on the Model page.")
        show.link("model", "Go to Model")
        return None
    # A half-typed target must not end the page, since its own field may be on it.
    with st.container():
        try:
            with located("Target"):
                read_target(draft["target"])
        except ev.InputError as fault:
            show.error(fault)
            draft = draft | {"target": ""}
    try:
        return request_for_draft(draft, space.black_box)
    except ev.InputError as fault:
        st.info("Correct this error to get an answer:")
        show.error(fault)
        _link_to_fault(fault, draft, page)
    return None


def _link_to_fault(fault: ev.InputError, draft: Draft, page: str) -> None:
    name = fault.place[0] if fault.place else ""
    variable = draft["variables"].get(name)
    if variable and (
        (variable["kind"] == "evidence" and not is_undecided(variable))
        or (variable["kind"] == "scenarios" and not is_untouched(variable))
    ):
        show.link("experts", f"Go to the experts on {show.plain(name)}", variable=name)
    elif name != "Dependence":
        show.link("model", "Go to Model")
    elif page != "dependence":
        show.link("dependence", "Go to Dependence")


def headline(
    request: AnalysisRequest,
    more: Callable[[ev.Result], object] | None = None,
    *,
    lead: DeltaGenerator | None = None,
    figure: Callable[[AnalysisRequest], object] | None = None,
) -> ev.Result | None:
    """The verdict and the finding, the figures, `more`, and the warnings; and the progress of any further work.

    With `lead`, the verdict and the finding go there instead, in small type. A `figure` stands right below the verdict,
    with the finding and the warnings beside it.
    """
    result = request.best_result()
    black_box = request.problem.black_box
    if black_box and not result:
        st.info(f"The model is the black box {show.plain(str(black_box))}. It runs only when you ask.")
    is_provisional = not request.final_result()
    if result and not (is_provisional and has_no_answer_yet(result)):
        # While the proof goes on, its progress bar says that the bounds may yet tighten.
        warnings = [notice for notice in result.warnings if not (is_provisional and notice.code == "budget-reached")]
        with lead or st.container():
            _draw_verdict(result, request.study, brief=bool(lead))
            if lead or not (figure and result.verdict):
                _draw_finding(result, brief=bool(lead))
        if figure:
            left, right = st.columns([3, 2], gap="large")
            with left:
                figure(request)
            with right:
                if result.verdict and not lead:
                    _draw_finding(result, brief=True)
                _draw_key_figures(result)
                show.warnings(warnings)
        else:
            _draw_key_figures(result)
        if more:
            more(result)
        if not figure:
            show.warnings(warnings)
    request.offer_run(result)
    return result


def _draw_verdict(result: ev.Result, study: ev.Study, *, brief: bool) -> None:
    """How long the target is met, if there is a time axis, and whether it is met."""
    presenter = presented(result, study)
    opening = show.plain(presenter.opening())
    if opening and brief:
        st.markdown(f"**{opening}**")
    elif opening:
        st.subheader(opening, anchor=False, help=terms.LIFE)
    if result.verdict:
        verdict = f"**{show.plain(presenter.verdict())}** {presenter.undecided_reason()}"
        with st.container(key="brief-verdict" if brief or opening else "verdict"):
            if result.verdict == "met":
                st.success(verdict, icon=":material/check_circle:")
            elif result.verdict == "missed":
                st.error(verdict, icon=":material/cancel:")
            else:
                st.info(verdict, icon=":material/help:")
    if any(notice.code == UNITS_DISAGREE for notice in result.warnings):
        sheet_view.link_to_disagreement()
    adoption_warning.draw(study)


def _draw_finding(result: ev.Result, *, brief: bool) -> None:
    presenter = presented(result)
    finding = show.plain(presenter.finding())
    meaning = terms.ASSURANCES[presenter.result.assurance] if has_answer(result) else None
    if presenter.opening():
        st.markdown(finding, help=meaning)
    elif brief:
        st.markdown(f"**{finding}**", help=meaning)
    else:
        st.subheader(finding, anchor=False, help=meaning)
    if before := observed.before_sentence(result):
        st.markdown(show.plain(before))


def _draw_key_figures(result: ev.Result) -> None:
    if not has_answer(result):
        return
    presenter = presented(result)
    draw_facts(presenter.key_figures(), large=True)
    # A check that disagrees has a warning of its own.
    check = "" if presenter.is_contradicted() else presenter.check_sentence()
    if note := f"{check} {presenter.confidence()}".strip():
        st.caption(note)


def draw_facts(facts: list[Fact], *, large: bool = False) -> None:
    """Short values in large type side by side, and long ones a line each."""
    short = [fact for fact in facts if large or len(fact.value) <= _LONGEST_METRIC]
    if short:
        with st.container(horizontal=True, gap="large"):
            for fact in short:
                st.metric(show.plain(fact.label), show.plain(fact.value), help=fact.help or None, width="content")
    for fact in facts:
        if fact not in short:
            st.markdown(f"**{fact.label}:** {show.plain(fact.value)}", help=fact.help or None)


def curves(request: AnalysisRequest) -> None:
    """The Bel, Pl and Pf curves with what they mean."""
    from_surrogate = bool(request.problem.black_box)
    if from_surrogate:
        result = request.best_result()
        if not (result and isinstance(result.findings, SurrogateFindings)):
            st.caption("The curves appear when the analysis has run.")
            return
    failure_curves = request.curves()
    if not failure_curves:
        return
    default_log = wants_log_axis(failure_curves)
    above_toggle = st.container()
    log = st.toggle(
        "Logarithmic axis", default_log, key=f"log-{default_log}", help="Makes small probabilities visible."
    )
    with above_toggle:
        note = wording.curves_note(failure_curves, log=log, from_surrogate=from_surrogate)
        show.chart(cached.curves_figure(failure_curves, log=log), "Bel, Pl and Pf curves", note)
