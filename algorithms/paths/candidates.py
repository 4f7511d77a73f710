"""Candidate paths that depend only on the substrate, and so are computed once and cached."""

import heapq
from functools import lru_cache

from ..optimisation import deadline
from ..plans.access_switches import AccessSwitch
from .graph import Graph, IndexedPath, Weights
from .ties import without_ties


def k_shortest(
    graph: Graph, weights: Weights, source: int, target: int, count: int
) -> list[IndexedPath]:
    """Return up to ``count`` simple paths, the lightest first, by Yen's method.

    Among equally light paths, the choice favours no node.
    """
    weights = without_ties(weights, source, target)
    first = graph.shortest(weights, source, target)
    waiting = [] if first is None else [(0.0, first, 0)]
    found: list[IndexedPath] = []
    seen = {first}
    while waiting:
        _, path, fork = heapq.heappop(waiting)
        found.append(path)
        if len(found) == count:
            break
        # Lawler's improvement: deviations at earlier hops were tried for this path's parent.
        for hop in range(fork, len(path.links)):
            deadline.check()
            root = path.links[:hop]
            taken = [each.links[hop] for each in found if each.links[:hop] == root]
            masked = graph.without(weights, taken, path.nodes[:hop])
            if tail := graph.shortest(masked, path.nodes[hop], target):
                whole = IndexedPath(path.nodes[:hop] + tail.nodes, root + tail.links)
                if whole not in seen:
                    seen.add(whole)
                    heapq.heappush(waiting, (float(weights[list(whole.links)].sum()), whole, hop))
    return found


class Candidates:
    """The cheapest paths of one substrate. Get one from :func:`candidates_of`."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        nodes = enumerate(graph.substrate.nodes)
        access = [index for index, node in nodes if isinstance(node, AccessSwitch)]
        self._weights = graph.without(graph.weights, nodes=access)
        self.between = lru_cache(maxsize=100_000)(self._between)
        """Given two nodes and a count, returns that many of the cheapest paths."""
        self.detours = lru_cache(maxsize=None)(self._detours)
        """Given a link and one of its ends, returns the cheapest detours round it from there."""

    def _between(self, source: int, target: int, count: int) -> list[IndexedPath]:
        if source > target:
            return [path.reversed() for path in self.between(target, source, count)]
        return k_shortest(self._graph, self._weights, source, target, count)

    def _detours(self, link: int, start: int) -> list[IndexedPath]:
        graph = self._graph
        one, other = graph.ends[link]
        if start != one:
            return [path.reversed() for path in self.detours(link, one)]
        weights = graph.without(self._weights, [link])
        return k_shortest(graph, weights, one, other, graph.substrate.detours)


@lru_cache(maxsize=8)
def candidates_of(graph: Graph) -> Candidates:
    """Return the candidate paths of ``graph``."""
    return Candidates(graph)
