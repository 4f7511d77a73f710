"""What can happen during a run. ``at`` is in seconds from its start."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

from ..errors import InputError
from .graphs import Failure, Request

Manner = Literal["carrier", "silent", "one_way"]
"""How a link fails: it loses carrier, or keeps it and drops all packets, or those of one way."""
PRIORITIES = (1, 2, 3)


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
    """Take substrate elements down.

    A ``one_way`` link drops what leaves ``origin``: by default its first end, or under a virtual
    link, the end nearer to the first of ``ends``. Without ``wait``, the failure strikes on time
    although the network is still recovering from the one before it.
    """

    at: float
    target: Failure | LinkUnder | HostOf
    _: KW_ONLY
    manner: Manner = "carrier"
    origin: str | None = None
    wait: bool = True


@dataclass(frozen=True)
class Flap:
    """Take links down ``count`` times, for ``down`` seconds with ``up`` between. They end up."""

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
class Load:
    """Send iperf3 traffic from one virtual node to another, and record the throughput.

    Without a ``rate`` in Mbit/s, UDP is sent at the virtual link's bandwidth, and TCP as fast as it
    goes. ``priority`` 1 is served before 2 and 3 within its own network. By default TCP has one
    stream, or enough ``streams`` to fill the strands of a split link.

    Raises:
        InputError: the ends are the same, or a figure is out of range.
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
        """Its ``name``, or else its ends."""
        return self.name or f"{self.network}/{self.source} to {self.destination}"


@dataclass(frozen=True)
class SetController:
    """Kill the controller or start it again."""

    at: float
    state: Literal["stop", "start"]


@dataclass(frozen=True)
class AddNetwork:
    """Have the controller embed and install a network: a new one, or by name, a removed one."""

    at: float
    network: Request | str

    @property
    def name(self) -> str:
        """The network's name."""
        return self.network if isinstance(self.network, str) else self.network.name


@dataclass(frozen=True)
class RemoveNetwork:
    """Have the controller take a network out."""

    at: float
    name: str


Event = Fail | Flap | Repair | Exec | Load | SetController | AddNetwork | RemoveNetwork
