"""A failure at one instant, and when the switches and the controller learn of it.

Times are whole nanoseconds from the cut, so that two events at the same instant compare as equal.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from ...topologies import Failure, Substrate
from ...topologies.model.events import Manner
from ...topologies.model.experiment import Bfd
from ...topologies.model.timing import Timing

Port = tuple[str, str]
"""One end of a substrate link, and the direction that leaves by it: the switch and the link."""
NEVER = 2**62
"""A time later than all others."""


def nanoseconds(seconds: float) -> int:
    """Return ``seconds`` as whole nanoseconds."""
    return round(seconds * 1e9)


@dataclass(frozen=True)
class Cut:
    """What fails at time 0, beside what was known to be down ``before``.

    The links and nodes in ``carrier_down`` lose their carrier. The ``silent_nodes`` keep it and
    drop every packet, and so do the ``silent_links``, each of which is one direction of a link. The
    fields may repeat what was down before.
    """

    before: Failure = field(default_factory=Failure)
    carrier_down: Failure = field(default_factory=Failure)
    silent_nodes: frozenset[str] = frozenset()
    silent_links: frozenset[Port] = frozenset()

    @classmethod
    def of(
        cls,
        substrate: Substrate,
        before: Failure,
        failing: Failure,
        manner: Manner = "carrier",
        origin: str | None = None,
    ) -> "Cut":
        """Return the cut in which all that is ``failing`` fails in one manner.

        A one-way link drops what ``origin`` sends, or by default what its first end sends.
        """
        if manner == "carrier":
            return cls(before, failing)
        directions = (
            (end, link.name)
            for link in map(substrate.link, failing.links)
            for end in (link.ends if manner == "silent" else [origin or link.ends[0]])
        )
        return cls(before, Failure(), failing.nodes, frozenset(directions))

    @property
    def failing_nodes(self) -> frozenset[str]:
        """The switches that stop at time 0."""
        return (self.carrier_down.nodes | self.silent_nodes) - self.before.nodes

    def dropping(self, substrate: Substrate) -> frozenset[Port]:
        """Return the directions of links that begin to drop packets at time 0."""
        links = substrate.dead_links(self.carrier_down | Failure(nodes=self.silent_nodes))
        ports = self.silent_links.union((end, k) for k in links for end in substrate.link(k).ends)
        dead = substrate.dead_links(self.before)
        return frozenset(port for port in ports if port[1] not in dead)


def detection_times(
    substrate: Substrate, cut: Cut, timing: Timing, bfd: Bfd | None, *, late: bool
) -> dict[Port, int]:
    """Return when each working switch sees a port go down. A port that stays up is left out.

    BFD's phase is left to chance, so its times are the earliest possible or, if ``late``, the
    latest. A session ends ``multiplier`` intervals after the last packet arrived, which was up to
    one interval before the cut. If only one direction has failed, the end that has noticed tells
    the other in its next periodic packet, up to one interval later.
    """
    dropping, stopped = cut.dropping(substrate), cut.failing_nodes
    without_carrier = substrate.dead_links(cut.carrier_down)
    times = {}
    for link in map(substrate.link, sorted({name for _, name in dropping})):
        for switch, peer in (link.ends, link.ends[::-1]):
            seen = [timing.detection] if link.name in without_carrier else []
            if bfd is not None:
                expiry = (bfd.multiplier - 1 + late) * bfd.interval
                told = expiry + late * bfd.interval + link.delay
                seen.append(expiry if (peer, link.name) in dropping else told)
            if seen and switch not in stopped:
                times[switch, link.name] = nanoseconds(min(seen))
    return times


class KnownState(NamedTuple):
    """The controller's link state from the time ``since`` on.

    ``failure`` has the links that count as down, and the switches that count as failed. The
    ``absent`` switches have no connection, and include those.
    """

    since: int
    failure: Failure
    absent: frozenset[str]


def known_states(
    substrate: Substrate,
    cut: Cut,
    detected: Mapping[Port, int],
    delays: Mapping[str, int],
    detection: int,
) -> list[KnownState]:
    """Return the controller's state before the cut, and then each change of it, in order.

    A port's status takes its switch's control delay to arrive. So does the end of a failed switch's
    connection, which is noticed after ``detection``.
    """
    reports = [(at + delays[switch], False, link) for (switch, link), at in detected.items()]
    reports += [(detection + delays[switch], True, switch) for switch in cut.failing_nodes]
    down, absent = set(substrate.dead_links(cut.before)), set(cut.before.nodes)

    def is_cut_off(switch: str) -> bool:
        links = substrate.links_at(switch)
        return any(link.name in down for link in links) and all(
            link.name in down or absent.issuperset(link.ends) for link in links
        )

    def state(since: int) -> KnownState:
        nodes = frozenset(filter(is_cut_off, absent))
        links = substrate.dead_links(Failure(links=frozenset(down), nodes=nodes))
        return KnownState(since, Failure(links=links, nodes=nodes), frozenset(absent))

    states = [state(-NEVER)]
    for at, together in groupby(sorted(reports), lambda report: report[0]):
        for _, is_switch, name in together:
            (absent if is_switch else down).add(name)
        if (new := state(at))[1:] != states[-1][1:]:
            states.append(new)
    return states
