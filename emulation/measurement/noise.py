"""The noise floor: what the probes show while nothing fails, and how busy the machine is."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...algorithms.plans.model import LinkId
from ..results.messages import NoiseReport
from ..timing import Clock
from .outage import Window, quiet_gaps

_BIN_WIDTH = 10_000  # nanoseconds
_QUANTILE = 0.99


class NoiseFloor:
    """A histogram of the gaps between arrivals of probes that are sent each ``interval`` ns.

    It reports network time. ``lossy`` holds the links that have lost probes while nothing failed.
    """

    def __init__(self, interval: int, clock: Clock) -> None:
        self._interval, self._dilation = interval, clock.dilation
        self._gaps: Counter[int] = Counter()
        self._lost = 0
        self._stopwatch = CpuStopwatch(clock)
        self.lossy: set[LinkId] = set()

    def start(self) -> None:
        """Begin to measure the load on the processors."""
        self._stopwatch.start()

    def add(self, windows: Mapping[LinkId, tuple[Window, Window]]) -> None:
        """Count the probes of links that should have lost none."""
        for key, pair in windows.items():
            for window in pair:
                steps = -(-quiet_gaps(window, self._interval) // _BIN_WIDTH)
                values, counts = np.unique(steps, return_counts=True)
                self._gaps.update(dict(zip(values.tolist(), counts.tolist(), strict=True)))
                if window.lost:
                    self._lost += window.lost
                    self.lossy.add(key)

    def report(self) -> NoiseReport:
        """Return the figures so far."""
        shares = self._stopwatch.shares()
        if not self._gaps:
            return NoiseReport(None, None, self._lost, *shares)
        steps = sorted(self._gaps)
        totals = list(accumulate(self._gaps[step] for step in steps))
        floor = steps[int(np.searchsorted(totals, _QUANTILE * totals[-1]))]
        floor_ms, longest_ms = (
            round(step * _BIN_WIDTH / 1e6 / self._dilation, 4) for step in (floor, steps[-1])
        )
        return NoiseReport(floor_ms, longest_ms, self._lost, *shares)


class CpuShares(NamedTuple):
    """The shares of processor time that were not idle, and that a hypervisor took."""

    busy: float
    stolen: float


class CpuStopwatch:
    """Measures the load on the processors that this process may use."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._start = np.zeros(3)

    def start(self) -> None:
        """Measure from this moment on."""
        self._start = _processor_seconds(self._clock)

    def shares(self) -> CpuShares:
        """Return the load since :meth:`start`."""
        total, idle, stolen = (_processor_seconds(self._clock) - self._start).tolist()
        return CpuShares(round(max(1 - idle / total, 0), 3), round(stolen / total, 3))


def overload_warnings(lost: int, busy: float, stolen: float) -> Iterator[str]:
    """Yield the reasons why the machine, and not the network, may have lengthened outages."""
    if lost:
        yield "probes were lost between events, so outages may include loss from congestion"
    if busy > 0.85:
        yield "the processors were nearly saturated: free them, or raise probe_interval"
    if stolen > 0.1:
        yield "this virtual machine's host withheld over a tenth of the processor time"


def _processor_seconds(clock: Clock) -> NDArray[np.float64]:
    """Return the running totals of all, idle and stolen time, on the processors that we may use."""
    ours = {f"cpu{number}" for number in os.sched_getaffinity(0)}
    rows = [line.split() for line in Path("/proc/stat").read_text().splitlines()]
    ticks = [(int(row[4]) + int(row[5]), int(row[8])) for row in rows if row[0] in ours]
    idle, stolen = np.reshape(ticks, (-1, 2)).sum(axis=0) / os.sysconf("SC_CLK_TCK")
    return np.array([clock.monotonic() * len(ours), idle, stolen])
