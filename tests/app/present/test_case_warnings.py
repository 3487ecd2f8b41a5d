"""A case that changes what was observed says so beside the answer."""

import dataclasses

import evrel_core as ev
from evrel_app.present.question_presenter import case_warnings
from evrel_core.base import Notice


def test_a_changed_observation_is_counted_among_the_cases():
    plain = ev.analyse(ev.Study("3 - S", {"S": ev.Interval(1, 2)}))
    changed = dataclasses.replace(plain, warnings=(Notice("observation-changed", "The test no longer applies."),))
    assert case_warnings({1: plain, 2: changed}) == [
        "A warning like the following applies to 1 of 2 cases. The test no longer applies."
    ]
