"""The variables of a Dakota input deck as the beginning of a study.

Random and interval variables stay what they are, and design and state variables become constants. In a nested deck,
each variable of the outer block is put where the model's mappings put it: in place of an inner variable, or of one of
its parameters. An interval there makes a p-box. Any other nesting is refused.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from evrel_core.base import InputError, Notice, listed, located, quoted, to_number
from evrel_core.evidence import Combined
from evrel_core.files.dakota import (
    INITIALS,
    INTERVAL_TYPE,
    DeckBlock,
    VariablesBlock,
    count_interval_types,
    interval_variables,
    is_deck,
    read_numbers,
    read_variables_block,
    split_blocks,
    warn_of_unread,
)
from evrel_core.files.dakota_distributions import RANDOM_TYPES, Parameter, random_entry
from evrel_core.files.decoding import decode, encoding_warnings
from evrel_core.files.names import split_label, warn_of_similar_names
from evrel_core.files.xlsx_reading import is_workbook
from evrel_core.formula import check_name
from evrel_core.study import Table, read_variable, with_format, write_variable

_MATRIX = "uncertain_correlation_matrix"
_CONTINUOUS_ALEATORY = (
    "normal lognormal uniform loguniform triangular exponential beta gamma gumbel frechet weibull histogram_bin"
)
_DISCRETE_ALEATORY = "poisson binomial negative_binomial geometric hypergeometric histogram_point"
_ALEATORY_TYPES = [f"{name}_uncertain" for name in f"{_CONTINUOUS_ALEATORY} {_DISCRETE_ALEATORY}".split()]
# Correlations and mappings count the variables in this order, whichever way a deck declares them.
_ORDER = ["continuous_design", *_ALEATORY_TYPES, INTERVAL_TYPE, "continuous_state"]
_CONTINUOUS_TYPES = {*_ORDER} - {f"{name}_uncertain" for name in _DISCRETE_ALEATORY.split()}
_ONE_BLOCK = "Keep only the variables block that you want, and remove the nested model if there is one."


class DeckStudy(NamedTuple):
    """The data of a study file, with what the user should be told."""

    table: Table
    warnings: tuple[Notice, ...]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _DeckVariable:
    """One of Dakota's variables. `parameters` has its value in each list, by the list's name."""

    name: str
    type: str
    is_named: bool
    parameters: dict[str, Parameter] = field(default_factory=dict)
    evidence: Combined | None = None

    @property
    def is_set_by_hand(self) -> bool:
        return "_design" in self.type or "_state" in self.type


def study_of_deck(data: bytes) -> DeckStudy | None:
    """What the contents of a file say, or None if they are not a Dakota input deck."""
    text = "" if is_workbook(data) else decode(data)
    return _DeckReader(split_blocks(text), encoding_warnings(data)).read() if is_deck(text) else None


class _DeckReader:
    def __init__(self, blocks: list[DeckBlock], warnings: list[Notice]) -> None:
        self._blocks = blocks
        self._warnings = list(warnings)
        self._notes = ["Read as a Dakota input deck."]
        self._unread = [f"the {block.name} block" for block in blocks if block.name != "variables"]

    def read(self) -> DeckStudy:
        nested = [model for model in self._named("model") if model.find("nested", "nest")]
        if len(nested) > 1:
            raise InputError(f"this deck has {len(nested)} nested models, and only one can be read. {_ONE_BLOCK}")
        if nested:
            methods = [self._follow(nested[0], "sub_method_pointer", "sub_method", "method")]
            block, variables = self._read_nested(nested[0], methods[0])
        else:
            methods = self._named("method")
            block = read_variables_block(self._only_variables_block())
            variables = self._read_variables(block)
        names = self._formula_names(variables)
        table = self._entries(variables, names)
        table["dependence"] = self._dependence(block, variables, names, methods)
        warnings = (*warn_of_unread(self._unread), *self._warnings, *warn_of_similar_names(names.values(), ()))
        return DeckStudy(with_format(table), warnings, tuple(self._notes))

    # Which blocks count.

    def _named(self, name: str) -> list[DeckBlock]:
        return [block for block in self._blocks if block.name == name]

    def _only_variables_block(self) -> DeckBlock:
        blocks = self._named("variables")
        if len(blocks) == 1:
            return blocks[0]
        with_intervals = list(filter(count_interval_types, blocks))
        if len(with_intervals) != 1:
            raise InputError(f"this deck has {len(blocks)} variables blocks, and no nested model. {_ONE_BLOCK}")
        self._unread.append("another variables block")
        return with_intervals[0]

    def _follow(self, block: DeckBlock, pointer: str, shortest: str, target: str) -> DeckBlock:
        """The block that a pointer names. Without a pointer, Dakota takes the last one of that kind."""
        wanted = block.texts(pointer, shortest)
        found = [other for other in self._named(target) if not wanted or other.texts(f"id_{target}", "id") == wanted]
        if not found or (wanted and len(found) > 1):
            cause = (
                f"this points to {len(found)} {target} blocks. Give exactly one block the id_{target} that is named "
                "here."
            )
            raise InputError(cause, (pointer,))
        return found[-1]

    # The variables of one block.

    def _read_variables(self, block: VariablesBlock) -> list[_DeckVariable]:
        """They come in Dakota's own order."""
        variables = []
        for declaration in block.declarations:
            type_name, is_named = declaration.type, "descriptors" in declaration.lists
            with located(type_name):
                found = [_DeckVariable(name, type_name, is_named) for name in declaration.names()]
                if type_name == INTERVAL_TYPE:
                    intervals = interval_variables(declaration)
                    found = [replace(variable, evidence=intervals[variable.name]) for variable in found]
                for name in declaration.lists:
                    is_parameter = type_name in RANDOM_TYPES and name not in ("descriptors", "initial_point")
                    is_value = name == "initial_point" and found[0].is_set_by_hand and "string" not in type_name
                    if is_parameter or is_value:
                        for variable, number in zip(found, declaration.numbers(name, len(found)), strict=True):
                            variable.parameters[name] = number
            variables += found
            self._warnings += declaration.warnings()
        types = {declaration.type.split()[0] for declaration in block.declarations}
        self._unread += [name for name in block.contents if name not in (*types, "id_variables", _MATRIX)]
        return sorted(variables, key=_place_in_order)

    # Nesting.

    def _read_nested(self, model: DeckBlock, inner_method: DeckBlock) -> tuple[VariablesBlock, list[_DeckVariable]]:
        """The inner block, and its variables with the outer ones put in."""
        inner_model = self._follow(inner_method, "model_pointer", "model_p", "model")
        outer, inner = (self._follow(one, "variables_pointer", "var", "variables") for one in (model, inner_model))
        if outer is inner or len(self._named("variables")) > 2:
            raise InputError(f"a nested deck needs one outer and one inner variables block. {_ONE_BLOCK}")
        outer_block, inner_block = read_variables_block(outer), read_variables_block(inner)
        sources, variables = self._read_variables(outer_block), self._read_variables(inner_block)
        if _MATRIX in outer_block.settings or any(source.type not in _CONTINUOUS_TYPES for source in sources):
            raise InputError(f"the outer block has discrete or correlated variables, which are not read. {_ONE_BLOCK}")
        targets, parameters = (_mapping(model, level, len(sources)) for level in ("primary", "secondary"))
        # All are found first, since putting a variable in changes the type and the name of its target.
        positions = [
            _find_target(source, target, sources, variables) for source, target in zip(sources, targets, strict=True)
        ]
        if len(set(zip(positions, parameters, strict=True))) < len(sources):
            raise InputError("two outer variables are mapped to the same place. Correct the mappings.")
        for source, position, parameter in zip(sources, positions, parameters, strict=True):
            target = variables[position]
            with located(f"the mapping of {source.name} to {target.name}"):
                variables[position] = self._put_in(source, target, parameter) if parameter else _replace(target, source)
        self._unread = [part for part in self._unread if part != "the model block"]
        return inner_block, variables

    def _put_in(self, source: _DeckVariable, target: _DeckVariable, parameter: str) -> _DeckVariable:
        """The `target` with an outer variable as one of its parameters."""
        list_name = f"{parameter}s"
        if target.type not in RANDOM_TYPES or list_name not in target.parameters:
            known = [name.removesuffix("s") for name in target.parameters if target.type in RANDOM_TYPES]
            advice = f"Map to {listed(known, 'or')}." if known else "Take it out of the mappings."
            raise InputError(f"{quoted(parameter)} is not a parameter of a distribution that is given here. {advice}")
        if parameter == "mean" and "error_factors" in target.parameters:
            raise InputError(
                "it is not clear whether a new mean should keep the error factor or the standard deviation. Give "
                "std_deviations."
            )
        value: Parameter
        if source.evidence:
            intervals = source.evidence.experts[0].intervals
            value = [min(lower for lower, _, _ in intervals), max(upper for _, upper, _ in intervals)]
            self._notes.append(
                f"{target.name} is a p-box: its {parameter} is {source.name}, from {value[0]:g} to {value[1]:g}."
            )
            if len(intervals) > 1:
                message = (
                    f"Only the overall range of the {len(intervals)} intervals of {source.name} was read, not their "
                    "masses."
                )
                self._warnings.append(Notice("left-unread", f"{message} The bounds will be wider than the deck's."))
        elif source.is_set_by_hand and "initial_point" in source.parameters:
            value = source.parameters["initial_point"]
            self._notes.append(f"The {parameter} of {target.name} is the initial value of {source.name}.")
        elif source.is_set_by_hand:
            raise InputError(f"{source.name} has no value. Give it an initial_point.")
        else:
            raise InputError(f"a parameter cannot be random. Declare {source.name} as {INTERVAL_TYPE} for a p-box.")
        return replace(target, parameters=target.parameters | {list_name: value})

    # The study.

    def _formula_names(self, variables: list[_DeckVariable]) -> dict[str, str]:
        """A name that a formula can use, for each of the deck's."""
        names: dict[str, str] = {}
        for variable in variables:
            name = split_label(variable.name).name
            check_name(name or variable.name)
            if name in names.values():
                raise InputError(f"two variables would be called {name}. Rename one in its descriptors.")
            names[variable.name] = name
        if changed := [f"{quoted(old)} is now {new}" for old, new in names.items() if old != new]:
            self._warnings.append(
                Notice("names-changed", f"Names were changed so that a formula can use them: {listed(changed)}.")
            )
        return names

    def _entries(self, variables: list[_DeckVariable], names: dict[str, str]) -> Table:
        entries: Table = {}
        constants: Table = {}
        left_out: dict[str, list[str]] = {}
        for variable in variables:
            name = names[variable.name]
            unit = split_label(variable.name).in_brackets
            labels = {"unit": unit} if unit else {}
            with located(variable.type, name):
                if variable.evidence:
                    entries[name] = write_variable(variable.evidence) | labels
                elif variable.type in RANDOM_TYPES:
                    entries[name] = random_entry(variable.type, variable.parameters) | labels
                    read_variable(entries[name])
                elif "initial_point" in variable.parameters:
                    value = to_number(variable.parameters["initial_point"])
                    constants[name] = {"value": value, **labels} if labels else value
                else:
                    left_out.setdefault(_reason_to_leave_out(variable), []).append(name)
        messages = [f"Left out: {listed(found, limit=20)}. {reason}" for reason, found in left_out.items()]
        if not entries and not constants:
            raise InputError(" ".join(["no variable of this deck can be read.", *messages]))
        self._warnings += [Notice("left-unread", message) for message in messages]
        if constants:
            self._notes.append(
                f"Design and state variables are constants at their initial values: {listed(constants)}."
            )
        return {"variables": entries, "constants": constants}

    def _dependence(
        self, block: VariablesBlock, variables: list[_DeckVariable], names: dict[str, str], methods: list[DeckBlock]
    ) -> Table:
        if _MATRIX not in block.settings:
            return {}
        # These are the block's own, without any that an outer loop puts in.
        aleatory = [variable for variable in variables if variable.type.split()[0] in _ALEATORY_TYPES]
        keyword = block.settings[_MATRIX]
        with located(f"line {keyword.line}", _MATRIX):
            if len(aleatory) != sum(one.count for one in block.declarations if one.type.split()[0] in _ALEATORY_TYPES):
                raise InputError(
                    "this cannot be read when an outer variable is also random. Declare that variable in the inner "
                    "block."
                )
            matrix = _read_matrix(read_numbers(keyword.values).numbers, len(aleatory))
        correlations = []
        for row, column in zip(*np.nonzero(np.triu(matrix, 1)), strict=True):
            first, second = aleatory[row], aleatory[column]
            if first.type in RANDOM_TYPES and second.type in RANDOM_TYPES:
                correlations.append([names[first.name], names[second.name], float(matrix[row, column])])
            else:
                self._unread.append(f"the correlation of {first.name} and {second.name}")
        if not correlations:
            return {}
        return {"correlations": correlations} | ({"measure": "spearman"} if self._correlates_ranks(methods) else {})

    def _correlates_ranks(self, methods: list[DeckBlock]) -> bool:
        """Dakota's sampling takes the matrix as rank correlations, and its other methods as Pearson's."""
        samples = {bool(one.find("sampling", "sampli") or one.find("nond_sampling", "nond_sam")) for one in methods}
        if samples == {True}:
            self._notes.append("The correlations were read as rank correlations, as in Dakota's sampling.")
        elif samples == {False}:
            self._notes.append(
                "The correlations were read as Pearson's, as in all of Dakota's methods except sampling."
            )
        else:
            message = (
                "The correlations were read as Pearson's. Dakota's sampling would treat them as rank correlations."
            )
            self._warnings.append(Notice("correlation-assumed", message))
        return samples == {True}


