"""Round trips through each format that survnet writes."""

import networkx as nx
from hypothesis import given, settings
from support.awkward_substrates import graph_of, substrates

from survnet.topologies import (
    load_substrate,
    save_substrate,
)


@settings(max_examples=60)
@given(substrates())
def test_what_is_written_reads_back_equal(tmp_path_factory, substrate):
    folder = tmp_path_factory.mktemp("written")
    for name in "s.yaml", "s.graphml", "s.gml":
        save_substrate(substrate, folder / name)
        back = load_substrate(folder / name)
        assert (back.nodes, back.links) == (substrate.nodes, substrate.links)
        assert back.detours == substrate.detours
    for graph in nx.read_graphml(folder / "s.graphml"), nx.read_gml(folder / "s.gml", label="id"):
        assert nx.is_isomorphic(nx.MultiGraph(graph), graph_of(substrate))
