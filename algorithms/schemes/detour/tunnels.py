"""Algorithm 2: the paths of a maximum flow round each link, through the backup pools."""

from functools import cache, lru_cache, partial

import numpy as np

from ...optimisation.lp import LinearProgram
from ...paths import Graph, IndexedPath
from ...units import UNITS, Units


class Tunnels:
    """The tunnels through given backup pools. Each link's are worked out when first asked for."""

    def __init__(self, graph: Graph, pools: Units) -> None:
        self._graph = graph
        self.max_flow = cache(partial(_max_flow, graph, pools))
        """Given a link, returns its tunnels, the cheapest first, and the Mbit/s that they carry."""

    def round(self, step: int, start: int) -> list[IndexedPath]:
        """Return the tunnels round a link, from its end ``start``."""
        trails = self.max_flow(step)[0]
        return trails if start == self._graph.ends[step][0] else [t.reversed() for t in trails]


def tunnels_of(graph: Graph, pools: Units) -> Tunnels:
    """Return the tunnels through these backup pools, which are worked out once."""
    return _cached(graph, pools.tobytes())


@lru_cache(maxsize=8)
def _cached(graph: Graph, pools: bytes) -> Tunnels:
    return Tunnels(graph, np.frombuffer(pools, np.int64))


def _max_flow(graph: Graph, pools: Units, step: int) -> tuple[list[IndexedPath], float]:
    """Of all maximum flows take the cheapest, which has no cycles, and peel its paths off."""
    program, (source, target) = LinearProgram(), graph.ends[step]
    most = pools / UNITS
    most[step] = 0
    balance = program.rows(0, np.zeros(graph.size))
    arcs = program.columns(0, most.repeat(2))
    program.put(balance[graph.end_array.ravel()], arcs, -1)
    program.put(balance[graph.end_array[:, ::-1].ravel()], arcs, 1)
    program.put(balance[[source, target]], program.columns([-1]), [1, -1])
    values = program.solve(then=[*graph.weights.repeat(2), 0])
    assert values is not None
    flow, trails = values[:-1:2] - values[1:-1:2], list[IndexedPath]()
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
            return sorted(trails, key=lambda trail: graph.cost([trail])), float(values[-1])
        flow[links] -= np.sign(flow[links]) * np.abs(flow[links]).min()
        if nodes[-1] == target:
            trails.append(IndexedPath(tuple(nodes), tuple(links)))
