"""What is measured of one event, trial, load or command."""

from dataclasses import dataclass
from typing import Literal

from ...controller.verifier.outcome import Outcome
from ...topologies import Failure
from ...topologies.model.events import Manner

Action = Literal["fail", "flap", "repair", "controller", "add", "remove"]


@dataclass(frozen=True)
class Route:
    """A way through the substrate."""

    nodes: tuple[str, ...]
    links: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class LinkResult:
    """One virtual link in one event. The figures are its worse direction's.

    For a link that ``was_lost`` before the event, the outage runs from the event to its return.
    ``bandwidth_share`` is what the installed plan gives it afterwards, and is not measured. Where
    a race with the controller decides, the outcome may be the one ``also_predicted``.

    ``outages`` are the parts of the outage, as (start in seconds, milliseconds or None). The
    switches alone took ``failover_routes``, and ``routes`` are in use once all has settled.
    """

    network: str
    ends: tuple[str, str]
    predicted: Outcome
    outcome: Outcome
    outage_ms: float | None
    lost_packets: int
    bandwidth_share: float = 1.0
    was_lost: bool = False
    sender_stall_ms: float = 0.0
    reprotection_ms: float | None = None
    detection_ms: float | None = None
    computing_ms: float | None = None
    installing_ms: float | None = None
    also_predicted: Outcome | None = None
    outages: tuple[tuple[float, float | None], ...] = ()
    failover_routes: tuple[Route, ...] = ()
    routes: tuple[Route, ...] = ()

    @property
    def as_predicted(self) -> bool:
        """Whether the measurement agrees with the prediction."""
        return self.outcome in (self.predicted, self.also_predicted)

    @property
    def noteworthy(self) -> bool:
        """Whether the event did anything to the link's traffic, or was expected to."""
        return bool(self.lost_packets) or {self.outcome, self.predicted} != {"unaffected"}

    def __str__(self) -> str:
        text = f"{self.network} {'--'.join(self.ends)} {self.outcome}"
        if self.outage_ms:
            text += f" {'after' if self.was_lost else 'in'} {self.outage_ms:.1f} ms"
        if 0 < self.bandwidth_share < 1:
            text += f" at {self.bandwidth_share:.0%} of its bandwidth"
        return text if self.as_predicted else f"{text} (predicted {self.predicted})"


@dataclass(frozen=True, kw_only=True)
class EventResult:
    """An event that was due ``at`` and ``happened_at`` seconds into the run.

    ``target`` is what it failed or repaired. ``down`` and ``controller`` are the state after it.
    ``crossing_packets`` were counted on what failed, just before. A further failure struck at
    each of ``later``, in seconds into the run. ``cpu_busy`` and ``cpu_stolen`` are the shares of
    processor time that were not idle, and that a hypervisor took, until all had settled.
    """

    at: float
    happened_at: float
    action: Action
    target: Failure
    down: Failure
    controller: Literal["running", "stopped"]
    links: tuple[LinkResult, ...]
    manner: Manner | None = None
    network: str | None = None
    crossing_packets: int = 0
    later: tuple[float, ...] = ()
    cpu_busy: float = 0.0
    cpu_stolen: float = 0.0

    def __str__(self) -> str:
        if self.action == "controller":
            return f"controller {self.controller}"
        if self.action == "repair" and not self.down:
            return "repair all"
        how = {"silent": " silently", "one_way": " one way"}.get(self.manner or "", "")
        return f"{self.action} {self.network or self.target or 'nothing'}{how}"


@dataclass(frozen=True, kw_only=True)
class Trial(EventResult):
    """One failure of a campaign. Its ``links`` leave out those that were ``unaffected``.

    ``repair`` has the links that the repair after it did anything to. It is ``reliable`` unless
    the machine was overloaded or stalled meanwhile.
    """

    number: int
    repeat: int
    unaffected: int
    repair: tuple[LinkResult, ...]
    reliable: bool


@dataclass(frozen=True, kw_only=True)
class LoadResult:
    """A ``load`` event, which was due ``at``. Rates are nominal Mbit/s of whole frames.

    ``samples`` are what arrived, as (end of the sample in seconds into the run, rate). ``least``
    is the lowest rate over any one second.
    """

    name: str
    network: str
    source: str
    destination: str
    protocol: str
    priority: int
    streams: int
    offered: float | None
    at: float
    duration: float
    mean: float
    least: float
    samples: tuple[tuple[float, float], ...]


@dataclass(frozen=True, kw_only=True)
class CommandResult:
    """An ``exec`` event. ``exit`` is negative for a signal, as when it was ``killed``."""

    at: float
    node: str
    command: tuple[str, ...]
    exit: int
    stdout: str
    stderr: str
    killed: bool = False
    truncated: bool = False
