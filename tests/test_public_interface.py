"""What `help` shows of each public name, and what each does with an argument of the wrong type."""

import inspect
import pydoc
import re

import pandas as pd
import pytest

import evrel as ev


def arguments(name):
    try:
        parameters = inspect.signature(getattr(ev, name)).parameters.values()
    except ValueError:
        return []
    return [parameter for parameter in parameters if not parameter.name.startswith("_")]


@pytest.mark.parametrize("name", ev.__all__)
def test_help_explains_each_argument_and_has_an_example(name):
    text = getattr(ev, name).__doc__
    assert [argument.name for argument in arguments(name) if not re.search(rf"\b{argument.name}\b", text)] == []
    assert ">>>" in text  # pytest runs the examples.
    shown = pydoc.render_doc(getattr(ev, name), renderer=pydoc.plaintext)
    assert not re.search(r"Validator|Annotated|_SupportsArray", shown)


@pytest.mark.parametrize("name", [name for name in ev.__all__ if inspect.isfunction(getattr(ev, name))])
def test_a_function_refuses_arguments_of_the_wrong_type(name):
    required = [
        argument
        for argument in arguments(name)
        if argument.default is argument.empty and argument.kind is not argument.VAR_KEYWORD
    ]
    by_position = [object() for argument in required if argument.kind is not argument.KEYWORD_ONLY]
    by_name = {argument.name: object() for argument in required if argument.kind is argument.KEYWORD_ONLY}
    with pytest.raises(ev.InputError):
        getattr(ev, name)(*by_position, **by_name)


def test_a_correlation_matrix_may_be_a_data_frame():
    matrix = pd.DataFrame([[1, 0.5, 0], [0.5, 1, -0.2], [0, -0.2, 1]], index=[*"abc"], columns=[*"abc"])
    assert ev.Dependence(matrix).correlations == (("a", "b", 0.5), ("b", "c", -0.2))
    assert ev.Dependence(pd.DataFrame([("a", "b", 0.5)])).correlations == (("a", "b", 0.5),)
    with pytest.raises(ev.InputError, match="not a correlation matrix"):
        ev.Dependence(2 * matrix)


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        (lambda: ev.Study("R", {"R": pd.Series([1, 2, 3])}), "data=results"),
        (lambda: ev.Study({"R": ev.Normal(1, 1)}, "R"), "comes first"),
        (lambda: ev.Study("R", {"R": ev.Normal(1, 1)}, target=3.8), "beta or failure"),
        (lambda: ev.sweep(ev.example("tie-rod"), "A", [1, 2], n_samples=10), "samples"),
    ],
)
def test_a_likely_mistake_gets_the_right_advice(mistake, advice):
    with pytest.raises(ev.InputError, match=advice):
        mistake()
