"""The clock of an emulation, and all waiting in it.

No other module in the sandbox reads the time or sleeps, except the prober, which is a process of
its own. There are three scales of time:

- *Run time* is seconds since :meth:`Clock.start`. Events are scheduled in it, and results use it.
- *Monotonic time* is for deadlines and durations.
- *Unix time* is what the kernel stamps on probes and the controller writes in its journal.
"""

import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from .errors import EmulationError

_POLL_SECONDS = 0.01
_FAST_POLL_SECONDS = 0.002
_SLOW_CHECK_SECONDS = 1.0
_TIMEOUT_SECONDS = 60.0


class StoppedError(Exception):
    """The user has asked the run to end."""


class Clock:
    """Tells the time on each of the three scales."""

    def __init__(self) -> None:
        self._origin = 0.0

    def start(self) -> None:
        """Make this moment second 0 of the run."""
        self._origin = self.monotonic()

    def run_time(self) -> float:
        """Return the seconds since the run began."""
        return self.monotonic() - self._origin

    def monotonic(self) -> float:
        """Return the monotonic time in seconds."""
        return time.monotonic()

    def unix(self) -> float:
        """Return the Unix time in seconds."""
        return time.time()

    def unix_ns(self) -> int:
        """Return the Unix time in nanoseconds."""
        return time.time_ns()

    def unix_origin(self) -> float:
        """Return the Unix time at which the run began. It changes if the system clock is set."""
        return self.unix() - self.run_time()

    def sleep_until(self, due: float) -> None:
        """Sleep until the monotonic time ``due``, without the checks of a :class:`Waiter`."""
        time.sleep(max(due - self.monotonic(), 0))


class Waiter:
    """Waits in short pauses, and makes sure after each that the emulation can go on.

    The ``checks`` are called after every pause. They raise if a process has died, and may do small
    jobs that cannot wait. ``slow_check`` is called only once a second, by :meth:`until`, which also
    polls five times as often while ``urgent`` returns true. Setting ``stopped`` ends any wait with
    :class:`StoppedError`.
    """

    def __init__(
        self,
        clock: Clock,
        stopped: threading.Event,
        *,
        checks: Iterable[Callable[[], None]],
        slow_check: Callable[[], None],
        urgent: Callable[[], bool],
    ) -> None:
        self._clock, self._stopped = clock, stopped
        self._checks, self._slow_check, self._urgent = list(checks), slow_check, urgent

    def add_check(self, check: Callable[[], None]) -> None:
        """Call ``check`` after every pause from now on."""
        self._checks.append(check)

    @contextmanager
    def also_calling(self, task: Callable[[], None]) -> Iterator[None]:
        """Call ``task`` after every pause within the ``with`` block."""
        self._checks.append(task)
        try:
            yield
        finally:
            self._checks.remove(task)

    def pause(self, seconds: float = _POLL_SECONDS) -> None:
        """Sleep for ``seconds``, but at most 10 ms, and then run the checks."""
        if self._stopped.wait(min(seconds, _POLL_SECONDS)):
            raise StoppedError
        for check in self._checks:
            check()

    def until(
        self,
        condition: Callable[[], bool],
        what: str,
        *,
        extra_seconds: float = 0.0,
        every: float = 0.0,
    ) -> None:
        """Pause until ``condition`` holds. A costly one is tested only ``every`` so many seconds.

        Raises:
            EmulationError: it does not hold after a minute and ``extra_seconds``. The message names
            ``what`` was waited for.
        """
        now, timeout = self._clock.monotonic, _TIMEOUT_SECONDS + extra_seconds
        began = checked = now()
        tested = -math.inf
        while True:
            if now() >= tested + every:
                if condition():
                    return
                tested = now()
            self.pause(_FAST_POLL_SECONDS if self._urgent() else _POLL_SECONDS)
            if now() > checked + _SLOW_CHECK_SECONDS:
                self._slow_check()
                checked = now()
            if checked > began + timeout:
                raise EmulationError(f"waited {timeout:g} s for {what}")
