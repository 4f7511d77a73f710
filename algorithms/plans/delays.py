"""Propagation delays: along a plan's routes, and from each switch to the controller."""

from collections.abc import Iterable
from math import fsum

from ...topologies import Substrate
from .access_switches import real_hosts
from .model import LinkEmbedding, Plan, virtual_links
from .protection import primary_of, subpaths


def delay_along(substrate: Substrate, links: Iterable[str]) -> float:
    """Return the seconds that a packet takes over these substrate links."""
    return fsum(substrate.link(name).delay for name in links)


def longest_transit(plan: Plan) -> float:
    """Return a bound on the seconds for which a packet is under way on one virtual link.

    It allows for crankback along the whole primary, and along every backup but the last.
    """

    def bound(subpath: LinkEmbedding) -> float:
        backups, detours = (
            [delay_along(plan.substrate, p.links) for p in subpath.paths if p.role == role]
            for role in ("backup", "detour")
        )
        primary = delay_along(plan.substrate, primary_of(subpath).links)
        if not backups and not detours:
            return primary
        return 2 * (primary + sum(backups) + max(detours, default=0)) - min(backups, default=0)

    links = (link for _, link in virtual_links(plan).values())
    return max((bound(subpath) for link in links for subpath in subpaths(link)), default=0.0)


def control_delays(substrate: Substrate, controller: str | None) -> tuple[str, dict[str, float]]:
    """Return the controller's node, and the one-way seconds from it to each switch.

    The control channel is out of band, with the delay of the shortest way over the intact
    substrate. By default the controller sits at the node whose farthest switch is nearest. An
    access switch has the delay of its primary host. A switch that the substrate does not join to
    the controller has that of the farthest one that it does.
    """
    import networkx as nx

    hosts = {node.name: real_hosts(substrate, node.name)[0] for node in substrate.nodes}
    graph = nx.MultiGraph()
    graph.add_nodes_from(name for name, host in hosts.items() if name == host)
    graph.add_weighted_edges_from(
        (*link.ends, link.delay) for link in substrate.links if all(e in graph for e in link.ends)
    )
    reached = {
        site: nx.single_source_dijkstra_path_length(graph, site)
        for site in (graph if controller is None else [controller])
    }
    site = min(reached, key=lambda name: (-len(reached[name]), max(reached[name].values())))
    farthest = max(reached[site].values())
    return site, {name: float(reached[site].get(host, farthest)) for name, host in hosts.items()}
