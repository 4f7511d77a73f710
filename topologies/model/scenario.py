"""A scenario: a substrate, the networks on it, and what happens to them."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

from ..errors import InputError
from .deployment import Deployment
from .events import Event
from .experiment import Experiment
from .experiment_check import Names, check_experiment
from .graphs import Request, Substrate
from .workload import Simulation

RecoverySolver = Literal["fast", "exact", "paper", "dyn", "blind"]
RecoveryModel = Literal["fair", "priority"]


@dataclass(frozen=True, kw_only=True)
class Recovery:
    """How the controller heals failures.

    It restores broken links at once. It leaves links that still carry traffic alone until the
    substrate has been quiet for ``hold_off`` seconds, so that the switches finish first.
    ``time_limit`` bounds each solve of the ``exact`` solver. A link that has failed gets no route
    until it has been up for ``wait_to_restore`` seconds.
    """

    solver: str = "fast"
    model: str = "fair"
    hold_off: float = 0.05
    time_limit: float = 10.0
    wait_to_restore: float = 0.0


@dataclass(frozen=True, eq=False)
class Scenario:
    """Everything that a command needs. ``notices`` tell what the loader filled in or dropped.

    ``files`` has the text of each file that it was read from, by name, its own first.

    Raises:
        InputError: two networks share a name, or a location or event names something unknown.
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
    def names(self) -> Names:
        """What the experiment can name: the networks that it adds too."""
        return Names.of(self.substrate, self.networks, self.experiment.events)

    def network(self, name: str) -> Request:
        """Return the network called ``name``, or raise :class:`InputError`."""
        return self.names.network(name)

    def check_event(self, event: Event) -> None:
        """Raise :class:`InputError` if ``event`` names something that the scenario lacks."""
        self.names.check(event, self.experiment)
