"""The outside of the sandbox: namespaces that end with the process that made them.

The first process of the new PID namespace holds one end of a socket pair, and exits when the other
end closes. The kernel then kills all else in there, and the interfaces and mounts go with it.
"""

import contextlib
import socket
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Self

from ...algorithms import Plan
from ...algorithms.plans.access_switches import with_access_switches
from ...topologies import Failure, Scenario
from ..doctor import environment, sandbox_command
from ..errors import EmulationError
from ..results.run import SandboxMessage

ACKNOWLEDGE, STOP = b"next", b"stop"
NO_JIT = "NUMBA_DISABLE_JIT"
"""Set for the first process alone: its few predictions are not worth Numba's 100 MB."""
_EXIT_SECONDS = 20.0


@dataclass(frozen=True)
class Job:
    """What the sandbox is to do: play the scenario's events, or give a prompt.

    Of the campaign's ``trials``, it does those after the first ``done``. Captures and tables go
    into ``folder``.
    """

    scenario: Scenario
    plan: Plan
    interactive: bool
    trials: tuple[Failure, ...] = ()
    done: int = 0
    folder: Path | None = None
    ryu: Path | None = None


class Sandbox:
    """A running job. Leaving the ``with`` block returns once nothing of it is left."""

    def __init__(self, job: Job) -> None:
        substrate = with_access_switches(job.plan).substrate
        hosts = sum(len(each.request.nodes) for each in job.plan.networks if not each.rejection)
        command = sandbox_command(len(substrate.nodes), hosts, len(substrate.links))
        ours, theirs = socket.socketpair()
        with theirs:
            inside = [sys.executable, "-P", "-m", f"{__package__}.inside", str(theirs.fileno())]
            self._process = subprocess.Popen(
                [*command, *inside],
                env=environment() | {NO_JIT: "1"},
                pass_fds=[theirs.fileno()],
                stdin=None if job.interactive else subprocess.DEVNULL,
                stdout=None if job.interactive else subprocess.DEVNULL,
                # Ctrl-C is for the caller, who has results to keep, unless there is a prompt.
                start_new_session=not job.interactive,
            )
        self._line = Connection(ours.detach())
        self._job = job

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._line.close()
        try:
            self._process.wait(_EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def begin(self) -> None:
        """Hand over the job."""
        with contextlib.suppress(ConnectionError):  # `reports` tells of a sandbox that has died
            self._line.send(self._job)

    def stop(self) -> None:
        """Ask the job to report what it has, and end."""
        self._send(STOP)

    def reports(self, patience: float | None = None) -> Iterator[SandboxMessage]:
        """Yield reports until the job ends, or is silent for ``patience`` seconds.

        The job waits while the caller handles one, so that this work disturbs no measurement.
        """
        while self._line.poll(patience):
            try:
                report = self._line.recv()
            except (EOFError, OSError):
                raise EmulationError("the sandbox was killed") from None
            if report is None:
                return
            if isinstance(report, Exception):
                raise report
            yield report
            self._send(ACKNOWLEDGE)

    def _send(self, word: bytes) -> None:
        with contextlib.suppress(ConnectionError):
            self._line.send_bytes(word)
