"""A Lagrangian bound on the worth that any recovery can save.

Put a price on each edge's bandwidth and on each host's CPU, and let the links and nodes buy as much
as they like. Their profit, plus the price of all that is free, is at least the worth of any real
recovery. Subgradient steps raise the prices of what is oversold, which lowers this bound.
"""

from typing import NamedTuple

import numpy as np

from ..optimisation.deadline import expired
from ..paths.kernels import Floats, compiled, dijkstra
from .problem import UNPLACED
from .search_kernel import RecoveryArrays

_PATIENCE = 4  # steps without a lower bound, after which the steps become shorter


class Bound(NamedTuple):
    """No recovery saves more than ``worth``. The ``tolls`` that prove it show what is scarce."""

    worth: float
    tolls: Floats


def lagrangian_bound(arrays: RecoveryArrays, *, saved: float, wanted: float, steps: int) -> Bound:
    """Return the least bound of so many ``steps``, or the first one below ``wanted``.

    ``saved`` is the worth of a known recovery, which the lengths of the steps aim at.
    """
    edges = len(arrays.free)
    supply = np.maximum(np.concatenate([arrays.free, arrays.free_cpu]), 0).astype(np.float64)
    # Bandwidth always has a tiny price, so that links buy short paths.
    least = np.where(
        np.arange(len(supply)) < edges, 1e-9 / max(supply[:edges].max(initial=0), 1), 0.0
    )
    prices, direction, length, stalled = least, np.zeros(len(supply)), 2.0, 0
    best = Bound(np.inf, least[:edges])
    for _ in range(steps):
        sold = np.zeros(len(supply))
        worth = _relax(arrays, prices[:edges], prices[edges:], sold[:edges], sold[edges:])
        worth += (prices * supply).sum()
        if worth < best.worth:
            best, stalled = Bound(worth, prices[:edges]), 0
        elif (stalled := stalled + 1) == _PATIENCE:
            length, stalled = length / 1.5, 0
        excess = np.where((prices > least) | (sold > supply), sold - supply, 0.0)
        direction = excess + direction / 2
        if best.worth < wanted or not direction.any() or expired():
            break
        step = length * (worth - saved) / (direction * direction).sum()
        prices = np.maximum(prices + step * direction, least)
    return best


@compiled
def _relax(
    arrays: RecoveryArrays, tolls: Floats, rents: Floats, loads: Floats, used: Floats
) -> float:
    """Return the most profit if links pay ``tolls`` and nodes pay ``rents``, and nothing is scarce.

    A *rent* is the price of one ledger unit of CPU on a host. The bandwidth and the CPU that this
    takes are added to ``loads`` and ``used``. Delay bounds are ignored, and a link between two
    displaced nodes may start on any host of its first end.
    """
    links, nodes, size = len(arrays.ends), len(arrays.cpu), len(rents)
    profits, arrivals = np.zeros((links, size)), np.empty((links, size), np.int64)
    totals, targets = np.zeros((nodes, size)), np.empty(links, np.int64)
    weights = np.empty(len(tolls))
    for link in range(links):
        origin = max(arrays.ends[link, 0], arrays.ends[link, 1])
        target = targets[link] = min(arrays.ends[link, 0], arrays.ends[link, 1])
        origins = np.empty(1, np.int64)
        origins[0] = origin
        if origin < 0:
            origins = arrays.hosts[arrays.starts[~origin] : arrays.starts[~origin + 1]]
        for edge in range(len(tolls)):
            fits = arrays.free[edge] >= arrays.demands[link]
            usable = fits and arrays.costs[arrays.rows[link], edge] < np.inf
            weights[edge] = tolls[edge] * arrays.demands[link] if usable else np.inf
        paid, arrival = dijkstra(
            arrays.offsets, arrays.heads, arrays.labels, weights, origins, max(target, -1)
        )
        for host in range(size):
            profits[link, host] = max(arrays.worths[link] - paid[host], 0.0)
            arrivals[link, host] = arrival[host]
            if target < 0:
                totals[~target, host] += profits[link, host]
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
