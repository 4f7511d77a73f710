"""Compiled steps of ``annealing_kernel``: route, reserve and release one link's two paths."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...paths.kernels import Floats, Ints, dijkstra, random_share, subroutine

PRIMARY, BACKUP, RISKS = range(3)  # the lists of a virtual link
WORKING, SPARE, BOTH = range(3)  # the limits of an edge
TIE_BREAK = 1e-3
"""A share of an edge's weight. It keeps a backup short even where sharing makes it free."""
_BLENDS = 5  # searches for a path within a delay bound, each with more weight on delay


class PairArrays(NamedTuple):
    """One request and the free resources. Bandwidths are in ledger units.

    ``offsets``, ``heads`` and ``labels`` are the substrate's arcs, as ``dijkstra`` takes them.
    ``edge_ends`` has the two nodes of each edge, and ``ends`` those of each virtual link.
    ``limits`` has a row each for what the request may add to an edge's ``WORKING`` bandwidth, to
    its ``SPARE`` bandwidth and to ``BOTH``. ``primary_room`` and ``backup_room`` are the widest
    such paths that an edge could take, and ``set_aside`` is what earlier networks share on it.

    A *risk* is a failure that backups are reserved for. The edges are numbered first, then the
    nodes, and then the risk groups. ``members[group, edge]`` tells which edges a group has.
    """

    offsets: Ints
    heads: Ints
    labels: Ints
    edge_ends: Ints
    costs: Floats
    delays: Floats
    limits: Floats
    primary_room: Floats
    backup_room: Floats
    set_aside: Floats
    members: NDArray[np.bool_]
    allowed: NDArray[np.bool_]
    ends: Ints
    demands: Floats
    max_delays: Floats
    shared: bool
    node_disjoint: bool


class Routes(NamedTuple):
    """The hosts, and three lists for each virtual link: ``lists[link, kind, :sizes[link, kind]]``.

    The ``PRIMARY`` and the ``BACKUP`` are edges from the link's first end, and ``RISKS`` are those
    that hit the primary. All three are empty for a link that is not routed.
    """

    hosts: Ints
    lists: Ints
    sizes: Ints


class Loads(NamedTuple):
    """What the reserved routes add to each edge, and the other changing parts of the search.

    ``needed[risk, edge]`` is the bandwidth that a failure sends over an edge, with that of earlier
    networks. ``crosses[edge, link]`` tells which backups are on an edge. Routes may overload an
    edge, at its ``prices`` for each unit. ``bias`` is a factor on each edge's weight for all the
    backups of one step. ``seed`` holds the state of the random numbers.
    """

    working: Floats
    spare: Floats
    needed: Floats
    crosses: NDArray[np.bool_]
    prices: Floats
    bias: Floats
    seed: Ints


@subroutine
def overload(limits: Floats, edge: int, working: float, spare: float) -> float:
    """Return by how much these amounts exceed the limits of an edge."""
    pools = max(working - limits[WORKING, edge], 0.0) + max(spare - limits[SPARE, edge], 0.0)
    return float(max(pools, working + spare - limits[BOTH, edge]))


@subroutine
def reserve(arrays: PairArrays, loads: Loads, routes: Routes, link: int, sign: float) -> None:
    """Add a link's paths to ``loads``, or take them out if ``sign`` is -1."""
    amount, lists, sizes = sign * arrays.demands[link], routes.lists, routes.sizes
    working, spare, needed, crosses = loads.working, loads.spare, loads.needed, loads.crosses
    for hop in range(sizes[link, PRIMARY]):
        working[lists[link, PRIMARY, hop]] += amount
    for hop in range(sizes[link, BACKUP]):
        edge = lists[link, BACKUP, hop]
        if not arrays.shared:
            spare[edge] += amount
            continue
        crosses[edge, link] = sign > 0
        for place in range(sizes[link, RISKS]):
            needed[lists[link, RISKS, place], edge] += amount
        most = arrays.set_aside[edge]
        for other in range(len(sizes)):
            if crosses[edge, other]:
                for place in range(sizes[other, RISKS]):
                    most = max(most, needed[lists[other, RISKS, place], edge])
        spare[edge] = most - arrays.set_aside[edge]


@subroutine
def list_risks(arrays: PairArrays, routes: Routes, link: int) -> None:
    """Fill in the risks of a link from its primary."""
    own, hops, count = routes.lists[link], routes.sizes[link, PRIMARY], 0
    edges, size = len(arrays.costs), len(arrays.offsets) - 1
    node = routes.hosts[arrays.ends[link, 0]]
    for hop in range(hops):
        edge = own[RISKS, count] = own[PRIMARY, hop]
        node = arrays.edge_ends[edge, 0] + arrays.edge_ends[edge, 1] - node
        count += 1
        if arrays.node_disjoint and hop < hops - 1:
            own[RISKS, count] = edges + node
            count += 1
    for group in range(len(arrays.members)):
        for hop in range(hops):
            if arrays.members[group, own[PRIMARY, hop]]:
                own[RISKS, count] = edges + size + group
                count += 1
                break
    routes.sizes[link, RISKS] = count


