"""Random graphs for the benchmarks."""

import random

import networkx as nx

from survnet.topologies import Substrate, SubstrateLink, SubstrateNode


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
