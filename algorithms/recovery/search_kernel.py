"""The compiled loops of the ``fast`` recovery: ruin and recreate, and the Lagrangian relaxation.

An *edge* is a substrate link, and a *link* is a broken virtual one. A *toll* is the worth that one
ledger unit of bandwidth on an edge is taken to cost. The search draws its own random numbers, so
that it gives the same answer whether it is compiled or not.
"""

from typing import NamedTuple

import numpy as np

from ..paths.kernels import Floats, Ints, compiled, dijkstra
from .problem import UNPLACED

_RANDOM, _SEARCHES_LEFT = 0, 1  # the entries of `counters`
_PROMISING_HOSTS = 12  # nine of ten random moves go to one of a node's first so many hosts
_MOST_UNROUTED = 8  # a step unroutes fewer than so many random links


class RecoveryArrays(NamedTuple):
    """A recovery problem as arrays, with amounts in ledger units.

    ``offsets``, ``heads`` and ``labels`` are the substrate's arcs, as ``dijkstra`` takes them.
    A link may use the edges that are finite in the row ``rows[link]`` of ``costs``. Its ``ends``
    are those of ``BrokenLink``. A node's hosts are ``hosts[starts[node] : starts[node + 1]]``, the
    most promising first. ``ideal_costs`` has the cost of each link's ideal path for one Mbit/s.
    """

    offsets: Ints
    heads: Ints
    labels: Ints
    edge_ends: Ints
    delays: Floats
    costs: Floats
    rows: Ints
    ends: Ints
    demands: Ints
    worths: Floats
    max_delays: Floats
    ideal_costs: Floats
    cpu: Ints
    networks: Ints
    starts: Ints
    hosts: Ints


class Assignment(NamedTuple):
    """Each node's host and each link's edges, and the bandwidth and the CPU that they leave free.

    A link's path is ``paths[link, : lengths[link]]``. It is empty if the link is lost.
    """

    hosts: Ints
    paths: Ints
    lengths: Ints
    free: Ints
    free_cpu: Ints


@compiled
def _draw(counters: Ints) -> float:
    """Return a random number from 0 to below 1, by Lehmer's generator."""
    counters[_RANDOM] = counters[_RANDOM] * 48271 % 2147483647
    return float(counters[_RANDOM] / 2147483647)


@compiled
def _copy_into(target: Assignment, source: Assignment) -> None:
    for node in range(len(source.hosts)):
        target.hosts[node] = source.hosts[node]
    for link in range(len(source.lengths)):
        target.lengths[link] = source.lengths[link]
        for hop in range(source.lengths[link]):
            target.paths[link, hop] = source.paths[link, hop]
    for edge in range(len(source.free)):
        target.free[edge] = source.free[edge]
    for host in range(len(source.free_cpu)):
        target.free_cpu[host] = source.free_cpu[host]


@compiled
def _unroute(demands: Ints, state: Assignment, link: int) -> None:
    for hop in range(state.lengths[link]):
        state.free[state.paths[link, hop]] += demands[link]
    state.lengths[link] = 0


@compiled
def _unplace(arrays: RecoveryArrays, state: Assignment, node: int) -> None:
    if state.hosts[node] != UNPLACED:
        for link in range(len(arrays.ends)):
            if arrays.ends[link, 0] == ~node or arrays.ends[link, 1] == ~node:
                _unroute(arrays.demands, state, link)
        state.free_cpu[state.hosts[node]] += arrays.cpu[node]
        state.hosts[node] = UNPLACED


