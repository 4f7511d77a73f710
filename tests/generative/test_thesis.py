"""``covine``, ``spare`` and ``squeeze`` on tiny cases, against brute force."""

from collections import Counter
from dataclasses import replace
from itertools import combinations, combinations_with_replacement, pairwise, permutations, product

import networkx as nx
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support.builders import request, scenario, substrate
from support.strategies import multigraph, substrates

from survnet.algorithms import embed
from survnet.controller import verify

HOSTS = {"w": "d", "x": "a", "y": "b", "z": "c"}


def paths(ground, ends):
    found = nx.all_simple_edge_paths(multigraph(ground), *(HOSTS[end] for end in ends))
    return [frozenset(key for *_, key in path) for path in found]


def price(ground, held):
    """Return the cost of (path, Mbit/s) pairs, or None if they do not fit."""
    loads = Counter()
    for path, amount in held:
        loads.update(dict.fromkeys(path, amount))
    if all(amount <= ground.link(name).bandwidth for name, amount in loads.items()):
        return sum(amount * ground.link(name).cost for name, amount in loads.items())
    return None


def least(costs):
    return min((cost for cost in costs if cost is not None), default=None)


def agree(ground, wanted, best, others):
    plans = {s: embed(scenario(ground, wanted), solver=s) for s in ("exact", "fast", *others)}
    exact = plans["exact"].networks[0]
    assert exact.cost == best
    assert exact.rejection.proven if best is None else exact.embedding.optimal
    for plan in plans.values():
        (network,) = plan.networks
        assert (
            network.cost >= best
            if network.accepted
            else best is None or not network.rejection.proven
        )
    for plan in (plans["exact"], plans[others[-1]]):
        proof = verify(plan, recovery=None)
        assert not proof.violations
        assert not proof.findings
        for case in proof.cases:
            assert case.failure.nodes or "lost" not in case.outcomes.values()


@given(
    substrates(most=4, bandwidths=(20, 100)),
    st.sampled_from(["xy", "xy yz", "xy yz zx"]),
    st.integers(1, 2),
)
@settings(max_examples=25)
def test_covine(ground, shape, k):
    links = shape.split()
    assume(len(links) * k * len(ground.links) <= 30)  # or brute force takes minutes

    def connected(lanes):
        for failure in combinations(ground.link_index, k):
            graph = nx.Graph(tuple(ends) for ends, path in lanes if path.isdisjoint(failure))
            if len(graph) < len(set(shape) - {" "}) or not nx.is_connected(graph):
                return False
        return True

    options = [
        [
            [(ends, path) for path in own]
            for n in range(1, k + 2)
            for own in combinations(paths(ground, ends), n)
        ]
        for ends in links
    ]
    every = ([lane for own in choice for lane in own] for choice in product(*options))
    priced = ((price(ground, [(path, 10) for _, path in lanes]), lanes) for lanes in every)
    ranked = sorted((each for each in priced if each[0] is not None), key=lambda each: each[0])
    best = next((cost for cost, lanes in ranked if connected(lanes)), None)
    keys = {node: HOSTS[node] for node in set(shape) - {" "}}
    agree(ground, request(shape, scheme="covine", k=k, **keys), best, ["ilp", "paper"])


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

    def ways(ends):
        found = (nodes for nodes in nx.all_simple_paths(virtual, *ends) if len(nodes) > 2)
        return [
            [next(k for k in links if set(k) == set(hop)) for hop in pairwise(n)] for n in found
        ]

    def costs(routing):
        at = dict(zip(links, routing, strict=True))
        safe = ([w for w in every[e] if all(at[v].isdisjoint(at[e]) for v in w)] for e in links)
        for backups in product(*safe):
            riding = list(zip(links, backups, strict=True))
            spare = {
                v: max(
                    sum(demands[e] for e, w in riding if f in at[e] and v in w)
                    for f in ground.link_index
                )
                for v in links
            }
            yield price(ground, [(at[v], demands[v] + spare[v]) for v in links])

    every = {ends: ways(ends) for ends in links}
    best = least(
        c for routing in product(*(paths(ground, e) for e in links)) for c in costs(routing)
    )
    wanted = request(shape, scheme="spare", **{node: HOSTS[node] for node in virtual})
    sized = (replace(link, bandwidth=demands["".join(link.ends)]) for link in wanted.links)
    agree(
        ground, replace(wanted, links=tuple(sized)), best, ["max-sharing", "min-sharing", "paper"]
    )


