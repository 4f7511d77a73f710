"""Find the cables between the switches with LLDP, and keep checking them."""

import random
import secrets
import threading
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NoReturn

from ..compiler.plan import PROBE_SOURCE
from ..compiler.rules import LLDP
from ..openflow.channel import Channel
from ..runtime.journal import Notice
from ..runtime.reconciler import Reconciler
from .cabling import Place, Survey, survey

_TICK_SECONDS = 0.1
_PROBE_SECONDS = 0.1, 10.0  # between two probes of a port: when it has just come up, and at most
_GRACE_SECONDS = 3.0  # before silence counts as a problem
_RESERVED_PORTS = 0xFFFFFF00
_HEADER = bytes.fromhex("0180c200000e" + PROBE_SOURCE.replace(":", "")) + LLDP.to_bytes(2)
_FRAME_BYTES = 80
_Switches = Mapping[str, tuple[Channel, Mapping[int, bool]]]


@dataclass
class _Probe:
    frame: bytes
    due: float = 0.0
    gap: float = _PROBE_SECONDS[0]


def _frame(dpid: int, port: int) -> bytes:
    """Return an LLDP frame with a secret in it, so that no host can make up a cable."""
    chassis, name = f"\7{dpid:016x}", f"\7{port}/{secrets.token_hex(8)}"
    fields = (1, chassis.encode()), (2, name.encode()), (3, (120).to_bytes(2)), (0, b"")
    body = b"".join((kind << 9 | len(value)).to_bytes(2) + value for kind, value in fields)
    return (_HEADER + body).ljust(_FRAME_BYTES, b"\0")


class Discovery:
    """Tells the fabric where its links are. ``problems`` is how the wiring differs now."""

    def __init__(self, manager: Reconciler) -> None:
        self.problems: tuple[str, ...] = ()
        self._manager = manager
        self._lock, self._news = threading.Lock(), threading.Event()
        self._probes: dict[Place, _Probe] = {}
        self._senders: dict[bytes, Place] = {}
        self._cables: dict[Place, Place] = {}
        self._survey = Survey(manager.books.port_map.ports, frozenset(), frozenset(), ())
        self._silences: dict[str, float] = {}

    def heard(self, switch: str, port: int, frame: bytes) -> None:
        """Take a frame that a switch has passed up."""
        with self._lock:
            here, there = (switch, port), self._senders.get(frame[:_FRAME_BYTES])
            if there is not None and self._cables.get(here) != there:
                self._unplug(here)
                self._unplug(there)
                self._cables[here], self._cables[there] = there, here
                self._news.set()

    def port_changed(self, switch: str, port: int) -> None:
        """Look at a port afresh: its cable may be another now."""
        with self._lock:
            self._unplug((switch, port))
            self._forget((switch, port))
        self._news.set()

    def _unplug(self, place: Place) -> None:
        if (other := self._cables.pop(place, None)) is not None:
            self._cables.pop(other, None)
            if other in self._probes:
                self._probes[other] = _Probe(self._probes[other].frame)

    def _forget(self, place: Place) -> None:
        if probe := self._probes.pop(place, None):
            del self._senders[probe.frame]

    def run(self) -> NoReturn:
        """Probe for as long as the process lives."""
        surveyed = 0.0
        while True:
            news = self._news.wait(_TICK_SECONDS)
            self._news.clear()
            switches = self._manager.fabric.ports()
            up = {(s, p) for s, (_, ports) in switches.items() for p, live in ports.items() if live}
            for (switch, port), frame in self._due(up):
                switches[switch][0].emit(port, frame)
            if news or time.monotonic() > surveyed + 1:
                surveyed = time.monotonic()
                self._conclude(switches, up)
            time.sleep(_TICK_SECONDS / 5)  # a failure brings much news, and has other work to do

    def _due(self, up: set[Place]) -> list[tuple[Place, bytes]]:
        port_map, now, due = self._manager.books.port_map, time.monotonic(), []
        with self._lock:
            for place in self._probes.keys() - up:
                self._forget(place)
            for switch, port in up - self._probes.keys():
                probe = self._probes[switch, port] = _Probe(_frame(port_map.dpids[switch], port))
                self._senders[probe.frame] = switch, port
            for place, probe in self._probes.items():
                if probe.due <= now:
                    most = _PROBE_SECONDS[1]
                    probe.gap = most if place in self._cables else min(probe.gap * 1.5, most)
                    probe.due = now + probe.gap * random.uniform(0.5, 1)
                    due.append((place, probe.frame))
        if not due:
            return []
        hosts = port_map.endpoints.values()
        private = {place for host in hosts for place in host.attachment.ports.items()}
        anywhere = {host.port for host in hosts}
        return [
            (place, frame)
            for place, frame in due
            if place not in private and place[1] not in anywhere and place[1] <= _RESERVED_PORTS
        ]

    def _conclude(self, switches: _Switches, up: set[Place]) -> None:
        with self._lock:
            cables = dict(self._cables)
        old = self._survey
        new = self._survey = survey(self._manager.books.port_map, old.ports, cables, up)
        if (new.ports, new.miswired) != (old.ports, old.miswired):
            self._manager.fabric.locate(new.ports, new.miswired)
        now, silences = time.monotonic(), self._silent(switches) if self._manager.started else ()
        self._silences = {text: self._silences.get(text, now) for text in silences}
        lasting = (text for text, since in self._silences.items() if now > since + _GRACE_SECONDS)
        before, self.problems = self.problems, (*new.problems, *lasting)
        for text in self.problems:
            if text not in before:
                self._manager.report(Notice("wiring", text))

    def _silent(self, switches: _Switches) -> Iterator[str]:
        """Yield what should be there, and of which nothing is seen."""
        books, found = self._manager.books, self._survey
        for link in books.port_map.substrate.links:
            if link.name in found.confirmed | found.miswired or set(link.ends) - switches.keys():
                continue
            ports = {end: found.ports.get((end, link.name), 0) for end in link.ends}
            if not all(ports.values()):
                yield f"no cable is found for link {link.name}"
            elif all(switches[end][1].get(port) for end, port in ports.items()):
                yield f"LLDP does not get across link {link.name}, though its ports are up"
            for end, port in ports.items():
                if port and port not in switches[end][1]:
                    yield f"switch {end} has no port {port}, which is meant for link {link.name}"
        for host in books.port_map.endpoints.values():
            for switch, port in host.attachment.ports.items():
                if switch in switches and port not in switches[switch][1]:
                    yield f"switch {switch} has no port {port}, which is meant for host {host}"
