"""The syntax of a Dakota input deck, and its interval variables. `dakota_study` makes a study of all its variables.

A deck is a stream of keywords, each followed by its values. A keyword may be abbreviated, and a list such as
``lower_bounds`` belongs to whichever type of variable is open at that place. There are three steps:

1. `split_blocks` splits the text into keywords, and `read_variables_block` gives each list to its `Declaration`.
2. `read_numbers` writes out the repeats (``4*0.25``) and ranges (``0:10:30``) in each list.
3. `interval_variables` deals the intervals out to the variables.
"""

import math
import re
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from evrel_core.base import InputError, Notice, closest_spelling, listed, located, quoted, to_count, to_number
from evrel_core.evidence import MAX_INTERVALS, Combined, Evidence
from evrel_core.study import MAX_VARIABLES

MAX_KEYWORDS = 5_000

INTERVAL_TYPE = "continuous_interval_uncertain"
_BLOCKS = ("variables", "environment", "method", "model", "interface", "responses", "strategy")
_VIEWS = ("all", "design", "uncertain", "aleatory", "epistemic", "state")
_FLAGS = {"active", "mixed", "relaxed", *_VIEWS}
_BOUNDS = "lower_bounds upper_bounds"
_SET = "elements_per_variable elements set_probabilities categorical adjacency_matrix initial_state"
_HISTOGRAM = "pairs_per_variable abscissas counts"
# These say what the elements of a set or a histogram are, and take its lists.
_SUBTYPES = ("integer", "string", "real")
# The lists that each type takes, besides descriptors and a starting point.
_SPECIFIC_LISTS = {
    INTERVAL_TYPE: f"num_intervals interval_probabilities {_BOUNDS}",
    "discrete_interval_uncertain": f"num_intervals interval_probabilities range_probabilities {_BOUNDS}",
    "continuous_design": f"scale_types scales {_BOUNDS}",
    "normal_uncertain": f"means std_deviations {_BOUNDS}",
    "lognormal_uncertain": f"lambdas zetas means std_deviations error_factors {_BOUNDS}",
    "triangular_uncertain": f"modes {_BOUNDS}",
    "beta_uncertain": f"alphas betas {_BOUNDS}",
    "exponential_uncertain": "betas",
    "poisson_uncertain": "lambdas",
    "geometric_uncertain": "probability_per_trial",
    "hypergeometric_uncertain": "total_population selected_population num_drawn",
    "histogram_bin_uncertain": f"{_HISTOGRAM} ordinates",
    "histogram_point_uncertain": _HISTOGRAM,
    **dict.fromkeys(["discrete_design_range", "uniform_uncertain", "loguniform_uncertain"], _BOUNDS),
    **dict.fromkeys(["continuous_state", "discrete_state_range"], f"initial_state {_BOUNDS}"),
    **dict.fromkeys([f"{family}_uncertain" for family in ("gamma", "gumbel", "frechet", "weibull")], "alphas betas"),
    **dict.fromkeys(["binomial_uncertain", "negative_binomial_uncertain"], "probability_per_trial num_trials"),
    **dict.fromkeys(["discrete_design_set", "discrete_uncertain_set", "discrete_state_set"], _SET),
    **dict.fromkeys(_SUBTYPES, f"{_SET} {_HISTOGRAM}"),
}
_LISTS_OF_TYPE = {name: {*lists.split(), "descriptors", "initial_point"} for name, lists in _SPECIFIC_LISTS.items()}
_ALL_LISTS = set[str]().union(*_LISTS_OF_TYPE.values())
# Keywords of a variables block that take values but belong to no type.
_SETTINGS = (
    "id_variables",
    "uncertain_correlation_matrix",
    *(f"linear_inequality_{part}" for part in f"constraint_matrix scale_types scales {_BOUNDS}".split()),
    *(f"linear_equality_{part}" for part in ("constraint_matrix", "scale_types", "scales", "targets")),
)
_ALIASES = {
    "interval_uncertain": INTERVAL_TYPE,
    "discrete_uncertain_range": "discrete_interval_uncertain",
    "interval_probs": "interval_probabilities",
    "range_probs": "range_probabilities",
    "set_probs": "set_probabilities",
    "set_values": "elements",
    "num_set_values": "elements_per_variable",
    "num_pairs": "pairs_per_variable",
    "prob_per_trial": "probability_per_trial",
}
# The initials of a type start the older names of its lists, such as nuv_means, and the names of unnamed variables.
INITIALS = {
    INTERVAL_TYPE: "ciuv",
    "continuous_design": "cdv",
    "continuous_state": "csv",
    "normal_uncertain": "nuv",
    "lognormal_uncertain": "lnuv",
    "uniform_uncertain": "uuv",
    "loguniform_uncertain": "luuv",
    "triangular_uncertain": "tuv",
    "exponential_uncertain": "euv",
    "beta_uncertain": "beuv",
    "gamma_uncertain": "gauv",
    "gumbel_uncertain": "guuv",
    "frechet_uncertain": "fuv",
    "weibull_uncertain": "wuv",
    "discrete_design_range": "ddriv",
    "discrete_state_range": "dsriv",
}
_TYPE_OF_PREFIX = {initials: name for name, initials in INITIALS.items()} | {
    "iuv": INTERVAL_TYPE,
    "buv": "beta_uncertain",
    "ddv": "discrete_design_range",
    "dsv": "discrete_state_range",
}
_OLD_LIST = re.compile(r"(?P<prefix>[cd][ds]v|[a-z]{1,3}uv)_(?P<list>\w+)")
_TOKEN = re.compile(r"""'[^'\n]*'|"[^"\n]*"|#.*|[*:'"]|[^\s=,;\\'"#*:]+""")
_LIST_ITEM = re.compile(r"(?:(?P<repeats>[^*:]+)\*)?(?P<number_or_range>[^*:]+(?::[^*:]+){0,2})")


