"""The discrete-event loop."""

import heapq
import math
import time
from collections.abc import Callable
from importlib import import_module
from itertools import count, islice

from ...topologies import Failure, InputError, RandomRequests, Request, Scenario, Simulation
from ...topologies.model.workload import (
    Arrival,
    FailureEvent,
    arrivals,
    check_source,
    failure_events,
)
from ..engine import BoundSolver
from ..paths import graph_of
from ..plans.model import LinkId
from ..recovery.solvers import solver_for
from .metrics import Metrics, Tally
from .network_state import Service

_AUDIT_EVERY = 500  # arrivals
_Event = str | FailureEvent | Failure | None
"""A network's departure, a failure, a repair, or the end of a restoration."""


def simulate(
    scenario: Scenario,
    *,
    solver: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> Metrics:
    """Play the scenario's ``simulation`` with its ``seed``. Equal input gives equal figures.

    ``solver`` overrides every request's own. ``progress`` is called with the share that is done.

    Raises:
        InputError: the scenario has no simulation; a scheme, solver or option is unknown; or the
            last request came before the end of the warm-up.
        SolverError: a solver's answer is invalid.
    """
    methods = prepare(scenario, solver)
    assert scenario.simulation is not None
    graph_of(scenario.substrate)
    import_module("highspy")  # like the kernels, no part of any solve's time
    return _Loop(scenario, scenario.simulation, methods).run(progress)


def _kind(source: Request | RandomRequests) -> tuple[str, str, str]:
    return source.scheme, source.solver, repr(source.options)


def prepare(
    scenario: Scenario, solver: str | None = None
) -> dict[tuple[str, str, str], BoundSolver]:
    """Load all solvers that a simulation will ask for, or raise ``InputError``."""
    if (simulation := scenario.simulation) is None:
        raise InputError(
            "the scenario has no `simulation`; add one such as "
            "{arrival_rate: 0.1, lifetime: {exponential: 100}, arrivals: 1000}"
        )
    if scenario.recovery is not None:
        solver_for(scenario.recovery)
    links = scenario.substrate.links
    if simulation.link_failures and not any(link.failure_probability for link in links):
        raise InputError("link_failures needs a link whose failure_probability is above 0")
    methods = {}
    for source in (*simulation.requests, *(arrival.request for arrival in simulation.trace)):
        if isinstance(source, RandomRequests):
            check_source(source, scenario.substrate)
        if _kind(source) not in methods:
            request = source if isinstance(source, Request) else source.request("requests", (), ())
            methods[_kind(source)] = BoundSolver.of(request, solver)
    return methods


class _Loop:
    def __init__(
        self,
        scenario: Scenario,
        simulation: Simulation,
        methods: dict[tuple[str, str, str], BoundSolver],
    ) -> None:
        self._scenario, self._simulation, self._methods = scenario, simulation, methods
        self._service = Service(scenario.substrate, scenario.recovery)
        self._tally = Tally(simulation, self._service.ledger)
        self._agenda: list[tuple[float, int, _Event]] = []
        self._numbers = count()
        self._present: set[str] = set()
        self._out: dict[LinkId, tuple[float, float]] = {}
        """Until when a link is being restored, and what share of it waits for that."""
        self._breakdowns = failure_events(simulation, scenario.substrate, scenario.seed)
        self._expect_breakdown()

    def run(self, progress: Callable[[float], None] | None) -> Metrics:
        began, scenario, simulation = time.perf_counter(), self._scenario, self._simulation
        duration, end = simulation.duration or math.inf, 0.0
        most = min(simulation.arrivals or math.inf, len(simulation.trace) or math.inf)
        coming = arrivals(simulation, scenario.substrate, scenario.seed)
        for number, arrival in enumerate(islice(coming, simulation.arrivals), 1):
            if arrival.at > duration:
                end = duration
                break
            self._pass_time(arrival.at)
            self._arrive(arrival)
            # A trace is played until its last request would have left.
            end = max(end, arrival.at + (arrival.lifetime if simulation.trace else 0))
            if number % _AUDIT_EVERY == 0:
                self._service.audit()
            if progress is not None:
                progress(max(number / most, arrival.at / duration))
        if (end := min(end, duration)) <= simulation.warm_up:
            raise InputError(
                f"the simulation ended at {end:g}, within its warm_up of {simulation.warm_up:g}"
            )
        self._pass_time(end)
        self._service.audit()
        for name in self._present:
            self._service.dismiss(name)
        return self._tally.metrics(scenario.seed, time.perf_counter() - began)

    def _schedule(self, at: float, event: _Event) -> None:
        heapq.heappush(self._agenda, (at, next(self._numbers), event))

    def _expect_breakdown(self) -> None:
        if (breakdown := next(self._breakdowns, None)) is not None:
            self._schedule(breakdown.at, breakdown)

    def _advance(self, until: float) -> None:
        shares, out = self._service.shares, self._out
        if out:
            self._out = out = {k: each for k, each in out.items() if each[0] > self._tally.now}
        rate = math.fsum(
            self._service.network(key[0]).request.links[key[1]].penalty
            * min(1 - shares.get(key, 1) + (out[key][1] if key in out else 0), 1)
            for key in {*shares, *out}
        )
        self._tally.advance(until, rate)

    def _pass_time(self, until: float) -> None:
        service, tally = self._service, self._tally
        while self._agenda and self._agenda[0][0] <= until:
            at, _, event = heapq.heappop(self._agenda)
            self._advance(at)
            if isinstance(event, str):
                self._depart(event)
            elif isinstance(event, Failure):
                self._change(service.failure - event)
            elif event is not None:
                self._schedule(event.until, event.element)
                self._expect_breakdown()
                began = time.perf_counter()
                self._change(service.failure | event.element, event.until)
                tally.fail(time.perf_counter() - began)
        self._advance(until)

    def _change(self, failure: Failure, repair: float = math.inf) -> None:
        harmed, restored = self._service.change(failure)
        for name in harmed:
            self._tally.harm(self._service.network(name))
        self._tally.restore(len(restored))
        back = min(self._tally.now + self._simulation.restoration_time, repair)
        if restored and back > self._tally.now:
            self._out |= {key: (back, share) for key, share in restored.items()}
            self._schedule(back, None)

    def _arrive(self, arrival: Arrival) -> None:
        service, method = self._service, self._methods[_kind(arrival.request)]
        network = method.solve(service.ledger.without(service.failure), arrival.request)
        self._tally.arrive(network)
        if network.accepted:
            service.admit(network, method)
            self._present.add(network.name)
            self._schedule(arrival.at + arrival.lifetime, network.name)
            if service.contested:
                self._change(service.failure)

    def _depart(self, name: str) -> None:
        self._service.dismiss(name)
        self._tally.leave(name)
        self._present.remove(name)
        self._out = {key: each for key, each in self._out.items() if key[0] != name}
        if self._service.short:
            self._change(self._service.failure)
