"""The library's connection to a switch, adapted to Unix sockets and to prompt disconnection."""

from contextlib import closing
from typing import Any

from .ryu_compat import controller

ECHO_OPTIONS = {"echo_request_interval": 2.0, "maximum_unreplied_echo_requests": 3}
"""The library's options that end the connection of a switch that has lost power."""


class _OptionlessSocket:
    """Ignores the socket options that the library sets, since a Unix socket refuses some."""

    def setsockopt(self, *option: int) -> None:
        """Do nothing."""

    def settimeout(self, seconds: float) -> None:
        """Do nothing."""


class _Datapath(controller.Datapath):  # type: ignore[misc]
    def _recv_loop(self) -> None:
        # os-ken reports a disconnection only after its sending thread has ended, and that thread
        # ends only when there is something to send.
        try:
            super()._recv_loop()
        finally:
            self.close()
            self.send(b"", close_socket=True)


def serve_switch(connection: Any, address: Any) -> None:
    """Speak OpenFlow on ``connection`` until it ends. The caller sets any TCP options."""
    with closing(_Datapath(_OptionlessSocket(), address)) as datapath:
        datapath.socket = connection
        connection.settimeout(controller.CONF.socket_timeout)
        datapath.serve()
