"""Compile a plan into the rules of every switch."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Set
from dataclasses import dataclass

from ..algorithms import Embedding, LinkEmbedding, NetworkPlan, Plan
from ..algorithms.access import wired
from ..algorithms.plan import Optics
from ..algorithms.protection import strands
from ..topologies import InputError, Request
from .routes import PRIORITY, Meters, Route, compile_route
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
from .wiring import Wiring

# MPLS reserves the labels below 16, and has 20 bits.
_NUMBERS = range(16, 2**20)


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
class _Compiled:
    """A network's rules, and the routes among them by their two virtual nodes."""

    embedding: Embedding
    routes: dict[tuple[str, str], tuple[LinkEmbedding, Route]]
    rules: Rules


class Compiler:
    """Compiles one wired plan after another for the same switches.

    A route that did not change keeps its rules. One that did gets labels and group ids that are
    not in use, so that its old and new rules can stand side by side while packets move over.
    """

    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self._networks: dict[str, _Compiled] = {}
        self._next = 0
        self._meter_ids: dict[tuple[int, tuple[str, ...]], int] = {}

    def compile(self, plan: Plan, taken: Set[int] = frozenset()) -> Rules:
        """Return the rules of ``plan``. New ones use none of the numbers in ``taken``."""
        numbers = self._numbers(taken)
        for network, embedding in plan.embedded():
            known = self._networks.get(network.name)
            if known is None or known.embedding != embedding:
                self._networks[network.name] = self._network(network, embedding, numbers)
        return self._merge(self._networks[network.name].rules for network, _ in plan.embedded())

    def _numbers(self, taken: Set[int]) -> Iterator[int]:
        for _ in _NUMBERS:
            number = _NUMBERS[self._next]
            self._next = (self._next + 1) % len(_NUMBERS)
            if number not in taken:
                yield number
        raise InputError(f"the plan needs more than {len(_NUMBERS):,} labels")

    def _merge(self, parts: Iterable[Rules]) -> Rules:
        merged = {switch: Tables() for switch in self._wiring.dpids}
        for part in parts:
            for switch, tables in part.items():
                merged[switch].flows.update(tables.flows)
                merged[switch].groups.update(tables.groups)
                merged[switch].meters.update(tables.meters)
        return merged

    def _meters(self, link: LinkEmbedding, target: int, optics: Optics | None) -> Meters:
        """Return one meter for all the lightpaths on each route."""
        rates: defaultdict[tuple[str, ...], float] = defaultdict(float)
        for path in link.paths:
            if optics and path.spectrum and path.role == "primary":
                rates[path.links] += path.bandwidth * optics.scale * 1e3
        ids = self._meter_ids
        return {
            links: (ids.setdefault((target, links), len(ids) + 1), min(math.ceil(kbits), 2**32 - 1))
            for links, kbits in rates.items()
        }

    def _network(
        self, network: NetworkPlan, embedding: Embedding, numbers: Iterator[int]
    ) -> _Compiled:
        request = network.request
        hosts = {name: self._wiring.endpoints[request.name, name] for name in embedding.nodes}
        hops = next_hops(request)
        # The directed links that carry other nodes' packets too.
        relayed = {(via, hops[via, goal]) for (_, goal), via in hops.items() if via != goal}
        known = self._networks[request.name].routes if request.name in self._networks else {}
        routes = {}
        for link in (way for each in embedding.links if strands(each) for way in _both_ways(each)):
            if link.ends in known and known[link.ends][0] == link:
                routes[link.ends] = known[link.ends]
            else:
                target, relays = hosts[link.ends[1]].number, link.ends in relayed
                meters = self._meters(link, target, network.promise.optics)
                route = compile_route(
                    self._wiring, link, target, numbers, relays=relays, meters=meters
                )
                routes[link.ends] = link, route
        rules = self._merge(route.rules for _, route in routes.values())
        for name, host in hosts.items():
            flows = rules[embedding.nodes[name].primary].flows
            # Only IPv4 gets in, so a host cannot choose its own label.
            admit = FlowKey(TRANSPORT_TABLE, PRIORITY, Match(host.port, IPV4))
            flows[admit] = Flow((PushLabel(),), at_node=host.number)
            flows[_steering(host.number, host.mac)] = Flow((PopLabel(), Output(host.port)))
        for (name, goal), via in hops.items():
            if (name, via) in routes:
                flows = rules[embedding.nodes[name].primary].flows
                for port, actions in routes[name, via][1].entries.items():
                    flows[_steering(hosts[name].number, hosts[goal].mac, port)] = Flow(actions)
        used = {switch: tables for switch, tables in rules.items() if tables.flows}
        return _Compiled(embedding, routes, used)


def _both_ways(link: LinkEmbedding) -> tuple[LinkEmbedding, LinkEmbedding]:
    return link, LinkEmbedding(link.ends[::-1], tuple(path.reversed() for path in link.paths))


def _steering(at_node: int, destination: str, in_port: int | None = None) -> FlowKey:
    match = Match(in_port, MPLS, metadata=at_node, eth_dst=destination)
    return FlowKey(STEERING_TABLE, PRIORITY + (in_port is not None), match)
