import pytest

from evrel_app.present.gallery import PICTURES, FigureSource
from evrel_core.lessons import bundled_lessons
from evrel_core.problem.problem import Problem
from evrel_core.questions import cached_answer


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled_lessons())
def test_every_figure_of_a_lesson_fits_its_study_and_has_something_in_it(name):
    lesson = bundled_lessons()[name]
    for step in (step for step in [*lesson.steps, *lesson.exercises] if step.figure):
        study = lesson.study_with_controls(lesson.values(getattr(step, "setting", {})))
        source = FigureSource(Problem(study), cached_answer(study, lesson.method), step.variable)
        assert PICTURES[step.figure].fits(source)
        # Sampled curves take seconds, and have tests of their own.
        if not (step.figure == "curves" and source.problem.random):
            figure, note = PICTURES[step.figure].draw(source)
            assert figure.data and note


@pytest.mark.slow
@pytest.mark.parametrize(
    ("strength", "costs"),
    # The load that decides is 300 to 420 kN. Each cross-section is rounded up to 50 mm², which cost 2.5 k€.
    [
        (350, {"With present knowledge": 60, "Best case of S": 45, "Best case of R": 52.5, "Best case of all": 37.5}),
        (250, {"With present knowledge": 85, "Best case of R": 52.5, "Best case of S": 60, "Best case of all": 37.5}),
    ],
)
def test_a_doubtful_steel_makes_its_tests_worth_more_than_a_survey_of_the_load(strength, costs):
    lesson = bundled_lessons()["price-of-not-knowing"]
    study = lesson.study_with_controls(lesson.values({"Lowest strength (MPa)": strength}))
    figure, _ = PICTURES["savings"].draw(FigureSource(Problem(study), cached_answer(study)))
    spent, saved = figure.data
    assert list(zip(spent.y, spent.x, strict=True)) == list(costs.items())
    assert set(spent.x + saved.x) == {costs["With present knowledge"]}


def test_the_mass_of_a_box_is_not_called_a_product_if_the_dependence_is_unknown():
    lesson = bundled_lessons()["independence"]
    study = lesson.study_with_controls(lesson.values({"Dependence": "Unknown"}))
    _, caption = PICTURES["boxes"].draw(FigureSource(Problem(study), cached_answer(study)))
    assert "product" not in caption