def _place_in_order(variable: _DeckVariable) -> int:
    parent_type = variable.type.split()[0]
    return _ORDER.index(parent_type) if parent_type in _ORDER else len(_ORDER)


def _mapping(model: DeckBlock, level: str, count: int) -> list[str]:
    """The primary or secondary mapping of each outer variable, which is empty where there is none."""
    name = f"{level}_variable_mapping"
    with located(name):
        texts = model.texts(name, f"{level}_v") or [""] * count
        if len(texts) != count:
            raise InputError(f"this has {len(texts)} names for {count} outer variables. Give one for each.")
    return texts


def _find_target(
    source: _DeckVariable, target: str, sources: list[_DeckVariable], variables: list[_DeckVariable]
) -> int:
    """The position among the inner `variables` of the one that an outer variable is mapped to."""
    if target:
        labels = [_dakota_name(variable) for variable in variables]
        if target not in labels:
            cause = f"there is no inner variable {quoted(target)}. Use {listed(labels, 'or')}."
            raise InputError(cause, ("primary_variable_mapping",))
        return labels.index(target)
    # Without a mapping, it must be beyond doubt: the same type, the same place in that type, and no other name.
    outer = [other.name for other in sources if other.type == source.type]
    inner = [position for position, other in enumerate(variables) if other.type == source.type]
    if len(inner) == len(outer):
        position = inner[outer.index(source.name)]
        if variables[position].name == source.name or not (variables[position].is_named and source.is_named):
            return position
    raise InputError(f"it is not clear which inner variable {source.name} sets. Name it in primary_variable_mapping.")


