"""Compiled moves of the search in ``search_kernel``: place and remove one virtual node."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..paths.kernels import Floats, Ints, compiled, dijkstra, random_share

UNPLACED = -1
TREES, WORK = 1, 2  # positions in SearchBuffers.counters
_WIDTH = 4  # hosts for which a node's links are really routed, before the best is picked


class ProblemArrays(NamedTuple):
    """One request and the free resources, as arrays.

    ``offsets``, ``heads`` and ``labels`` are the substrate's arcs, as ``dijkstra`` takes them.
    ``edge_ends`` has the two nodes of each edge, and ``ends`` those of each virtual link.
    ``allowed[node, host]`` tells where a virtual node may be placed. ``preference`` is below 1, and
    decides among hosts that cost the same. ``bandwidths`` are in Mbit/s, and ``demands`` are the
    same in ledger units.

    Virtual node ``n`` has the links ``links[starts[n]:starts[n + 1]]``, the widest first. Virtual
    links for which the same edges are too full are of one *kind*, and share a row of ``weights``.
    ``lookahead[link, side, host]`` is a lower bound on the cost of a link whose end ``side`` is not
    placed yet, if its other end is on ``host``.
    """

    offsets: Ints
    heads: Ints
    labels: Ints
    edge_ends: Ints
    weights: Floats
    allowed: NDArray[np.bool_]
    preference: Floats
    ends: Ints
    bandwidths: Floats
    demands: Ints
    kinds: Ints
    starts: Ints
    links: Ints
    lookahead: Floats


class PartialEmbedding(NamedTuple):
    """The nodes and links that are embedded so far, and the bandwidth left ``free``.

    A virtual link's path is the edges ``paths[link, :lengths[link]]``, from the link's first end.
    """

    hosts: Ints
    paths: Ints
    lengths: Ints
    costs: Floats
    free: Ints


class SearchBuffers(NamedTuple):
    """A cache of shortest path trees, and the counters of a search.

    ``rows[kind, root]`` is a tree's row in ``distances`` and ``arrivals``, or -1. ``counters``
    holds the state of the random number generator, the number of cached trees, and the work done.
    """

    rows: Ints
    distances: Floats
    arrivals: Ints
    counters: Ints


@compiled
def next_random(buffers: SearchBuffers) -> float:
    """Return a random number between 0 and 1."""
    return random_share(buffers.counters)


@compiled
def copy_into(target: PartialEmbedding, source: PartialEmbedding) -> None:
    """Make ``target`` equal to ``source``."""
    for node in range(len(source.hosts)):
        target.hosts[node] = source.hosts[node]
    for edge in range(len(source.free)):
        target.free[edge] = source.free[edge]
    for link in range(len(source.lengths)):
        target.lengths[link], target.costs[link] = source.lengths[link], source.costs[link]
        for hop in range(source.lengths[link]):
            target.paths[link, hop] = source.paths[link, hop]


@compiled
def _search(
    arrays: ProblemArrays, buffers: SearchBuffers, weights: Floats, root: int, target: int
) -> tuple[Floats, Ints]:
    buffers.counters[WORK] += len(arrays.heads) + 12 * len(arrays.offsets)
    return dijkstra(arrays.offsets, arrays.heads, arrays.labels, weights, np.full(1, root), target)


@compiled
def _tree(arrays: ProblemArrays, buffers: SearchBuffers, link: int, root: int) -> int:
    """Return the row of the shortest paths from ``root``, ignoring the request's own load."""
    kind = arrays.kinds[link]
    if buffers.rows[kind, root] < 0:
        if buffers.counters[TREES] == len(buffers.distances):
            buffers.rows.fill(-1)
            buffers.counters[TREES] = 0
        row = buffers.rows[kind, root] = buffers.counters[TREES]
        buffers.counters[TREES] += 1
        distance, arrival = _search(arrays, buffers, arrays.weights[kind], root, -1)
        for node in range(len(distance)):
            buffers.distances[row, node], buffers.arrivals[row, node] = (
                distance[node],
                arrival[node],
            )
    return int(buffers.rows[kind, root])


