"""Algorithm 2: *tunnels*, the paths of a maximum flow round each edge through the backup pools."""

from functools import cache, lru_cache, partial

import numpy as np

from ...optimisation.lp import LinearProgram
from ...paths import Graph, IndexedPath
from ...units import UNITS, Units


class Tunnels:
    """The tunnels through given backup pools. An edge's are computed when first asked for."""

    def __init__(self, graph: Graph, pools: Units) -> None:
        self._graph = graph
        self.max_flow = cache(partial(_max_flow, graph, pools))
        """Given an edge, returns its tunnels, the cheapest first, and their total Mbit/s."""

    def around(self, edge: int, start: int) -> list[IndexedPath]:
        """Return the tunnels round ``edge``, from its end ``start``."""
        paths = self.max_flow(edge)[0]
        return paths if start == self._graph.ends[edge][0] else [t.reversed() for t in paths]


def tunnels_of(graph: Graph, pools: Units) -> Tunnels:
    """Return the tunnels through these backup pools, which are worked out once."""
    return _cached(graph, pools.tobytes())


@lru_cache(maxsize=8)
def _cached(graph: Graph, pools: bytes) -> Tunnels:
    return Tunnels(graph, np.frombuffer(pools, np.int64))


def _max_flow(graph: Graph, pools: Units, edge: int) -> tuple[list[IndexedPath], float]:
    """Find the cheapest maximum flow, which has no cycles, and decompose it into paths."""
    program, (source, target) = LinearProgram(), graph.ends[edge]
    most = pools / UNITS
    most[edge] = 0
    balance = program.rows(0, np.zeros(graph.size))
    arcs = program.columns(0, most.repeat(2))
    program.put(balance[graph.end_array.ravel()], arcs, -1)
    program.put(balance[graph.end_array[:, ::-1].ravel()], arcs, 1)
    program.put(balance[[source, target]], program.columns([-1]), [1, -1])
    values = program.solve(then=[*graph.weights.repeat(2), 0])
    assert values is not None
    flow, paths = values[:-1:2] - values[1:-1:2], list[IndexedPath]()
    while True:
        nodes, links = [source], list[int]()
        while nodes[-1] != target:
            onward = (
                (link, far)
                for link, far in graph.incident[nodes[-1]]
                if far not in nodes
                and flow[link] * (1 if graph.ends[link][1] == far else -1) > 1e-7
            )
            if (hop := next(onward, None)) is None:
                break
            links.append(hop[0])
            nodes.append(hop[1])
        if not links:
            return sorted(paths, key=lambda path: graph.cost([path])), float(values[-1])
        flow[links] -= np.sign(flow[links]) * np.abs(flow[links]).min()
        if nodes[-1] == target:
            paths.append(IndexedPath(tuple(nodes), tuple(links)))
