"""The network, its controller and its probes together: do one thing to them, and measure it."""

import gc
import os
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from importlib.metadata import version

from ..algorithms import Plan
from ..algorithms.access import wired
from ..algorithms.plan import LinkId, virtual_links
from ..algorithms.protection import strands
from ..algorithms.recovery import State
from ..controller import compile_plan
from ..topologies import Scenario
from . import aim
from .change import Change, Step, resolve
from .control import Controller
from .doctor import PRIVATE
from .errors import EmulationError
from .forecast import Condition, data_plane, predict
from .meter import Meter, sustainable_interval
from .network import Network
from .noise import NoiseFloor, doubts
from .processes import call, urgently
from .results import EventResult, Ready, Remark, Report
from .tap import Tap
from .verdict import Evidence, judge

_POLL_SECONDS = 0.01
_GIVE_UP_SECONDS = 60.0
_DOUBT_SECONDS = 5.0  # of probes, before they are believed against the prediction


class StoppedError(Exception):
    """The user has asked the run to end."""


class Testbed:
    """Comes up when made. ``carried`` tells which virtual links the probes last got through."""

    def __init__(
        self,
        scenario: Scenario,
        plan: Plan,
        report: Callable[[Report], None],
        stopped: threading.Event,
    ) -> None:
        began, plan = time.monotonic(), wired(plan)
        self.scenario, self.plan, self.report, self._stopped = scenario, plan, report, stopped
        self.controller = Controller(plan, scenario.recovery, PRIVATE)
        self.controller.start()
        self.network = Network(plan, PRIVATE)
        self._watched = [self.controller.check, self._move_hosts]
        self.network.start(self.controller.address, self._require)
        self.condition = Condition(self.network.failure, controlled=True)
        self._settle()
        real_time = all(switch.prioritise() for switch in self.network.switches.values())
        cores = len(os.sched_getaffinity(0))
        interval = scenario.experiment.probe_interval or sustainable_interval(plan, cores)
        self._meter = Meter(self.network, plan, interval, PRIVATE)
        self._watched.append(self._meter.process.check)
        self._interval = round(interval * 1e9)
        self.carried = dict.fromkeys(self._meter.links, True)
        if not self._watch(self.carried):
            raise EmulationError("the plan is installed, but some virtual links carry no probes")
        ready = Ready(
            round(time.monotonic() - began, 3), interval * 1e3, _machine(cores, real_time)
        )
        gc.freeze()
        report(ready)
        if not real_time:
            report(Remark("without root's real-time priority, outages are longer and noisier"))
        self._noise = NoiseFloor(self._interval)
        self._meter.take()
        self._watch(self.carried, self._meter.patience)
        self.listen()
        report(self._noise.report())
        self._zero = time.monotonic()

    @property
    def now(self) -> float:
        """Seconds since the run began."""
        return time.monotonic() - self._zero

    def pause(self, seconds: float = _POLL_SECONDS) -> None:
        """Sleep a moment. Raises if the run is to end, or the controller or prober has failed."""
        if self._stopped.wait(min(seconds, _POLL_SECONDS)):
            raise StoppedError
        for check in self._watched:
            check()

    def probe(self, on: bool) -> None:
        """Turn the probes off, or on again. :meth:`play` needs them."""
        self._meter.process.suspend(not on)

    def listen(self) -> None:
        """Count the probes since the last event as noise. Call it at least once a minute."""
        self.network.check()
        self._noise.add({key: w for key, w in self._meter.take().items() if self.carried[key]})

    def report_noise(self) -> None:
        """Report the noise floor so far."""
        noise = self._noise.report()
        self.report(noise)
        for doubt in doubts(noise):
            self.report(Remark(doubt))

    def play(self, steps: Sequence[Step], idle: Callable[[], None] = lambda: None) -> EventResult:
        """Apply ``steps`` at once, wait until all has settled, and return what the probes saw.

        ``idle`` is called again and again during that wait.

        Raises:
            InputError: a step names the route of a virtual link that has none.
        """
        current, before = self.controller.plan, self.condition
        change = resolve(steps, current, before)
        predicted = predict(current, self.plan, self.scenario.recovery, before, change.after)
        self._boot(change)
        dead = [self.plan.substrate.dead_links(c.failure) for c in (before, change.after)]
        self._aim(current, *dead)
        with closing(Tap(self.network.ports(link)[0] for link in dead[1] - dead[0])) as tap:
            self._watch(self.carried)
            crossing = tap.senders()
            self.listen()
            self.controller.take_updates()
            skew = time.time() - time.monotonic()
            with urgently():
                happened_at, moment = self.now, time.time_ns()
                self.network.change(change.after.failure)
            if change.after.controlled:
                self.controller.start()
            else:
                self.controller.stop()
            self.condition = change.after
            self._watched.append(idle)
            try:
                self._settle()
                expected = {key: outcome != "lost" for key, outcome in predicted.items()}
                # A link that is to be lost gets longer to prove the prediction wrong.
                self._watch(expected, self._meter.patience * (1 if all(expected.values()) else 2))
            finally:
                self._watched.remove(idle)
            windows, updates = self._meter.take(), self.controller.take_updates()
        if abs(time.time() - time.monotonic() - skew) > 0.05:
            self.report(Remark(f"the clock was set during the event at {steps[0].at:g} s"))
        links = {}
        had = State.of(current).shares(before.failure)
        has = State.of(self.controller.plan).shares(change.after.failure)
        for position, (key, (demand, _)) in enumerate(virtual_links(self.plan).items()):
            crossed = 2 * position in crossing, 2 * position + 1 in crossing
            lossy = key in self._noise.lossy
            shares = had.get(key, 1.0), has.get(key, 1.0)
            seen = Evidence(windows[key], crossed, lossy, moment, self._interval, updates, shares)
            links[key] = judge(key, demand.ends, predicted[key], seen)
        self.carried = {key: link.outcome != "lost" for key, link in links.items()}
        return EventResult(
            at=steps[0].at,
            happened_at=round(happened_at, 4),
            action=change.action,
            target=change.target,
            down=change.after.failure,
            controller="running" if change.after.controlled else "stopped",
            links=tuple(links.values()),
        )

    def _aim(self, current: Plan, before: frozenset[str], after: frozenset[str]) -> None:
        """Put the probes of each split link on the strand that will fare worst."""
        links = virtual_links(current)
        if not (after - before and any(len(strands(link)) > 1 for _, link in links.values())):
            return
        plane = data_plane(current, compile_plan(current), self.condition)
        for sender, way in enumerate(way for both in self._meter.ways.values() for way in both):
            if strand := aim.target(plane, way, before, after):
                if source := aim.scout(self.network, way, strand, self.pause):
                    self._meter.aim(sender, source)
                else:
                    self.report(Remark(f"no flow from {way[0]} to {way[1]} took the failing path"))

    def _move_hosts(self) -> None:
        self.network.place(self.controller.placed)

    def _boot(self, change: Change) -> None:
        """Have repaired switches programmed first, or their neighbours would fail back too soon."""
        if nodes := self.condition.failure.nodes - change.after.failure.nodes:
            self.network.boot(nodes)
            switches = [self.network.switches[node] for node in nodes]
            self._require(lambda: all(s.connected() for s in switches), "a switch to start")
            for switch in switches:
                switch.prioritise()
            self._settle()

    def _settle(self) -> None:
        self._require(lambda: self.controller.settled(self.network.failure), "the controller")

    def _require(self, condition: Callable[[], bool], what: str) -> None:
        began = checked = time.monotonic()
        while not condition():
            # A node's move waits for the next look at the journal.
            self.pause(_POLL_SECONDS / 5 if self.network.failure.nodes else _POLL_SECONDS)
            if time.monotonic() > checked + 1:
                self.network.check()
                checked = time.monotonic()
            if checked > began + _GIVE_UP_SECONDS:
                raise EmulationError(f"waited {_GIVE_UP_SECONDS:g} s for {what}")

    def _watch(self, carried: Mapping[LinkId, bool], at_least: int = 0) -> bool:
        """Send ``at_least`` probes, and more until they agree with ``carried`` or doubt ends."""
        meter, start = self._meter, self._meter.ticks + 1
        most = max(round(_DOUBT_SECONDS / meter.interval), at_least)
        while meter.ticks < start + at_least or not meter.shows(carried, start):
            if meter.ticks > start + most:
                return False
            self.pause()
        return True


def _machine(cores: int, real_time: bool) -> dict[str, str | int]:
    return {
        "survnet": version("survnet"),
        "open_vswitch": call("ovs-vswitchd", "--version").splitlines()[0].split()[-1],
        "kernel": os.uname().release,
        "cores": cores,
        "real_time": real_time,
    }
