import itertools
import os
import shlex
import subprocess
import sys

import pytest

import evrel_core as ev
from tests.app.command import evrel, evrel_json
from tests.browser.driver import free_port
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


def test_workers_run_side_by_side(folder):
    # Each call waits until a second process has made one too.
    wait = '    while len(set(open("calls.log").read().split())) < 2: pass\n    return'
    (folder / "model.py").write_text(MODEL.replace("    return", wait))
    assert run("--model", "model.py:g", "--workers", "2")["failure"] == FAILURE
    assert (len(calls(folder)), len(set(calls(folder)))) == (15, 2)


def test_a_crashed_worker_is_a_failed_call(folder):
    (folder / "crash.py").write_text("import os\ndef g(x, y, c):\n    return os._exit(1) if x + y == 0 else 1")
    result = run("--model", "crash.py:g", "--workers", "2")
    assert {"x": 0, "y": 0, "c": 2.5} in [call["inputs"] for call in result["details"]["failed_calls"]]
    assert 1 / 8 <= result["failure"][1] < 1


def test_a_real_dask_cluster_on_loopback(folder):
    port = free_port()
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [
        [*dask, "scheduler", "--port", str(port), *local],
        [*dask, "worker", address, "--no-nanny", "--nthreads", "2", *local],
    ]
    processes = [
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) for command in commands
    ]
    try:
        assert run("--model", "model.py:g", "--scheduler", address)["failure"] == FAILURE
        assert len(calls(folder)) == 15
        assert os.name == "nt" or set(calls(folder)) == {str(processes[1].pid)}
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_command_gets_its_values_without_a_shell(folder):
    script = "import sys\nassert sys.argv[4] == '$HOME;x'\nx, y, c = map(float, sys.argv[1:4])\n"
    script += "print('step 1')\nprint(f'g = {c - x - y:E}'.replace('E', 'D'))"
    (folder / "solver.py").write_text(script)
    command = PYTHON + " solver.py {x} {y} {c} '$HOME;x'"
    assert run("--command", command, "--workers", "2")["failure"] == FAILURE
    (folder / "solver.py").write_text("print(1)")
    assert run("--command", command)["failure"] == [0, 0]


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
        ([], "Limit state: it is empty"),
    ],
)
def test_a_misnamed_model_gets_a_message(folder, arguments, words):
    done = evrel("run", "study.toml", *arguments)
    assert (done.returncode, words in done.stderr) == (2, True), done.stderr


def test_a_study_file_cannot_name_a_model():
    with pytest.raises(ev.InputError, match='no key "model"'):
        ev.parse_study('model = "evil.py:g"\n' + ev.format_study(STUDY))
