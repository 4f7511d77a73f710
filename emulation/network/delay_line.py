"""The delay line, which gives every substrate link its propagation delay on any kernel."""

import sys
from collections.abc import Set
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...topologies import Substrate
from ..processes import Process
from ..timing import Clock
from . import delay_line_process
from .delay_line_process import HEADER_WORDS, PREFIX, ROWS
from .faults import DirectedLink
from .nodes import BareNode, VethsThrough

_TICK_SECONDS = 25e-6  # of network time, to which each link's delay is rounded
_LEAST_TICK, _MOST_TICK = 0.0001, 0.0005  # in real seconds


class FrameCounts(NamedTuple):
    """How many frames the delay line has ``passed`` on, and how many of those were ``late``."""

    passed: int = 0
    late: int = 0

    def late_share_since(self, earlier: "FrameCounts") -> float:
        """Return the share of the frames after ``earlier`` that were late."""
        return round((self.late - earlier.late) / max(self.passed - earlier.passed, 1), 4)


class DelayLine:
    """The namespace in which all links meet, and the process that delays and drops their frames.

    The delays are stretched by the clock's dilation.
    """

    def __init__(self, substrate: Substrate, clock: Clock, folder: Path) -> None:
        self._clock, self._path = clock, folder / "delays"
        self._node = BareNode("delay line")
        directions = [(end, link.name) for link in substrate.links for end in link.ends]
        self._numbers = {direction: number for number, direction in enumerate(directions)}
        self._firsts = substrate.link_index
        size = HEADER_WORDS + ROWS * len(directions)
        self._words = np.asarray(np.memmap(self._path, np.int64, "w+", shape=size))
        delays, self._went_down, self._came_up = self._words[HEADER_WORDS:].reshape(ROWS, -1)
        delays[:] = [substrate.link(name).delay * clock.dilation * 1e9 for _, name in directions]
        self._dropping: Set[DirectedLink] = frozenset()

    def link_options(self, link: str) -> dict[str, Any]:
        """Return the arguments that make Mininet lead a substrate link through the line."""
        first = 2 * self._firsts[link]
        inner = f"{PREFIX}{first}", f"{PREFIX}{first + 1}"
        return {"cls": VethsThrough, "middle": self._node, "inner": inner}

    def start(self, late: float) -> Process:
        """Start to pass frames on, and to count those that are over ``late`` real seconds late."""
        tick = min(max(_TICK_SECONDS * self._clock.dilation, _LEAST_TICK), _MOST_TICK)
        words = delay_line_process.__file__, self._path, round(tick * 1e9), round(late * 1e9)
        command = self._node.inside(sys.executable, "-I", "-S", *map(str, words))
        return Process("the delay line", command, self._path.with_suffix(".log"))

    def drop_on(self, directions: Set[DirectedLink]) -> None:
        """From now on, drop the frames of just these directions, and those now under way there."""
        now = self._clock.unix_ns()
        self._went_down[[self._numbers[each] for each in directions - self._dropping]] = now
        self._came_up[[self._numbers[each] for each in self._dropping - directions]] = now
        self._dropping = directions

    def counts(self) -> FrameCounts:
        """Return the counts so far."""
        return FrameCounts(*self._words[:HEADER_WORDS].tolist())
