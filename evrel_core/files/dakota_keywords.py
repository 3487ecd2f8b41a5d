"""The keywords of a Dakota deck: what each abbreviation stands for, and which type of variable owns each list."""

import re
from typing import NamedTuple

from evrel_core.base import InputError, listed, nearest, quoted

INTERVALS = "continuous_interval_uncertain"
MAX_KEYWORDS = 5_000

_BLOCKS = ("variables", "environment", "method", "model", "interface", "responses", "strategy")
_VIEWS = ("all", "design", "uncertain", "aleatory", "epistemic", "state")
_FLAGS = ("active", "mixed", "relaxed", *_VIEWS)
_BOUNDS = "lower_bounds upper_bounds"
_SET = "elements_per_variable elements set_probabilities categorical adjacency_matrix initial_state"
_HISTOGRAM = "pairs_per_variable abscissas counts"
# The lists that each type takes, besides descriptors and a starting point.
_OWN_LISTS = {
    INTERVALS: f"num_intervals interval_probabilities {_BOUNDS}",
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
    **dict.fromkeys([f"{law}_uncertain" for law in ("gamma", "gumbel", "frechet", "weibull")], "alphas betas"),
    **dict.fromkeys(["binomial_uncertain", "negative_binomial_uncertain"], "probability_per_trial num_trials"),
    **dict.fromkeys(["discrete_design_set", "discrete_uncertain_set", "discrete_state_set"], _SET),
    **dict.fromkeys(["integer", "string", "real"], f"{_SET} {_HISTOGRAM}"),
}
_TYPES = {name: {*lists.split(), "descriptors", "initial_point"} for name, lists in _OWN_LISTS.items()}
_SETTINGS = (
    "id_variables",
    "uncertain_correlation_matrix",
    *(f"linear_inequality_{part}" for part in f"constraint_matrix scale_types scales {_BOUNDS}".split()),
    *(f"linear_equality_{part}" for part in ("constraint_matrix", "scale_types", "scales", "targets")),
)
_LISTS = set[str]().union(*_TYPES.values())
_ALIASES = {
    "interval_uncertain": INTERVALS,
    "discrete_uncertain_range": "discrete_interval_uncertain",
    "interval_probs": "interval_probabilities",
    "range_probs": "range_probabilities",
    "set_probs": "set_probabilities",
    "set_values": "elements",
    "num_set_values": "elements_per_variable",
    "num_pairs": "pairs_per_variable",
    "prob_per_trial": "probability_per_trial",
}
# Older names of lists start with the initials of their type, such as nuv_means.
_OTHERS_LIST = re.compile(r"(?!iuv_)([cd][ds]v|[a-z]{1,3}uv)_\w+")
_TOKEN = re.compile(r"""'[^'\n]*'|"[^"\n]*"|#.*|[*:'"]|[^\s=,;\\'"#*:]+""")


class Keyword(NamedTuple):
    """A keyword in lower case, the tokens of its values, and its line."""

    word: str
    values: list[str]
    line: int

    def fault(self, cause: str) -> InputError:
        return InputError(cause, (f"line {self.line}",))


class IntervalBlock(NamedTuple):
    """The interval variables' own keyword, their lists by full name, and what else the deck holds."""

    opener: Keyword
    lists: dict[str, Keyword]
    unread: list[str]


def is_deck(text: str) -> bool:
    """Whether the text declares some of Dakota's variables."""
    plain = re.sub(r"#.*", "", text[:1_000_000]).lower()
    counted = re.findall(r"\b([a-z]++_\w++)[\s=]++\d", plain)
    return any(word in _TYPES or _opens_intervals(word) for word in counted)


def _opens_intervals(word: str) -> bool:
    return word.startswith(("continuous_i", "interval_u")) and _meanings(word, {INTERVALS}) == {INTERVALS}


def interval_block(text: str) -> IntervalBlock:
    """Take a deck apart. It must declare interval variables exactly once."""
    blocks = _blocks(_keywords(text))
    holders = [own for name, own in blocks if name == "variables" for word, _, _ in own if _opens_intervals(word)]
    if len(holders) != 1:
        raise InputError(f"this Dakota deck has {len(holders)} {INTERVALS} blocks. Import one that has exactly one.")
    found = _sorted_out(holders[0])
    unread = []
    for name, own in blocks:
        if own is holders[0]:
            unread += found.unread
        elif own:
            unread.append("another variables block" if name == "variables" else f"the {name} block")
    return found._replace(unread=list(dict.fromkeys(unread)))


