"""Keeping a page up to date with its room.

The browser asks a tiny route each second and has the page drawn only if the answer differs from what it shows.
Streamlit's own timer would start a script run each time, and under load such a run can swallow a click's result.
"""

from urllib.parse import urlencode

import streamlit as st

from evrel_app.web.visitor import browser_secret
from evrel_app.workshop import polling

_SCRIPT = """
export default function ({ data, parentElement, setTriggerValue }) {
    clearInterval(parentElement.timer);
    let waitUntil = 0;
    const timer = parentElement.timer = setInterval(async () => {
        // Streamlit cannot ask for a phone's number pad itself.
        for (const field of document.querySelectorAll(".st-key-number-pad input")) field.inputMode = "decimal";
        if (Date.now() < waitUntil) return;
        waitUntil = Date.now() + 5000;
        const now = await fetch(data.url).then((reply) => (reply.ok ? reply.text() : data.seen), () => data.seen);
        const idle = document.querySelector("[data-test-script-state=notRunning]");
        if (now !== data.seen && idle && parentElement.timer === timer) setTriggerValue("changed", Date.now());
        else waitUntil = 0;
    }, 700);
    return () => clearInterval(timer);
}
"""
_poller = st.components.v2.component("follower", js=_SCRIPT)

# Streamlit's own dialog asks whether Streamlit is running and the internet is up, which no expert can answer.
_CONNECTION_SCRIPT = """
export default function ({ data }) {
    const lost = "body:has([data-test-connection-state]:not([data-test-connection-state=CONNECTED]))";
    const style = document.head.appendChild(document.createElement("style"));
    style.textContent = `${lost} :is(.stDialog, .stStatusWidget) { display: none; }
        .connection-lost:not(:empty) { position: fixed; inset: auto 0 0; z-index: 2000000; padding: 1rem;
            background: #263238; color: #fff; font: 1.05rem/1.4 "Source Sans", sans-serif; }`;
    const notice = document.body.appendChild(document.createElement("div"));
    notice.className = "connection-lost";
    notice.setAttribute("role", "alert");
    let checksFailed = 0;
    const timer = setInterval(() => {
        checksFailed = document.querySelector(lost) ? checksFailed + 1 : 0;
        // Even a hidden dialog keeps screen readers from the rest of the page.
        if (checksFailed) document.querySelector(".stDialog button[aria-label=Close]")?.click();
        // A phone that wakes up reconnects within a moment, which needs no message.
        const text = checksFailed > 2 ? data : "";
        if (notice.textContent !== text) notice.textContent = text;
    }, 400);
    return () => { clearInterval(timer); notice.remove(); style.remove(); };
}
"""
_connection_notice = st.components.v2.component("connection_notice", js=_CONNECTION_SCRIPT)


def warn_when_disconnected(message: str) -> None:
    """Have the browser show this message for as long as it cannot reach the server."""
    _connection_notice(data=message, key="follow-connection")


def poll_for_changes(room: str, watcher: str) -> None:
    """Call this before reading anything else of the room, or a change could slip by."""
    url = f"{polling.PATH}?{urlencode({'room': room, 'watcher': watcher})}"
    data = {"url": url, "seen": polling.revision_text(browser_secret(), room, watcher)}
    _poller(data=data, key=f"follow-{watcher}", on_changed_change=lambda: None)
