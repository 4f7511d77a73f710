"""Substrates, virtual network requests and scenarios."""

from .catalogue import catalogue
from .distributions import Choice, Exponential, Uniform
from .errors import InputError
from .generators import Shape
from .loader import generate_substrate, load_scenario, load_substrate, save_substrate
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
from .structure import Structure, structure
from .workload import Arrival, Failures, RandomRequests, Simulation

__all__ = [
    "Arrival",
    "Choice",
    "Exec",
    "Experiment",
    "Exponential",
    "Fail",
    "Failure",
    "Failures",
    "HostOf",
    "InputError",
    "LinkUnder",
    "RandomRequests",
    "Recovery",
    "Repair",
    "Request",
    "Scenario",
    "SetController",
    "Shape",
    "Simulation",
    "Structure",
    "Substrate",
    "SubstrateLink",
    "SubstrateNode",
    "Uniform",
    "VirtualLink",
    "VirtualNode",
    "catalogue",
    "generate_substrate",
    "load_scenario",
    "load_substrate",
    "save_substrate",
    "structure",
]
