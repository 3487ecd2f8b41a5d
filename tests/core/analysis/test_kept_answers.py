import dataclasses

from evrel_core.analysis.kept_answers import kept_answer
from tests.studies import codes, crank


def test_an_answer_is_worked_out_again_only_if_more_time_can_improve_it():
    study = crank(23)
    hurried = kept_answer(study, work=1e-9)
    assert codes(hurried) == ["budget-reached"]
    assert kept_answer(study, work=1e-9) is hurried
    final = kept_answer(study, work=600)
    assert final.converged
    for work in (1e-9, 6000):
        assert kept_answer(dataclasses.replace(study, title="Renamed"), work=work) is final