def _dakota_name(variable: _DeckVariable) -> str:
    if variable.type == INTERVAL_TYPE and not variable.is_named:
        return f"{INITIALS[INTERVAL_TYPE]}_{variable.name.removeprefix('x')}"
    return variable.name


def _replace(target: _DeckVariable, source: _DeckVariable) -> _DeckVariable:
    """The outer variable in place of an inner one that the inner loop holds fixed."""
    if not (target.is_set_by_hand or target.type == source.type == INTERVAL_TYPE):
        raise InputError("the inner loop varies this variable itself. Name a parameter in secondary_variable_mapping.")
    parameters = target.parameters | source.parameters if source.is_set_by_hand else source.parameters
    return replace(source, name=target.name if target.is_named else source.name, parameters=parameters)


def _reason_to_leave_out(variable: _DeckVariable) -> str:
    if variable.type == "loguniform_uncertain":
        return "EvRel has no loguniform distribution. Add the logarithm as a uniform variable, and use exp of it."
    if variable.type == "histogram_bin_uncertain":
        return (
            "EvRel has no histogram distribution. Add the bins as an expert's intervals, which enclose the histogram."
        )
    if "string" in variable.type:
        return "A formula can use only numbers, not text."
    if variable.is_set_by_hand:
        return "A design or state variable becomes a constant only if it has an initial_point."
    return f"{variable.type} is discrete. Add each value as an expert's interval with equal ends, and with its mass."


def _read_matrix(numbers: list[float], size: int) -> np.ndarray:
    if len(numbers) != size**2:
        raise InputError(f"this has {len(numbers)} values for {size} random variables. Give all {size**2}, row by row.")
    matrix = np.reshape(numbers, (size, size))
    if not (np.array_equal(matrix, matrix.T) and np.all(np.diag(matrix) == 1) and np.all(np.abs(matrix) <= 1)):
        raise InputError("this must be symmetric, with 1 on its diagonal and the rest between -1 and 1. Correct it.")
    return matrix
