"""Generated substrates, checked with NetworkX."""

import networkx as nx
from hypothesis import given, settings
from hypothesis import strategies as st
from support.awkward_substrates import graph_of

from survnet.topologies import (
    generate_substrate,
)


@settings(max_examples=60)
@given(st.sampled_from(["biconnected", "waxman", "random"]), st.integers(3, 30), st.data())
def test_a_ratio_gives_exactly_that_many_links(shape, nodes, data):
    links = data.draw(st.integers(nodes - (shape != "biconnected"), nodes * (nodes - 1) // 2))
    seed = data.draw(st.integers(0, 99))
    one, again = (
        generate_substrate(shape, nodes=nodes, ratio=links / nodes, seed=seed) for _ in "12"
    )
    graph = nx.Graph(graph_of(one))
    assert (len(graph), len(graph.edges), len(one.links)) == (nodes, links, links)
    assert (nx.is_biconnected if shape == "biconnected" else nx.is_connected)(graph)
    assert (one.nodes, one.links) == (again.nodes, again.links)


def test_waxmans_links_are_short_and_seeds_differ():
    def mean_length(shape, seed):
        made = generate_substrate(shape, nodes=60, ratio=2, seed=seed)
        ends = ([complex(*made.node(end).position) for end in link.ends] for link in made.links)
        return sum(abs(one - other) for one, other in ends) / len(made.links)

    lengths = [mean_length(shape, seed) for shape in ("waxman", "random") for seed in (1, 2)]
    assert len(set(lengths)) == 4
    assert max(lengths[:2]) < 0.85 * min(lengths[2:])


def test_regular_shapes():
    def made(shape, **keys):
        return nx.Graph(graph_of(generate_substrate(shape, **keys)))

    assert nx.is_isomorphic(made("ring", nodes=7), nx.cycle_graph(7))
    for keys in {"rows": 3, "columns": 4}, {"nodes": 12}:
        assert nx.is_isomorphic(made("grid", **keys), nx.grid_2d_graph(3, 4))
    tree = made("Fat Tree", k=6)
    assert (len(tree), len(tree.edges)) == (45, 108)
    assert all(degree == (3 if "edge" in node else 6) for node, degree in tree.degree)
    assert len(list(nx.all_shortest_paths(tree, "edge0-0", "edge5-2"))) == 9
