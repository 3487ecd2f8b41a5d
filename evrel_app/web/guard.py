"""The ASGI middleware that every request passes through before Streamlit sees it."""

import re
import secrets
from urllib.parse import urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from evrel_app.storage import OWNER_KEY_PARAMETER, Ownership
from evrel_app.web.network import is_own_browser
from evrel_app.web.server import SERVER

COOKIE = "evrel_browser"
_COOKIE_SECONDS = 400 * 24 * 3600  # The longest that browsers allow; every visit renews it.
_SECRET_BYTES = 32
_SECRET_FORM = re.compile(r"[\w-]{43}", re.ASCII)  # 32 bytes in URL-safe Base64.
_WEBSOCKET_POLICY_VIOLATION = 1008
_SECURITY_HEADERS = {
    # Streamlit and Plotly need inline styles and scripts; what matters is that nothing comes from, or goes to, outside.
    "Content-Security-Policy": "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; "
    "img-src 'self' data: blob:; frame-ancestors 'self'; form-action 'self'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def new_secret() -> str:
    """A random secret that identifies one browser."""
    return secrets.token_urlsafe(_SECRET_BYTES)


def is_secret(value: object) -> bool:
    """Whether a cookie has the form of one that this server hands out."""
    return isinstance(value, str) and _SECRET_FORM.fullmatch(value) is not None


class Guard:
    """Gives each browser its secret, keeps pages from loading anything outside, and turns other sites away."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] not in ("http", "websocket"):
            await self.app(scope, receive, send)
            return
        connection = HTTPConnection(scope)
        if _is_cross_origin(connection):
            # Left to Streamlit, a foreign origin makes it look up this machine's public address.
            if scope["type"] == "websocket":
                await send({"type": "websocket.close", "code": _WEBSOCKET_POLICY_VIOLATION})
            else:
                await PlainTextResponse("EvRel accepts requests only from its own pages.", 403)(scope, receive, send)
            return

        cookie = connection.cookies.get(COOKIE)
        secret = str(cookie) if is_secret(cookie) else new_secret()
        if scope["type"] == "http" and connection.query_params.get(OWNER_KEY_PARAMETER):
            redirect = await _accept_owner_key(connection, secret)
            await redirect(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_SECURITY_HEADERS)
                if headers.get("content-type", "").startswith("text/html") or scope["path"].endswith("/host-config"):
                    headers.append("Set-Cookie", _cookie_header(connection, secret))
            await send(message)

        await self.app(scope, receive, send_with_headers)


async def _accept_owner_key(connection: HTTPConnection, secret: str) -> RedirectResponse:
    """Check the owner key in the address, and redirect to the same page without it."""
    client = connection.client.host if connection.client else ""
    # The key works only on this computer, so that it is of no use to someone who has seen it.
    if not SERVER.sharing or is_own_browser(connection.headers, client, SERVER.sharing.listen):
        await run_in_threadpool(Ownership(SERVER.database).admit, secret, connection.query_params[OWNER_KEY_PARAMETER])
    # The key must not stay in the address bar, which a projector shows.
    url = connection.url.remove_query_params(OWNER_KEY_PARAMETER)
    # A browser would read a path that starts with two slashes as the address of another site.
    location = "/" + url.path.lstrip("/\\")
    if url.query:
        location += f"?{url.query}"
    return RedirectResponse(location, 303, {"Set-Cookie": _cookie_header(connection, secret)})


def _is_cross_origin(connection: HTTPConnection) -> bool:
    try:
        origin = connection.headers.get("origin")
        return origin is not None and urlsplit(origin).netloc != connection.headers.get("host")
    except ValueError:
        return True


def _cookie_header(connection: HTTPConnection, secret: str) -> str:
    secure = "; Secure" if "https" in (connection.url.scheme, connection.headers.get("x-forwarded-proto")) else ""
    return f"{COOKIE}={secret}; Max-Age={_COOKIE_SECONDS}; Path=/; HttpOnly; SameSite=Lax{secure}"
