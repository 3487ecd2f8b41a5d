"""The schemes of sampling that the methods and their checks share."""

from evrel_core.simulation.schemes import Pair, Simulation

__all__ = ["Pair", "Simulation"]