class _Keyword(NamedTuple):
    """A keyword as typed but in lower case, the tokens of its values, and its line."""

    word: str
    values: list[str]
    line: int

    def refusal(self, cause: str) -> InputError:
        return InputError(cause, (f"line {self.line}",))


class DeckBlock(NamedTuple):
    """A block such as ``method`` or ``variables``."""

    name: str
    keywords: list[_Keyword]

    def find(self, name: str, shortest: str) -> _Keyword | None:
        """The keyword of this name, which may be cut as short as `shortest`."""
        return next((key for key in self.keywords if name.startswith(key.word) and key.word.startswith(shortest)), None)

    def texts(self, name: str, shortest: str) -> list[str]:
        """The values of that keyword without their quotes, and with repeats written out."""
        keyword = self.find(name, shortest)
        return _read_texts(keyword.values) if keyword else []


@dataclass
class Declaration:
    """The variables of one type.

    Attributes:
        type: Its full name, such as ``normal_uncertain``, or ``discrete_design_set integer``.
        lists: By their full names.
        rounded_ranges: The ranges among the lists read so far whose last value Dakota itself loses to rounding.
    """

    type: str
    keyword: _Keyword
    lists: dict[str, _Keyword] = field(default_factory=dict)
    rounded_ranges: list[str] = field(default_factory=list)

    def takes(self, list_name: str) -> bool:
        return list_name in _LISTS_OF_TYPE[self.type.split()[-1]]

    def add(self, list_name: str, keyword: _Keyword) -> None:
        list_name = "initial_point" if list_name == "initial_state" else list_name
        if list_name in self.lists:
            raise keyword.refusal(f"{self.type} is given {list_name} twice. Remove one.")
        self.lists[list_name] = keyword

    @property
    def count(self) -> int:
        stated = self.keyword.values
        count = to_count(stated[0]) if len(stated) == 1 else 0
        if not 1 <= count <= MAX_VARIABLES:
            cause = f"this needs the number of variables, from 1 to {MAX_VARIABLES}. Write it after the keyword."
            raise self.keyword.refusal(cause)
        return count

    def names(self) -> list[str]:
        """The descriptors, or else Dakota's own names; but intervals are x1, x2 and so on."""
        count = self.count
        if "descriptors" not in self.lists:
            stem = "x" if self.type == INTERVAL_TYPE else INITIALS.get(self.type, self.type.replace(" ", "_")) + "_"
            return [f"{stem}{number}" for number in range(1, count + 1)]
        with located("descriptors"):
            names = _read_texts(self.lists["descriptors"].values)
            if len(names) != count or len(set(names) - {""}) != count:
                cause = f"there are {len(set(names) - {''})} different names in quotes for {count} variables."
                raise InputError(f"{cause} Give one for each.")
        return names

    def numbers(self, name: str, count: int | None = None, counted: str = "variables") -> list[float]:
        """The numbers of a list, which must be `count` if that is given."""
        values = _NumberList([], [])
        if keyword := self.lists.get(name):
            with located(f"line {keyword.line}", name):
                values = read_numbers(keyword.values)
        self.rounded_ranges += values.rounded_ranges
        if count is not None and len(values.numbers) != count:
            cause = f"this has {len(values.numbers)} values for {count} {counted}. Give one for each."
            raise InputError(cause, (name,))
        return values.numbers

    def warnings(self) -> list[Notice]:
        """About the lists that were read."""
        warnings = []
        lacks_masses = self.type == INTERVAL_TYPE and "interval_probabilities" not in self.lists
        if lacks_masses and len(self.numbers("lower_bounds")) > self.count:
            message = "There are no interval_probabilities, so all intervals were given equal masses."
            warnings.append(Notice("masses-assumed", message))
        if ranges := list(dict.fromkeys(item[:60] for item in self.rounded_ranges)):
            message = (
                "These ranges were read including their last value, but Dakota may stop one step earlier: "
                f"{listed(ranges)}."
            )
            warnings.append(Notice("range-rounded", message))
        return warnings


