"""Shared backups, detours and pools on random substrates, against brute force and NetworkX."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise, product

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.builders import request, scenario
from support.strategies import multigraph, requests, substrates

from survnet.algorithms import embed
from survnet.algorithms.plans.model import virtual_links
from survnet.algorithms.recovery import State, reoptimise
from survnet.algorithms.validation.usage import ResourceUsage
from survnet.controller import verify
from survnet.topologies import Failure, Recovery

SCHEMES = [
    ("hybrid", ["fast", "greedy", "dvine"], {}),
    ("detour", ["fast", "online", "precomputed", "basic", "hbm"], {}),
    ("path", ["fast", "greedy"], {"shared": True}),
    ("path", ["fast", "dvine"], {"shared": True, "disjoint": "link"}),
    ("path", ["fast"], {}),
    ("unprotected", ["fast", "greedy", "dvine"], {}),
    ("unprotected", ["fast", "greedy"], {"split": True}),
    ("path", ["fast", "greedy", "dvine"], {"split": True}),
    ("path", ["fast", "greedy"], {"split": True, "disjoint": "link"}),
]


@st.composite
def split(draw, grounds, shares=(None, 0.5, 0.75)):
    ground, share = draw(grounds), draw(st.sampled_from(shares))
    odds = st.sampled_from([0.01, 0.02, 0.1])
    links = (replace(k, primary_share=share, failure_probability=draw(odds)) for k in ground.links)
    return replace(ground, links=tuple(links))


@st.composite
def mixtures(draw):
    ground, wanted = draw(split(substrates(bandwidths=(8, 25, 60)))), []
    for name in "pqrs":
        scheme, solvers, options = draw(st.sampled_from(SCHEMES))
        solver = draw(st.sampled_from(solvers))
        plain = draw(requests(ground, name, zero=True))
        wanted.append(replace(plain, scheme=scheme, solver=solver, options=options))
    return scenario(ground, *wanted)


def simple_paths(ground, source, target):
    found = nx.all_simple_edge_paths(multigraph(ground), source, target)
    return [([key for *_, key in path], [head for _, head, _ in path[:-1]]) for path in found]


def held(ground, working, rerouted):
    """Return what each link holds for primaries and for 10 Mbit/s a (risk, link), or None."""
    worst = Counter()
    for (_, name), count in Counter(rerouted).items():
        worst[name] = max(worst[name], count)
    working = Counter(working)
    for link in ground.links:
        share, own, spare = link.primary_share, 10 * working[link.name], 10 * worst[link.name]
        pools = (1, 1) if share is None else (share, 1 - share)
        limits = (own, pools[0]), (spare, pools[1]), (own + spare, 1)
        if any(amount > link.bandwidth * part for amount, part in limits):
            return None
    return working + worst


@given(split(substrates(most=4, bandwidths=(20, 40))), st.sampled_from(["node", "link"]))
@settings(max_examples=60)
def test_exact_shared_backups_match_brute_force(ground, disjoint):
    def choices(source, target):
        for (links, nodes), (backup, others) in product(
            simple_paths(ground, source, target), repeat=2
        ):
            risks = links + (nodes if disjoint == "node" else [])
            if set(risks).isdisjoint(backup + others):
                yield links, list(product(risks, backup))

    loads = (
        held(ground, p + q, r + s) for (p, r), (q, s) in product(choices(*"ab"), choices(*"bc"))
    )
    costs = (sum(10 * n * ground.link(k).cost for k, n in each.items()) for each in loads if each)
    best = min(costs, default=None)
    wanted = request("xy yz", x="a", y="b", z="c", shared=True, disjoint=disjoint)
    exact, fast = (embed(scenario(ground, wanted), solver=s).networks[0] for s in ("exact", "fast"))
    assert exact.cost == best
    assert exact.rejection.proven if best is None else exact.embedding.optimal
    assert fast.cost >= best if fast.accepted else best is None or not fast.rejection.proven


@given(split(substrates(most=4, bandwidths=(10, 20, 40))))
@settings(max_examples=80)
def test_exact_detours_match_brute_force(ground):
    def risk(primaries):
        working, survival = [k for links in primaries for k in links], 1.0
        for name in set(working):
            detours = [k for k, _ in simple_paths(ground, *ground.link(name).ends) if k != [name]]
            chosen = product(detours, repeat=working.count(name))
            if not any(held(ground, working, [(name, k) for w in c for k in w]) for c in chosen):
                survival *= 1 - ground.link(name).failure_probability
        return 1 - survival

    routings = product(*([k for k, _ in simple_paths(ground, *ends)] for ends in pairwise("abc")))
    best = min(
        (risk(each) for each in routings if held(ground, [*each[0], *each[1]], [])), default=None
    )
    given = scenario(ground, request("xy yz", scheme="detour", x="a", y="b", z="c"))
    exact = embed(given, solver="exact").networks[0]
    assert exact.failure_probability == (None if best is None else pytest.approx(best))
    assert exact.rejection.proven if best is None else exact.embedding.optimal
    for solver in ("fast", "online", "precomputed", "basic"):
        other = embed(given, solver=solver).networks[0]
        assert not other.accepted or other.failure_probability >= best - 1e-12


@given(split(substrates()), st.sampled_from([0.5, 1.0, 1.01]))
def test_a_hybrid_link_fits_up_to_the_maximum_flow_at_the_least_cost(ground, load):
    flow = nx.DiGraph()
    for link in ground.links:
        room = round(4 * link.bandwidth * (link.primary_share or 1))
        for end in link.ends:
            flow.add_edge(end, link.name, capacity=room, weight=link.cost)
            flow.add_edge(link.name, end, capacity=room, weight=0)
    most = nx.maximum_flow_value(flow, "a", "c")
    wanted = request(scheme="hybrid", bandwidth=most * load / 4, x="a", y="c")
    plan = embed(scenario(ground, wanted))
    assert plan.accepted == (load <= 1)
    if load == 1 and [p.role for p in virtual_links(plan)["net", 0][1].paths].count("primary") > 1:
        cheapest = nx.cost_of_flow(flow, nx.max_flow_min_cost(flow, "a", "c"))
        assert plan.networks[0].cost == pytest.approx(cheapest / 4)


@given(mixtures())
def test_the_rules_of_mixed_schemes_are_sound_and_keep_their_word(given):
    plan = embed(given)
    proof = verify(plan, failures=2 if len(given.substrate.links) < 7 else 1, recovery=None)
    assert not proof.violations
    assert not proof.findings
    for case in proof.cases:
        if len(case.failure.links) == 1 and not case.failure.nodes:
            for (name, _), outcome in case.outcomes.items():
                network = plan.network(name)
                unprotected = network.unprotected_links
                if network.promise.links or (
                    unprotected is not None and case.failure.links.isdisjoint(unprotected)
                ):
                    assert outcome == "protected"


@given(mixtures(), st.sampled_from([None, Recovery()]), st.data())
@settings(max_examples=200)
def test_reoptimising_never_overbooks_and_ends_at_the_plan(given, recovery, data):
    plan, ground = embed(given), given.substrate
    failures = st.frozensets(st.sampled_from(list(ground.link_index)), max_size=3)
    state = State.of(plan)
    for links in [*data.draw(st.lists(failures, max_size=4)), frozenset()]:
        state = reoptimise(state, plan, Failure(links=links), recovery)
        loads = ResourceUsage(ground)
        for network, embedding in state.plan.embedded():
            loads.add(network.request, embedding)
        assert not list(loads.overloads(pools=recovery is None))
        assert (
            state.ledger.bandwidth_units().tolist()
            == State.of(state.plan).ledger.bandwidth_units().tolist()
        )
    assert virtual_links(state.plan) == virtual_links(plan)
