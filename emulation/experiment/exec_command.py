"""Users' programs on virtual nodes."""

import contextlib
import os
import signal
import subprocess
import time

from ...topologies import Exec
from ..network.nodes import Host
from ..results.records import CommandResult

_MOST_BYTES = 2**20


class Command:
    """A running ``exec`` event."""

    def __init__(self, event: Exec, host: Host) -> None:
        self._event = event
        self._deadline = time.monotonic() + event.timeout
        self._killed = False
        # Through the shell's exec, a missing program is status 127 with the usual message.
        self._process = subprocess.Popen(
            host.inside("bash", "-c", 'exec -- "$@"', "survnet", *event.command),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
        )
        pipes = self._process.stdout, self._process.stderr
        self._output = {pipe.fileno(): bytearray() for pipe in pipes if pipe is not None}
        for descriptor in self._output:
            os.set_blocking(descriptor, False)

    def kill(self) -> None:
        """End the program, with the children that it has not set free."""
        if self._process.poll() is None:
            self._killed = True
            os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()

    def drain(self) -> None:
        """Read what has been written, lest the program or a server that it started should block."""
        for descriptor, kept in self._output.items():
            with contextlib.suppress(BlockingIOError):
                kept += os.read(descriptor, _MOST_BYTES)[: _MOST_BYTES + 1 - len(kept)]

    def result(self) -> CommandResult | None:
        """Return the result if the program has ended or overrun its time."""
        if time.monotonic() > self._deadline:
            self.kill()
        status = self._process.poll()
        self.drain()
        if status is None:
            return None
        stdout, stderr = (k[:_MOST_BYTES].decode(errors="replace") for k in self._output.values())
        return CommandResult(
            at=self._event.at,
            node=f"{self._event.network}/{self._event.node}",
            command=self._event.command,
            exit=status,
            stdout=stdout,
            stderr=stderr,
            killed=self._killed,
            truncated=any(len(kept) > _MOST_BYTES for kept in self._output.values()),
        )