class VariablesBlock(NamedTuple):
    """A variables block taken apart. `contents` names its types and its other keywords, in their order."""

    declarations: list[Declaration]
    settings: dict[str, _Keyword]
    contents: list[str]


class _NumberList(NamedTuple):
    """The numbers of a list, and those of its ranges whose last value Dakota itself loses to rounding."""

    numbers: list[float]
    rounded_ranges: list[str]


def is_deck(text: str) -> bool:
    """Whether the text declares some of Dakota's variables."""
    uncommented = re.sub(r"#.*", "", text[:1_000_000]).lower()
    words_before_number = re.findall(r"\b([a-z]++_\w++)[\s=]++\d", uncommented)
    return any(word in _LISTS_OF_TYPE or _declares_intervals(word) for word in words_before_number)


def read_deck(text: str) -> tuple[dict[str, Combined], list[Notice]]:
    """The variables of ``continuous_interval_uncertain``, and warnings of all that was left unread or assumed."""
    blocks = split_blocks(text)
    declaring = [block for block in blocks for _ in range(count_interval_types(block))]
    if len(declaring) != 1:
        raise InputError(
            f"this Dakota deck has {len(declaring)} {INTERVAL_TYPE} blocks, but experts' intervals can be read only "
            "from exactly one. To read all its variables, open it on the Start page or with evrel convert."
        )
    variables_block = read_variables_block(declaring[0])
    declaration = next(found for found in variables_block.declarations if found.type == INTERVAL_TYPE)
    with located(INTERVAL_TYPE):
        variables = interval_variables(declaration)
    unread = []
    for block in blocks:
        if block is declaring[0]:
            unread += [name for name in variables_block.contents if name != INTERVAL_TYPE]
            if "initial_point" in declaration.lists:
                unread.append("initial_point")
        else:
            unread.append("another variables block" if block.name == "variables" else f"the {block.name} block")
    return variables, [*warn_of_unread(unread), *declaration.warnings()]


