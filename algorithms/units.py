"""The whole numbers in which CPU and bandwidth are reserved.

Sums of floating-point numbers depend on their order. The ledger therefore counts in millionths,
so that releasing everything returns it exactly to its start.
"""

import numpy as np
from numpy.typing import NDArray

Units = NDArray[np.int64]
UNITS = 1_000_000


def units(amount: float) -> int:
    """Return ``amount`` in the ledger's whole millionths, in which sums are exact."""
    return round(amount * UNITS)
