"""Run one event: prepare for it, inject it, wait until the testbed has settled, and measure."""

import logging
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from itertools import pairwise

from ...controller.verifier.outcome import RecoveryContext
from ...topologies import InputError
from ..measurement.flow_selection import move_probes_to_worst_subpaths
from ..measurement.noise import CpuStopwatch
from ..measurement.tap import Tap
from ..results.messages import WarningMessage
from ..results.records import EventResult
from ..testbed.installed_plan import InstalledPlan
from ..testbed.parts import Testbed
from .injection import Injector
from .link_results import SettledChange, link_results
from .prediction import Prediction, predict
from .resolve import Change, Step, resolve

_log = logging.getLogger(__name__)
_CLOCK_JUMP_SECONDS = 0.05


def run_event(
    testbed: Testbed,
    steps: Sequence[Step],
    background: Callable[[], None] = lambda: None,
    *,
    focus: bool = False,
) -> EventResult:
    """Apply ``steps`` as one event. ``background`` is called again and again while it settles.

    With ``focus``, the links that it is predicted to miss are probed less often from now on.

    Raises:
        InputError: a step names the route of a virtual link that has none, or the controller
            refuses it.
    """
    testbed.state.settle()
    installed = testbed.state.installed
    change = resolve(steps, installed.plan, testbed.state.current)
    context = RecoveryContext(testbed.controller.planned, testbed.scenario.recovery)
    prediction = predict(change, installed, context, testbed.scenario.experiment.bfd)
    event = _EventRun(testbed, change, prediction, installed)
    event.prepare(focus)
    with ExitStack() as stack:
        result = event.run(steps[0].at, event.open_taps(stack), background)
    _log.debug("%s, at %g s, has settled", result, result.happened_at)
    return result


class _EventRun:
    def __init__(
        self, testbed: Testbed, change: Change, prediction: Prediction, installed: InstalledPlan
    ) -> None:
        self._testbed, self._change = testbed, change
        self._prediction, self._installed = prediction, installed
        states = change.before, *(stage.state for stage in change.stages)
        dead = [testbed.plan.substrate.dead_links(state.failure) for state in states]
        self._failing_by_stage = [after - before for before, after in pairwise(dead)]
        self._failing = frozenset().union(*self._failing_by_stage)
        self._dead_before, self._repaired = dead[0], (dead[0] | self._failing) - dead[-1]

    def prepare(self, focus: bool) -> None:
        """Do all that must not fall into the measurement: start switches, set up BFD and probes."""
        testbed, change = self._testbed, self._change
        if nodes := change.before.failure.nodes - change.after.failure.nodes:
            testbed.state.restart_switches(nodes)
        if testbed.bfd is not None and self._failing:
            testbed.bfd.speed_up(self._failing)
            testbed.bfd.report_false_alarms(self._failing)
            testbed.state.settle()
        if focus:
            outcomes, stride = self._prediction.outcomes, testbed.budget.stride
            testbed.probes.set_strides(
                {key: stride if each == "unaffected" else 1 for key, each in outcomes.items()}
            )
        if self._failing:
            for warning in move_probes_to_worst_subpaths(
                testbed.probes,
                testbed.network,
                testbed.waiter,
                plan=self._installed.plan,
                plane=self._installed.data_plane(change.before),
                dead=self._dead_before,
                failing=self._failing,
            ):
                testbed.send(WarningMessage(warning))

    def open_taps(self, stack: ExitStack) -> list[Tap | None]:
        """Return, for each stage, a tap on the links that fail in it. ``stack`` closes them."""
        network = self._testbed.network
        taps = {
            links: stack.enter_context(closing(Tap(network.ports(link)[0] for link in links)))
            for links in self._failing_by_stage
            if links
        }
        return [taps.get(links) for links in self._failing_by_stage]

    def run(
        self, at: float, taps: Sequence[Tap | None], background: Callable[[], None]
    ) -> EventResult:
        """Inject the change that was due ``at`` a second of the run, and return its result."""
        testbed, change = self._testbed, self._change
        clock, state, connectivity = testbed.clock, testbed.state, testbed.connectivity
        injector = Injector(state, testbed.shaper, clock, testbed.waiter, testbed.probes.interval)
        # Fresh probes pass the taps, and all that came before the event is set aside.
        connectivity.wait_for(connectivity.carried)
        connectivity.record_noise()
        testbed.controller.take_updates()
        origin, stopwatch = clock.unix_origin(), CpuStopwatch(clock)
        stopwatch.start()
        with testbed.waiter.also_calling(background):
            stages = injector.inject(change.stages, taps)
            state.update_controller()
            self._add_or_remove_network()
            self._settle()
            self._await_probes()
        cpu = stopwatch.shares()
        if abs(clock.unix_origin() - origin) > _CLOCK_JUMP_SECONDS:
            text = f"the clock was set during the event at {at:g} s"
            testbed.send(WarningMessage(text, unreliable=True))
        settled = SettledChange(
            change=change,
            prediction=self._prediction,
            stages=stages,
            old=self._installed,
            new=state.installed,
            origin=round(origin * 1e9),
        )
        links = link_results(settled, testbed.probes, connectivity, testbed.controller)
        connectivity.set_carried({key: link.outcome != "lost" for key, link in links.items()})
        return EventResult(
            at=at,
            happened_at=settled.run_time(stages[0]),
            action=change.action,
            target=change.target,
            down=change.after.failure,
            controller="running" if change.after.controller_running else "stopped",
            links=tuple(links.values()),
            manner=change.manner,
            network=change.network,
            cpu_busy=cpu.busy,
            cpu_stolen=cpu.stolen,
            crossing_packets=sum(stage.crossing.total() for stage in stages if stage.crossing),
            later=tuple(settled.run_time(s) for s in stages[1:] if s.crossing is not None),
        )

    def _add_or_remove_network(self) -> None:
        testbed, action, name = self._testbed, self._change.action, self._change.network
        if name is None:
            return
        if action == "add":
            testbed.probes.begin(key for key in self._prediction.outcomes if key[0] == name)
            refusal = testbed.controller.add(name, testbed.waiter.pause)
        else:
            refusal = testbed.controller.remove(name, testbed.waiter.pause)
        if refusal:
            testbed.probes.set_strides(dict.fromkeys(testbed.connectivity.carried, 1))
            raise InputError(f"the controller did not {action} {name}: {refusal}")

    def _settle(self) -> None:
        """Wait for BFD and the controller, and then shape the ports for the new routes."""
        testbed = self._testbed
        if testbed.bfd is not None:
            testbed.bfd.await_ready(self._repaired)
        testbed.state.settle(since=testbed.clock.unix() if self._change.action == "flap" else None)
        if testbed.bfd is not None:
            testbed.bfd.watch_for_false_alarms(self._repaired)
        testbed.shaper.follow(testbed.controller.plan)

    def _await_probes(self) -> None:
        """Wait until the probes agree with the prediction, or have long enough contradicted it."""
        testbed, prediction, name = self._testbed, self._prediction, self._change.network
        connectivity = testbed.connectivity
        expected = {
            key: outcome != "lost"
            for key, outcome in prediction.outcomes.items()
            if key not in prediction.alternatives
        }
        connectivity.wait_for(expected, full_window=True)
        if self._change.action == "remove":
            removed = {key: False for key in connectivity.carried if key[0] == name}
            if not connectivity.wait_for(removed):
                testbed.send(WarningMessage(f"network {name} still carries probes", error=True))
            testbed.probes.set_strides(dict.fromkeys(prediction.outcomes, 1))
