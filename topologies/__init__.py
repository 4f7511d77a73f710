"""Substrates, virtual network requests and scenarios."""

from .catalogue import catalogue
from .deployment import Attachment, Deployment
from .distributions import Choice, Exponential, Uniform
from .errors import InputError
from .events import (
    AddNetwork,
    Exec,
    Fail,
    Flap,
    HostOf,
    LinkUnder,
    Load,
    RemoveNetwork,
    Repair,
    SetController,
)
from .experiment import Bfd, Campaign, Capture, Expectation, Experiment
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
from .scenario import Recovery, Scenario
from .structure import Structure, structure
from .workload import Arrival, Failures, RandomRequests, Simulation

__all__ = [
    "AddNetwork",
    "Arrival",
    "Attachment",
    "Bfd",
    "Campaign",
    "Capture",
    "Choice",
    "Deployment",
    "Exec",
    "Expectation",
    "Experiment",
    "Exponential",
    "Fail",
    "Failure",
    "Failures",
    "Flap",
    "HostOf",
    "InputError",
    "LinkUnder",
    "Load",
    "RandomRequests",
    "Recovery",
    "RemoveNetwork",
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
