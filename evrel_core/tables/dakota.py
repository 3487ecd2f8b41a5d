"""The interval variables of a Dakota input deck."""

import re

from evrel_core.errors import InputError, listed, located
from evrel_core.evidence.source import MAX_INTERVALS, Evidence
from evrel_core.evidence.variables import Combined
from evrel_core.record import to_count, to_number
from evrel_core.result import Notice
from evrel_core.study import MAX_VARIABLES

_OPENERS = ("continuous_interval_uncertain", "interval_uncertain")
_LISTS = ("num_intervals", "interval_probabilities", "lower_bounds", "upper_bounds", "descriptors", "initial_point")
_BLOCKS = ("environment", "method", "model", "variables", "interface", "responses")
_TOKEN = re.compile(r"""'[^'\n]*'|"[^"\n]*"|#.*|[^\s=,\\'"#]+""")


def is_deck(text: str) -> bool:
    """Whether the text has a block of Dakota's variables."""
    plain = re.sub(r"#.*", "", text[:1_000_000]).lower()
    return re.search(r"(?:[a-z]_uncertain|(?:continuous|discrete)_(?:design|state))[\s=]+\d", plain) is not None


def _keywords(text: str) -> list[tuple[str, list[str]]]:
    """Each keyword with the values that follow it; ``3*0.5`` stands for three."""
    found: list[tuple[str, list[str]]] = [("", [])]
    for token in _TOKEN.findall(text):
        if token[0].isalpha():
            found.append((token.lower(), []))
        elif repeated := re.fullmatch(r"(\d{1,9})\*(.+)", token):
            if len(found[-1][1]) + int(repeated[1]) > MAX_INTERVALS:
                raise InputError(f"this has more than {MAX_INTERVALS:,} values, the limit. Use fewer.", (found[-1][0],))
            found[-1][1].extend([repeated[2]] * int(repeated[1]))
        elif token[0] != "#":
            found[-1][1].append(token)
        if len(found) > 5_000:
            raise InputError("the deck has more than 5,000 keywords. Keep only its variables block.")
    return found[1:]


def _list_name(word: str) -> str | None:
    """Dakota takes any unambiguous start of a keyword, and older names."""
    word = word.removeprefix("iuv_").replace("interval_probs", "interval_probabilities")
    return next((name for name in _LISTS if len(word) >= 5 and name.startswith(word)), None)


def read_deck(text: str) -> tuple[dict[str, Combined], list[Notice]]:
    """The variables of ``continuous_interval_uncertain``, and a warning of all that was left unread."""
    keywords = _keywords(text)
    starts = [at for at, (word, _) in enumerate(keywords) if word in _OPENERS]
    if len(starts) != 1:
        raise InputError(f"this Dakota deck has {len(starts)} {_OPENERS[0]} blocks. Import one that has exactly one.")
    lists: dict[str, list[str]] = {}
    for word, values in keywords[starts[0] + 1 :]:
        if word.endswith("interval_bounds"):
            raise InputError("this old keyword is not read. Give lower_bounds and upper_bounds.", (word[:40],))
        if not (name := _list_name(word)):
            break
        if name in lists:
            raise InputError("this is given twice. Remove one.", (_OPENERS[0], name))
        lists[name] = values
    rest = [word for word, _ in keywords[: starts[0]] + keywords[starts[0] + 1 + len(lists) :]]
    unread, block = ["initial_point"] * ("initial_point" in lists), "variables"
    for word in rest:
        block = word if word in _BLOCKS else block
        if block != "variables":
            unread.append(f"the {block} block")
        elif word != "variables" and not _list_name(word) and word not in ("means", "std_deviations"):
            unread.append(word[:40])
    with located(_OPENERS[0]):
        variables = _variables(keywords[starts[0]][1], lists)
    notices = [Notice("left-unread", f"Left unread: {listed(dict.fromkeys(unread), limit=30)}.")] * bool(unread)
    if "interval_probabilities" not in lists:
        notices.append(Notice("masses-assumed", "There are no interval_probabilities, so the masses were made equal."))
    return variables, notices


def _numbers(lists: dict[str, list[str]], name: str, count: int, per: str) -> list[float]:
    with located(name):
        if len(values := lists.get(name, [])) != count:
            raise InputError(f"this has {len(values)} values for {count} {per}. Give one for each.")
        return [to_number(re.sub(r"(?<=[\d.])[dD](?=[-+\d])", "e", value)) for value in values]


def _variables(stated: list[str], lists: dict[str, list[str]]) -> dict[str, Combined]:
    if len(stated) != 1 or not 1 <= (count := to_count(stated[0])) <= MAX_VARIABLES:
        raise InputError(f"this needs the number of variables, from 1 to {MAX_VARIABLES}. Write it after the keyword.")
    sizes = [max(len(lists.get("lower_bounds", [])) // count, 1)] * count
    if "num_intervals" in lists:
        sizes = [to_count(size) for size in _numbers(lists, "num_intervals", count, "variables")]
    if min(sizes) < 1:
        raise InputError("every variable needs at least one interval. Correct it.", ("num_intervals",))
    lower, upper = (_numbers(lists, name, sum(sizes), "intervals") for name in ("lower_bounds", "upper_bounds"))
    masses = [1 / size for size in sizes for _ in range(size)]
    if "interval_probabilities" in lists:
        masses = _numbers(lists, "interval_probabilities", sum(sizes), "intervals")
    names = [name.strip("'\"") for name in lists.get("descriptors", [f"x{at + 1}" for at in range(count)])]
    if len(names) != count or len(set(names)) != count:
        cause = f"there are {len(set(names))} different names in quotes for {count} variables. Give one for each."
        raise InputError(cause, ("descriptors",))
    rows, variables = iter(zip(lower, upper, masses, strict=True)), {}
    for name, size in zip(names, sizes, strict=True):
        with located(name):
            variables[name] = Combined([Evidence([next(rows) for _ in range(size)])])
    return variables
