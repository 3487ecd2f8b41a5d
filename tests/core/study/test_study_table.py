"""The number of a study file's format."""

import pytest

import evrel_core as ev
from evrel_core.examples.bundled_studies import example_names


@pytest.mark.parametrize("name", example_names())
def test_only_what_is_new_needs_a_later_format(name):
    needed = {"concrete-beam": 2, "corroded-pipe": 3}.get(name, 1)
    assert ev.format_study(ev.example(name)).startswith(f"format = {needed}")
