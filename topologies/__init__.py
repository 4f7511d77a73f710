"""Substrates, virtual network requests and scenarios."""

from .catalogue import catalogue
from .errors import InputError
from .loaders.scenario import generate_substrate, load_scenario, load_substrate, save_substrate
from .model.connectivity import Structure, structure
from .model.deployment import Attachment, Deployment
from .model.distributions import Choice, Exponential, Uniform
from .model.events import (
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
from .model.experiment import Bfd, Campaign, Capture, Expectation, Experiment
from .model.graphs import (
    Failure,
    Request,
    Substrate,
    SubstrateLink,
    SubstrateNode,
    VirtualLink,
    VirtualNode,
)
from .model.scenario import Recovery, Scenario
from .model.shapes import Shape
from .model.workload import Arrival, Failures, RandomRequests, Simulation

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
