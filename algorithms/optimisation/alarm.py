"""Let compiled code, which cannot read the clock, see the time limit in an array.

An *alarm* has two entries. A thread raises the first to ``EXPIRED`` and then to ``OVERDUE``, as the
two steps of ``deadline`` pass. The search sets the second to the step at which it will stop.
"""

import contextvars
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from .deadline import expired, overdue

EXPIRED, OVERDUE = 1, 2
_WATCH_SECONDS = 0.05  # between two looks at the clock


@contextmanager
def watched_alarm(*, needed: bool = True) -> Iterator[NDArray[np.int64]]:
    """Yield an alarm that stops at ``OVERDUE``. Unless it is ``needed``, it never rises."""
    alarm, done = np.array([0, OVERDUE], np.int64), threading.Event()
    if not needed:
        yield alarm
        return

    def watch() -> None:
        while not done.wait(_WATCH_SECONDS):
            alarm[0] = OVERDUE if overdue() else EXPIRED if expired() else 0

    watcher = threading.Thread(target=contextvars.copy_context().run, args=[watch], daemon=True)
    watcher.start()
    try:
        yield alarm
    finally:
        done.set()
        watcher.join()
