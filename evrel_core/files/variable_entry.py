"""One row of a table of variables as an entry of a study file."""

import math
import re
from decimal import Decimal
from typing import NamedTuple

from evrel_core.base import InputError, located, quoted
from evrel_core.distributions import unknown_family_error
from evrel_core.drafts import LABEL_KEYS, read_variable_values, split_range
from evrel_core.files.bracketed_parameters import (
    DistributionCell,
    name_parameters,
    split_distribution,
    split_items,
    unnamed_parameters_error,
)
from evrel_core.files.cells import (
    Cell,
    DecimalConvention,
    HeadedColumn,
    ShownAsPercent,
    looks_numeric,
    refuse_date,
    text_of,
)
from evrel_core.files.heading_roles import in_percent
from evrel_core.files.names import split_unit, without_markup
from evrel_core.files.variable_headings import (
    PARAMETER_ROLES,
    HeadingQualifier,
)
from evrel_core.study import Table, read_constants, read_variable, write_variable

# The roles whose numbers are fractions, and so have no unit.
_FRACTION_ROLES = ("cov", "share")
# The kinds that have no distribution. The kind is empty where the table does not state it.
_KINDS_WITHOUT_SCATTER = ("", "constant", "interval")
# A stated std and CoV may differ by their rounding, but never by more than this share.
_MAX_SCATTER_MISMATCH = 0.15
_SAME_SCATTER_TOLERANCE = 1e-9
# Beyond their own rounding, stated moments may differ by this share of the std from those that the ends give.
_MOMENT_TOLERANCE = 0.05


def as_printed(text: str) -> str:
    return without_markup(text) if len(text) < 300 else text


def listed_parameters(cells: dict[str, Cell]) -> tuple[DistributionCell, str]:
    """A row's distribution, and the role of the cell that lists its parameters, which is empty if none does."""
    distribution = split_distribution(text_of(cells.get("kind", "")))
    if distribution.items:
        return distribution, "kind"
    value = as_printed(text_of(cells.get("value", "")))
    if "kind" not in cells:
        in_value = split_distribution(value)
        return (in_value, "value") if in_value.kind and in_value.items else (distribution, "")
    # Of the distributions, only the uniform one is given by a range; and "5% below" is a phrase.
    is_list = looks_numeric(value) and not re.search("% ?[bqf]", value)
    if is_list and "mean" not in cells and distribution.kind not in (*_KINDS_WITHOUT_SCATTER, "uniform"):
        items = split_items(re.sub(r"^[(\[](.*)[)\]]$", r"\1", value), distribution.kind)
        # A single number may have a decimal comma, or be a fraction.
        if len(items) > 2 or (len(items) == 2 and re.search(r"^[(\[]|, |;", value)):
            return distribution._replace(items=items), "value"
    return distribution, ""


