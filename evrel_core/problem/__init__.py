"""A study made ready for a method: its inputs, its boxes, and g as a formula or a black box alike."""

from evrel_core.problem.envelope import BoxSurfaces, Envelope, SampledEnvelope
from evrel_core.problem.evaluators import BlackBoxModel, FormulaModel, Model
from evrel_core.problem.irregularities import bent, is_irregular, reach_of, undefined_mass, unseen
from evrel_core.problem.nearest_points import MOST_STARTS, Points, design_points, starts
from evrel_core.problem.problem import Problem, Run

__all__ = [
    "MOST_STARTS", "BlackBoxModel", "BoxSurfaces", "Envelope", "FormulaModel", "Model", "Points", "Problem", "Run",
    "SampledEnvelope", "bent", "design_points", "is_irregular", "reach_of", "starts", "undefined_mass", "unseen",
]  # fmt: skip
