"""The draft and each of its parts, as typed dictionaries, and a blank one of each.

A draft is a study as it is being typed. It is plain JSON in which every number is text, so that work which is half
finished or wrong can be saved and opened again. `draft.study_of` reads the numbers and checks them.

A draft forgets nothing when a choice changes. A variable has the fields of every kind, and `kind` says which of them
count; an expert has both intervals and quantiles; correlations stay when independence is assumed.

Drafts are stored in the database as they are, so a key must never be renamed (see `stored_drafts`). The order of the
keys in the blank parts matters too: the database recognises an unchanged example by its JSON text.
"""

from typing import Literal, NotRequired, TypedDict, get_args

from evrel_core.evidence import DEFAULT_RULE

# A table of cells as they were typed. Each field of this type says what its columns are.
TextRows = list[list[str]]

VariableKind = Literal["evidence", "interval", "binned", "random", "fuzzy", "uncertain", "scenarios"]
ExpertForm = Literal["intervals", "quantiles"]
Assumption = Literal["independent", "correlated", "unknown"]
EllipsoidTest = Literal["exact", "vertex"]
ModelChoice = Literal["black box", "formula"]
UnitCheckChoice = Literal["checked", "unchecked"]
AskedAs = Literal["ranges", "quantiles", "chips"]
SeenAs = Literal["measurement", "condition"]
Flag = Literal["yes", ""]
LabelKey = Literal["unit", "description", "source"]
SignoffKey = Literal["project", "author", "checker", "date"]

VARIABLE_KINDS: tuple[VariableKind, ...] = get_args(VariableKind)
ASSUMPTIONS: tuple[Assumption, ...] = get_args(Assumption)
LABEL_KEYS: tuple[LabelKey, ...] = get_args(LabelKey)
SIGNOFF_KEYS: tuple[SignoffKey, ...] = get_args(SignoffKey)

# The columns of an expert's intervals.
LOWER, UPPER, MASS, SHAPE = range(4)


class DraftSource(TypedDict):
    """What is known about an expert, whatever they speak of."""

    name: str  # May be empty; the expert is then shown by number.
    weight: str  # The expert's weight in the combination. Empty means 1.
    discount: str  # The share of the expert's mass that is moved to "don't know". Empty means 0.
    rationale: str  # The expert's reasons, for the report.


class DraftExpert(DraftSource):
    """An expert on a variable of the kind "evidence"."""

    form: ExpertForm  # Which of the next two counts.
    intervals: TextRows  # Columns: lower end, upper end, mass, shape (a key of `SHAPES`, or empty for the default).
    quantiles: TextRows  # Columns: level, value.


class DraftOpinion(DraftSource):
    """An expert on a variable of the kind "scenarios"."""

    masses: TextRows  # Columns: a scenario's name or a set such as "new|worn", and the mass on it.


class DraftScenario(TypedDict):
    """One of the distributions that a variable of the kind "scenarios" may have."""

    name: str  # How the experts' masses refer to it.
    distribution: str  # A key of `FAMILIES`, such as "normal".
    values: str  # The distribution's parameters in one line (see `values_text`).
    interval: list[str]  # The lower and upper end that stand for it in an ellipsoid. Both empty means mean ± 3 std.
    unit: NotRequired[str]  # No page edits these three labels, but those of a study file are kept.
    description: NotRequired[str]
    source: NotRequired[str]


class DraftConstant(TypedDict):
    """A constant. One that was a variable before still has that variable's other fields, in case it changes back."""

    values: str  # A constant's value, or all the numbers of a variable in one line (see `values_text`).
    unit: str  # A label. Changing it converts nothing; `unit_conversion` does that.
    description: str  # What the quantity is.
    source: str  # Where the numbers come from.


class DraftVariable(DraftConstant):
    """A variable. `values` counts for every kind except "evidence" and "scenarios"."""

    kind: VariableKind  # Decides which of the other fields count.
    distribution: str  # For "random": a key of `FAMILIES`.
    rule: str  # For "evidence" and "scenarios": the combination rule, a key of `RULES`.
    frame: list[str]  # For "evidence": the lowest and highest possible value. Both empty means the intervals' span.
    experts: list[DraftExpert]  # For "evidence".
    scenarios: list[DraftScenario]  # For "scenarios".
    opinions: list[DraftOpinion]  # For "scenarios": the experts.
    undecided: NotRequired[Flag]  # "yes" while `kind` is only the default and not the user's choice.
    renews: NotRequired[Flag]  # For "random", with a time axis: whether it is drawn afresh in each step.
    asked_as: NotRequired[AskedAs]  # The form in which a workshop asks for this variable.
    plausible_from: NotRequired[str]  # A workshop queries an answer far below this.
    plausible_to: NotRequired[str]  # A workshop queries an answer far above this.
    briefing: NotRequired[str]  # What a workshop's experts read first.


class DraftTime(DraftConstant):
    """A time axis. If it was a constant before, `values` is what that was, in case it changes back."""

    name: str  # What the formulas call it. No variable or constant has this name.
    until: str  # The end of the life.
    step: str  # Empty means 1.
    survived: str  # Empty means 0.


class DraftObservation(TypedDict):
    """What has been seen of the structure."""

    name: str  # How messages and the report refer to it.
    enabled: Flag  # Empty while it is switched off.
    seen_as: SeenAs  # Whether `holds` counts, or `of`, `measured` and `std`.
    holds: str  # The condition that was true.
    of: str  # The formula that was measured.
    measured: str  # The value that was read.
    std: str  # The standard deviation of the measurement's error.
    at: str  # When it was seen. May be empty.
    description: str  # Plain text for the report.


