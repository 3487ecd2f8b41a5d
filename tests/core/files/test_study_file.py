import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

import evrel_core as ev
from evrel_core.drafts.draft import draft_of, study_of
from evrel_core.evidence import RULES, SHAPES
from evrel_core.examples.bundled_studies import SHOWN_METHODS, example_names
from evrel_core.questions import cached_answer
from tests.strategies import rows

text = st.text(max_size=20)
numbers = st.floats(-1e100, 1e100)


@st.composite
def experts(draw):
    intervals = draw(rows())
    shapes = st.lists(st.sampled_from(list(SHAPES)), min_size=len(intervals), max_size=len(intervals))
    options = {
        "name": text,
        "rationale": text,
        "weight": st.floats(0.1, 9),
        "discount": st.floats(0, 1),
        "shapes": shapes,
    }
    return ev.Evidence(intervals, **draw(st.fixed_dictionaries({}, optional=options)))


distributions = st.one_of(
    *(
        st.builds(family, mean=st.floats(1, 2), std=st.floats(0.5, 1))
        for family in (ev.Normal, ev.Gamma, ev.Exponential)
    ),
    st.just(ev.Exponential(mean=2)),
    st.just(ev.Triangular(lower=0, mode=1, upper=3)),
)
variables = st.one_of(
    st.builds(
        ev.Combined,
        st.lists(experts(), min_size=1, max_size=3),
        rule=st.sampled_from(list(RULES)),
        frame=st.sampled_from([(), (-7, 7)]),
        unit=text,
        description=text,
    ),
    st.builds(ev.Binned, distributions, frame=st.just((0, 4)), bins=st.integers(1, 50), unit=text),
    distributions,
    st.builds(ev.Fuzzy, st.sampled_from([(1, 2, 4), (1, 2, 2, 4), (0, 1, 2.5, 4)]), levels=st.integers(1, 50)),
    st.builds(ev.Uncertain, st.just("normal"), mean=numbers, std=st.floats(0.1, 9), unit=text),
    st.sampled_from([ev.Uncertain("linear", points=(1, 2)), ev.Uncertain("zigzag", points=(1, 2, 5))]),
    st.builds(
        ev.Scenarios,
        st.tuples(
            st.builds(ev.Scenario, st.just("weak"), distributions),
            st.builds(ev.Scenario, st.just('a "b".c'), distributions, interval=st.just((0, 3))),
        ),
        st.tuples(st.builds(ev.Opinion, st.just({"weak": 0.25, 'weak|a "b".c': 0.75}), name=text)),
        rule=st.sampled_from(list(RULES)),
    ),
)
studies = st.builds(
    ev.Study,
    st.sampled_from(["σ - k", "Länge *\n σ"]),
    st.fixed_dictionaries({"σ": variables, "Länge": variables}),
    constants=st.fixed_dictionaries({"k": numbers}),
    threshold=numbers,
    title=text,
    description=text,
)


@given(studies)
def test_a_study_survives_saving_and_loading(study):
    assert ev.parse_study(ev.format_study(study).encode()) == study
    assert study_of(draft_of(study)) == study
    assert pickle.loads(pickle.dumps(study)) == study


@pytest.mark.parametrize("name", example_names())
def test_examples_survive_a_file_and_have_an_answer(name, tmp_path):
    ev.save_study(ev.example(name), tmp_path / "study.toml")
    assert ev.load_study(tmp_path / "study.toml") == ev.example(name)
    assert cached_answer(ev.example(name), SHOWN_METHODS.get(name, "auto")).converged


def test_a_study_cannot_be_changed():
    with pytest.raises(TypeError):
        ev.example().constants["S"] = 3


HEAD = 'format = 1\nlimit_state = "S"\n[variables.S]\nkind = "evidence"\n'
EXPERT = HEAD + '[[variables.S.experts]]\nname = "Design office"\n'
BINNED = 'limit_state = "S"\n[variables.S]\nkind = "binned"\ndistribution = "normal"\nmean = 0\nstd = 1\n'


