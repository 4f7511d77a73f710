"""Play a scenario's events on the testbed, in order of time."""

from collections import deque

from ..topologies import Exec, Fail, InputError
from .change import Step
from .commands import Command
from .results import Remark
from .testbed import Testbed

_LISTEN_SECONDS = 1.0


def play(testbed: Testbed) -> None:
    """Report each event as it settles and each command as it ends, until none is left."""
    player = _Player(testbed)
    try:
        player.play()
    finally:
        player.finish()


class _Player:
    def __init__(self, testbed: Testbed) -> None:
        self._testbed = testbed
        self._events = deque(sorted(testbed.scenario.experiment.events, key=lambda e: e.at))
        self._running: list[Command] = []
        self._ended: list[Command] = []

    def play(self) -> None:
        testbed, listened = self._testbed, 0.0
        while self._events or self._running:
            self._tend()
            if steps := self._due_steps():
                try:
                    testbed.report(testbed.play(steps, self._tend))
                except InputError as error:
                    self._skip(steps[0].at, str(error))
                continue
            testbed.pause(self._events[0].at - testbed.now if self._events else _LISTEN_SECONDS)
            if testbed.now > listened + _LISTEN_SECONDS:
                testbed.listen()
                listened = testbed.now
        testbed.listen()

    def finish(self) -> None:
        self._events.clear()
        for command in self._running:
            command.kill()
        self._tend()
        self._testbed.report_noise()

    def _due_steps(self) -> list[Step]:
        """Take the next event if its time has come; failures with one time are one event."""
        first = self._events[0] if self._events else None
        if first is None or isinstance(first, Exec) or first.at > self._testbed.now:
            return []
        steps: list[Step] = [first]
        self._events.popleft()
        while self._events and isinstance(first, Fail):
            event = self._events[0]
            if not isinstance(event, Fail) or event.at != first.at:
                break
            steps.append(event)
            self._events.popleft()
        return steps

    def _tend(self) -> None:
        """Start the commands that are next and due, and report those that have ended."""
        network = self._testbed.network
        while self._events:
            event = self._events[0]
            if not isinstance(event, Exec) or event.at > self._testbed.now:
                break
            self._events.popleft()
            host = network.hosts.get(network.wiring.endpoints[event.network, event.node])
            if host is None:
                self._skip(event.at, f"network {event.network!r} is not embedded")
            else:
                self._running.append(Command(event, host))
        for command in self._ended:
            command.drain()
        for command in list(self._running):
            if result := command.result():
                self._running.remove(command)
                self._ended.append(command)
                self._testbed.report(result)

    def _skip(self, at: float, cause: str) -> None:
        self._testbed.report(Remark(f"the event at {at:g} s was skipped: {cause}", error=True))
