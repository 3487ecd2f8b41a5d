"""What the cells of a table of intervals mean."""

import re
import unicodedata

_HEADINGS = {
    "lower": "lower|low|lo|min|minimum|from|left|start|lb|lowest|lower (bound|end|limit|value|endpoint)s?",
    "upper": "upper|high|hi|up|max|maximum|to|right|end|ub|highest|upper (bound|end|limit|value|endpoint)s?",
    "mass": "m|mass(es)?|bpas?|bba|prob|probabilit(y|ies)|belief|share|basic probability( assignment)?|"
    "interval probabilit(y|ies)|(mass|belief) (bpa|mass)",
    "interval": "(sub ?|focal )?intervals?|range|focal( element| set)?s?|bounds",
}


def column_role(heading: str) -> str | None:
    """Which of lower, upper, mass or interval a heading names, whatever its case, punctuation or unit."""
    words = unicodedata.normalize("NFKC", heading[:200]).casefold()
    words = " ".join(re.sub(r"\(.*?\)|\[.*?\]|\bin\b.*|[\W_]", " ", words).split())
    return next((role for role, pattern in _HEADINGS.items() if re.fullmatch(pattern, words)), None)


def split_interval(cell: str) -> tuple[str, str] | None:
    """The two ends of ``[2.5, 7]``, ``2,5 – 7`` or ``2.5 to 7``, still as text; None unless that is plain."""
    text = cell.strip()[:300]
    bracketed = re.fullmatch(r"[\[(](.*)[\])]", text)
    text = bracketed[1].strip() if bracketed else text
    # A comma is tried last, and bare only inside brackets: elsewhere 2,5 is one number.
    for separator in (";", r"\s*\bto\b\s*|\.{2,3}|…|~", r"(?<=[\d%.])\s*[-–—−]\s*", r",\s+", *[","] * bool(bracketed)):
        parts = re.split(separator, text, flags=re.IGNORECASE)
        if len(parts) == 2 and all(part.strip() for part in parts):
            return parts[0].strip(), parts[1].strip()
    return None
