"""Embed a scenario's networks, trusting no solver."""

import time
from dataclasses import replace

from ..topologies import InputError, Request, Scenario
from ..topologies.errors import suggest
from .check import Loads, check_network
from .ledger import Ledger
from .paths import graph_of
from .plan import Embedding, NetworkPlan, Plan, Rejection
from .registry import about, scheme_of
from .scheme import Options, Scheme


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
    jobs = [_prepare(request, solver or request.solver) for request in scenario.networks]
    graph_of(scenario.substrate)  # loads the kernels, which is no part of any solve's time
    ledger, loads = Ledger(scenario.substrate), Loads(scenario.substrate)
    return Plan(scenario.substrate, tuple(_solve(ledger, loads, *job) for job in jobs))


def _prepare(request: Request, solver: str) -> tuple[NetworkPlan, Scheme, Options]:
    scheme, options = scheme_of(request)
    with about(request).at():
        if solver not in scheme.solvers:
            hint = suggest(solver, scheme.solvers)
            raise InputError(f"scheme {scheme.name!r} has no solver {solver!r}{hint}")
    if warm_up := getattr(scheme.solvers[solver], "warm_up", None):
        warm_up()  # a built-in solver's own kernels
    network = NetworkPlan(request=request, promise=scheme.promise_for(options), solver=solver)
    return network, scheme, options


def _solve(
    ledger: Ledger, loads: Loads, network: NetworkPlan, scheme: Scheme, options: Options
) -> NetworkPlan:
    substrate, request = ledger.substrate, network.request
    started = time.perf_counter()
    answer = scheme.solvers[network.solver](substrate, ledger.copy(), request, options)
    network = replace(network, solve_seconds=time.perf_counter() - started)
    if isinstance(answer, Rejection):
        return replace(network, rejection=answer)
    culprit = f"solver {network.solver!r} of scheme {scheme.name!r}"
    if not isinstance(answer, Embedding):
        raise SolverError(f"{culprit} returned {answer!r}, not an Embedding or a Rejection")
    try:
        faults = [violation.detail for violation in check_network(substrate, network, answer)]
        loads.add(request, answer)
        faults += [violation.detail for violation in loads.violations()]
    except InputError as error:
        faults = [str(error)]
    if faults:
        raise SolverError(f"{culprit} embedded {request.name!r} wrongly: {'; '.join(faults)}")
    ledger.reserve(request, answer)
    return replace(network, embedding=answer, cost=scheme.cost(substrate, answer))
