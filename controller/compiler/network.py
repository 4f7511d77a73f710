"""The rules of one virtual network."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

from ...algorithms import Embedding, LinkEmbedding, NetworkPlan, Path, Promise
from ...algorithms.plans.protection import subpaths
from ...algorithms.spectrum import policed_rates
from ...topologies import Request
from .label_allocator import MeterNumber, Numbering, Numbers, RouteNumbers
from .lsp import PRIORITY, Meters, Route, compile_route
from .port_map import PortMap, Ports
from .rules import (
    IPV4,
    MPLS,
    STEERING_TABLE,
    TRANSPORT_TABLE,
    Flow,
    FlowKey,
    Match,
    Output,
    PopLabel,
    PushLabel,
    Rules,
    Tables,
)


@dataclass(frozen=True)
class _Way:
    """One direction of a virtual link, with all that its rules were made from."""

    link: LinkEmbedding
    ports: tuple[int, ...]
    numbers: RouteNumbers
    route: Route


@dataclass(frozen=True, eq=False)
class Compiled:
    """A network's rules, and the routes among them by their two virtual nodes."""

    request: Request
    embedding: Embedding
    ports: Ports
    ways: Mapping[tuple[str, str], _Way]
    numbering: Numbering
    rules: Rules

    @cached_property
    def _links(self) -> frozenset[str]:
        return frozenset().union(*map(_links_of, self.embedding.links))

    def fits(self, embedding: Embedding, ports: Ports, avoided: Set[str]) -> bool:
        """Return whether these are still the network's rules."""
        same = self.embedding is embedding or self.embedding == embedding
        did = {name for way in self.ways.values() for name in way.numbers.avoided}
        return same and self.ports is ports and did == (avoided and avoided & self._links)


def next_hops(request: Request) -> dict[tuple[str, str], str]:
    """Return the neighbour to which a virtual node passes packets, by (node, destination).

    Packets take the fewest virtual links. Nodes that no chain of links joins have no entry.
    """
    neighbours: dict[str, list[str]] = {node.name: [] for node in request.nodes}
    for one, other in (link.ends for link in request.links):
        neighbours[one].append(other)
        neighbours[other].append(one)
    hops = {}
    for destination in neighbours:
        reached = [destination]
        for nearer in reached:
            for node in neighbours[nearer]:
                if node != destination and (node, destination) not in hops:
                    hops[node, destination] = nearer
                    reached.append(node)
    return hops


