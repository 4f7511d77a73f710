"""Compiled moves of the search in ``search_kernel``, which resolve conflicts by negotiation.

The two copies may be in conflict for a while. A *conflict* is a substrate node that both copies
use, a host with two virtual nodes of one copy, an overloaded link, or a path above its delay bound.
Each has a price, which rises for as long as the conflict lasts, until one side finds it cheaper to
go elsewhere. This is negotiated congestion, as in FPGA routing.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...paths.kernels import Floats, Ints, compiled, dijkstra, must_stop

UNPLACED = -1


class DroneArrays(NamedTuple):
    """One request and the free resources, as arrays.

    ``offsets``, ``heads`` and ``labels`` are the substrate's arcs, as ``dijkstra`` takes them.
    ``edge_ends`` has the two nodes of each edge, and ``ends`` those of each virtual link.
    ``nearest[node]`` has each substrate node's distance from the hosts that are ``allowed`` for a
    virtual node. ``unit`` is the cost of an average virtual link on an average edge.
    """

    offsets: Ints
    heads: Ints
    labels: Ints
    edge_ends: Ints
    costs: Floats
    delays: Floats
    free: Ints
    allowed: NDArray[np.bool_]
    nearest: Floats
    ends: Ints
    bandwidths: Floats
    demands: Ints
    max_delays: Floats
    unit: float


class PartialCopies(NamedTuple):
    """What is embedded so far of the two copies. All but ``loads`` are indexed by copy first.

    At each substrate node, ``hosted`` counts the virtual nodes, and ``uses`` counts these and the
    edges of paths that touch it. ``loads`` has the bandwidth on each edge, in ledger units.
    """

    hosts: Ints
    paths: Ints
    lengths: Ints
    uses: Ints
    hosted: Ints
    loads: Ints


class ConflictPrices(NamedTuple):
    """The prices of conflicts, and the number of path searches so far in ``work[0]``.

    A conflict costs ``present_cost[0]`` times one plus its history, which ``nodes`` and ``links``
    count. ``lateness`` is the price of a second of delay, for each copy of each virtual link.
    ``alarm`` shows the time limit.
    """

    present_cost: Floats
    nodes: Floats
    links: Floats
    lateness: Floats
    work: Ints
    alarm: Ints


@compiled
def empty_copies(arrays: DroneArrays) -> PartialCopies:
    """Return two copies of which nothing is placed."""
    (virtual, size), links = arrays.allowed.shape, len(arrays.ends)
    return PartialCopies(
        np.full((2, virtual), UNPLACED, np.int64),
        np.empty((2, links, size), np.int64),
        np.zeros((2, links), np.int64),
        np.zeros((2, size), np.int64),
        np.zeros((2, size), np.int64),
        np.zeros(len(arrays.costs), np.int64),
    )


@compiled
def copy_into(target: PartialCopies, source: PartialCopies) -> None:
    """Make ``target`` the same as ``source``."""
    for copy in range(2):
        for node in range(source.hosts.shape[1]):
            target.hosts[copy, node] = source.hosts[copy, node]
        for link in range(source.lengths.shape[1]):
            target.lengths[copy, link] = source.lengths[copy, link]
            for hop in range(source.lengths[copy, link]):
                target.paths[copy, link, hop] = source.paths[copy, link, hop]
        for node in range(source.uses.shape[1]):
            target.uses[copy, node] = source.uses[copy, node]
            target.hosted[copy, node] = source.hosted[copy, node]
    for link in range(len(source.loads)):
        target.loads[link] = source.loads[link]


@compiled
def count_path(arrays: DroneArrays, state: PartialCopies, copy: int, link: int, sign: int) -> None:
    """Add a virtual link's path to the loads and uses if ``sign`` is 1, or subtract it if -1."""
    for hop in range(state.lengths[copy, link]):
        edge = state.paths[copy, link, hop]
        state.loads[edge] += sign * arrays.demands[link]
        state.uses[copy, arrays.edge_ends[edge, 0]] += sign
        state.uses[copy, arrays.edge_ends[edge, 1]] += sign


