"""Path searches and blocks on random substrates, against NetworkX and brute force."""

from itertools import islice

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.random_substrates import (
    blocks,
    random_substrate,
    seeded_rngs,
)
from support.strategies import multigraph, path_sets, simple_paths, substrates

from survnet.algorithms.paths import graph_of
from survnet.algorithms.paths.candidates import k_shortest
from survnet.algorithms.paths.cuts import blocks_of


def test_blocks_match_networkx():
    for rng in seeded_rngs(150):
        ground = random_substrate(rng, rng.randint(2, 12), rng.randint(1, 6), connected=False)
        graph, reference = graph_of(ground), multigraph(ground)
        found, names = blocks_of(graph, graph.weights), list(ground.node_index)
        pairs = set(zip(found.of_link, blocks(ground).values(), strict=True))
        assert len(pairs) == len(found.nodes) == len(set(blocks(ground).values()))
        assert {frozenset(ground.links[k].ends) for k in found.bridges} == set(
            map(frozenset, nx.bridges(reference))
        )
        assert {names[n] for n in found.cut_nodes()} == set(nx.articulation_points(reference))


@given(substrates(most=6), st.integers(1, 8))
def test_k_shortest_paths_are_the_cheapest(ground, count):
    graph = graph_of(ground)
    costs = (sum(ground.link(k).cost for k in links) for links, _ in simple_paths(ground, "a", "c"))
    paths = k_shortest(graph, graph.weights, 0, 2, count)
    assert [graph.cost([path]) for path in paths] == list(islice(sorted(costs), count))
    assert len(set(paths)) == len(paths)


@given(substrates(most=7), st.integers(1, 3), st.booleans())
@settings(max_examples=200)
def test_disjoint_paths_are_the_cheapest_that_exist(ground, count, node_disjoint):
    graph = graph_of(ground)
    paths = graph.disjoint(graph.weights, 0, 2, count, nodes=node_disjoint)
    every = path_sets(ground, "a", "c", count, node_disjoint)
    best = min((sum(ground.link(name).cost for name in links) for links in every), default=None)
    assert (paths and graph.cost(paths)) == best


@given(substrates())
def test_distances_match_networkx(ground):
    graph = graph_of(ground)
    expected = nx.single_source_dijkstra_path_length(multigraph(ground), "a", weight="cost")
    found = dict(zip(ground.node_index, graph.distances(graph.weights, [0]), strict=True))
    assert found == pytest.approx(expected, abs=1e-6)
