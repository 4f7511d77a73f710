"""Emulate a plan in Mininet, fail its links and nodes, and measure with packets."""

from .doctor import Check, diagnose
from .errors import EmulationError, MachineError, PlanError
from .results import CommandResult, EventResult, LinkResult, Results
from .runner import Interrupted, run, up
from .sweeps import Estimate, Run, Sweep, SweepResults, load_sweep, sweep

__all__ = [
    "Check",
    "CommandResult",
    "EmulationError",
    "Estimate",
    "EventResult",
    "Interrupted",
    "LinkResult",
    "MachineError",
    "PlanError",
    "Results",
    "Run",
    "Sweep",
    "SweepResults",
    "diagnose",
    "load_sweep",
    "run",
    "sweep",
    "up",
]
