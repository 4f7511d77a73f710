"""The solvers of ``drone`` on tiny random cases, against brute force."""

from collections import Counter
from functools import cache
from itertools import chain, permutations, product
from math import inf

from hypothesis import given, settings
from hypothesis import strategies as st
from support.builders import request, scenario
from support.strategies import path_sets, substrates

from survnet.algorithms import embed
from survnet.controller import verify


def fits(ground, uses):
    return all(amount <= ground.link(name).bandwidth for name, amount in uses.items())


def single_copies(ground, wanted):
    """Return the least cost of one copy, by the set of substrate nodes that it uses."""
    costs = {}

    @cache
    def candidate_paths(source, target, max_delay):
        found = []
        for names in path_sets(ground, source, target, 1, False, max_delay):
            links = list(map(ground.link, names))
            nodes = frozenset(end for link in links for end in link.ends)
            found.append((names, nodes, sum(10 * link.cost for link in links)))
        return found

    for hosts in permutations(ground.node_index, len(wanted.nodes)):
        if all(h in (n.locations or h) for n, h in zip(wanted.nodes, hosts, strict=True)):
            at = dict(zip(wanted.node_index, hosts, strict=True))
            for chosen in product(
                *(candidate_paths(*map(at.get, k.ends), k.max_delay) for k in wanted.links)
            ):
                paths, passed, parts = zip(*chosen, strict=True)
                nodes, cost = frozenset.union(*passed), sum(parts)
                if cost < costs.get(nodes, inf) and fits(ground, Counter([*chain(*paths)] * 10)):
                    costs[nodes] = cost
    return costs


@given(st.data())
@settings(max_examples=120)
def test_drone_exact_matches_brute_force_and_every_plan_is_proven(data):
    ground = data.draw(substrates(least=5, most=7))
    shape = data.draw(st.sampled_from(["xy", "xy yz"]))
    places = st.sets(st.sampled_from(list(ground.node_index)), min_size=3).map(sorted)
    keys = {node: data.draw(places) for node in "xyz"}
    limit = data.draw(st.sampled_from([None, 0.003]))
    wanted = request(shape, scheme="drone", max_delay=limit, **keys)
    copies = single_copies(ground, wanted)
    best = min((copies[p] + copies[q] for p in copies for q in copies if not p & q), default=None)
    for solver in "exact", "fast", "paper", "par":
        plan = embed(scenario(ground, wanted), solver=solver)
        (network,) = plan.networks
        if solver == "exact":
            assert network.cost == best
            assert network.rejection.proven if best is None else network.embedding.optimal
        if not network.accepted:
            assert best is None or (solver != "fast" and not network.rejection.proven)
            continue
        assert network.cost >= best
        proof = verify(plan, recovery=None)
        assert proof.ok
        assert all(counts["lost"] == 0 for counts in proof.tally().values())
