"""The causes that rejections name, against NetworkX and brute force."""

import re
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import combinations, product

import networkx as nx
import pytest
from support.builders import NEEDS, request, scenario
from support.random_substrates import (
    groups_of,
    has_path,
    placements,
    random_request,
    random_substrate,
    seeded_rngs,
)
from support.strategies import multigraph, simple_paths

from survnet.algorithms import embed

SHAPES = "xy", "xy yz", "xy yz zx", "wx yz"


def enough_paths(ground, count, nodes):
    """Return a test of whether two nodes have so many disjoint paths, by Menger's theorem."""

    @cache
    def test(*ends):
        cuts = combinations(ground.link_index, min(count - 1, len(ground.links)))
        return all(has_path(ground, *ends, links=cut) for cut in cuts) and all(
            has_path(ground, *ends, nodes=[node])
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
def test_a_cut_is_named_just_where_no_placement_avoids_one(scheme, solvers, keys, count):
    seen, nodes = Counter(), scheme == "path" and not keys
    for rng in seeded_rngs(60):
        ground = random_substrate(rng, 6, rng.randint(2, 2 * count + 1), connected=False)
        shape, needs = rng.choice(SHAPES), NEEDS.get(scheme, {})
        wanted = random_request(rng, ground, shape, (0, 1, 1, 1, 2), scheme=scheme, **keys, **needs)
        enough, every = enough_paths(ground, count, nodes), list(placements(ground, wanted))
        if not every or any(
            all(enough(*map(at.get, k.ends)) for k in wanted.links) for at in every
        ):
            if scheme == "path":
                plan = embed(scenario(ground, wanted), solver="fast")
                assert plan.accepted == bool(every)
            continue
        solver = rng.choice(solvers.split())
        rejection = embed(scenario(ground, wanted), solver=solver).networks[0].rejection
        assert rejection.proven
        one, other, *ends, cause = re.match(
            r"link (\w)--(\w): .* between (\w) and (\w): ([^;]*)", rejection.reason
        ).groups()
        assert any([at[one], at[other]] == ends for at in every)
        links = re.findall(r"link (l\d+)", cause)
        if "different components" in cause:
            seen["components"] += 1
            assert not any(
                all(has_path(ground, *map(at.get, k.ends)) for k in wanted.links) for at in every
            )
            assert not has_path(ground, *ends)
            assert "best_effort" not in rejection.reason
            continue
        assert has_path(ground, *ends)
        if " or " in cause:
            seen["cut"] += 1
            assert len(links) < count
            assert not has_path(ground, *ends, links=links)
            continue
        named = re.findall(r"(link|node) (\w+) \(a (bridge|cut node)\)", cause)
        assert named
        for kind, name, word in named:
            seen[word] += 1
            assert not has_path(ground, *ends, **{f"{kind}s": [name]})
        if "best_effort" in rejection.reason:
            seen["hint"] += 1
            lenient = replace(wanted, options=keys | {"best_effort": True})
            assert embed(scenario(ground, lenient), solver=solver).accepted
    expected = {"components", "bridge"} | ({"cut"} if count > 2 else set())
    expected |= ({"hint"} if scheme == "path" else set()) | ({"cut node"} if nodes else set())
    assert seen.keys() == expected


def test_drone_names_a_node_just_where_no_copy_can_do_without_it():
    named_count = 0
    for rng in seeded_rngs(80):
        ground = random_substrate(rng, 7, rng.randint(0, 3), connected=rng.random() < 0.8)
        wanted = random_request(rng, ground, rng.choice(SHAPES[:2]), (2, 3), scheme="drone")
        every = list(placements(ground, wanted))
        vital = {
            node
            for node in ground.node_index
            if not any(
                node not in at.values()
                and all(has_path(ground, *map(at.get, k.ends), nodes=[node]) for k in wanted.links)
                for at in every
            )
        }
        reason = embed(scenario(ground, wanted), solver="paper").rejections().get("net", "")
        if found := re.match(r"both copies would need node (\w)( \(a cut node\))?", reason):
            named_count += 1
            assert found[1] in vital
            assert bool(found[2]) == (found[1] in nx.articulation_points(multigraph(ground)))
        else:
            assert not vital or re.search("distinct hosts|lie in different components", reason)
    assert named_count > 15


def test_every_pair_shares_a_named_group_and_none_is_named_needlessly():
    sizes = Counter()
    for rng in seeded_rngs(200):
        ground, nodes = random_substrate(rng, 5, 4, groups=5), rng.random() < 0.5
        wanted = request(x="a", y="e", disjoint="node" if nodes else "link")
        common = [
            groups_of(ground, one[0]) & groups_of(ground, other[0])
            for one, other in product(simple_paths(ground, "a", "e"), repeat=2)
            if not one[0] & other[0] and not (nodes and one[1] & other[1])
        ]
        network = embed(scenario(ground, wanted)).networks[0]
        assert network.accepted == (set() in common)
        if common and not network.accepted:
            named = set(re.findall(r"risk group (g\d)", network.rejection.reason))
            sizes[min(len(named), 2)] += 1
            assert network.rejection.proven
            assert all(named & own for own in common)
            assert not any(all((named - {group}) & own for own in common) for group in named)
    assert sizes[1] > 10
    assert sizes[2] > 3
