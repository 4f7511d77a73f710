"""A scenario: a substrate, the networks on it, and what happens to them."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

from .errors import InputError, suggest
from .model import Failure, Request, Substrate
from .workload import Simulation


@dataclass(frozen=True)
class LinkUnder:
    """The middle link of the path that a virtual link uses when the event comes."""

    network: str
    ends: tuple[str, str]


@dataclass(frozen=True)
class HostOf:
    """The substrate node that hosts a virtual node when the event comes."""

    network: str
    node: str


@dataclass(frozen=True)
class Fail:
    """Take substrate elements down, ``at`` seconds into the run."""

    at: float
    target: Failure | LinkUnder | HostOf


@dataclass(frozen=True)
class Repair:
    """Bring substrate elements back; without a target, all of them."""

    at: float
    target: Failure | None = None


@dataclass(frozen=True)
class Exec:
    """Run a program, without a shell, on a virtual node, and kill it after ``timeout`` seconds."""

    at: float
    network: str
    node: str
    command: tuple[str, ...]
    _: KW_ONLY
    timeout: float = 60.0


@dataclass(frozen=True)
class SetController:
    """Kill the controller or start it again."""

    at: float
    state: Literal["stop", "start"]


Event = Fail | Repair | Exec | SetController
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


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """The script of a run. Without a ``probe_interval`` the run picks one that it can sustain."""

    events: tuple[Event, ...] = ()
    probe_interval: float | None = None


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
    experiment: Experiment = Experiment()
    simulation: Simulation | None = None
    seed: int = 1
    notices: tuple[str, ...] = ()
    files: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        seen = set()
        for request in self.networks:
            if request.name in seen:
                raise InputError(f"network {request.name!r} is given twice")
            seen.add(request.name)
            for node in request.nodes:
                for location in node.locations:
                    self.substrate.node(location)
        for event in self.experiment.events:
            self.check_event(event)

    def network(self, name: str) -> Request:
        """Return the network called ``name``, or raise :class:`InputError`."""
        for request in self.networks:
            if request.name == name:
                return request
        known = [request.name for request in self.networks]
        raise InputError(f"the scenario has no network {name!r}{suggest(name, known)}")

    def check_event(self, event: Event) -> None:
        """Raise :class:`InputError` if ``event`` names something that the scenario lacks."""
        subject = event.target if isinstance(event, Fail | Repair) else event
        if isinstance(subject, Failure):
            for link in subject.links:
                self.substrate.link(link)
            for node in subject.nodes:
                self.substrate.node(node)
        elif isinstance(subject, LinkUnder):
            self.network(subject.network).index_of_link(*subject.ends)
        elif isinstance(subject, HostOf | Exec):
            self.network(subject.network).node(subject.node)
