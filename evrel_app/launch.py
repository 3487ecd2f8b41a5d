"""Starting the server, from a checkout or from an installed wheel."""

import socket
import sys
import threading
import time
import tomllib
import webbrowser
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import streamlit as st
from starlette.middleware import Middleware
from starlette.routing import Route

from evrel_app.storage import OWNER_KEY_PARAMETER, Ownership
from evrel_app.web.guard import Guard
from evrel_app.web.network import EVERYWHERE, LOOPBACK, Sharing, free_port, is_listening, is_loopback
from evrel_app.web.server import SERVER, SETTINGS, SHELL
from evrel_app.workshop import polling
from evrel_core import BlackBox, Study
from evrel_core.base import listed

_STARTUP_POLLS = 600
_STARTUP_POLL_SECONDS = 0.1
# Python's default is 5 ms. With less, a page that is computing delays thirty polling phones less.
_SHARED_THREAD_SWITCH_SECONDS = 0.001


def _on_script_error(error: Exception) -> bool:
    """Tell the user that a page broke. Streamlit has already logged the traceback on the server."""
    st.error("EvRel had an internal error on this page. Your work is saved. The server's terminal has the details.")
    return True


APP_OPTIONS: dict[str, Any] = {
    "routes": [Route(f"/{polling.PATH}", polling.respond)],
    "middleware": [Middleware(Guard)],
    "on_script_error": _on_script_error,
}


def serve(
    *,
    study: Study | None,
    black_box: BlackBox | None,
    port: int | None,
    open_browser: bool,
    data_dir: Path | None,
    sharing: Sharing | None,
) -> None:
    """Run the dashboard until it is interrupted."""
    SERVER.study = study
    SERVER.black_box = black_box
    SERVER.sharing = sharing
    SERVER.data_dir = (data_dir or SERVER.data_dir).expanduser().absolute()
    owner_key = Ownership(SERVER.database).key()

    config = dict(_dotted_entries(tomllib.loads(SETTINGS.read_text(encoding="utf-8"))))
    listen = sharing.listen if sharing else config["server.address"]
    port = free_port(listen, port)
    config |= {
        "server.address": listen,
        "server.port": port,
        "logger.hideWelcomeMessage": True,
        "logger.level": "warning",
    }
    local_address = LOOPBACK if listen == EVERYWHERE else listen
    if sharing:
        SERVER.url = sharing.url(port)
        hostname = socket.gethostname().lower()
        config["server.allowedHosts"] += [sharing.host, local_address, *sharing.others, hostname, f"{hostname}.local"]
        sys.setswitchinterval(_SHARED_THREAD_SWITCH_SECONDS)

    local_host = "localhost" if local_address == LOOPBACK else local_address
    owner_url = f"http://{local_host}:{port}/?{OWNER_KEY_PARAMETER}={owner_key}"
    welcome = _welcome_text(owner_url, port, sharing)

    def announce() -> None:
        if _wait_until_listening(local_address, port):
            print(welcome, flush=True)
            if open_browser:
                webbrowser.open(owner_url)

    threading.Thread(target=announce, daemon=True).start()
    st.App(SHELL, **APP_OPTIONS).run(config=config)


def _dotted_entries(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The entries of nested tables under keys such as ``server.port``, which is how Streamlit takes its options."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _dotted_entries(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _welcome_text(owner_url: str, port: int, sharing: Sharing | None) -> str:
    lines = [
        f"EvRel is at {owner_url}",
        "This link opens all the work on this computer. Do not share it.",
        sharing.audience(port) if sharing else "Only this computer can connect.",
    ]
    if sharing and sharing.others and not is_loopback(sharing.listen):
        lines.append(f"If phones cannot connect, try --address with {listed(sharing.others, 'or')}.")
    lines += [f"Work is saved in {SERVER.data_dir}", "Press Ctrl+C to stop."]
    return "\n".join(lines)


def _wait_until_listening(address: str, port: int) -> bool:
    """False if the server has not started within about a minute."""
    for _ in range(_STARTUP_POLLS):
        if is_listening(address, port):
            return True
        time.sleep(_STARTUP_POLL_SECONDS)
    return False
