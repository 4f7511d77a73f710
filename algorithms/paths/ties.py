"""Break ties between equal paths or hosts without favouring any node.

A search that meets a tie takes what comes first, so on a substrate with equal costs the nodes with
low numbers would carry several times their share of the traffic. Here the order is pseudo-random
instead. It differs from one pair of ends to the next, and is the same in every run.
"""

import random
import zlib
from functools import lru_cache

import numpy as np

from .kernels import Floats

_OFFSETS = 8191
# A share of a link's weight. It is far below any difference in cost, and far above rounding errors.
_NUDGE = 1e-12


@lru_cache(maxsize=16)
def _table(count: int) -> Floats:
    generator = random.Random(0)
    return np.array([generator.random() for _ in range(count + _OFFSETS)])


def draws(key: str, count: int) -> Floats:
    """Return ``count`` pseudo-random numbers from 0 to 1 that depend only on ``key``."""
    offset = zlib.crc32(key.encode(errors="replace")) % _OFFSETS
    return _table(count)[offset : offset + count].copy()


def without_ties(weights: Floats, source: int, target: int) -> Floats:
    """Return search weights that put the equally light paths between two nodes into an order."""
    key = f"{min(source, target)} {max(source, target)}"
    return weights * (1 + _NUDGE * draws(key, len(weights)))
