"""Which encoding a file without a byte-order mark is in."""

import contextlib
import re
import unicodedata

# The code pages of Windows, the Mac and DOS in Western languages, the likeliest first; then those of other scripts.
_WESTERN = ("cp1252", "mac_roman", "cp850")
_OTHERS = ("cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp950", "cp949", "koi8_r", "cp1255", "cp1256")
_USUAL_SIGNS = "–—…‘’“”„«»°µ²³±×·€£§−\xa0"
_SAMPLE_BYTES = 20_000


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, which show by where their zero bytes fall."""
    head = data[:4000]
    zeros = [head[start::4].count(0) > len(head) / 12 for start in range(4)]
    known = {"0101": "utf-16-le", "1010": "utf-16-be", "0111": "utf-32-le", "1110": "utf-32-be"}
    return known.get("".join(str(int(flag)) for flag in zeros))


def legacy_encoding(data: bytes) -> str:
    """The code page under which the text looks most like words. Numbers read the same under all of them."""
    sample = b"\n".join(dict.fromkeys(line[:500] for line in data.splitlines() if not line.isascii()))
    sample = sample if len(sample) <= _SAMPLE_BYTES else sample[: sample.rfind(b"\n", 0, _SAMPLE_BYTES)]

    def oddities(encoding: str) -> float:
        with contextlib.suppress(UnicodeError):
            data.decode(encoding)
            return _oddities(sample.decode(encoding, errors="ignore"))
        return float("inf")

    if not oddities(_WESTERN[0]):
        return _WESTERN[0]
    from charset_normalizer import from_bytes  # Slow to import, and seldom needed.

    # Its ranking is unsure on a few short names, so it only breaks ties.
    matches = from_bytes(sample, cp_isolation=list(_OTHERS), preemptive_behaviour=False)
    likely = [match.encoding for match in matches if match.coherence > 0.1]
    return min([*_WESTERN, *likely, *_OTHERS], key=oddities)


def _oddities(text: str) -> int:
    """How often the text does what words and numbers do not."""
    count = sum(not (char.isascii() or char.isalpha() or char in _USUAL_SIGNS or char > "\u2fff") for char in text)
    count += len(
        re.findall(
            r"[a-z][–—…‘“„«»°²³±×€£§][a-z]|£[a-z]|[þð]|\d ?[ÐÑûù] ?\d|[\uff61-\uff9f\ue000-\uf8ff]", text, re.IGNORECASE
        )
    )
    for word in re.findall(r"[^\W\d_²³µ]+", text):
        if not word.isascii():
            scripts = {unicodedata.name(char, "?").split()[0] for char in word}
            count += "LATIN" in scripts and len(scripts) > 1
            count += scripts == {"LATIN"} and re.search(r"[^\x00-\x7f]{3}|^[^\x00-\x7f]{2}$", word) is not None
            count += not (word.isupper() or word[1:] == word[1:].lower())
    return count