class DraftDesign(TypedDict):
    """A cost, and the constants that may be varied to lower it."""

    minimise: str  # The cost, as a formula of constants.
    unit: str  # The cost's unit, as a label.
    vary: TextRows  # Columns: a constant, and its range or its sizes in one line (see `design_draft`).


class DraftOption(TypedDict):
    """A named set of constants."""

    name: str  # How tables and messages refer to it.
    values: str  # The constants that it changes, in one line such as "B = 3.2; Df = 1".


class DraftDependence(TypedDict):
    """The fields of a draft that become the study's `Dependence`."""

    assumption: Assumption | Literal[""]  # Which of the other fields count. Empty until the user chooses.
    correlations: TextRows  # Columns: a variable, another variable, their correlation coefficient.
    measure: NotRequired[str]  # What a coefficient between distributions is. By default it is Pearson's.
    copulas: NotRequired[TextRows]  # Columns: a variable, another variable, the family, Kendall's τ, the parameter.
    unknown: list[str]  # The variables about whose dependence nothing is assumed.
    ellipsoid: EllipsoidTest  # How a box is tested against the ellipsoid of correlated evidence variables.


class DraftSignoff(TypedDict):
    """The fields of a draft that become the study's `Signoff`, the title block of its report."""

    project: str  # The project that the study belongs to.
    author: str  # Who made the study.
    checker: str  # Who checked it.
    date: str  # In any form.


class Draft(DraftDependence, DraftSignoff):
    """A whole study as it is being typed.

    Pages may keep the text of their own fields here too, under keys that cannot be declared because they contain a
    name, such as "sweep/From/R.mean". Only the widget that is bound to such a key reads it.
    """

    title: str  # The study's name in lists and on the report.
    description: str  # Plain text.
    limit_state: str  # The whole model: definitions, failure modes and the limit state (see `model_text`).
    threshold: str  # Failure is a limit state below this. Empty means 0.
    target: str  # A reliability index or a failure probability, as `read_target` reads it. Empty means none.
    constants: dict[str, DraftConstant]  # By name.
    variables: dict[str, DraftVariable]  # By name. No name is both a constant and a variable.
    order: list[str]  # The order of the names in their table. Names that are missing here come last.
    model: NotRequired[ModelChoice]  # Whether a black box that the server has replaces the formula. By default it does.
    units: NotRequired[UnitCheckChoice]  # Whether the formulas' units are checked. By default they are.
    time: NotRequired[DraftTime]  # Only while the study has a time axis.
    target_per: NotRequired[str]  # With a time axis: one of `TARGET_PERIODS`. By default it is the life.
    target_each_mode: NotRequired[Flag]  # With modes: whether each must meet the target, and not the whole.
    observations: NotRequired[list[DraftObservation]]  # In the order of their rows.
    conditioning: NotRequired[str]  # One of `CONDITIONING_RULES`. By default it is Dempster's.
    design: NotRequired[DraftDesign]  # Only once some of it has been typed.
    options: NotRequired[list[DraftOption]]  # In the order of their rows.
    target_index: NotRequired[str]  # The reliability index for which a design point's partial factors are shown.


def blank_draft() -> Draft:
    """A new, empty study."""
    return {
        "title": "",
        "description": "",
        "limit_state": "",
        "target": "",
        "project": "",
        "author": "",
        "checker": "",
        "date": "",
        "threshold": "0",
        "ellipsoid": "exact",
        "assumption": "",
        "constants": {},
        "variables": {},
        "correlations": [],
        "unknown": [],
        "order": [],
    }


def blank_constant() -> DraftConstant:
    """A constant that has no value yet."""
    return {"values": "", "unit": "", "description": "", "source": ""}


def blank_variable() -> DraftVariable:
    """A variable about which nothing is known yet."""
    return {
        "values": "",
        "unit": "",
        "description": "",
        "source": "",
        "kind": "evidence",
        "distribution": "normal",
        "rule": DEFAULT_RULE,
        "frame": ["", ""],
        "experts": [blank_expert("Expert 1")],
        "scenarios": [blank_scenario("Scenario 1")],
        "opinions": [blank_opinion("Expert 1")],
    }


def blank_time() -> DraftTime:
    """A time axis whose life has no end yet."""
    return {**blank_constant(), "name": "t", "until": "", "step": "1", "survived": ""}


def blank_observation(name: str = "") -> DraftObservation:
    """An observation of which nothing has been typed yet."""
    return {
        "name": name,
        "enabled": "yes",
        "seen_as": "measurement",
        "holds": "",
        "of": "",
        "measured": "",
        "std": "",
        "at": "",
        "description": "",
    }


def blank_design() -> DraftDesign:
    """A design of which nothing has been typed yet."""
    return {"minimise": "", "unit": "", "vary": []}


def blank_expert(name: str = "") -> DraftExpert:
    """An expert who has said nothing yet."""
    return {
        "name": name,
        "form": "intervals",
        "intervals": [["", "", "", ""]],
        "quantiles": [["5%", ""], ["50%", ""], ["95%", ""]],
        "weight": "1",
        "discount": "0",
        "rationale": "",
    }


def blank_opinion(name: str = "") -> DraftOpinion:
    """An expert who has put no mass on any scenario yet."""
    return {"name": name, "masses": [], "weight": "1", "discount": "0", "rationale": ""}


def blank_scenario(name: str = "") -> DraftScenario:
    """A scenario whose distribution has no numbers yet."""
    return {"name": name, "distribution": "normal", "values": "", "interval": ["", ""]}
