"""Each kind of variable, to and from its table in a study file."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from evrel_core.errors import InputError, listed, located, unknown
from evrel_core.evidence.source import Evidence, Source, expert_place
from evrel_core.evidence.variables import MAX_EXPERTS, Binned, Combined
from evrel_core.probability.distributions import Distribution, read_distribution, write_distribution
from evrel_core.record import Variable, check_keys, to_list, to_table

Table = dict[str, Any]
Expert = TypeVar("Expert", bound=Source)


def read_experts(kind: type[Expert], tables: object) -> list[Expert]:
    """The experts of one variable."""
    with located("experts"):
        entries = [to_table(table) for table in to_list(tables)[: MAX_EXPERTS + 1]]
    experts = []
    for number, entry in enumerate(entries, 1):
        with located(expert_place(entry.get("name"), number)):
            experts.append(kind.from_table(entry))
    return experts


def _read_evidence(table: Table) -> Variable:
    check_keys(table, [*Combined.keys(), "intervals", "shapes"])
    single = {key: table.pop(key) for key in ("intervals", "shapes") if key in table}
    if single and "experts" in table:
        raise InputError(f"it has both experts and {listed(single)} of its own. Move those under an expert.")
    if not single and "experts" not in table:
        raise InputError("it has no intervals. Give intervals = [[lower, upper, mass], …], or experts.")
    experts = [Evidence.from_table(single)] if single else read_experts(Evidence, table["experts"])
    return Combined.from_table({**table, "experts": experts})


def _write_evidence(variable: Combined) -> Table:
    table = variable.to_table()
    experts = [expert.to_table() for expert in table.pop("experts")]
    single = len(experts) == 1 and set(experts[0]) <= {"intervals", "shapes"}
    return {**table, **experts[0]} if single else {**table, "experts": experts}


def _read_binned(table: Table) -> Variable:
    own = [key for key in Binned.keys() if key != "distribution"]  # noqa: SIM118
    distribution = read_distribution(table, also=own)
    return Binned.from_table({"distribution": distribution, **{key: table[key] for key in own if key in table}})


def _write_binned(variable: Binned) -> Table:
    table = variable.to_table()
    return {**write_distribution(table.pop("distribution")), **table}


class Kind(NamedTuple):
    """A kind of variable: its class, and how it is read and written."""

    type: type[Variable]
    read: Callable[[Table], Variable]
    write: Callable[[Any], Table]


KINDS: dict[str, Kind] = {
    "evidence": Kind(Combined, _read_evidence, _write_evidence),
    "binned": Kind(Binned, _read_binned, _write_binned),
    "random": Kind(Distribution, read_distribution, write_distribution),
}


def kind_of(variable: Variable) -> str:
    """The name of a variable's kind."""
    return next(name for name, kind in KINDS.items() if isinstance(variable, kind.type))


def read_variable(value: object) -> Variable:
    """The variable that a table describes."""
    table = to_table(value)
    if "kind" not in table:
        raise InputError(f'"kind" is missing. Give one of {", ".join(KINDS)}.')
    kind = table.pop("kind")
    if not isinstance(kind, str) or kind not in KINDS:
        raise unknown("kind of variable", kind, KINDS)
    return KINDS[kind].read(table)


def write_variable(variable: Variable) -> Table:
    """The table that `read_variable` reads back."""
    return {"kind": kind_of(variable), **KINDS[kind_of(variable)].write(variable)}
