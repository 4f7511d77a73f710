"""The compiled search of the ``fast`` recovery, which resolves conflicts by negotiation.

An *edge* is a substrate link, and a *link* is a broken virtual one. The search always routes links
of a wanted worth, whether they fit or not. A *conflict* is an overloaded edge, or a host with too
little CPU or with two nodes of one network. Its price rises for as long as it lasts, until a link
goes elsewhere or gives its place to a lost one. This is negotiated congestion, as in FPGA routing.

The search draws its own random numbers, so that it gives the same answer whether it is compiled or
not.
"""

from typing import NamedTuple

import numpy as np

from ..paths.kernels import Floats, Ints, compiled, dijkstra, random_share

TOLERANCE = 1e-7
"""Worths that differ by less than this share of the mean worth are equal."""
_RANDOM, _WORK_LEFT = 0, 1  # the entries of `Search.counters`
_LEAST_PRICE = 0.2  # of a conflict that has no history
_LEAST_EXCESS = 0.8  # added to any overload in mean demands, so that ending one pays
_PROMISING_HOSTS = 12  # nine of ten moves go to one of a node's first so many hosts
_MOST_ADDED = 5  # lost links that one step may try


class RecoveryArrays(NamedTuple):
    """A recovery problem as arrays, with amounts in ledger units.

    ``offsets``, ``heads`` and ``labels`` are the substrate's arcs, as ``dijkstra`` takes them.
    ``free`` and ``free_cpu`` are what is free before anything is recovered. A link may use the
    edges that are finite in the row ``rows[link]`` of ``costs``, and its ``ends`` are those of
    ``BrokenLink``. ``ideal_costs`` has the cost of one Mbit/s on its ideal path. A node's hosts are
    ``hosts[starts[node] : starts[node + 1]]``, the most promising first.
    """

    offsets: Ints
    heads: Ints
    labels: Ints
    edge_ends: Ints
    delays: Floats
    free: Ints
    free_cpu: Ints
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
    mean_demand: float


class Assignment(NamedTuple):
    """Each node's host, each link's edges, and the bandwidth that is ``left`` on each edge.

    A link's path is ``paths[link, : lengths[link]]``, and is empty if the link is lost. A node
    whose links are all lost has a host too, but takes nothing there.
    """

    hosts: Ints
    paths: Ints
    lengths: Ints
    left: Ints


class Strategy(NamedTuple):
    """How a search moves.

    It wants ``gain`` more worth than the best assignment has. A step may raise the price of the
    assignment by a random share of the ``temperature``. After each, a conflict's history rises by
    ``rise``, and all histories lose the share ``decay``. Links pay the share ``caution`` of an
    edge's history even where they fit. The ``exchange`` share of the steps change which links are
    lost, and ``mobility`` is the chance that a displaced end moves with its link.
    """

    gain: float
    temperature: float
    rise: float
    decay: float
    caution: float
    exchange: float
    mobility: float


class Search(NamedTuple):
    """What a search keeps beside its assignments.

    ``tolls`` has the price of one ledger unit on each edge. ``active`` marks the nodes that have a
    routed link, and ``in_conflict`` the links that are part of a conflict.
    """

    tolls: Floats
    edge_history: Floats
    host_history: Floats
    active: Ints
    in_conflict: Ints
    counters: Ints


@compiled
def _pick(marks: Ints, counters: Ints) -> int:
    """Return a random index whose mark is not 0, or -1."""
    count = 0
    for index in range(len(marks)):
        count += marks[index] != 0
    count = int(count * random_share(counters))
    for index in range(len(marks)):
        count -= marks[index] != 0
        if count < 0:
            return index
    return -1


@compiled
def _copy_into(target: Assignment, source: Assignment) -> None:
    for node in range(len(source.hosts)):
        target.hosts[node] = source.hosts[node]
    for link in range(len(source.lengths)):
        target.lengths[link] = source.lengths[link]
        for hop in range(source.lengths[link]):
            target.paths[link, hop] = source.paths[link, hop]
    for edge in range(len(source.left)):
        target.left[edge] = source.left[edge]


@compiled
def _worth(worths: Floats, lengths: Ints) -> float:
    total = 0.0
    for link in range(len(lengths)):
        total += worths[link] if lengths[link] else 0.0
    return total


@compiled
def _unroute(demands: Ints, state: Assignment, link: int) -> None:
    for hop in range(state.lengths[link]):
        state.left[state.paths[link, hop]] += demands[link]
    state.lengths[link] = 0


