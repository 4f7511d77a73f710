"""Run a user's program on a virtual node, for an ``exec`` event."""

import contextlib
import os
import signal
import subprocess

from ...topologies import Exec
from ..network.nodes import EmulatedHost
from ..results.records import CommandResult
from ..timing import Clock

_MOST_BYTES = 2**20


class RunningCommand:
    """The process of an ``exec`` event. Like a ``Popen``, it starts when it is made."""

    def __init__(self, event: Exec, host: EmulatedHost, clock: Clock) -> None:
        self._event, self._clock = event, clock
        self._started = clock.run_time()
        self._deadline = clock.monotonic() + event.timeout * clock.dilation
        dilation = {"SURVNET_DILATION": f"{clock.dilation:g}"}
        self._killed = False
        # Through the shell's exec, a missing program is status 127 with the usual message.
        self._process = subprocess.Popen(
            host.inside("bash", "-c", 'exec -- "$@"', "survnet", *event.command),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=os.environ | dilation,
            start_new_session=True,
        )
        pipes = self._process.stdout, self._process.stderr
        self._output = {pipe.fileno(): bytearray() for pipe in pipes if pipe is not None}
        for descriptor in self._output:
            os.set_blocking(descriptor, False)

    def kill(self) -> None:
        """Kill the program and its process group."""
        if self._process.poll() is None:
            self._killed = True
            os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()

    def drain(self) -> None:
        """Read the output so far, so that neither the program nor a server it started blocks."""
        for descriptor, kept in self._output.items():
            with contextlib.suppress(BlockingIOError):
                kept += os.read(descriptor, _MOST_BYTES)[: _MOST_BYTES + 1 - len(kept)]

    def result(self) -> CommandResult | None:
        """Return the result if the program has ended or overrun its time."""
        if self._clock.monotonic() > self._deadline:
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
            started_at=round(self._started, 4),
            ended_at=round(self._clock.run_time(), 4),
        )
