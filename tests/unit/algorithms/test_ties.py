"""Among equal paths and equal hosts, no node is favoured."""

from collections import Counter
from itertools import combinations

import pytest
from support.builders import request, routes, scenario, substrate

from survnet.algorithms import embed
from survnet.algorithms.paths import graph_of
from survnet.algorithms.paths.candidates import candidates_of, k_shortest
from survnet.algorithms.paths.detours import shortest_detour

HUBS, LEAVES = "abcd", "efghijklmnopqrstuvwxyz"
# Any two leaves are joined by four equal paths, one through each hub.
STARS = substrate(" ".join(hub + leaf for hub in HUBS for leaf in LEAVES), bandwidth=1000)
CLIQUE = substrate(" ".join(map("".join, combinations("abcdefghijklmnopqrst", 2))))


def assert_even(nodes, count):
    """Each of ``count`` nodes must come up, and none more than twice as often as is its share."""
    seen = Counter(nodes)
    assert len(seen) == count
    assert max(seen.values()) <= 2 * seen.total() / count


def test_candidate_paths_spread_over_equal_transit_nodes():
    between = candidates_of(graph_of(STARS)).between
    pairs = list(combinations(range(len(HUBS), len(STARS.nodes)), 2))
    assert_even((between(*pair, 2)[0].nodes[1] for pair in pairs), 4)
    assert_even((between(*pair, 2)[1].nodes[1] for pair in pairs), 4)


def test_detours_spread_over_equal_transit_nodes():
    graph = graph_of(CLIQUE)
    starts = [(link, ends[0]) for link, ends in enumerate(graph.ends)]
    assert_even((path.nodes[1] for at in starts for path in candidates_of(graph).detours(*at)), 20)
    found = (shortest_detour(graph, *at, graph.weights.copy(), None) for at in starts)
    assert_even((path.nodes[1] for path in found), 20)


def test_cost_and_then_hops_still_come_first():
    graph = graph_of(substrate("ac cb ab ad db", ab={"cost": 2}, ad={"cost": 1 - 1e-6}))
    found = k_shortest(graph, graph.weights, 0, 1, 3)
    assert [path.nodes for path in found] == [(0, 3, 1), (0, 1), (0, 2, 1)]


def test_links_that_are_routed_one_by_one_spread_too():
    pairs = combinations(LEAVES[:12], 2)
    wanted = [request("xy", x + y, "unprotected", x=x, y=y) for x, y in pairs]
    plan = embed(scenario(STARS, *wanted), solver="greedy")
    assert_even((routes(plan, each.name)[0][1] for each in wanted), 4)


@pytest.mark.parametrize("solver", ["greedy", "dvine"])
def test_the_node_mappings_spread_over_equal_hosts(solver):
    ground = substrate("ab ac ad bc bd cd")
    wanted = [request("xy", f"net{number}", "unprotected", 0) for number in range(60)]
    plan = embed(scenario(ground, *wanted), solver=solver)
    assert_even((network.embedding.nodes["x"].primary for network in plan.networks), 4)