def _keywords(text: str) -> list[Keyword]:
    found = [Keyword("variables", [], 1)]
    for number, line in enumerate(text.split("\n"), 1):
        for token in _TOKEN.findall(line):
            if token[0].isalpha() and token.lower() not in ("inf", "infinity", "nan"):
                found.append(Keyword(token.lower(), [], number))
            elif token[0] != "#":
                found[-1].values.append(token)
            if len(found) > MAX_KEYWORDS:
                raise InputError(f"the deck has more than {MAX_KEYWORDS:,} keywords. Keep only its variables block.")
    return found


def _blocks(keywords: list[Keyword]) -> list[tuple[str, list[Keyword]]]:
    """Each block's name and keywords. Text before the first is taken as variables, so that an excerpt reads."""
    blocks: list[tuple[str, list[Keyword]]] = [("variables", [])]
    for keyword in keywords:
        name = next((name for name in _BLOCKS if name.startswith(keyword.word)), None)
        is_flag = blocks[-1][0] == "variables" and _meanings(keyword.word, set(_FLAGS))
        if name and not keyword.values and not is_flag:
            blocks.append((name, []))
        else:
            blocks[-1][1].append(keyword)
    return blocks


def _meanings(word: str, names: set[str]) -> set[str]:
    """The names that `word` spells out or, failing that, is the start of."""
    spellings = {name: name for name in names} | {old: name for old, name in _ALIASES.items() if name in names}
    if word in spellings:
        return {spellings[word]}
    return {name for spelling, name in spellings.items() if spelling.startswith(word)}


def _full_name(keyword: Keyword, open_types: list[str]) -> str | None:
    """What a keyword stands for. One that has no values can only be a flag, or a list that lacks them."""
    word = keyword.word
    if not keyword.values and (flags := _meanings(word, set(_FLAGS))):
        return min(flags)
    in_reach = {*_TYPES, *_SETTINGS}.union(*(_TYPES[name] for name in open_types))
    names = _meanings(word, in_reach) or _meanings(word, _LISTS)
    if len(names) > 1 and names != {"initial_point", "initial_state"}:
        raise keyword.fault(f"{quoted(word)} may be short for {listed(sorted(names), 'or', 4)}. Write it out.")
    return min(names, default=None)


def _sorted_out(keywords: list[Keyword]) -> IntervalBlock:
    """As in Dakota, a list goes to the latest type that takes such a list, or else to the next one that does."""
    open_types, unread = list[str](), list[str]()
    early, own = list[tuple[str, Keyword]](), list[tuple[str, Keyword]]()
    for keyword in keywords:
        word = keyword.word
        if word.endswith("interval_bounds"):
            raise keyword.fault(f"the old keyword {quoted(word)} is not read. Give lower_bounds and upper_bounds.")
        if _OTHERS_LIST.fullmatch(word):
            continue
        if word.startswith("iuv_") and len(names := _meanings(word[4:], _TYPES[INTERVALS])) == 1:
            own.append((min(names), keyword))
        elif (name := _full_name(keyword, open_types)) in _LISTS:
            owner = next((kind for kind in reversed(open_types) if name in _TYPES[kind]), None)
            if owner in (None, INTERVALS):
                (own if owner else early).append((name, keyword))
        elif name == INTERVALS or (name in _TYPES and keyword.values):
            open_types.append(name)
            own += [entry for entry in early if name == INTERVALS and entry[0] in _TYPES[name]]
            early = [entry for entry in early if entry[0] not in _TYPES[name]]
            unread += [name] * (name not in (INTERVALS, "integer", "string", "real"))
        elif keyword.values and name not in _SETTINGS:
            # Whether it is a misspelt list or a type that owns the lists after it, the numbers would be wrong.
            raise _not_known(keyword)
        elif name not in _VIEWS:
            unread.append(name or word[:40])
    if early:
        raise early[0][1].fault(f"no variable here takes {early[0][0]}. Remove it, or declare its variables.")
    lists: dict[str, Keyword] = {}
    for name, keyword in own:
        if lists.setdefault(name, keyword) is not keyword:
            raise keyword.fault(f"the interval variables are given {name} twice. Remove one.")
    opener = next(keyword for keyword in keywords if _opens_intervals(keyword.word))
    return IntervalBlock(opener, lists, unread + ["initial_point"] * ("initial_point" in lists))


def _not_known(keyword: Keyword) -> InputError:
    match = nearest(keyword.word, [*_TYPES, *sorted(_LISTS), *_SETTINGS, *_ALIASES], 0.75)
    advice = f"Did you mean {match}?" if match else "Remove it with its values; if it is a name, put it in quotes."
    return keyword.fault(f"{quoted(keyword.word)} is not a keyword of a variables block, or takes no values. {advice}")