@subroutine
def route(arrays: PairArrays, loads: Loads, routes: Routes, link: int, noise: float) -> None:
    """Find and reserve both paths of a link that is not reserved, or leave it without any.

    Each edge's weight for the primary is multiplied by a random factor that grows with ``noise``.
    Some primaries leave no backup, so a further attempt is made with more noise.
    """
    demand, limits, costs = arrays.demands[link], arrays.limits, arrays.costs
    working, spare, prices, seed = loads.working, loads.spare, loads.prices, loads.seed
    weights, room = np.empty(len(costs)), arrays.primary_room
    for attempt in range(3):
        spread = noise * (demand > 0) + 8.0 * attempt
        for edge in range(len(costs)):
            added = overload(limits, edge, working[edge] + demand, spare[edge])
            added -= overload(limits, edge, working[edge], spare[edge])
            factor = 1 + spread * random_share(seed) ** 3
            weight = (max(demand, 1.0) * costs[edge] + prices[edge] * added) * factor
            weights[edge] = weight if demand <= room[edge] else np.inf
        if not _find_path(arrays, routes, link, np.int64(PRIMARY), weights):
            break
        list_risks(arrays, routes, link)
        if route_backup(arrays, loads, routes, link, 0.1 * noise):
            return
    for kind in range(3):
        routes.sizes[link, kind] = 0


@subroutine
def route_backup(arrays: PairArrays, loads: Loads, routes: Routes, link: int, noise: float) -> bool:
    """Find the cheapest backup of a link's primary, and reserve both. Return if there is one."""
    demand, limits, costs = arrays.demands[link], arrays.limits, arrays.costs
    working, spare, prices, seed = loads.working, loads.spare, loads.prices, loads.seed
    needed, set_aside, room = loads.needed, arrays.set_aside, arrays.backup_room
    edges, size, spread = len(costs), len(arrays.offsets) - 1, noise * (demand > 0)
    bias = loads.bias if demand > 0 else np.ones(edges)
    risks, weights = routes.lists[link, RISKS, : routes.sizes[link, RISKS]], np.zeros(edges)
    if arrays.shared:
        for risk in risks:
            for edge in range(edges):
                weights[edge] = max(weights[edge], needed[risk, edge])
    for edge in range(edges):
        growth = demand
        if arrays.shared:
            growth = max(weights[edge] + demand - set_aside[edge] - spare[edge], 0.0)
        added = overload(limits, edge, working[edge], spare[edge] + growth)
        added -= overload(limits, edge, working[edge], spare[edge])
        weight = (growth + TIE_BREAK * max(demand, 1.0)) * costs[edge] + prices[edge] * added
        factor = bias[edge] + spread * random_share(seed) ** 3
        weights[edge] = weight * factor if demand <= room[edge] else np.inf
    for risk in risks:
        if risk < edges:
            weights[risk] = np.inf
        elif risk < edges + size:
            for arc in range(arrays.offsets[risk - edges], arrays.offsets[risk - edges + 1]):
                weights[arrays.labels[arc]] = np.inf
        else:
            for edge in range(edges):
                if arrays.members[risk - edges - size, edge]:
                    weights[edge] = np.inf
    if not _find_path(arrays, routes, link, np.int64(BACKUP), weights):
        return False
    reserve(arrays, loads, routes, link, 1.0)
    return True


@subroutine
def _find_path(
    arrays: PairArrays, routes: Routes, link: int, kind: np.int64, weights: Floats
) -> bool:
    """Store a light path that keeps the link's delay bound. Return whether one was found.

    ``kind`` is no plain constant, since Numba would compile this again for each of those.
    """
    source, target = routes.hosts[arrays.ends[link, 0]], arrays.ends[link, 1]
    start, delays, bound = routes.hosts[target : target + 1], arrays.delays, arrays.max_delays[link]
    for _ in range(_BLENDS):
        distance, arrival = dijkstra(
            arrays.offsets, arrays.heads, arrays.labels, weights, start, source
        )
        if arrival[source] < 0:
            return False
        node, hops, delay = source, 0, 0.0
        while arrival[node] >= 0:
            edge = routes.lists[link, kind, hops] = arrival[node]
            node = arrays.edge_ends[edge, 0] + arrays.edge_ends[edge, 1] - node
            hops, delay = hops + 1, delay + delays[edge]
        routes.sizes[link, kind] = hops
        if delay <= bound:
            return True
        price = 2 * distance[source] / delay
        for edge in range(len(weights)):
            weights[edge] += price * delays[edge]
    return False
