"""Emulate a plan in Mininet, fail its links and nodes, and measure with packets."""

from .doctor import Check, diagnose
from .errors import EmulationError, MachineError, PlanError
from .expectations import ExpectationResult
from .findings import CommandResult, EventResult, LinkResult, LoadResult, Route, Trial
from .reports import report
from .results import Results
from .runner import Interrupted, run, up
from .statistics import CampaignSummary, Disagreement, Distribution, Survival
from .sweeps import Estimate, Run, Sweep, SweepResults, load_sweep, sweep

__all__ = [
    "CampaignSummary",
    "Check",
    "CommandResult",
    "Disagreement",
    "Distribution",
    "EmulationError",
    "Estimate",
    "EventResult",
    "ExpectationResult",
    "Interrupted",
    "LinkResult",
    "LoadResult",
    "MachineError",
    "PlanError",
    "Results",
    "Route",
    "Run",
    "Survival",
    "Sweep",
    "SweepResults",
    "Trial",
    "diagnose",
    "load_sweep",
    "report",
    "run",
    "sweep",
    "up",
]
