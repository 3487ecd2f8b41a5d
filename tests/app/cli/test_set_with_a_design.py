"""``--set`` beside a design and options."""

import evrel_core as ev
from evrel_app.cli.options import load_study


def test_a_constant_that_is_set_is_not_varied_and_an_option_keeps_its_own_value(tmp_path):
    design = {"minimise": "w*t", "vary": {"w": [1, 4], "t": [1, 4]}}
    study = ev.Study(
        "w*t - S", {"S": ev.Interval(1, 2)}, constants={"w": 1, "t": 1}, design=design, options={"a": {"t": 2}}
    )
    ev.save_study(study, tmp_path / "study.toml")
    changed = load_study(str(tmp_path / "study.toml"), ["t=3"])
    assert (changed.constants["t"], list(changed.design.vary), changed.options) == (3, ["w"], {"a": {"t": 2}})