def test_the_message_for_missing_mass():
    with pytest.raises(ev.InputError) as caught:
        ev.parse_study(EXPERT + "intervals = [[0, 1, 0.5], [1, 2, 0.3]]")
    assert str(caught.value) == (
        'S, expert "Design office": the masses add up to 0.8, not 1. '
        'Add the missing 0.2, or assign it to the whole range as "don\'t know".'
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (EXPERT + "intervals = [[2, 1, 1]]", r'S, expert "Design office", interval 1: .*Swap'),
        (EXPERT + "intervals = [[0, 1, 1]]\nwieght = 2", r'Did you mean "weight"'),
        (HEAD + "intervals = [[0, 1, 60], [1, 2, 40]]", "percentages"),
        (HEAD + "intervals = [[0, 1, 1.5], [1, 2, -0.5]]", "interval 2: .*negative"),
        (HEAD + "intervals = [[0, nan, 1]]", "interval 1, upper end: .*finite"),
        (HEAD + "intervals = [[0, true, 1]]", "not a number"),
        (HEAD + "intervals = [[0, 1, 0,5], [1, 2, 0,5]]", "interval 1: this has 4 entries"),
        (HEAD + "intervals = [0, 1, 1]", "not a list"),
        (HEAD + "intervals = [[0, 1, 1]]\nframe = [0.5, 2]", "outside the frame"),
        (HEAD + 'intervals = [[0, 1, 1]]\nrule = "dempser"', 'S, rule: .*"dempster"'),
        (HEAD.replace("evidence", "evidense"), '"evidence"'),
        (HEAD.replace('"S"', '"s"') + "intervals = [[0, 1, 1]]", r'Limit state: "s" is neither.*Did you mean "S"'),
        (HEAD.replace("limit_state", "limitstate"), '"limit_state"'),
        (HEAD + "intervals = [[0, 1, 1]]\n[constants]\nS = 1", "same name"),
        (HEAD.replace("variables.S", "variables.pi"), "another name"),
        (BINNED + "frame = [-3, 3]\nbins = 1000000000", "S, bins: .*10,000"),
        (BINNED + "frame = [-3, 3]\nbins = 2.5", "whole number"),
        (BINNED + "frame = [100, 300]\nbins = 2", "no probability"),
        (BINNED + "bins = 2", '"frame" is missing'),
        ("format = 4\nnovelty = 1", "format 4.*newer"),
        ("threshold = 0,5", "line 1: .*decimal point"),
        ("title = “x”", "curly quotes"),
        ("a = " + "[" * 100_000, "nested"),
        ("a" + ".a" * 100_000 + " = 1", "nested"),
        ("a = " + "9" * 100_000, "not a valid study file"),
        ("#" * 10_000_001, "10 MB"),
        ("", "no variables yet"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_broken_file_gets_a_message_with_place_and_fix(content, message):
    with pytest.raises(ev.InputError, match=message):
        ev.parse_study(content)


junk = st.sampled_from(["1", "-1", "inf", '"x"', "[]", "[[]]", "{}", "{a = 1}", "[{}]", "true", "2020-01-01", "1e300"])


@pytest.mark.slow
@pytest.mark.parametrize("name", example_names())
@given(st.data())
def test_any_wrong_value_gets_a_message_and_no_crash(name, data):
    lines = ev.format_study(ev.example(name)).split("\n")
    at = data.draw(st.sampled_from([at for at, line in enumerate(lines) if " = " in line and not line.endswith("[")]))
    lines[at] = f"{lines[at].split(' = ')[0]} = {data.draw(junk)}"
    try:
        assert ev.parse_study("\n".join(lines)).variables
    except ev.InputError as error:
        assert error.cause


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(encoding):
    study = ev.example("tie-rod")
    assert ev.parse_study(ev.format_study(study).replace("\n", "\r\n").encode(encoding)) == study


def test_nearly_complete_masses_are_rescaled_with_a_warning():
    result = ev.analyse(ev.parse_study(HEAD + "intervals = [[-2, -1, 0.3333], [-1, 1, 0.3333], [1, 2, 0.3333]]"))
    assert result.failure == pytest.approx((1 / 3, 2 / 3))
    assert [warning.code for warning in result.warnings] == ["masses-rescaled"]
