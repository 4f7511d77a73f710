"""Find the single points of failure of a substrate, and its connected components."""

from dataclasses import dataclass

from .graphs import Substrate


@dataclass(frozen=True, kw_only=True)
class Structure:
    """The connectivity of a substrate, as :func:`structure` finds it.

    Attributes
    ----------
    bridges
        The names of the links whose failure alone disconnects some nodes from others.
    cut_nodes
        The names of the nodes whose failure alone disconnects some other nodes from each other.
    components
        The names of the nodes of each connected component, the largest component first.
    parallel_links
        How many links join two nodes that an earlier link joins already.
    """

    bridges: tuple[str, ...]
    cut_nodes: tuple[str, ...]
    components: tuple[tuple[str, ...], ...]
    parallel_links: int

    @property
    def biconnected(self) -> bool:
        """Whether the substrate is connected, and stays so if any one link or node fails."""
        return len(self.components) == 1 and not self.bridges and not self.cut_nodes


def structure(substrate: Substrate) -> Structure:
    """Find the bridges, cut nodes and connected components of a substrate.

    No scheme can protect a path against the failure of a bridge or a cut node that it must cross. A
    link that has a parallel link is not a bridge.

    Parameters
    ----------
    substrate : Substrate
        The network to examine.

    Returns
    -------
    Structure
        The single points of failure and the components.

    Examples
    --------
    >>> from survnet.topologies import generate_substrate, structure
    >>> star = structure(generate_substrate("star", nodes=3))
    >>> star.bridges, star.cut_nodes
    (('n0--n1', 'n0--n2'), ('n0',))
    >>> structure(generate_substrate("ring", nodes=4)).biconnected
    True
    """
    import networkx as nx

    graph = nx.Graph()
    graph.add_nodes_from(substrate.node_index)
    graph.add_edges_from(link.ends for link in substrate.links)
    between: dict[frozenset[str], list[str]] = {}
    for link in substrate.links:
        between.setdefault(frozenset(link.ends), []).append(link.name)
    # A bridge is a biconnected component of two nodes that only one link joins.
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
