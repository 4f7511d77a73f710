"""Round trips, damaged files, and generators against NetworkX."""

import random
import re
from contextlib import suppress

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.topology_files import AWKWARD, FILES

from survnet.topologies import (
    InputError,
    Substrate,
    SubstrateLink,
    SubstrateNode,
    generate_substrate,
    load_scenario,
    load_substrate,
    save_substrate,
    structure,
)
from survnet.topologies.loaders.scenario import examples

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


@settings(max_examples=40)
@given(substrates())
def test_bridges_and_cut_nodes_are_what_splits_the_substrate(substrate):
    graph, weak = graph_of(substrate), structure(substrate)

    def splits(nodes=(), links=()):
        rest = nx.restricted_view(graph, nodes, links)
        return nx.number_connected_components(rest) > len(weak.components)

    assert not splits()
    assert sorted(node for part in weak.components for node in part) == sorted(graph)
    assert set(weak.cut_nodes) == {node for node in graph if splits([node])}
    assert set(weak.bridges) == {link[2] for link in graph.edges if splits(links=[link])}


JUNK = (
    *(
        b"",
        b"-1",
        b"nan",
        b"1e999",
        b"9" * 5000,
        b"\0",
        b"\xff",
        b"\xc2\xb2",
        b"null",
        b"true",
        b"0",
    ),
    *(
        b"[]",
        b"{}",
        b"[[1]]",
        b'""',
        b"&#0;",
        b"&#55296;",
        b"&a;",
        b"*a",
        b"&a ",
        b"<<",
        b"\\u0000",
    ),
    *(bytes([mark]) for mark in b"\"'[]{}()<>,;:#\n\t "),
)


def damaged(raw, chance):
    parts = re.findall(rb"[\w.]+|.", raw, re.S)
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(parts) + 1)
        stop = at + chance.choice([0, 1, 1, 1, 1, 5, 30, len(parts)])
        parts[at:stop] = [chance.choice(chance.choice([JUNK, parts or JUNK]))]
    return b"".join(parts)


def survives(raw, load, path, rounds):
    chance, read = random.Random(len(raw)), 0
    for _ in range(rounds):
        path.write_bytes(damaged(raw, chance))
        with suppress(InputError):
            load(path)
            read += 1
    assert 0 < read < rounds


@pytest.mark.parametrize("text", [*FILES.values(), AWKWARD.read_text("utf-8")], ids=[*FILES, "Zoo"])
def test_a_damaged_topology_raises_only_input_error(tmp_path, text):
    survives(text.encode(), load_substrate, tmp_path / "net.dat", 300)


@pytest.mark.parametrize("name", ["ring", "hybrid"])
def test_a_damaged_scenario_raises_only_input_error(tmp_path, name):
    survives(examples()[name].read_bytes(), load_scenario, tmp_path / "s.yaml", 200)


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
