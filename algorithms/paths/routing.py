"""Route one virtual link: one path or several disjoint ones, within a delay bound."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .graph import Graph, IndexedPath, Weights

# Seconds. It is half the tolerance of the plan check, so that every path found here passes that.
DELAY_SLACK = 5e-10
_BLENDS = (0.1, 0.3, 0.5, 0.7, 0.9, 0.999)  # the shares of delay in a weight of cost and delay
UnprotectedCount = tuple[int, int]
"""The number of links and nodes, and the number of risk groups, whose failure cuts a link."""


def meets_delay_bound(graph: Graph, path: IndexedPath, max_delay: float | None) -> bool:
    """Return whether a path's delay is within ``max_delay``, where None means no bound."""
    return max_delay is None or graph.delay(path) <= max_delay + DELAY_SLACK


@dataclass(frozen=True)
class Router:
    """Finds ``count`` paths that share no link and, if ``node_disjoint``, no transit node."""

    graph: Graph
    count: int = 1
    node_disjoint: bool = True

    def route(
        self, weights: Weights, source: int, target: int, max_delay: float | None
    ) -> list[IndexedPath] | None:
        """Return the lightest such paths, the primary first, or None.

        The answer is optimal, except for several paths of which the lightest exceed the delay
        bound. That problem is NP-hard, and a heuristic solves it.
        """
        if self.count == 1:
            path = self._single(weights, source, target, max_delay)
            return None if path is None else [path]
        paths = self.graph.disjoint(weights, source, target, self.count, nodes=self.node_disjoint)
        if paths is None or max_delay is None or self._within_delay(paths, max_delay):
            return paths
        return self._bounded_set(weights, source, target, max_delay)

    def complete(
        self, weights: Weights, first: IndexedPath, max_delay: float | None
    ) -> list[IndexedPath] | None:
        """Return ``first`` followed by the other paths, chosen to avoid it, or None."""
        if self.count == 1:
            return [first]
        transit = first.nodes[1:-1] if self.node_disjoint else ()
        rest = Router(self.graph, self.count - 1, self.node_disjoint).route(
            self.graph.without(weights, first.links, transit),
            first.nodes[0],
            first.nodes[-1],
            max_delay,
        )
        return None if rest is None else [first, *rest]

    def count_unprotected(self, paths: Sequence[IndexedPath]) -> UnprotectedCount:
        """Count the failures that this router should protect against, and ``paths`` do not."""
        return 0, 0

    def _within_delay(self, paths: list[IndexedPath], max_delay: float) -> bool:
        return all(meets_delay_bound(self.graph, path, max_delay) for path in paths)

    def _single(
        self, weights: Weights, source: int, target: int, max_delay: float | None
    ) -> IndexedPath | None:
        """Return the lightest path within the delay bound, or None."""
        path = self.graph.shortest(weights, source, target)
        if path is None or max_delay is None or self._within_delay([path], max_delay):
            return path
        # Label setting over (weight, delay), guided and pruned by the distances still to go.
        delays = np.where(np.isfinite(weights), self.graph.delays, np.inf)
        weight_left = self.graph.distances(weights, [target]).tolist()
        delay_left = self.graph.distances(delays, [target]).tolist()
        link_weight, link_delay = weights.tolist(), delays.tolist()
        quickest = [np.inf] * self.graph.size
        heap = [(weight_left[source], 0.0, 0.0, IndexedPath((source,), ()))]
        while heap:
            _, delay, weight, path = heapq.heappop(heap)
            node = path.nodes[-1]
            if node == target:
                return path
            if delay >= quickest[node]:
                continue
            quickest[node] = delay
            for link, head in self.graph.incident[node]:
                later, heavier = delay + link_delay[link], weight + link_weight[link]
                if later < quickest[head] and later + delay_left[head] <= max_delay + DELAY_SLACK:
                    longer = IndexedPath((*path.nodes, head), (*path.links, link))
                    heapq.heappush(heap, (heavier + weight_left[head], later, heavier, longer))
        return None

    def _bounded_set(
        self, weights: Weights, source: int, target: int, max_delay: float
    ) -> list[IndexedPath] | None:
        """Look for disjoint paths that all keep a delay bound.

        It searches under several blends of cost and delay. It also takes each single path that
        these searches yield, and looks for others that avoid it.
        """
        cheapest = self._single(weights, source, target, max_delay)
        if cheapest is None:
            return None
        scale = weights[np.isfinite(weights)].mean() / self.graph.delays.mean()
        firsts = {cheapest: None}
        options = []
        for blend in _BLENDS:
            blended = (1 - blend) * weights + blend * scale * self.graph.delays
            joint = self.graph.disjoint(
                blended, source, target, self.count, nodes=self.node_disjoint
            )
            assert joint is not None
            if self._within_delay(joint, max_delay):
                options.append(joint)
            firsts.update({path: None for path in joint if self._within_delay([path], max_delay)})
        for link in cheapest.links:
            other = self._single(self.graph.without(weights, [link]), source, target, max_delay)
            if other is not None:
                firsts[other] = None
        plain = Router(self.graph, self.count, self.node_disjoint)
        options += filter(None, (plain.complete(weights, first, max_delay) for first in firsts))
        best = min(options, key=self.graph.cost, default=None)
        return best and sorted(best, key=lambda path: self.graph.cost([path]))
