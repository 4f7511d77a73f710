"""Algorithm 2: *tunnels*, the paths of a maximum flow round each edge through the backup pools."""

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ...optimisation import deadline
from ...paths import Graph, IndexedPath, Weights
from ...paths.graph import adjacency
from ...paths.kernels import dijkstra
from ...units import Units


class Tunnel(NamedTuple):
    """A path round an edge, and its part of the maximum flow in ledger units.

    Its ``bottleneck`` is an edge that it takes, and none of the tunnels after it.
    """

    path: IndexedPath
    bandwidth: int
    bottleneck: int


class Tunnels:
    """The tunnels through given backup pools. An edge's are computed when first asked for.

    The arc ``2 * edge`` leads from the first end of an edge to its second, and ``arc ^ 1`` is the
    opposite of an arc.
    """

    def __init__(self, graph: Graph, pools: Units) -> None:
        self._graph, self._pools = graph, pools
        self._tails, heads = graph.end_array.ravel(), graph.end_array[:, ::-1].ravel()
        self._arcs = adjacency(graph.size, self._tails, heads, np.arange(len(heads)))
        self.around = cache(self._around)
        """Given an edge, returns its tunnels from its first end, the cheapest first."""

    def with_room(self, edge: int, start: int, demand: int, used: Units) -> Iterator[IndexedPath]:
        """Yield the tunnels round ``edge``, from its end ``start``, that have ``demand`` left.

        ``used`` is what the detours round ``edge`` take of each edge. The ledger knows no tunnels,
        but what a tunnel carries is the load on its bottleneck less that of the earlier tunnels.
        """
        carried: list[tuple[IndexedPath, int]] = []
        for path, bandwidth, bottleneck in self.around(edge):
            earlier = sum(amount for other, amount in carried if bottleneck in other.links)
            load = min(max(int(used[bottleneck]) - earlier, 0), bandwidth)
            carried.append((path, load))
            if load + demand <= bandwidth:
                yield path if path.nodes[0] == start else path.reversed()

    def _around(self, edge: int) -> list[Tunnel]:
        """Decompose the maximum flow into paths."""
        graph, flow, tunnels = self._graph, self._max_flow(edge), []
        weights = graph.weights.repeat(2)
        while arcs := self._shortest(edge, np.where(flow > 0, weights, np.inf)):
            narrowest = min(arcs, key=flow.__getitem__)
            path = graph.follow(graph.ends[edge][0], [arc // 2 for arc in arcs])
            tunnels.append(Tunnel(path, int(flow[narrowest]), narrowest // 2))
            flow[arcs] -= flow[narrowest]
        return tunnels

    def _max_flow(self, edge: int) -> Units:
        """Return each arc's part of a maximum flow round ``edge``, by Edmonds and Karp's method."""
        capacity = self._pools.repeat(2)
        capacity[[2 * edge, 2 * edge + 1]] = 0
        residual = capacity.copy()
        while arcs := self._shortest(edge, np.where(residual > 0, 1.0, np.inf)):
            amount = residual[arcs].min()
            residual[arcs] -= amount
            residual[np.array(arcs) ^ 1] += amount
        return capacity - residual

    def _shortest(self, edge: int, weights: Weights) -> list[int]:
        """Return the arcs of a lightest path between the ends of ``edge``, or none."""
        deadline.check()
        (source, node), arcs = self._graph.ends[edge], []
        _, arrival = dijkstra(*self._arcs, weights, np.array([source], np.int64), node)
        while (arc := int(arrival[node])) >= 0:
            arcs.append(arc)
            node = self._tails[arc]
        return arcs[::-1]


def tunnels_of(graph: Graph, pools: Units) -> Tunnels:
    """Return the tunnels through these backup pools, which are worked out once."""
    return _cached(graph, pools.tobytes())


@lru_cache(maxsize=8)
def _cached(graph: Graph, pools: bytes) -> Tunnels:
    return Tunnels(graph, np.frombuffer(pools, np.int64))