@compiled
def _route(
    arrays: RecoveryArrays,
    state: Assignment,
    room: Ints,
    tolls: Floats,
    counters: Ints,
    link: int,
) -> None:
    """Give an unrouted link a path of low toll over edges with ``room`` for it, if there is one.

    If ``room`` is more than is free, the path may cross full edges, and other links lose theirs.
    """
    counters[_SEARCHES_LEFT] -= 1
    source, target = arrays.ends[link, 0], arrays.ends[link, 1]
    source = source if source >= 0 else state.hosts[~source]
    target = target if target >= 0 else state.hosts[~target]
    if source == UNPLACED or target == UNPLACED or counters[_SEARCHES_LEFT] < 0:
        return
    demand, weights, most = arrays.demands[link], np.empty(len(tolls)), 0.0
    for edge in range(len(tolls)):
        most = max(most, tolls[edge])
    surcharge, noise = 2 * most * _draw(counters), 3 * _draw(counters)
    for edge in range(len(tolls)):
        weights[edge] = np.inf
        if room[edge] >= demand and arrays.costs[arrays.rows[link], edge] < np.inf:
            weights[edge] = tolls[edge] * (1 + noise * _draw(counters))
            if state.free[edge] < demand:
                weights[edge] += surcharge * _draw(counters)
    origin, hops = np.empty(1, np.int64), 0
    origin[0] = target
    # Under a delay bound, delay weighs more in each attempt. In the last, it alone counts.
    for attempt in range(4):
        arrival = dijkstra(arrays.offsets, arrays.heads, arrays.labels, weights, origin, source)[1]
        at, hops, delay, weight = source, 0, 0.0, 0.0
        while arrival[at] >= 0:
            edge = state.paths[link, hops] = arrival[at]
            at = arrays.edge_ends[edge, 0] + arrays.edge_ends[edge, 1] - at
            hops, delay, weight = hops + 1, delay + arrays.delays[edge], weight + weights[edge]
        if delay <= arrays.max_delays[link]:
            break
        hops = 0
        for edge in range(len(tolls)):
            weights[edge] += arrays.delays[edge] * weight / delay * (1.0 if attempt < 2 else 1e9)
    for hop in range(hops):
        edge = state.paths[link, hop]
        while state.free[edge] < demand:
            user, highest = link, -1.0
            for other in range(len(arrays.ends)):
                for step in range(state.lengths[other]):
                    if state.paths[other, step] == edge:
                        drawn = _draw(counters)
                        if drawn > highest:
                            user, highest = other, drawn
            _unroute(arrays.demands, state, user)
        state.free[edge] -= demand
    state.lengths[link] = hops


@compiled
def _profits(
    arrays: RecoveryArrays, room: Ints, tolls: Floats, link: int, origins: Ints
) -> tuple[Floats, Ints]:
    """Return a link's worth less its tolls from ``origins`` to each host, or 0 if that is more.

    The second array has the edge by which the path arrives at each substrate node.
    """
    demand, weights = arrays.demands[link], np.empty(len(tolls))
    for edge in range(len(tolls)):
        usable = room[edge] >= demand and arrays.costs[arrays.rows[link], edge] < np.inf
        weights[edge] = tolls[edge] * demand if usable else np.inf
    profits, arrival = dijkstra(arrays.offsets, arrays.heads, arrays.labels, weights, origins, -1)
    for host in range(len(profits)):
        profits[host] = max(arrays.worths[link] - profits[host], 0.0)
    return profits, arrival


@compiled
def _place(
    arrays: RecoveryArrays, state: Assignment, tolls: Floats, counters: Ints, node: int
) -> None:
    """Put an unplaced node on the free host where its links profit most, if they profit at all."""
    totals, origin = np.zeros(len(state.free_cpu)), np.empty(1, np.int64)
    for link in range(len(arrays.ends)):
        if arrays.ends[link, 0] == ~node or arrays.ends[link, 1] == ~node:
            far = arrays.ends[link, 0] + arrays.ends[link, 1] - ~node
            origin[0] = far if far >= 0 else state.hosts[~far]
            counters[_SEARCHES_LEFT] -= 1
            if origin[0] != UNPLACED and counters[_SEARCHES_LEFT] >= 0:
                profits = _profits(arrays, state.free, tolls, link, origin)[0]
                for host in range(len(totals)):
                    totals[host] += profits[host]
    for other in range(len(state.hosts)):
        if arrays.networks[other] == arrays.networks[node] and state.hosts[other] != UNPLACED:
            totals[state.hosts[other]] = 0.0
    most = 0.0
    for rank in range(arrays.starts[node], arrays.starts[node + 1]):
        host = arrays.hosts[rank]
        if totals[host] > most and state.free_cpu[host] >= arrays.cpu[node]:
            most, state.hosts[node] = totals[host], host
    if most:
        state.free_cpu[state.hosts[node]] -= arrays.cpu[node]


