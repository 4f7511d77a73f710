"""Iterated local search: shake a part of both copies, negotiate the clashes away, and descend."""

import numpy as np

from ...paths.kernels import Ints, compiled
from .negotiation import (
    UNPLACED,
    Given,
    Layout,
    Prices,
    assign,
    empty_layout,
    lift,
    negotiate,
    place,
    review,
)

_ROUNDS = 14
_PATIENCE = 25  # shakes without gain, before the search starts afresh
_PROMISING = 1.15  # a layout that costs more than this times the current one is not descended


@compiled
def _region(given: Given, count: int) -> Ints:
    """Return ``count`` virtual nodes, each next to an earlier one where there is such a node."""
    draws = np.random.random(len(given.allowed))
    region = np.empty(count, np.int64)
    for rank in range(count):
        node = region[rank] = draws.argmax()
        draws[node] = -1.0
        for link in range(len(given.ends)):
            if given.ends[link, 0] == node or given.ends[link, 1] == node:
                other = given.ends[link, 0] + given.ends[link, 1] - node
                if 0 <= draws[other] < 1:
                    draws[other] += 1
    return region


@compiled
def _shake(given: Given, layout: Layout, prices: Prices, afresh: bool) -> None:
    """Place a region again from a random host, or let its two copies trade hosts."""
    virtual = given.allowed.shape[0]
    trade = not afresh and np.random.random() < 0.3
    most = (virtual + 1) // 2 if trade else min(virtual, 4)
    region = _region(given, virtual if afresh else 1 + np.random.randint(most))
    before, first = layout.hosts.copy(), np.random.randint(2)
    for node in region:
        lift(given, layout, 0, node)
        lift(given, layout, 1, node)
    for copy in (first, 1 - first):
        for node in region:
            wish = before[1 - copy, node] if trade else UNPLACED
            if not trade and node == region[0] and (copy == first or afresh):
                hosts = np.flatnonzero(given.allowed[node])
                wish = hosts[np.random.randint(len(hosts))]
            place(given, layout, prices, copy, node, wish)


@compiled
def _descend(given: Given, layout: Layout, kept: Layout, prices: Prices, total: float) -> float:
    """Move one virtual node at a time to its best host that clashes with nothing."""
    prices.pressure[0] = 1e6 * given.unit
    troubled, virtual = np.zeros_like(layout.hosts), layout.hosts.shape[1]
    assign(kept, layout)
    order = np.random.permutation(2 * virtual)
    turn = unchanged = 0
    while unchanged < len(order):
        copy, node = divmod(order[turn % len(order)], virtual)
        lift(given, layout, copy, node)
        place(given, layout, prices, copy, node, UNPLACED)
        now = review(given, layout, prices, troubled)
        turn, unchanged = turn + 1, 1 if now < total * (1 - 1e-7) else unchanged + 1
        if now <= total:
            total = now
            assign(kept, layout)
        else:
            assign(layout, kept)
    return total


@compiled
def search(given: Given, budget: int) -> tuple[bool, Layout]:
    """Return the best layout within ``budget`` path searches; three times that to find any."""
    np.random.seed(1)
    layout, current, best = empty_layout(given), empty_layout(given), empty_layout(given)
    spare = empty_layout(given)
    prices = Prices(
        np.zeros(1),
        np.zeros(given.allowed.shape[1]),
        np.zeros(len(given.costs)),
        np.zeros((2, len(given.ends))),
        np.zeros(1, np.int64),
    )
    held = least = np.inf
    idle = 0
    while prices.work[0] < (budget if least < np.inf else 3 * budget + 1000):
        prices.work[0] += 1
        afresh = held == np.inf
        prices.pressure[0] = given.unit * 0.2 * 20 ** np.random.random()
        prices.nodes[:] = 0
        prices.links[:] = 0
        prices.lateness[:] = 0
        _shake(given, layout, prices, afresh)
        total = negotiate(given, layout, prices, 3 * _ROUNDS if afresh else _ROUNDS)
        if total < held * _PROMISING and abs(total - held) > 1e-7 * total:
            total = _descend(given, layout, spare, prices, total)
        idle = 0 if total < held * (1 - 1e-7) else idle + 1
        if total < least:
            least = total
            assign(best, layout)
        if total <= held:
            held = total
            assign(current, layout)
        else:
            assign(layout, current)
        if idle > _PATIENCE:
            held = np.inf
    return least < np.inf, best