def warn_of_unread(parts: list[str]) -> list[Notice]:
    return (
        [Notice("left-unread", f"These parts were not read: {listed(dict.fromkeys(parts), limit=60)}.")]
        if parts
        else []
    )


# Step 1: keywords.


def count_interval_types(block: DeckBlock) -> int:
    """How often a block declares interval variables."""
    return sum(block.name == "variables" and _declares_intervals(keyword.word) for keyword in block.keywords)


def _declares_intervals(word: str) -> bool:
    return word.startswith(("continuous_i", "interval_u")) and bool(_expansions(word, {INTERVAL_TYPE}))


def _split_keywords(text: str) -> list[_Keyword]:
    # Text before the first block is taken as variables, so that an excerpt of a deck can be read.
    keywords = [_Keyword("variables", [], 1)]
    for number, line in enumerate(text.split("\n"), 1):
        for token in _TOKEN.findall(line):
            if token[0].isalpha() and token.lower() not in ("inf", "infinity", "nan"):
                keywords.append(_Keyword(token.lower(), [], number))
            elif not token.startswith("#"):
                keywords[-1].values.append(token)
            if len(keywords) > MAX_KEYWORDS:
                raise InputError(f"the deck has more than {MAX_KEYWORDS:,} keywords. Keep only its variables block.")
    return keywords


def split_blocks(text: str) -> list[DeckBlock]:
    """The blocks of a deck that are not empty."""
    blocks = [DeckBlock("variables", [])]
    for keyword in _split_keywords(text):
        block_name = next((name for name in _BLOCKS if name.startswith(keyword.word)), None)
        is_flag = blocks[-1].name == "variables" and _expansions(keyword.word, _FLAGS)
        if block_name and not keyword.values and not is_flag:
            blocks.append(DeckBlock(block_name, []))
        else:
            blocks[-1].keywords.append(keyword)
    return [block for block in blocks if block.keywords]


def _expansions(word: str, names: set[str]) -> set[str]:
    """The name that `word` spells out or, failing that, all those that it is the start of."""
    spellings = {name: name for name in names} | {alias: name for alias, name in _ALIASES.items() if name in names}
    if word in spellings:
        return {spellings[word]}
    return {name for spelling, name in spellings.items() if spelling.startswith(word)}


def _full_name(keyword: _Keyword, open_types: list[Declaration]) -> str | None:
    """What a keyword stands for. One that has no values can only be a flag, or a list that lacks them."""
    word = keyword.word
    if not keyword.values and (flags := _expansions(word, _FLAGS)):
        return min(flags)
    expected = {*_LISTS_OF_TYPE, *_SETTINGS}.union(*(_LISTS_OF_TYPE[found.type.split()[-1]] for found in open_types))
    names = _expansions(word, expected) or _expansions(word, _ALL_LISTS)
    if len(names) > 1 and names != {"initial_point", "initial_state"}:
        raise keyword.refusal(
            f"{quoted(word)} may be short for {listed(sorted(names), 'or', 4)}. Write the keyword in full."
        )
    return min(names, default=None)


