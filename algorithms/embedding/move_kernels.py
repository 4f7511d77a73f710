"""Compiled steps of the search for one path a link: lay and lift virtual nodes and links."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..paths.kernels import Floats, Ints, compiled, dijkstra

UNPLACED = -1
_WIDTH = 4  # hosts to route in earnest before one is picked
_MODULUS = 2**31 - 1


class Given(NamedTuple):
    """One request on what is free.

    Virtual node ``n`` has the links ``links[starts[n]:starts[n + 1]]``, the widest first. Virtual
    links for which the same substrate links are too full are of one *kind*, with one row of
    ``weights``. ``appeal`` is below 1, and decides among hosts that cost the same.
    """

    offsets: Ints
    heads: Ints
    labels: Ints
    joins: Ints
    weights: Floats
    allowed: NDArray[np.bool_]
    appeal: Floats
    ends: Ints
    bandwidths: Floats
    demands: Ints
    kinds: Ints
    starts: Ints
    links: Ints
    ahead: Floats


class Layout(NamedTuple):
    """Hosts, each link's path from its first end with its cost, and the bandwidth that is left."""

    hosts: Ints
    paths: Ints
    lengths: Ints
    costs: Floats
    free: Ints


class SearchBuffers(NamedTuple):
    """Shortest path trees by kind and root, and the ``counts`` of trees, work and the dice."""

    rows: Ints
    distances: Floats
    arrivals: Ints
    counts: Ints


@compiled
def roll(memory: SearchBuffers) -> float:
    """Return the next number from 0 to below 1, the same with and without compilation."""
    memory.counts[2] = memory.counts[2] * 48271 % _MODULUS
    return float(memory.counts[2] / _MODULUS)


@compiled
def assign(target: Layout, source: Layout) -> None:
    """Make ``target`` equal to ``source``."""
    for node in range(len(source.hosts)):
        target.hosts[node] = source.hosts[node]
    for step in range(len(source.free)):
        target.free[step] = source.free[step]
    for link in range(len(source.lengths)):
        target.lengths[link], target.costs[link] = source.lengths[link], source.costs[link]
        for hop in range(source.lengths[link]):
            target.paths[link, hop] = source.paths[link, hop]


@compiled
def _search(
    given: Given, memory: SearchBuffers, weights: Floats, root: int, target: int
) -> tuple[Floats, Ints]:
    memory.counts[1] += len(given.heads) + 12 * len(given.offsets)
    return dijkstra(given.offsets, given.heads, given.labels, weights, np.full(1, root), target)


@compiled
def _tree(given: Given, memory: SearchBuffers, link: int, root: int) -> int:
    """Return the row of the shortest paths from ``root``, as if the request held nothing yet."""
    kind = given.kinds[link]
    if memory.rows[kind, root] < 0:
        if memory.counts[0] == len(memory.distances):
            memory.rows.fill(-1)
            memory.counts[0] = 0
        row = memory.rows[kind, root] = memory.counts[0]
        memory.counts[0] += 1
        distance, arrival = _search(given, memory, given.weights[kind], root, -1)
        for node in range(len(distance)):
            memory.distances[row, node], memory.arrivals[row, node] = distance[node], arrival[node]
    return int(memory.rows[kind, root])


