"""What a rejection blames, against NetworkX and brute force."""

import re
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import combinations, product

import networkx as nx
import pytest
from support.builders import NEEDS, request, scenario
from support.random_substrates import blocks, chances, fragile, groups_of, joined, placements, wish
from support.strategies import multigraph, simple_paths

from survnet.algorithms import embed
from survnet.algorithms.paths import graph_of
from survnet.algorithms.paths.cuts import blocks_of

SHAPES = "xy", "xy yz", "xy yz zx", "wx yz"


def test_blocks_match_networkx():
    for chance in chances(150):
        ground = fragile(chance, chance.randint(2, 12), chance.randint(1, 6), connected=False)
        graph, reference = graph_of(ground), multigraph(ground)
        found, names = blocks_of(graph, graph.weights), list(ground.node_index)
        pairs = set(zip(found.of_link, blocks(ground).values(), strict=True))
        assert len(pairs) == len(found.nodes) == len(set(blocks(ground).values()))
        assert {frozenset(ground.links[k].ends) for k in found.bridges} == set(
            map(frozenset, nx.bridges(reference))
        )
        assert {names[n] for n in found.cut_nodes()} == set(nx.articulation_points(reference))


def enough_paths(ground, count, nodes):
    """Return a test of whether two nodes have so many disjoint paths, by Menger's theorem."""

    @cache
    def test(*ends):
        cuts = combinations(ground.link_index, min(count - 1, len(ground.links)))
        return all(joined(ground, *ends, links=cut) for cut in cuts) and all(
            joined(ground, *ends, nodes=[node])
            for node in ground.node_index
            if nodes and node not in ends
        )

    return test


@pytest.mark.parametrize(
    ("scheme", "solvers", "keys", "count"),
    [
        ("path", "fast exact greedy dvine", {}, 2),
        ("path", "fast exact greedy", {"disjoint": "link", "shared": True}, 2),
        ("covine", "paper", {}, 2),
        ("covine", "paper", {"k": 2}, 3),
        ("spare", "paper", {}, 2),
        ("squeeze", "paper", {"bsr": 50}, 2),
    ],
)
def test_a_cut_is_blamed_just_where_no_placement_avoids_one(scheme, solvers, keys, count):
    seen, nodes = Counter(), scheme == "path" and not keys
    for chance in chances(60):
        ground = fragile(chance, 6, chance.randint(2, 2 * count + 1), connected=False)
        shape, needs = chance.choice(SHAPES), NEEDS.get(scheme, {})
        wanted = wish(chance, ground, shape, (0, 1, 1, 1, 2), scheme=scheme, **keys, **needs)
        enough, every = enough_paths(ground, count, nodes), list(placements(ground, wanted))
        if not every or any(
            all(enough(*map(at.get, k.ends)) for k in wanted.links) for at in every
        ):
            if scheme == "path":
                plan = embed(scenario(ground, wanted), solver="fast")
                assert plan.accepted == bool(every)
            continue
        solver = chance.choice(solvers.split())
        rejection = embed(scenario(ground, wanted), solver=solver).networks[0].rejection
        assert rejection.proven
        one, other, *ends, blame = re.match(
            r"link (\w)--(\w): .* between (\w) and (\w): ([^;]*)", rejection.reason
        ).groups()
        assert any([at[one], at[other]] == ends for at in every)
        links = re.findall(r"link (l\d+)", blame)
        if "different components" in blame:
            seen["components"] += 1
            assert not any(
                all(joined(ground, *map(at.get, k.ends)) for k in wanted.links) for at in every
            )
            assert not joined(ground, *ends)
            assert "best_effort" not in rejection.reason
            continue
        assert joined(ground, *ends)
        if " or " in blame:
            seen["cut"] += 1
            assert len(links) < count
            assert not joined(ground, *ends, links=links)
            continue
        named = re.findall(r"(link|node) (\w+) \(a (bridge|cut node)\)", blame)
        assert named
        for kind, name, word in named:
            seen[word] += 1
            assert not joined(ground, *ends, **{f"{kind}s": [name]})
        if "best_effort" in rejection.reason:
            seen["hint"] += 1
            lenient = replace(wanted, options=keys | {"best_effort": True})
            assert embed(scenario(ground, lenient), solver=solver).accepted
    expected = {"components", "bridge"} | ({"cut"} if count > 2 else set())
    expected |= ({"hint"} if scheme == "path" else set()) | ({"cut node"} if nodes else set())
    assert seen.keys() == expected


def test_drone_blames_a_node_just_where_no_copy_can_do_without_it():
    blamed = 0
    for chance in chances(80):
        ground = fragile(chance, 7, chance.randint(0, 3), connected=chance.random() < 0.8)
        wanted = wish(chance, ground, chance.choice(SHAPES[:2]), (2, 3), scheme="drone")
        every = list(placements(ground, wanted))
        vital = {
            node
            for node in ground.node_index
            if not any(
                node not in at.values()
                and all(joined(ground, *map(at.get, k.ends), nodes=[node]) for k in wanted.links)
                for at in every
            )
        }
        reason = embed(scenario(ground, wanted), solver="paper").rejections().get("net", "")
        if found := re.match(r"both copies would need node (\w)( \(a cut node\))?", reason):
            blamed += 1
            assert found[1] in vital
            assert bool(found[2]) == (found[1] in nx.articulation_points(multigraph(ground)))
        else:
            assert not vital or re.search("distinct hosts|lie in different components", reason)
    assert blamed > 15


def test_every_pair_shares_a_blamed_group_and_none_is_blamed_needlessly():
    sizes = Counter()
    for chance in chances(200):
        ground, nodes = fragile(chance, 5, 4, groups=5), chance.random() < 0.5
        wanted = request(x="a", y="e", disjoint="node" if nodes else "link")
        common = [
            groups_of(ground, one[0]) & groups_of(ground, other[0])
            for one, other in product(simple_paths(ground, "a", "e"), repeat=2)
            if not one[0] & other[0] and not (nodes and one[1] & other[1])
        ]
        network = embed(scenario(ground, wanted)).networks[0]
        assert network.accepted == (set() in common)
        if common and not network.accepted:
            blamed = set(re.findall(r"risk group (g\d)", network.rejection.reason))
            sizes[min(len(blamed), 2)] += 1
            assert network.rejection.proven
            assert all(blamed & own for own in common)
            assert not any(all((blamed - {group}) & own for own in common) for group in blamed)
    assert sizes[1] > 10
    assert sizes[2] > 3
