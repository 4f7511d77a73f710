"""Put the probes of a split virtual link on the strand that an event is about to hit.

A switch keeps each flow on one strand, by a hash of its addresses. So scouts go out from many
source addresses, and the probes take an address whose scout was seen on all links of the strand.
"""

import socket
from collections.abc import Callable, Collection, Iterator, Set
from contextlib import closing
from ipaddress import IPv4Address, IPv4Network
from itertools import islice

from ...controller.compiler.port_map import Endpoint
from ...controller.verifier.dataplane import DataPlane, Packet
from ..network.substrate import EmulatedNetwork
from .prober import MARK, PROBE, source_note
from .tap import Tap

_ADDRESSES = IPv4Network("198.18.0.0/18")  # of the block that is set aside for benchmarks
_DISCARD_PORT = 9
_SCOUT = 2**31  # a sender's number from here on holds a scout's address instead
_BURST = 32


def target(
    plane: DataPlane, way: tuple[Endpoint, Endpoint], before: Set[str], after: Set[str]
) -> set[str] | None:
    """Return the links of the strand that will fare worst, or None if any strand will do."""
    source, goal = way
    old, new = (plane.walk(source, Packet(goal.mac), dead) for dead in (before, after))
    working = [trace for trace in old if trace.reaches(goal)]
    failing = {trace.choices for trace in new if not trace.reaches(goal)}
    hit = [trace for trace in working if trace.crosses(after)]
    if len(old) == 1 or not hit:
        return None
    worst = max(hit, key=lambda trace: (trace.choices in failing, trace.share))
    return {link for _, link in worst.hops}


def scout(
    network: EmulatedNetwork,
    way: tuple[Endpoint, Endpoint],
    links: Collection[str],
    wait: Callable[[], None],
) -> IPv4Address | None:
    """Return a source address whose packets cross all of ``links``, or None if none was found."""
    source, goal = way
    taken = {host.address for host in network.hosts}
    addresses: Iterator[IPv4Address] = (a for a in _ADDRESSES.hosts() if str(a) not in taken)
    end = network.hosts[source].namespace.socket(socket.AF_INET, socket.SOCK_DGRAM)
    with end, closing(Tap(network.ports(link)[0] for link in links)) as tap:
        end.setsockopt(socket.SOL_IP, socket.IP_TRANSPARENT, 1)
        while burst := list(islice(addresses, _BURST)):
            for address in burst:
                number = _SCOUT + int(address) - int(_ADDRESSES[0])
                notes = source_note(int(address))
                end.sendmsg([PROBE.pack(0, number, MARK)], notes, 0, (goal.address, _DISCARD_PORT))
            wait()
            if found := [number for number in tap.everywhere() if number >= _SCOUT]:
                return _ADDRESSES[min(found) - _SCOUT]
    return None
