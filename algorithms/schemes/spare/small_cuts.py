"""The substrate's cuts of a few edges, and how much a placement sends across each."""

import random
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ...embedding.problem import EmbeddingProblem
from ...paths import Graph

_MOST_EDGES, _MOST_CUTS = 200, 2000
_LINKS_PER_EDGE = 1.7  # at which a cut counts as full


@lru_cache(maxsize=8)
def _cuts_of(graph: Graph) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Return the sides and the edges of cuts of up to four edges, with a row for each cut.

    Each edge outside a spanning tree gets a random label, and a tree edge the XOR of the labels of
    the cycles through it. The labels of a cut then cancel. A large graph gets no cuts.
    """
    if len(graph.ends) > _MOST_EDGES:
        return np.zeros((0, graph.size), np.bool_), np.zeros((0, len(graph.ends)), np.bool_)
    rng, above = random.Random(1), dict[int, frozenset[int]]()
    for root in (node for node in range(graph.size) if node not in above):
        above[root], queue = frozenset(), [root]
        for node in queue:
            for edge, far in graph.incident[node]:
                if far not in above:
                    above[far] = above[node] | {edge}
                    queue.append(far)
    labels = [0] * len(graph.ends)
    for edge, (one, other) in enumerate(graph.ends):
        label = rng.getrandbits(62)
        for each in above[one] ^ above[other] ^ {edge}:
            labels[each] ^= label
    alike = defaultdict[int, list[frozenset[int]]](list)
    for edge, label in enumerate(labels):
        alike[label].append(frozenset([edge]))
    for one, other in combinations(range(len(labels)), 2):
        if labels[one] != labels[other] and labels[one] and labels[other]:
            alike[labels[one] ^ labels[other]].append(frozenset([one, other]))
    found = {a | b for own in alike.values() for a, b in combinations(own, 2) if a.isdisjoint(b)}
    cuts = sorted(found, key=lambda cut: (len(cut), sorted(cut)))[:_MOST_CUTS]
    sides = np.array(
        [[len(above[node] & cut) % 2 for node in range(graph.size)] for cut in cuts], np.bool_
    ).reshape(-1, graph.size)
    return sides, sides[:, graph.end_array[:, 0]] != sides[:, graph.end_array[:, 1]]


class SmallCuts:
    """Tests placements against the small cuts, under ``k`` failures."""

    def __init__(self, problem: EmbeddingProblem, k: int) -> None:
        self._sides, self._edges = _cuts_of(problem.graph)
        free = np.sort(self._edges * np.maximum(problem.free, 0), axis=1)
        self._surviving = free[:, :-k].sum(axis=1)
        self._sizes = self._edges.sum(axis=1)
        self._ends, self._demands = np.array(problem.ends), np.array(problem.demands)

    def _crossing(self, hosts: Sequence[int]) -> NDArray[np.bool_]:
        sides = self._sides[:, list(hosts)]
        crossing: NDArray[np.bool_] = sides[:, self._ends[:, 0]] != sides[:, self._ends[:, 1]]
        return crossing

    def fit(self, hosts: Sequence[int]) -> bool:
        """Return whether each cut can carry all that crosses it without its ``k`` widest edges."""
        return bool((self._crossing(hosts) @ self._demands <= self._surviving).all())

    def congestion(self, hosts: Sequence[int]) -> list[float]:
        """Return, for each edge, how full its fullest cut is, in bandwidth or in links per edge."""
        crossing = self._crossing(hosts)
        fullness = np.maximum(
            crossing @ self._demands / (self._surviving + 1),
            crossing.sum(axis=1) / self._sizes / _LINKS_PER_EDGE,
        )
        congestion: list[float] = (self._edges * fullness[:, None]).max(axis=0, initial=0).tolist()
        return congestion
