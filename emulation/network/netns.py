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
_GET_FLAGS, _SET_FLAGS, _GET_INDEX, _UP = 0x8913, 0x8914, 0x8933, 1
_REQUEST = struct.Struct("16sH22x")
# A netlink header and a tcmsg; and the attributes of a `pfifo limit 0`.
_QDISC = struct.Struct("IHHII B3xiIII")
_NO_QUEUE = struct.pack("HH8sHHI", 10, 1, b"pfifo", 8, 2, 0)
_NEW_QDISC, _DELETE_QDISC, _ROOT, _HANDLE = 36, 37, 0xFFFFFFFF, 0xDEAD0000
_ASK, _REPLACE = 0x5, 0x500  # NLM_F_REQUEST and _ACK; _CREATE and _REPLACE
_libc = ctypes.CDLL(None, use_errno=True)


def _join(descriptor: int) -> None:
    if _libc.setns(descriptor, _CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


class Namespace:
    """The network namespace of a process."""

    def __init__(self, pid: int) -> None:
        self._path = Path(f"/proc/{pid}/ns/net")
        self._control = self.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._netlink = self.socket(socket.AF_NETLINK, socket.SOCK_RAW)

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

    def set_blackholed(self, interface: str, drop: bool) -> None:
        """Have an interface drop all that it is to send, or send again. It loses its qdisc."""
        answer = fcntl.ioctl(self._control, _GET_INDEX, _REQUEST.pack(interface.encode(), 0))
        index = struct.unpack_from("i", answer, 16)[0]
        kind, flags, body = (
            (_NEW_QDISC, _ASK | _REPLACE, _NO_QUEUE) if drop else (_DELETE_QDISC, _ASK, b"")
        )
        head = _QDISC.pack(_QDISC.size + len(body), kind, flags, 0, 0, 0, index, _HANDLE, _ROOT, 0)
        self._netlink.send(head + body)
        if error := -struct.unpack_from("i", self._netlink.recv(4096), 16)[0]:
            raise OSError(error, os.strerror(error), interface)
