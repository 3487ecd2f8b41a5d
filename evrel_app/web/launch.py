"""Starting the server, from a checkout or from an installed wheel."""

import socket
import threading
import time
import tomllib
import webbrowser
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import streamlit as st
from starlette.middleware import Middleware

from evrel_app.web.guard import Guard
from evrel_app.web.server import SERVER
from evrel_core import BlackBox, InputError, Study

_PACKAGE = Path(__file__).parents[1]
_INSTALLED = (_PACKAGE / "bundled_pages").is_dir()
PAGES = _PACKAGE / "bundled_pages" if _INSTALLED else _PACKAGE.parent / "pages"
SETTINGS = (_PACKAGE / "bundled_settings" if _INSTALLED else _PACKAGE.parent / ".streamlit") / "config.toml"
SHELL = _PACKAGE / "web" / "shell.py"
MIDDLEWARE = [Middleware(Guard)]
_PORTS = range(8501, 8601)


def on_script_error(error: Exception) -> bool:
    """Tell the user that a page broke. Streamlit has already logged the traceback on the server."""
    st.error("This page ran into a fault in EvRel. Your work is saved; the server's terminal has the details.")
    return True


def serve(
    *, study: Study | None, black_box: BlackBox | None, port: int | None, open_browser: bool, data_dir: Path | None
) -> None:
    """Run the dashboard until it is interrupted."""
    SERVER.study, SERVER.black_box = study, black_box
    SERVER.data_dir = (data_dir or SERVER.data_dir).expanduser().absolute()
    _ = SERVER.database
    config = dict(_flattened(tomllib.loads(SETTINGS.read_text(encoding="utf-8"))))
    port = _free_port(config["server.address"], port)
    config |= {"server.port": port, "logger.hideWelcomeMessage": True, "logger.level": "warning"}
    url = f"http://localhost:{port}"
    lines = [f"EvRel is at {url}", "Only this computer can connect.", f"Work is saved in {SERVER.data_dir}"]
    threading.Thread(target=_announce, args=[port, lines, url if open_browser else None], daemon=True).start()
    st.App(SHELL, middleware=MIDDLEWARE, on_script_error=on_script_error).run(config=config)


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _free_port(address: str, wanted: int | None) -> int:
    for port in [wanted] if wanted else _PORTS:
        try:
            socket.create_server((address, port)).close()
        except OSError:
            continue
        return port
    raise InputError(f"port {wanted or _PORTS[0]} is in use or not allowed. Choose another with --port.")


def _announce(port: int, lines: list[str], url: str | None) -> None:
    for _ in range(600):
        try:
            socket.create_connection(("127.0.0.1", port), timeout=1).close()
        except OSError:
            time.sleep(0.1)
            continue
        print(*lines, "Press Ctrl+C to stop.", sep="\n", flush=True)
        if url:
            webbrowser.open(url)
        return
