"""Reads the result from a solver's output. A number that may be something else, such as an error code, is refused."""

import contextlib
import re
from typing import NamedTuple

from evrel_core.base import InputError, quoted, read_number
from evrel_core.solvers.calls import CallError

# Fortran writes 1.5D+02, and leaves out the letter before an exponent of three digits: 0.5771-104.
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|\.\d+)([eEdD][-+]?\d+)?|[-+]?\d*\.\d+[-+]\d{3}")
_FORTRAN_EXPONENT_MARK = re.compile(r"(?<=[\d.])([dD]|(?=[-+]))")
_LABELLED_LINE = re.compile(r"(?P<label>[^\W\d][\w ()]*)[=:]\s*(?P<value>.*)")
_CAMEL_CASE_JOINT = re.compile(r"(?<=[a-z])(?=[A-Z])")
_WORD = re.compile(r"[^\W\d_]+")
_RESULT_WORD = re.compile(
    r"[gzyfmru]|fs|fos|sf|mos|lsf?|gx|margins?|result|value|answer|output|response|limit|limitstate|performance|safety"
    r"|reserve|objective|utili[sz]ation|capacity|resistance|strength|stress|strain|sigma|mises|deflection"
    r"|displacement|disp|drift|force|moment|pressure|temperature|frequency|life|damage|clearance|gap"
)
_DIAGNOSTIC_WORD = re.compile(
    r"err(ors?|no)?|warnings?|fail(ed)?|fatal|exit|status|code|return(ed)?|time|elapsed|cpu|wall|seconds|sec|duration"
    r"|iter(ations?)?|steps?|increments?|progress|percent|memory|residual|tolerance|count|number|lines?|bytes|size"
    r"|version|pid|id|job|threads?|nodes|elements|written|files?"
)


class ParsedResult(NamedTuple):
    """A result, and the line or the match that it was read from."""

    value: float
    text: str


def parse_result(text: str, pattern: str | None, source: str) -> ParsedResult:
    """By the last match of `pattern`, or else from the last line. `source` names the text in a CallError."""
    return _parse_last_match(text, pattern, source) if pattern else _parse_last_line(text, source)


def _parse_last_match(text: str, pattern: str, source: str) -> ParsedResult:
    matches = list(re.finditer(pattern, text, re.MULTILINE))
    if not matches:
        raise CallError(f"nothing in {source} matches the pattern")
    last = matches[-1]
    number = (last.group(1) or "").strip()
    return ParsedResult(_parse_number(number, f"what the pattern found in {source}, {quoted(number)},"), last.group())


def _parse_last_line(text: str, source: str) -> ParsedResult:
    line = text.strip().replace("\r", "\n").rpartition("\n")[2].strip()
    where = f"the last line of {source}, {quoted(line)},"
    labelled = _LABELLED_LINE.fullmatch(line)
    value = _parse_number(labelled["value"], where, labelled["label"]) if labelled else _parse_number(line, where)
    return ParsedResult(value, line)


def _names_a_result(label: str) -> bool:
    words = _WORD.findall(_CAMEL_CASE_JOINT.sub(" ", label).lower())
    return any(map(_RESULT_WORD.fullmatch, words)) and not any(map(_DIAGNOSTIC_WORD.fullmatch, words))


def _parse_number(text: str, where: str, label: str | None = None) -> float:
    if _NUMBER.fullmatch(text):
        if label and not _names_a_result(label):
            raise CallError(f'{where} may not be the result. If it is the result, label it "g =" or give a pattern')
        with contextlib.suppress(InputError):
            return read_number(_FORTRAN_EXPONENT_MARK.sub("e", text))
    raise CallError(f"{where} is not a number")
