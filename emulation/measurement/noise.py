"""What the probes show while nothing happens: the floor under every outage."""

import os
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import accumulate
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...algorithms.plans.model import LinkId
from ..results.run import Noise
from .outage import Window, quiet_gaps

_GRAIN = 10_000  # nanoseconds
_QUANTILE = 0.99


class NoiseFloor:
    """A histogram of the gaps between arrivals. ``lossy`` links have lost probes for no reason."""

    def __init__(self, interval: int) -> None:
        self._interval = interval
        self._gaps: Counter[int] = Counter()
        self._lost = 0
        self._processors = Processors()
        self.lossy: set[LinkId] = set()

    def add(self, windows: Mapping[LinkId, tuple[Window, Window]]) -> None:
        """Count the probes of links that ought to carry them all."""
        for key, pair in windows.items():
            for window in pair:
                steps = -(-quiet_gaps(window, self._interval) // _GRAIN)
                values, counts = np.unique(steps, return_counts=True)
                self._gaps.update(dict(zip(values.tolist(), counts.tolist(), strict=True)))
                if window.lost:
                    self._lost += window.lost
                    self.lossy.add(key)

    def report(self) -> Noise:
        """Return the figures so far."""
        shares = self._processors.shares()
        if not self._gaps:
            return Noise(None, None, self._lost, *shares)
        steps = sorted(self._gaps)
        totals = list(accumulate(self._gaps[step] for step in steps))
        floor = steps[int(np.searchsorted(totals, _QUANTILE * totals[-1]))]
        return Noise(floor * _GRAIN / 1e6, steps[-1] * _GRAIN / 1e6, self._lost, *shares)


class Processors:
    """A stopwatch for the processors that we may use."""

    def __init__(self) -> None:
        self._start = _processor_seconds()

    def shares(self) -> tuple[float, float]:
        """Return the shares of the time since it was made that were not idle, and stolen."""
        total, idle, stolen = (_processor_seconds() - self._start).tolist()
        return round(max(1 - idle / total, 0), 3), round(stolen / total, 3)


def doubts(lost: int, busy: float, stolen: float) -> Iterator[str]:
    """Yield the reasons why outages may be longer than the network's own."""
    if lost:
        yield "probes were lost between events, so outages may include loss from congestion"
    if busy > 0.85:
        yield "the processors were nearly saturated: free them, or raise probe_interval"
    if stolen > 0.1:
        yield "this virtual machine's host withheld over a tenth of the processor time"


def _processor_seconds() -> NDArray[np.float64]:
    """Return the running totals of all, idle and stolen time, on the processors that we may use."""
    ours = {f"cpu{number}" for number in os.sched_getaffinity(0)}
    rows = [line.split() for line in Path("/proc/stat").read_text().splitlines()]
    ticks = [(int(row[4]) + int(row[5]), int(row[8])) for row in rows if row[0] in ours]
    idle, stolen = np.reshape(ticks, (-1, 2)).sum(axis=0) / os.sysconf("SC_CLK_TCK")
    return np.array([time.monotonic() * len(ours), idle, stolen])
