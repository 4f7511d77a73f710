"""The controller's knowledge of the switches: who is connected, and which ports are up."""

import math
import threading
import time
from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, field

from ...topologies import Failure, Recovery
from ..compiler.port_map import PortMap, Ports
from ..openflow.channel import Channel


@dataclass(frozen=True)
class LinkState:
    """The fabric at one moment.

    A switch that is not connected has failed if all its links are down. Otherwise it is only
    ``unreachable``: it may well be forwarding. So is one that is ``benched`` for refusing rules.
    ``waiting`` links are up, but not yet for long enough.

    Two things do not make views differ. A view is ``in_doubt`` while a connected switch has lost
    all links and has not said so itself: its connection is probably about to end. ``rebounded``
    links count as failed though they are up again.
    """

    channels: Mapping[str, Channel]
    failure: Failure
    unreachable: frozenset[str]
    waiting: frozenset[str]
    ports: Ports
    benched: Mapping[str, Channel]
    in_doubt: bool = field(compare=False)
    rebounded: frozenset[str] = field(compare=False)


class LinkStateMonitor:
    """Takes the app's events in one thread, and lets another wait for what they change.

    It keeps states and not events, so the several messages that one link sends count once. From
    :meth:`begin` on, a link that has failed stays failed until a :meth:`review`, so that its
    flapping does not change the view.
    """

    def __init__(self, port_map: PortMap) -> None:
        self._wiring = port_map
        self._changed = threading.Condition()
        self._channels: dict[str, Channel] = {}
        self._up: dict[str, dict[int, bool]] = {}
        self._dead: set[str] = set()
        self._since: dict[str, float] = {}
        """When each link that is not trusted again came up."""
        self._waiting: set[str] = set()
        self._pardoned: set[str] = set()
        self._benched: dict[str, float] = {}
        self._timers: Recovery | None = None
        self._view: LinkState | None = None
        self.locate(port_map.ports)

    def connect(self, switch: str, channel: Channel, ports: Mapping[int, bool]) -> None:
        """Note a new connection, with the state of the switch's ports. A missing port is down."""
        with self._changed:
            self._channels[switch], self._up[switch] = channel, dict(ports)
            self._benched.pop(switch, None)
            self._note_switch(switch)

    def disconnect(self, switch: str, channel: Channel) -> None:
        """Note the end of a connection, unless a newer one has replaced it."""
        with self._changed:
            if self._channels.get(switch) is channel:
                del self._channels[switch], self._up[switch]
                self._benched.pop(switch, None)
                self._note_switch(switch)

    def port_changed(self, switch: str, port: int, up: bool | None) -> None:
        """Note a port's state; None if it is gone."""
        with self._changed:
            ports = self._up.get(switch, {})
            ports[port] = bool(up)
            if up is None:
                del ports[port]
            if (switch, port) in self._wiring.links:
                self._note(self._wiring.links[switch, port])
                self._touch()

    def locate(self, ports: Ports, miswired: Set[str] = frozenset()) -> None:
        """Note where the links are. One that is ``miswired``, or lacks a port, has failed."""
        with self._changed:
            self._wiring = self._wiring.with_ports(ports)
            links = self._wiring.substrate.links
            unknown = (k.name for k in links if any((end, k.name) not in ports for end in k.ends))
            self._unusable = frozenset(unknown).union(miswired)
            for link in links:
                self._note(link.name)
            self._touch()

    def ports(self) -> dict[str, tuple[Channel, Mapping[int, bool]]]:
        """Return the channel of each connected switch, and whether each of its ports is up."""
        with self._changed:
            return {name: (self._channels[name], dict(up)) for name, up in self._up.items()}

    def bench(self, switch: str, seconds: float) -> None:
        """Give a connected switch no new rules for a while."""
        with self._changed:
            if switch in self._channels:
                self._benched[switch] = time.monotonic() + seconds
                self._touch()

    def begin(self, timers: Recovery, suspects: Set[str] = frozenset()) -> None:
        """Hold failed links back from now on. The ``suspects`` count as just repaired."""
        with self._changed:
            self._timers = timers
            if timers.wait_to_restore:
                self._waiting = set(suspects - self._dead)
                self._since = dict.fromkeys(self._waiting, time.monotonic())
            self._touch()

    def pardon(self) -> None:
        """Waive the wait-to-restore of the links that have failed so far."""
        with self._changed:
            self._pardoned = self._dead | self._since.keys()
            self._touch()

    def until_review(self) -> float:
        """Return the seconds until a review is due: infinity if none is.

        Waiting out the hold-off lets links that were repaired together come back together.
        """
        with self._changed:
            assert self._timers is not None
            wait, hold_off = self._timers.wait_to_restore, self._timers.hold_off
            waiting = self._waiting - self._pardoned
            dues = [at + hold_off + wait * (link in waiting) for link, at in self._since.items()]
            return min([*dues, *self._benched.values()], default=math.inf) - time.monotonic()

    def review(self) -> None:
        """Take note of repairs, and let links and switches back whose time is up."""
        with self._changed:
            assert self._timers is not None
            now, wait = time.monotonic(), self._timers.wait_to_restore
            self._waiting = {k for k, at in self._since.items() if now < at + wait} - self._pardoned
            self._since = {link: self._since[link] for link in self._waiting}
            self._benched = {name: until for name, until in self._benched.items() if now < until}
            self._touch()

    def _note_switch(self, switch: str) -> None:
        for link in self._wiring.substrate.links_at(switch):
            self._note(link.name)
        self._touch()

    def _reports(self, switch: str, link: str) -> list[bool]:
        port = self._wiring.ports.get((switch, link))
        return [self._up[switch].get(port, False)] if port and switch in self._up else []

    def _note(self, link: str) -> None:
        """A link is dead if a connected end says so. With neither connected, it stays as it was."""
        ends = self._wiring.substrate.link(link).ends
        reports = [up for end in ends for up in self._reports(end, link)]
        if not all(reports) and link not in self._dead:
            self._dead.add(link)
            self._pardoned.discard(link)
            self._waiting.discard(link)
            self._since.pop(link, None)
        elif reports and all(reports) and link in self._dead:
            self._dead.remove(link)
            if self._timers is not None:
                self._since[link] = time.monotonic()

    def _touch(self) -> None:
        self._view = None
        self._changed.notify_all()

    def wake(self) -> None:
        """Make a waiting thread look at its condition again."""
        with self._changed:
            self._changed.notify_all()

    def now(self) -> LinkState:
        """Return the view."""
        with self._changed:
            self._view = self._view or self._look()
            return self._view

    def wait(self, until: Callable[[LinkState], object], timeout: float | None) -> LinkState:
        """Return the view once ``until`` holds for it, or after ``timeout`` seconds."""
        with self._changed:
            self._changed.wait_for(lambda: until(self.now()), timeout)
            return self.now()

    def _look(self) -> LinkState:
        substrate = self._wiring.substrate
        rebounded = frozenset(self._since.keys() - self._waiting)
        down = rebounded | self._dead
        absent = frozenset(self._wiring.dpids.keys() - self._channels.keys())
        failed = frozenset(switch for switch in absent if self._cut_off(switch, down, absent))
        links = substrate.dead_links(Failure(links=down | self._unusable, nodes=failed))
        ends = {end for link in self._dead for end in substrate.link(link).ends} - absent
        in_doubt = any(
            all(k.name in self._dead for k in substrate.links_at(switch))
            and any(any(self._reports(switch, k.name)) for k in substrate.links_at(switch))
            for switch in ends
        )
        return LinkState(
            channels={s: each for s, each in self._channels.items() if s not in self._benched},
            failure=Failure(links=links, nodes=failed),
            unreachable=(absent - failed).union(self._benched),
            waiting=frozenset(self._waiting - links),
            ports=self._wiring.ports,
            benched={switch: self._channels[switch] for switch in self._benched},
            in_doubt=in_doubt,
            rebounded=rebounded,
        )

    def _cut_off(self, switch: str, down: frozenset[str], absent: frozenset[str]) -> bool:
        """Whether some link of ``switch`` is known to be down, and no neighbour sees one alive."""
        links = [link.name for link in self._wiring.substrate.links_at(switch)]
        return not down.isdisjoint(links) and all(
            link in down or self._wiring.across(switch, link) in absent for link in links
        )
