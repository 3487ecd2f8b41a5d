"""``evrel ask``: answer one question about a study. Its questions and their options come from the table of them."""

import inspect
from collections.abc import Mapping
from typing import Annotated, Any

import typer

from evrel_app.cli import options, terminal
from evrel_app.cli.analysing import RunSettings, question_options, read_run_settings
from evrel_core import Study
from evrel_core.base import InputError, check_choice, listed, located
from evrel_core.methods import METHODS, choose_method
from evrel_core.problem import Problem
from evrel_core.questions import QUESTIONS, QuestionInput

QuestionArgument = Annotated[
    str | None,
    typer.Argument(
        metavar="QUESTION",
        help=f"One of {', '.join(QUESTIONS)}. Leave it out to list the questions that fit the study.",
    ),
]


def _option_name(question_input: QuestionInput) -> str:
    return "--" + question_input.name.replace("_", "-")


def _as_parameter(question_input: QuestionInput) -> inspect.Parameter:
    users = [name for name, question in QUESTIONS.items() if question_input in question.inputs]
    option = typer.Option(
        _option_name(question_input),
        metavar=question_input.placeholder,
        help=f"For {listed(users)}. {question_input.help}",
    )
    return inspect.Parameter(
        question_input.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[str | None, option]
    )


def _given_inputs(**texts: str | None) -> dict[str, str]:
    return {name: text for name, text in texts.items() if text is not None}


# Questions that declare the same input share its option.
_INPUTS = {declared.name: declared for question in QUESTIONS.values() for declared in question.inputs}
_given_inputs.__signature__ = inspect.Signature(list(map(_as_parameter, _INPUTS.values())))  # type: ignore[attr-defined]


def _question_name(question: QuestionArgument = None) -> str | None:
    if question is not None:
        with located("QUESTION"):
            check_choice("question", question, list(QUESTIONS))
    return question


# Arguments follow the order in which they are included, which is from the bottom up.
@options.including("given_inputs", _given_inputs)
@options.including("question_name", _question_name)
@options.including("read_settings", read_run_settings)
def ask(
    read_settings: options.Deferred[RunSettings],
    question_name: options.Deferred[str | None],
    given_inputs: options.Deferred[dict[str, str]],
    as_json: options.JsonOption = False,
) -> None:
    """Answer a question about a study, such as a sweep."""
    name = question_name()
    texts = given_inputs()
    _refuse_other_inputs(name, texts)
    settings = read_settings()
    obstacles = _find_obstacles(settings)
    if name is None:
        _print_questions(obstacles, as_json=as_json)
        return
    if name in obstacles:
        fitting = listed((other for other in QUESTIONS if other not in obstacles), "or")
        raise InputError(f"{name} does not fit this study: {obstacles[name]}. Ask {fitting}.", ("QUESTION",))
    inputs = _read_inputs(name, texts, settings.study)
    # This refuses bad settings once, where each of the question's cases would only go without an answer.
    analysis = settings.analyse()
    with terminal.output_aside(), terminal.progress_bar() as progress, located(name):
        answer = QUESTIONS[name].ask(
            analysis.study, **inputs, **question_options(analysis), samples=analysis.samples, progress=progress
        )
    if as_json:
        terminal.print_json({"question": name, **answer.to_dict(), "as_entered": analysis.result.to_dict()})
        return
    from evrel_app.present.question_presenter_table import QUESTION_PRESENTERS  # This is slow to load.

    terminal.print_answers([QUESTION_PRESENTERS[name](answer, analysis.study, analysis.result)])


def _refuse_other_inputs(name: str | None, texts: Mapping[str, str]) -> None:
    for given in (_INPUTS[key] for key in texts):
        if name is None or given not in QUESTIONS[name].inputs:
            users = listed((other for other, question in QUESTIONS.items() if given in question.inputs), "or")
            cause = "no question is named" if name is None else f"{name} does not take this option"
            raise InputError(f"{cause}. Leave it out, or ask {users}.", (_option_name(given),))


def _find_obstacles(settings: RunSettings) -> dict[str, str]:
    """Why each question that does not fit the study does not."""
    with located("--method"):
        check_choice("method", settings.method, ["auto", *METHODS])
    problem = Problem(settings.study, settings.black_box)
    problem.check()
    method = choose_method(problem)[0] if settings.method == "auto" else settings.method
    reasons = {name: question.obstacle(problem, method) for name, question in QUESTIONS.items()}
    return {name: reason for name, reason in reasons.items() if reason}


def _read_inputs(name: str, texts: Mapping[str, str], study: Study) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for declared in QUESTIONS[name].inputs:
        with located(_option_name(declared)):
            values[declared.name] = declared.read(texts.get(declared.name), study, values)
    return values


def _print_questions(obstacles: Mapping[str, str], *, as_json: bool) -> None:
    fitting = {
        name: {"summary": question.summary, "inputs": [_option_name(declared) for declared in question.inputs]}
        for name, question in QUESTIONS.items()
        if name not in obstacles
    }
    if as_json:
        terminal.print_json({"questions": fitting, "not_fitting": obstacles})
        return
    width = max(map(len, QUESTIONS))
    for name in fitting:
        question = QUESTIONS[name]
        takes = f" Options: {', '.join(map(_option_name, question.inputs))}." if question.inputs else ""
        print(f"{name:{width}}  {question.summary}{takes}")
    if obstacles:
        print()
    for reason in dict.fromkeys(obstacles.values()):
        names = [name for name in obstacles if obstacles[name] == reason]
        print(terminal.printable(f"You cannot ask {listed(names, 'or')}, because {reason}."))
