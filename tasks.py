"""Set up and run EvRel with nothing but Python installed.

python tasks.py run [OPTIONS]     open the dashboard; options go to `evrel app`
python tasks.py test [OPTIONS]    run the tests; options go to pytest
python tasks.py quick [OPTIONS]   run the tests that are not marked slow
python tasks.py coverage          run the tests that need no browser, and list the lines that they miss
python tasks.py lint              run ruff, mypy and the import rules
python tasks.py docs              build the manual as a site, in build/site; a warning is an error
python tasks.py floors [OPTIONS]  run the tests on the lowest versions that requirements.txt allows
python tasks.py bench [NAMES]     run the benchmarks
python tasks.py workbooks [COUNT] compare converted workbooks with LibreOffice, which must be installed
python tasks.py install [EXTRAS]  only install, with extras such as cluster
"""

import hashlib
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
TOOLS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = TOOLS / ("python.exe" if os.name == "nt" else "python")
OLDEST_PYTHON = (3, 11)
ALL_TESTS = ["-q", "-n", "4", "--dist", "loadgroup", "--no-loadscope-reorder"]
IN_PARALLEL = ["-q", "-n", "auto", "--dist", "loadgroup"]


def call(*command: object, cwd: Path | None = ROOT) -> None:
    """Run a command, and end with its status if it fails."""
    status = subprocess.call([str(part) for part in command], cwd=cwd)
    if status:
        sys.exit(status)


def install(*extras: str) -> None:
    """Make .venv and install the project into it, unless that was done for these very requirements."""
    recipe = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "requirements.txt"))
    wanted = hashlib.sha256(recipe + bytes(ROOT)).hexdigest()
    stamps = [VENV / f"installed-{name}" for name in ("app", *extras)]
    if PYTHON.exists() and all(stamp.exists() and stamp.read_text() == wanted for stamp in stamps):
        return
    if not (PYTHON.exists() and any(TOOLS.glob("pip*"))):
        call(sys.executable, "-m", "venv", VENV)
    print("Installing into .venv. The first time takes a minute or two.", flush=True)
    install_arguments = ["install", "--quiet", "--editable", f".[{','.join(extras)}]" if extras else "."]
    # uv is several times faster, if .venv has it. It ignores pip's settings, so it may fail where pip works.
    uv = shutil.which("uv", path=TOOLS)
    if not uv or subprocess.call([uv, "pip", *install_arguments, "--python", PYTHON], cwd=ROOT):
        call(PYTHON, "-m", "pip", *install_arguments)
    call(PYTHON, "-m", "compileall", "-q", "evrel", "evrel_core", "evrel_app")
    for stamp in stamps:
        stamp.write_text(wanted)


def run(options: list[str]) -> None:
    install()
    call(TOOLS / "evrel", "app", *options, cwd=None)


def test(options: list[str]) -> None:
    install("test")
    call(PYTHON, "-m", "pytest", *(options or ALL_TESTS))


def quick(options: list[str]) -> None:
    test([*IN_PARALLEL, "-m", "not slow", *options])


def coverage(options: list[str]) -> None:
    test([*IN_PARALLEL, "--ignore", "tests/browser", "--cov", "--cov-report", "term-missing", *options])


def floors(options: list[str]) -> None:
    """The oldest versions have wheels only for the oldest Python, so run this with that."""
    folder = ROOT / ".venv-floors"
    python = folder / PYTHON.relative_to(VENV)
    lowest = re.findall(r"(?m)^(\S+)>=([\w.]+)", (ROOT / "requirements.txt").read_text(encoding="utf-8"))
    call(sys.executable, "-m", "venv", folder)
    call(python, "-m", "pip", "install", "--quiet", "--editable", ".[test]", *map("==".join, lowest))
    call(python, "-m", "pytest", *(options or ALL_TESTS))


def lint(options: list[str]) -> None:
    install("lint")
    call(TOOLS / "ruff", "check", *options)
    call(TOOLS / "ruff", "format", "--check")
    call(TOOLS / "mypy")
    call(TOOLS / "lint-imports")


def docs(options: list[str]) -> None:
    install("docs")
    call(
        PYTHON, "-m", "sphinx", "-q", "-W", "-E", "-c", "docs/site", "-d", "build/doctrees", *options, ".", "build/site"
    )
    print(f"Open {ROOT / 'build' / 'site' / 'index.html'}")


def workbooks(options: list[str]) -> None:
    install("test")
    call(PYTHON, "-m", "tests.core.workbooks.libreoffice", *options)


def bench(options: list[str]) -> None:
    install("bench", *["peers"] * (not options or not {"peers", "real_studies"}.isdisjoint(options)))
    call(PYTHON, "-m", "benchmarks", *options)


def main() -> None:
    tasks: dict[str, Callable[[list[str]], None]] = {
        "run": run,
        "test": test,
        "quick": quick,
        "coverage": coverage,
        "floors": floors,
        "lint": lint,
        "docs": docs,
        "bench": bench,
        "workbooks": workbooks,
        "install": lambda extras: install(*extras),
    }
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"EvRel needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    if len(sys.argv) < 2 or sys.argv[1] not in tasks:
        sys.exit(__doc__)
    try:
        tasks[sys.argv[1]](sys.argv[2:])
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