@compiled
def set_host(state: PartialCopies, copy: int, node: int, host: int) -> None:
    """Put a virtual node on ``host``, which may be ``UNPLACED``."""
    for at, sign in ((state.hosts[copy, node], -1), (host, 1)):
        if at != UNPLACED:
            state.uses[copy, at] += sign
            state.hosted[copy, at] += sign
    state.hosts[copy, node] = host


@compiled
def remove_node(arrays: DroneArrays, state: PartialCopies, copy: int, node: int) -> None:
    """Remove a virtual node from its host, and release the paths of its links."""
    for link in range(len(arrays.ends)):
        if arrays.ends[link, 0] == node or arrays.ends[link, 1] == node:
            count_path(arrays, state, copy, link, -1)
            state.lengths[copy, link] = 0
    set_host(state, copy, node, UNPLACED)


@compiled
def _search(
    arrays: DroneArrays,
    state: PartialCopies,
    prices: ConflictPrices,
    copy: int,
    link: int,
    source: int,
) -> tuple[Floats, Ints]:
    """Return the shortest paths of a virtual link from ``source``, with conflicts priced in."""
    weights, demand, present_cost = (
        np.empty(len(arrays.costs)),
        arrays.demands[link],
        prices.present_cost[0],
    )
    theirs = state.uses[1 - copy]
    for edge in range(len(weights)):
        weight = arrays.bandwidths[link] * arrays.costs[edge]
        weight += prices.lateness[copy, link] * arrays.delays[edge]
        for end in range(2):
            if theirs[arrays.edge_ends[edge, end]]:
                weight += present_cost * (1 + prices.nodes[arrays.edge_ends[edge, end]]) / 2
        if state.loads[edge] + demand > arrays.free[edge]:
            weight += (
                present_cost * (1 + prices.links[edge]) if demand <= arrays.free[edge] else np.inf
            )
        weights[edge] = weight
    prices.work[0] += 1
    return dijkstra(arrays.offsets, arrays.heads, arrays.labels, weights, np.full(1, source), -1)


@compiled
def _trace_path(
    arrays: DroneArrays, state: PartialCopies, copy: int, link: int, arrival: Ints, at: int
) -> bool:
    """Store the path from ``at`` back to the search's source, and return whether it fits."""
    hops, fits = 0, True
    while arrival[at] >= 0:
        edge = state.paths[copy, link, hops] = arrival[at]
        fits &= state.loads[edge] + arrays.demands[link] <= arrays.free[edge]
        hops, at = hops + 1, arrays.edge_ends[edge, 0] + arrays.edge_ends[edge, 1] - at
    state.lengths[copy, link] = hops
    return fits


@compiled
def place_node(
    arrays: DroneArrays,
    state: PartialCopies,
    prices: ConflictPrices,
    copy: int,
    node: int,
    chosen: int,
) -> None:
    """Place an unplaced virtual node, and route its links to the placed ones.

    It goes on the host ``chosen``. If that is ``UNPLACED``, it goes where it is cheapest. If the
    search must stop, a node with links may stay unplaced, which :func:`evaluate` finds in conflict.
    """
    size, present_cost = arrays.allowed.shape[1], prices.present_cost[0]
    totals = np.zeros(size)
    trees = []
    for link in np.random.permutation(len(arrays.ends)):
        if arrays.ends[link, 0] == node or arrays.ends[link, 1] == node:
            if must_stop(prices.alarm):
                return
            other = arrays.ends[link, 0] + arrays.ends[link, 1] - node
            source = state.hosts[copy, other]
            if source == UNPLACED:
                distance, factor = arrays.nearest[other], arrays.bandwidths[link]
            else:
                distance, arrival = _search(arrays, state, prices, copy, link, source)
                factor = 1.0
                trees.append((link, source, arrival))
            for host in range(size):
                totals[host] += factor * min(distance[host], 1e100)
    least_cost = np.inf
    for host in range(size if chosen == UNPLACED else 0):
        if arrays.allowed[node, host]:
            conflicts = (state.uses[1 - copy, host] > 0) + 2 * state.hosted[copy, host]
            total = totals[host] + conflicts * present_cost * (1 + prices.nodes[host])
            total *= 1 + 1e-11 * np.random.random()  # breaks ties
            if total < least_cost:
                least_cost, chosen = total, host
    set_host(state, copy, node, chosen)
    for rank, (link, source, arrival) in enumerate(trees):
        # The searches did not see each other's paths, so a later one may have lost its room.
        if not _trace_path(arrays, state, copy, link, arrival, chosen) and rank:
            again = _search(arrays, state, prices, copy, link, source)[1]
            _trace_path(arrays, state, copy, link, again, chosen)
        count_path(arrays, state, copy, link, 1)


