import socket
from contextlib import closing
from types import SimpleNamespace

import psutil
import pytest

from evrel_app.web.network import free_port, sharing
from evrel_core import InputError


@pytest.fixture
def interfaces(monkeypatch):
    found = {"lo": "127.0.0.1", "docker0": "172.17.0.1", "eth0": "169.254.3.4", "wlan0": "192.168.1.20"}
    entry = lambda address: [SimpleNamespace(family=socket.AF_INET, address=address)]  # noqa: E731
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: {name: entry(address) for name, address in found.items()})
    monkeypatch.setattr(psutil, "net_if_stats", dict)
    monkeypatch.delattr(socket, "socket")
    return found


def test_the_rooms_network_is_found_without_a_socket(interfaces):
    shared = sharing(None, None)
    assert (shared.url(8501), shared.listen) == ("http://192.168.1.20:8501", "0.0.0.0")
    assert "Anyone who can reach this computer" in shared.audience(8501)


def test_the_address_can_be_that_of_a_proxy(interfaces):
    shared = sharing("https://EvRel.example.org/", "127.0.0.1")
    assert (shared.url(8501), shared.host) == ("https://evrel.example.org", "evrel.example.org")
    assert "anyone who can reach https://evrel.example.org" in shared.audience(8501)


def test_no_network_or_a_bad_address_is_said(interfaces):
    with pytest.raises(InputError, match="not an address"):
        sharing("my laptop", None)
    interfaces.clear()
    with pytest.raises(InputError, match="not connected to a network"):
        sharing(None, None)


def test_a_port_that_another_server_answers_on_is_not_free_though_it_can_be_bound(monkeypatch):
    with closing(socket.create_server(("127.0.0.1", 0))) as other:
        port = other.getsockname()[1]
        # As on Windows and macOS, beside a server that holds all interfaces.
        monkeypatch.setattr(socket, "create_server", lambda address: SimpleNamespace(close=lambda: None))
        with pytest.raises(InputError, match=f"{port} is in use"):
            free_port("127.0.0.1", port)
    assert free_port("127.0.0.1", port) == port
