"""Bridges and cut nodes, against removing each link and node in turn."""

import networkx as nx
from hypothesis import given, settings
from support.awkward_substrates import graph_of, substrates

from survnet.topologies import (
    structure,
)


@settings(max_examples=40)
@given(substrates())
def test_bridges_and_cut_nodes_are_what_splits_the_substrate(substrate):
    graph, found = graph_of(substrate), structure(substrate)

    def splits(nodes=(), links=()):
        rest = nx.restricted_view(graph, nodes, links)
        return nx.number_connected_components(rest) > len(found.components)

    assert not splits()
    assert sorted(node for part in found.components for node in part) == sorted(graph)
    assert set(found.cut_nodes) == {node for node in graph if splits([node])}
    assert set(found.bridges) == {link[2] for link in graph.edges if splits(links=[link])}
