"""Embed a scenario's networks with their solvers, and check every answer independently."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from ..topologies import InputError, Request, Scenario, Substrate
from ..topologies.errors import suggest
from .embedding.capacity_advice import capacity_advice
from .optimisation.deadline import clock, limited_to
from .paths import graph_of
from .plans.model import Embedding, LinkEmbedding, NetworkPlan, Plan, Rejection, bandwidth_cost
from .plans.protection import unprotected_groups, unprotected_links, unprotected_nodes
from .registry import (
    check_link_options,
    known_spelling,
    request_document,
    scheme_of,
    with_known_scheme,
)
from .resources.ledger import CapacityError, Ledger
from .scheme import BuiltInSolver, Options, Scheme, time_limit_of
from .splitting.options import SplitOptions
from .validation.constraints import check_network
from .validation.form import check_form
from .validation.usage import ResourceUsage

_log = logging.getLogger(__name__)


class SolverError(Exception):
    """A solver's answer failed the independent check. That is a bug in the solver.

    The message names the solver, the network, and each constraint that the answer violates.
    """


def embed(scenario: Scenario, *, solver: str | None = None) -> Plan:
    """Embed the virtual networks of a scenario on its substrate.

    The networks are embedded in the scenario's order, each by its own scheme and on the resources
    that the earlier ones have left. A network that does not fit is no error: the plan lists it as
    rejected, with the reason, and it reserves nothing. Every answer of a solver is checked against
    the scheme's promise by code that the solvers do not share.

    Parameters
    ----------
    scenario : Scenario
        The substrate and the requests.
    solver : str, optional
        The solver for every network, such as ``"exact"``. By default each network gets the
        solver that it asks for, which is ``"fast"`` unless it names another.

    Returns
    -------
    Plan
        For each network, its embedding and cost, or its rejection.

    Raises
    ------
    InputError
        If a scheme, a solver or an option is unknown, or an option has a wrong value.
    SolverError
        If a solver's answer fails the check.

    Examples
    --------
    >>> from survnet.algorithms import embed
    >>> from survnet.topologies import load_scenario
    >>> plan = embed(load_scenario("example:ring"))
    >>> plan.accepted
    True
    >>> [path.role for path in plan.networks[0].embedding.links[0].paths]
    ['primary', 'backup']
    """
    substrate = scenario.substrate
    solvers = [BoundSolver.of(request, solver) for request in scenario.networks]
    _log.info("embedding %d networks on %d substrate nodes", len(solvers), len(substrate.nodes))
    graph_of(substrate)  # loads the kernels, so that this does not count as solving time
    ledger, usage = Ledger(substrate), ResourceUsage(substrate)
    networks = []
    for request, bound_solver in zip(scenario.networks, solvers, strict=True):
        network = bound_solver.solve(ledger.copy(), request)
        if network.embedding is not None:
            network = with_cost_and_risk(network, bound_solver.scheme, substrate, usage)
            if violations := list(usage.overloads()):
                raise bound_solver.invalid_answer(request, violations)
            bound_solver.reserve(ledger, network)
        elif network.rejection is not None:
            scheme, options = bound_solver.scheme, bound_solver.options
            with limited_to(time_limit_of(options) - (network.solve_seconds or 0)):
                advice = capacity_advice(ledger, network.request, scheme, options)
            rejection = replace(network.rejection, reason=network.rejection.reason + advice)
            network = replace(network, rejection=rejection)
        networks.append(network)
        outcome = network.rejection.reason if network.rejection else f"cost {network.cost}"
        seconds = network.solve_seconds
        _log.debug("network %s: %s took %.3f s: %s", request.name, bound_solver, seconds, outcome)
    _log.info("accepted %d of %d networks", sum(each.accepted for each in networks), len(networks))
    return Plan(substrate, tuple(networks))


@dataclass(frozen=True)
class BoundSolver:
    """One solver of a scheme, together with a request's parsed options."""

    scheme: Scheme
    options: Options
    solver: str

    @classmethod
    def of(cls, request: Request, solver: str | None = None) -> "BoundSolver":
        """Return the solver that ``request`` asks for, ready to run, or raise ``InputError``."""
        scheme, options = scheme_of(request)
        solver = known_spelling(solver or request.solver, scheme.solvers)
        with request_document(request).at():
            if solver not in scheme.solvers:
                hint = suggest(solver, scheme.solvers)
                raise InputError(f"scheme {scheme.name!r} has no solver {solver!r}{hint}")
            if isinstance(options, SplitOptions):
                options.check_solver(solver)
        if isinstance(solve := scheme.solvers[solver], BuiltInSolver) and solve.warm_up:
            solve.warm_up()
        return cls(scheme, options, solver)

    def solve(self, ledger: Ledger, request: Request) -> NetworkPlan:
        """Run the solver, and check its answer against everything but the capacities.

        The solver may change ``ledger``, so pass a copy.
        """
        check_link_options(self.scheme, request)  # A simulation has one solver for many requests.
        request, started = with_known_scheme(request), clock()
        answer = self.scheme.solvers[self.solver](ledger.substrate, ledger, request, self.options)
        network = NetworkPlan(
            solve_seconds=clock() - started,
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
        network, violations = checked(ledger.substrate, network)
        if violations:
            raise self.invalid_answer(request, violations)
        return network

    def reserve(self, ledger: Ledger, network: NetworkPlan) -> None:
        """Reserve an answer of :meth:`solve`, or raise ``SolverError`` if it does not fit."""
        assert network.embedding is not None
        try:
            ledger.reserve(network.request, network.embedding)
        except CapacityError as error:
            raise self.invalid_answer(network.request, [str(error)]) from None

    def invalid_answer(self, request: Request, violations: list[str]) -> SolverError:
        """Return the error for an answer that has these violations."""
        return SolverError(f"{self} embedded {request.name!r} wrongly: {'; '.join(violations)}")

    def __str__(self) -> str:
        return f"solver {self.solver!r} of scheme {self.scheme.name!r}"


def checked(substrate: Substrate, network: NetworkPlan) -> tuple[NetworkPlan, list[str]]:
    """Return an embedded network, and what it violates other than the capacities.

    Under best effort, the returned network lists what it leaves unprotected.
    """
    embedding = network.embedding
    assert embedding is not None
    try:
        if network.promise.best_effort:
            check_form(substrate, network.request, embedding)
            network = _with_unprotected(network, embedding, substrate)
        return network, [each.detail for each in check_network(substrate, network, embedding)]
    except InputError as error:
        return network, [str(error)]


def with_cost_and_risk(
    network: NetworkPlan, scheme: Scheme, substrate: Substrate, usage: ResourceUsage
) -> NetworkPlan:
    """Add an embedded network to ``usage``, and return it with its cost and its risk.

    A shared path costs only what it adds to the spare bandwidth that earlier networks reserved.
    """
    embedding = network.embedding
    assert embedding is not None
    cost, saved = scheme.cost(substrate, embedding), usage.add(network.request, embedding)
    if saved and scheme.cost is bandwidth_cost:
        cost = round(cost - saved, 9)
    if scheme.states_risk or network.promise.best_effort:
        network = _with_unprotected(network, embedding, substrate)
    return replace(network, cost=cost)


def _with_unprotected(
    network: NetworkPlan, embedding: Embedding, substrate: Substrate
) -> NetworkPlan:
    """Return ``network`` with what it leaves unprotected, and its failure probability."""

    def listed(unprotected: Callable[[LinkEmbedding], set[str]]) -> tuple[str, ...]:
        return tuple(sorted({name for link in embedding.links for name in unprotected(link)}))

    links = listed(unprotected_links)
    hazard = math.fsum(math.log1p(-substrate.link(name).failure_probability) for name in links)
    network = replace(network, unprotected_links=links, failure_probability=abs(math.expm1(hazard)))
    if not network.promise.best_effort:
        return network
    groups = listed(partial(unprotected_groups, substrate))
    return replace(network, unprotected_nodes=listed(unprotected_nodes), unprotected_groups=groups)
