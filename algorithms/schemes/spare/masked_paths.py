"""Cheapest paths that avoid a set of edges, for a search that asks for the same ones many times.

A set of edges or of overlay links is a *mask*: an integer with one bit for each member.
"""

import math
from collections.abc import Iterable, Iterator
from functools import cache
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from ...embedding.problem import EmbeddingProblem
from ...paths import IndexedPath
from ...paths.routing import meets_delay_bound

_MOST_CACHED = 200_000  # paths


def mask_of(members: Iterable[int]) -> int:
    """Return the mask of distinct ``members``."""
    return sum(1 << member for member in members)


def members_of(mask: int) -> Iterator[int]:
    """Yield the members of a mask, the highest first."""
    while mask:
        yield (member := mask.bit_length() - 1)
        mask ^= 1 << member


class MaskedPath(NamedTuple):
    """The cost of one Mbit/s on a path, the mask of its edges, and the least free on any."""

    cost: float
    edges: int
    free: int


class MaskedPaths:
    """Finds and remembers cheapest paths. ``work`` counts the nodes that its searches visited."""

    def __init__(self, problem: EmbeddingProblem) -> None:
        self._problem, self._graph, self.work = problem, problem.graph, 0
        self._weights = np.where(problem.usable_edges(), problem.graph.weights, np.inf)
        self._free: list[int] = problem.free.tolist()
        weights = self._weights.tolist()
        self._arcs = [
            [(1 << edge, far, weights[edge], self._graph.costs[edge]) for edge, far in own]
            for own in self._graph.incident
        ]
        self._known: dict[tuple[int, int, int, float | None], MaskedPath | None] = {}
        self._distances_to = cache(self._distances)
        self.narrower_than = cache(self._narrower_than)
        """Given a bandwidth in ledger units, returns the mask of the edges that have less free."""

    def _distances(self, target: int) -> list[float]:
        distances: list[float] = self._graph.distances(self._weights, [target]).tolist()
        return distances

    def _narrower_than(self, bandwidth: int) -> int:
        return mask_of(np.flatnonzero(self._problem.free < bandwidth).tolist())

    def cheapest(
        self, source: int, target: int, barred: int, max_delay: float | None
    ) -> MaskedPath | None:
        """Return the cheapest path within ``max_delay`` that has no ``barred`` edge, or None."""
        if (key := (source, target, barred, max_delay)) in self._known:
            return self._known[key]
        found = self._search(source, target, barred)
        if found and max_delay is not None:
            graph = self._graph
            if not meets_delay_bound(graph, self.indexed(source, found), max_delay):
                self.work += 10 * graph.size
                weights = graph.without(self._weights, members_of(barred))
                paths = self._problem.router.route(weights, source, target, max_delay)
                found = self._path(graph.cost(paths), mask_of(paths[0].links)) if paths else None
        if len(self._known) == _MOST_CACHED:
            self._known.clear()
        self._known[key] = found
        return found

    def _path(self, cost: float, edges: int) -> MaskedPath:
        return MaskedPath(cost, edges, min([self._free[edge] for edge in members_of(edges)]))

    def _search(self, source: int, target: int, barred: int) -> MaskedPath | None:
        """Search by A*, guided by the distances that hold when no edge is barred."""
        to_go, arcs, visited = self._distances_to(target), self._arcs, set[int]()
        heap, found = [(to_go[source], 0.0, source, 0.0, 0)], None
        while heap:
            estimate, behind, node, cost, edges = heappop(heap)
            if estimate == math.inf:
                break
            if node == target:
                found = self._path(cost, edges)
                break
            if node not in visited:
                visited.add(node)
                for bit, far, weight, price in arcs[node]:
                    if not bit & barred and far not in visited:
                        # The weight so far is negated, so that the longer of two ties comes first.
                        further = behind - weight
                        heappush(
                            heap, (to_go[far] - further, further, far, cost + price, edges | bit)
                        )
        self.work += len(visited)
        return found

    def indexed(self, source: int, path: MaskedPath) -> IndexedPath:
        """Return the nodes and edges of a path in order from ``source``."""
        node, left, edges = source, path.edges, []
        while left:
            edge, node = next(arc for arc in self._graph.incident[node] if left >> arc[0] & 1)
            edges.append(edge)
            left ^= 1 << edge
        return self._graph.follow(source, edges)
