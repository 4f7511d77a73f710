"""The two copies that every solver looks for: their cost, their embedding, or why none exist."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from ...embedding.infeasibility import cut_rejection
from ...embedding.link_diagnosis import link_rejection
from ...embedding.placement_csp import PlacementCsp
from ...embedding.problem import EmbeddingProblem
from ...optimisation.deadline import OutOfTimeError, check, expired
from ...paths import IndexedPath
from ...paths.cuts import blocks_of, components, k_components
from ...plans.model import Embedding, LinkEmbedding, Placement, Rejection


class NetworkCopy(NamedTuple):
    """One embedding of the network: a host for each virtual node, and a path for each link."""

    hosts: Sequence[int]
    paths: Sequence[IndexedPath]


def cost(problem: EmbeddingProblem, copies: Iterable[NetworkCopy]) -> float:
    """Return the paper's objective (1)."""
    return sum(
        demand.bandwidth * problem.graph.cost([path])
        for copy in copies
        for demand, path in zip(problem.request.links, copy.paths, strict=True)
    )


def embedding(problem: EmbeddingProblem, copies: Sequence[NetworkCopy]) -> Embedding:
    """Convert two copies from indexes to names. The cheaper one is the primary."""
    first, second = sorted(copies, key=lambda copy: cost(problem, [copy]))
    names, request = list(problem.graph.substrate.node_index), problem.request
    return Embedding(
        {
            node.name: Placement(names[one], names[other])
            for node, one, other in zip(request.nodes, first.hosts, second.hosts, strict=True)
        },
        tuple(
            LinkEmbedding(link.ends, problem.graph.paths(pair, link.bandwidth))
            for link, *pair in zip(request.links, first.paths, second.paths, strict=True)
        ),
    )


def best_of(
    problem: EmbeddingProblem, answers: Iterable[Sequence[NetworkCopy] | None]
) -> Embedding | Rejection:
    """Return the cheapest of a heuristic's answers within the time limit, or say why it has none.

    Raise ``OutOfTimeError`` if the limit came before any answer.
    """
    best, least = None, math.inf
    with suppress(OutOfTimeError):
        for copies in answers:
            if copies and (own := cost(problem, copies)) < least:
                best, least = copies, own
            if best and expired():
                break
    if best is not None:
        return embedding(problem, best)
    check()
    return (
        copy_rejection(problem)
        or link_rejection(problem)
        or Rejection(
            "no two copies were found that share no node and fit the free bandwidth and delay "
            "bounds (solver exact settles whether they exist)"
        )
    )


def copy_rejection(problem: EmbeddingProblem) -> Rejection | None:
    """Return a proven rejection if there is a substrate node that every copy needs."""
    if rejection := cut_rejection(problem, 1):
        return rejection
    graph = problem.graph
    cut_nodes = blocks_of(graph, graph.weights).cut_nodes()
    suspects: Iterable[int] = cut_nodes
    if max(map(len, k_components(graph, 1, False)), default=0) < graph.size:
        suspects = dict.fromkeys([*cut_nodes, *(host for own in problem.hosts for host in own)])
    for node in suspects:
        check()
        csp = PlacementCsp([[h for h in own if h != node] for own in problem.hosts], problem.ends)
        if csp.is_impossible(components(graph, graph.without(graph.weights, nodes=[node]))):
            kind = " (a cut node)" if node in cut_nodes else ""
            return Rejection(
                f"both copies would need node {graph.substrate.nodes[node].name}{kind}: without "
                "it, every choice of hosts has a link whose ends lie in different components",
                proven=True,
            )
    return None
