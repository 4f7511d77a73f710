"""The compiled search for one path a link: build from several starts, then ruin and recreate."""

import numpy as np
from numpy.typing import NDArray

from ..paths.kernels import Floats, Ints, compiled, dijkstra
from .move_kernels import UNPLACED, Given, Layout, SearchBuffers, assign, lift, place, roll

_STARTS = 24  # without a gain, before the search ends
_STEPS_PER_NODE = 3  # without a gain, before the next start
_CACHED = 4_000_000  # the most distances to keep


@compiled
def search(
    offsets: Ints,
    heads: Ints,
    labels: Ints,
    joins: Ints,
    costs: Floats,
    free: Ints,
    allowed: NDArray[np.bool_],
    appeal: Floats,
    ends: Ints,
    demands: Ints,
    budget: int,
) -> tuple[Ints, Ints, Ints]:
    """Return the best hosts, with ``UNPLACED`` if some did not fit, and the paths' links and hops.

    It ends when the cost cannot be beaten, when nothing helps any more, or after ``budget`` work.
    """
    given, floor = _prepare(
        offsets, heads, labels, joins, costs, free, allowed, appeal, ends, demands
    )
    nodes, size = allowed.shape
    trees = min(len(given.weights) * size, _CACHED // size) + 1
    memory = SearchBuffers(
        np.full((len(given.weights), size), -1),
        np.empty((trees, size)),
        np.empty((trees, size), np.int64),
        np.array([0, 0, 1]),
    )
    best, current, trial = _blank(given, free), _blank(given, free), _blank(given, free)
    least, held = (nodes + 1, 0.0), (nodes + 1, 0.0)
    starts = idle = 0
    while starts <= _STARTS and least > (0, floor) and floor < np.inf:
        if memory.counts[1] > budget * (2 if least[0] else 1):
            break
        fresh = held[0] > nodes or idle >= _STEPS_PER_NODE * nodes
        assign(trial, current)
        _shake(given, memory, trial, fresh, 0.0 if held[0] > nodes else 1.0 if least[0] else 0.5)
        score = _score(trial)
        starts += fresh
        idle = 0 if fresh or score < (held[0], held[1] * (1 - 1e-9)) else idle + 1
        if fresh or score <= held:
            current, trial, held = trial, current, score
        if score < (least[0], least[1] * (1 - 1e-9)):
            assign(best, current)
            least, starts = score, 0
    return best.hosts, best.paths, best.lengths


@compiled
def _blank(given: Given, free: Ints) -> Layout:
    (nodes, size), links = given.allowed.shape, len(given.ends)
    paths = np.empty((links, size), np.int64)
    return Layout(np.full(nodes, UNPLACED), paths, np.full(links, 0), np.zeros(links), free.copy())


@compiled
def _score(layout: Layout) -> tuple[int, float]:
    missing, cost = 0, 0.0
    for host in layout.hosts:
        missing += host == UNPLACED
    for each in layout.costs:
        cost += each
    return missing, cost


@compiled
def _shake(given: Given, memory: SearchBuffers, layout: Layout, fresh: bool, noise: float) -> None:
    """Lift all nodes or a few near ones, and place what is unplaced, the most attached first."""
    nodes = len(layout.hosts)
    node = int(nodes * roll(memory))
    first, barred = node, layout.hosts[node] if roll(memory) < 0.5 and not fresh else UNPLACED
    for turn in range(nodes if fresh else 1 + int(min(nodes, 5) * roll(memory) ** 1.5)):
        lift(given, layout, turn if fresh else node)
        degree = given.starts[node + 1] - given.starts[node]
        if degree and roll(memory) < 0.8:
            link = given.links[given.starts[node] + int(degree * roll(memory))]
            node = given.ends[link, 0] + given.ends[link, 1] - node
        else:
            node = int(nodes * roll(memory))
    waiting = layout.hosts == UNPLACED
    for turn in range(nodes):
        node, most = UNPLACED, -1.0
        for other in range(nodes):
            if waiting[other]:
                pull = 0.0
                for link in given.links[given.starts[other] : given.starts[other + 1]]:
                    far = layout.hosts[given.ends[link, 0] + given.ends[link, 1] - other]
                    pull += given.bandwidths[link] * (0.2 if far == UNPLACED else 1.0)
                pull *= 1 + 4 * noise * roll(memory)
                if pull > most:
                    node, most = other, pull
        if node == UNPLACED:
            return
        waiting[node] = False
        blur = noise * (1 + roll(memory) if fresh and not turn else roll(memory) ** 3)
        place(given, memory, layout, node, barred if node == first else UNPLACED, blur)


@compiled
def _prepare(
    offsets: Ints,
    heads: Ints,
    labels: Ints,
    joins: Ints,
    costs: Floats,
    free: Ints,
    allowed: NDArray[np.bool_],
    appeal: Floats,
    ends: Ints,
    demands: Ints,
) -> tuple[Given, float]:
    """Return what the search needs, and a cost that no embedding is below."""
    (nodes, size), count = allowed.shape, len(demands)
    starts, links = np.full(nodes + 1, 0), np.empty(2 * count, np.int64)
    for node in range(nodes):
        starts[node + 1], total = starts[node], 0
        for link in range(count):
            if ends[link, 0] == node or ends[link, 1] == node:
                slot = starts[node + 1]
                while slot > starts[node] and demands[links[slot - 1]] < demands[link]:
                    links[slot] = links[slot - 1]
                    slot -= 1
                links[slot] = link
                starts[node + 1] += 1
                total += demands[link]
        for host in range(size):
            around = 0
            for arc in range(offsets[host], offsets[host + 1]):
                around += max(free[labels[arc]], 0)
            allowed[node, host] &= around >= total
    weights, kinds, shut = np.empty((count, len(costs))), np.full(count, 0), np.full(count, -1)
    for link in range(count):
        too_full = 0
        for step in range(len(costs)):
            too_full += free[step] < demands[link]
        while shut[kinds[link]] != too_full and shut[kinds[link]] >= 0:
            kinds[link] += 1
        shut[kinds[link]] = too_full
        for step in range(len(costs)):
            weights[kinds[link], step] = costs[step] if free[step] >= demands[link] else np.inf
    bandwidths, ahead, floor, cheapest = demands / 1e6, np.zeros((count, 2, size)), 0.0, np.inf
    for cost in costs:
        cheapest = min(cheapest, cost)
    for link in range(count):
        least = cheapest
        for side in range(2):
            hosts = np.flatnonzero(allowed[ends[link, side]])
            if 3 * len(hosts) <= size or size <= 12:
                distance = dijkstra(offsets, heads, labels, weights[kinds[link]], hosts, -1)[0]
                nearest = np.inf
                for host in range(size):
                    ahead[link, side, host] = bandwidths[link] * max(distance[host], cheapest)
                    if allowed[ends[link, 1 - side], host]:
                        nearest = min(nearest, distance[host])
                least = max(least, nearest)
        floor += bandwidths[link] * least
    given = Given(
        offsets,
        heads,
        labels,
        joins,
        weights,
        allowed,
        appeal,
        ends,
        bandwidths,
        demands,
        kinds,
        starts,
        links,
        ahead,
    )
    return given, floor * (1 + 1e-9)
