"""One request, by index, as the four solvers see it."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ....topologies import Request, Substrate
from ...embedding.candidate_hosts import hosting_fault
from ...embedding.infeasibility import copy_fault
from ...embedding.link_diagnosis import link_fault
from ...embedding.problem import Problem
from ...paths import IndexedPath
from ...plans.model import Embedding, LinkEmbedding, Placement, Promise, Rejection
from ...resources.ledger import Ledger
from ...scheme import Solver, TimedOptions


class Copy(NamedTuple):
    """One embedding of the network: a host for each virtual node, and a path for each link."""

    hosts: Sequence[int]
    trails: Sequence[IndexedPath]


def cost(problem: Problem, copies: Iterable[Copy]) -> float:
    """Return the paper's objective (1)."""
    return sum(
        demand.bandwidth * problem.graph.cost([trail])
        for copy in copies
        for demand, trail in zip(problem.request.links, copy.trails, strict=True)
    )


def embedding(problem: Problem, copies: Sequence[Copy]) -> Embedding:
    """Return two copies by name. The cheaper one is the primary."""
    first, second = sorted(copies, key=lambda copy: cost(problem, [copy]))
    names, request = list(problem.graph.substrate.node_index), problem.request
    return Embedding(
        {
            node.name: Placement(names[one], names[other])
            for node, one, other in zip(request.nodes, first.hosts, second.hosts, strict=True)
        },
        tuple(
            LinkEmbedding(link.ends, problem.graph.paths(pair, link.bandwidth))
            for link, *pair in zip(request.links, first.trails, second.trails, strict=True)
        ),
    )


def best_of(problem: Problem, answers: Iterable[Sequence[Copy] | None]) -> Embedding | Rejection:
    """Return the cheapest of a heuristic's answers, or say why it has none."""
    best = min(filter(None, answers), key=lambda copies: cost(problem, copies), default=None)
    if best is not None:
        return embedding(problem, best)
    return (
        copy_fault(problem)
        or link_fault(problem)
        or Rejection(
            "no two copies were found that share no node and fit the free bandwidth and delay "
            "bounds (solver exact settles whether they exist)"
        )
    )


def solver(
    solve: Callable[[Problem, float], Embedding | Rejection],
    warm_up: Callable[[], None] | None = None,
) -> Solver:
    """Make a scheme's solver of ``solve``, which takes one copy's problem and a time limit."""

    def run(
        substrate: Substrate, ledger: Ledger, request: Request, options: TimedOptions
    ) -> Embedding | Rejection:
        problem = Problem(ledger, request, Promise())
        fault = hosting_fault(ledger, request, problem.hosts, copies=2)
        return fault or solve(problem, options.time_limit)

    vars(run)["warm_up"] = warm_up
    return run
