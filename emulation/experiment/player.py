"""Play a scenario's events on the testbed, in order of time, and then its campaign."""

import logging
from collections import deque
from itertools import count

from ...algorithms.spectrum import rate_scale
from ...topologies import InputError
from ...topologies.model.events import AddNetwork, Exec, Fail, Load
from ..measurement.capture import Captures, dump_tables, remove_earlier_files
from ..measurement.iperf import RunningLoad
from ..measurement.noise import overload_warnings
from ..results.messages import Duration, WarningMessage
from ..testbed.job import Job
from ..testbed.parts import Testbed
from .campaign import play_campaign
from .event_run import run_event
from .exec_command import RunningCommand
from .resolve import Step

_log = logging.getLogger(__name__)
_NOISE_SECONDS = 1.0  # between two updates of the noise floor while no event is due


def play(testbed: Testbed, job: Job) -> None:
    """Report each event and trial as it settles and each program as it ends, until none is left."""
    experiment, captures = job.scenario.experiment, Captures()
    if job.folder is not None:
        remove_earlier_files(job.folder)
        captures.start(testbed.network, experiment.capture, job.folder, testbed.waiter)
    player = _Player(testbed, job)
    try:
        player.play()
        if experiment.campaign is not None:
            play_campaign(testbed, experiment.campaign, job)
        if testbed.bfd is not None:
            testbed.bfd.report_false_alarms()
    finally:
        player.kill_programs()
        testbed.send(noise := testbed.connectivity.noise.report())
        for warning in overload_warnings(noise.lost, noise.busy, noise.stolen):
            testbed.send(WarningMessage(warning, unreliable=True))
        for warning in captures.close():
            testbed.send(WarningMessage(warning))


class _Player:
    """Plays the timeline. Loads and commands are *programs*, which run beside the other events."""

    def __init__(self, testbed: Testbed, job: Job) -> None:
        self._testbed, self._now = testbed, testbed.clock.run_time
        self._events = deque(job.scenario.experiment.timeline())
        self._tables = job.folder if job.scenario.experiment.dump else None
        self._dumps, self._loads = count(), count()
        self._running: list[RunningCommand | RunningLoad] = []
        self._ended: list[RunningCommand] = []
        self._adding: str | None = None

    def play(self) -> None:
        testbed, noise_recorded = self._testbed, 0.0
        _log.info("playing %d events", len(self._events))
        self._dump("at the start")
        testbed.clock.start()
        while self._events or self._running:
            self._poll_programs()
            if steps := self._due_steps():
                self._adding = steps[0].name if isinstance(steps[0], AddNetwork) else None
                try:
                    testbed.send(result := run_event(testbed, steps, self._poll_programs))
                    self._dump(f"after {result} at {result.at:g} s")
                except InputError as error:
                    self._skip(steps[0].at, str(error))
                self._adding = None
                continue
            idle = self._events[0].at - self._now() if self._events else _NOISE_SECONDS
            testbed.waiter.pause(idle)
            if self._now() > noise_recorded + _NOISE_SECONDS:
                testbed.connectivity.record_noise()
                noise_recorded = self._now()
        testbed.connectivity.record_noise()
        testbed.send(Duration(round(self._now(), 3)))

    def kill_programs(self) -> None:
        """Drop the events that are left, and kill and report the programs that still run."""
        self._events.clear()
        for program in self._running:
            program.kill()
        self._poll_programs()

    def _dump(self, title: str) -> None:
        if self._tables is not None:
            dump_tables(self._testbed.network, self._tables, next(self._dumps), title)

    def _due_steps(self) -> list[Step]:
        """Take the next step if its time has come.

        A failure takes along the failures that have the same time, and those that do not wait.
        """
        first = self._events[0] if self._events else None
        if first is None or isinstance(first, Exec | Load) or first.at > self._now():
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

    def _poll_programs(self) -> None:
        """Start the programs that are next and due, and report those that have ended."""
        while self._events:
            event = self._events[0]
            if not isinstance(event, Exec | Load) or event.at > self._now():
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
                self._ended += [program] if isinstance(program, RunningCommand) else []
                self._testbed.send(result)

    def _start(self, event: Exec | Load) -> RunningCommand | RunningLoad:
        testbed, network = self._testbed, self._testbed.network
        embedded = {each.name: each for each, _ in testbed.controller.plan.embedded()}
        if (plan := embedded.get(event.network)) is None:
            raise InputError(f"network {event.network!r} is not embedded")
        if isinstance(event, Exec):
            host = network.hosts[network.port_map.endpoints[plan.name, event.node]]
            return RunningCommand(event, host, testbed.clock)
        scale = rate_scale(testbed.plan.network(plan.name).promise, testbed.budget.rate_scale or 1)
        load = RunningLoad(event, next(self._loads), network, plan, scale, testbed.clock)
        if load.split and event.protocol == "udp":
            testbed.send(
                WarningMessage(f"the load {event.title} takes one subpath only; TCP takes all")
            )
        return load

    def _skip(self, at: float, cause: str) -> None:
        self._testbed.send(
            WarningMessage(f"the event at {at:g} s was skipped: {cause}", error=True)
        )
