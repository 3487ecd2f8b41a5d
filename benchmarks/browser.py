"""A real server, and tabs that speak its protocol without drawing, so that thirty of them cost little."""

import asyncio
import contextlib
import json
import secrets
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import psutil
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.WidgetStates_pb2 import WidgetState
from websockets.asyncio.client import connect


class Server(NamedTuple):
    port: int
    folder: Path
    process: psutil.Process


@contextlib.contextmanager
def serving(*options: str) -> Iterator[Server]:
    """``evrel app`` on loopback, with an empty data folder."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        command = [sys.executable, "-m", "evrel_app", "app", "--no-browser", "--port", str(port), "--data-dir", folder]
        with subprocess.Popen([*command, *options], stdout=subprocess.PIPE) as process:
            try:
                assert process.stdout and process.stdout.readline(), "The server did not start."
                yield Server(port, Path(folder), psutil.Process(process.pid))
            finally:
                process.kill()


class Tab:
    """Sends what a browser would send, including the requests by which a page follows its room."""

    def __init__(self, server: Server, page: str, query: str = "", secret: str = "") -> None:
        self.server, self.page, self.query, self.secret = server, page, query, secret or secrets.token_urlsafe(32)
        self.elements: dict[tuple[int, ...], Any] = {}
        self._values: dict[str, WidgetState] = {}
        self._followed: dict[str, dict[str, str]] = {}
        self._finished = asyncio.Event()
        self._page_hash = ""

    async def open(self) -> "Tab":
        url, cookie = f"ws://127.0.0.1:{self.server.port}/_stcore/stream", {"Cookie": f"evrel_browser={self.secret}"}
        self._socket = await connect(url, additional_headers=cookie, max_size=None, proxy=None, ping_interval=None)
        self._tasks = [asyncio.create_task(self._listen()), asyncio.create_task(self._poll())]
        await self.run()
        return self

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await self._socket.close()

    async def _listen(self) -> None:
        async for data in self._socket:
            assert isinstance(data, bytes)
            message = ForwardMsg.FromString(data)
            kind = message.WhichOneof("type")
            if kind == "new_session" and not message.metadata.run.fragment_ids:
                self.elements, self._followed = {}, {}
                self._finished.clear()
            elif kind == "delta" and message.delta.HasField("new_element"):
                element = message.delta.new_element
                self.elements[tuple(message.metadata.delta_path)] = getattr(element, element.WhichOneof("type"))
                if element.HasField("bidi_component"):
                    self._followed[message.delta.fragment_id] = json.loads(element.bidi_component.json)
            elif kind == "navigation":
                self._page_hash = message.navigation.page_script_hash
            elif kind == "page_info_changed":
                self.query = message.page_info_changed.query_string
            elif kind == "script_finished" and message.script_finished == ForwardMsg.FINISHED_SUCCESSFULLY:
                self._finished.set()

    async def _poll(self) -> None:
        """What the script in `following` does."""
        reader, writer = await asyncio.open_connection("127.0.0.1", self.server.port)
        headers = f"Host: 127.0.0.1\r\nCookie: evrel_browser={self.secret}\r\n\r\n"
        with contextlib.closing(writer):
            while True:
                await asyncio.sleep(0.7)
                for fragment, data in list(self._followed.items()):
                    if reader.at_eof():
                        reader, writer = await asyncio.open_connection("127.0.0.1", self.server.port)
                    writer.write(f"GET /{data['url']} HTTP/1.1\r\n{headers}".encode())
                    length = (await reader.readuntil(b"\r\n\r\n")).split(b"content-length: ")[1].split()[0]
                    changed = (await reader.readexactly(int(length))).decode() != data["seen"]
                    if changed and self._finished.is_set() and self._followed.get(fragment) is data:
                        del self._followed[fragment]
                        await self._send(fragment_id=fragment)

    async def _send(self, *triggers: WidgetState, **options: Any) -> None:
        states = {"widgets": [*self._values.values(), *triggers]}
        state: Any = {"query_string": self.query, "widget_states": states, **options}
        state |= {"page_script_hash": self._page_hash} if self._page_hash else {"page_name": self.page}
        await self._socket.send(BackMsg(rerun_script=state).SerializeToString())

    async def run(self, *triggers: WidgetState) -> float:
        """Have the page drawn; the seconds until all of it has arrived."""
        self._finished.clear()
        started = time.perf_counter()
        await self._send(*triggers)
        await asyncio.wait_for(self._finished.wait(), 60)
        return time.perf_counter() - started

    def widget(self, label: str, nth: int = 0) -> Any:
        return [one for _, one in sorted(self.elements.items()) if getattr(one, "label", "").startswith(label)][nth]

    def set(self, widget: Any, **value: Any) -> None:
        self._values[widget.id] = WidgetState(id=widget.id, **value)

    async def fill(self, label: str, text: str, nth: int = 0) -> float:
        self.set(self.widget(label, nth), string_value=text)
        return await self.run()

    async def click(self, label: str) -> float:
        return await self.run(WidgetState(id=self.widget(label).id, trigger_value=True))

    def shows(self, words: str) -> bool:
        return any(words in getattr(element, "body", "") for element in self.elements.values())

    async def until(self, words: str) -> float:
        """The seconds until the page shows these words."""
        started = time.perf_counter()
        async with asyncio.timeout(60):
            while not (self._finished.is_set() and self.shows(words)):
                await asyncio.sleep(0.02)
        return time.perf_counter() - started