class VariableEntryReader(NamedTuple):
    """Reads one row, by what the headings and the table as a whole say of it."""

    columns: dict[str, HeadedColumn]
    qualifiers: dict[str, HeadingQualifier]
    convention: DecimalConvention

    def read(self, cells: dict[str, Cell], unit_in_name: str) -> Table:
        """A variable's entry, or a constant's, which has no ``kind``. `cells` has the filled cells by role."""
        labels: Table = {role: text_of(cells[role]) for role in LABEL_KEYS if role in cells}
        if unit_in_name or "unit" in labels:
            labels["unit"] = re.sub(r"^\[(.*)\]$", r"\1", labels.get("unit", unit_in_name))
        distribution, listing_role = listed_parameters(cells)
        cells.pop(listing_role, None)
        kind = distribution.kind if distribution.word else ""
        if kind is None:
            raise unknown_family_error(distribution.word)
        if kind == "evidence":
            return {"kind": kind, **labels}
        phrases = _pop_phrases(cells, kind)
        parameters: Table = {
            role.replace(" ", "_"): self._read_parameter(role, cell, labels, self.columns[role])
            for role, cell in cells.items()
            if role in PARAMETER_ROLES
        }
        if listing_role:
            parameters = self._with_listed(distribution, listing_role, parameters, labels)
        shares = [qualifier.share for role, qualifier in self.qualifiers.items() if qualifier.share and role in cells]
        if shares:
            parameters["share"] = shares[0]
        scatters = [parameters[key] for key in ("std", "cov") if key in parameters]
        if scatters and not any(scatters):
            kind = ""  # A scatter of 0 makes it a constant, whatever distribution is named.
        parameters |= read_variable_values("random", ", ".join(phrases))
        parameters = _drop_redundant(kind, _resolve_stated_value(kind, parameters))
        return _checked_entry(kind or _infer_kind(parameters), parameters, labels)

    def _with_listed(self, listing: DistributionCell, role: str, stated: Table, labels: Table) -> Table:
        """The parameters `stated` in columns, with those that the cell of that `role` lists. The two must agree."""
        column = self.columns[role]
        unit = self.qualifiers[role].unit if role in self.qualifiers else ""
        if unit and labels.setdefault("unit", unit) != unit:
            raise InputError(f"this is in {unit}, and the row is in {labels['unit']}. Use one unit.", (str(column),))
        texts = name_parameters(listing, str(column.heading))
        if texts is None:
            if self._only_repeats(listing, stated):
                return stated
            with located(str(column)):
                raise unnamed_parameters_error(listing)
        listed_numbers = {
            key.replace(" ", "_"): self._read_parameter(key, text, labels, column) for key, text in texts.items()
        }
        with located(str(column)):
            for key in listed_numbers.keys() & stated.keys():
                if listed_numbers[key] != stated[key]:
                    raise InputError(f"the {key} here differs from the value in its own column. Correct or remove one.")
            if listing.kind in ("uniform", "triangular"):
                _check_ends(listed_numbers, stated)
        # Beside a distribution that is given in full, a plain value is only a nominal one.
        return {key: number for key, number in stated.items() if key not in ("value", "nominal")} | listed_numbers

    def _only_repeats(self, listing: DistributionCell, stated: Table) -> bool:
        """Whether the numbers in brackets are the mean and the scatter that the columns have."""
        try:
            numbers = [self.convention.read(split_unit(item)[0]) for item in listing.items]
        except InputError:
            return False
        return any(numbers == [stated.get("mean"), stated.get(scatter)] for scatter in ("std", "cov"))

    def _read_parameter(self, role: str, cell: Cell, labels: Table, column: HeadedColumn) -> float | list[float]:
        """A number, or the two ends of a range. If the row has no unit yet, this cell's is put in `labels`."""
        with located(str(column)):
            refuse_date(cell)
            if isinstance(cell, str):
                cell = as_printed(cell)
            if role not in _FRACTION_ROLES:
                heading_unit = self.qualifiers[role].unit if column == self.columns.get(role) else ""
                cell = self._take_unit(role, cell, labels, heading_unit)
            ends = split_range(cell) if isinstance(cell, str) and ("±" not in cell or role == "value") else None
            numbers = list(map(self.convention.read, ends)) if ends else [self.convention.read(cell)]
            if role in _FRACTION_ROLES and not in_percent(cell):
                if in_percent(column.heading) or isinstance(cell, ShownAsPercent):
                    numbers = [float(Decimal(repr(number)).scaleb(-2)) for number in numbers]
                elif max(numbers) > 1:
                    shown = text_of(cell)
                    raise InputError(f"is {shown} a percentage? Write {shown}%, or put (%) in the heading.")
        return numbers if ends else numbers[0]

    def _take_unit(self, role: str, cell: Cell, labels: Table, heading_unit: str) -> Cell:
        """The cell without its unit. That unit, or else its heading's, must be the row's."""
        unit = heading_unit
        if isinstance(cell, str):
            cell, own_unit = split_unit(cell)
            unit = own_unit or heading_unit
        if role == "std" and (in_percent(cell) or unit == "%") and labels.get("unit") != "%":
            raise InputError('a percentage of the mean is a coefficient of variation. Put it in a column "CoV".')
        if unit and labels.setdefault("unit", unit) != unit:
            raise InputError(f"this is in {unit}, and the row is in {labels['unit']}. Use one unit.")
        if labels.get("unit") == "%" and in_percent(cell):
            raise InputError(f"is {quoted(cell)} meant as a fraction? Remove the % here, or else from the unit.")
        return cell


def _pop_phrases(cells: dict[str, Cell], kind: str) -> list[str]:
    """Take out the cells that are read like text typed on the Model page, such as ``mean 5, std 1``."""
    phrases = [f"{role} {text_of(cells.pop(role))}" for role in ("data", "truncate") if role in cells]
    if kind not in _KINDS_WITHOUT_SCATTER and re.match(r"[^\W\d]|.*% ?below", text_of(cells.get("value", ""))):
        phrases.append(text_of(cells.pop("value")))
    return phrases


def _check_ends(listed_numbers: Table, stated: Table) -> None:
    """Refuse a uniform or triangular distribution's points that are out of order, or do not give the stated moments."""
    points = [listed_numbers[key] for key in ("lower", "mode", "upper") if key in listed_numbers]
    if len(points) < 2 or not all(isinstance(point, float) for point in points):
        return
    if points != sorted(points):
        raise InputError(
            "these numbers do not increase, so it is not clear what they are. Name each number, as in (min 2, max 8)."
        )
    mean = sum(points) / len(points)
    std = math.hypot(*(point - mean for point in points)) / math.sqrt(12 if len(points) == 3 else 6)
    moments = {"mean": mean, "std": std} | ({"cov": std / abs(mean)} if mean else {})
    for key, moment in moments.items():
        if isinstance(number := stated.get(key), float):
            slack = _MOMENT_TOLERANCE * (moment if key == "cov" else std) + _relative_rounding(number) * abs(number)
            if abs(number - moment) > slack:
                raise InputError(
                    f"if these numbers are the ends, they give a {key} of {moment:.4g}, but the row has {number:g}. "
                    "Correct or remove one."
                )


