"""The interval variables of a Dakota input deck."""

from evrel_core.base import InputError, Notice, listed, located, to_count
from evrel_core.evidence import Combined, Evidence
from evrel_core.files.dakota_keywords import INTERVALS, IntervalBlock, interval_block
from evrel_core.files.dakota_values import Values, read_names, read_values
from evrel_core.study import MAX_VARIABLES


def read_deck(text: str) -> tuple[dict[str, Combined], list[Notice]]:
    """The variables of ``continuous_interval_uncertain``, and a warning of all that was left unread or assumed."""
    block = interval_block(text)
    lists: dict[str, Values] = {}
    with located(INTERVALS):
        for name, keyword in block.lists.items():
            if name not in ("descriptors", "initial_point"):
                with located(f"line {keyword.line}", name):
                    lists[name] = read_values(keyword.values)
        variables = _variables(_names(block), {name: values.numbers for name, values in lists.items()})
    notices = [Notice("left-unread", f"Left unread: {listed(block.unread, limit=60)}.")] * bool(block.unread)
    if "interval_probabilities" not in lists:
        notices.append(Notice("masses-assumed", "There are no interval_probabilities, so the masses were made equal."))
    if ranges := [item[:60] for values in lists.values() for item in values.cut_short]:
        message = f"These ranges were read up to their ends, where Dakota may stop a step short: {listed(ranges)}."
        notices.append(Notice("range-rounded", message))
    return variables, notices


def _names(block: IntervalBlock) -> list[str]:
    stated = block.opener.values
    if len(stated) != 1 or not 1 <= (count := to_count(stated[0])) <= MAX_VARIABLES:
        raise InputError(f"this needs the number of variables, from 1 to {MAX_VARIABLES}. Write it after the keyword.")
    if "descriptors" not in block.lists:
        return [f"x{at + 1}" for at in range(count)]
    with located("descriptors"):
        names = read_names(block.lists["descriptors"].values)
        if len(names) != count or len(set(names)) != count:
            raise InputError(
                f"there are {len(set(names))} different names in quotes for {count} variables. Give one for each."
            )
    return names


def _numbers(lists: dict[str, list[float]], name: str, count: int, per: str) -> list[float]:
    if len(values := lists.get(name, [])) != count:
        raise InputError(f"this has {len(values)} values for {count} {per}. Give one for each.", (name,))
    return values


def _variables(names: list[str], lists: dict[str, list[float]]) -> dict[str, Combined]:
    count = len(names)
    sizes = [max(len(lists.get("lower_bounds", [])) // count, 1)] * count
    if "num_intervals" in lists:
        stated = _numbers(lists, "num_intervals", count, "variables")
        with located("num_intervals"):
            sizes = [to_count(size) for size in stated]
    if min(sizes) < 1:
        raise InputError("every variable needs at least one interval. Correct it.", ("num_intervals",))
    lower, upper = (_numbers(lists, name, sum(sizes), "intervals") for name in ("lower_bounds", "upper_bounds"))
    masses = [1 / size for size in sizes for _ in range(size)]
    if "interval_probabilities" in lists:
        masses = _numbers(lists, "interval_probabilities", sum(sizes), "intervals")
    rows, variables = iter(zip(lower, upper, masses, strict=True)), {}
    for name, size in zip(names, sizes, strict=True):
        with located(name):
            variables[name] = Combined([Evidence([next(rows) for _ in range(size)])])
    return variables
