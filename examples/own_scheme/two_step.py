"""A scheme of one's own: the shortest path, then the shortest one that avoids its links."""

from itertools import pairwise

import networkx as nx

from survnet.algorithms import (
    Embedding,
    Ledger,
    LinkEmbedding,
    Options,
    Path,
    Placement,
    Promise,
    Rejection,
    Scheme,
)
from survnet.topologies import Request, Substrate


def solve(
    substrate: Substrate, ledger: Ledger, request: Request, options: Options
) -> Embedding | Rejection:
    """Put each node on its first location, and route the links one after another."""
    if not all(node.locations for node in request.nodes):
        return Rejection("two-step needs a location for every node")
    hosts = {node.name: node.locations[0] for node in request.nodes}
    free = {link: ledger.free_bandwidth(link.name) for link in substrate.links}
    links = []
    for demand in request.links:
        graph = nx.Graph([link.ends for link in free if free[link] >= demand.bandwidth])
        paths: list[Path] = []
        while len(paths) < 2:
            try:
                nodes = nx.shortest_path(graph, *(hosts[end] for end in demand.ends))
            except nx.NetworkXException:
                return Rejection(f"link {demand}: found {len(paths)} of two disjoint paths")
            graph.remove_edges_from(pairwise(nodes))
            path = Path.along(substrate, nodes, demand.bandwidth, "backup" if paths else "primary")
            paths.append(path)
            for name in path.links:
                free[substrate.link(name)] -= demand.bandwidth
        links.append(LinkEmbedding(demand.ends, tuple(paths)))
    return Embedding({name: Placement(host) for name, host in hosts.items()}, tuple(links))


SCHEME = Scheme("two-step", {"fast": solve}, promise=Promise(links=1))
