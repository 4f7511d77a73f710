"""Compile one direction of one virtual link into label-switched flows and fast-failover groups.

A switch whose next link is dead sends the packet back along the way it came, under a crankback
label, to the start of the protected stretch. That switch tries the stretch's spare paths in order.
A split link begins with a select group, whose buckets lead to the routes of its strands.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from itertools import chain, repeat
from typing import NamedTuple

from ...algorithms import LinkEmbedding, Path
from ...algorithms.plans.protection import (
    primary_of,
    protected_segments,
    protection_paths_in_use,
    subpaths,
)
from .port_map import PortMap
from .rules import (
    ANY_PORT,
    IN_PORT,
    MPLS,
    TRANSPORT_TABLE,
    Action,
    Bucket,
    Flow,
    FlowKey,
    Group,
    Match,
    Output,
    PopLabel,
    PushLabel,
    Rules,
    SetLabel,
    Tables,
    ToGroup,
)

PRIORITY = 100
# Open vSwitch keeps to the weights only if the least is a 256th of their sum or more.
_WEIGHTS, _LEAST_WEIGHT = 1000, 5
Meters = Mapping[tuple[str, ...], tuple[int, int]]
"""A meter's id and kbit/s, by the links of the paths that it polices."""


class _Exit(NamedTuple):
    """A way out of a switch: a substrate link, and the label to wear on it."""

    link: str
    label: int


@dataclass(frozen=True)
class Route:
    """The rules along a directed virtual link, and the actions that put a packet on it.

    ``entries`` is by the port on which the packet reached the first switch. None stands for every
    port that the route does not itself leave by.
    """

    rules: Rules
    entries: dict[int | None, tuple[Action, ...]]


def weights_of(link: LinkEmbedding) -> list[int]:
    """Return the weight of each strand's bucket."""
    amounts = [primary_of(subpath).bandwidth for subpath in subpaths(link)]
    return [max(round(_WEIGHTS * amount / sum(amounts)), _LEAST_WEIGHT) for amount in amounts]


def compile_route(
    port_map: PortMap,
    link: LinkEmbedding,
    target: int,
    numbers: Iterator[int],
    *,
    relays: bool,
    meters: Meters,
    avoided: Set[str],
) -> Route:
    """Compile ``link`` from its first end to the virtual node numbered ``target``.

    Labels and group ids come from ``numbers``. ``relays`` says that packets may reach the first
    end over other virtual links, and not from its host alone. ``meters`` police paths at
    their second switch. A strand that can do without the ``avoided`` links tries them last.
    """
    return _Builder(port_map, numbers, meters, avoided).build(link, target, relays)


