import itertools
import shlex
import sys

import pytest

import evrel_core as ev
from tests.app.command import evrel, evrel_json
from tests.studies import codes, even

STUDY = ev.Study("", {"x": even(0, 4, 4), "y": even(0, 2, 2)}, constants={"c": 2.5})
# Of the 8 boxes of c - x - y, 3 fail throughout and 7 somewhere. They have 15 corners.
FAILURE = [3 / 8, 7 / 8]
MODEL = """
import os
from helper import OFFSET

def g(x, y, c):
    print("solver chatter")
    with open("calls.log", "a") as log:
        log.write(f"{os.getpid()}\\n")
    return c - x - y + OFFSET + float(open("deck.txt").read())
"""
PYTHON = shlex.quote(sys.executable) + " -S"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ev.save_study(STUDY, "study.toml")
    for name, text in {"model.py": MODEL, "helper.py": "OFFSET = 0", "deck.txt": "0", "calls.log": ""}.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def run(*more):
    return evrel_json("run", "study.toml", "--method", "vertex", *more)


def calls(folder):
    return (folder / "calls.log").read_text().split()


def test_calls_are_kept_until_the_model_changes(folder):
    for _ in range(2):
        result = run("--model", "model.py:g")
        assert (result["failure"], result["model_calls"], len(calls(folder))) == (FAILURE, 15, 15)
    changes = {"model.py": MODEL.replace("c - x", "100 + c - x"), "helper.py": "OFFSET = -200", "deck.txt": "200"}
    for (name, text), failure in zip(changes.items(), [0, 1, 0], strict=True):
        (folder / name).write_text(text)
        assert run("--model", "model.py:g")["failure"] == [failure] * 2
    assert run("--model", "model.py:g", "--set", "c=-500")["failure"] == [1, 1]


def test_an_interrupted_run_resumes(folder):
    (folder / "helper.py").write_text("OFFSET = 0")
    (folder / "model.py").write_text(
        MODEL.replace("    return", '    if x == 3 and os.environ.get("DIE"): os._exit(9)\n    return')
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DIE", "1")
        assert evrel("run", "study.toml", "--method", "vertex", "--model", "model.py:g").returncode == 9
    result = run("--model", "model.py:g")
    assert (result["failure"], result["details"]["calls_from_cache"], len(calls(folder))) == (FAILURE, 9, 16)


@pytest.mark.slow
def test_workers_run_side_by_side(folder):
    # Each call waits until a second process has made one too.
    wait = '    while len(set(open("calls.log").read().split())) < 2: pass\n    return'
    model = MODEL.replace("    return", wait).replace('"calls.log"', repr(str(folder / "calls.log")))
    (folder / "model.py").write_text(model)
    assert run("--model", "model.py:g", "--workers", "2")["failure"] == FAILURE
    assert (len(calls(folder)), len(set(calls(folder)))) == (15, 2)


def test_one_call_is_tried_with_all_that_was_written_run_and_read(folder):
    (folder / "deck.inp.template").write_text("** {a remark}\nLOAD={x:.2f}\n")
    (folder / "solver.py").write_text("open('job.out', 'w').write('MARGIN 9\\nMARGIN ' + open('deck.inp').read()[-5:])")
    given = ["try", "study.toml", "--template", "deck.inp.template", "--command", PYTHON + " solver.py", "--at", "x=-3"]
    done = evrel(*given, "--result-file", "job.out", "--result-pattern", r"MARGIN\s+(\S+)")
    assert done.returncode == 0
    assert all(
        words in done.stdout for words in ("2: LOAD=-3.00", "MARGIN 3.00", "The result is 3. The structure is safe")
    )
    done = evrel(*given, "--result-file", "job.res")
    assert (done.returncode, 'it wrote no file "job.res"' in done.stdout) == (1, True)


@pytest.mark.slow
def test_a_command_gets_its_values_without_a_shell(folder):
    script = "import sys\nassert sys.argv[4] == '$HOME;x'\nx, y, c = map(float, sys.argv[1:4])\n"
    script += "print('step 1')\nprint(f'g = {c - x - y:E}'.replace('E', 'D'))"
    (folder / "solver.py").write_text(script)
    command = PYTHON + " solver.py {x} {y} {c} '$HOME;x'"
    assert run("--command", command, "--workers", "2")["failure"] == FAILURE
    (folder / "solver.py").write_text("print(1)")
    assert run("--command", command)["failure"] == [0, 0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("misdeed", "words"),
    [
        ("sys.exit('no licence')", "no licence"),
        ("time.sleep(600)", "time limit"),
        ("print('nan'); sys.exit()", "not a number"),
    ],
)
def test_a_failed_command_is_reported_and_never_safe(folder, misdeed, words):
    (folder / "solver.py").write_text(f"import sys, time\nif sys.argv[1:] == ['0.0', '0.0']:\n    {misdeed}\nprint(1)")
    result = ev.analyse(STUDY, "vertex", model=ev.BlackBox.from_command(PYTHON + " solver.py {x} {y}", timeout=2))
    assert result.failure == (0, 1 / 8)
    assert result.warnings[0].code == "model-failed"
    assert "x = 0, y = 0, c = 2.5" in result.warnings[0].message
    assert words in result.warnings[0].message


def test_stopping_ends_a_running_command(folder):
    model = ev.BlackBox.from_command(PYTHON + " -c 'import time; time.sleep(600)' {x} {y}")
    asked = itertools.count()
    result = ev.analyse(STUDY, "vertex", model=model, stop=lambda: next(asked) > 2)
    assert (result.failure, result.converged, codes(result)) == ((0, 1), False, ["budget-reached", "not-converged"])


@pytest.mark.parametrize("method", ["form", "sampling"])
def test_a_model_that_always_fails_gives_no_answer(method):
    study = ev.Study("", {"x": ev.Normal(mean=0, std=1)})
    result = ev.analyse(study, method, model=ev.BlackBox.from_function(lambda x: None))
    assert (result.failure, result.converged, codes(result)) == ((0, 1), False, ["model-failed", "not-converged"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--model", "model.py"], "FILE.py:FUNCTION"),
        (["--model", "model.py:G"], 'Did you mean "g"'),
        (["--model", "helper.py:g"], "no function"),
        (["--model", "model.py:g", "--method", "exact"], "needs a formula"),
        (["--command", PYTHON + " {z}"], '"z"'),
        (["--command", PYTHON + " {x} > out"], "shell"),
        (["--command", "no-such-solver {x}"], "no program"),
        (["--workers", "2"], "--model"),
        (["--template", "deck.txt"], "--command"),
        (["--command", PYTHON + " {x}", "--template", "none.inp"], "cannot be read"),
        (["--command", PYTHON + " {x}", "--result-pattern", "MARGIN"], "no group"),
        (["--command", PYTHON + " {x}", "--result-file", "../job.out"], "would share"),
        ([], "Limit state: it is empty"),
    ],
)
def test_a_misnamed_model_gets_a_message(folder, arguments, words):
    done = evrel("run", "study.toml", *arguments)
    assert (done.returncode, words in done.stderr) == (2, True), done.stderr


def test_a_study_file_cannot_name_a_model():
    with pytest.raises(ev.InputError, match='no key "model"'):
        ev.parse_study('model = "evil.py:g"\n' + ev.format_study(STUDY))
