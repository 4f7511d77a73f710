"""A scenario: a substrate, the networks on it, and what happens to them."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Literal

from ..errors import InputError
from .deployment import Deployment
from .events import Event
from .experiment import Experiment
from .experiment_check import ScenarioNames, check_experiment
from .graphs import Request, Substrate
from .workload import Simulation

RecoverySolver = Literal["fast", "exact", "paper", "dyn", "blind"]
RecoveryModel = Literal["fair", "priority"]


@dataclass(frozen=True, kw_only=True)
class Recovery:
    """The settings by which the controller recovers from failures.

    The controller restores broken virtual links at once, and reoptimises the others later.

    Attributes
    ----------
    solver
        The recovery algorithm: ``"fast"``, ``"exact"``, ``"paper"``, ``"dyn"`` or ``"blind"``.
    model
        What to save when bandwidth is short: the most virtual links (``"fair"``), or those with the
        highest penalties (``"priority"``).
    hold_off
        The seconds for which the substrate must be quiet before the controller moves virtual links
        that still carry traffic. This lets the switches finish their switchover first.
    time_limit
        The seconds allowed for each solve, whatever the solver.
    wait_to_restore
        The seconds for which a repaired link must stay up before it gets routes again.
    """

    solver: str = "fast"
    model: str = "fair"
    hold_off: float = 0.05
    time_limit: float = 10.0
    wait_to_restore: float = 0.0


@dataclass(frozen=True, eq=False)
class Scenario:
    """A substrate, the virtual networks on it, and what happens to them.

    Attributes
    ----------
    substrate
        The physical network.
    networks
        The requests, in the order in which they are embedded.
    recovery
        The controller's settings for recovery. If None, it moves nothing after a failure.
    experiment
        What an emulated run does.
    simulation
        What a simulation does, if the scenario has one.
    seed
        The seed of everything that is drawn at random.
    notices
        Messages about what the loader guessed, filled in or dropped.
    files
        The text of each file that the scenario was read from, by name, with its own file first.
    deployment
        The identifiers of real switches, if the scenario gives them.
    folder
        The folder to which the names in ``files`` are relative, if it was read from a file.

    Raises
    ------
    InputError
        If two networks share a name, or a location or an event names something unknown.
    """

    substrate: Substrate
    networks: tuple[Request, ...]
    _: KW_ONLY
    recovery: Recovery | None = Recovery()
    experiment: Experiment = field(default_factory=Experiment)
    simulation: Simulation | None = None
    seed: int = 1
    notices: tuple[str, ...] = ()
    files: Mapping[str, str] = field(default_factory=dict)
    deployment: Deployment | None = None
    folder: Path | None = None

    def __post_init__(self) -> None:
        seen = set()
        for request in self.networks:
            if request.name in seen:
                raise InputError(f"network {request.name!r} is given twice")
            seen.add(request.name)
            for node in request.nodes:
                for location in node.locations:
                    self.substrate.node(location)
        check_experiment(self.experiment, self.names)

    @property
    def names(self) -> ScenarioNames:
        """Everything that the experiment can refer to, including the networks that it adds."""
        return ScenarioNames.of(self.substrate, self.networks, self.experiment.events)

    def network(self, name: str) -> Request:
        """Return the network called ``name``, or raise :class:`InputError`."""
        return self.names.network(name)

    def check_event(self, event: Event) -> None:
        """Raise :class:`InputError` if ``event`` names something that the scenario lacks."""
        self.names.check(event, self.experiment)
