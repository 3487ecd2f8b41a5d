"""Who is at the other end of this tab, and how much of a shared server they may take."""

import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal
from urllib.parse import urlsplit

import streamlit as st

from evrel_app.storage import digest
from evrel_app.web.guard import COOKIE, is_secret
from evrel_app.web.network import is_loopback
from evrel_app.web.server import SERVER
from evrel_core import InputError

_PATIENCE_SECONDS = 20
_LANES = {"studies": threading.RLock(), "rooms": threading.RLock()}


def browser_secret() -> str:
    """What identifies this browser. Without cookies, it lasts only as long as the tab."""
    cookie = st.context.cookies.get(COOKIE)
    return str(cookie if is_secret(cookie) else st.session_state.setdefault("secret", secrets.token_urlsafe(32)))


def is_host() -> bool:
    """Whether this browser gets the study and the model named on the command line.

    On a shared server that is only the first browser on the server's own computer to open a study page.
    """
    if not SERVER.sharing:
        return True
    headers, owner = st.context.headers, digest(browser_secret())
    direct = not any(name in headers for name in ("Forwarded", "X-Forwarded-For", "X-Forwarded-Proto", "X-Real-Ip"))
    local = direct and not st.context.ip_address and is_loopback(urlsplit(f"//{headers.get('Host')}").hostname or "")
    if local and not SERVER.host:
        SERVER.host = owner
    return SERVER.host == owner


@contextmanager
def turn(lane: Literal["studies", "rooms"]) -> Iterator[None]:
    """Visitors compute one at a time, so that however many there are, they leave the experts most of the server."""
    if is_host():
        yield
        return
    if not _LANES[lane].acquire(timeout=_PATIENCE_SECONDS):
        raise InputError("the server is busy with another visitor's study. Reload the page in a moment.")
    try:
        yield
    finally:
        _LANES[lane].release()


def public_url() -> str:
    """Where others find this server."""
    return SERVER.url or f"http://{st.context.headers.get('Host')}"
