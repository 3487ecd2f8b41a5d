"""A study as it is being typed, which may be unfinished or wrong.

Start at `draft_types`, which declares the draft, and `draft`, which turns it into a study and back.
"""

from evrel_core.drafts.cell_sources import cell_source, source_after_value_edit
from evrel_core.drafts.design_draft import (
    add_option,
    adopt_option,
    adopt_values,
    design_and_options,
    design_of,
    option_values,
    read_range_text,
    remove_option,
    rename_option,
    set_cost,
    set_option_text,
    stop_varying,
    varied_constants,
    vary_constant,
    write_option_text,
    write_range_text,
)
from evrel_core.drafts.draft import (
    assumption_of,
    constant_table,
    declared_names,
    dependence_rows,
    draft_from_table,
    draft_of,
    entered_masses,
    entered_rows,
    filled_intervals,
    filled_rows,
    is_complete,
    is_undecided,
    is_untouched,
    study_of,
    variable_of,
)
from evrel_core.drafts.draft_sheet import sheet_of_draft
from evrel_core.drafts.draft_types import (
    ASSUMPTIONS,
    LABEL_KEYS,
    SHAPE,
    Assumption,
    Draft,
    DraftObservation,
    DraftSource,
    DraftVariable,
    TextRows,
    VariableKind,
    blank_draft,
)
from evrel_core.drafts.editing import (
    add_expert,
    add_scenario,
    add_variable,
    bin_count,
    candidates_for_unknown_dependence,
    correlate,
    correlation_between,
    draft_differences,
    experts_that_count,
    focal_sets,
    plausible_range,
    remove_scenario,
    rename,
    rename_scenario,
    replace_in_formula,
    scenario_names,
    set_assumption,
    set_bin_count,
    set_correlation,
    set_mass,
    set_scenario_distribution,
    set_variable_distribution,
    undeclared_names,
    with_vacuous_opinion,
)
from evrel_core.drafts.expert_checks import (
    ExpertStatus,
    expert_status,
    has_faulty_expert,
    opinion_status,
    readable_intervals,
)
from evrel_core.drafts.expert_import import (
    expert_names,
    join_experts,
    replace_experts,
    with_experts_replaced,
    with_formula_names,
    with_frames_of_draft,
)
from evrel_core.drafts.life_editing import (
    add_observation,
    add_time,
    check_draft_observation,
    conditioning_matters,
    likely_times,
    make_time,
    remove_observation,
    remove_time,
    rename_observation,
    rename_time,
    set_renewing,
)
from evrel_core.drafts.model_text import ModelParts, is_series, read_model, with_modes, with_modes_to_fail
from evrel_core.drafts.pair_dependence import PairDependence, dependence_between, join, needs_rank
from evrel_core.drafts.stored_drafts import draft_from_file_contents, upgrade_stored_draft
from evrel_core.drafts.time_and_observations import (
    calendar_year_note,
    is_blank,
    observation_of,
    renewing_names,
    time_names,
    time_of,
    typed_observations,
)
from evrel_core.drafts.unit_conversion import convert_unit
from evrel_core.drafts.values_text import infer_kind, read_variable_values, split_range, write_variable_values
from evrel_core.drafts.variable_table import (
    TIME_KIND,
    VariableRow,
    edit_row,
    likely_typing_errors,
    merge_variable_rows,
    row_needs_attention,
    variable_from_text,
    variable_rows,
)

__all__ = [
    "ASSUMPTIONS", "LABEL_KEYS", "SHAPE", "TIME_KIND", "Assumption", "Draft", "DraftObservation", "DraftSource",
    "DraftVariable", "ExpertStatus", "ModelParts", "PairDependence", "TextRows", "VariableKind", "VariableRow",
    "add_expert", "add_observation", "add_option", "add_scenario", "add_time", "add_variable", "adopt_option",
    "adopt_values", "assumption_of", "bin_count", "blank_draft", "calendar_year_note",
    "candidates_for_unknown_dependence", "cell_source", "check_draft_observation", "conditioning_matters",
    "constant_table", "convert_unit", "correlate", "correlation_between", "declared_names", "dependence_between",
    "dependence_rows", "design_and_options", "design_of", "draft_differences", "draft_from_file_contents",
    "draft_from_table", "draft_of", "edit_row", "entered_masses", "entered_rows", "expert_names", "expert_status",
    "experts_that_count", "filled_intervals", "filled_rows", "focal_sets", "has_faulty_expert", "infer_kind",
    "is_blank", "is_complete", "is_series", "is_undecided", "is_untouched", "join", "join_experts", "likely_times",
    "likely_typing_errors", "make_time", "merge_variable_rows", "needs_rank", "observation_of", "opinion_status",
    "option_values", "plausible_range", "read_model", "read_range_text", "read_variable_values", "readable_intervals",
    "remove_observation", "remove_option", "remove_scenario", "remove_time", "rename", "rename_observation",
    "rename_option", "rename_scenario", "rename_time", "renewing_names", "replace_experts", "replace_in_formula",
    "row_needs_attention", "scenario_names", "set_assumption", "set_bin_count", "set_correlation", "set_cost",
    "set_mass", "set_option_text", "set_renewing", "set_scenario_distribution", "set_variable_distribution",
    "sheet_of_draft", "source_after_value_edit", "split_range", "stop_varying", "study_of", "time_names", "time_of",
    "typed_observations", "undeclared_names", "upgrade_stored_draft", "variable_from_text", "variable_of",
    "variable_rows", "varied_constants", "vary_constant", "with_experts_replaced", "with_formula_names",
    "with_frames_of_draft", "with_modes", "with_modes_to_fail", "with_vacuous_opinion", "write_option_text",
    "write_range_text", "write_variable_values",
]  # fmt: skip
