"""The network, its controller and its probes together, and the waiting for them."""

import gc
import os
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Set
from contextlib import contextmanager
from dataclasses import replace

from ...algorithms.plans.access_switches import with_access_switches
from ...algorithms.plans.model import LinkId, virtual_links
from ...algorithms.spectrum import uses_lightpaths, with_scaled_rates
from ...topologies import Failure
from ...topologies.model.events import Load
from ..doctor import PRIVATE
from ..errors import EmulationError
from ..measurement.cpu_budget import budget
from ..measurement.noise import NoiseFloor, doubts
from ..measurement.probes import ProbeMonitor
from ..network.bfd import Sessions
from ..network.controller_process import ControllerProcess
from ..network.substrate import EmulatedNetwork
from ..network.traffic_control import Shaper, has_netem
from ..results.run import Ready, SandboxMessage, WarningMessage
from ..sandbox.machine import describe
from ..sandbox.outside import Job
from .prediction import Condition, Installed

_POLL_SECONDS = 0.01
_GIVE_UP_SECONDS = 60.0
_DOUBT_SECONDS = 5.0  # of probes, before they are believed against the prediction


class StoppedError(Exception):
    """The user has asked the run to end."""


class Testbed:
    """Comes up when made. ``carried`` tells which virtual links the probes last got through.

    The probes of ``congested`` networks compete with loads at the meters of lightpaths.
    """

    def __init__(
        self, job: Job, report: Callable[[SandboxMessage], None], stopped: threading.Event
    ) -> None:
        began, scenario, plan = time.monotonic(), job.scenario, with_access_switches(job.plan)
        self.scenario, self.report, self._stopped = scenario, report, stopped
        experiment, cores = scenario.experiment, len(os.sched_getaffinity(0))
        self.budget = budget(scenario, plan, cores, job.trials, interactive=job.interactive)
        self.plan = plan = with_scaled_rates(plan, self.budget.scale or 1)
        self.controller = ControllerProcess(plan, scenario.recovery, PRIVATE, job.ryu)
        self.controller.start()
        self.network = EmulatedNetwork(plan, PRIVATE)
        self.condition = Condition(watchful=experiment.bfd is not None)
        self._watched = [self.controller.check, self._move_hosts]
        self._installed = self._planned = Installed(plan)
        self.sessions, self.false_alarms = None, 0
        if experiment.bfd is not None:
            everywhere = self.budget.sessions == "all"
            self.sessions = Sessions(self.network, experiment.bfd, everywhere, self.require)
        delayed = [link.delay for link in plan.substrate.links if link.delay]
        delays = bool(delayed) and experiment.delay and has_netem()
        self.shaper = Shaper(self.network, plan, self.budget.scale, delays)
        real_time = self._start()
        latency = sum(sorted(delayed)[-40:]) if delays else 0
        self.meter = ProbeMonitor(self.network, plan, self.budget.interval, PRIVATE, latency)
        self._watched.append(self.meter.process.check)
        loaded = {event.network for event in experiment.events if isinstance(event, Load)}
        self.congested = {name for name in loaded if uses_lightpaths(plan.network(name).promise)}
        self.carried = dict.fromkeys(virtual_links(plan), True)
        if not self.watch(self.carried):
            raise EmulationError("the plan is installed, but some virtual links carry no probes")
        gc.freeze()
        seconds, machine = round(time.monotonic() - began, 3), describe(cores, real_time, job)
        interval, _, scale, sessions = vars(self.budget).values()
        report(Ready(seconds, round(interval * 1e3, 6), machine, scale, delays, sessions))
        if not real_time:
            text = "without root's real-time priority, outages are longer and noisier"
            report(WarningMessage(text, doubt=True))
        self.noise = NoiseFloor(round(interval * 1e9))
        self.meter.take(self.carried)
        self.watch(self.carried, patiently=True)
        self.listen()
        report(self.noise.report())
        self.begin()

    def begin(self) -> None:
        """Start the run's clock."""
        self.zero = time.monotonic()

    def _start(self) -> bool:
        """Bring the switches up with the plan on them; return whether they run in real time."""
        network, sessions = self.network, self.sessions
        settings = sessions.settings if sessions else lambda _: ()
        network.start(self.controller.address, self.require, settings)
        self.shaper.follow(self.plan)
        if sessions is not None:
            self._prioritise(network.switches.keys())
            sessions.await_ready(self.plan.substrate.link_index.keys())
        self.settle()
        if sessions is not None:
            sessions.arm(self.plan.substrate.link_index)
        return self._prioritise(network.switches.keys())

    def _prioritise(self, nodes: Set[str]) -> bool:
        switches = [self.network.switches[node] for node in nodes]
        self.require(lambda: all(s.connected() for s in switches), "a switch to start")
        return all(switch.prioritise() for switch in switches)

    @property
    def now(self) -> float:
        """Seconds since the run began."""
        return time.monotonic() - self.zero

    @property
    def installed(self) -> Installed:
        """What the controller last left in the switches."""
        if not self._installed.holds(plan := self.controller.plan):
            self._installed = self._planned if self._planned.holds(plan) else Installed(plan)
        return self._installed

    def pause(self, seconds: float = _POLL_SECONDS) -> None:
        """Sleep a moment. Raises if the run is to end, or the controller or prober has failed."""
        if self._stopped.wait(min(seconds, _POLL_SECONDS)):
            raise StoppedError
        for check in self._watched:
            check()

    @contextmanager
    def tending(self, idle: Callable[[], None]) -> Iterator[None]:
        """Call ``idle`` in every pause."""
        self._watched.append(idle)
        try:
            yield
        finally:
            self._watched.remove(idle)

    def require(self, condition: Callable[[], bool], what: str, longer: float = 0.0) -> None:
        """Pause until ``condition`` holds, or raise :class:`EmulationError` after a minute."""
        began = checked = time.monotonic()
        while not condition():
            # A node's move waits for the next look at the journal.
            self.pause(_POLL_SECONDS / 5 if self.condition.failure.nodes else _POLL_SECONDS)
            if time.monotonic() > checked + 1:
                self.network.check()
                checked = time.monotonic()
            if checked > began + _GIVE_UP_SECONDS + longer:
                raise EmulationError(f"waited {_GIVE_UP_SECONDS + longer:g} s for {what}")

    def settle(self, failure: Failure | None = None, since: float | None = None) -> None:
        """Wait until the controller is at rest, knowing of ``failure`` or of all that it can."""
        known = self.condition.noticed if failure is None else failure
        longer = self.scenario.recovery.wait_to_restore if self.scenario.recovery else 0
        self.require(lambda: self.controller.settled(known, since), "the controller", longer)

    def watch(self, carried: Mapping[LinkId, bool], *, patiently: bool = False) -> bool:
        """Probe until the probes agree with ``carried`` or doubt ends; return whether they do."""
        meter, mark, start = self.meter, self.meter.mark(), self.meter.ticks
        while patiently and not meter.tried(carried, mark):
            self.pause()
        while not meter.shows(carried, mark):
            if meter.ticks > start + _DOUBT_SECONDS / meter.interval:
                return False
            self.pause()
        return True

    def probe(self, on: bool) -> None:
        """Turn the probes off, or on again. An event needs them."""
        self.meter.process.suspend(not on)

    def listen(self) -> None:
        """Count the probes since the last event as noise. Call it at least once a minute."""
        self.network.check()
        windows = self.meter.take(self.carried).items()
        self.noise.add({k: w for k, w in windows if self.carried[k] and k[0] not in self.congested})

    def check_sessions(self, links: Set[str] | None = None) -> None:
        """Warn if BFD has given up any of these good links, or any at all."""
        for link in self.sessions.false_alarms(links) if self.sessions else ():
            self.false_alarms += 1
            text = f"BFD gave up link {link} while it worked: raise its interval or multiplier"
            self.report(WarningMessage(text, doubt=True))

    def report_noise(self) -> None:
        """Report the noise floor so far."""
        noise = self.noise.report()
        self.report(noise)
        for doubt in doubts(noise.lost, noise.busy, noise.stolen):
            self.report(WarningMessage(doubt, doubt=True))

    def boot(self, nodes: frozenset[str]) -> None:
        """Have repaired switches programmed first, or their neighbours would fail back too soon."""
        down = self.condition.noticed
        self.network.boot(nodes)
        self._prioritise(nodes)
        self.settle(Failure(links=self.plan.substrate.dead_links(down), nodes=down.nodes - nodes))
        self._prioritise(nodes)  # for the threads that have started since

    def reset(self) -> None:
        """With nothing down, put every network back on its plan, whatever that costs in packets."""
        if self.condition.empty or not self.installed.holds(self.controller.planned):
            self.listen()
            self.controller.start()
            self.settle()
            self.controller.reset()
            self.settle()
            if not self.condition.controlled:
                self.controller.stop()
            self.condition = replace(self.condition, empty=frozenset())
            self.shaper.follow(self.controller.plan)
            self.carried = dict.fromkeys(self.carried, True)
            if not self.watch(self.carried):
                raise EmulationError("the plan is back, but some virtual links carry no probes")
            self.meter.take(self.carried)

    def _move_hosts(self) -> None:
        self.network.place(self.controller.placed)
