"""Study files as they are typed, or pasted from a web page."""

import tomllib

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

import evrel_core as ev
from evrel_core.files.study_file import is_study_file, parse_toml

SPACES = "\xa0\u2002\u2003\u2007\u2009\u202f\u3000"
STUDY = """limit_state = "β*σ - Länge"   # σ's "note
[constants]
β = 2
[ variables.σ ]
kind = "evidence"
[[variables.σ.experts]]
intervals = [
    [1, 2, 1],
]
[variables]
Länge = { kind = "fuzzy", points = [1, 2, 3] }
"""


@pytest.mark.parametrize("space", [" ", *SPACES, " \u200b", "\ufeff "])
def test_any_space_and_any_key(space):
    head, rest = STUDY.split("\n", 1)
    experts = [ev.Evidence([(1, 2, 1)])]
    expected = ev.Study("β*σ - Länge", {"σ": ev.Combined(experts), "Länge": ev.Fuzzy((1, 2, 3))}, constants={"β": 2})
    assert ev.parse_study(head.replace(" = ", f"{space}={space}") + "\n" + rest.replace(" ", space)) == expected


def test_keys_in_dotted_names_and_inline_tables():
    text = "a.σ_y . 荷重 = 1\nb = [{ é = [1, 2], ß.ü = { x̄ = 3 } },\n { ø = 4 }]\nक्षेत्र = 5"
    assert parse_toml(text) == {
        "a": {"σ_y": {"荷重": 1}},
        "b": [{"é": [1, 2], "ß": {"ü": {"x̄": 3}}}, {"ø": 4}],
        "क्षेत्र": 5,
    }


text = st.text("σa\"'\\#=[]{},.\n \xa0\u200b", max_size=12)
values = st.recursive(text, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(text, inner, max_size=3))


@given(st.dictionaries(text, values, max_size=4), st.booleans())
def test_strings_stay_as_typed(table, multiline):
    written = tomli_w.dumps(table, multiline_strings=multiline)
    assert parse_toml(f"{written}[ω]\nμ\xa0= 1") == table | {"ω": {"μ": 1}}


@pytest.mark.parametrize("string", ["'σ\xa0\\'", "'''\nσ = '\xa0'''''", '"""σ\\"""\xa0\n[σ]"""""', '""', "''"])
def test_every_kind_of_string(string):
    assert parse_toml(f"a = {string}\nσ\xa0= 1") == tomllib.loads(f"a = {string}") | {"σ": 1}


@pytest.mark.parametrize("line", ["a = µm", "a = [1, µ]", "a = [\nµ]", "a = 1\u202f250", "“σ” = 1", "σ = 1\n'σ' = 2"])
def test_what_is_not_a_key_or_a_gap_is_still_refused(line):
    with pytest.raises(ev.InputError, match="line"):
        parse_toml(line + "\n")


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_a_fault_is_marked_where_it_was_typed(end):
    with pytest.raises(ev.InputError, match=r"line 3: .*U\+2212") as caught:
        parse_toml(end.join(["[σ.τ]", "α\xa0= 1", "β.γ\u200b = { δ = −1 }", ""]))
    assert caught.value.excerpt.split("\n") == ["    β.γ  = { δ = −1 }" + " " * (end != "\n"), " " * 17 + "^"]


def test_deep_keys_are_refused_in_any_spelling():
    with pytest.raises(ev.InputError, match="nested much more deeply"):
        parse_toml("x̄\xa0.\xa0" * 100 + "a = 1")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_pasted_study_is_known_without_its_suffix(tmp_path, encoding):
    (path := tmp_path / "study.txt").write_text('\xa0limit_state\xa0= "x"', encoding=encoding)
    assert is_study_file(path)
