"""Do one thing to the testbed, wait until all has settled, and say what the probes saw."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import pairwise

from ...algorithms import Plan
from ...algorithms.plans.model import LinkId, virtual_links
from ...algorithms.plans.protection import subpaths
from ...controller.verifier.outcome import RecoveryContext
from ...topologies import InputError
from ..measurement import flow_selection
from ..measurement.classify import ProbeData, classify
from ..measurement.noise import Processors
from ..measurement.tap import Tap
from ..results.records import EventResult, LinkResult
from ..results.routes import planned_routes, traced_routes
from ..results.run import WarningMessage
from .injection import Stage, go_through
from .prediction import Forecast, Installed, predict, predict_flap
from .resolve import Change, Step, resolve
from .testbed import Testbed


def observe(
    testbed: Testbed,
    steps: Sequence[Step],
    idle: Callable[[], None] = lambda: None,
    *,
    focus: bool = False,
) -> EventResult:
    """Apply ``steps`` as one event. ``idle`` is called again and again while it settles.

    With ``focus``, the links that it is to miss are probed less often from now on.

    Raises:
        InputError: a step names the route of a virtual link that has none, or the controller
            refuses it.
    """
    testbed.settle()
    change = resolve(steps, testbed.installed.plan, testbed.condition)
    with ExitStack() as taps:
        return _Observation(testbed, change, taps).play(steps[0].at, idle, focus)


class _Observation:
    def __init__(self, testbed: Testbed, change: Change, taps: ExitStack) -> None:
        self._testbed, self._change, self._taps = testbed, change, taps
        self._current, self._before = testbed.installed, testbed.condition
        self._conditions = [condition for _, condition in change.stages]
        dead = [
            testbed.plan.substrate.dead_links(c.failure) for c in (self._before, *self._conditions)
        ]
        self._cuts = [after - before for before, after in pairwise(dead)]
        self._doomed = frozenset().union(*self._cuts)
        self._dead_before, self._mended = dead[0], (dead[0] | self._doomed) - dead[-1]
        self._forecast = self._predict()

    def _predict(self) -> Forecast:
        testbed, change, current = self._testbed, self._change, self._current
        if change.action == "flap":
            down, bfd = self._conditions[0], testbed.scenario.experiment.bfd
            if bfd and change.stages[1][0] < bfd.interval * (bfd.multiplier - 1):
                down = replace(down, watchful=False)  # it is over before BFD can notice
            return predict_flap(current, self._before, down)
        planned = testbed.controller.planned
        if change.action == "remove":
            current, planned = Installed(_without(current.plan, change)), _without(planned, change)
        control = RecoveryContext(planned, testbed.scenario.recovery)
        forecast = predict(current, control, self._before, self._conditions)
        added = (
            key for key in testbed.meter.ways if key[0] == change.network and change.action == "add"
        )
        return forecast._replace(outcomes={**forecast.outcomes, **dict.fromkeys(added, "restored")})

    def play(self, at: float, idle: Callable[[], None], focus: bool) -> EventResult:
        testbed, change, predicted = self._testbed, self._change, self._forecast.outcomes
        self._prepare(focus)
        taps = {cut: self._tap(cut) for cut in self._cuts if cut}
        testbed.watch(testbed.carried)
        testbed.listen()
        testbed.controller.take_updates()
        skew, processors = time.time() - time.monotonic(), Processors()
        with testbed.tending(idle):
            stages = list(go_through(testbed, change, [taps.get(cut) for cut in self._cuts]))
            self._command()
            self._come_to_rest()
            # A link that is to be lost gets longer to prove the prediction wrong.
            expected = {key: outcome != "lost" for key, outcome in predicted.items()}
            sure = {
                key: works for key, works in expected.items() if key not in self._forecast.others
            }
            testbed.watch(sure, patiently=True)
            self._check_gone()
        busy, stolen = processors.shares()
        if abs(time.time() - time.monotonic() - skew) > 0.05:
            testbed.report(
                WarningMessage(f"the clock was set during the event at {at:g} s", doubt=True)
            )
        zero = round((testbed.zero + skew) * 1e9)
        links = dict(self._judge(stages, zero))
        testbed.carried = {key: link.outcome != "lost" for key, link in links.items()}
        struck = [stage for stage in stages if stage.crossing is not None]
        return EventResult(
            at=at,
            happened_at=round((stages[0].began - zero) / 1e9, 4),
            action=change.action,
            target=change.target,
            down=change.after.failure,
            controller="running" if change.after.controlled else "stopped",
            links=tuple(links.values()),
            manner=change.manner,
            network=change.network,
            cpu_busy=busy,
            cpu_stolen=stolen,
            crossing_packets=sum(stage.crossing.total() for stage in struck if stage.crossing),
            later=tuple(
                round((s.began - zero) / 1e9, 4) for s in stages[1:] if s.crossing is not None
            ),
        )

    def _prepare(self, focus: bool) -> None:
        testbed, forecast = self._testbed, self._forecast
        if nodes := self._before.failure.nodes - self._change.after.failure.nodes:
            testbed.boot(nodes)
        if testbed.sessions is not None and self._doomed:
            testbed.sessions.hasten(self._doomed)
            testbed.check_sessions(self._doomed)
            testbed.settle()
        if focus:
            stride = testbed.budget.stride
            testbed.meter.pace(
                {k: stride if o == "unaffected" else 1 for k, o in forecast.outcomes.items()}
            )
        self._aim()

    def _aim(self) -> None:
        """Put the probes of each split link on the strand that will fare worst."""
        testbed, meter = self._testbed, self._testbed.meter
        for key, (_, link) in virtual_links(self._current.plan).items() if self._doomed else ():
            hosts = meter.ways[key]
            for sender, way in zip(meter.senders[key], pairwise([*hosts, hosts[0]]), strict=True):
                subpath = len(subpaths(link)) > 1 and flow_selection.target(
                    self._current.plane(self._before),
                    way,
                    self._dead_before,
                    self._dead_before | self._doomed,
                )
                if subpath and (
                    source := flow_selection.scout(testbed.network, way, subpath, testbed.pause)
                ):
                    meter.aim(sender, source)
                elif subpath:
                    testbed.report(
                        WarningMessage(f"no flow from {way[0]} to {way[1]} took the failing path")
                    )

    def _tap(self, links: frozenset[str]) -> Tap:
        ports = (self._testbed.network.ports(link)[0] for link in links)
        return self._taps.enter_context(closing(Tap(ports)))

    def _command(self) -> None:
        """Do the part of the change that concerns the controller."""
        testbed, controller, change = self._testbed, self._testbed.controller, self._change
        if change.after.controlled:
            controller.start()
        else:
            controller.stop()
        if change.network is not None:
            adding = change.action == "add"
            if adding:
                testbed.meter.begin(
                    key for key in self._forecast.outcomes if key[0] == change.network
                )
            if reason := (controller.add if adding else controller.remove)(
                change.network, testbed.pause
            ):
                testbed.meter.pace(dict.fromkeys(testbed.carried, 1))
                raise InputError(
                    f"the controller did not {change.action} {change.network}: {reason}"
                )

    def _come_to_rest(self) -> None:
        testbed = self._testbed
        if testbed.sessions is not None:
            testbed.sessions.await_ready(self._mended)
        testbed.settle(since=time.time() if self._change.action == "flap" else None)
        if testbed.sessions is not None:
            testbed.sessions.arm(self._mended)
        testbed.shaper.follow(testbed.controller.plan)

    def _check_gone(self) -> None:
        """See that a removed network carries no more probes, and stop them."""
        testbed, name = self._testbed, self._change.network
        if self._change.action == "remove":
            if not testbed.watch({key: False for key in testbed.carried if key[0] == name}):
                testbed.report(WarningMessage(f"network {name} still carries probes", error=True))
            testbed.meter.pace(dict.fromkeys(self._forecast.outcomes, 1))

    def _judge(self, stages: list[Stage], zero: int) -> Iterator[tuple[LinkId, LinkResult]]:
        testbed, forecast, after = self._testbed, self._forecast, self._change.after
        windows, updates = testbed.meter.take(forecast.outcomes), testbed.controller.take_updates()
        final, flap = testbed.installed, self._change.action == "flap"
        had, has = (
            self._current.state.shares(self._before.noticed),
            final.state.shares(after.noticed),
        )
        substrate, links = final.plan.substrate, virtual_links(final.plan)
        dead = substrate.dead_links(after.noticed)
        for key, predicted in forecast.outcomes.items():
            forth, back = testbed.meter.senders[key]
            crossed = [
                (stage.began, (forth in seen, back in seen))
                for stage in stages
                if (seen := stage.crossing or ()) or stage is stages[0]
            ]
            evidence = ProbeData(
                windows[key],
                crossed[0][1],
                key in testbed.noise.lossy or key[0] in testbed.congested,
                stages[0].began,
                round(testbed.meter.interval * 1e9),
                updates,
                shares=(1, 1) if flap else (had.get(key, 1.0), has.get(key, 1.0)),
                later=crossed[1:],
                congested=key[0] in testbed.congested,
                span=(stages[0].complete, stages[1].began) if flap else None,
                zero=zero,
            )
            result = classify(key, links[key][0].ends, predicted, evidence)
            yield (
                key,
                replace(
                    result,
                    also_predicted=forecast.others.get(key),
                    failover_routes=traced_routes(substrate, forecast.traces.get(key) or ()),
                    routes=()
                    if result.outcome == "lost"
                    else planned_routes(substrate, links[key][1], dead),
                ),
            )


def _without(plan: Plan, change: Change) -> Plan:
    networks = (
        replace(k, embedding=None) if k.name == change.network else k for k in plan.networks
    )
    return replace(plan, networks=tuple(networks))