@compiled
def _route_link(
    arrays: ProblemArrays, state: PartialEmbedding, link: int, node: int, arrival: Ints
) -> bool:
    """Route ``link`` from the host of ``node`` along a tree. Return False if an edge is full."""
    at, hops, cost, path = state.hosts[node], 0, 0.0, state.paths[link]
    while arrival[at] >= 0:
        edge = path[hops] = arrival[at]
        if state.free[edge] < arrays.demands[link]:
            return False
        at = arrays.edge_ends[edge, 0] + arrays.edge_ends[edge, 1] - at
        hops += 1
        cost += arrays.weights[arrays.kinds[link], edge]
    for hop in range(hops):
        state.free[path[hop]] -= arrays.demands[link]
    for hop in range(0 if node == arrays.ends[link, 0] else hops // 2):
        path[hop], path[hops - 1 - hop] = path[hops - 1 - hop], path[hop]
    state.lengths[link], state.costs[link] = hops, cost * arrays.bandwidths[link]
    return hops > 0


@compiled
def remove_node(arrays: ProblemArrays, state: PartialEmbedding, node: int) -> None:
    """Remove a virtual node from its host, and release the paths of its links."""
    state.hosts[node] = UNPLACED
    for link in arrays.links[arrays.starts[node] : arrays.starts[node + 1]]:
        for hop in range(state.lengths[link]):
            state.free[state.paths[link, hop]] += arrays.demands[link]
        state.lengths[link], state.costs[link] = 0, 0.0


@compiled
def _route_links(
    arrays: ProblemArrays,
    buffers: SearchBuffers,
    state: PartialEmbedding,
    node: int,
    turn: int,
    avoid_mask: int,
) -> float:
    """Route a placed node's links, from its ``turn``-th on. Return their cost, or infinity.

    ``avoid_mask`` is 0 or a random bit mask. It picks edges that the first link should avoid, so
    that the search also tries paths other than the shortest.
    """
    links = arrays.links[arrays.starts[node] : arrays.starts[node + 1]]
    cost = 0.0
    for rank in range(len(links)):
        link = links[(rank + turn) % len(links)]
        root = state.hosts[arrays.ends[link, 0] + arrays.ends[link, 1] - node]
        if root == UNPLACED:
            continue
        buffers.counters[WORK] += 30
        arrival = buffers.arrivals[_tree(arrays, buffers, link, root)]
        if (avoid_mask and not rank) or not _route_link(arrays, state, link, node, arrival):
            weights = arrays.weights[arrays.kinds[link]].copy()
            for edge in range(len(weights)):
                if state.free[edge] < arrays.demands[link]:
                    weights[edge] = np.inf
            if avoid_mask and not rank:
                for edge in arrival:
                    if edge >= 0 and avoid_mask >> edge % 30 & 1:
                        weights[edge] = 100 * weights[edge] + 1
            arrival = _search(arrays, buffers, weights, root, state.hosts[node])[1]
            if not _route_link(arrays, state, link, node, arrival):
                return np.inf
        cost += state.costs[link]
    return cost


@compiled
def place_node(
    arrays: ProblemArrays,
    buffers: SearchBuffers,
    state: PartialEmbedding,
    node: int,
    excluded: int,
    noise: float,
) -> None:
    """Place ``node`` on the host where its links are cheapest to route.

    The node stays unplaced if its links fit nowhere. It is never placed on the host ``excluded``.
    ``noise`` adds randomness to the choice of the host and to the order of the links.
    """
    size = len(arrays.preference)
    routed_cost, lookahead = np.zeros(size), np.zeros(size)
    links = arrays.links[arrays.starts[node] : arrays.starts[node + 1]]
    for link in links:
        side = int(arrays.ends[link, 0] == node)
        root = state.hosts[arrays.ends[link, side]]
        if root == UNPLACED:
            for host in range(size):
                lookahead[host] += arrays.lookahead[link, side, host]
        else:
            distance = buffers.distances[_tree(arrays, buffers, link, root)]
            for host in range(size):
                routed_cost[host] += arrays.bandwidths[link] * distance[host]
    buffers.counters[WORK] += size * (len(links) + 8) // 2 + 200
    for host in range(size):
        if not arrays.allowed[node, host] or host == excluded:
            lookahead[host] = np.inf
        elif noise and routed_cost[host] + lookahead[host] < np.inf:
            jitter = noise * next_random(buffers)
            lookahead[host] += jitter * (routed_cost[host] + lookahead[host]) + 2e-6 * jitter
        lookahead[host] -= 1e-6 * arrays.preference[host]
    for host in state.hosts:
        if host != UNPLACED:
            lookahead[host] = np.inf
    turn = int(len(links) * next_random(buffers)) if next_random(buffers) < noise else 0
    avoid_mask = int(2**30 * next_random(buffers)) if next_random(buffers) < noise - 0.5 else 0
    best, least = UNPLACED, np.inf
    for attempt in range(3 * _WIDTH):
        host, bound = UNPLACED, np.inf
        for other in range(size):
            if routed_cost[other] + lookahead[other] < bound:
                host, bound = other, routed_cost[other] + lookahead[other]
        if bound >= least - 1e-9 or (attempt >= _WIDTH and best != UNPLACED):
            break
        remove_node(arrays, state, node)
        state.hosts[node] = host
        score = _route_links(arrays, buffers, state, node, turn, avoid_mask) + lookahead[host]
        lookahead[host] = np.inf
        if score < least:
            best, least = host, score
    if state.hosts[node] != best:
        remove_node(arrays, state, node)
        if best != UNPLACED:
            state.hosts[node] = best
            _route_links(arrays, buffers, state, node, turn, avoid_mask)
