"""Two copies that may clash for a while, and negotiate who gives way.

A clash is a node that both copies use, a host with two virtual nodes of one copy, an overfull
link, or a path above its delay bound. Each has a price, which rises for as long as it lasts, until
one side finds it cheaper to go round. This is negotiated congestion, as in FPGA routing.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...paths.kernels import Floats, Ints, compiled, dijkstra

UNPLACED = -1


class Given(NamedTuple):
    """The problem. ``nearest`` is each substrate node's distance from each virtual node's hosts."""

    offsets: Ints
    heads: Ints
    labels: Ints
    joins: Ints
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


class Layout(NamedTuple):
    """Both copies. ``uses`` counts hosts and path ends at a node, and ``guests`` hosts alone."""

    hosts: Ints
    paths: Ints
    lengths: Ints
    uses: Ints
    guests: Ints
    loads: Ints


class Prices(NamedTuple):
    """A clash costs ``pressure[0]`` times one plus its history. ``work[0]`` counts searches."""

    pressure: Floats
    nodes: Floats
    links: Floats
    lateness: Floats
    work: Ints


@compiled
def empty_layout(given: Given) -> Layout:
    """Return a layout with nothing placed."""
    (virtual, size), links = given.allowed.shape, len(given.ends)
    return Layout(
        np.full((2, virtual), UNPLACED, np.int64),
        np.zeros((2, links, size), np.int64),
        np.zeros((2, links), np.int64),
        np.zeros((2, size), np.int64),
        np.zeros((2, size), np.int64),
        np.zeros(len(given.costs), np.int64),
    )


@compiled
def assign(target: Layout, source: Layout) -> None:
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
            target.guests[copy, node] = source.guests[copy, node]
    for link in range(len(source.loads)):
        target.loads[link] = source.loads[link]


@compiled
def book(given: Given, layout: Layout, copy: int, link: int, sign: int) -> None:
    """Count a virtual link's path in, or out."""
    for hop in range(layout.lengths[copy, link]):
        step = layout.paths[copy, link, hop]
        layout.loads[step] += sign * given.demands[link]
        layout.uses[copy, given.joins[step, 0]] += sign
        layout.uses[copy, given.joins[step, 1]] += sign


@compiled
def seat(layout: Layout, copy: int, node: int, host: int) -> None:
    """Put a virtual node on ``host``, or on none."""
    for at, sign in ((layout.hosts[copy, node], -1), (host, 1)):
        if at != UNPLACED:
            layout.uses[copy, at] += sign
            layout.guests[copy, at] += sign
    layout.hosts[copy, node] = host


@compiled
def lift(given: Given, layout: Layout, copy: int, node: int) -> None:
    """Take a virtual node and its links off the substrate."""
    for link in range(len(given.ends)):
        if given.ends[link, 0] == node or given.ends[link, 1] == node:
            book(given, layout, copy, link, -1)
            layout.lengths[copy, link] = 0
    seat(layout, copy, node, UNPLACED)


@compiled
def _search(
    given: Given, layout: Layout, prices: Prices, copy: int, link: int, source: int
) -> tuple[Floats, Ints]:
    weights, demand, pressure = np.empty(len(given.costs)), given.demands[link], prices.pressure[0]
    theirs = layout.uses[1 - copy]
    for step in range(len(weights)):
        weight = given.bandwidths[link] * given.costs[step]
        weight += prices.lateness[copy, link] * given.delays[step]
        for end in range(2):
            if theirs[given.joins[step, end]]:
                weight += pressure * (1 + prices.nodes[given.joins[step, end]]) / 2
        if layout.loads[step] + demand > given.free[step]:
            weight += pressure * (1 + prices.links[step]) if demand <= given.free[step] else np.inf
        weights[step] = weight
    prices.work[0] += 1
    return dijkstra(given.offsets, given.heads, given.labels, weights, np.full(1, source), -1)


@compiled
def _lay(given: Given, layout: Layout, copy: int, link: int, arrival: Ints, at: int) -> bool:
    """Write the path from ``at`` back to the search's source, and return whether it has room."""
    hops, room = 0, True
    while arrival[at] >= 0:
        step = layout.paths[copy, link, hops] = arrival[at]
        room &= layout.loads[step] + given.demands[link] <= given.free[step]
        hops, at = hops + 1, given.joins[step, 0] + given.joins[step, 1] - at
    layout.lengths[copy, link] = hops
    return room


