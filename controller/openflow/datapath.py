"""The library's connection to a switch, mended where it falls short."""

from contextlib import closing
from typing import Any

from .ryu_compat import controller


class _Unset:
    """Takes the options that the library sets on a socket, of which a Unix one refuses some."""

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
    """Speak OpenFlow on ``connection`` until it ends. Its TCP options are for the caller to set."""
    with closing(_Datapath(_Unset(), address)) as datapath:
        datapath.socket = connection
        connection.settimeout(controller.CONF.socket_timeout)
        datapath.serve()
