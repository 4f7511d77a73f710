"""The ``paper`` recovery, Fast-ReNoVatE: Max-Paths for each node, then the independent links."""

from collections.abc import Sequence, Set
from contextlib import suppress
from functools import partial

import numpy as np

from ..optimisation.deadline import OutOfTimeError, check
from ..paths import IndexedPath
from ..paths.kernels import Ints, dijkstra
from ..paths.routing import meets_delay_bound
from .problem import UNPLACED, RecoveryProblem, Solution


def solve(problem: RecoveryProblem) -> Solution:
    """Run the paper's Algorithms 1 and 3. At the time limit, return what is recovered so far."""
    solution, links = problem.empty_solution(), problem.links

    def rank(chosen: Sequence[int]) -> float:
        if problem.settings.model == "priority":
            return -sum(links[link].worth for link in chosen)
        return sum(links[link].bandwidth for link in chosen)

    order = sorted(range(len(problem.nodes)), key=lambda i: rank(problem.nodes[i].links))
    independent = (index for index, link in enumerate(links) if not link.displaced_ends)
    with suppress(OutOfTimeError):
        for turn, node in enumerate(order):
            solution = _recover_node(problem, solution, node, set(order[turn + 1 :]))
        for link in sorted(independent, key=lambda index: rank([index])):
            check()
            weights = problem.weights(solution.free, link)
            problem.set_path(solution, link, problem.route(weights, link, links[link].ends))
    return solution


def _recover_node(
    problem: RecoveryProblem, before: Solution, node: int, later: Set[int]
) -> Solution:
    """Put a node on the host with the most paths, and then the cheapest, under either model."""
    check()
    own = problem.nodes[node]
    hosts = [host for host in own.hosts if problem.can_host(before.hosts, node, host)]
    # The paper has one failed node. With several, a neighbour may be among the `later` nodes. This
    # node is then placed even if it recovers no link yet, so that the neighbour can.
    awaited = any(not later.isdisjoint(problem.links[link].displaced_ends) for link in own.links)
    if awaited:
        hosts.sort(key=partial(problem.free_bandwidth_at, before))
    trials = (_max_paths(problem, before, node, host) for host in reversed(hosts))
    best = min(trials, key=lambda trial: problem.score(trial, own.links)[1:], default=before)
    return best if awaited or any(best.paths[link] for link in own.links) else before


def _max_paths(problem: RecoveryProblem, before: Solution, node: int, host: int) -> Solution:
    """Run Algorithm 2: a maximum flow from ``host``, of one unit to each neighbour's host."""
    graph, solution = problem.graph, before.copy()
    solution.hosts[node] = host
    sinks = {}
    for link in problem.nodes[node].links:
        check()
        if (ends := problem.ends(solution.hosts, link)) and problem.links[link].demand:
            sinks[sum(ends) - host] = link
        elif ends:  # A link of bandwidth 0 competes with no other, and needs no flow.
            weights = problem.weights(solution.free, link)
            problem.set_path(solution, link, problem.route(weights, link, ends))
    if not sinks:
        return solution
    largest = max(problem.links[link].demand for link in sinks.values())
    usable = np.isfinite(problem.edit.usable_weights)
    room = np.repeat(np.where(usable, solution.free // largest, 0), 2)
    residual, reached = room.copy(), []
    offsets, heads, labels = graph.arcs
    arcs = 2 * labels + (graph.end_array[labels, 0] == heads)
    while waiting := [sink for sink in sinks if sink not in reached]:
        check()
        # With unit weights this is the breadth-first search of Edmonds and Karp.
        unit = np.where(residual > 0, 1.0, np.inf)
        hops, arrival = dijkstra(offsets, heads, arcs, unit, np.array([host]), UNPLACED)
        at = min(waiting, key=hops.__getitem__)
        if hops[at] == np.inf:
            break
        reached.append(at)
        while (arc := int(arrival[at])) >= 0:
            residual[arc] -= 1
            residual[arc ^ 1] += 1
            at = graph.ends[arc // 2][arc % 2]
    flow = np.maximum(room - residual, 0)
    for sink in reached:
        link, path = sinks[sink], _peel(problem, flow, arcs, host, sink)
        if problem.links[link].ends[0] != ~node:
            path = IndexedPath(path.nodes[::-1], path.links[::-1])
        limit = problem.links[link].max_delay
        if meets_delay_bound(graph, path, limit):
            problem.set_path(solution, link, path)
    return solution


def _peel(problem: RecoveryProblem, flow: Ints, arcs: Ints, source: int, sink: int) -> IndexedPath:
    """Remove one path from ``flow``, and return it."""
    graph, unit = problem.graph, np.where(flow > 0, 1.0, np.inf)
    _, arrival = dijkstra(*graph.arcs[:2], arcs, unit, np.array([source]), sink)
    back = graph.trace(np.where(arrival < 0, -1, arrival // 2), sink)
    flow[arrival[list(back.nodes[:-1])]] -= 1
    return IndexedPath(back.nodes[::-1], back.links[::-1])
