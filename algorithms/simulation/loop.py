"""The discrete-event loop."""

import heapq
import math
import time
from collections.abc import Callable
from itertools import count, islice

from ...topologies import Failure, InputError, RandomRequests, Request, Scenario, Simulation
from ...topologies.workload import Arrival, Breakdown, arrivals, breakdowns, check_source
from ..engine import Method
from ..paths import graph_of
from ..recovery.solvers import solver_for
from .metrics import Metrics, Tally
from .service import Service

_AUDIT_EVERY = 500  # arrivals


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
    return _Loop(scenario, scenario.simulation, methods).run(progress)


def _kind(source: Request | RandomRequests) -> tuple[str, str, str]:
    return source.scheme, source.solver, repr(source.options)


def prepare(scenario: Scenario, solver: str | None = None) -> dict[tuple[str, str, str], Method]:
    """Load all solvers that a simulation will ask for, or raise ``InputError``."""
    if (simulation := scenario.simulation) is None:
        raise InputError(
            "the scenario has no `simulation`; add one such as "
            "{arrival_rate: 0.1, lifetime: {exponential: 100}, arrivals: 1000}"
        )
    if scenario.recovery is not None:
        solver_for(scenario.recovery)
    methods = {}
    for source in (*simulation.requests, *(arrival.request for arrival in simulation.trace)):
        if isinstance(source, RandomRequests):
            check_source(source, scenario.substrate)
        if _kind(source) not in methods:
            request = source if isinstance(source, Request) else source.request("requests", (), ())
            methods[_kind(source)] = Method.of(request, solver)
    return methods


class _Loop:
    def __init__(
        self,
        scenario: Scenario,
        simulation: Simulation,
        methods: dict[tuple[str, str, str], Method],
    ) -> None:
        self._scenario, self._simulation, self._methods = scenario, simulation, methods
        self._service = Service(scenario.substrate, scenario.recovery)
        self._tally = Tally(simulation, self._service.ledger)
        # What is due, by time and then by age: a network's name, a breakdown, or a repair.
        self._agenda: list[tuple[float, int, str | Breakdown | Failure]] = []
        self._numbers = count()
        self._departures: dict[str, float] = {}
        self._breakdowns = breakdowns(simulation, scenario.substrate, scenario.seed)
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
        for name in self._departures:
            self._service.dismiss(name)
        return self._tally.metrics(scenario.seed, time.perf_counter() - began)

    def _schedule(self, at: float, event: str | Breakdown | Failure) -> None:
        heapq.heappush(self._agenda, (at, next(self._numbers), event))

    def _expect_breakdown(self) -> None:
        if (breakdown := next(self._breakdowns, None)) is not None:
            self._schedule(breakdown.at, breakdown)

    def _pass_time(self, until: float) -> None:
        service, tally = self._service, self._tally
        while self._agenda and self._agenda[0][0] <= until:
            at, _, event = heapq.heappop(self._agenda)
            tally.advance(at, service.penalty_rate())
            if isinstance(event, str):
                service.dismiss(event)
                tally.leave(event)
                del self._departures[event]
            elif isinstance(event, Failure):
                self._change(service.failure - event, math.inf)
            else:
                self._schedule(event.until, event.element)
                self._expect_breakdown()
                began = time.perf_counter()
                self._change(service.failure | event.element, event.until)
                tally.fail(time.perf_counter() - began)
        tally.advance(until, service.penalty_rate())

    def _change(self, failure: Failure, repair: float) -> None:
        service, tally = self._service, self._tally
        harmed, restored = service.change(failure)
        for name in harmed:
            tally.harm(service.network(name))
        for name, index in restored:
            back = min(
                tally.now + self._simulation.restoration_time, repair, self._departures[name]
            )
            rate = service.network(name).request.links[index].penalty
            tally.restore(rate * service.shares.get((name, index), 1) * (back - tally.now))

    def _arrive(self, arrival: Arrival) -> None:
        service, method = self._service, self._methods[_kind(arrival.request)]
        network = method.solve(service.ledger.without(service.failure), arrival.request)
        if network.accepted:
            service.admit(network, method)
            self._departures[network.name] = arrival.at + arrival.lifetime
            self._schedule(arrival.at + arrival.lifetime, network.name)
        self._tally.arrive(network)
