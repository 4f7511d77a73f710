"""Take the network through the stages of one event, each on time."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..measurement.tap import Tap
from ..processes import real_time_priority
from .resolve import Change
from .testbed import Testbed

_PUNCTUAL_SECONDS = 0.015  # before a later failure, from when on nothing else is done
_RECENT_SECONDS = 0.02  # before it, in which a probe shows what it is about to hit


class Stage(NamedTuple):
    """When a stage began and was complete (Unix ns), and the probes on what failed in it."""

    began: int
    complete: int
    crossing: Counter[int] | None


def go_through(testbed: Testbed, change: Change, taps: Sequence[Tap | None]) -> Iterator[Stage]:
    """Yield each stage once it is in force. ``taps`` are on the links that fail in each."""
    first, installed = None, testbed.installed.plan
    for (delay, condition), tap in zip(change.stages, taps, strict=True):
        recent = Counter[int]() if first is None else _wait(testbed, first + delay, tap)
        with real_time_priority():
            time.sleep(0 if first is None else max(first + delay - time.monotonic(), 0))
            crossing = tap.take() + recent if tap else None
            first, began = first or time.monotonic(), time.time_ns()
            testbed.network.change(condition.faults)
            complete = time.time_ns()
        was_mute = testbed.condition.faults.mute(installed.substrate)
        if ways := was_mute - condition.faults.mute(installed.substrate):
            testbed.shaper.forget(ways)
            testbed.shaper.follow(installed)
        testbed.condition = condition
        yield Stage(began, complete, crossing)


def _wait(testbed: Testbed, due: float, tap: Tap | None) -> Counter[int]:
    """Pause until just before ``due``, and return the probes that passed ``tap`` at the last."""
    recent: Counter[int] = Counter()
    if tap is not None:
        tap.take()
    while (left := due - time.monotonic()) > _PUNCTUAL_SECONDS:
        testbed.pause(left - _PUNCTUAL_SECONDS)
        passed = tap.take() if tap else None
        if left < _RECENT_SECONDS + 2 * testbed.meter.interval:
            recent.update(passed)
    return recent