@compiled
def _lay(given: Given, layout: Layout, link: int, node: int, arrival: Ints) -> bool:
    """Route ``link`` from the host of ``node`` up a tree, if every step has room."""
    at, hops, cost, path = layout.hosts[node], 0, 0.0, layout.paths[link]
    while arrival[at] >= 0:
        step = path[hops] = arrival[at]
        if layout.free[step] < given.demands[link]:
            return False
        at = given.joins[step, 0] + given.joins[step, 1] - at
        hops += 1
        cost += given.weights[given.kinds[link], step]
    for hop in range(hops):
        layout.free[path[hop]] -= given.demands[link]
    for hop in range(0 if node == given.ends[link, 0] else hops // 2):
        path[hop], path[hops - 1 - hop] = path[hops - 1 - hop], path[hop]
    layout.lengths[link], layout.costs[link] = hops, cost * given.bandwidths[link]
    return hops > 0


@compiled
def lift(given: Given, layout: Layout, node: int) -> None:
    """Take a node and its links off the substrate."""
    layout.hosts[node] = UNPLACED
    for link in given.links[given.starts[node] : given.starts[node + 1]]:
        for hop in range(layout.lengths[link]):
            layout.free[layout.paths[link, hop]] += given.demands[link]
        layout.lengths[link], layout.costs[link] = 0, 0.0


@compiled
def _settle(
    given: Given, memory: SearchBuffers, layout: Layout, node: int, turn: int, stray: int
) -> float:
    """Route a placed node's links, from its ``turn``-th on; return their cost, or infinity.

    With ``stray``, the first link is sent round a step that the dice pick from its best path.
    """
    links = given.links[given.starts[node] : given.starts[node + 1]]
    cost = 0.0
    for rank in range(len(links)):
        link = links[(rank + turn) % len(links)]
        root = layout.hosts[given.ends[link, 0] + given.ends[link, 1] - node]
        if root == UNPLACED:
            continue
        memory.counts[1] += 30
        arrival = memory.arrivals[_tree(given, memory, link, root)]
        if (stray and not rank) or not _lay(given, layout, link, node, arrival):
            weights = given.weights[given.kinds[link]].copy()
            for step in range(len(weights)):
                if layout.free[step] < given.demands[link]:
                    weights[step] = np.inf
            if stray and not rank:
                for step in arrival:
                    if step >= 0 and stray >> step % 30 & 1:
                        weights[step] = 100 * weights[step] + 1
            arrival = _search(given, memory, weights, root, layout.hosts[node])[1]
            if not _lay(given, layout, link, node, arrival):
                return np.inf
        cost += layout.costs[link]
    return cost


@compiled
def place(
    given: Given, memory: SearchBuffers, layout: Layout, node: int, barred: int, noise: float
) -> None:
    """Put ``node`` where its links are cheapest as really routed, unless they fit nowhere.

    It avoids the host ``barred``. ``noise`` blurs the choice and the order of its links.
    """
    size = len(given.appeal)
    behind, ahead = np.zeros(size), np.zeros(size)
    links = given.links[given.starts[node] : given.starts[node + 1]]
    for link in links:
        side = int(given.ends[link, 0] == node)
        root = layout.hosts[given.ends[link, side]]
        if root == UNPLACED:
            for host in range(size):
                ahead[host] += given.ahead[link, side, host]
        else:
            distance = memory.distances[_tree(given, memory, link, root)]
            for host in range(size):
                behind[host] += given.bandwidths[link] * distance[host]
    memory.counts[1] += size * (len(links) + 8) // 2 + 200
    for host in range(size):
        if not given.allowed[node, host] or host == barred:
            ahead[host] = np.inf
        elif noise and behind[host] + ahead[host] < np.inf:
            blur = noise * roll(memory)
            ahead[host] += blur * (behind[host] + ahead[host]) + 2e-6 * blur
        ahead[host] -= 1e-6 * given.appeal[host]
    for host in layout.hosts:
        if host != UNPLACED:
            ahead[host] = np.inf
    turn = int(len(links) * roll(memory)) if roll(memory) < noise else 0
    stray = int(2**30 * roll(memory)) if roll(memory) < noise - 0.5 else 0
    best, least = UNPLACED, np.inf
    for attempt in range(3 * _WIDTH):
        host, bound = UNPLACED, np.inf
        for other in range(size):
            if behind[other] + ahead[other] < bound:
                host, bound = other, behind[other] + ahead[other]
        if bound >= least - 1e-9 or (attempt >= _WIDTH and best != UNPLACED):
            break
        lift(given, layout, node)
        layout.hosts[node] = host
        score = _settle(given, memory, layout, node, turn, stray) + ahead[host]
        ahead[host] = np.inf
        if score < least:
            best, least = host, score
    if layout.hosts[node] != best:
        lift(given, layout, node)
        if best != UNPLACED:
            layout.hosts[node] = best
            _settle(given, memory, layout, node, turn, stray)
