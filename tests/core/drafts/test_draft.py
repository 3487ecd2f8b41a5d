"""From a draft to a study."""

import pytest

import evrel_core as ev
from evrel_core.drafts.draft import draft_of, study_of
from evrel_core.drafts.model_text import read_model


def test_a_level_left_without_a_value_is_not_passed_over():
    draft = draft_of(ev.Study("40 - x", {"x": ev.Evidence(quantiles=[(0.05, 29), (0.5, 33), (0.95, 37)])}))
    draft["variables"]["x"]["experts"][0]["quantiles"][2][1] = ""
    with pytest.raises(ev.InputError, match="has no value"):
        study_of(draft)


def test_a_formula_that_runs_over_two_lines_is_not_taken_for_the_limit_state():
    with pytest.raises(ev.InputError, match="line 3: this line and line 2 both have no name"):
        read_model("a = 1\n - 2\na - x")
