"""TLS for OpenFlow connections, which one thread reads while another writes."""

import select
import socket
import ssl
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from ...topologies import InputError

_HANDSHAKE_SECONDS = 10.0
_Result = TypeVar("_Result")


def server_context(
    certificate: Path | None, key: Path | None, authority: Path | None = None
) -> ssl.SSLContext | None:
    """Return a server's TLS context, or None if there is no certificate.

    With an ``authority``, each peer needs a certificate that the authority has signed.
    """
    if certificate is None:
        if key or authority:
            raise InputError("TLS needs a certificate, besides its key and the authority")
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    files = f"{certificate} with the key {key}" if key else certificate
    try:
        context.load_cert_chain(certificate, key, password="")
        if authority is not None:
            files, context.verify_mode = authority, ssl.CERT_REQUIRED
            context.load_verify_locations(authority)
    except ssl.SSLError as error:
        cause = error.reason or "expected PEM files, and a key without a password"
        raise InputError(f"cannot use {files} for TLS: {cause}") from None
    except OSError as error:
        raise InputError(f"cannot use {files} for TLS: {error.strerror}") from None
    return context


class SharedTls:
    """A TLS socket that two threads can use, by taking turns as OpenSSL requires.

    The constructor performs the handshake. Other socket methods go to the wrapped socket.
    """

    def __init__(self, connection: socket.socket, context: ssl.SSLContext) -> None:
        connection.settimeout(_HANDSHAKE_SECONDS)
        self._socket = context.wrap_socket(connection, server_side=True)
        self._socket.setblocking(False)
        self._lock = threading.Lock()
        self._timeout = _HANDSHAKE_SECONDS

    def settimeout(self, seconds: float) -> None:
        """Limit how long each receive or send may wait."""
        self._timeout = seconds

    def recv(self, size: int) -> bytes:
        """Return up to ``size`` bytes."""
        return self._when_ready(partial(self._socket.recv, size))

    def sendall(self, data: bytes) -> None:
        """Send all of ``data``."""
        rest = memoryview(data)
        while rest:
            rest = rest[self._when_ready(partial(self._socket.send, rest)) :]

    def shutdown(self, how: int) -> None:
        """Shut the connection down under TLS, so that nothing more goes over it in the clear."""
        socket.socket.shutdown(self._socket, socket.SHUT_RDWR)

    def _when_ready(self, attempt: Callable[[], _Result]) -> _Result:
        while True:
            ready = select.poll()
            with self._lock:
                try:
                    return attempt()
                except ssl.SSLWantReadError:
                    ready.register(self._socket, select.POLLIN)
                except ssl.SSLWantWriteError:
                    ready.register(self._socket, select.POLLOUT)
                except ssl.SSLError as error:  # the library would retry this one for ever
                    raise ConnectionError(error) from None
            if not ready.poll(self._timeout * 1e3):
                raise TimeoutError

    def __getattr__(self, name: str) -> Any:
        return getattr(self._socket, name)
