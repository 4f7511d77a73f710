"""Random substrates and requests, against NetworkX and against brute force."""

from collections import Counter
from itertools import permutations, product

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.builders import scenario
from support.strategies import multigraph, path_sets, requests, scenarios, substrates

from survnet.algorithms import Ledger, embed
from survnet.algorithms.paths import graph_of
from survnet.algorithms.plans.model import virtual_links
from survnet.algorithms.plans.protection import route_in_use
from survnet.algorithms.recovery import State, reoptimise
from survnet.algorithms.validation.constraints import check_form
from survnet.algorithms.validation.usage import ResourceUsage
from survnet.controller import verify
from survnet.topologies import Failure, Recovery


@given(substrates(most=7), st.integers(1, 3), st.booleans())
@settings(max_examples=200)
def test_disjoint_paths_are_the_cheapest_that_exist(ground, count, node_disjoint):
    graph = graph_of(ground)
    trails = graph.disjoint(graph.weights, 0, 2, count, nodes=node_disjoint)
    every = path_sets(ground, "a", "c", count, node_disjoint)
    best = min((sum(ground.link(name).cost for name in links) for links in every), default=None)
    assert (trails and graph.cost(trails)) == best


@given(substrates())
def test_distances_match_networkx(ground):
    graph = graph_of(ground)
    expected = nx.single_source_dijkstra_path_length(multigraph(ground), "a", weight="cost")
    found = dict(zip(ground.node_index, graph.distances(graph.weights, [0]), strict=True))
    assert found == pytest.approx(expected, abs=1e-6)


def cheapest(ground, wanted):
    count = 2 if wanted.scheme == "path" else 1
    for hosts in permutations(ground.node_index, len(wanted.nodes)):
        if all(h in (n.locations or h) for n, h in zip(wanted.nodes, hosts, strict=True)):
            at = dict(zip(wanted.node_index, hosts, strict=True))
            choices = (
                path_sets(ground, *map(at.get, k.ends), count, not wanted.options, k.max_delay)
                for k in wanted.links
            )
            for chosen in product(*choices):
                uses = Counter(ground.link(name) for links in chosen for name in links)
                if all(10 * times <= link.bandwidth for link, times in uses.items()):
                    yield sum(10 * times * link.cost for link, times in uses.items())


@given(st.data())
@settings(max_examples=150)
def test_exact_matches_brute_force_and_fast_claims_no_more(data):
    ground = data.draw(substrates(most=4))
    wanted = data.draw(requests(ground, shapes=("xy", "xy yz")))
    best = min(cheapest(ground, wanted), default=None)
    exact, fast = (embed(scenario(ground, wanted), solver=s).networks[0] for s in ("exact", "fast"))
    assert exact.cost == best
    assert exact.rejection.proven if best is None else exact.embedding.optimal
    assert fast.cost >= best if fast.accepted else best is None or not fast.rejection.proven


@given(scenarios())
def test_the_rules_of_any_plan_keep_its_promises(given):
    proof = verify(embed(given), failures=2 if len(given.substrate.links) < 8 else 1)
    assert not proof.violations
    assert not proof.findings
    for case in proof.cases:
        if len(case.failure.links) == 1 and not case.failure.nodes:
            for (name, _), outcome in case.outcomes.items():
                assert outcome == "protected" or given.network(name).scheme == "unprotected"


@given(scenarios(), st.data())
def test_recovery_never_overbooks_or_breaks_a_link_and_ends_at_the_plan(given, data):
    plan, ground = embed(given), given.substrate
    failures = st.builds(
        Failure,
        links=st.frozensets(st.sampled_from(list(ground.link_index)), max_size=3),
        nodes=st.frozensets(st.sampled_from(list(ground.node_index)), max_size=1),
    )
    state = State.of(plan)
    for failure in [*data.draw(st.lists(failures, max_size=4)), Failure()]:
        before, dead = virtual_links(state.plan), ground.dead_links(failure)
        state = reoptimise(state, plan, failure, Recovery())
        loads = ResourceUsage(ground)
        for network, embedding in state.plan.embedded():
            check_form(ground, network.request, embedding)
            loads.add(network.request, embedding)
        assert not list(loads.overloads(pools=False))
        for key, (_, link) in virtual_links(state.plan).items():
            assert all(dead.isdisjoint(path.links) for path in link.paths)
            assert link.paths or route_in_use(before[key][1], dead) is None
    if state.index.hosts == State.of(plan).index.hosts:
        assert virtual_links(state.plan) == virtual_links(plan)


@given(scenarios())
def test_releasing_everything_returns_the_ledger_to_its_start(given):
    plan, fresh = embed(given), Ledger(given.substrate)
    ledger = State.of(plan).ledger
    for network, _ in plan.embedded():
        ledger.release(network.request)
    assert ledger.bandwidth_units().tolist() == fresh.bandwidth_units().tolist()
    assert ledger.cpu_units().tolist() == fresh.cpu_units().tolist()
