"""Random graphs for the benchmarks, and scenarios in the settings of the thesis."""

import random
from collections.abc import Callable
from dataclasses import replace

import networkx as nx

from survnet.topologies import (
    Request,
    Scenario,
    Substrate,
    SubstrateLink,
    SubstrateNode,
    VirtualLink,
    VirtualNode,
    load_substrate,
)

Case = Callable[[random.Random], Scenario]


def random_pairs(
    nodes: int, links: int, rng: random.Random, ring: bool = False
) -> list[tuple[int, int]]:
    """Return a connected graph: a random tree or a ring, and random further links."""
    pairs = {(node - 1 if ring else rng.randrange(node), node) for node in range(1, nodes)}
    pairs |= {(0, nodes - 1)} if ring else set()
    while len(pairs) < min(links, nodes * (nodes - 1) // 2):
        one, other = sorted(rng.sample(range(nodes), 2))
        pairs.add((one, other))
    return sorted(pairs)


def connected_pairs(
    nodes: int, links: int, least: int, rng: random.Random
) -> list[tuple[int, int]]:
    """Return a random graph in which ``least`` links cross every cut."""
    while True:
        graph = nx.Graph(random_pairs(nodes, nodes if least > 1 else links, rng, ring=least > 1))
        while graph.number_of_edges() < links:
            thin = [node for node, degree in graph.degree if degree < least] or list(graph)
            one = rng.choice(thin)
            others = [n for n in graph if n != one and not graph.has_edge(one, n)]
            if others:
                wanting = set(thin)
                graph.add_edge(one, rng.choice([n for n in others if n in wanting] or others))
        if least < 3 or nx.is_k_edge_connected(graph, least):
            return sorted(graph.edges)


def random_substrate(nodes: int, links: int, rng: random.Random, bandwidth: float) -> Substrate:
    """Return a ring with random chords, and link costs from 1 to 10."""
    return Substrate(
        tuple(SubstrateNode(f"n{node}") for node in range(nodes)),
        tuple(
            SubstrateLink(f"l{i}", (f"n{u}", f"n{v}"), bandwidth=bandwidth, cost=rng.randint(1, 10))
            for i, (u, v) in enumerate(random_pairs(nodes, links, rng, ring=True))
        ),
    )


def near(substrate: Substrate, node: str) -> tuple[str, ...]:
    """Return a node and its neighbours, which is the papers' location constraint."""
    return tuple(sorted({end for link in substrate.links_at(node) for end in link.ends}))


def packet_case(
    scheme: str, k: int, substrate_size: tuple[int, int], size: tuple[int, int]
) -> Case:
    """Unit costs, demands of a tenth of a link, and a random node's neighbours as locations."""

    def case(rng: random.Random) -> Scenario:
        pairs = connected_pairs(*substrate_size, k + 1 if substrate_size[0] < 100 else 2, rng)
        substrate = Substrate(
            tuple(SubstrateNode(f"n{node}") for node in range(substrate_size[0])),
            tuple(SubstrateLink(f"l{i}", (f"n{u}", f"n{v}")) for i, (u, v) in enumerate(pairs)),
        )
        homes = rng.sample(list(substrate.node_index), size[0])
        nodes = tuple(
            VirtualNode(f"v{i}", locations=near(substrate, at)) for i, at in enumerate(homes)
        )
        pairs = connected_pairs(*size, k + 1 if scheme == "spare" else 1, rng)
        links = tuple(VirtualLink((f"v{u}", f"v{v}"), 100) for u, v in pairs)
        return Scenario(substrate, (Request("net", nodes, links, scheme=scheme, options={"k": k}),))

    return case


def optical_case(source: str, ghz: int, size: tuple[int, int], **options: object) -> Case:
    """Random hosts, demands of 100 Gbit/s to 1 Tbit/s, and a bsr from 0 to 100 in steps of 20."""
    plain = load_substrate(source)
    substrate = replace(plain, links=tuple(replace(link, spectrum=ghz) for link in plain.links))

    def case(rng: random.Random) -> Scenario:
        homes = rng.sample(list(substrate.node_index), size[0])
        nodes = tuple(VirtualNode(f"v{i}", locations=(at,)) for i, at in enumerate(homes))
        pairs = random_pairs(*size, rng)
        links = tuple(VirtualLink((f"v{u}", f"v{v}"), 1e5 * rng.randint(1, 10)) for u, v in pairs)
        keys = {"bsr": 20 * rng.randint(0, 5)} | options
        return Scenario(substrate, (Request("net", nodes, links, scheme="squeeze", options=keys),))

    return case
