"""Start the testbed's programs, and notice when one of them fails."""

import os
import signal
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import EmulationError


def call(*command: str, feed: str = "", env: Mapping[str, str] | None = None) -> str:
    """Run a program to its end and return its output, or raise :class:`EmulationError`."""
    done = subprocess.run(command, input=feed, capture_output=True, text=True, env=env)
    if done.returncode:
        raise EmulationError(f"`{' '.join(command)}` failed: {done.stderr.strip()}")
    return done.stdout


@contextmanager
def real_time_priority() -> Iterator[None]:
    """Run the ``with`` block at a higher priority than the switches, if that is allowed."""
    policy, priority = os.sched_getscheduler(0), os.sched_getparam(0)
    with suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(2))
    try:
        yield
    finally:
        with suppress(PermissionError):
            os.sched_setscheduler(0, policy, priority)


class Process:
    """A background program, in a session of its own, with its output in ``log``.

    It starts when this is made, and inherits the file ``descriptors``. Errors call it by its
    ``title``.
    """

    def __init__(
        self,
        title: str,
        command: Sequence[str],
        log: Path,
        env: Mapping[str, str] | None = None,
        descriptors: Sequence[int] = (),
    ) -> None:
        self.title, self._log = title, log
        with log.open("wb") as output:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env=env,
                pass_fds=descriptors,
                start_new_session=True,
            )

    def check(self) -> None:
        """Raise :class:`EmulationError` if the program has ended."""
        if self._process.poll() is not None:
            raise self._error()

    def finish(self) -> None:
        """Wait for the program's end, and raise :class:`EmulationError` if it failed."""
        if self._process.wait():
            raise self._error()

    def prioritise(self, urgent: str) -> bool:
        """Give the main thread the lowest real-time priority; return whether that is allowed.

        Threads whose names begin with ``urgent`` get the next higher one.
        """
        try:
            os.sched_setscheduler(self._process.pid, os.SCHED_RR, os.sched_param(1))
            for thread in Path(f"/proc/{self._process.pid}/task").iterdir():
                with suppress(FileNotFoundError, ProcessLookupError):
                    if (thread / "comm").read_text().startswith(urgent):
                        os.sched_setscheduler(int(thread.name), os.SCHED_RR, os.sched_param(2))
        except PermissionError:
            return False
        return True

    def suspend(self, suspended: bool) -> None:
        """Stop the program where it is, or let it go on."""
        self._process.send_signal(signal.SIGSTOP if suspended else signal.SIGCONT)

    def kill(self) -> None:
        """Kill the program, without waiting until it is gone."""
        if self._process.poll() is None:
            # At real-time priority, freeing its memory would hold up the switches that live on.
            with suppress(PermissionError):
                os.sched_setscheduler(self._process.pid, os.SCHED_OTHER, os.sched_param(0))
            self._process.kill()

    def terminate(self) -> None:
        """Ask the program to end, and wait for that."""
        self._process.terminate()
        self._process.wait()

    def output(self) -> str:
        """Return its output so far."""
        return self._log.read_text(errors="replace")

    def reap(self) -> None:
        """Wait until a killed program is gone."""
        self._process.wait()

    def _error(self) -> EmulationError:
        tail = self.output().splitlines()[-8:]
        ending = f"{self.title} ended with status {self._process.returncode}"
        return EmulationError("\n".join([ending, *tail]))
