"""Where this computer can be reached, found without sending anything beyond it."""

import errno
import ipaddress
import re
import socket
from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import urlsplit

import psutil

from evrel_core import InputError
from evrel_core.base import quoted

LOOPBACK = "127.0.0.1"
EVERYWHERE = "0.0.0.0"

_DEFAULT_PORTS = range(8501, 8601)
# Windows takes seconds to refuse a connection, while a server on this computer accepts one at once.
_CONNECT_TIMEOUT_SECONDS = 0.15
_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Forwarded-Proto", "X-Real-Ip")
# The names of interfaces that lead to containers, virtual machines and VPNs, and not to the room.
_VIRTUAL_INTERFACE = re.compile(
    r"docker|br-|veth|virbr|vmnet|vmware|vbox|virtualbox|u?tun|tap|wg|tailscale|zt|cni", re.IGNORECASE
)


class Sharing(NamedTuple):
    """The address that goes into links, the interface to listen on, and this computer's other addresses.

    `origin` is set where the user gave a whole URL, such as that of an HTTPS proxy.
    """

    host: str
    listen: str
    others: list[str]
    origin: str = ""

    def url(self, port: int) -> str:
        """Where others find the server."""
        return self.origin or f"http://{self.host}:{port}"

    def audience(self, port: int) -> str:
        """Who can connect, in plain words."""
        if is_loopback(self.listen):
            via_proxy = (
                f", and anyone who can reach {self.origin} if a proxy forwards that address to EvRel"
                if self.origin
                else ""
            )
            return f"Only this computer can connect{via_proxy}."
        warning = "" if self.origin.startswith("https:") else " The connection is not encrypted."
        return (
            f"Anyone who can reach this computer over the network can now connect, at {self.url(port)}\n"
            "They can join a room if they have its code, and work on their own studies. "
            f"They cannot see your studies.{warning}"
        )


def is_loopback(host: str) -> bool:
    """Whether only this computer can reach that host."""
    return host in ("localhost", "::1") or re.fullmatch(r"127(\.\d+){3}", host) is not None


def is_own_browser(headers: Mapping[str, str], client: str, listen: str) -> bool:
    """Whether a request comes from this computer, names it by its own address, and came through no proxy.

    A server that listens on one network address alone is reached there by its own browser too.
    """
    requested_host = urlsplit(f"//{headers.get('Host')}").hostname or ""
    is_local = all(is_loopback(host) or host == listen for host in (requested_host, client))
    return is_local and not any(name in headers for name in _PROXY_HEADERS)


def is_listening(address: str, port: int) -> bool:
    """Whether a server listens at one of this computer's addresses."""
    try:
        socket.create_connection((address, port), timeout=_CONNECT_TIMEOUT_SECONDS).close()
    except OSError:
        return False
    return True


def free_port(listen: str, wanted: int | None) -> int:
    """The wanted port, or the first default one, if no other server has it at any address that browsers may try.

    Binding does not show that: Windows and macOS let one server bind an address while another holds all of them, and
    a browser may try ``localhost`` over IPv6 first.
    """
    addresses = [LOOPBACK, *own_addresses()] if listen == EVERYWHERE else [listen]
    if listen == EVERYWHERE or is_loopback(listen):
        addresses.append("::1")
    for port in [wanted] if wanted else _DEFAULT_PORTS:
        try:
            socket.create_server((listen, port)).close()
        except OSError as error:
            if isinstance(error, socket.gaierror) or error.errno == errno.EADDRNOTAVAIL:
                raise InputError(
                    f"{listen} is not an address of this computer. Give another address.", ("--listen",)
                ) from None
            continue
        if not any(is_listening(address, port) for address in addresses):
            return port
    raise InputError(f"port {wanted or _DEFAULT_PORTS[0]} is in use or not allowed. Choose another with --port.")


def own_addresses() -> list[str]:
    """This computer's IPv4 addresses, the likeliest for a meeting room first."""
    states = psutil.net_if_stats()
    addresses = [
        (name, ipaddress.IPv4Address(entry.address))
        for name, entries in psutil.net_if_addrs().items()
        for entry in entries
        if entry.family == socket.AF_INET and (name not in states or states[name].isup)
    ]

    def unlikeliness(named_address: tuple[str, ipaddress.IPv4Address]) -> tuple[bool, bool, bool]:
        interface, address = named_address
        return bool(_VIRTUAL_INTERFACE.match(interface)), address.is_link_local, not address.is_private

    return [str(address) for _, address in sorted(addresses, key=unlikeliness) if not address.is_loopback]


def sharing(address: str | None, listen: str | None) -> Sharing:
    """What ``--share`` does with these ``--address`` and ``--listen``."""
    available = own_addresses()
    if address is None and listen not in (None, EVERYWHERE):
        address = listen
    if address is None:
        if not available:
            raise InputError(
                "this computer is not connected to a network. Join a network, start a hotspot, or give --address."
            )
        likeliest, *others = available
        return Sharing(likeliest, EVERYWHERE, others)

    parts = re.fullmatch(r"(?P<scheme>https?://)?[A-Za-z0-9.-]+(?P<port>:\d{1,5})?/?", address)
    if not parts:
        cause = f"{quoted(address)} is not an address. Write it like 192.168.1.20 or https://evrel.example.org."
        raise InputError(cause, ("--address",))
    url = (address if parts["scheme"] else f"http://{address}").rstrip("/").lower()
    host = urlsplit(url).hostname or ""
    return Sharing(
        host=host,
        listen=listen or (LOOPBACK if is_loopback(host) else EVERYWHERE),
        others=[other for other in available if other != host],
        origin=url if parts["scheme"] or parts["port"] else "",
    )
