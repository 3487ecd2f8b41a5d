"""The process behind a `ProcessJob`: a task comes on standard input, whose closing means stop."""

import os
import pickle
import sys
import threading
import time
from typing import Any

from evrel_core import InputError

_REPORT_EVERY = 0.1


def main() -> None:
    # The pipes are moved aside, so that a model which prints or reads cannot disturb them.
    orders, channel = os.dup(0), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    if hasattr(os, "nice"):
        os.nice(10)
    with os.fdopen(orders, "rb", closefd=False) as source:
        task = pickle.load(source)
    stop = threading.Event()
    reported = 0.0

    def watch() -> None:
        os.read(orders, 1)
        stop.set()

    def send(*message: Any) -> None:
        try:
            pickle.dump(message, channel)
            channel.flush()
        except OSError:
            sys.exit()  # The server has gone.

    def progress(fraction: float, text: str) -> None:
        nonlocal reported
        if time.monotonic() - reported > _REPORT_EVERY:
            reported = time.monotonic()
            send("progress", fraction, text)

    threading.Thread(target=watch, daemon=True).start()
    try:
        send("done", task(progress=progress, stop=stop.is_set), None)
    except InputError as error:
        send("done", None, error)
    except KeyboardInterrupt:
        pass


if __name__ == "__main__":
    main()