@compiled
def _move(arrays: RecoveryArrays, state: Assignment, counters: Ints, node: int) -> None:
    """Put a node on a random host, more likely a promising one, and unplace those in its way."""
    count = arrays.starts[node + 1] - arrays.starts[node]
    drawn = _draw(counters)
    among = count if _draw(counters) < 0.1 else min(count, _PROMISING_HOSTS)
    host = arrays.hosts[arrays.starts[node] + int(among * drawn * (1 + drawn) / 2)]
    _unplace(arrays, state, node)
    nodes = len(state.hosts)
    first = int(nodes * _draw(counters))
    for turn in range(nodes):
        other = (first + turn) % nodes
        if state.hosts[other] == host and (
            arrays.networks[other] == arrays.networks[node]
            or state.free_cpu[host] < arrays.cpu[node]
        ):
            _unplace(arrays, state, other)
    state.hosts[node] = host
    state.free_cpu[host] -= arrays.cpu[node]


@compiled
def _rank_lost(arrays: RecoveryArrays, state: Assignment, counters: Ints, ranks: Floats) -> None:
    """Give each unrouted link a rank above 0: at random, or roughly by its worth for its demand."""
    by_worth = _draw(counters) < 0.6
    for link in range(len(ranks)):
        ranks[link] = 0.0 if state.lengths[link] else 0.5 + _draw(counters)
        if by_worth:
            ranks[link] *= (arrays.worths[link] + 1e-9) / (arrays.demands[link] + 1)


@compiled
def _step(
    arrays: RecoveryArrays,
    state: Assignment,
    before: Ints,
    room: Ints,
    tolls: Floats,
    counters: Ints,
    first: int,
) -> None:
    """Route the link ``first`` even if that pushes others out, and then route all that fit.

    Its displaced ends may move, and a few random links are unrouted to make room. ``before`` has
    the lengths of the paths before the step.
    """
    links, ends = len(before), arrays.ends
    for _ in range(int(_MOST_UNROUTED * _draw(counters))):
        _unroute(arrays.demands, state, int(links * _draw(counters)))
    for side in range(2):
        node = ~ends[first, side]
        if node >= 0 and (state.hosts[node] == UNPLACED or _draw(counters) < 0.5):
            _move(arrays, state, counters, node)
    _unroute(arrays.demands, state, first)
    _route(arrays, state, room, tolls, counters, first)
    # The other links of its displaced ends may push too. Any other node may choose its host again,
    # which is likeliest if it has just lost a link.
    together = _draw(counters) < 0.6
    for link in range(links):
        for side in range(2):
            end = ends[link, side]
            if end >= 0 or state.lengths[link]:
                continue
            if end == ends[first, 0] or end == ends[first, 1]:
                if together:
                    _route(arrays, state, room, tolls, counters, link)
            elif _draw(counters) < (0.3 if before[link] else 0.1):
                _unplace(arrays, state, ~end)
    ranks = np.empty(links)
    _rank_lost(arrays, state, counters, ranks)
    while counters[_SEARCHES_LEFT] > 0:
        link = first
        for other in range(links):
            link = other if ranks[other] > ranks[link] else link
        if not ranks[link]:
            return
        ranks[link] = 0.0
        for side in range(2):
            node = ~ends[link, side]
            if node >= 0 and state.hosts[node] == UNPLACED:
                _place(arrays, state, tolls, counters, node)
        _route(arrays, state, state.free, tolls, counters, link)


