"""The controller's knowledge of the switches: who is connected, and which ports are up."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ..topologies import Failure
from .channel import Channel
from .wiring import Wiring


@dataclass(frozen=True)
class View:
    """The fabric at one moment.

    A switch that is not connected has failed if all its links are down. Otherwise it is only
    ``unreachable``: it may well be forwarding. The view is ``in_doubt`` while a connected switch
    has lost all links and has not said so itself: its connection is probably about to end.
    """

    channels: Mapping[str, Channel]
    failure: Failure
    unreachable: frozenset[str]
    in_doubt: bool


class Fabric:
    """Takes the app's events in one thread, and lets another wait for what they change.

    It keeps states and not events, so the several messages that one link sends count once.
    """

    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self._changed = threading.Condition()
        self._channels: dict[str, Channel] = {}
        self._up: dict[tuple[str, str], bool] = {}
        self._dead: set[str] = set()
        self._view: View | None = None

    def connect(self, switch: str, channel: Channel, ports: Mapping[int, bool]) -> None:
        """Note a new connection, with the state of the switch's ports. A missing port is down."""
        with self._changed:
            self._channels[switch] = channel
            for link in self._wiring.substrate.links_at(switch):
                self._note(switch, link.name, ports.get(self._wiring.ports[switch, link.name]))
            self._touch()

    def disconnect(self, switch: str, channel: Channel) -> None:
        """Note the end of a connection, unless a newer one has replaced it."""
        with self._changed:
            if self._channels.get(switch) is channel:
                del self._channels[switch]
                for link in self._wiring.substrate.links_at(switch):
                    self._note(switch, link.name, None)
                self._touch()

    def port_changed(self, switch: str, port: int, up: bool) -> None:
        """Note a port's state."""
        with self._changed:
            if (switch, port) in self._wiring.links:
                self._note(switch, self._wiring.links[switch, port], up)

    def _note(self, switch: str, link: str, up: bool | None) -> None:
        """A link is dead if a connected end says so. With neither connected, it stays as it was."""
        self._up[switch, link] = bool(up)
        ends = self._wiring.substrate.link(link).ends
        reports = [self._up[end, link] for end in ends if end in self._channels]
        if reports and all(reports):
            self._dead.discard(link)
        elif reports:
            self._dead.add(link)
        self._touch()

    def _touch(self) -> None:
        self._view = None
        self._changed.notify_all()

    def wake(self) -> None:
        """Make a waiting thread look at its condition again."""
        with self._changed:
            self._changed.notify_all()

    def wait(self, until: Callable[[View], bool], timeout: float | None) -> View:
        """Return the view once ``until`` holds for it, or after ``timeout`` seconds."""
        with self._changed:
            self._changed.wait_for(lambda: until(self._current()), timeout)
            return self._current()

    def _current(self) -> View:
        if self._view is None:
            substrate = self._wiring.substrate
            absent = frozenset(self._wiring.dpids.keys() - self._channels.keys())
            failed = frozenset(switch for switch in absent if self._cut_off(switch, absent))
            failure = Failure(links=frozenset(self._dead), nodes=failed)
            whole = Failure(links=substrate.dead_links(failure), nodes=failed)
            ends = {end for link in self._dead for end in substrate.link(link).ends} - absent
            in_doubt = any(
                all(k.name in self._dead for k in substrate.links_at(switch))
                and any(self._up[switch, k.name] for k in substrate.links_at(switch))
                for switch in ends
            )
            self._view = View(dict(self._channels), whole, absent - failed, in_doubt)
        return self._view

    def _cut_off(self, switch: str, absent: frozenset[str]) -> bool:
        """Whether some link of ``switch`` is known to be dead, and no neighbour sees one alive."""
        links = [link.name for link in self._wiring.substrate.links_at(switch)]
        return not self._dead.isdisjoint(links) and all(
            link in self._dead or self._wiring.across(switch, link) in absent for link in links
        )
