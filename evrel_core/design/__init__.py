"""The cheapest design that meets the target."""

from evrel_core.design.answers import CostOfTarget, DesignAnswer, DesignMap, PricedDesign

__all__ = ["CostOfTarget", "DesignAnswer", "DesignMap", "PricedDesign"]
