"""Substrates, virtual network requests and scenarios."""

from .catalogue import catalogue
from .errors import InputError
from .loader import load_scenario, load_substrate
from .model import (
    Failure,
    Request,
    Substrate,
    SubstrateLink,
    SubstrateNode,
    VirtualLink,
    VirtualNode,
)
from .scenario import (
    Exec,
    Experiment,
    Fail,
    HostOf,
    LinkUnder,
    Recovery,
    Repair,
    Scenario,
    SetController,
)

__all__ = [
    "Exec",
    "Experiment",
    "Fail",
    "Failure",
    "HostOf",
    "InputError",
    "LinkUnder",
    "Recovery",
    "Repair",
    "Request",
    "Scenario",
    "SetController",
    "Substrate",
    "SubstrateLink",
    "SubstrateNode",
    "VirtualLink",
    "VirtualNode",
    "catalogue",
    "load_scenario",
    "load_substrate",
]
