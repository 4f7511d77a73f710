"""Emulate a plan in Mininet, fail its links and nodes, and measure with packets."""

from .doctor import Check, diagnose
from .errors import EmulationError, MachineError, PlanError
from .reports import report
from .results.expectations import ExpectationResult
from .results.records import CommandResult, EventResult, LinkResult, LoadResult, Route, Trial
from .results.run import Results
from .results.statistics import CampaignSummary, Disagreement, Distribution, Survival
from .runner import Interrupted, run, up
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
