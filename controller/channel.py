"""What the controller asks of a connected switch, in terms of rules and not of messages."""

from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Protocol

from .rules import Flow, FlowKey, Group


class SwitchError(Exception):
    """A switch refused a message, or did not answer."""


class DisconnectedError(SwitchError):
    """The connection ended before the answer came."""


@dataclass
class Batch:
    """Changes to one switch. It applies them in the order of these fields."""

    new_meters: dict[int, int] = field(default_factory=dict)
    changed_meters: dict[int, int] = field(default_factory=dict)
    new_groups: dict[int, Group] = field(default_factory=dict)
    changed_groups: dict[int, Group] = field(default_factory=dict)
    flows: dict[FlowKey, Flow] = field(default_factory=dict)
    old_flows: list[FlowKey] = field(default_factory=list)
    old_groups: list[int] = field(default_factory=list)
    old_meters: list[int] = field(default_factory=list)

    def __bool__(self) -> bool:
        return any(vars(self).values())


@dataclass
class Inventory:
    """What a switch holds. None stands for an entry whose content is not known."""

    flows: dict[FlowKey, Flow | None] = field(default_factory=dict)
    groups: dict[int, Group | None] = field(default_factory=dict)
    meters: dict[int, int | None] = field(default_factory=dict)


class Channel(Protocol):
    """One connection to one switch. Its futures fail with :class:`SwitchError`."""

    def apply(self, batch: Batch) -> Future[None]:
        """Send ``batch``. The future ends when the switch has confirmed all of it."""

    def inventory(self) -> Future[Inventory]:
        """Ask which of our flows, and which groups and meters, the switch has."""
