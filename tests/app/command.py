"""Running the command line as a user does."""

import json
import os
import subprocess
import sys


def evrel(*arguments, **options):
    command = [sys.executable, "-m", "evrel_app", *map(str, arguments)]
    env = os.environ | {"PYTHONIOENCODING": "utf-8"}
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, env=env, **options)


def evrel_json(*arguments, **options):
    done = evrel(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout, parse_constant=lambda name: 1 / 0)
