"""What a run measures, and its form in ``results.json``."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, NamedTuple

from ..algorithms import Plan, plan_to_json
from ..controller.outcome import Outcome
from ..topologies import Failure

RESULTS_FORMAT = 1
Action = Literal["fail", "repair", "controller"]


@dataclass(frozen=True, kw_only=True)
class LinkResult:
    """One virtual link in one event. The figures are its worse direction's.

    For a link that ``was_lost`` before the event, the outage runs from the event to its return.
    ``bandwidth_share`` is what the installed plan gives it afterwards, and is not measured.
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
        return text if self.outcome == self.predicted else f"{text} (predicted {self.predicted})"


@dataclass(frozen=True, kw_only=True)
class EventResult:
    """An event that was due ``at`` and ``happened_at`` seconds into the run.

    ``target`` is what it failed or repaired. ``down`` and ``controller`` are the state after it.
    """

    at: float
    happened_at: float
    action: Action
    target: Failure
    down: Failure
    controller: Literal["running", "stopped"]
    links: tuple[LinkResult, ...]

    def __str__(self) -> str:
        if self.action == "controller":
            return f"controller {self.controller}"
        if self.action == "repair" and not self.down:
            return "repair all"
        return f"{self.action} {self.target or 'nothing'}"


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


class Ready(NamedTuple):
    """The network carries every virtual link, ``seconds`` after the sandbox began to build it."""

    seconds: float
    probe_interval_ms: float
    machine: Mapping[str, Any]


class Noise(NamedTuple):
    """The gap that 99% of quiet gaps stay within, the longest one, and the probes lost.

    Also the shares of processor time that were not idle, and that a hypervisor took.
    """

    floor_ms: float | None
    longest_ms: float | None
    lost: int
    busy: float
    stolen: float


class Remark(NamedTuple):
    """A reason to doubt a figure, or with ``error``, an event that could not be played."""

    text: str
    error: bool = False


Report = Ready | Noise | Remark | EventResult | CommandResult


@dataclass(frozen=True, kw_only=True)
class Results:
    """All that a run has measured. It is ``complete`` if it ran to its end."""

    plan: Plan
    started: str
    complete: bool = False
    ready_seconds: float | None = None
    probe_interval_ms: float | None = None
    noise_floor_ms: float | None = None
    longest_quiet_gap_ms: float | None = None
    quiet_lost_packets: int = 0
    cpu_busy: float | None = None
    cpu_stolen: float | None = None
    machine: Mapping[str, Any] = field(default_factory=dict)
    events: tuple[EventResult, ...] = ()
    commands: tuple[CommandResult, ...] = ()
    warnings: tuple[str, ...] = ()
    errors: tuple[str, ...] = ()

    @property
    def mismatches(self) -> int:
        """How many measured outcomes differ from the predicted ones."""
        return sum(link.outcome != link.predicted for e in self.events for link in e.links)

    @property
    def ok(self) -> bool:
        """Whether every network was embedded, every event played, and every prediction met."""
        return self.complete and self.plan.accepted and not self.errors and not self.mismatches

    def to_json(self) -> dict[str, Any]:
        """Return the form of ``results.json``."""
        fields = vars(self) | {
            "events": [_event_json(event) for event in self.events],
            "commands": [asdict(each) | {"command": list(each.command)} for each in self.commands],
            "warnings": list(self.warnings),
            "errors": list(self.errors),
        }
        del fields["plan"]
        head = {"format": RESULTS_FORMAT, "ok": self.ok, "mismatches": self.mismatches}
        optics = {network.name: network.promise.optics for network, _ in self.plan.embedded()}
        fields["rate_scales"] = {name: each.scale for name, each in optics.items() if each}
        return head | fields | {"rejected": self.plan.rejections(), "plan": plan_to_json(self.plan)}


def _event_json(event: EventResult) -> dict[str, Any]:
    return vars(event) | {
        "target": event.target.to_json(),
        "down": event.down.to_json(),
        "links": [vars(link) | {"ends": list(link.ends)} for link in event.links],
    }


def with_report(results: Results, report: Report) -> Results:
    """Return ``results`` with one more report from the sandbox."""
    match report:
        case Ready(seconds, interval, machine):
            return replace(
                results, ready_seconds=seconds, probe_interval_ms=interval, machine=machine
            )
        case Noise():
            return replace(
                results,
                noise_floor_ms=report.floor_ms,
                longest_quiet_gap_ms=report.longest_ms,
                quiet_lost_packets=report.lost,
                cpu_busy=report.busy,
                cpu_stolen=report.stolen,
            )
        case Remark(text, True):
            return replace(results, errors=(*results.errors, text))
        case Remark(text):
            return replace(results, warnings=tuple(dict.fromkeys([*results.warnings, text])))
        case EventResult():
            return replace(results, events=(*results.events, report))
    commands = sorted([*results.commands, report], key=lambda command: command.at)
    return replace(results, commands=tuple(commands))
