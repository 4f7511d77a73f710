"""Where a substrate is weak: what a single failure cuts off, and what is apart already."""

from dataclasses import dataclass

from .graphs import Substrate


@dataclass(frozen=True, kw_only=True)
class Structure:
    """The links and nodes whose failure splits a substrate, and its parts, the largest first."""

    bridges: tuple[str, ...]
    cut_nodes: tuple[str, ...]
    components: tuple[tuple[str, ...], ...]
    parallel_links: int

    @property
    def biconnected(self) -> bool:
        """Whether it is in one piece, and stays so whichever link or node fails."""
        return len(self.components) == 1 and not self.bridges and not self.cut_nodes


def structure(substrate: Substrate) -> Structure:
    """Find the bridges, cut nodes and components. A link with a parallel is no bridge."""
    import networkx as nx

    graph = nx.Graph()
    graph.add_nodes_from(substrate.node_index)
    graph.add_edges_from(link.ends for link in substrate.links)
    between: dict[frozenset[str], list[str]] = {}
    for link in substrate.links:
        between.setdefault(frozenset(link.ends), []).append(link.name)
    # A bridge is a block of two nodes.
    blocks = {frozenset(block) for block in nx.biconnected_components(graph) if len(block) == 2}
    cuts = set(nx.articulation_points(graph))
    parts = sorted(nx.connected_components(graph), key=len, reverse=True)
    return Structure(
        bridges=tuple(
            names[0] for ends, names in between.items() if ends in blocks and not names[1:]
        ),
        cut_nodes=tuple(node for node in substrate.node_index if node in cuts),
        components=tuple(
            tuple(sorted(part, key=substrate.node_index.__getitem__)) for part in parts
        ),
        parallel_links=len(substrate.links) - len(between),
    )