@compiled
def place(given: Given, layout: Layout, prices: Prices, copy: int, node: int, wish: int) -> None:
    """Put a lifted virtual node on ``wish``, or else where it and its links are cheapest."""
    size, pressure = given.allowed.shape[1], prices.pressure[0]
    totals = np.zeros(size)
    trees = []
    for link in np.random.permutation(len(given.ends)):
        if given.ends[link, 0] == node or given.ends[link, 1] == node:
            other = given.ends[link, 0] + given.ends[link, 1] - node
            source = layout.hosts[copy, other]
            if source == UNPLACED:
                distance, factor = given.nearest[other], given.bandwidths[link]
            else:
                distance, arrival = _search(given, layout, prices, copy, link, source)
                factor = 1.0
                trees.append((link, source, arrival))
            for host in range(size):
                totals[host] += factor * min(distance[host], 1e100)
    least = np.inf
    for host in range(size if wish == UNPLACED else 0):
        if given.allowed[node, host]:
            clashes = (layout.uses[1 - copy, host] > 0) + 2 * layout.guests[copy, host]
            total = totals[host] + clashes * pressure * (1 + prices.nodes[host])
            total *= 1 + 1e-11 * np.random.random()  # breaks ties
            if total < least:
                least, wish = total, host
    seat(layout, copy, node, wish)
    for rank, (link, source, arrival) in enumerate(trees):
        # The searches did not see each other's paths, so a later one may have lost its room.
        if not _lay(given, layout, copy, link, arrival, wish) and rank:
            again = _search(given, layout, prices, copy, link, source)[1]
            _lay(given, layout, copy, link, again, wish)
        book(given, layout, copy, link, 1)


@compiled
def review(given: Given, layout: Layout, prices: Prices, troubled: Ints) -> float:
    """Return the cost, or infinity after marking each clash in ``troubled`` and in its history."""
    troubled[:] = 0
    total, uses = 0.0, layout.uses
    for copy in range(2):
        for node, host in enumerate(layout.hosts[copy]):
            troubled[copy, node] = uses[1 - copy, host] > 0 or layout.guests[copy, host] > 1
        for link in range(len(given.ends)):
            clash, delay = layout.lengths[copy, link] == 0, 0.0
            for hop in range(layout.lengths[copy, link]):
                step = layout.paths[copy, link, hop]
                total += given.bandwidths[link] * given.costs[step]
                delay += given.delays[step]
                clash |= layout.loads[step] > given.free[step]
                clash |= uses[1 - copy, given.joins[step, 0]] > 0
                clash |= uses[1 - copy, given.joins[step, 1]] > 0
            if delay > given.max_delays[link]:
                clash = True
                prices.lateness[copy, link] += prices.pressure[0] / given.max_delays[link]
            if clash:
                troubled[copy, given.ends[link, 0]] = troubled[copy, given.ends[link, 1]] = 1
    if not troubled.any():
        return total
    for node in range(uses.shape[1]):
        hall_violation = layout.guests[0, node] > 1 or layout.guests[1, node] > 1
        prices.nodes[node] += hall_violation or (uses[0, node] > 0 and uses[1, node] > 0)
    for step in range(len(given.costs)):
        prices.links[step] += layout.loads[step] > given.free[step]
    return np.inf


@compiled
def negotiate(given: Given, layout: Layout, prices: Prices, rounds: int) -> float:
    """Place troubled nodes again under rising prices. Return the cost, or infinity if none give."""
    troubled, virtual = np.zeros_like(layout.hosts), layout.hosts.shape[1]
    for _ in range(rounds):
        total = review(given, layout, prices, troubled)
        if total < np.inf:
            return total
        prices.pressure[0] *= 1.4
        # One copy a round: if it gives way, the other need not be searched at all.
        copy = np.random.randint(2)
        copy = copy if troubled[copy].any() else 1 - copy
        for node in np.random.permutation(virtual):
            if troubled[copy, node]:
                lift(given, layout, copy, node)
                place(given, layout, prices, copy, node, UNPLACED)
    return review(given, layout, prices, troubled)
