"""Route one virtual link: one path or several disjoint ones, within a delay bound."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .graph import Graph, IndexedPath, Weights

# Half the check's tolerance, so that what is routed here passes there.
DELAY_SLACK = 5e-10
_BLENDS = (0.1, 0.3, 0.5, 0.7, 0.9, 0.999)
Exposure = tuple[int, int]
"""How many links and nodes, and how many risk groups, cut a virtual link by failing alone."""


def meets_delay_bound(graph: Graph, trail: IndexedPath, max_delay: float | None) -> bool:
    """Return whether a path keeps a bound on its delay."""
    return max_delay is None or graph.delay(trail) <= max_delay + DELAY_SLACK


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

        Exact, except for several paths under a delay bound that binds: that problem is NP-hard.
        """
        if self.count == 1:
            trail = self._single(weights, source, target, max_delay)
            return None if trail is None else [trail]
        trails = self.graph.disjoint(weights, source, target, self.count, nodes=self.node_disjoint)
        if trails is None or max_delay is None or self._in_time(trails, max_delay):
            return trails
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

    def exposure(self, trails: Sequence[IndexedPath]) -> Exposure:
        """Return what this router's paths leave unprotected, of what they are meant to survive."""
        return 0, 0

    def _in_time(self, trails: list[IndexedPath], max_delay: float) -> bool:
        return all(meets_delay_bound(self.graph, trail, max_delay) for trail in trails)

    def _single(
        self, weights: Weights, source: int, target: int, max_delay: float | None
    ) -> IndexedPath | None:
        trail = self.graph.shortest(weights, source, target)
        if trail is None or max_delay is None or self._in_time([trail], max_delay):
            return trail
        # Label setting over (weight, delay), guided and pruned by the distances still to go.
        delays = np.where(np.isfinite(weights), self.graph.delays, np.inf)
        weight_left = self.graph.distances(weights, [target]).tolist()
        delay_left = self.graph.distances(delays, [target]).tolist()
        link_weight, link_delay = weights.tolist(), delays.tolist()
        quickest = [np.inf] * self.graph.size
        heap = [(weight_left[source], 0.0, 0.0, IndexedPath((source,), ()))]
        while heap:
            _, delay, weight, trail = heapq.heappop(heap)
            node = trail.nodes[-1]
            if node == target:
                return trail
            if delay >= quickest[node]:
                continue
            quickest[node] = delay
            for link, head in self.graph.incident[node]:
                later, heavier = delay + link_delay[link], weight + link_weight[link]
                if later < quickest[head] and later + delay_left[head] <= max_delay + DELAY_SLACK:
                    longer = IndexedPath((*trail.nodes, head), (*trail.links, link))
                    heapq.heappush(heap, (heavier + weight_left[head], later, heavier, longer))
        return None

    def _bounded_set(
        self, weights: Weights, source: int, target: int, max_delay: float
    ) -> list[IndexedPath] | None:
        """Try joint searches under blends of cost and delay, and complete each path they yield."""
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
            if self._in_time(joint, max_delay):
                options.append(joint)
            firsts.update({trail: None for trail in joint if self._in_time([trail], max_delay)})
        for link in cheapest.links:
            other = self._single(self.graph.without(weights, [link]), source, target, max_delay)
            if other is not None:
                firsts[other] = None
        plain = Router(self.graph, self.count, self.node_disjoint)
        options += filter(None, (plain.complete(weights, first, max_delay) for first in firsts))
        best = min(options, key=self.graph.cost, default=None)
        return best and sorted(best, key=lambda trail: self.graph.cost([trail]))
