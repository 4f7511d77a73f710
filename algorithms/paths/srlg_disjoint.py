"""Two paths that share no risk group. That is NP-hard, so a count bounds the search."""

import heapq
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from .graph import Graph, IndexedPath, Weights
from .routing import Router

_BRANCHINGS = 30  # before the search settles for a pair that it has
_PATIENCE = 10  # times as many, while that pair shares a group


@dataclass(frozen=True)
class GroupRouter(Router):
    """Finds two disjoint paths that share no risk group, but for the ``waived`` ones.

    Where there are none, a ``lenient`` one returns two that share the fewest.
    """

    count: int = 2
    lenient: bool = False
    waived: frozenset[int] = frozenset()

    def route(
        self, weights: Weights, source: int, target: int, max_delay: float | None
    ) -> list[IndexedPath] | None:
        """Return the lightest pair that was found, the primary first, or None."""
        plain = super().route(weights, source, target, max_delay)
        if plain is None or not self.common(plain):
            return plain
        cutting = cutting_groups(self.graph, weights, plain[0]) - self.waived
        if cutting and not self.lenient:
            return None
        search = Search(replace(self, waived=self.waived | cutting), weights, max_delay)
        return search.run(plain)

    def complete(
        self, weights: Weights, first: IndexedPath, max_delay: float | None
    ) -> list[IndexedPath] | None:
        """Return ``first`` and a backup for it, or None."""
        graph, groups = self.graph, self.graph.groups_on(first) - self.waived
        apart = graph.without(weights, (link for group in groups for link in graph.groups[group]))
        found = super().complete(apart, first, max_delay)
        if found or not self.lenient or not groups:
            return found
        # Avoid one group after another, for as long as a backup is left.
        found = super().complete(weights, first, max_delay)
        for group in sorted(groups) if found else ():
            shut = graph.without(weights, graph.groups[group])
            if better := super().complete(shut, first, max_delay):
                found, weights = better, shut
        return found

    def common(self, pair: Sequence[IndexedPath]) -> set[int]:
        """Return the groups that both paths cross, and may not."""
        return self.graph.groups_on(pair[0]) & self.graph.groups_on(pair[1]) - self.waived


def cutting_groups(graph: Graph, weights: Weights, trail: IndexedPath) -> set[int]:
    """Return the groups that every open path between the ends of ``trail`` crosses."""
    return {
        group
        for group in graph.groups_on(trail)
        if not graph.shortest(graph.without(weights, graph.groups[group]), *trail.ends)
    }


@dataclass(order=True)
class _Branch:
    """Two paths, each the lightest on its own ``weights``, which may share ``waived`` groups."""

    bound: tuple[int, float]
    number: int
    pair: list[IndexedPath] = field(compare=False)
    weights: list[Weights] = field(compare=False)
    waived: frozenset[int] = field(compare=False)


class Search:
    """Best first, it takes what two paths share from the one, and in another branch from the other.

    If it ends ``exhausted``, its answer is the best, and without one every disjoint pair shares
    one of the ``blamed`` groups.
    """

    def __init__(self, router: GroupRouter, weights: Weights, max_delay: float | None) -> None:
        self._router, self._weights, self._max_delay = router, weights, max_delay
        self._graph, self._single, self._numbers = router.graph, Router(router.graph), count()
        self.exhausted, self.blamed = False, set[int]()

    def run(self, plain: list[IndexedPath]) -> list[IndexedPath] | None:
        """Return the best pair found. ``plain`` is the lightest that ignores the groups."""
        router, weights, max_delay = self._router, self._weights, self._max_delay
        floor, tried = (0, self._weight(plain) * (1 + 1e-12)), set[IndexedPath]()
        best = plain if router.lenient else None
        least = (len(router.common(plain)), self._weight(plain)) if best else (1, -np.inf)
        first = self._single.route(weights, *plain[0].ends, max_delay)
        assert first is not None
        heap = [self._branch(first * 2, [weights, weights], frozenset())]
        for turn in range(_BRANCHINGS * _PATIENCE):
            if not heap or least <= max(heap[0].bound, floor):
                self.exhausted = True
                break
            if turn >= _BRANCHINGS and not least[0]:
                break
            branch = heapq.heappop(heap)
            fresh = [t for t in dict.fromkeys((*branch.pair, *plain)) if t not in tried]
            tried.update(fresh)
            pairs = [router.complete(weights, trail, max_delay) for trail in fresh]
            groups = router.common(branch.pair) - branch.waived
            if not (shared := self._shared(branch.pair, groups)):
                pairs.append(branch.pair)
            for pair in filter(None, pairs):
                if (score := (len(router.common(pair)), self._weight(pair))) < least:
                    best, least = pair, score
            # While nothing is taken from either path, the two branches mirror each other.
            for side in range(1 + (branch.weights[0] is not branch.weights[1])) if shared else ():
                pair, own = branch.pair.copy(), branch.weights.copy()
                own[side] = self._graph.without(own[side], shared)
                if found := self._single.route(own[side], *plain[0].ends, max_delay):
                    pair[side] = found[0]
                    heapq.heappush(heap, self._branch(pair, own, branch.waived))
            if groups and router.lenient:
                waived = branch.waived | {min(groups)}
                heapq.heappush(heap, self._branch(branch.pair, branch.weights, waived))
        return best and sorted(best, key=lambda trail: self._weight([trail]))

    def _shared(self, pair: list[IndexedPath], groups: set[int]) -> Sequence[int]:
        """Return the links of a group, a node or a link that both paths cross."""
        if groups:
            self.blamed.add(min(groups))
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

    def _weight(self, trails: Iterable[IndexedPath]) -> float:
        return float(self._weights[[link for trail in trails for link in trail.links]].sum())