def read_variables_block(block: DeckBlock) -> VariablesBlock:
    """As in Dakota, a list goes to the latest type that takes such a list, or else to the next one that does."""
    result = VariablesBlock([], {}, [])
    declarations = result.declarations
    waiting: list[tuple[str, _Keyword]] = []  # Lists, with their full names, that wait for a type to take them.
    parent_type = ""  # Of a subtype.
    for keyword in block.keywords:
        word = keyword.word
        if word.endswith("interval_bounds"):
            raise keyword.refusal(f"the old keyword {quoted(word)} is not read. Give lower_bounds and upper_bounds.")
        if _OLD_LIST.fullmatch(word):
            continue
        name = _full_name(keyword, declarations)
        if name in _ALL_LISTS:
            if owner := next((found for found in reversed(declarations) if found.takes(name)), None):
                owner.add(name, keyword)
            else:
                waiting.append((name, keyword))
        elif name == INTERVAL_TYPE or (name in _LISTS_OF_TYPE and keyword.values):
            declaration = Declaration(f"{parent_type} {name}".strip() if name in _SUBTYPES else name, keyword)
            if any(found.type == declaration.type for found in declarations):
                raise keyword.refusal(f"{declaration.type} appears twice in one block. Declare its variables together.")
            declarations.append(declaration)
            for list_name, early in waiting:
                if declaration.takes(list_name):
                    declaration.add(list_name, early)
            waiting = [(list_name, early) for list_name, early in waiting if not declaration.takes(list_name)]
            if name not in _SUBTYPES:
                result.contents.append(name)
        elif keyword.values and name not in _SETTINGS:
            # Whether it is a misspelt list or a type that owns the lists after it, the numbers would be wrong.
            raise _unknown_keyword(keyword)
        elif name not in _VIEWS:
            result.contents.append(name or word[:40])
            if name in _LISTS_OF_TYPE:
                parent_type = name
            elif name in _SETTINGS and result.settings.setdefault(name, keyword) is not keyword:
                raise keyword.refusal(f"{name} appears twice. Remove one.")
    if waiting:
        list_name, keyword = waiting[0]
        raise keyword.refusal(f"no variable here takes {list_name}. Remove it, or declare its variables.")
    for keyword in block.keywords:
        _assign_old_list(keyword, declarations)
    return result


def _assign_old_list(keyword: _Keyword, declarations: list[Declaration]) -> None:
    """If this is a list with an older name, such as ``nuv_means``, give it to the type that the name tells."""
    old = _OLD_LIST.fullmatch(keyword.word)
    if not old or old["prefix"] not in _TYPE_OF_PREFIX:
        return
    type_name = _TYPE_OF_PREFIX[old["prefix"]]
    names = _expansions(old["list"], _LISTS_OF_TYPE[type_name])
    owner = next((found for found in declarations if found.type == type_name), None)
    if len(names) != 1:
        raise _unknown_keyword(keyword)
    if owner is None:
        raise keyword.refusal(f"no variable here takes {keyword.word}. Remove it, or declare {type_name}.")
    owner.add(min(names), keyword)


def _unknown_keyword(keyword: _Keyword) -> InputError:
    match = closest_spelling(keyword.word, [*_LISTS_OF_TYPE, *sorted(_ALL_LISTS), *_SETTINGS, *_ALIASES], 0.75)
    advice = f"Did you mean {match}?" if match else "Remove it with its values; if it is a name, put it in quotes."
    return keyword.refusal(
        f"{quoted(keyword.word)} is not a keyword of a variables block, or takes no values. {advice}"
    )


# Step 2: values.


def read_numbers(tokens: list[str]) -> _NumberList:
    """Read the tokens of a list of numbers, in which each ``*`` and ``:`` is a token of its own."""
    values = _NumberList([], [])
    for item in re.sub(r" ?([*:]) ?", r"\1", " ".join(tokens)).split():
        match = _LIST_ITEM.fullmatch(item)
        if not match:
            raise InputError(f"{quoted(item)} is not a number, a repeat such as 4*0.25 or a range such as 0:10:30.")
        repeats = to_count(match["repeats"] or 1)
        if repeats < 1:
            raise InputError(f"{quoted(item)} repeats fewer than once. Put 1 or more before the *.")
        numbers = [_read_fortran_number(part) for part in match["number_or_range"].split(":")]
        room = (MAX_INTERVALS - len(values.numbers)) // repeats
        if len(numbers) > 1:
            numbers, rounded_ranges = _expand_range(item, numbers, room)
            values.rounded_ranges.extend(rounded_ranges)
        if len(numbers) > room:
            raise _too_many_values()
        values.numbers.extend(numbers * repeats)
    return values