@compiled
def _route(
    arrays: RecoveryArrays, state: Assignment, search: Search, caution: float, link: int
) -> None:
    """Give an unrouted link a path of low price, if it has one when it is alone."""
    search.counters[_WORK_LEFT] -= 1
    source, target = arrays.ends[link, 0], arrays.ends[link, 1]
    source = source if source >= 0 else state.hosts[~source]
    origin = np.empty(1, np.int64)
    origin[0] = target if target >= 0 else state.hosts[~target]
    demand, mean, weights = arrays.demands[link], arrays.mean_demand, np.empty(len(state.left))
    noise = random_share(search.counters) / 2
    for edge in range(len(weights)):
        weights[edge] = np.inf
        if arrays.free[edge] >= demand and arrays.costs[arrays.rows[link], edge] < np.inf:
            history, left = search.edge_history[edge], state.left[edge]
            price = (search.tolls[edge] + caution * history / mean) * max(demand, 1)
            if left < demand:
                excess = demand / mean if left < 0 else _LEAST_EXCESS + (demand - left) / mean
                price += (_LEAST_PRICE + history) * excess
            weights[edge] = price * (1 + noise * random_share(search.counters))
    # Under a delay bound, delay weighs more in each attempt. In the last, it alone counts.
    for attempt in range(4):
        arrival = dijkstra(arrays.offsets, arrays.heads, arrays.labels, weights, origin, source)[1]
        at, hops, delay, weight = source, 0, 0.0, 0.0
        while arrival[at] >= 0:
            edge = state.paths[link, hops] = arrival[at]
            at = arrays.edge_ends[edge, 0] + arrays.edge_ends[edge, 1] - at
            hops, delay, weight = hops + 1, delay + arrays.delays[edge], weight + weights[edge]
        if delay <= arrays.max_delays[link]:
            for hop in range(hops):
                state.left[state.paths[link, hop]] -= demand
            state.lengths[link] = hops
            return
        search.counters[_WORK_LEFT] -= 1
        for edge in range(len(weights)):
            weights[edge] += arrays.delays[edge] * weight / delay * (1.0 if attempt < 2 else 1e9)


@compiled
def _move(
    arrays: RecoveryArrays, state: Assignment, counters: Ints, node: int, waiting: Ints
) -> None:
    """Put a node on a random host. Unroute its routed links, and mark them as ``waiting``."""
    count = arrays.starts[node + 1] - arrays.starts[node]
    count = count if random_share(counters) < 0.1 else min(count, _PROMISING_HOSTS)
    state.hosts[node] = arrays.hosts[arrays.starts[node] + int(count * random_share(counters))]
    for link in range(len(waiting)):
        if state.lengths[link] and (arrays.ends[link, 0] == ~node or arrays.ends[link, 1] == ~node):
            _unroute(arrays.demands, state, link)
            waiting[link] = 1


@compiled
def _price(
    arrays: RecoveryArrays, state: Assignment, search: Search, caution: float, rise: float
) -> float:
    """Return the price of an assignment's tolls and conflicts, and mark the links in conflict.

    First the history of each conflict grows by ``rise``.
    """
    total, active, mean = 0.0, search.active, arrays.mean_demand
    for edge in range(len(state.left)):
        if state.left[edge] < 0 <= arrays.free[edge]:
            search.edge_history[edge] += rise
            excess = _LEAST_EXCESS - state.left[edge] / mean
            total += (_LEAST_PRICE + search.edge_history[edge]) * excess
    for node in range(len(active)):
        active[node] = 0
    for link in range(len(state.lengths)):
        search.in_conflict[link] = 0
        for hop in range(state.lengths[link]):
            edge = state.paths[link, hop]
            toll = search.tolls[edge] + caution * search.edge_history[edge] / mean
            total += toll * arrays.demands[link]
            search.in_conflict[link] |= state.left[edge] < 0
        for side in range(2):
            if state.lengths[link] and arrays.ends[link, side] < 0:
                active[~arrays.ends[link, side]] = 1
    for node in range(len(active)):
        host, used, of_its_network = state.hosts[node], 0, 0
        for other in range(len(active) if active[node] else 0):
            if active[other] and state.hosts[other] == host:
                used += arrays.cpu[other]
                of_its_network += arrays.networks[other] == arrays.networks[node]
        if active[node] and (of_its_network > 1 or used > arrays.free_cpu[host]):
            search.host_history[host] += rise
            total += _LEAST_PRICE + search.host_history[host]
            for link in range(len(state.lengths)):
                if arrays.ends[link, 0] == ~node or arrays.ends[link, 1] == ~node:
                    search.in_conflict[link] = state.lengths[link] > 0
    return total


