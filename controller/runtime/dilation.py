"""How the controller keeps step with an emulation that runs slower than the network."""

import time
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...topologies import Recovery


class Stopwatch(NamedTuple):
    """The Unix time at which a computation ``began``, and the processor time used until then."""

    began: float
    processor: float

    @classmethod
    def start(cls) -> "Stopwatch":
        """Return a stopwatch that runs from this moment."""
        return cls(time.time(), time.process_time())

    def seconds(self) -> float:
        """Return the seconds of work so far, without those in which other programs ran instead."""
        return min(time.time() - self.began, time.process_time() - self.processor)


@dataclass(frozen=True)
class Dilation:
    """The emulation runs ``factor`` times slower than the network.

    A computation takes ``computing`` seconds of network time, or if that is None, as long as it
    really took. No packet is under way for longer than ``transit`` seconds of network time.
    """

    factor: float = 1.0
    computing: float | None = None
    transit: float = 0.0

    def stretched(self, recovery: Recovery) -> Recovery:
        """Return ``recovery`` with its timers in real seconds."""
        return replace(
            recovery,
            hold_off=recovery.hold_off * self.factor,
            wait_to_restore=recovery.wait_to_restore * self.factor,
        )

    def finish_computing(self, stopwatch: Stopwatch) -> float:
        """Sleep until a computation has had its stretched time, and return that in network time.

        This is more than ``computing`` if the work itself overran the stretched time.
        """
        seconds = stopwatch.seconds() if self.computing is None else self.computing
        left = stopwatch.began + seconds * self.factor - time.time()
        time.sleep(max(left, 0))
        return seconds - min(left, 0) / self.factor
