"""A study made ready for a method: its inputs, its boxes, and g as a formula or a black box alike."""

from evrel_core.problem.envelope import BoxSurfaces, Envelope
from evrel_core.problem.evaluators import BlackBoxModel, Extreme, FormulaModel, Model
from evrel_core.problem.irregularities import bent, is_irregular, reach_of, undefined_mass, undefined_point, unseen
from evrel_core.problem.nearest_points import MOST_STARTS, Points, design_points, starts
from evrel_core.problem.problem import PROOF_WORK, Problem, Run

__all__ = [
    "MOST_STARTS", "PROOF_WORK", "BlackBoxModel", "BoxSurfaces", "Envelope", "Extreme", "FormulaModel", "Model",
    "Points", "Problem", "Run", "bent", "design_points", "is_irregular", "reach_of", "starts", "undefined_mass",
    "undefined_point", "unseen",
]  # fmt: skip
