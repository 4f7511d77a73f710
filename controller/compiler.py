"""Compile a plan into the rules of every switch."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

from ..algorithms import Embedding, LinkEmbedding, NetworkPlan, Path, Plan
from ..algorithms.access import wired
from ..algorithms.plan import Optics
from ..algorithms.protection import strands
from ..topologies import Request
from .numbering import MeterNumber, Numbering, Numbers, RouteNumbers, Taken
from .routes import PRIORITY, Meters, Route, compile_route
from .rules import (
    CONTROLLER,
    IPV4,
    LLDP,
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
from .wiring import Ports, Wiring

PROBE_SOURCE = "02:73:76:6e:74:00"
PROBES = FlowKey(TRANSPORT_TABLE, PRIORITY, Match(eth_type=LLDP, eth_src=PROBE_SOURCE))
"""What catches our own LLDP frames, and leaves those of others alone."""


def compile_plan(plan: Plan) -> Rules:
    """Return the flows and groups that the controller installs for ``plan``, by switch.

    A virtual node with two hosts has a switch of its own among them, ``network/node access``.

    Raises:
        InputError: the plan needs more ports or labels than there are.
    """
    plan = wired(plan)
    return Compiler(Wiring(plan)).compile(plan)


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


class Compiler:
    """Compiles one wired plan after another for the same switches.

    A route that did not change keeps its rules. One that did gets labels and group ids that are
    not in use, so that its old and new rules can stand side by side while packets move over.
    """

    def __init__(self, wiring: Wiring) -> None:
        self.wiring = wiring
        self.numbers = Numbers()
        self.latest: Mapping[str, Compiled] = {}
        """The networks of the last plan."""
        self.kept: Mapping[str, Compiled] = {}
        """The networks of an earlier plan, whose rules come back as they were if its routes do."""
        caught = {PROBES: Flow((Output(CONTROLLER),))} if wiring.deployment else {}
        self.base: Rules = {switch: Tables(dict(caught)) for switch in wiring.dpids}
        """What the switches hold without any network."""
        self.rules = self.base
        """Those of the last plan."""

    def compile(
        self,
        plan: Plan,
        avoided: Set[str] = frozenset(),
        unreachable: Set[str] = frozenset(),
        pace: Callable[[], None] = lambda: None,
    ) -> Rules:
        """Return the rules of ``plan``. A switch whose rules stay keeps the very same ``Tables``.

        Routes take their spare paths round ``avoided`` links, unless that needs new rules on
        ``unreachable`` switches. ``pace`` is called before each network that takes work, and may
        raise.
        """
        networks = {}
        for network, embedding in plan.embedded():
            both = self.kept.get(network.name), self.latest.get(network.name)
            known = [each for each in both if each and each.request is network.request]
            found = next((k for k in known if k.fits(embedding, self.wiring.ports, avoided)), None)
            if found is None:
                pace()
                found = self._network(network, embedding, known, avoided, unreachable)
            networks[network.name] = found
        self._adopt(networks)
        return self.rules

    def resume(self, plan: Plan, numberings: Mapping[str, Numbering]) -> None:
        """Take on the rules that an earlier compiler gave ``plan``, with these numbers."""
        self.numbers.taken.plus(numberings.values())
        self.kept = {
            network.name: self._network(network, embedding, earlier=numberings[network.name])
            for network, embedding in plan.embedded()
        }
        self._adopt(self.kept)

    def spare(self, taken: Taken) -> None:
        """Give new rules any number but those that are ``taken``, and those of its own rules."""
        known = *self.kept.values(), *self.latest.values()
        self.numbers.taken = taken.plus(each.numbering for each in known)

    def _adopt(self, networks: Mapping[str, Compiled]) -> None:
        changed = set(networks.values()).symmetric_difference(self.latest.values())
        parts = [self.base, *(network.rules for network in networks.values())]
        touched = {switch for network in changed for switch in network.rules}
        self.latest, self.rules = networks, {**self.rules, **_merged(parts, touched)}

    def _network(
        self,
        network: NetworkPlan,
        embedding: Embedding,
        known: Sequence[Compiled] = (),
        avoided: Set[str] = frozenset(),
        unreachable: Set[str] = frozenset(),
        earlier: Numbering | None = None,
    ) -> Compiled:
        request, wiring = network.request, self.wiring
        hosts = {name: wiring.endpoints[request.name, name] for name in embedding.nodes}
        hops = next_hops(request)
        # The directed links that carry other nodes' packets too.
        relayed = {(via, hops[via, goal]) for (_, goal), via in hops.items() if via != goal}
        numberings = [earlier] if earlier else [each.numbering for each in reversed(known)]
        meter_ids = {(m.target, m.links): m.number for each in numberings for m in each.meters}
        given = {numbers.ends: numbers for numbers in earlier.routes} if earlier else {}
        ways = {}
        for link in _located(embedding, wiring):
            ports, around = _ports_of(link, wiring), frozenset(avoided & _links_of(link))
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
                    wiring,
                    link,
                    target,
                    self.numbers.labels(old.labels, drawn),
                    relays=link.ends in relayed,
                    meters=self._meters(link, target, network.promise.optics, meter_ids),
                    avoided=old.avoided,
                )
                way = _Way(link, ports, replace(old, labels=tuple(drawn)), route)
            ways[link.ends] = way
        parts = [way.route.rules for way in ways.values()]
        at = {name: placement.primary for name, placement in embedding.nodes.items()}
        rules = _merged(parts, set(at.values()).union(*parts))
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
        return Compiled(request, embedding, wiring.ports, ways, numbering, rules)

    def _meters(
        self,
        link: LinkEmbedding,
        target: int,
        optics: Optics | None,
        ids: dict[tuple[int, tuple[str, ...]], int],
    ) -> Meters:
        """Return one meter for all the lightpaths on each route, and add new ones to ``ids``."""
        rates: defaultdict[tuple[str, ...], float] = defaultdict(float)
        for path in link.paths:
            if optics and path.spectrum and path.role == "primary":
                rates[path.links] += path.bandwidth * optics.scale * 1e3
                if (target, path.links) not in ids:
                    ids[target, path.links] = self.numbers.meter()
        return {
            links: (ids[target, links], min(math.ceil(kbits), 2**32 - 1))
            for links, kbits in rates.items()
        }


def _merged(parts: Iterable[Rules], switches: Set[str]) -> dict[str, Tables]:
    merged = {switch: Tables() for switch in switches}
    for part in parts:
        for switch in part.keys() & switches:
            merged[switch].flows.update(part[switch].flows)
            merged[switch].groups.update(part[switch].groups)
            merged[switch].meters.update(part[switch].meters)
    return merged


def _links_of(link: LinkEmbedding) -> set[str]:
    return {name for path in link.paths for name in path.links}


def _ports_of(link: LinkEmbedding, wiring: Wiring) -> tuple[int, ...]:
    return tuple(wiring.ports[place] for path in link.paths for place in _places(path))


def _places(path: Path) -> Iterator[tuple[str, str]]:
    """Yield the (switch, link) at both ends of each hop."""
    return chain(*(zip(nodes, path.links, strict=False) for nodes in (path.nodes, path.nodes[1:])))


def _located(embedding: Embedding, wiring: Wiring) -> Iterator[LinkEmbedding]:
    """Yield both directions of the links that have a route, without paths over unknown ports."""
    for link in embedding.links:
        lost = [p for p in link.paths if not all(map(wiring.ports.__contains__, _places(p)))]
        if strands(link) and not any(path.role in ("primary", "idle") for path in lost):
            paths = tuple(path for path in link.paths if path not in lost)
            yield LinkEmbedding(link.ends, paths)
            yield LinkEmbedding(link.ends[::-1], tuple(path.reversed() for path in paths))


def _steering(at_node: int, destination: str, in_port: int | None = None) -> FlowKey:
    match = Match(in_port, MPLS, metadata=at_node, eth_dst=destination)
    return FlowKey(STEERING_TABLE, PRIORITY + (in_port is not None), match)
