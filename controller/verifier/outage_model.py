"""Predict for how long a failure interrupts each virtual link. ``docs/prediction.md`` explains how.

Times are seconds of network time in the interface, and nanoseconds from the cut within.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from ...algorithms import CapacityError, Plan
from ...algorithms.plans.access_switches import with_access_switches
from ...algorithms.plans.delays import control_delays
from ...algorithms.plans.model import LinkId
from ...algorithms.recovery import State
from ...algorithms.resources.ledger import Ledger
from ...topologies import Failure
from ...topologies.model.experiment import Bfd
from ...topologies.model.timing import Timing
from ..compiler.plan import Compiler
from ..compiler.port_map import Endpoint, PortMap
from .cut import NEVER, Cut, Port, detection_times, known_states, nanoseconds
from .dataplane import DataPlane, Packet, Trace
from .outcome import RecoveryContext, directions
from .rounds import Computation, Rounds, SettledController, prepare_recovery
from .timed_dataplane import Period, ProbeFlow, TimedDataPlane, Updates

__all__ = ["Computation", "Cut", "OutageModel", "PredictedOutage"]

HostPair = tuple[Endpoint, Endpoint]


class PredictedOutage(NamedTuple):
    """An outage of ``seconds``, give or take the ``uncertainty`` that is left to chance.

    ``computing`` is the controller's computing time up to the update that ends the outage. It is
    None if the switches end it alone.
    """

    seconds: float
    uncertainty: float
    computing: float | None


class _Outage(NamedTuple):
    """The outage of one flow. Its ``length`` is ``NEVER`` if it does not end."""

    length: int
    computing: int | None


class OutageModel:
    """The outages of a ``plan`` that the switches hold. Make one for each plan, and keep it.

    ``context`` is what the controller works from, or None if there is no controller. If the
    plan has only some of the networks in service, ``ledger`` has the reservations of all.
    """

    def __init__(
        self,
        plan: Plan,
        context: RecoveryContext | None,
        timing: Timing,
        bfd: Bfd | None,
        *,
        ledger: Ledger | None = None,
    ) -> None:
        self._plan = plan = with_access_switches(plan)
        self._context, self._timing, self._bfd, self._ledger = context, timing, bfd, ledger
        self._compiler = Compiler(PortMap(plan))
        self._plane = DataPlane(plan, self._compiler.compile(plan))
        self._directions = directions(plan, self._plane.port_map)
        self._working: tuple[Failure, dict[HostPair, list[Trace]]] | None = None

    def worst_flows(self, cut: Cut, *, controller_running: bool = True) -> dict[HostPair, set[str]]:
        """Return the substrate links of the flow that :meth:`predict` is about, by direction.

        Only a direction that ``cut`` hits, and whose flows take different routes, has an entry. Its
        flow is the one with the longest outage, or with the most traffic among equals.
        """
        return {
            pair: {link for _, link in trace.hops}
            for pair, trace in self._worst_traces(cut, controller_running).items()
            if trace.choices
        }

    def predict(
        self,
        cut: Cut,
        *,
        controller_running: bool = True,
        computations: Sequence[Computation] | None = None,
    ) -> dict[LinkId, PredictedOutage]:
        """Return the outage of each virtual link that ``cut`` hits, and that works again.

        It is that of the worse direction. ``computations`` are those that a real controller made
        after the cut, in order. They decide which states the model's controller computes for and,
        unless the timing fixes that, for how long. Otherwise it times its own computations.
        """
        hit = self._worst_traces(cut, controller_running)
        if not hit:
            return {}
        early, late = (self._detected(cut, late=late) for late in (False, True))
        measured: dict[tuple[Failure, bool], float] = {}
        extremes = [
            self._outages(cut, times, list(hit.items()), controller_running, computations, measured)
            for times in ([early] if early == late else [early, late])
        ]
        shortest = dict(zip(hit, map(_shortest, extremes[0]), strict=True))
        longest = dict(zip(hit, map(_longest, extremes[-1]), strict=True))
        predicted = {}
        for key, pairs in self._directions.items():
            if pairs := [pair for pair in pairs if pair in hit]:
                low, high = (_longest([end[pair] for pair in pairs]) for end in (shortest, longest))
                if max(low.length, high.length) < NEVER:
                    predicted[key] = PredictedOutage(
                        (high.length + low.length) / 2e9,
                        abs(high.length - low.length) / 2e9,
                        None if high.computing is None else high.computing / 1e9,
                    )
        return predicted

    @cached_property
    def _controller(self) -> SettledController | None:
        """The controller, or None if there is none that would react to a failure."""
        if self._context is None:
            return None
        context = self._context._replace(planned=with_access_switches(self._context.planned))
        if not prepare_recovery(context):
            return None
        try:
            state = (
                State.of(self._plan) if self._ledger is None else State(self._plan, self._ledger)
            )
        except CapacityError:
            return None  # No controller would take the plan.
        _, seconds = control_delays(self._plan.substrate, self._timing.controller)
        delays = {switch: nanoseconds(delay) for switch, delay in seconds.items()}
        return SettledController(state.prepared(), self._compiler, context, self._timing, delays)

    def _detected(self, cut: Cut, *, late: bool) -> dict[Port, int]:
        return detection_times(self._plan.substrate, cut, self._timing, self._bfd, late=late)

    def _flows_before(self, failure: Failure) -> dict[HostPair, list[Trace]]:
        """Return the traces of the flows that arrive while ``failure`` lasts."""
        if self._working is None or self._working[0] != failure:
            dead, walk = self._plan.substrate.dead_links(failure), self._plane.walk
            traces = {
                (source, goal): [t for t in walk(source, Packet(goal.mac), dead) if t.reaches(goal)]
                for pairs in self._directions.values()
                for source, goal in pairs
            }
            self._working = failure, traces
        return self._working[1]

    def _worst_traces(self, cut: Cut, controller_running: bool) -> dict[HostPair, Trace]:
        """Return the trace, before the cut, of the worst flow of each direction that it hits."""
        failing = {link for _, link in cut.dropping(self._plan.substrate)}
        hit = {
            pair: crossing
            for pair, traces in self._flows_before(cut.before).items()
            if (crossing := [trace for trace in traces if trace.crosses(failing)])
        }
        worst = {pair: traces[0] for pair, traces in hit.items()}
        if rivals := [(pair, t) for pair, traces in hit.items() if traces[1:] for t in traces]:
            # The choice must not depend on a measured time, or two calls could differ.
            detected = self._detected(cut, late=True)
            outages = self._outages(cut, detected, rivals, controller_running, None, None)
            ranked = sorted(
                zip(rivals, map(_longest, outages), strict=True),
                key=lambda each: (each[1].length, each[0][1].share),
            )
            worst.update(flow for flow, _ in ranked)
        return worst

    def _outages(
        self,
        cut: Cut,
        detected: Mapping[Port, int],
        flows: Sequence[tuple[HostPair, Trace]],
        controller_running: bool,
        computations: Sequence[Computation] | None,
        measured: dict[tuple[Failure, bool], float] | None,
    ) -> list[list[_Outage]]:
        """Return the outages that each of ``flows`` may have, by the new subpath that it gets.

        If ``measured`` is None, a computation that would be timed takes no time.
        """

        def walk(updates: Updates) -> list[list[_Outage]]:
            plane = TimedDataPlane(self._plane, cut, detected, updates)
            return [list(_possible_outages(plane, pair, trace)) for pair, trace in flows]

        def all_end(outages: list[list[_Outage]]) -> bool:
            return all(_longest(each).length < NEVER for each in outages)

        outages = walk(Updates())
        if all_end(outages) or not controller_running or (controller := self._controller) is None:
            return outages
        if measured is None:
            controller = replace(
                controller, timing=replace(self._timing, computing=self._timing.computing or 0)
            )
        detection = nanoseconds(self._timing.detection)
        states = known_states(self._plan.substrate, cut, detected, controller.delays, detection)
        measured = {} if measured is None else measured
        rounds = Rounds(controller, states, cut.failing_nodes, computations or (), measured)
        rounds.restore()
        if all_end(outages := walk(rounds.updates)) or not states[1:]:
            return outages
        rounds.reoptimise()
        return walk(rounds.updates)


def _possible_outages(plane: TimedDataPlane, pair: HostPair, trace: Trace) -> Iterator[_Outage]:
    """Yield the outage of the flow of ``trace``, for each bucket that a new group may give it.

    A select group with the same weights as the old one hashes the flow to the same bucket.
    """
    buckets = dict(zip(trace.weights, trace.choices, strict=True))
    first = ProbeFlow(*pair, buckets)
    yield _outage(plane.periods(first))
    for other in range(1, first.open_choices):
        yield _outage(plane.periods(ProbeFlow(*pair, buckets, other)))


def _outage(periods: Sequence[Period]) -> _Outage:
    """Return the outage that a continuous stream of probes would measure.

    Each run of lost packets counts as the longer of the gaps that it leaves between the arrivals
    and between the send times. A rise in latency counts instead if it is longer than all runs.
    """
    if periods[-1].latency is None:
        return _Outage(NEVER, None)
    ends = [period.start for period in periods[1:]] + [NEVER]
    arriving = [
        (period.start, end, period.latency, period.computing)
        for period, end in zip(periods, ends, strict=True)
        if period.latency is not None
    ]
    lost = rise = _Outage(0, None)
    for (_, end, old, _), (start, _, new, computing) in pairwise(arriving):
        if start > end:
            lost = _Outage(lost.length + start - end + max(new - old, 0), computing)
        else:
            rise = _longest([rise, _Outage(new - old, computing)])
    return _longest([lost, rise])


def _longest(outages: Sequence[_Outage]) -> _Outage:
    return max(outages, key=lambda outage: outage.length)


def _shortest(outages: Sequence[_Outage]) -> _Outage:
    return min(outages, key=lambda outage: outage.length)
