"""The recovery solvers on tiny random cases, against brute force."""

from collections import Counter
from dataclasses import replace
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.builders import scenario
from support.strategies import path_sets, requests, substrates

from survnet.algorithms import check_plan, embed, recover
from survnet.algorithms.plans.model import virtual_links
from survnet.controller import verify
from survnet.topologies import Failure, Recovery


def fits(ground, uses):
    return all(amount <= ground.link(name).bandwidth for name, amount in uses.items())


def best_recovery(plan, failure, model):
    """Try every host for every failed node, and every path or none for every broken link."""
    ground, dead = plan.substrate, plan.substrate.dead_links(failure)
    links = virtual_links(plan)
    broken = [key for key, (_, link) in links.items() if dead & set(link.paths[0].links)]
    kept = Counter(
        name for key in links.keys() - broken for name in links[key][1].paths[0].links * 10
    )
    nodes = {(n.name, v.name): v for n, _ in plan.embedded() for v in n.request.nodes}
    hosts = {(n.name, v): at.primary for n, e in plan.embedded() for v, at in e.nodes.items()}
    displaced = [key for key, host in hosts.items() if host in failure.nodes]
    wishes = ({*(nodes[key].locations or ground.node_index), hosts[key]} for key in displaced)
    scores = []
    for chosen in product(*wishes):
        at = hosts | dict(zip(displaced, chosen, strict=True))
        cpu = Counter(host for key, host in at.items() for _ in range(int(nodes[key].cpu)))
        if (
            len({(key[0], host) for key, host in at.items()}) < len(at)
            or max(cpu.values(), default=0) > 10
        ):
            continue
        choices = []
        for key in broken:
            demand = links[key][0]
            ends = (at[key[0], end] for end in demand.ends)
            every = path_sets(ground, *ends, 1, False, demand.max_delay)
            choices.append([[], *(path for path in every if dead.isdisjoint(path))])
        for paths in product(*choices):
            uses = Counter(name for path in paths for name in path * 10)
            if fits(ground, kept + uses):
                saved = [links[key][0] for key, path in zip(broken, paths, strict=True) if path]
                worth = sum(k.penalty if model == "priority" else 1 for k in saved)
                cost = sum(amount * ground.link(name).cost for name, amount in uses.items())
                scores.append((-worth, -len(saved), cost))
    return min(scores)


@st.composite
def failed_plans(draw):
    ground = draw(substrates(least=4, most=5, bandwidths=(10, 20, 20)))
    wanted = []
    for name in "pq":
        each = draw(requests(ground, name, shapes=("xy", "xy yz")))
        links = tuple(replace(link, penalty=draw(st.integers(0, 3))) for link in each.links)
        nodes = tuple(replace(node, cpu=draw(st.sampled_from([0, 6]))) for node in each.nodes)
        wanted.append(replace(each, nodes=nodes, links=links, scheme="unprotected", options={}))
    plan = embed(scenario(ground, *wanted))
    used = {node for _, link in virtual_links(plan).values() for node in link.paths[0].nodes}
    nodes = draw(st.frozensets(st.sampled_from(sorted(used) or "a"), min_size=1, max_size=2))
    return plan, Failure(nodes=nodes)


@given(failed_plans(), st.sampled_from(["fair", "priority"]))
@settings(max_examples=150)
def test_exact_recovery_matches_brute_force(case, model):
    plan, failure = case
    best, demands = best_recovery(plan, failure, model), virtual_links(plan)
    for solver in "exact", "fast", "paper", "dyn":
        result = recover(plan, failure, Recovery(solver=solver, model=model))
        saved = [demands[key][0] for key in result.failed if key not in result.lost]
        worth = sum(link.penalty if model == "priority" else 1 for link in saved)
        assert (-worth, -len(saved), result.cost) >= best
        if solver == "exact":
            assert (-worth, -len(saved), result.cost) == best
            assert result.optimal


@pytest.mark.parametrize("solver", ["fast", "exact", "paper", "dyn", "blind"])
@given(failed_plans())
@settings(max_examples=60)
def test_a_recovered_plan_is_sound_and_nothing_unaffected_moves(solver, case):
    plan, failure = case
    result = recover(plan, failure, Recovery(solver=solver))
    details = [violation.detail for violation in check_plan(result.plan)]
    assert len(details) == len(result.lost)
    assert all(detail.endswith("has no path") for detail in details)
    assert not verify(result.plan, failures=0).findings
    before, hit = virtual_links(plan), {network for network, _ in result.failed}
    for key, (_, link) in virtual_links(result.plan).items():
        assert all(failure.nodes.isdisjoint(path.nodes) for path in link.paths)
        if key not in result.failed and (solver != "blind" or key[0] not in hit):
            assert link == before[key][1]
    assert solver == "blind" or all(old in failure.nodes for old, _ in result.moved.values())
