"""Probes both ways on every virtual link, read in windows."""

import math
import socket
import sys
from collections.abc import Mapping
from ipaddress import IPv4Address
from pathlib import Path

import numpy as np

from ..algorithms import LinkEmbedding, Plan
from ..algorithms.plan import LinkId, virtual_links
from ..controller.outcome import directions
from ..controller.wiring import Endpoint
from . import prober
from .network import Network
from .outage import Window
from .processes import Process

_RING_SECONDS = 150.0  # longer than any event may take to settle
_PATIENCE_SECONDS = 0.25
# In a millisecond, with half of the time left idle: a core's switch hops, the prober's probes.
_HOPS_PER_CORE = 5
_PROBES = 20


def sustainable_interval(plan: Plan, cores: int) -> float:
    """Return the shortest whole number of milliseconds at which probes do not swamp ``cores``."""
    links = [link for _, link in virtual_links(plan).values()]
    hops = sum(2 * _most_switches(link) for link in links)
    milliseconds = max(hops / (_HOPS_PER_CORE * cores), 2 * len(links) / _PROBES, 1)
    return min(math.ceil(milliseconds), 100) / 1000


def _most_switches(link: LinkEmbedding) -> int:
    whole = max(len(path.nodes) for path in link.paths if path.role != "detour")
    return whole + max((len(p.links) - 1 for p in link.paths if p.role == "detour"), default=0)


class Meter:
    """Runs the prober. It counts time in probes, so that a stalled sender loses nothing."""

    def __init__(self, network: Network, plan: Plan, interval: float, folder: Path) -> None:
        self.interval = interval
        self.patience = max(round(_PATIENCE_SECONDS / interval), 10)
        """A direction is down once this many probes in a row have not arrived."""
        self.ways = ways = directions(plan, network.wiring)
        self.links = list(ways)
        """The virtual links. The one at position ``i`` has the senders ``2i`` and ``2i + 1``."""
        ends = [end for pair, _ in ways.values() for end in _socket_pair(network, *pair)]
        self._ring = round(_RING_SECONDS / interval)
        path = folder / "probes"
        words = np.memmap(path, np.int64, "w+", shape=1 + len(ends) * (2 * self._ring + 1))
        self._words = np.asarray(words)
        self._stamps = self._words[1 : len(words) - len(ends)].reshape(len(ends), 2, self._ring)
        self._sources = self._words[len(words) - len(ends) :]
        self._cursors = [0] * len(ends)
        self._down = [False] * len(ends)
        descriptors = [end.fileno() for end in ends]
        command = [sys.executable, "-I", "-S", prober.__file__]
        command += map(str, (path, self._ring, interval, *descriptors))
        self.process = Process("the prober", command, folder / "prober.log", None, descriptors)
        for end in ends:
            end.close()

    @property
    def ticks(self) -> int:
        """How many probes each sender has sent."""
        return int(self._words[0])

    def aim(self, sender: int, source: IPv4Address) -> None:
        """Have a sender's probes come from another address, and so be another flow."""
        self._sources[sender] = int(source)

    def _window(self, sender: int, start: int, stop: int) -> Window:
        slots = np.arange(max(start, stop - self._ring + self.patience, 0), stop) % self._ring
        return Window(*self._stamps[sender][:, slots])

    def _arrives(self, sender: int, since: int) -> bool:
        now = self.ticks
        return bool(self._window(sender, max(since, now - self.patience), now).arrived.any())

    def shows(self, carried: Mapping[LinkId, bool], since: int) -> bool:
        """Return whether probes from tick ``since`` on arrive just where links are ``carried``."""
        for position, key in enumerate(self.links):
            start = since if carried[key] else 0
            if all(self._arrives(2 * position + way, start) for way in (0, 1)) != carried[key]:
                return False
        return True

    def take(self) -> dict[LinkId, tuple[Window, Window]]:
        """Return each direction's probes since the last call, without those still under way."""
        return {
            key: (self._take(2 * position), self._take(2 * position + 1))
            for position, key in enumerate(self.links)
        }

    def _take(self, sender: int) -> Window:
        now = self.ticks
        window = self._window(sender, self._cursors[sender], now)
        good = np.flatnonzero(window.arrived)
        pending = len(window.sent) - 1 - int(good[-1]) if len(good) else self.patience
        was_down, self._down[sender] = self._down[sender], pending >= self.patience
        if self._down[sender]:
            self._cursors[sender] = now
            return Window(window.sent, window.arrived, was_down)
        # The last arrival also opens the next window.
        self._cursors[sender] = now - pending - 1
        return Window(window.sent[: good[-1] + 1], window.arrived[: good[-1] + 1], was_down)


def _socket_pair(network: Network, *hosts: Endpoint) -> list[socket.socket]:
    ends = [network.hosts[h].namespace.socket(socket.AF_INET, socket.SOCK_DGRAM) for h in hosts]
    for end, host in zip(ends, hosts, strict=True):
        end.setsockopt(socket.SOL_IP, socket.IP_TRANSPARENT, 1)
        end.bind((host.address, 0))
    return ends
