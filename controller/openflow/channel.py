"""The interface to a connected switch, in terms of rules and not of OpenFlow messages."""

from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Protocol

from ..compiler.rules import Flow, FlowKey, Group

FAST_FAILOVER, SELECT, METERS = "fast-failover groups", "select groups", "meters"


class SwitchError(Exception):
    """``switch`` refused a message, or did not answer."""

    def __init__(self, switch: str, what: str) -> None:
        super().__init__(switch, what)
        self.switch = switch

    def __str__(self) -> str:
        return "switch {} {}".format(*self.args)


class DisconnectedError(SwitchError):
    """The connection ended before the answer came."""


@dataclass
class RuleBatch:
    """Changes to one switch's tables, which it applies in the order of these fields."""

    new_meters: dict[int, int] = field(default_factory=dict)
    changed_meters: dict[int, int] = field(default_factory=dict)
    new_groups: dict[int, Group] = field(default_factory=dict)
    changed_groups: dict[int, Group] = field(default_factory=dict)
    flows: dict[FlowKey, Flow] = field(default_factory=dict)
    old_flows: list[FlowKey] = field(default_factory=list)
    old_groups: list[int] = field(default_factory=list)
    old_meters: list[int] = field(default_factory=list)

    def __len__(self) -> int:
        meters = len(self.new_meters) + len(self.changed_meters) + len(self.old_meters)
        groups = len(self.new_groups) + len(self.changed_groups) + len(self.old_groups)
        return meters + groups + len(self.flows) + len(self.old_flows)


@dataclass
class Inventory:
    """The flows, groups and meters of ours that a switch holds.

    An entry is None if its content is unknown, or is something that survnet never writes.
    ``foreign`` has the keys of other programs' flows that one of ours would replace. ``lacks``
    names the features that the switch does not have.
    """

    flows: dict[FlowKey, Flow | None] = field(default_factory=dict)
    groups: dict[int, Group | None] = field(default_factory=dict)
    meters: dict[int, int | None] = field(default_factory=dict)
    foreign: set[FlowKey] = field(default_factory=set)
    lacks: list[str] = field(default_factory=lambda: [FAST_FAILOVER, SELECT, METERS])


class Channel(Protocol):
    """One connection to one switch. Its futures fail with :class:`SwitchError`."""

    def apply(self, batch: RuleBatch) -> Future[None]:
        """Send ``batch``. The future is done when the switch has confirmed all of it."""

    def inventory(self) -> Future[Inventory]:
        """Ask which rules the switch holds, and which features it has."""

    def emit(self, port: int, frame: bytes) -> None:
        """Have the switch send ``frame`` out of a port."""

    def hang_up(self) -> None:
        """End the connection."""
