"""Work in a node's network namespace without starting a process, which would blur time stamps."""

import ctypes
import fcntl
import os
import socket
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_CLONE_NEWNET = 0x40000000
_GET_FLAGS, _SET_FLAGS, _UP = 0x8913, 0x8914, 1
_REQUEST = struct.Struct("16sH22x")
_libc = ctypes.CDLL(None, use_errno=True)


def _join(descriptor: int) -> None:
    if _libc.setns(descriptor, _CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


class Namespace:
    """The network namespace of a process."""

    def __init__(self, pid: int) -> None:
        self._path = Path(f"/proc/{pid}/ns/net")
        self._control = self.socket(socket.AF_INET, socket.SOCK_DGRAM)

    @contextmanager
    def _entered(self) -> Iterator[None]:
        with Path("/proc/thread-self/ns/net").open("rb") as home, self._path.open("rb") as there:
            _join(there.fileno())
            try:
                yield
            finally:
                _join(home.fileno())

    def socket(self, family: int, kind: int) -> socket.socket:
        """Return a socket that lives in the namespace."""
        with self._entered():
            return socket.socket(family, kind)

    def disable_ipv6(self) -> None:
        """Keep the interfaces that are made from now on from sending anything unasked."""
        setting = Path("/proc/sys/net/ipv6/conf/default/disable_ipv6")
        with self._entered():
            if setting.exists():
                setting.write_text("1")

    def set_up(self, interface: str, up: bool) -> None:
        """Bring an interface up or down."""
        request = _REQUEST.pack(interface.encode(), 0)
        name, flags = _REQUEST.unpack(fcntl.ioctl(self._control, _GET_FLAGS, request))
        flags = flags | _UP if up else flags & ~_UP
        fcntl.ioctl(self._control, _SET_FLAGS, _REQUEST.pack(name, flags))
