"""The parts of a running testbed."""

from dataclasses import dataclass

from ...algorithms import Plan
from ...topologies import Scenario
from ..measurement.cpu_budget import Budget
from ..measurement.probes import ProbeMonitor
from ..network.bfd import BfdSessions
from ..network.controller_process import ControllerProcess
from ..network.substrate import EmulatedNetwork
from ..network.traffic_control import Shaper
from ..results.messages import Send
from ..timing import Clock, Waiter
from .connectivity import Connectivity
from .state import TestbedState


@dataclass(frozen=True, kw_only=True)
class Testbed:
    """The parts that :func:`startup.start_testbed` has made. It has no behaviour of its own."""

    scenario: Scenario
    plan: Plan
    """The plan as it is emulated: with access switches, and with the rates of lightpaths scaled."""
    budget: Budget
    send: Send
    """Hands a result or a warning to the process outside the sandbox."""
    clock: Clock
    waiter: Waiter
    network: EmulatedNetwork
    controller: ControllerProcess
    shaper: Shaper
    bfd: BfdSessions | None
    state: TestbedState
    probes: ProbeMonitor
    connectivity: Connectivity
    resolution_ms: float | None
    """With ``timing``, the error that the machine's own delays typically add to an outage."""
