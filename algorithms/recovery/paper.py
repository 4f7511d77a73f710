"""Fast-ReNoVatE as published: Max-Paths for each failed node, then the independent links."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..paths import IndexedPath
from ..paths.kernels import Ints, dijkstra
from ..paths.routing import meets_delay_bound
from .batch import UNPLACED, RecoveryProblem, Solution


def solve(batch: RecoveryProblem) -> Solution:
    """Algorithms 1 and 3."""
    solution, links = batch.nothing(), batch.links

    def rank(chosen: Sequence[int]) -> float:
        if batch.settings.model == "priority":
            return -sum(links[link].worth for link in chosen)
        return sum(links[link].bandwidth for link in chosen)

    order = sorted(range(len(batch.movers)), key=lambda i: rank(batch.movers[i].links))
    for turn, mover in enumerate(order):
        own = batch.movers[mover]
        hosts = [host for host in own.hosts if batch.may_sit(solution.hosts, mover, host)]
        # The paper has one failed node. With more, a neighbour may have yet to move and route here.
        awaited = any(set(links[link].movers) & set(order[turn + 1 :]) for link in own.links)
        if awaited:
            hosts.sort(key=partial(batch.room, solution))
        trials = [_max_paths(batch, solution, mover, host) for host in reversed(hosts)]
        best = min(trials, key=lambda trial: batch.score(trial, own.links), default=solution)
        if awaited or any(best.trails[link] for link in own.links):
            solution = best
    for link in sorted((i for i, k in enumerate(links) if not k.movers), key=lambda i: rank([i])):
        weights = batch.weights(solution.free, link)
        batch.lay(solution, link, batch.route(weights, link, links[link].ends))
    return solution


def _max_paths(batch: RecoveryProblem, before: Solution, mover: int, host: int) -> Solution:
    """Algorithm 2: a maximum flow from ``host``, of one unit to each neighbour's host."""
    graph, solution = batch.graph, before.copy()
    solution.hosts[mover] = host
    sinks = {
        sum(ends) - host: link
        for link in batch.movers[mover].links
        if (ends := batch.ends(solution.hosts, link))
    }
    if not sinks:
        return solution
    largest = max(batch.links[link].demand for link in sinks.values())
    room = np.repeat(np.where(np.isfinite(batch.draft.open), solution.free // largest, 0), 2)
    residual, reached = room.copy(), []
    offsets, heads, labels = graph.arcs
    arcs = 2 * labels + (graph.end_array[labels, 0] == heads)
    while waiting := [sink for sink in sinks if sink not in reached]:
        # With unit weights this is the breadth-first search of Edmonds and Karp.
        unit = np.where(residual > 0, 1.0, np.inf)
        hops, arrival = dijkstra(offsets, heads, arcs, unit, np.array([host]), UNPLACED)
        node = min(waiting, key=hops.__getitem__)
        if hops[node] == np.inf:
            break
        reached.append(node)
        while (arc := int(arrival[node])) >= 0:
            residual[arc] -= 1
            residual[arc ^ 1] += 1
            node = graph.ends[arc // 2][arc % 2]
    flow = np.maximum(room - residual, 0)
    for sink in reached:
        link, trail = sinks[sink], _peel(batch, flow, arcs, host, sink)
        if batch.links[link].ends[0] != ~mover:
            trail = IndexedPath(trail.nodes[::-1], trail.links[::-1])
        limit = batch.links[link].max_delay
        if meets_delay_bound(graph, trail, limit):
            batch.lay(solution, link, trail)
    return solution


def _peel(batch: RecoveryProblem, flow: Ints, arcs: Ints, source: int, sink: int) -> IndexedPath:
    """Take one path out of a flow."""
    graph, unit = batch.graph, np.where(flow > 0, 1.0, np.inf)
    _, arrival = dijkstra(*graph.arcs[:2], arcs, unit, np.array([source]), sink)
    back = graph.trace(np.where(arrival < 0, -1, arrival // 2), sink)
    flow[arrival[list(back.nodes[:-1])]] -= 1
    return IndexedPath(back.nodes[::-1], back.links[::-1])
