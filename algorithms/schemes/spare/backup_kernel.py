"""The compiled search for the cheapest backups, given how overlay links share edges.

Sets of overlay links are masks, and a primary has the number of its virtual link.
"""

from typing import NamedTuple

import numpy as np

from ...paths.kernels import Floats, Ints, compiled


class BackupArrays(NamedTuple):
    """One problem for :func:`cheapest_backups`. Bandwidths are in ledger units.

    The choices of virtual link ``i`` are the rows ``first[i]`` to ``first[i + 1]`` of ``routes``,
    which have a mask for each backup route. ``working`` has each overlay link's own bandwidth.

    An overlay link's *width* is its working and spare bandwidth. One unit of it costs
    ``tariffs[link, step, 1]`` at the first step for which it is at most ``tariffs[link, step, 0]``.
    Each row of ``edges`` has the overlay links on one edge, and its free bandwidth. ``cuts`` has
    the sets of overlay links that may be cut at once. A cut link is sent along its routes up to the
    first that is whole, or along all if ``all_routes``. With ``rerouted_apart``, links that share an
    edge may not be rerouted over the same overlay link.
    """

    first: Ints
    routes: Ints
    working: Ints
    tariffs: Floats
    edges: Ints
    cuts: Ints
    all_routes: bool
    rerouted_apart: bool


@compiled
def cheapest_backups(
    arrays: BackupArrays, below: float, most_work: int
) -> tuple[float, Ints, Ints, int]:
    """Return the least cost, each link's row of ``routes``, the widths, and the work done.

    The cost is ``below`` if no choice is cheaper than that. Once the work exceeds ``most_work``,
    it returns the best so far. The search is depth first, and takes next the link that adds most.
    """
    first, routes, working, tariffs, edges, cuts, all_routes, rerouted_apart = arrays
    links, size, work = len(first) - 1, len(working), 0
    meets, pathless = np.zeros(size, np.int64), 0
    for each in range(size):
        pathless |= int(tariffs[each, 0, 1] == np.inf) << each
    for row in range(len(edges)):
        for each in range(size):
            meets[each] |= edges[row, 0] * (edges[row, 0] >> each & 1)
    # What follows is kept for each depth. The last row of ``widths`` is for trials.
    loads = np.zeros((links + 1, len(cuts), size), np.int64)
    widths = np.zeros((links + 2, size), np.int64)
    branching, costs = np.zeros(links, np.int64), np.zeros(len(routes))
    chosen, best, best_widths = np.full(links, -1), np.full(links, -1), working.copy()
    for each in range(size):
        widths[0, each] = working[each]
    depth, fresh = -1 if pathless & (1 << links) - 1 else 0, True
    while depth >= 0 and work <= most_work:
        if fresh:
            dearest = -1.0
            for link in range(links):
                if chosen[link] >= 0 or dearest >= below:
                    continue
                taken, least = pathless, np.inf
                for other in range(links * rerouted_apart):
                    if chosen[other] >= 0 and meets[link] >> other & 1:
                        for order in range(routes.shape[1]):
                            taken |= routes[chosen[other], order]
                for row in range(first[link], first[link + 1]):
                    costs[row], work = np.inf, work + 1
                    if _disjoint(routes, row, meets, meets[link] | taken):
                        work += 4 + len(cuts) // 4
                        _send(arrays, link, row, loads, widths, depth, links + 1)
                        costs[row] = _cost(tariffs, edges, widths, links + 1)
                        least = min(least, costs[row])
                        if least <= dearest:
                            break
                if least > dearest:
                    dearest, branching[depth] = least, link
        link = branching[depth]
        row = first[link]
        for other in range(first[link], first[link + 1]):
            row = other if costs[other] < costs[row] else row
        fresh = False
        if costs[row] >= below:
            chosen[link] = -1
            depth -= 1
            continue
        cost, chosen[link], costs[row] = costs[row], row, np.inf
        _send(arrays, link, row, loads, widths, depth, depth + 1)
        if depth + 1 < links:
            depth, fresh = depth + 1, True
        else:
            below, best, best_widths = cost, chosen.copy(), widths[links].copy()
    return below, best, best_widths, work


@compiled
def _disjoint(routes: Ints, row: int, meets: Ints, barred: int) -> bool:
    """Return whether a row's routes avoid the overlay links ``barred``, and each other's edges."""
    for order in range(routes.shape[1]):
        if routes[row, order] & barred:
            return False
        for each in range(len(meets) * (order + 1 < routes.shape[1])):
            barred |= meets[each] * (routes[row, order] >> each & 1)
    return True


@compiled
def _send(
    arrays: BackupArrays, link: int, row: int, loads: Ints, widths: Ints, depth: int, into: int
) -> None:
    """Add a link's backups to the state at ``depth``. A trial leaves ``loads`` as they are."""
    routes, working, cuts = arrays.routes, arrays.working, arrays.cuts
    trial = into == len(loads)
    for each in range(len(working)):
        widths[into, each] = widths[depth, each]
    for cut in range(len(cuts)):
        sent = 0
        for order in range(routes.shape[1] * (cuts[cut] >> link & 1)):
            sent |= routes[row, order]
            if not (arrays.all_routes or routes[row, order] & cuts[cut]):
                break
        if sent or not trial:
            for each in range(len(working)):
                load = loads[depth, cut, each] + working[link] * (sent >> each & 1)
                widths[into, each] = max(widths[into, each], working[each] + load)
                if not trial:
                    loads[into, cut, each] = load


@compiled
def _cost(tariffs: Floats, edges: Ints, widths: Ints, depth: int) -> float:
    """Return the cost of the widths at ``depth``, which is infinite if they overload an edge."""
    for row in range(len(edges)):
        load = 0
        for each in range(widths.shape[1]):
            load += widths[depth, each] * (edges[row, 0] >> each & 1)
        if load > edges[row, 1]:
            return np.inf
    cost = 0.0
    for each in range(widths.shape[1]):
        width, step = widths[depth, each], 0
        while width > tariffs[each, step, 0]:
            step += 1
        if width:
            cost += width * tariffs[each, step, 1]
    return cost
