"""The order in which a scenario's events are played, and when each is due."""

from collections import deque
from collections.abc import Iterable

from ...topologies.model.events import AddNetwork, Event, Exec, Fail, Flap, Load
from .resolve import Step

Program = Exec | Load


class Script:
    """The events that are still to come.

    The steps are grouped into changes. A failure takes along the failures that have the same time,
    and those that do not wait. All events are due ``postponed`` seconds after their own times.
    """

    def __init__(self, timeline: Iterable[Event]) -> None:
        self.postponed = 0.0
        self.settling: Step | None = None
        """The first step of the change that has begun and has not yet settled."""
        self._queue: deque[Program | list[Step]] = deque()
        burst: list[Step] = []
        after_program = False
        for event in timeline:
            if isinstance(event, Exec | Load):
                self._queue.append(event)
                after_program = True
            elif _joins(event, burst, after_program):
                burst.append(event)
            else:
                self._queue.append(burst := [event])
                after_program = False

    def __bool__(self) -> bool:
        return bool(self._queue)

    @property
    def next_steps(self) -> list[Step]:
        """The steps of the next change, or none if only programs are left."""
        return next((each for each in self._queue if isinstance(each, list)), [])

    @property
    def next_program(self) -> Program | None:
        """The next program, unless it must wait for a step or for its network to be added."""
        if not self._queue or isinstance(program := self._queue[0], list):
            return None
        adding = isinstance(self.settling, AddNetwork) and self.settling.name == program.network
        return None if adding else program

    def due(self, event: Event) -> float:
        """Return the run time at which ``event`` is due."""
        return event.at + self.postponed

    def postpone(self, event: Event, now: float) -> None:
        """Move all that is left by the same time, so that ``event`` is due ``now``."""
        self.postponed = max(self.postponed, now - event.at)

    def waits_for_next_steps(self, program: Program) -> bool:
        """Return whether ``program`` should start only once the next change is ready.

        That is so if the change falls into its lifetime. But a program that is to see the change in
        hand, or the outage that follows it, starts on time.
        """
        current, steps = self.settling, self.next_steps
        if current is not None and (isinstance(current, Fail | Flap) or current.at == program.at):
            return False
        lifetime = program.duration if isinstance(program, Load) else program.timeout
        return bool(steps) and steps[0].at < program.at + lifetime

    def remove(self, entry: Program | list[Step]) -> None:
        """Take out the next program, or the next steps."""
        self._queue.remove(entry)

    def clear(self) -> None:
        """Drop all that is left."""
        self._queue.clear()


def _joins(step: Step, burst: list[Step], after_program: bool) -> bool:
    if not (burst and isinstance(burst[0], Fail) and isinstance(step, Fail)):
        return False
    return not step.wait or (step.at == burst[-1].at and not after_program)
