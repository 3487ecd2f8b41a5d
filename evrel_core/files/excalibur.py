"""The files of Excalibur, Cooke's program: quantiles in a ``.dtt``, and true values in the ``.rls`` beside it.

Both have fixed columns. The first line of a ``.dtt`` gives the levels of the quantiles, and each further line is one
expert's answer to one question.
"""

import itertools
import re
from collections.abc import Iterator

from evrel_core.base import InputError, Notice, listed, located, quoted, to_number
from evrel_core.evidence import Combined, Evidence
from evrel_core.files.cells import MAX_ROWS, too_many_rows
from evrel_core.files.decoding import decode
from evrel_core.files.expert_table import ExpertTable

# The fields of a line of a .dtt, and then of a .rls.
_EXPERT_NUMBER = slice(0, 5)
_EXPERT_NAME = slice(6, 14)
_QUESTION = slice(20, 34)
_SCALE = slice(35, 38)
_QUANTILES = slice(38, None)
_SEED_QUESTION = slice(6, 20)
_TRUE_VALUE = slice(20, None)

_MISSING_VALUES = {-999.5, -999.6}
_HEADING = re.compile(r"\A\s*\*[^\n]{0,200}?\bQU=(?P<levels>[ \t\d.]+)", re.IGNORECASE)
_NUMBER = re.compile(r"\s*([-+]?\d*\.?\d+(?:E[-+]?\d+)?)(?!\S)", re.IGNORECASE)


def is_excalibur(data: bytes) -> bool:
    # Only ASCII counts, so that the encoding does not matter.
    return _HEADING.match(re.sub(rb"[\0\x80-\xff]", b"", data[:2000]).decode()) is not None


def read_excalibur(data: bytes, realisations: bytes) -> ExpertTable:
    """The experts' quantiles from a ``.dtt``, with the true values if `realisations` has a ``.rls``."""
    panel = _read_answers(_text_with_plain_spaces(data))
    variables = panel.variables()
    with located("the .rls file"):
        true_values = _read_true_values(_text_with_plain_spaces(realisations))
    warnings = []
    if unasked := [quoted(question) for question in true_values if question not in panel.answers]:
        message = f"The .rls file has true values for {listed(unasked)}, but no expert was asked about them."
        warnings.append(Notice("left-unread", message))
    note = "Read as Excalibur's files." if realisations else "Read as an Excalibur file, with no .rls beside it."
    return ExpertTable(
        variables,
        tuple(warnings),
        (note,),
        true_values={question: true_values[question] for question in variables if question in true_values},
        logarithmic=frozenset(question for question in variables if panel.scales[question] == "LOG"),
        experts=tuple(panel.expert_names.values()),
    )


class _ExcaliburPanel:
    """The answers of a ``.dtt``, gathered line by line.

    Attributes:
        expert_names: A unique name for each expert's number.
        answers: By question and expert's name; None where a quantile is missing.
    """

    def __init__(self, levels: list[float]) -> None:
        self._levels = levels
        self.expert_names: dict[str, str] = {}
        self.answers: dict[str, dict[str, Evidence | None]] = {}
        self.scales: dict[str, str] = {}
        self._descriptions: dict[str, str] = {}

    def add_line(self, line: str) -> None:
        number = line[_EXPERT_NUMBER].strip()
        question = line[_QUESTION].strip()
        scale = line[_SCALE].upper()
        if not (number.isdigit() and question and scale in ("UNI", "LOG")):
            raise InputError("UNI or LOG is not in columns 36 to 38, where Excalibur puts it. Restore the spaces.")
        if self.scales.setdefault(question, scale) != scale:
            raise InputError(
                f"{quoted(question)} has a different scale on an earlier line. Use the same scale on all lines."
            )
        if number not in self.expert_names:
            name = line[_EXPERT_NAME].strip() or f"Expert {number}"
            self.expert_names[number] = f"{name} ({number})" if name in self.expert_names.values() else name
        expert = self.expert_names[number]
        values, description = _read_numbers(line[_QUANTILES], len(self._levels))
        answers = self.answers.setdefault(question, {})
        if expert in answers:
            raise InputError(f"{quoted(expert)} answers {quoted(question)} twice. Give each question its own name.")
        if _MISSING_VALUES.isdisjoint(values):
            answers[expert] = Evidence(quantiles=list(zip(self._levels, values, strict=True)), name=expert)
        else:
            answers[expert] = None
        if not self._descriptions.get(question):
            self._descriptions[question] = " ".join(description.split())[:2000]

    def variables(self) -> dict[str, Combined]:
        """A variable for each question that has a complete answer."""
        variables = {}
        for question, answers in self.answers.items():
            if complete := [answer for answer in answers.values() if answer]:
                with located(question):
                    variables[question] = Combined(complete, description=self._descriptions[question])
        if not variables:
            raise InputError("there is no complete answer below the first line. Check that this is the .dtt file.")
        return variables


def _read_answers(text: str) -> _ExcaliburPanel:
    heading = _HEADING.match(text)
    if not heading:
        raise InputError(
            "this does not give the levels in Excalibur's format. Save the file again from Excalibur.", ("line 1",)
        )
    with located("line 1"):
        panel = _ExcaliburPanel([to_number(f"{word}%") for word in heading["levels"].split()])
    for number, line in itertools.islice(_numbered_lines(text), 1, None):
        with located(f"line {number}"):
            panel.add_line(line)
    return panel


def _read_true_values(text: str) -> dict[str, float]:
    true_values: dict[str, float] = {}
    for number, line in _numbered_lines(text):
        with located(f"line {number}"):
            question = line[_SEED_QUESTION].strip()
            (value,), _ = _read_numbers(line[_TRUE_VALUE], 1)
            if value not in _MISSING_VALUES and true_values.setdefault(question, value) != value:
                raise InputError(f"{quoted(question)} has a different true value on an earlier line. Give only one.")
    return true_values


def _text_with_plain_spaces(data: bytes) -> str:
    return decode(data).replace("\xa0", " ")


def _numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    if text.count("\n") > MAX_ROWS:
        raise too_many_rows()
    return ((number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip())


def _read_numbers(text: str, count: int) -> tuple[list[float], str]:
    """That many numbers, and the free text after them."""
    values = []
    for _ in range(count):
        number = _NUMBER.match(text[:200])
        if not number:
            raise InputError(
                f"{quoted(text.strip(), 20)} is not a number, and {count} numbers are expected. Write -999.5 for a "
                "missing value."
            )
        values.append(to_number(float(number[1])))
        text = text[number.end() :]
    return values, text