class _Builder:
    def __init__(
        self, port_map: PortMap, numbers: Iterator[int], meters: Meters, avoided: Set[str]
    ) -> None:
        self._meters, self._avoided = meters, avoided
        self._ports = port_map.ports
        self._numbers = numbers
        self._tables: defaultdict[str, Tables] = defaultdict(Tables)
        self._group_ids: dict[tuple[str, Group], int] = {}

    def build(self, link: LinkEmbedding, target: int, relays: bool) -> Route:
        first, firsts = primary_of(link).nodes[0], [self._strand(s, target) for s in subpaths(link)]
        hairpins = [self._ports[first, way.link] for ways in firsts for way in ways if relays]
        entries = {}
        for port in dict.fromkeys([*hairpins, None]):
            entries[port], *others = options = [self._actions(first, port, ways) for ways in firsts]
            if others:
                # The switch's hash looks into IP packets, and not under a label.
                buckets = (
                    Bucket(ANY_PORT, (PushLabel(), *actions), weight)
                    for actions, weight in zip(options, weights_of(link), strict=True)
                )
                entries[port] = PopLabel(), self._group(first, tuple(buckets))
        return Route(dict(self._tables), entries)

    def _strand(self, link: LinkEmbedding, target: int) -> list[_Exit]:
        """Add the flows along one strand, and return the ways out of its first switch."""
        primary, label = primary_of(link), next(self._numbers)
        # Where each node of the primary may send a packet, in order of preference.
        exits = [[_Exit(name, label)] for name in primary.links]
        arrivals = [(hop + 1, _Exit(name, label)) for hop, name in enumerate(primary.links)]
        policed: list[tuple[Path, _Exit]] = []
        avoided = (
            frozenset() if protection_paths_in_use(link, self._avoided) is None else self._avoided
        )
        for segment in protected_segments(link):
            alternatives = sorted(
                {path.links: path for path in segment.alternatives}.values(),
                key=lambda path: not avoided.isdisjoint(path.links),
            )
            spares = [_Exit(path.links[0], next(self._numbers)) for path in alternatives]
            back = self._crankback(primary, segment.start, segment.stop, spares)
            exits[segment.start] += spares
            policed += zip(alternatives, spares, strict=True)
            for hop, way in back.items():
                exits[hop].append(way)
            for rank, path in enumerate(alternatives):
                arrival = self._spare(path, spares[rank].label, spares[rank + 1 :])
                arrivals.append((segment.stop, arrival))
        for ways in exits:
            if ways[0].link in avoided:
                ways.append(ways.pop(0))
        for hop, arrival in arrivals:
            if hop == len(primary.links):
                self._add(primary.nodes[hop], arrival, Flow(at_node=target))
            else:
                self._forward(primary.nodes[hop], arrival, exits[hop])
        self._police(primary, label)
        for path, spare in policed:
            self._police(path, spare.label)
        return exits[0]

    def _police(self, path: Path, label: int) -> None:
        if path.links in self._meters:
            (number, rate), tables = self._meters[path.links], self._tables[path.nodes[1]]
            match = Match(self._ports[path.nodes[1], path.links[0]], MPLS, label)
            key = FlowKey(TRANSPORT_TABLE, PRIORITY, match)
            tables.flows[key], tables.meters[number] = (
                tables.flows[key]._replace(meter=number),
                rate,
            )

    def _spare(self, path: Path, label: int, later: Sequence[_Exit]) -> _Exit:
        """Add the transit flows of a spare path, and return its last hop.

        It cranks back if there are ``later`` ones.
        """
        back = self._crankback(path, 0, len(path.links), later) if later else {}
        hops = list(map(_Exit, path.links, self._labels(path, label)))
        for hop in range(1, len(hops)):
            self._forward(
                path.nodes[hop], hops[hop - 1], [hops[hop], *([back[hop]] if back else [])]
            )
        return hops[-1]

    def _labels(self, path: Path, first: int) -> Iterator[int]:
        """Yield a label for each hop. They differ if the path comes to a switch twice."""
        return chain(
            [first], repeat(first) if len(set(path.nodes)) == len(path.nodes) else self._numbers
        )

    def _crankback(
        self, path: Path, start: int, stop: int, then: Sequence[_Exit]
    ) -> dict[int, _Exit]:
        """Add the flows from the nodes inside a stretch back to its start; return their ways in."""
        labels = self._labels(path, next(self._numbers))
        back = {hop: _Exit(path.links[hop - 1], next(labels)) for hop in range(start + 1, stop)}
        for hop, way in back.items():
            self._forward(path.nodes[hop - 1], way, [back[hop - 1]] if hop - 1 > start else then)
        return back

    def _forward(self, switch: str, arrival: _Exit, ways: Sequence[_Exit]) -> None:
        in_port = self._ports[switch, arrival.link]
        self._add(switch, arrival, Flow(self._actions(switch, in_port, ways, arrival.label)))

    def _add(self, switch: str, arrival: _Exit, flow: Flow) -> None:
        match = Match(self._ports[switch, arrival.link], MPLS, arrival.label)
        self._tables[switch].flows[FlowKey(TRANSPORT_TABLE, PRIORITY, match)] = flow

    def _actions(
        self, switch: str, in_port: int | None, ways: Sequence[_Exit], label: int | None = None
    ) -> tuple[Action, ...]:
        """Return the actions that send a packet wearing ``label`` down the first live way."""
        buckets = []
        for way in ways:
            port = self._ports[switch, way.link]
            relabel = () if way.label == label else (SetLabel(way.label),)
            buckets.append(Bucket(port, (*relabel, Output(IN_PORT if port == in_port else port))))
        return buckets[0].actions if len(buckets) == 1 else (self._group(switch, tuple(buckets)),)

    def _group(self, switch: str, group: Group) -> ToGroup:
        if (switch, group) not in self._group_ids:
            self._group_ids[switch, group] = number = next(self._numbers)
            self._tables[switch].groups[number] = group
        return ToGroup(self._group_ids[switch, group])
