"""Pages, figures and tables from the results of runs and sweeps."""

from .writer import report

__all__ = ["report"]
