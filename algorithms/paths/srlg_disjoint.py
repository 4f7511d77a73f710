"""Two paths that share no shared-risk link group (SRLG).

The problem is NP-hard, so the search ends after a fixed number of branchings.
"""

import heapq
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from .graph import Graph, IndexedPath, Weights
from .routing import Router

_BRANCHINGS = 30  # after which the search returns the best pair that it has
_PATIENCE = 10  # it makes this many times more branchings while every pair shares a group


@dataclass(frozen=True)
class RiskGroupRouter(Router):
    """Finds two disjoint paths that share no risk group, except the ``waived`` ones.

    If there are none and the router is ``lenient``, it returns two that share the fewest groups.
    """

    count: int = 2
    lenient: bool = False
    waived: frozenset[int] = frozenset()

    def route(
        self, weights: Weights, source: int, target: int, max_delay: float | None
    ) -> list[IndexedPath] | None:
        """Return the lightest pair that was found, the primary first, or None."""
        plain = super().route(weights, source, target, max_delay)
        if plain is None or not self.shared_groups(plain):
            return plain
        cutting = cutting_groups(self.graph, weights, plain[0]) - self.waived
        if cutting and not self.lenient:
            return None
        search = RiskGroupSearch(replace(self, waived=self.waived | cutting), weights, max_delay)
        return search.run(plain)

    def complete(
        self, weights: Weights, first: IndexedPath, max_delay: float | None
    ) -> list[IndexedPath] | None:
        """Return ``first`` and a backup for it, or None."""
        graph, groups = self.graph, self.graph.groups_on(first) - self.waived
        disjoint_weights = graph.without(
            weights, (link for group in groups for link in graph.groups[group])
        )
        found = super().complete(disjoint_weights, first, max_delay)
        if found or not self.lenient or not groups:
            return found
        # Avoid one group after another, for as long as a backup is left.
        found = super().complete(weights, first, max_delay)
        for group in sorted(groups) if found else ():
            masked = graph.without(weights, graph.groups[group])
            if better := super().complete(masked, first, max_delay):
                found, weights = better, masked
        return found

    def shared_groups(self, pair: Sequence[IndexedPath]) -> set[int]:
        """Return the groups that both paths cross and that are not waived."""
        return self.graph.groups_on(pair[0]) & self.graph.groups_on(pair[1]) - self.waived


def cutting_groups(graph: Graph, weights: Weights, path: IndexedPath) -> set[int]:
    """Return the groups that every usable path between the ends of ``path`` crosses."""
    return {
        group
        for group in graph.groups_on(path)
        if not graph.shortest(graph.without(weights, graph.groups[group]), *path.ends)
    }


@dataclass(order=True)
class _Branch:
    """Two paths, each the lightest on its own ``weights``, which may share ``waived`` groups."""

    bound: tuple[int, float]
    number: int
    pair: list[IndexedPath] = field(compare=False)
    weights: list[Weights] = field(compare=False)
    waived: frozenset[int] = field(compare=False)


class RiskGroupSearch:
    """A best-first branch and bound for two paths that have nothing in common.

    Where two paths share a group, a node or a link, one branch forbids it to the first path, and
    another to the second. If the search ends ``exhausted``, its answer is optimal. If it then has
    no answer, every pair of disjoint paths shares one of the ``obstructing`` groups.
    """

    def __init__(self, router: RiskGroupRouter, weights: Weights, max_delay: float | None) -> None:
        self._router, self._weights, self._max_delay = router, weights, max_delay
        self._graph, self._single, self._numbers = router.graph, Router(router.graph), count()
        self.exhausted, self.obstructing = False, set[int]()

    def run(self, plain: list[IndexedPath]) -> list[IndexedPath] | None:
        """Return the best pair found. ``plain`` is the lightest that ignores the groups."""
        router, weights, max_delay = self._router, self._weights, self._max_delay
        lower_bound, tried = (0, self._weight(plain) * (1 + 1e-12)), set[IndexedPath]()
        best = plain if router.lenient else None
        least = (len(router.shared_groups(plain)), self._weight(plain)) if best else (1, -np.inf)
        first = self._single.route(weights, *plain[0].ends, max_delay)
        assert first is not None
        heap = [self._branch(first * 2, [weights, weights], frozenset())]
        for turn in range(_BRANCHINGS * _PATIENCE):
            if not heap or least <= max(heap[0].bound, lower_bound):
                self.exhausted = True
                break
            if turn >= _BRANCHINGS and not least[0]:
                break
            branch = heapq.heappop(heap)
            fresh = [t for t in dict.fromkeys((*branch.pair, *plain)) if t not in tried]
            tried.update(fresh)
            pairs = [router.complete(weights, path, max_delay) for path in fresh]
            groups = router.shared_groups(branch.pair) - branch.waived
            if not (shared := self._shared(branch.pair, groups)):
                pairs.append(branch.pair)
            for pair in filter(None, pairs):
                if (score := (len(router.shared_groups(pair)), self._weight(pair))) < least:
                    best, least = pair, score
            # While nothing is forbidden to either path, the two branches are symmetric.
            for side in range(1 + (branch.weights[0] is not branch.weights[1])) if shared else ():
                pair, own = branch.pair.copy(), branch.weights.copy()
                own[side] = self._graph.without(own[side], shared)
                if found := self._single.route(own[side], *plain[0].ends, max_delay):
                    pair[side] = found[0]
                    heapq.heappush(heap, self._branch(pair, own, branch.waived))
            if groups and router.lenient:
                waived = branch.waived | {min(groups)}
                heapq.heappush(heap, self._branch(branch.pair, branch.weights, waived))
        return best and sorted(best, key=lambda path: self._weight([path]))

    def _shared(self, pair: list[IndexedPath], groups: set[int]) -> Sequence[int]:
        """Return the links of a group, a node or a link that both paths cross."""
        if groups:
            self.obstructing.add(min(groups))
            return self._graph.groups[min(groups)]
        one, other = pair
        for node in one.nodes[1:-1] if self._router.node_disjoint else ():
            if node in other.nodes:
                return [link for link, _ in self._graph.incident[node]]
        return [link for link in one.links if link in other.links][:1]

    def _branch(
        self, pair: list[IndexedPath], weights: list[Weights], waived: frozenset[int]
    ) -> _Branch:
        bound = len(waived), self._weight(pair)
        return _Branch(bound, -next(self._numbers), pair, weights, waived)

    def _weight(self, paths: Iterable[IndexedPath]) -> float:
        return float(self._weights[[link for path in paths for link in path.links]].sum())
