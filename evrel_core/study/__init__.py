"""A study, checked once and never changed; and a draft of one, as it is being typed."""

from evrel_core.study.dependence import Dependence, ellipsoid_of, family
from evrel_core.study.draft import Draft, Rows, blank_draft, constants_of, draft_of, filled, study_of, variable_of
from evrel_core.study.draft_editing import (
    add_constant,
    add_expert,
    add_scenario,
    add_variable,
    correlation,
    declared,
    differences,
    expert_names,
    fill_distribution,
    focal_sets,
    is_untouched,
    join_experts,
    likely_meant,
    named_for,
    plausible_range,
    put_experts,
    remove_scenario,
    remove_variable,
    rename_scenario,
    rename_variable,
    replace_in_formula,
    set_correlation,
    set_mass,
    undeclared,
    with_experts,
    with_vacuous_opinion,
)
from evrel_core.study.draft_mending import Checkup, check_opinion, check_up, is_unfinished, readable_rows
from evrel_core.study.named_parameters import entry_at, parameters, with_entries, with_parameter
from evrel_core.study.nested_form import study_from_table, study_to_table
from evrel_core.study.study import MAX_VARIABLES, Study, notices_of, read_constants, under_rule
from evrel_core.study.variable_kinds import Table, write_variable

__all__ = [
    "MAX_VARIABLES", "Checkup", "Dependence", "Draft", "Rows", "Study", "Table", "add_constant", "add_expert",
    "add_scenario", "add_variable", "blank_draft", "check_opinion", "check_up", "constants_of", "correlation",
    "declared", "differences", "draft_of", "ellipsoid_of", "entry_at", "expert_names", "family", "fill_distribution",
    "filled", "focal_sets", "is_unfinished", "is_untouched", "join_experts", "likely_meant", "named_for", "notices_of",
    "parameters", "plausible_range", "put_experts", "read_constants", "readable_rows", "remove_scenario",
    "remove_variable", "rename_scenario", "rename_variable", "replace_in_formula", "set_correlation", "set_mass",
    "study_from_table", "study_of", "study_to_table", "undeclared", "under_rule", "variable_of", "with_entries",
    "with_experts", "with_parameter", "with_vacuous_opinion", "write_variable",
]  # fmt: skip
