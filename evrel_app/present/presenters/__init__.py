"""One presenter a method, which puts its result into words, a table and a figure; and one table of them."""

from evrel_app.present.presenters.presenter import Fact, FigureOptions, name_target, show_target
from evrel_app.present.presenters.presenter_table import presented, presenter_of

__all__ = ["Fact", "FigureOptions", "name_target", "presented", "presenter_of", "show_target"]
