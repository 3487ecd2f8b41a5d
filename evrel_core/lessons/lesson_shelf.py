"""The bundled lessons, and those of a teacher."""

import functools
from importlib import resources
from pathlib import Path

from evrel_core.base import InputError, located
from evrel_core.files import read_bytes
from evrel_core.lessons.lesson import Lesson, parse_lesson


@functools.cache
def bundled_lessons() -> dict[str, Lesson]:
    """The lessons by name, in the order of their files' leading numbers."""
    files = sorted((file for file in resources.files(__package__).iterdir() if file.name.endswith(".toml")), key=str)
    return {file.name[3:].removesuffix(".toml"): parse_lesson(file.read_bytes()) for file in files}


def lessons_in(folder: Path) -> tuple[dict[str, Lesson], list[InputError]]:
    """A teacher's own lessons, and the fault of each that cannot be read."""
    lessons, faults = {}, []
    for path in sorted(folder.glob("*.toml")):
        try:
            with located(path.name):
                lessons[f"own-{path.stem}"] = parse_lesson(read_bytes(path))
        except InputError as fault:
            faults.append(fault)
    return lessons, faults
