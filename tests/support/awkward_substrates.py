"""Small random substrates whose names and figures are hard to write and read back."""

import networkx as nx
from hypothesis import strategies as st

from survnet.topologies import (
    Substrate,
    SubstrateLink,
    SubstrateNode,
)

TRICKY = (
    *("NO", "on", "010", "1e3", "~", "null", "<<", "a#2", "a--b", "a  b", "&amp;", "]]>", '["x"]'),
    *(
        "graph [",
        "<graphml>",
        "substrate:",
        "# x",
        "a;b",
        "\\",
        "_networkx_list_start",
        "São Paulo",
    ),
)
letters = st.characters(exclude_categories=("Cc", "Cs"), exclude_characters="\ufffe\uffff")
names = st.sampled_from(TRICKY) | st.text(letters, min_size=1, max_size=6).map(str.strip).filter(
    bool
)
amounts = st.floats(0, 1e9)


@st.composite
def substrates(draw):
    places = st.none() | st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2)
    labels = draw(st.lists(names, min_size=2, max_size=6, unique=True))
    links = (
        SubstrateLink(
            name,
            tuple(draw(st.permutations(labels))[:2]),
            **{key: draw(amounts) for key in ("bandwidth", "cost", "delay")},
            primary_share=draw(st.none() | st.floats(0, 1)),
            failure_probability=draw(st.floats(0, 0.99)),
            spectrum=draw(st.floats(0, 1e5)),
            length=draw(st.none() | amounts),
            risk_groups=tuple(draw(st.lists(names, max_size=2, unique=True))),
        )
        for name in draw(st.lists(names, max_size=7, unique=True))
    )
    nodes = (SubstrateNode(name, cpu=draw(amounts), position=draw(places)) for name in labels)
    return Substrate(tuple(nodes), tuple(links), detours=draw(st.integers(1, 100)))


def graph_of(substrate):
    graph = nx.MultiGraph()
    graph.add_nodes_from(substrate.node_index)
    graph.add_edges_from((*link.ends, link.name) for link in substrate.links)
    return graph
