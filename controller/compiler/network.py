"""Compile one virtual network: an LSP each way for each link, and the flows at its nodes."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

from ...algorithms import Embedding, LinkEmbedding, NetworkPlan, Path, Promise
from ...algorithms.plans.model import substrate_links
from ...algorithms.plans.protection import subpaths
from ...algorithms.spectrum import policed_rates
from ...topologies import Request
from .label_allocator import LabelAllocator, MeterNumber, Numbering, RouteNumbers
from .lsp import Lsp, Meters, compile_lsp
from .port_map import PortMap, Ports
from .rules import (
    IPV4,
    MPLS,
    PRIORITY,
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
class _DirectedLsp:
    """An LSP, with all that it was compiled from, so that an unchanged one can be reused."""

    link: LinkEmbedding
    ports: tuple[int, ...]
    numbers: RouteNumbers
    lsp: Lsp


@dataclass(frozen=True, eq=False)
class NetworkRules:
    """The rules of one network. ``lsps`` has the LSPs among them, by their two virtual nodes."""

    request: Request
    embedding: Embedding
    ports: Ports
    lsps: Mapping[tuple[str, str], _DirectedLsp]
    numbering: Numbering
    rules: Rules

    @cached_property
    def _links(self) -> frozenset[str]:
        return frozenset().union(*map(substrate_links, self.embedding.links))

    def fits(self, embedding: Embedding, ports: Ports, avoided: Set[str]) -> bool:
        """Return whether these rules are still right for this embedding, ports and avoidance."""
        same = self.embedding is embedding or self.embedding == embedding
        was_avoided = {name for each in self.lsps.values() for name in each.numbers.avoided}
        return same and self.ports is ports and was_avoided == (avoided and avoided & self._links)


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
    allocator: LabelAllocator,
    network: NetworkPlan,
    embedding: Embedding,
    known: Sequence[NetworkRules] = (),
    avoided: Set[str] = frozenset(),
    unreachable: Set[str] = frozenset(),
    earlier: Numbering | None = None,
) -> NetworkRules:
    """Return a network's rules.

    An LSP of the ``known`` rules is reused if its paths, ports and ``avoided`` links are the same.
    One that passes an ``unreachable`` switch is reused even if the avoided links differ, because
    that switch takes no new rules. Other LSPs get the numbers of ``earlier``, if that is given, and
    otherwise new ones.
    """
    request = network.request
    hosts = {name: port_map.endpoints[request.name, name] for name in embedding.nodes}
    hops = next_hops(request)
    # The directed links that carry other nodes' packets too.
    relayed = {(via, hops[via, goal]) for (_, goal), via in hops.items() if via != goal}
    numberings = [earlier] if earlier else [each.numbering for each in reversed(known)]
    meter_ids = {(m.target, m.links): m.number for each in numberings for m in each.meters}
    given = {route.ends: route for route in earlier.routes} if earlier else {}
    lsps = {}
    for link in _directed_links(embedding, port_map):
        ports, around = _ports_of(link, port_map), frozenset(avoided & substrate_links(link))
        stuck = any(not unreachable.isdisjoint(path.nodes) for path in link.paths)
        for directed in filter(None, (each.lsps.get(link.ends) for each in known)):
            same = (directed.link, directed.ports) == (link, ports)
            if same and (stuck or directed.numbers.avoided == around):
                break
        else:
            old = given.get(link.ends, RouteNumbers(link.ends, (), around))
            drawn: list[int] = []
            target = hosts[link.ends[1]].number
            lsp = compile_lsp(
                port_map,
                link,
                target,
                allocator.labels(old.labels, drawn),
                relays=link.ends in relayed,
                meters=_meters(allocator, link, target, network.promise, meter_ids),
                avoided=old.avoided,
            )
            directed = _DirectedLsp(link, ports, replace(old, labels=tuple(drawn)), lsp)
        lsps[link.ends] = directed
    parts = [directed.lsp.rules for directed in lsps.values()]
    at = {name: placement.primary for name, placement in embedding.nodes.items()}
    rules = merged(parts, set(at.values()).union(*parts))
    for name, host in hosts.items():
        flows, port = rules[at[name]].flows, host.port_on(at[name])
        # Only IPv4 gets in, so a host cannot choose its own label.
        admit = FlowKey(TRANSPORT_TABLE, PRIORITY, Match(port, IPV4))
        flows[admit] = Flow((PushLabel(),), at_node=host.number)
        flows[_steering(host.number, host.mac)] = Flow((PopLabel(), Output(port)))
    for (name, goal), via in hops.items():
        if (name, via) in lsps:
            for in_port, actions in lsps[name, via].lsp.entries.items():
                key = _steering(hosts[name].number, hosts[goal].mac, in_port)
                rules[at[name]].flows[key] = Flow(actions)
    numbering = Numbering(
        tuple(directed.numbers for directed in lsps.values()),
        tuple(MeterNumber(*key, number) for key, number in meter_ids.items()),
    )
    return NetworkRules(request, embedding, port_map.ports, lsps, numbering, rules)


def _meters(
    allocator: LabelAllocator,
    link: LinkEmbedding,
    target: int,
    promise: Promise,
    ids: dict[tuple[int, tuple[str, ...]], int],
) -> Meters:
    """Return one meter for all the lightpaths on each route, and add new ones to ``ids``."""
    rates = policed_rates(link, promise)
    for links in rates:
        if (target, links) not in ids:
            ids[target, links] = allocator.meter()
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


def _ports_of(link: LinkEmbedding, port_map: PortMap) -> tuple[int, ...]:
    return tuple(port_map.ports[place] for path in link.paths for place in _places(path))


def _places(path: Path) -> Iterator[tuple[str, str]]:
    """Yield the (switch, link) at both ends of each hop."""
    return chain(*(zip(nodes, path.links, strict=False) for nodes in (path.nodes, path.nodes[1:])))


def _directed_links(embedding: Embedding, port_map: PortMap) -> Iterator[LinkEmbedding]:
    """Yield both directions of each virtual link that can be compiled.

    A protection path over a link whose ports are not known yet is left out. If a primary crosses
    such a link, the whole virtual link is left out.
    """
    for link in embedding.links:
        unknown = [p for p in link.paths if not all(map(port_map.ports.__contains__, _places(p)))]
        if subpaths(link) and not any(path.role in ("primary", "idle") for path in unknown):
            paths = tuple(path for path in link.paths if path not in unknown)
            yield LinkEmbedding(link.ends, paths)
            yield LinkEmbedding(link.ends[::-1], tuple(path.reversed() for path in paths))


def _steering(at_node: int, destination: str, in_port: int | None = None) -> FlowKey:
    """Return the key of a steering flow. One for a certain ``in_port`` outranks the general one."""
    match = Match(in_port, MPLS, metadata=at_node, eth_dst=destination)
    return FlowKey(STEERING_TABLE, PRIORITY + (in_port is not None), match)
