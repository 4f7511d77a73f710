"""``spare`` on tiny cases, against brute force."""

from collections import Counter
from dataclasses import replace
from itertools import combinations, pairwise, permutations, product

import networkx as nx
from hypothesis import given, settings
from hypothesis import strategies as st
from support.brute_force import HOSTS, assert_solvers_agree, cost_if_fits, paths
from support.builders import request, substrate
from support.strategies import substrates


def least(costs):
    return min((cost for cost in costs if cost is not None), default=None)


@given(
    substrates(least=4, most=4, bandwidths=(30, 100)),
    st.sampled_from(["xy yz zx", "wx xy yz zw xz"]),
)
@settings(max_examples=15)
def test_spare(ground, shape):
    links = shape.split()
    virtual, demands = (
        nx.Graph(map(tuple, links)),
        dict(zip(links, (10, 5, 10, 5, 10), strict=False)),
    )

    def routes(ends):
        found = (nodes for nodes in nx.all_simple_paths(virtual, *ends) if len(nodes) > 2)
        return [
            [next(k for k in links if set(k) == set(hop)) for hop in pairwise(n)] for n in found
        ]

    def costs(routing):
        at = dict(zip(links, routing, strict=True))
        safe = ([w for w in every[e] if all(at[v].isdisjoint(at[e]) for v in w)] for e in links)
        for backups in product(*safe):
            rerouted = list(zip(links, backups, strict=True))
            spare = {
                v: max(
                    sum(demands[e] for e, w in rerouted if f in at[e] and v in w)
                    for f in ground.link_index
                )
                for v in links
            }
            yield cost_if_fits(ground, [(at[v], demands[v] + spare[v]) for v in links])

    every = {ends: routes(ends) for ends in links}
    best = least(
        c for routing in product(*(paths(ground, e) for e in links)) for c in costs(routing)
    )
    wanted = request(shape, scheme="spare", **{node: HOSTS[node] for node in virtual})
    sized = (replace(link, bandwidth=demands["".join(link.ends)]) for link in wanted.links)
    assert_solvers_agree(
        ground, replace(wanted, links=tuple(sized)), best, ["max-sharing", "min-sharing", "paper"]
    )


@given(st.lists(st.sampled_from(list(combinations("abcd", 2))), max_size=2), st.data())
@settings(max_examples=3)
def test_spare_under_two_failures(more, data):
    """Each link of a complete request has its own fibre, or a parallel, and two routes round."""
    links, fibres = ["".join(p) for p in combinations("wxyz", 2)], [*combinations("abcd", 2)]
    demands = {ends: data.draw(st.sampled_from([5, 10])) for ends in links}

    def cost(orders):
        spare = Counter()
        for cut in map(set, combinations(links, 2)):
            loads = Counter()
            for ends in cut:
                for via in orders[links.index(ends)]:
                    route = {"".join(sorted(end + via)) for end in ends}
                    loads.update(dict.fromkeys(route, demands[ends]))
                    if route.isdisjoint(cut):
                        break
            spare |= loads
        return sum(demands.values()) + spare.total()

    best = min(map(cost, product(*(permutations(set("wxyz") - set(ends)) for ends in links))))

    ground = substrate(" ".join(map("".join, fibres + more)))
    wanted = request(" ".join(links), scheme="spare", k=2, **HOSTS)
    sized = (replace(link, bandwidth=demands["".join(link.ends)]) for link in wanted.links)
    assert_solvers_agree(ground, replace(wanted, links=tuple(sized)), best, ["paper"])
