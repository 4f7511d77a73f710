"""Best effort on the Topology Zoo, and risk groups on germany50, against what is possible."""

import random
import statistics
from dataclasses import replace
from functools import cache
from itertools import product

import networkx as nx

from survnet.algorithms import NetworkPlan, embed
from survnet.controller import verify
from survnet.topologies import (
    Request,
    Scenario,
    Substrate,
    VirtualLink,
    VirtualNode,
    catalogue,
    load_substrate,
)

DUCTS = 25
REQUESTS = 30


def ring(substrate: Substrate, rng: random.Random, **options: object) -> Request:
    """Four nodes with three locations each."""
    places = list(substrate.node_index)
    nodes = tuple(VirtualNode(name, locations=tuple(rng.sample(places, 3))) for name in "wxyz")
    links = tuple(VirtualLink((one, other), 10) for one, other in ("wx", "xy", "yz", "zw"))
    return Request("net", nodes, links, scheme="path", options=options)


def is_least_unprotected(substrate: Substrate, network: NetworkPlan) -> bool:
    """Count with NetworkX, for every placement, the bridges and cut nodes that its links cross."""
    graph = nx.MultiGraph(link.ends for link in substrate.links)
    bridges, cut_nodes = list(nx.bridges(graph)), set(nx.articulation_points(graph))

    @cache
    def cuts(*ends: str) -> int:
        views = [nx.restricted_view(graph, [], [(*bridge, 0)]) for bridge in bridges]
        views += [nx.restricted_view(graph, [node], []) for node in cut_nodes.difference(ends)]
        return sum(not nx.has_path(view, *ends) for view in views)

    def total(hosts: tuple[str, ...]) -> int:
        return sum(map(cuts, hosts, hosts[1:] + hosts[:1]))

    assert network.embedding is not None
    every = product(*(node.locations for node in network.request.nodes))
    least = min(total(hosts) for hosts in every if len(set(hosts)) == len(hosts))
    return total(tuple(at.primary for at in network.embedding.nodes.values())) == least


def zoo() -> None:
    rng, rows = random.Random(1), []
    for name in (name for name in catalogue() if name.startswith("topozoo/")):
        substrate = load_substrate(name)
        wanted = ring(substrate, rng)
        strict = embed(Scenario(substrate, (wanted,)))
        plan = embed(Scenario(substrate, (replace(wanted, options={"best_effort": True}),)))
        names_cut = "(a " in strict.rejections().get("net", "")
        least = plan.accepted and is_least_unprotected(substrate, plan.networks[0])
        ok = verify(plan, recovery=None).ok
        rows.append((strict.accepted, names_cut, ok, least, plan.networks[0].solve_seconds or 0))
    *counts, seconds = zip(*rows, strict=True)
    print(f"{len(rows)} Zoo networks")
    titles = "fully protected", "rejected for a cut", "best effort verified", "least unprotected"
    for title, column in zip(titles, counts, strict=True):
        print(f"  {title}: {sum(column)}")
    print(f"  median {statistics.median(seconds) * 1e3:.0f} ms, worst {max(seconds) * 1e3:.0f} ms")


def with_ducts(substrate: Substrate, rng: random.Random) -> Substrate:
    """Put two links that leave a node by one duct, at some of the nodes that have three or more."""
    hubs = [name for name in substrate.node_index if len(substrate.links_at(name)) > 2]
    ducts = {hub: rng.sample(substrate.links_at(hub), 2) for hub in rng.sample(hubs, DUCTS)}
    links = (
        replace(link, risk_groups=tuple(hub for hub in ducts if link in ducts[hub]))
        for link in substrate.links
    )
    return replace(substrate, links=tuple(links))


def groups() -> None:
    rng, plain = random.Random(1), load_substrate("sndlib/germany50")
    ducted, requests = with_ducts(plain, rng), [ring(plain, rng) for _ in range(REQUESTS)]
    for title, substrate in ("without groups", plain), (f"with {DUCTS} groups", ducted):
        print(f"germany50 {title}, {REQUESTS} requests")
        for solver in "exact", "fast":
            plans = [embed(Scenario(substrate, (each,)), solver=solver) for each in requests]
            found = [pair for plan in plans for pair in plan.embedded()]
            print(
                f"  {solver:6}{len(found)} accepted, {sum(e.optimal for _, e in found)} proven, "
                f"mean cost {statistics.mean(n.cost or 0 for n, _ in found):.1f}, median "
                f"{statistics.median(n.solve_seconds or 0 for n, _ in found) * 1e3:.0f} ms"
            )


if __name__ == "__main__":
    zoo()
    groups()
