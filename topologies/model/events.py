"""The events of an experiment. Each happens ``at`` a time, in seconds from the run's start."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

from ..errors import InputError
from .graphs import Failure, Request

Manner = Literal["carrier", "silent", "one_way"]
"""How a link fails: it loses carrier, or keeps it and drops packets in both directions or one."""
PRIORITIES = (1, 2, 3)


@dataclass(frozen=True)
class LinkUnder:
    """The middle substrate link of the path that a virtual link uses at the time of the event.

    Attributes
    ----------
    network
        The name of the virtual network.
    ends
        The names of the virtual link's two nodes.
    """

    network: str
    ends: tuple[str, str]


@dataclass(frozen=True)
class HostOf:
    """The substrate node that hosts virtual ``node`` of ``network`` at the time of the event."""

    network: str
    node: str


@dataclass(frozen=True)
class Fail:
    """An event that takes substrate links or nodes down.

    Attributes
    ----------
    at
        Seconds from the start of the run.
    target
        What fails.
    manner
        With ``"carrier"`` the links lose carrier, which the switches see. With ``"silent"`` they
        keep carrier and drop all packets. With ``"one_way"`` they drop those of one direction.
    origin
        The substrate node whose outgoing packets a ``one_way`` link drops. By default this is the
        link's first end, or for a :class:`LinkUnder`, the end nearer to the first of its ``ends``.
    wait
        If false, the failure happens on time even if the network is still recovering from the
        previous one.
    """

    at: float
    target: Failure | LinkUnder | HostOf
    _: KW_ONLY
    manner: Manner = "carrier"
    origin: str | None = None
    wait: bool = True


@dataclass(frozen=True)
class Flap:
    """An event that takes links down and up repeatedly, and leaves them up.

    Attributes
    ----------
    at
        Seconds from the start of the run.
    target
        The links that flap.
    count
        How many times they go down.
    down, up
        The seconds for which they stay down each time, and up in between.
    manner, origin
        As for :class:`Fail`.
    """

    at: float
    target: Failure | LinkUnder
    _: KW_ONLY
    count: int = 5
    down: float = 0.1
    up: float = 0.1
    manner: Manner = "carrier"
    origin: str | None = None


@dataclass(frozen=True)
class Repair:
    """An event that brings failed links and nodes back, ``at`` seconds from the start of the run.

    Without a ``target``, it repairs everything that is down.
    """

    at: float
    target: Failure | None = None


@dataclass(frozen=True)
class Exec:
    """An event that runs a program on a virtual node.

    Attributes
    ----------
    at
        Seconds from the start of the run.
    network, node
        The names of the virtual network and of its node.
    command
        The program and its arguments. No shell interprets them.
    timeout
        The seconds after which the program is killed.
    """

    at: float
    network: str
    node: str
    command: tuple[str, ...]
    _: KW_ONLY
    timeout: float = 60.0


@dataclass(frozen=True)
class Load:
    """An event that sends iperf3 traffic between two virtual nodes, and records the throughput.

    Attributes
    ----------
    at
        Seconds from the start of the run.
    network, source, destination
        The names of the virtual network, and of its nodes that send and receive.
    name
        What results and expectations call this load. See :attr:`title`.
    protocol
        ``"udp"`` or ``"tcp"``.
    rate
        In Mbit/s. By default UDP is sent at the virtual link's bandwidth, and TCP at full speed.
    duration
        In seconds.
    priority
        1, 2 or 3. Within one network, priority 1 is served before 2 and 3.
    streams
        The number of parallel connections. By default TCP has one, or enough to fill all the
        subpaths of a split virtual link.

    Raises
    ------
    InputError
        If the source is the destination, or a number is out of range.
    """

    at: float
    network: str
    source: str
    destination: str
    _: KW_ONLY
    name: str = ""
    protocol: Literal["udp", "tcp"] = "udp"
    rate: float | None = None
    duration: float = 5.0
    priority: int = 3
    streams: int | None = None

    def __post_init__(self) -> None:
        if self.source == self.destination:
            raise InputError("a load needs two different nodes")
        if self.priority not in PRIORITIES:
            raise InputError(f"a load's priority is 1, 2 or 3, not {self.priority}")
        if any(x is not None and not x > 0 for x in (self.rate, self.duration, self.streams)):
            raise InputError("a load's rate, duration and streams must be above zero")

    @property
    def title(self) -> str:
        """The load's ``name``, or if it has none, ``network/source to destination``."""
        return self.name or f"{self.network}/{self.source} to {self.destination}"


@dataclass(frozen=True)
class SetController:
    """An event that kills the controller or starts it again.

    ``at`` is in seconds from the start of the run, and ``state`` is ``"stop"`` or ``"start"``.
    """

    at: float
    state: Literal["stop", "start"]


@dataclass(frozen=True)
class AddNetwork:
    """An event that has the controller embed and install a virtual network.

    ``at`` is in seconds from the start of the run. ``network`` is a new request, or the name of a
    network that was removed earlier.
    """

    at: float
    network: Request | str

    @property
    def name(self) -> str:
        """The network's name."""
        return self.network if isinstance(self.network, str) else self.network.name


@dataclass(frozen=True)
class RemoveNetwork:
    """An event that has the controller remove the virtual network called ``name``.

    ``at`` is in seconds from the start of the run.
    """

    at: float
    name: str


Event = Fail | Flap | Repair | Exec | Load | SetController | AddNetwork | RemoveNetwork
