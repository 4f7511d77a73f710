"""Take the network through the stages of a change, each on time."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..measurement.tap import Tap
from ..network.traffic_control import Shaper
from ..processes import real_time_priority
from ..testbed.state import TestbedState
from ..timing import Clock, Waiter
from .resolve import Stage

_QUIET_SECONDS = 0.015  # for so long before a later stage, nothing else is done
_RECENT_SECONDS = 0.02  # a probe that passes so shortly before a failure is on a route that it hits


class InjectedStage(NamedTuple):
    """When the injection of a stage began and was complete, in Unix nanoseconds.

    ``crossing`` counts each sender's probes on the links that then failed. It is None if no link
    failed in the stage.
    """

    began: int
    complete: int
    crossing: Counter[int] | None


@dataclass(frozen=True)
class Injector:
    """Fails and repairs links and nodes, and takes the time stamps that outages are measured by."""

    state: TestbedState
    shaper: Shaper
    clock: Clock
    waiter: Waiter
    probe_interval: float

    def inject(self, stages: Sequence[Stage], taps: Sequence[Tap | None]) -> list[InjectedStage]:
        """Enter each stage in turn. Its tap is on the links that fail in it, if any do."""
        clock, plan = self.clock, self.state.installed.plan
        injected: list[InjectedStage] = []
        start = 0.0  # so that the first stage is due at once
        for (offset, after), tap in zip(stages, taps, strict=True):
            recent = self._approach(start + offset, tap) if injected else Counter[int]()
            before = self.state.current
            with real_time_priority():
                clock.sleep_until(start + offset)
                crossing = tap.take() + recent if tap else None
                start = start if injected else clock.monotonic()
                began = clock.unix_ns()
                self.state.change_to(after)
                complete = clock.unix_ns()
            injected.append(InjectedStage(began, complete, crossing))
            was_blackholed = before.faults.blackholed(plan.substrate)
            if repaired := was_blackholed - after.faults.blackholed(plan.substrate):
                self.shaper.forget(repaired)
                self.shaper.follow(plan)
        return injected

    def _approach(self, due: float, tap: Tap | None) -> Counter[int]:
        """Pause until just before ``due``. Return the probes that passed ``tap`` near the end."""
        recent: Counter[int] = Counter()
        if tap is not None:
            tap.take()
        while (left := due - self.clock.monotonic()) > _QUIET_SECONDS:
            self.waiter.pause(left - _QUIET_SECONDS)
            passed = tap.take() if tap else None
            if left < _RECENT_SECONDS + 2 * self.probe_interval:
                recent.update(passed)
        return recent