def compile_network(
    port_map: PortMap,
    numbers: Numbers,
    network: NetworkPlan,
    embedding: Embedding,
    known: Sequence[Compiled] = (),
    avoided: Set[str] = frozenset(),
    unreachable: Set[str] = frozenset(),
    earlier: Numbering | None = None,
) -> Compiled:
    """Return a network's rules, with routes that are ``known``, or numbered as ``earlier``."""
    request = network.request
    hosts = {name: port_map.endpoints[request.name, name] for name in embedding.nodes}
    hops = next_hops(request)
    # The directed links that carry other nodes' packets too.
    relayed = {(via, hops[via, goal]) for (_, goal), via in hops.items() if via != goal}
    numberings = [earlier] if earlier else [each.numbering for each in reversed(known)]
    meter_ids = {(m.target, m.links): m.number for each in numberings for m in each.meters}
    given = {route.ends: route for route in earlier.routes} if earlier else {}
    ways = {}
    for link in _located(embedding, port_map):
        ports, around = _ports_of(link, port_map), frozenset(avoided & _links_of(link))
        stuck = any(not unreachable.isdisjoint(path.nodes) for path in link.paths)
        for way in filter(None, (each.ways.get(link.ends) for each in known)):
            same = (way.link, way.ports) == (link, ports)
            if same and (stuck or way.numbers.avoided == around):
                break
        else:
            old = given.get(link.ends, RouteNumbers(link.ends, (), around))
            drawn: list[int] = []
            target = hosts[link.ends[1]].number
            route = compile_route(
                port_map,
                link,
                target,
                numbers.labels(old.labels, drawn),
                relays=link.ends in relayed,
                meters=_meters(numbers, link, target, network.promise, meter_ids),
                avoided=old.avoided,
            )
            way = _Way(link, ports, replace(old, labels=tuple(drawn)), route)
        ways[link.ends] = way
    parts = [way.route.rules for way in ways.values()]
    at = {name: placement.primary for name, placement in embedding.nodes.items()}
    rules = merged(parts, set(at.values()).union(*parts))
    for name, host in hosts.items():
        flows, port = rules[at[name]].flows, host.port_on(at[name])
        # Only IPv4 gets in, so a host cannot choose its own label.
        admit = FlowKey(TRANSPORT_TABLE, PRIORITY, Match(port, IPV4))
        flows[admit] = Flow((PushLabel(),), at_node=host.number)
        flows[_steering(host.number, host.mac)] = Flow((PopLabel(), Output(port)))
    for (name, goal), via in hops.items():
        if (name, via) in ways:
            for in_port, actions in ways[name, via].route.entries.items():
                key = _steering(hosts[name].number, hosts[goal].mac, in_port)
                rules[at[name]].flows[key] = Flow(actions)
    numbering = Numbering(
        tuple(way.numbers for way in ways.values()),
        tuple(MeterNumber(*key, number) for key, number in meter_ids.items()),
    )
    return Compiled(request, embedding, port_map.ports, ways, numbering, rules)


def _meters(
    numbers: Numbers,
    link: LinkEmbedding,
    target: int,
    promise: Promise,
    ids: dict[tuple[int, tuple[str, ...]], int],
) -> Meters:
    """Return one meter for all the lightpaths on each route, and add new ones to ``ids``."""
    rates = policed_rates(link, promise)
    for links in rates:
        if (target, links) not in ids:
            ids[target, links] = numbers.meter()
    return {
        links: (ids[target, links], min(math.ceil(kbits), 2**32 - 1))
        for links, kbits in rates.items()
    }


def merged(parts: Iterable[Rules], switches: Set[str]) -> dict[str, Tables]:
    """Return new tables for ``switches``, with all that ``parts`` have for them."""
    merged = {switch: Tables() for switch in switches}
    for part in parts:
        for switch in part.keys() & switches:
            merged[switch].flows.update(part[switch].flows)
            merged[switch].groups.update(part[switch].groups)
            merged[switch].meters.update(part[switch].meters)
    return merged


def _links_of(link: LinkEmbedding) -> set[str]:
    return {name for path in link.paths for name in path.links}


def _ports_of(link: LinkEmbedding, port_map: PortMap) -> tuple[int, ...]:
    return tuple(port_map.ports[place] for path in link.paths for place in _places(path))


def _places(path: Path) -> Iterator[tuple[str, str]]:
    """Yield the (switch, link) at both ends of each hop."""
    return chain(*(zip(nodes, path.links, strict=False) for nodes in (path.nodes, path.nodes[1:])))


def _located(embedding: Embedding, port_map: PortMap) -> Iterator[LinkEmbedding]:
    """Yield both directions of the links that have a route, without paths over unknown ports."""
    for link in embedding.links:
        lost = [p for p in link.paths if not all(map(port_map.ports.__contains__, _places(p)))]
        if subpaths(link) and not any(path.role in ("primary", "idle") for path in lost):
            paths = tuple(path for path in link.paths if path not in lost)
            yield LinkEmbedding(link.ends, paths)
            yield LinkEmbedding(link.ends[::-1], tuple(path.reversed() for path in paths))


def _steering(at_node: int, destination: str, in_port: int | None = None) -> FlowKey:
    match = Match(in_port, MPLS, metadata=at_node, eth_dst=destination)
    return FlowKey(STEERING_TABLE, PRIORITY + (in_port is not None), match)
