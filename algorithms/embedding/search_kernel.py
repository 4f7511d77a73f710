"""The compiled search for embeddings with one path for each virtual link.

It builds embeddings from several starts, and improves each by *ruin and recreate*: it removes a few
virtual nodes, places them again, and keeps the result unless it is worse.
"""

import numpy as np
from numpy.typing import NDArray

from ..optimisation.alarm import EXPIRED
from ..paths.kernels import Floats, Ints, compiled, dijkstra, must_stop
from .move_kernels import (
    UNPLACED,
    WORK,
    PartialEmbedding,
    ProblemArrays,
    SearchBuffers,
    copy_into,
    next_random,
    place_node,
    remove_node,
)

_STARTS = 24  # without a gain, before the search ends
_STEPS_PER_NODE = 3  # without a gain, before the next start
_CACHED = 4_000_000  # the most distances to keep


@compiled
def search(
    offsets: Ints,
    heads: Ints,
    labels: Ints,
    edge_ends: Ints,
    costs: Floats,
    free: Ints,
    allowed: NDArray[np.bool_],
    preference: Floats,
    ends: Ints,
    demands: Ints,
    budget: int,
    alarm: Ints,
) -> tuple[Ints, Ints, Ints]:
    """Return the best hosts found, and the edges and the number of hops of each link's path.

    The host of a node that did not fit is ``UNPLACED``. The search ends when the cost has reached
    its lower bound, when new starts bring no gain, when it has done ``budget`` work, or at the
    ``alarm``. :class:`ProblemArrays` describes the arguments.
    """
    arrays, lower_bound = _prepare(
        offsets, heads, labels, edge_ends, costs, free, allowed, preference, ends, demands, alarm
    )
    nodes, size = allowed.shape
    trees = min(len(arrays.weights) * size, _CACHED // size) + 1
    buffers = SearchBuffers(
        np.full((len(arrays.weights), size), -1),
        np.empty((trees, size)),
        np.empty((trees, size), np.int64),
        np.array([1, 0, 0]),
    )
    best, current, trial = _empty(arrays, free), _empty(arrays, free), _empty(arrays, free)
    best_score, current_score = (nodes + 1, 0.0), (nodes + 1, 0.0)
    starts = idle = 0
    while starts <= _STARTS and best_score > (0, lower_bound) and lower_bound < np.inf:
        if buffers.counters[WORK] > budget * (2 if best_score[0] else 1) or must_stop(alarm):
            break
        fresh = current_score[0] > nodes or idle >= _STEPS_PER_NODE * nodes
        copy_into(trial, current)
        _perturb(
            arrays,
            buffers,
            trial,
            fresh,
            0.0 if current_score[0] > nodes else 1.0 if best_score[0] else 0.5,
            alarm,
        )
        score = _score(trial)
        starts += fresh
        idle = 0 if fresh or score < (current_score[0], current_score[1] * (1 - 1e-9)) else idle + 1
        if fresh or score <= current_score:
            current, trial, current_score = trial, current, score
        if score < (best_score[0], best_score[1] * (1 - 1e-9)):
            copy_into(best, current)
            best_score, starts = score, 0
            if not score[0]:
                alarm[1] = EXPIRED
    return best.hosts, best.paths, best.lengths


@compiled
def _empty(arrays: ProblemArrays, free: Ints) -> PartialEmbedding:
    (nodes, size), links = arrays.allowed.shape, len(arrays.ends)
    paths = np.empty((links, size), np.int64)
    return PartialEmbedding(
        np.full(nodes, UNPLACED), paths, np.full(links, 0), np.zeros(links), free.copy()
    )


@compiled
def _score(state: PartialEmbedding) -> tuple[int, float]:
    """Return the number of unplaced nodes, and the cost."""
    missing, cost = 0, 0.0
    for host in state.hosts:
        missing += host == UNPLACED
    for each in state.costs:
        cost += each
    return missing, cost


@compiled
def _perturb(
    arrays: ProblemArrays,
    buffers: SearchBuffers,
    state: PartialEmbedding,
    fresh: bool,
    noise: float,
    alarm: Ints,
) -> None:
    """Remove all nodes if ``fresh``, or else a few neighbouring ones, and place them again.

    Nodes that have the most bandwidth to nodes that are already placed go first.
    """
    nodes = len(state.hosts)
    node = int(nodes * next_random(buffers))
    first, excluded = (
        node,
        state.hosts[node] if next_random(buffers) < 0.5 and not fresh else UNPLACED,
    )
    for turn in range(nodes if fresh else 1 + int(min(nodes, 5) * next_random(buffers) ** 1.5)):
        remove_node(arrays, state, turn if fresh else node)
        degree = arrays.starts[node + 1] - arrays.starts[node]
        if degree and next_random(buffers) < 0.8:
            link = arrays.links[arrays.starts[node] + int(degree * next_random(buffers))]
            node = arrays.ends[link, 0] + arrays.ends[link, 1] - node
        else:
            node = int(nodes * next_random(buffers))
    waiting = state.hosts == UNPLACED
    for turn in range(nodes):
        node, most = UNPLACED, -1.0
        for other in range(nodes):
            if waiting[other]:
                attached = 0.0
                for link in arrays.links[arrays.starts[other] : arrays.starts[other + 1]]:
                    far = state.hosts[arrays.ends[link, 0] + arrays.ends[link, 1] - other]
                    attached += arrays.bandwidths[link] * (0.2 if far == UNPLACED else 1.0)
                attached *= 1 + 4 * noise * next_random(buffers)
                if attached > most:
                    node, most = other, attached
        if node == UNPLACED or must_stop(alarm):
            return
        waiting[node] = False
        jitter = noise * (
            1 + next_random(buffers) if fresh and not turn else next_random(buffers) ** 3
        )
        place_node(arrays, buffers, state, node, excluded if node == first else UNPLACED, jitter)


@compiled
def _prepare(
    offsets: Ints,
    heads: Ints,
    labels: Ints,
    edge_ends: Ints,
    costs: Floats,
    free: Ints,
    allowed: NDArray[np.bool_],
    preference: Floats,
    ends: Ints,
    demands: Ints,
    alarm: Ints,
) -> tuple[ProblemArrays, float]:
    """Return the problem's arrays, and a lower bound on the cost of any embedding."""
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
    weights, kinds, full_edges = (
        np.empty((count, len(costs))),
        np.full(count, 0),
        np.full(count, -1),
    )
    for link in range(count):
        too_full = 0
        for edge in range(len(costs)):
            too_full += free[edge] < demands[link]
        while full_edges[kinds[link]] != too_full and full_edges[kinds[link]] >= 0:
            kinds[link] += 1
        full_edges[kinds[link]] = too_full
        for edge in range(len(costs)):
            weights[kinds[link], edge] = costs[edge] if free[edge] >= demands[link] else np.inf
    bandwidths, lookahead, lower_bound, cheapest = (
        np.maximum(demands, 1) / 1e6,
        np.zeros((count, 2, size)),
        0.0,
        np.inf,
    )
    for cost in costs:
        cheapest = min(cheapest, cost)
    for link in range(count):
        least = cheapest
        for side in range(0 if must_stop(alarm) else 2):
            hosts = np.flatnonzero(allowed[ends[link, side]])
            if 3 * len(hosts) <= size or size <= 12:
                distance = dijkstra(offsets, heads, labels, weights[kinds[link]], hosts, -1)[0]
                nearest = np.inf
                for host in range(size):
                    lookahead[link, side, host] = bandwidths[link] * max(distance[host], cheapest)
                    if allowed[ends[link, 1 - side], host]:
                        nearest = min(nearest, distance[host])
                least = max(least, nearest)
        lower_bound += bandwidths[link] * least
    arrays = ProblemArrays(
        offsets,
        heads,
        labels,
        edge_ends,
        weights,
        allowed,
        preference,
        ends,
        bandwidths,
        demands,
        kinds,
        starts,
        links,
        lookahead,
    )
    return arrays, lower_bound * (1 + 1e-9)