@compiled
def _step(
    arrays: RecoveryArrays,
    state: Assignment,
    search: Search,
    strategy: Strategy,
    first: int,
    wanted: float,
) -> float:
    """Change the assignment around the routed link ``first``, which is -1 if none is routed.

    The link is given up, or a lost one is added, or one of its ends moves, or it is routed again.
    Then lost links are added until the worth is ``wanted``, and links in conflict that this makes
    dispensable are given up. Return the new price, or infinity if the worth is too low.
    """
    links, counters = len(state.lengths), search.counters
    waiting, lost = np.zeros(links, np.int64), np.empty(links, np.int64)
    kind = random_share(counters) / strategy.exchange
    adding = 0.6 < kind < 1
    if first >= 0 and not adding:
        _unroute(arrays.demands, state, first)
    if first >= 0 and kind >= 1:
        waiting[first], end = 1, arrays.ends[first, int(2 * random_share(counters))]
        if end < 0 and random_share(counters) < strategy.mobility:
            _move(arrays, state, counters, ~end, waiting)
        elif random_share(counters) < 0.5:
            other = _pick(
                search.in_conflict if random_share(counters) < 0.5 else state.lengths, counters
            )
            if other >= 0:
                _unroute(arrays.demands, state, other)
                waiting[other] = 1
    for added in range(_MOST_ADDED + 1):
        link = _pick(waiting, counters)
        while link >= 0 and counters[_WORK_LEFT] > 0:
            waiting[link] = 0
            _route(arrays, state, search, strategy.caution, link)
            link = _pick(waiting, counters)
        worth = _worth(arrays.worths, state.lengths)
        if worth >= wanted and (added or not adding):
            break
        for link in range(links):
            lost[link] = not state.lengths[link]
        link = _pick(lost, counters)
        if link < 0 or added == _MOST_ADDED:
            return np.inf
        waiting[link] = 1
        for side in range(2):
            if arrays.ends[link, side] < 0 and random_share(counters) < strategy.mobility / 2:
                _move(arrays, state, counters, ~arrays.ends[link, side], waiting)
    price, start = (
        _price(arrays, state, search, strategy.caution, 0.0),
        links * random_share(counters),
    )
    for turn in range(links if added else 0):
        link = (int(start) + turn) % links
        dispensable = search.in_conflict[link] and worth - arrays.worths[link] >= wanted
        if dispensable and random_share(counters) < 0.8:
            _unroute(arrays.demands, state, link)
            worth -= arrays.worths[link]
            price = _price(arrays, state, search, strategy.caution, 0.0)
    return price


@compiled
def negotiate(
    arrays: RecoveryArrays,
    state: Assignment,
    current: Assignment,
    best: Assignment,
    tolls: Floats,
    strategy: Strategy,
    enough: float,
    work: int,
    seed: int,
) -> int:
    """Search for so much ``work``, or until the worth is ``enough``. Return the work that it did.

    A step and a path search are each one unit of work. The three assignments must be equal, and
    free of conflicts. ``best`` ends as the one without conflicts that has the most worth, then the
    most links, and then the least cost.
    """
    links, counters = len(state.lengths), np.empty(2, np.int64)
    counters[_RANDOM], counters[_WORK_LEFT] = seed, work
    histories = np.zeros(len(tolls)), np.zeros(len(arrays.free_cpu))
    active, in_conflict = np.zeros(len(state.hosts), np.int64), np.zeros(links, np.int64)
    search = Search(tolls, histories[0], histories[1], active, in_conflict, counters)
    off_ideal, best_worth, best_count, best_cost = np.zeros(links, np.int64), -1.0, 0, 0.0
    while True:
        price = _price(arrays, state, search, strategy.caution, strategy.rise)
        worth, first = _worth(arrays.worths, state.lengths), _pick(in_conflict, counters)
        if first < 0:
            count, cost = 0, 0.0
            for link in range(links):
                own = 0.0
                for hop in range(state.lengths[link]):
                    own += arrays.costs[arrays.rows[link], state.paths[link, hop]]
                count, cost = count + (own > 0), cost + own * arrays.demands[link]
                off_ideal[link] = own > 0 and abs(own - arrays.ideal_costs[link]) > 1e-7 * own
            cheaper = count == best_count and cost < best_cost * (1 - 1e-7)
            as_worthy = worth > best_worth - TOLERANCE
            if worth > best_worth + TOLERANCE or (as_worthy and (count > best_count or cheaper)):
                best_worth, best_count, best_cost = worth, count, cost
                _copy_into(best, state)
            first = _pick(off_ideal, counters)
        if counters[_WORK_LEFT] <= 0 or best_worth >= enough:
            return int(work - counters[_WORK_LEFT])
        counters[_WORK_LEFT] -= 1
        if first < 0 or random_share(counters) < 0.25:
            first = _pick(state.lengths, counters)
        wanted = best_worth + strategy.gain
        changed = _step(arrays, state, search, strategy, first, wanted)
        slack = strategy.temperature * random_share(counters) * random_share(counters)
        if changed < np.inf and (changed <= price + slack or worth < wanted):
            _copy_into(current, state)
        else:
            _copy_into(state, current)
        for history in histories:
            for index in range(len(history)):
                history[index] *= 1 - strategy.decay
