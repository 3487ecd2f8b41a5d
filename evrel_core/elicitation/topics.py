"""The questions that are put to experts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from evrel_core.base import (
    InputError,
    Label,
    MaybeNumber,
    Numbers,
    Record,
    Text,
    check_choice,
    check_ends,
    located,
    quoted,
)
from evrel_core.elicitation.amounts import decimal_mark, read_amount, split_unit, write_amount

MAX_SEEDS = 40
SEED = "seed"


class AnswerFormat(NamedTuple):
    """A form of answer, as a facilitator chooses it."""

    title: str
    summary: str


FORMS = {
    "ranges": AnswerFormat(
        "Ranges", 'The expert gives ranges, one inside another: "I am 80% sure that the value is in this range."'
    ),
    "quantiles": AnswerFormat("Quantiles", "The expert gives the 5% value, the 95% value and the median."),
    "chips": AnswerFormat("Chips", "The expert places chips on ranges, with more chips on the more likely ranges."),
}


@dataclass(frozen=True)
class Topic(Record):
    """A variable as the experts are asked about it, or a seed question.

    Attributes:
        plausible: An answer far beyond this is queried. A seed question has none, since that would give hints.
        form: One of `FORMS`, or `SEED`: three quantiles without extremes.
        suggested: Whether the experts see the plausible range.
        truth: The true value, where it is known and may be told.
    """

    name: Label
    definition: Text
    unit: Label
    plausible: Numbers = ()
    form: Label = "ranges"
    briefing: Text = ""
    suggested: bool = False
    truth: MaybeNumber = None
    logarithmic: bool = False

    def _check(self) -> None:
        if not self.definition.strip():
            raise InputError("this is empty. Say what exactly the experts are to judge.", ("definition",))
        check_choice("form of answer", self.form, [*FORMS, SEED])
        if self.form != SEED:
            check_ends("plausible range", self.plausible)
        if self.logarithmic and self.truth is not None and self.truth <= 0:
            raise InputError("a true value of 0 or less has no logarithm. Remove the word log.")


PRACTICE = Topic(
    "Practice", "How long is the river Danube, from its source to the Black Sea?", "km", (100, 10_000), truth=2850
)


def read_seeds(text: str) -> list[Topic]:
    """Seed questions, one a line: the question, its true value with any unit, and ``log`` for that scale.

    >>> seeds = read_seeds("How tall; roughly?; 330 m\\nHow many?\\t12\\tlog")
    >>> [(seed.truth, seed.unit, seed.logarithmic) for seed in seeds]
    [(330.0, 'm', False), (12.0, '', True)]
    """
    lines = [(number, line) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    if len(lines) > MAX_SEEDS:
        raise InputError(f"there are more than {MAX_SEEDS}, the limit. Remove some.", ("Seed questions",))
    mark = decimal_mark(cell for _, line in lines for cell in re.split(r"[;\t]", line)[1:])
    seeds: list[Topic] = []
    for number, line in lines:
        with located("Seed questions", f"line {number}"):
            seeds.append(_read_seed(line, name=f"Seed {len(seeds) + 1}", mark=mark))
    return seeds


def _read_seed(line: str, name: str, mark: str) -> Topic:
    separator = "\t" if "\t" in line.strip() else ";"
    cells = [cell for cell in line.split(separator) if cell.strip()]
    scale = ""
    if cells and cells[-1].strip().lower() in ("log", "uni"):
        scale = cells.pop().strip().lower()
    if len(cells) > 2:
        last_number, _ = split_unit(cells[-1])
        if not last_number:  # The unit has a cell of its own.
            cells[-2:] = [" ".join(cells[-2:])]
    number, unit = split_unit(cells[-1] if cells else "")
    if len(cells) < 2 or not number:
        raise InputError(f'{quoted(line)} has no true value. Write it like "How tall is the mast?; 330 m".')
    truth = read_amount(number, unit, mark)
    if separator == "\t" and len(cells) > 2:
        raise InputError("this has too many cells. Give the question, the true value, and then any unit.")
    question = separator.join(cells[:-1]).strip()
    return Topic(name, question, unit, form=SEED, truth=truth, logarithmic=scale == "log")


def write_seeds(seeds: Sequence[Topic]) -> str:
    """The text that `read_seeds` reads back."""
    lines = []
    for seed in seeds:
        line = f"{seed.definition}; {write_amount(seed.truth or 0)} {seed.unit}".strip()
        lines.append(f"{line}; log" if seed.logarithmic else line)
    return "\n".join(lines)