@given(st.lists(st.sampled_from(list(combinations("abcd", 2))), max_size=2), st.data())
@settings(max_examples=3)
def test_spare_under_two_failures(more, data):
    """Every link of a complete request has its own fibre, or a twin of it, and two ways round."""
    links, fibres = ["".join(p) for p in combinations("wxyz", 2)], [*combinations("abcd", 2)]
    demands = {ends: data.draw(st.sampled_from([5, 10])) for ends in links}

    def cost(orders):
        spare = Counter()
        for cut in map(set, combinations(links, 2)):
            loads = Counter()
            for ends in cut:
                for via in orders[links.index(ends)]:
                    way = {"".join(sorted(end + via)) for end in ends}
                    loads.update(dict.fromkeys(way, demands[ends]))
                    if way.isdisjoint(cut):
                        break
            spare |= loads
        return sum(demands.values()) + spare.total()

    best = min(map(cost, product(*(permutations(set("wxyz") - set(ends)) for ends in links))))

    ground = substrate(" ".join(map("".join, fibres + more)))
    wanted = request(" ".join(links), scheme="spare", k=2, **HOSTS)
    sized = (replace(link, bandwidth=demands["".join(link.ends)]) for link in wanted.links)
    agree(ground, replace(wanted, links=tuple(sized)), best, ["paper"])


MODES = (100, 1, 900), (200, 2, 900), (300, 2, 150)  # Gbit/s, slots, km


@given(
    substrates(most=3), st.sampled_from([1, 50, 100]), st.sampled_from([2, 3, 5]), st.integers(1, 3)
)
@settings(max_examples=60)
def test_squeeze(plain, bsr, slots, hundreds):
    ground = replace(
        plain, links=tuple(replace(k, length=100, spectrum=12.5 * slots) for k in plain.links)
    )
    demands = {"xy": 100 * hundreds, "yz": 100}

    def options(ends):
        lit = [
            (p, rate, width)
            for p in paths(ground, ends)
            for rate, width, km in MODES
            if km >= 100 * len(p)
        ]
        for own in (own for n in (1, 2, 3) for own in combinations_with_replacement(lit, n)):
            kept = min(sum(r for p, r, _ in own if name not in p) for name in ground.link_index)
            if sum(r for _, r, _ in own) >= demands[ends] and 100 * kept >= bsr * demands[ends]:
                yield sum(w * ground.link(k).cost for p, _, w in own for k in p), own

    def fits(lit, taken=frozenset()):
        if not lit:
            return True
        (path, _, width), *rest = lit
        bands = (
            set(product(path, range(start, start + width))) for start in range(slots - width + 1)
        )
        return any(taken.isdisjoint(band) and fits(rest, taken | band) for band in bands)

    alone = ([(c, own) for c, own in options(ends) if fits(own)] for ends in demands)
    pairs = sorted(product(*alone), key=lambda pair: pair[0][0] + pair[1][0])
    best = next((a + b for (a, one), (b, other) in pairs if fits(one + other)), None)
    table = [{"rate": rate, "width": 12.5 * width, "reach": km} for rate, width, km in MODES]
    wanted = request(
        "xy yz", scheme="squeeze", bsr=bsr, max_splits=3, reach_table=table, x="a", y="b", z="c"
    )
    sized = (replace(link, bandwidth=1e3 * demands["".join(link.ends)]) for link in wanted.links)
    agree(ground, replace(wanted, links=tuple(sized)), best, ["paper"])