@compiled
def anneal(
    arrays: RecoveryArrays,
    state: Assignment,
    current: Assignment,
    best: Assignment,
    room: Ints,
    tolls: Floats,
    temperature: float,
    enough: float,
    searches: int,
    seed: int,
) -> int:
    """Ruin and recreate for ``searches`` path searches, or until the worth is ``enough``.

    The three assignments must be equal. ``best`` ends as the one with the most worth, then the most
    links, and then the least cost. ``room`` is the bandwidth that is free without any link. A step
    is kept unless it lowers the *profit*, the worth less the tolls, by more than a random share of
    the ``temperature``, which falls to 0. Return the number of searches that it made.
    """
    links, counters = len(arrays.ends), np.empty(2, np.int64)
    counters[_RANDOM], counters[_SEARCHES_LEFT] = seed, searches
    odds, current_odds = np.empty(links), np.empty(links)  # cumulative, of starting the next step
    current_profit, best_worth, best_count, best_cost = -np.inf, -1.0, 0, 0.0
    while True:
        worth, count, cost, paid, total = 0.0, 0, 0.0, 0.0, 0.0
        for link in range(links):
            own = 0.0
            for hop in range(state.lengths[link]):
                own += arrays.costs[arrays.rows[link], state.paths[link, hop]]
                paid += tolls[state.paths[link, hop]] * arrays.demands[link]
            if state.lengths[link]:
                worth, count = worth + arrays.worths[link], count + 1
                cost += own * arrays.demands[link]
                total += 1.0 if abs(own - arrays.ideal_costs[link]) > 1e-7 * own else 0.3
            else:
                total += 2.0
            odds[link] = total
        if worth > best_worth + 1e-9 or (
            worth > best_worth - 1e-9
            and (count > best_count or (count == best_count and cost < best_cost * (1 - 1e-7)))
        ):
            best_worth, best_count, best_cost = worth, count, cost
            _copy_into(best, state)
        left = counters[_SEARCHES_LEFT]
        if left <= 0 or best_worth >= enough:
            return int(searches - left)
        slack = temperature * left / searches * _draw(counters) * _draw(counters)
        if worth - paid >= current_profit - slack:
            current_profit, current_odds, odds = worth - paid, odds, current_odds
            _copy_into(current, state)
        else:
            _copy_into(state, current)
        drawn, first = current_odds[links - 1] * _draw(counters), links - 1
        while first and current_odds[first - 1] >= drawn:
            first -= 1
        _step(arrays, state, current.lengths, room, tolls, counters, first)


@compiled
def relax(
    arrays: RecoveryArrays, room: Ints, tolls: Floats, rents: Floats, loads: Floats, used: Floats
) -> float:
    """Return the most profit if links pay ``tolls`` and nodes pay ``rents``, and nothing is scarce.

    A *rent* is the price of one ledger unit of CPU on a host. The bandwidth and the CPU that this
    takes are added to ``loads`` and ``used``. Delay bounds are ignored, and a link between two
    displaced nodes may start on any host of its first end.
    """
    links, nodes, size = len(arrays.ends), len(arrays.cpu), len(rents)
    profits, arrivals = np.zeros((links, size)), np.empty((links, size), np.int64)
    totals, targets = np.zeros((nodes, size)), np.empty(links, np.int64)
    for link in range(links):
        origin = max(arrays.ends[link, 0], arrays.ends[link, 1])
        target = targets[link] = min(arrays.ends[link, 0], arrays.ends[link, 1])
        origins = np.empty(1, np.int64)
        origins[0] = origin
        if origin < 0:
            origins = arrays.hosts[arrays.starts[~origin] : arrays.starts[~origin + 1]]
        own, arrival = _profits(arrays, room, tolls, link, origins)
        for host in range(size):
            profits[link, host], arrivals[link, host] = own[host], arrival[host]
            if target < 0:
                totals[~target, host] += own[host]
    total, chosen = 0.0, np.empty(nodes, np.int64)
    for node in range(nodes):
        most, chosen[node] = 0.0, UNPLACED
        for rank in range(arrays.starts[node], arrays.starts[node + 1]):
            host = arrays.hosts[rank]
            if totals[node, host] - rents[host] * arrays.cpu[node] > most:
                most, chosen[node] = totals[node, host] - rents[host] * arrays.cpu[node], host
        if most:
            total += most
            used[chosen[node]] += arrays.cpu[node]
    for link in range(links):
        at = targets[link] if targets[link] >= 0 else chosen[~targets[link]]
        if at != UNPLACED and profits[link, at]:
            total += profits[link, at] if targets[link] >= 0 else 0.0
            while arrivals[link, at] >= 0:
                edge = arrivals[link, at]
                loads[edge] += arrays.demands[link]
                at = arrays.edge_ends[edge, 0] + arrays.edge_ends[edge, 1] - at
    return total
