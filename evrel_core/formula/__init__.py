"""The formula language: from text to values, enclosures, derivatives and LaTeX.

Text becomes a tree (`parser`, `functions`, `definitions`), which `latex` typesets and `compiler` and `lookups` turn
into a `program`. What each of its steps means stands in `operations`, with `special_functions` and `tables`.

`enclosure` and `affine_enclosure` bound a program over boxes. The rest decides what no range can: `symbolic` the signs
of derivatives, `branches` and `jumps` the sides of a jump, `singularities` the edges of the domain, and
`stationary_points` an extreme that touches the threshold. `formula` is what the library offers of all this,
`conditions` makes a formula of a condition, and `implications` reads off what a program's shape alone shows.
"""

from evrel_core.formula.affine_enclosure import enclose
from evrel_core.formula.branches import (
    BranchChoice,
    force_branches,
    lower_bound_by_floor_cases,
    paths_to_branches,
    split_min_max,
    takes_first_branch,
)
from evrel_core.formula.compiler import PRESET_CONSTANTS
from evrel_core.formula.conditions import TIE_SHIFT, Condition
from evrel_core.formula.definitions import (
    LIMIT_STATE,
    MAX_DEFINITIONS_LENGTH,
    Definition,
    check_fixed_constants,
    lines_in_order,
    read_definitions,
    split_definition_line,
)
from evrel_core.formula.enclosure import (
    MAX_EXACT_POINTS,
    Enclosure,
    rounding_error_bound,
    value_bounds,
    values_with_error,
    values_with_true_sign,
)
from evrel_core.formula.formula import Formula, check_definition_names, value_of
from evrel_core.formula.functions import function_named
from evrel_core.formula.implications import implied_box, is_least_at_an_end, with_implied_limits
from evrel_core.formula.jumps import find_input_jumps, find_open_ends
from evrel_core.formula.latex import typeset, typeset_name
from evrel_core.formula.operations import CONDITIONS, JUMPS, SWITCHES
from evrel_core.formula.parser import MAX_RANKED, Node, check_name, is_name, parse, rename_in_formula
from evrel_core.formula.plain_text import plain_text
from evrel_core.formula.program import Builder, Columns, Program, Rewriter, Step
from evrel_core.formula.singularities import with_proven_root_arguments, with_removable_limits, with_signed_zeros
from evrel_core.formula.stationary_points import prove_turning_points
from evrel_core.formula.symbolic import SymbolicDerivatives

__all__ = [
    "CONDITIONS",
    "JUMPS",
    "LIMIT_STATE",
    "MAX_DEFINITIONS_LENGTH",
    "MAX_EXACT_POINTS",
    "MAX_RANKED",
    "PRESET_CONSTANTS",
    "SWITCHES",
    "TIE_SHIFT",
    "BranchChoice",
    "Builder",
    "Columns",
    "Condition",
    "Definition",
    "Enclosure",
    "Formula",
    "Node",
    "Program",
    "Rewriter",
    "Step",
    "SymbolicDerivatives",
    "check_definition_names",
    "check_fixed_constants",
    "check_name",
    "enclose",
    "find_input_jumps",
    "find_open_ends",
    "force_branches",
    "function_named",
    "implied_box",
    "is_least_at_an_end",
    "is_name",
    "lines_in_order",
    "lower_bound_by_floor_cases",
    "parse",
    "paths_to_branches",
    "plain_text",
    "prove_turning_points",
    "read_definitions",
    "rename_in_formula",
    "rounding_error_bound",
    "split_definition_line",
    "split_min_max",
    "takes_first_branch",
    "typeset",
    "typeset_name",
    "value_bounds",
    "value_of",
    "values_with_error",
    "values_with_true_sign",
    "with_implied_limits",
    "with_proven_root_arguments",
    "with_removable_limits",
    "with_signed_zeros",
]  # fmt: skip
