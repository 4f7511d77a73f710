"""Grids of simulations or emulated runs."""

from .grid import Sweep, load_sweep
from .records import Run
from .runner import sweep
from .tables import Estimate, SweepResults

__all__ = ["Estimate", "Run", "Sweep", "SweepResults", "load_sweep", "sweep"]
