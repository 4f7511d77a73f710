"""A Lagrangian bound on the worth that any recovery can save.

Put a price on each edge's bandwidth and on each host's CPU, and let the links and nodes buy as much
as they like. Their profit, plus the price of all that is free, is at least the worth of any real
recovery. Subgradient steps raise the prices of what is oversold, which lowers this bound.
"""

from typing import NamedTuple

import numpy as np

from ..optimisation.deadline import expired
from ..paths.kernels import Floats
from ..units import Units
from .search_kernel import RecoveryArrays, relax

_PATIENCE = 4  # steps without a lower bound, after which the steps become shorter


class Bound(NamedTuple):
    """No recovery saves more than ``worth``. The ``tolls`` that prove it show what is scarce."""

    worth: float
    tolls: Floats


def lagrangian_bound(
    arrays: RecoveryArrays, free: Units, cpu: Units, *, saved: float, wanted: float, steps: int
) -> Bound:
    """Return the least bound of so many ``steps``, or the first one below ``wanted``.

    ``saved`` is the worth of a known recovery, which the lengths of the steps aim at.
    """
    edges, supply = len(free), np.maximum(np.concatenate([free, cpu]), 0).astype(np.float64)
    # Bandwidth always has a tiny price, so that links buy short paths.
    least = np.where(np.arange(len(supply)) < edges, 1e-9 / max(supply[:edges].max(), 1), 0.0)
    prices, direction, length, stalled = least, np.zeros(len(supply)), 2.0, 0
    best = Bound(np.inf, least[:edges])
    for _ in range(steps):
        sold = np.zeros(len(supply))
        worth = relax(arrays, free, prices[:edges], prices[edges:], sold[:edges], sold[edges:])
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
