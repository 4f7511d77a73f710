"""Play a scenario's events on the testbed, in order of time, and then its campaign."""

from collections import deque
from itertools import count

from ...algorithms.spectrum import rate_scale
from ...topologies import InputError
from ...topologies.model.events import AddNetwork, Exec, Fail, Load
from ..measurement.capture import Captures, clear, dump_tables
from ..measurement.iperf import Stream
from ..results.run import Duration, WarningMessage
from ..sandbox.outside import Job
from .campaign import play_campaign
from .event_run import observe
from .exec_command import Command
from .resolve import Step
from .testbed import Testbed

_LISTEN_SECONDS = 1.0


def play(testbed: Testbed, job: Job) -> None:
    """Report each event and trial as it settles and each program as it ends, until none is left."""
    experiment, captures = job.scenario.experiment, None
    if job.folder is not None:
        clear(job.folder)
        captures = Captures(testbed.network, experiment.capture, job.folder, testbed.require)
    player = _Player(testbed, job)
    try:
        player.play()
        if experiment.campaign is not None:
            play_campaign(testbed, experiment.campaign, job)
        testbed.check_sessions()
    finally:
        player.finish()
        for warning in captures.close() if captures else ():
            testbed.report(WarningMessage(warning))


class _Player:
    def __init__(self, testbed: Testbed, job: Job) -> None:
        self._testbed = testbed
        self._events = deque(job.scenario.experiment.timeline())
        self._tables = job.folder if job.scenario.experiment.dump else None
        self._dumps, self._loads = count(), count()
        self._running: list[Command | Stream] = []
        self._ended: list[Command] = []
        self._adding: str | None = None

    def play(self) -> None:
        testbed, listened = self._testbed, 0.0
        self._dump("at the start")
        testbed.begin()
        while self._events or self._running:
            self._tend()
            if steps := self._due_steps():
                self._adding = steps[0].name if isinstance(steps[0], AddNetwork) else None
                try:
                    testbed.report(result := observe(testbed, steps, self._tend))
                    self._dump(f"after {result} at {result.at:g} s")
                except InputError as error:
                    self._skip(steps[0].at, str(error))
                self._adding = None
                continue
            testbed.pause(self._events[0].at - testbed.now if self._events else _LISTEN_SECONDS)
            if testbed.now > listened + _LISTEN_SECONDS:
                testbed.listen()
                listened = testbed.now
        testbed.listen()
        testbed.report(Duration(round(testbed.now, 3)))

    def finish(self) -> None:
        self._events.clear()
        for program in self._running:
            program.kill()
        self._tend()
        self._testbed.report_noise()

    def _dump(self, title: str) -> None:
        if self._tables is not None:
            dump_tables(self._testbed.network, self._tables, next(self._dumps), title)

    def _due_steps(self) -> list[Step]:
        """Take the next event if its time has come.

        A failure takes along those that have the same time, and those that do not wait.
        """
        first = self._events[0] if self._events else None
        if first is None or isinstance(first, Exec | Load) or first.at > self._testbed.now:
            return []
        steps: list[Step] = [first]
        self._events.popleft()
        programs = []
        while self._events and isinstance(first, Fail):
            event = self._events[0]
            if isinstance(event, Exec | Load):
                programs.append(event)
            elif isinstance(event, Fail) and (
                not event.wait or (event.at == steps[-1].at and not programs)
            ):
                steps.append(event)
            else:
                break
            self._events.popleft()
        self._events.extendleft(reversed(programs))
        return steps

    def _tend(self) -> None:
        """Start the programs that are next and due, and report those that have ended."""
        while self._events:
            event = self._events[0]
            if not isinstance(event, Exec | Load) or event.at > self._testbed.now:
                break
            if event.network == self._adding:
                break
            self._events.popleft()
            try:
                self._running.append(self._start(event))
            except InputError as error:
                self._skip(event.at, str(error))
        for command in self._ended:
            command.drain()
        for program in list(self._running):
            if result := program.result():
                self._running.remove(program)
                self._ended += [program] if isinstance(program, Command) else []
                self._testbed.report(result)

    def _start(self, event: Exec | Load) -> Command | Stream:
        testbed, network = self._testbed, self._testbed.network
        embedded = {each.name: each for each, _ in testbed.controller.plan.embedded()}
        if (plan := embedded.get(event.network)) is None:
            raise InputError(f"network {event.network!r} is not embedded")
        if isinstance(event, Exec):
            return Command(event, network.hosts[network.port_map.endpoints[plan.name, event.node]])
        scale = rate_scale(testbed.plan.network(plan.name).promise, testbed.budget.scale or 1)
        stream = Stream(event, next(self._loads), network, plan, scale, testbed.zero)
        if stream.split and event.protocol == "udp":
            testbed.report(
                WarningMessage(f"the load {event.title} takes one strand only; TCP takes all")
            )
        return stream

    def _skip(self, at: float, cause: str) -> None:
        self._testbed.report(
            WarningMessage(f"the event at {at:g} s was skipped: {cause}", error=True)
        )
