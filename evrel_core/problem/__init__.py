"""A study made ready for a method.

- `problem` has the study's inputs in order, its boxes and its compiled formula, and the `Run` that a method is handed.
- `life_problem` restates a study with time or observations as programs and ordinary problems.
- `life_events` joins those into the events that a proof of a life needs.
- `models` evaluates the limit state g, whether it is a formula or a black box.
- `vectorised_model` does so for a cheap Python function of arrays.
- `p_box_spans` says how far a black box must be searched along each p-box.
- `envelope` gives the least or greatest g over a box as a function of standard normal values, for FORM.
"""

from evrel_core.problem.envelope import BoxSurfaces, Envelope
from evrel_core.problem.life_events import MAX_JOINED_STEPS, LifeEvents, Trend, opposite_event
from evrel_core.problem.life_problem import LifeProblem, Measurement, joined_programs
from evrel_core.problem.models import LARGEST_INPUT, BlackBoxModel, BoxExtremes, FormulaModel, Model
from evrel_core.problem.p_box_spans import p_box_spans
from evrel_core.problem.problem import PROOF_WORK, Problem, Run, black_box_of
from evrel_core.problem.vectorised_model import VectorisedModel

__all__ = [
    "LARGEST_INPUT",
    "MAX_JOINED_STEPS",
    "PROOF_WORK",
    "BlackBoxModel",
    "BoxExtremes",
    "BoxSurfaces",
    "Envelope",
    "FormulaModel",
    "LifeEvents",
    "LifeProblem",
    "Measurement",
    "Model",
    "Problem",
    "Run",
    "Trend",
    "VectorisedModel",
    "black_box_of",
    "joined_programs",
    "opposite_event",
    "p_box_spans",
]  # fmt: skip
