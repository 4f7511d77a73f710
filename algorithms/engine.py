"""Embed a scenario's networks, trusting no solver."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from ..topologies import InputError, Request, Scenario, Substrate
from ..topologies.errors import suggest
from .paths import graph_of
from .plans.model import Embedding, LinkEmbedding, NetworkPlan, Plan, Rejection, bandwidth_cost
from .plans.protection import unprotected_groups, unprotected_links, unprotected_nodes
from .registry import about, scheme_of, spelled, with_known_scheme
from .resources.ledger import CapacityError, Ledger
from .scheme import Options, Scheme
from .validation.constraints import check_form, check_network
from .validation.usage import ResourceUsage


class SolverError(Exception):
    """A solver returned something that the independent check refuses."""


def embed(scenario: Scenario, *, solver: str | None = None) -> Plan:
    """Embed the networks in order, each on what the earlier ones left.

    ``solver`` overrides every network's own. A network that does not fit is rejected in the plan,
    with the reason, and holds nothing.

    Raises:
        InputError: a scheme, solver or option is unknown.
        SolverError: a solver's answer is invalid.
    """
    substrate = scenario.substrate
    methods = [BoundSolver.of(request, solver) for request in scenario.networks]
    graph_of(substrate)  # loads the kernels, which is no part of any solve's time
    ledger, loads = Ledger(substrate), ResourceUsage(substrate)
    networks = []
    for request, method in zip(scenario.networks, methods, strict=True):
        network = method.solve(ledger.copy(), request)
        if network.embedding is not None:
            network = with_cost_and_risk(network, method.scheme, substrate, loads)
            if faults := list(loads.overloads()):
                raise method.invalid_answer(request, faults)
            method.reserve(ledger, network)
        networks.append(network)
    return Plan(substrate, tuple(networks))


@dataclass(frozen=True)
class BoundSolver:
    """A scheme with its options and one of its solvers, loaded and ready."""

    scheme: Scheme
    options: Options
    solver: str

    @classmethod
    def of(cls, request: Request, solver: str | None = None) -> "BoundSolver":
        """Return what ``request`` asks for, or raise ``InputError``."""
        scheme, options = scheme_of(request)
        solver = spelled(solver or request.solver, scheme.solvers)
        with about(request).at():
            if solver not in scheme.solvers:
                hint = suggest(solver, scheme.solvers)
                raise InputError(f"scheme {scheme.name!r} has no solver {solver!r}{hint}")
        if warm_up := getattr(scheme.solvers[solver], "warm_up", None):
            warm_up()  # a built-in solver's own kernels
        return cls(scheme, options, solver)

    def solve(self, copy: Ledger, request: Request) -> NetworkPlan:
        """Run the solver on a ``copy`` of the ledger, and check its answer in all but capacity."""
        request, started = with_known_scheme(request), time.perf_counter()
        answer = self.scheme.solvers[self.solver](copy.substrate, copy, request, self.options)
        network = NetworkPlan(
            solve_seconds=time.perf_counter() - started,
            request=request,
            promise=self.scheme.promise_for(self.options),
            solver=self.solver,
            embedding=answer if isinstance(answer, Embedding) else None,
            rejection=answer if isinstance(answer, Rejection) else None,
        )
        if isinstance(answer, Rejection):
            return network
        if not isinstance(answer, Embedding):
            raise SolverError(f"{self} returned {answer!r}, not an Embedding or a Rejection")
        try:
            if network.promise.best_effort:
                check_form(copy.substrate, request, answer)
                network = _with_exposure(network, answer, copy.substrate)
            faults = [fault.detail for fault in check_network(copy.substrate, network, answer)]
        except InputError as error:
            faults = [str(error)]
        if faults:
            raise self.invalid_answer(request, faults)
        return network

    def reserve(self, ledger: Ledger, network: NetworkPlan) -> None:
        """Reserve an answer of :meth:`solve`."""
        assert network.embedding is not None
        try:
            ledger.reserve(network.request, network.embedding)
        except CapacityError as error:
            raise self.invalid_answer(network.request, [str(error)]) from None

    def invalid_answer(self, request: Request, faults: list[str]) -> SolverError:
        """Return the error for a wrong answer."""
        return SolverError(f"{self} embedded {request.name!r} wrongly: {'; '.join(faults)}")

    def __str__(self) -> str:
        return f"solver {self.solver!r} of scheme {self.scheme.name!r}"


def with_cost_and_risk(
    network: NetworkPlan, scheme: Scheme, substrate: Substrate, loads: ResourceUsage
) -> NetworkPlan:
    """Add an embedded network to ``loads``, and return it with its cost and its risk.

    Shared paths cost what they add to that which the networks before it have set aside.
    """
    embedding = network.embedding
    assert embedding is not None
    cost, saved = scheme.cost(substrate, embedding), loads.add(network.request, embedding)
    if saved and scheme.cost is bandwidth_cost:
        cost = round(cost - saved, 9)
    if scheme.states_risk or network.promise.best_effort:
        network = _with_exposure(network, embedding, substrate)
    return replace(network, cost=cost)


def _with_exposure(network: NetworkPlan, embedding: Embedding, substrate: Substrate) -> NetworkPlan:
    def listed(exposed: Callable[[LinkEmbedding], set[str]]) -> tuple[str, ...]:
        return tuple(sorted({name for link in embedding.links for name in exposed(link)}))

    links = listed(unprotected_links)
    hazard = math.fsum(math.log1p(-substrate.link(name).failure_probability) for name in links)
    network = replace(network, unprotected_links=links, failure_probability=abs(math.expm1(hazard)))
    if not network.promise.best_effort:
        return network
    groups = listed(partial(unprotected_groups, substrate))
    return replace(network, unprotected_nodes=listed(unprotected_nodes), unprotected_groups=groups)