def _read_fortran_number(text: str) -> float:
    """A number whose exponent may follow a D, as in ``1.5D3``. A bound may be infinite."""
    if text.lower().lstrip("+-") in ("inf", "infinity"):
        return -math.inf if text.startswith("-") else math.inf
    return to_number(re.sub(r"(?<=[\d.])[dD](?=[-+\d])", "e", text))


def _expand_range(item: str, parts: list[float], room: int) -> _NumberList:
    """The values of ``first:step:last`` or ``first:last``, which may be at most `room`."""
    if len(parts) == 3:
        first, step, last = parts
    else:
        first, last = parts
        step = 1.0
    if not all(map(math.isfinite, parts)):
        raise InputError(f"the range {quoted(item)} has no end. Write it with finite numbers.")
    # Count in decimals, as they were typed: in binary, three steps of 0.1 overshoot 0.3.
    exact_first, exact_step, exact_last = (Fraction(repr(part)) for part in (first, step, last))
    steps = math.floor((exact_last - exact_first) / exact_step) if step else -1
    if steps < 0:
        raise InputError(f"the range {quoted(item)} never reaches its end. Write it as first:step:last.")
    if steps >= room:
        raise _too_many_values()
    overshoots_in_binary = (first + steps * step - last) * math.copysign(1, step) > 0
    numbers = [float(exact_first + count * exact_step) for count in range(steps + 1)]
    return _NumberList(numbers, [item] if overshoots_in_binary else [])


def _too_many_values() -> InputError:
    return InputError(f"this gives more than {MAX_INTERVALS:,} values, the limit. Use fewer.")


def _read_texts(tokens: list[str]) -> list[str]:
    """Texts in quotes, each of which may follow a repeat, as in ``2*'mean'``."""
    texts: list[str] = []
    repeats = 1
    for token, following in zip(tokens, [*tokens[1:], ""], strict=False):
        if following == "*" and token.isdecimal():
            repeats = min(to_count(token), MAX_VARIABLES + 1)
        elif token[0] in "'\"" and len(token) > 1:
            texts += [token[1:-1].strip()] * repeats
            repeats = 1
        elif token != "*":
            raise InputError(f"{quoted(token)} is not a name in straight quotes. Write each like 'load'.")
        if len(texts) > MAX_INTERVALS:
            raise _too_many_values()
    return texts


# Step 3: variables.


def _intervals_per_variable(declaration: Declaration) -> list[int]:
    count = declaration.count
    if "num_intervals" not in declaration.lists:
        return [max(len(declaration.numbers("lower_bounds")) // count, 1)] * count
    stated = declaration.numbers("num_intervals", count)
    with located("num_intervals"):
        sizes = [to_count(size) for size in stated]
    if min(sizes) < 1:
        raise InputError("every variable needs at least one interval. Correct it.", ("num_intervals",))
    return sizes


def interval_variables(declaration: Declaration) -> dict[str, Combined]:
    """The variables of a ``continuous_interval_uncertain``."""
    sizes = _intervals_per_variable(declaration)
    lower = declaration.numbers("lower_bounds", sum(sizes), "intervals")
    upper = declaration.numbers("upper_bounds", sum(sizes), "intervals")
    if "interval_probabilities" in declaration.lists:
        masses = declaration.numbers("interval_probabilities", sum(sizes), "intervals")
    else:
        masses = [1 / size for size in sizes for _ in range(size)]
    rows = zip(lower, upper, masses, strict=True)
    variables = {}
    for name, size in zip(declaration.names(), sizes, strict=True):
        with located(name):
            variables[name] = Combined([Evidence([next(rows) for _ in range(size)])])
    return variables
