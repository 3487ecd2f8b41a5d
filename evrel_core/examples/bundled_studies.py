"""Reading the bundled studies."""

import functools
from importlib import resources

from evrel_core.base import check_choice
from evrel_core.files import parse_study
from evrel_core.study import Study

FIRST_EXAMPLE = "crank-slider"
# The examples that are there to show another method than the one that suits them best.
SHOWN_METHODS = {"beam": "uncertainty-theory", "fuzzy-evidence": "fuzzy-evidence"}


def example_names() -> list[str]:
    """The names of the examples, the introductory one first."""
    files = [file.name for file in resources.files(__package__).iterdir() if file.name.endswith(".toml")]
    return sorted((name.removesuffix(".toml") for name in files), key=lambda name: (name != FIRST_EXAMPLE, name))


@functools.cache
def example(name: str = FIRST_EXAMPLE) -> Study:
    """A bundled study by name.

    >>> example("crank-slider").constants["S"]
    1.86
    """
    check_choice("example", name, example_names())
    return parse_study(resources.files(__package__).joinpath(f"{name}.toml").read_bytes())
