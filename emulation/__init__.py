"""Emulate a plan in Mininet, fail its links and nodes, and measure with packets."""

from .doctor import Check, diagnose
from .errors import EmulationError, MachineError, PlanError
from .results import CommandResult, EventResult, LinkResult, Results
from .runner import Interrupted, run, up

__all__ = [
    "Check",
    "CommandResult",
    "EmulationError",
    "EventResult",
    "Interrupted",
    "LinkResult",
    "MachineError",
    "PlanError",
    "Results",
    "diagnose",
    "run",
    "up",
]
