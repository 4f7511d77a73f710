"""``squeeze`` on tiny cases, against brute force over all placements, paths, modes and slots."""

from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import combinations_with_replacement, product

import networkx as nx
from support.builders import request, scenario
from support.random_substrates import placements, random_substrate, seeded_rngs
from support.strategies import multigraph

from survnet.algorithms import Ledger, embed
from survnet.algorithms.schemes.squeeze.candidates import CandidatePaths
from survnet.algorithms.schemes.squeeze.options import SqueezeOptions
from survnet.algorithms.schemes.squeeze.slice import Slice
from survnet.controller import verify

MODES = (100, 1, 900), (200, 2, 900), (300, 2, 150)  # Gbit/s, slots, km
TABLE = [{"rate": rate, "width": 12.5 * width, "reach": km} for rate, width, km in MODES]


def random_fibres(rng, size, chords):
    plain = random_substrate(rng, size, chords)
    links = (
        replace(k, length=rng.choice([50, 100, 400]), spectrum=12.5 * rng.randint(1, 5))
        for k in plain.links
    )
    return replace(plain, links=tuple(links))


def every_lightpath(ground, hosts, max_delay):
    """Yield the links, rate and width of each lightpath that fits the empty fibres."""
    for edges in nx.all_simple_edge_paths(multigraph(ground), *hosts):
        links = [ground.link(name) for *_, name in edges]
        if max_delay is None or sum(link.delay for link in links) <= max_delay + 1e-12:
            for rate, width, reach in MODES:
                wide_enough = all(link.spectrum >= 12.5 * width for link in links)
                if wide_enough and reach >= sum(link.km for link in links):
                    yield frozenset(link.name for link in links), rate, width


def optimum(ground, wanted):
    def fits(lightpaths, taken=frozenset()):
        if not lightpaths:
            return True
        (path, _, width), *rest = lightpaths
        slots = int(min(ground.link(name).spectrum for name in path) / 12.5)
        bands = (set(product(path, range(at, at + width))) for at in range(slots - width + 1))
        return any(taken.isdisjoint(band) and fits(rest, taken | band) for band in bands)

    def carries(link, own):
        bsr = wanted.options["bsr"] if link.bsr is None else link.bsr
        total, demand = sum(rate for _, rate, _ in own), link.bandwidth / 1e3
        lost = (sum(r for p, r, _ in own if name in p) for name in ground.link_index)
        return total >= demand and 100 * (total - max(lost)) >= bsr * demand

    @cache
    def choices(link, hosts):
        every = list(every_lightpath(ground, hosts, link.max_delay))
        return [
            (sum(width * ground.link(k).cost for path, _, width in own for k in path), own)
            for count in (1, 2, 3)
            for own in combinations_with_replacement(every, count)
            if wanted.options["same_path_splits"] or len({path for path, *_ in own}) == count
            if carries(link, own)
            if count == 1 or not any(carries(link, own[:i] + own[i + 1 :]) for i in range(count))
            if fits(own)
        ]

    pairs = (
        (one[0] + other[0], one[1] + other[1])
        for at in placements(ground, wanted)
        for one, other in product(*(choices(k, tuple(map(at.get, k.ends))) for k in wanted.links))
    )
    return next((cost for cost, own in sorted(pairs, key=lambda p: p[0]) if fits(own)), None)


def random_case(rng, size=4, chords=3):
    ground = random_fibres(rng, size, chords)
    wanted = request(
        "xy yz",
        scheme="squeeze",
        bsr=rng.choice([0, 1, 50, 100]),
        max_splits=3,
        same_path_splits=rng.random() < 0.7,
        paths=1,  # so that the other paths must be found by their placeholders
        reach_table=TABLE,
        **{node: rng.sample(list(ground.node_index), 2) for node in "xyz"},
    )
    links = (
        replace(
            link,
            bandwidth=1e5 * rng.randint(1, 3),
            bsr=rng.choice([None, None, 0, 60]),
            max_delay=rng.choice([None, None, 0.004]),
        )
        for link in wanted.links
    )
    return ground, replace(wanted, links=tuple(links))


def assert_solvers_agree(ground, wanted, best):
    plans = [embed(scenario(ground, wanted), solver=each) for each in ("exact", "fast", "paper")]
    exact, fast, paper = (plan.networks[0] for plan in plans)
    assert exact.cost == best
    assert exact.rejection.proven if best is None else exact.embedding.optimal
    assert fast.accepted == exact.accepted
    for network in (fast, paper) if exact.accepted else ():
        assert network.cost >= best if network.accepted else not network.rejection.proven
    protected = [(wanted.options["bsr"] if k.bsr is None else k.bsr) > 0 for k in wanted.links]
    for plan in plans[::2]:
        proof = verify(plan, recovery=None)
        assert not proof.violations
        assert not proof.findings
        for case in (case for case in proof.cases if not case.failure.nodes):
            assert not any(protected[k] for (_, k), end in case.outcomes.items() if end == "lost")


def test_the_solvers_against_brute_force():
    feasible = Counter()
    for rng in seeded_rngs(40):
        ground, wanted = random_case(rng)
        assert_solvers_agree(ground, wanted, best := optimum(ground, wanted))
        feasible[best is not None] += 1
    assert min(feasible[True], feasible[False]) >= 5


def test_every_lightpath_is_listed_or_has_a_placeholder_that_is_no_worse():
    unlisted = 0
    for rng in seeded_rngs(15):
        ground, max_delay = random_fibres(rng, 7, 6), rng.choice([None, 0.006])
        wanted = request("xy", "net", "squeeze", 3e5, max_delay=max_delay, x="a", y="g")
        whole = Slice(Ledger(ground), wanted, SqueezeOptions(paths=1, reach_table=TABLE))
        (connection,) = whole.connections([0, 6])
        paths = CandidatePaths(whole, whole.spectrum, whole.usable(whole.spectrum), connection)
        for _ in range(2):
            offered = paths.lightpaths + paths.placeholders()
            for links, rate, width in every_lightpath(ground, "ag", max_delay):
                cost = width * sum(ground.link(name).cost for name in links)
                no_worse = [
                    each
                    for each in offered
                    if each.rate >= rate * 10**9 and each.width <= width and each.cost <= cost
                    if {ground.links[edge].name for edge in each.path.links} <= links
                ]
                assert no_worse
                unlisted += all(each.is_placeholder for each in no_worse)
            for placeholder in paths.placeholders()[:1]:
                paths.list_more(placeholder)
    assert unlisted > 20
