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
    first that is whole, or along all if ``all_routes``. With ``rerouted_apart``, links that share
    an edge may not be rerouted over the same overlay link.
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
    arrays: BackupArrays, floor: float, below: float, most_work: int
) -> tuple[float, Ints, Ints, int]:
    """Return the least cost, each link's row of ``routes``, the widths, and the work done.

    The cost is ``below`` if no choice is cheaper than that. The search returns its best so far once
    that costs no more than ``floor``, or the work exceeds ``most_work``. It is depth first, and
    takes next the link whose cheapest backups add most.
    """
    first, routes, working, tariffs, edges, cuts, _, rerouted_apart = arrays
    links, size, work = len(first) - 1, len(working), 0
    # What follows is kept for each depth. The last row of ``widths`` is for trials.
    loads = np.zeros((links + 1, len(cuts), size), np.int64)
    widths, totals = np.zeros((links + 2, size), np.int64), np.zeros(links + 1)
    branching, costs, rises = np.zeros(links, np.int64), np.zeros(len(routes)), np.zeros(size)
    chosen, best, best_widths = np.full(links, -1), np.full(links, -1), working.copy()
    meets, pathless = np.zeros(size, np.int64), 0
    for each in range(size):
        widths[0, each] = working[each]
        pathless |= int(tariffs[each, 0, 1] == np.inf) << each
        for row in range(len(edges)):
            meets[each] |= edges[row, 0] * (edges[row, 0] >> each & 1)
    totals[0] = _cost(tariffs, edges, widths, 0)
    depth, fresh = -1 if pathless & (1 << links) - 1 or totals[0] >= below else 0, True
    while depth >= 0 and work <= most_work and below > floor:
        dearest = -1.0
        for link in range(links * fresh):
            if chosen[link] >= 0 or dearest >= below:
                continue
            barred, least, work = pathless | meets[link], np.inf, work + 4 + len(cuts) // 4
            for other in range(links * rerouted_apart):
                if chosen[other] >= 0 and meets[link] >> other & 1:
                    for order in range(routes.shape[1]):
                        barred |= routes[chosen[other], order]
            _set_rises(rises, working, tariffs, cuts, link, loads, widths, depth)
            for row in range(first[link], first[link + 1]):
                costs[row], work = np.inf, work + 1
                if routes[row, 0] & barred:
                    continue
                cost = totals[depth]
                for each in range(size):
                    cost += rises[each] if routes[row, 0] >> each & 1 else 0.0
                # That is all of the cost, unless there are further routes or edges to overload.
                if cost < min(least, below) and (len(edges) or routes.shape[1] > 1):
                    cost = np.inf
                    if _disjoint(routes, row, meets, barred):
                        work += 4 + len(cuts) // 2
                        _send(arrays, link, row, loads, widths, depth, links + 1)
                        cost = _cost(tariffs, edges, widths, links + 1)
                elif routes.shape[1] > 1 and not _disjoint(routes, row, meets, barred):
                    continue
                costs[row], least = cost, min(least, cost)
                if least <= dearest:
                    break
            if least > dearest:
                dearest, branching[depth] = least, link
        link, fresh = branching[depth], False
        row = first[link]
        for other in range(first[link], first[link + 1]):
            row = other if costs[other] < costs[row] else row
        if costs[row] >= below:
            chosen[link] = -1
            depth -= 1
            continue
        chosen[link], costs[row], work = row, np.inf, work + 8 + len(cuts)
        _send(arrays, link, row, loads, widths, depth, depth + 1)
        if routes.shape[1] == 1 and len(cuts) > 1 and not meets[link] & ~(1 << link):
            # The link fails alone, so a route that widens all that this one does is no better.
            widened = 0
            for each in range(size):
                widened |= int(widths[depth + 1, each] > widths[depth, each]) << each
            for other in range(first[link], first[link + 1]):
                costs[other] = np.inf if routes[other, 0] & widened == widened else costs[other]
        totals[depth + 1] = _cost(tariffs, edges, widths, depth + 1)
        if totals[depth + 1] < below and depth + 1 < links:
            depth, fresh = depth + 1, True
        elif totals[depth + 1] < below:
            below, best, best_widths = totals[links], chosen.copy(), widths[links].copy()
    return below, best, best_widths, work


@compiled
def _set_rises(
    rises: Floats,
    working: Ints,
    tariffs: Floats,
    cuts: Ints,
    link: int,
    loads: Ints,
    widths: Ints,
    depth: int,
) -> None:
    """Set what each overlay link's cost rises by, if it is on the link's first route."""
    for each in range(len(working)):
        rises[each] = 0.0
    for cut in range(len(cuts)):
        for each in range(len(working) * (cuts[cut] >> link & 1)):
            rises[each] = max(rises[each], loads[depth, cut, each])
    for each in range(len(working)):
        old, new = widths[depth, each], working[each] + rises[each] + working[link]
        rises[each], step = 0.0, 0
        if new > old:
            while old > tariffs[each, step, 0]:
                step += 1
            before = old * tariffs[each, step, 1] if old else 0.0
            while new > tariffs[each, step, 0]:
                step += 1
            rises[each] = new * tariffs[each, step, 1] - before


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