@compiled
def evaluate(
    arrays: DroneArrays, state: PartialCopies, prices: ConflictPrices, in_conflict: Ints
) -> float:
    """Return the cost of the two copies, or infinity if there is a conflict.

    It marks the virtual nodes that are ``in_conflict``, and adds each conflict to its history.
    """
    in_conflict[:] = 0
    total, uses = 0.0, state.uses
    for copy in range(2):
        for node, host in enumerate(state.hosts[copy]):
            in_conflict[copy, node] = uses[1 - copy, host] > 0 or state.hosted[copy, host] > 1
        for link in range(len(arrays.ends)):
            conflict, delay = state.lengths[copy, link] == 0, 0.0
            for hop in range(state.lengths[copy, link]):
                edge = state.paths[copy, link, hop]
                total += arrays.bandwidths[link] * arrays.costs[edge]
                delay += arrays.delays[edge]
                conflict |= state.loads[edge] > arrays.free[edge]
                conflict |= uses[1 - copy, arrays.edge_ends[edge, 0]] > 0
                conflict |= uses[1 - copy, arrays.edge_ends[edge, 1]] > 0
            if delay > arrays.max_delays[link]:
                conflict = True
                prices.lateness[copy, link] += prices.present_cost[0] / arrays.max_delays[link]
            if conflict:
                in_conflict[copy, arrays.ends[link, 0]] = in_conflict[
                    copy, arrays.ends[link, 1]
                ] = 1
    if not in_conflict.any():
        return total
    for node in range(uses.shape[1]):
        overbooked = state.hosted[0, node] > 1 or state.hosted[1, node] > 1
        prices.nodes[node] += overbooked or (uses[0, node] > 0 and uses[1, node] > 0)
    for edge in range(len(arrays.costs)):
        prices.links[edge] += state.loads[edge] > arrays.free[edge]
    return np.inf


@compiled
def negotiate(
    arrays: DroneArrays, state: PartialCopies, prices: ConflictPrices, rounds: int
) -> float:
    """Place the nodes that are in conflict again and again, under rising prices.

    Return the cost, or infinity if a conflict is left after ``rounds`` rounds.
    """
    in_conflict, virtual = np.zeros_like(state.hosts), state.hosts.shape[1]
    for _ in range(rounds):
        total = evaluate(arrays, state, prices, in_conflict)
        if total < np.inf or must_stop(prices.alarm):
            return total
        prices.present_cost[0] *= 1.4
        # One copy a round: if it gives way, the other need not be searched at all.
        copy = np.random.randint(2)
        copy = copy if in_conflict[copy].any() else 1 - copy
        for node in np.random.permutation(virtual):
            if in_conflict[copy, node]:
                remove_node(arrays, state, copy, node)
                place_node(arrays, state, prices, copy, node, UNPLACED)
    return evaluate(arrays, state, prices, in_conflict)
