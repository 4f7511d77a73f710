"""FAST-DRONE as published: map the nodes, partition the substrate, and route inside each part."""

from collections.abc import Iterator, Sequence, Set
from itertools import permutations

import numpy as np

from ...embedding.problem import EmbeddingProblem
from ...optimisation.deadline import check
from ...paths import Weights
from ...plans.model import Embedding, Rejection
from ...scheme import TimedOptions
from .copies import NetworkCopy, best_of

Hosts = tuple[list[int], list[int]]
"""The primary and the backup host of each virtual node."""


def solve(problem: EmbeddingProblem, options: TimedOptions) -> Embedding | Rejection:
    """Algorithm 3: return the cheapest result over all node mappings."""
    return best_of(problem, (_route(problem, hosts) for hosts in node_mappings(problem)))


def node_mappings(problem: EmbeddingProblem) -> Iterator[Hosts]:
    """Yield Algorithm 1's node mapping for each seed.

    A *seed* is a virtual node with the fewest allowed hosts, together with a pair of those hosts.
    """
    order = sorted(range(len(problem.hosts)), key=lambda node: len(problem.hosts[node]))
    seen = set()
    for seed in order:
        if len(problem.hosts[seed]) == len(problem.hosts[order[0]]):
            for pair in permutations(problem.hosts[seed], 2):
                check()
                hosts = _map_nodes(problem, order, seed, pair)
                if hosts is not None and (key := (*hosts[0], *hosts[1])) not in seen:
                    seen.add(key)
                    yield hosts


def _map_nodes(
    problem: EmbeddingProblem, order: list[int], seed: int, pair: Sequence[int]
) -> Hosts | None:
    mapped = {seed: pair[0]}, {seed: pair[1]}
    for node in order:
        for own, other in (mapped, mapped[::-1]) if node != seed else ():
            check()
            ours, theirs = set(own.values()), set(other.values())
            weights = problem.graph.without(problem.graph.weights, nodes=theirs)
            # The sum over the earlier hosts is all that a candidate changes in the mean distance.
            distance = sum(problem.graph.distances(weights, [host]) for host in ours)
            ranked = sorted(
                (round(np.asarray(distance)[host], 6), *_connectivity(problem, ours, host), host)
                for host in problem.hosts[node]
                if host not in ours | theirs
            )
            feasible = (
                host
                for far, *_, host in ranked
                if far < np.inf and _connected(problem, theirs, ours | {host})
            )
            if (best := next(feasible, None)) is None:
                return None
            own[node] = best
    first, second = ([each[node] for node in sorted(each)] for each in mapped)
    return first, second


def _connected(problem: EmbeddingProblem, nodes: Set[int], without: Set[int]) -> bool:
    """The infeasibility test: can ``nodes`` still be joined if the other copy takes ``without``?"""
    check()
    graph = problem.graph
    reach = graph.distances(graph.without(graph.weights, nodes=without), [min(nodes)])
    return bool(np.isfinite(reach[list(nodes)]).all())


def _inside(problem: EmbeddingProblem, part: Set[int]) -> Weights:
    check()
    member = np.zeros(problem.graph.size, np.bool_)
    member[list(part)] = True
    return np.where(member[problem.graph.end_array].all(axis=1), problem.graph.weights, np.inf)


def _connectivity(problem: EmbeddingProblem, part: Set[int], node: int) -> tuple[int, int]:
    """Count the components of ``part`` that ``node`` touches, and its edges to them.

    Both counts are negated, so that more sorts first.
    """
    graph = problem.graph
    near = [other for _, other in graph.incident[node] if other in part]
    components, waiting = 0, set(near)
    while waiting:
        components, start = components + 1, waiting.pop()
        if waiting:
            reach = graph.distances(_inside(problem, part), [start])
            waiting = {other for other in waiting if reach[other] == np.inf}
    return -components, -len(near)


def _partition(problem: EmbeddingProblem, hosts: Hosts) -> tuple[set[int], set[int]]:
    """Algorithm 2: divide the substrate's nodes between the two copies."""
    graph = problem.graph
    parts = set(hosts[0]), set(hosts[1])
    apart = graph.weights.sum() + 1  # the distance of two hosts that their part does not join yet
    between = [
        np.minimum([graph.distances(_inside(problem, set(own)), [h])[own] for h in own], apart)
        for own in hosts
    ]
    for node in sorted(set(range(graph.size)) - parts[0] - parts[1]):
        reaches = [graph.distances(_inside(problem, parts[s] | {node}), [node]) for s in (0, 1)]
        shorter = [
            np.minimum(between[side], np.add.outer(reach[hosts[side]], reach[hosts[side]]))
            for side, reach in enumerate(reaches)
        ]
        *_, chosen = min(
            (
                not _connected(problem, set(hosts[1 - side]), parts[side] | {node}),
                round((shorter[side] - between[side]).mean(), 6),
                _connectivity(problem, parts[side], node),
                (len(parts[side]), -side),
                side,
            )
            for side in (0, 1)
        )
        parts[chosen].add(node)
        between[chosen] = shorter[chosen]
    return parts


def _route(problem: EmbeddingProblem, hosts: Hosts) -> list[NetworkCopy] | None:
    """The link mapping phase: constrained shortest paths, one virtual link after another."""
    copies = []
    for own, part in zip(hosts, _partition(problem, hosts), strict=True):
        free, paths = np.where(np.isfinite(_inside(problem, part)), problem.free, -1), []
        for link, (one, other) in enumerate(problem.ends):
            check()
            found = problem.route(free, link, own[one], own[other])
            if found is None:
                return None
            free[list(found[0].links)] -= problem.demands[link]
            paths += found
        copies.append(NetworkCopy(own, paths))
    return copies