def _resolve_stated_value(kind: str, given: Table) -> Table:
    """The parameters, with a plain or nominal value made the mean, a quantile or the ends. A stated mean wins."""
    parameters = {key: number for key, number in given.items() if key not in ("value", "nominal", "bias", "share")}
    value = given.get("value")
    stated = given.get("nominal") if value is None else value
    bias = given.get("bias")
    if "mean" in parameters or stated is None:
        return parameters
    if kind == "uniform" and isinstance(stated, list):
        parameters["lower"], parameters["upper"] = stated
    elif isinstance(bias, float) and isinstance(stated, float):
        parameters["mean"] = float(f"{bias * stated:.15g}")
    elif given.get("share") is not None:
        parameters["quantile"] = [given["share"], stated]
    elif kind in _KINDS_WITHOUT_SCATTER or (value is not None and not isinstance(value, list)):
        parameters["mean"] = stated
    else:
        raise InputError(
            'it is not clear how this value relates to the mean. Add a column "Mean", "Bias" or "Fractile".'
        )
    return parameters


def _drop_redundant(kind: str, parameters: Table) -> Table:
    """The numbers that define a distribution, without those that a table lists beside them for the reader."""
    if kind in _KINDS_WITHOUT_SCATTER:
        return {key: number for key, number in parameters.items() if number != 0 or key not in ("std", "cov")}
    if kind in ("uniform", "triangular") and {"lower", "upper"} <= parameters.keys():
        return {key: number for key, number in parameters.items() if key not in ("mean", "std", "cov")}
    if kind not in ("beta", "triangular", "any") and parameters.keys() & {"lower", "upper"}:
        raise InputError(
            f'the {kind} distribution has no ends. To truncate it, use a column "Truncated", as in 0 to inf.'
        )
    if all(isinstance(parameters.get(key), float) for key in ("mean", "std", "cov")):
        redundant = _more_rounded_scatter(parameters["mean"], parameters["std"], parameters["cov"])
        return {key: number for key, number in parameters.items() if key != redundant}
    return parameters


def _more_rounded_scatter(mean: float, std: float, cov: float) -> str:
    """Which of "std" and "cov" was rounded more. It is refused if rounding cannot explain their difference."""
    std_rounding = _relative_rounding(std)
    cov_rounding = _relative_rounding(cov)
    mismatch = abs(cov * abs(mean) - std)
    if mismatch > min(std_rounding + cov_rounding, _MAX_SCATTER_MISMATCH) * abs(std):
        raise InputError(f"a CoV of {cov:g} is a std of {cov * abs(mean):.4g}, not {std:g}. Correct or remove one.")
    return "std" if mismatch <= _SAME_SCATTER_TOLERANCE * std or std_rounding >= cov_rounding else "cov"


def _relative_rounding(number: float) -> float:
    """Half a unit of the last digit, as a share of the number."""
    last_digit = int(Decimal(f"{number:.12g}").as_tuple().exponent)
    return 0.5 * 10.0**last_digit / abs(number or 1)


def _infer_kind(parameters: Table) -> str:
    if parameters.keys() - {"mean", "lower", "upper"}:
        raise InputError('it has a scatter but no distribution. Name one in a column "Distribution".')
    return "constant" if parameters.keys() == {"mean"} and not isinstance(parameters["mean"], list) else "interval"


def _checked_entry(kind: str, parameters: Table, labels: Table) -> Table:
    """The entry, after it has passed the checks of a study file."""
    if kind == "constant":
        if parameters.keys() != {"mean"}:
            raise InputError("a constant has one value and no scatter. Give only the value, or name a distribution.")
        constants, _ = read_constants({"x": {"value": parameters["mean"], **labels}}, ())
        return {"value": constants["x"], **labels}
    if kind == "interval":
        has_both_ends = {"lower", "upper"} <= parameters.keys()
        ends = [parameters["lower"], parameters["upper"]] if has_both_ends else parameters.get("mean")
        if not isinstance(ends, list) or parameters.keys() - {"mean", "lower", "upper"}:
            raise InputError(
                "a range has a lower and an upper end, and no scatter. Give only the ends, as in 25 to 45."
            )
        return write_variable(read_variable({"kind": kind, "range": ends, **labels}))
    return write_variable(read_variable({"kind": "random", "distribution": kind, **parameters, **labels}))
