"""Optical spectrum: all that the code outside the scheme ``squeeze`` needs to know about it.

A *lightpath* is a primary path that reserves the same band of spectrum on each of its links, and no
bandwidth. Spectrum is counted in *slots* of 12.5 GHz. A plan stores a lightpath's band in
``Path.spectrum`` and the transmission modes in ``Promise.optics``. Apart from the file formats,
other packages ask ``Path.is_lightpath`` or call the names below, and do not interpret those two
fields themselves.

Start with ``lightpaths.py``. ``occupancy.py`` is the ledger's account of the slots in use, and
``check.py`` is the independent check of lightpaths, which shares no code with that account.
``metrics.py`` measures how virtual links are split.
"""

from .grid import SLOT
from .lightpaths import (
    band_text,
    is_optical,
    policed_rates,
    rate_scale,
    slot_cost,
    uses_lightpaths,
    with_scaled_rates,
)
from .metrics import SplitMetrics, split_metrics
from .occupancy import SlotClaim, SpectrumOccupancy, slot_claims

__all__ = [
    "SLOT",
    "SlotClaim",
    "SpectrumOccupancy",
    "SplitMetrics",
    "band_text",
    "is_optical",
    "policed_rates",
    "rate_scale",
    "slot_claims",
    "slot_cost",
    "split_metrics",
    "uses_lightpaths",
    "with_scaled_rates",
]
