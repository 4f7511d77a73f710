"""Best effort and shared-risk groups, against brute force and against the walked rules."""

from collections import Counter
from dataclasses import replace
from itertools import product

import pytest
from support.builders import NEEDS, request, scenario
from support.random_substrates import (
    blocks,
    groups_of,
    has_path,
    load,
    placements,
    random_request,
    random_substrate,
    seeded_rngs,
)
from support.strategies import simple_paths

from survnet.algorithms import embed, load_plan, plan_to_json, save_plan
from survnet.algorithms.plans.model import virtual_links
from survnet.algorithms.plans.protection import route_in_use
from survnet.algorithms.recovery import State, reoptimise
from survnet.algorithms.validation.form import check_form
from survnet.algorithms.validation.usage import ResourceUsage
from survnet.controller import verify
from survnet.topologies import Failure, Recovery


def options(rng, **keys):
    return {"disjoint": rng.choice(["node", "link"]), "shared": rng.random() < 0.5} | keys


def in_common(ground, block, one, other, nodes):
    """Count what two paths have in common: links and nodes, and then groups within a block."""
    own, backup = (
        {(g, block[k]) for k in p[0] for g in groups_of(ground, [k])} for p in (one, other)
    )
    return len(one[0] & other[0]) + nodes * len(one[1] & other[1]), len(dict(own & backup))


def optimum(ground, wanted, partial):
    """Return the least (unprotected links and nodes, unprotected groups, cost), or None."""
    nodes, found = wanted.options["disjoint"] == "node", []
    block = blocks(ground) if partial else dict.fromkeys(ground.link_index, 0)
    for at in placements(ground, wanted):
        choices = []
        for link in wanted.links:
            pairs = product(simple_paths(ground, *map(at.get, link.ends)), repeat=2)
            scored = [(in_common(ground, block, *pair, nodes), (*pair, partial)) for pair in pairs]
            choices.append([each for each in scored if partial or not any(each[0])])
        for chosen in product(*choices):
            unprotected = tuple(map(sum, zip(*(score for score, _ in chosen), strict=True)))
            found.append((unprotected, [route for _, route in chosen]))
    best = None
    for unprotected, routes in sorted(found, key=lambda each: each[0]):
        if best and unprotected > best[:2]:
            break
        amounts = load(ground, routes, wanted.options["shared"], nodes).items()
        if all(amount <= ground.link(name).bandwidth for name, amount in amounts):
            score = *unprotected, sum(amount * ground.link(name).cost for name, amount in amounts)
            best = min(best or score, score)
    return best


def cutting(ground, link, nodes):
    """Return how many links and nodes, and how many groups, cut a link by failing."""
    failures = [{name} for name in ground.link_index]
    transit = link.paths[0].nodes[1:-1] if nodes else ()
    failures += [{k.name for k in ground.links_at(node)} for node in transit]
    return tuple(
        sum(route_in_use(link, dead) is None for dead in own)
        for own in (failures, ground.risk_groups.values())
    )


def score(ground, network):
    if not network.accepted:
        return None
    counts = (cutting(ground, k, network.promise.transit_nodes) for k in network.embedding.links)
    return *map(sum, zip(*counts, strict=True)), network.cost


@pytest.mark.parametrize("best_effort", [False, True])
def test_exact_matches_brute_force_and_no_heuristic_beats_it(best_effort):
    seen = Counter()
    for rng in seeded_rngs(45):
        chords = rng.randint(1, 2) if best_effort else 4
        ground = random_substrate(rng, 5, chords, rng.randint(1, 3), (10, 20, 100, 100))
        shape = rng.choice(["xy", "xy yz"])
        wanted = random_request(rng, ground, shape, **options(rng, best_effort=best_effort))
        best = optimum(ground, wanted, False) or (best_effort and optimum(ground, wanted, True))
        exact, *others = (
            embed(scenario(ground, wanted), solver=solver).networks[0]
            for solver in ("exact", "fast", "greedy")
        )
        seen[exact.accepted and any(score(ground, exact)[:2]), exact.accepted] += 1
        if not best:
            assert exact.rejection.proven
            assert not any(other.accepted for other in others)
        elif exact.embedding.optimal:
            assert score(ground, exact) == best
            assert all(score(ground, other) >= best for other in others if other.accepted)
            assert all(other.accepted or not other.rejection.proven for other in others)
        else:
            seen["unproven"] += 1
            assert best_effort
            assert score(ground, exact) <= best
    assert seen[best_effort, True] > 15
    assert seen[False, False] > 2
    assert seen["unproven"] < 3


@pytest.mark.parametrize("solver", ["fast", "greedy", "dvine"])
def test_with_room_just_the_bridges_and_cut_nodes_are_unprotected(solver):
    for rng in seeded_rngs(30):
        ground = random_substrate(rng, 10, rng.randint(1, 5))
        wanted = random_request(rng, ground, "xy yz", (2, 3), **options(rng, best_effort=True))
        network = embed(scenario(ground, wanted), solver=solver).networks[0]
        if not any(placements(ground, wanted)):
            continue
        hosts = [[network.embedding.nodes[end].primary for end in k.ends] for k in wanted.links]
        links = {k for k in ground.link_index for e in hosts if not has_path(ground, *e, links=[k])}
        nodes = {
            node
            for node, ends in product(ground.node_index, hosts)
            if node not in ends and not has_path(ground, *ends, nodes=[node])
        }
        assert set(network.unprotected_links) == links
        assert nodes <= set(network.unprotected_nodes)
        assert nodes == set(network.unprotected_nodes) or wanted.options["disjoint"] == "link"


def contended_scenario(rng):
    """Three networks that contend for a small substrate, most of them under best effort."""
    share = rng.choice([None, None, 0.6])
    ground = random_substrate(
        rng, 7, rng.randint(2, 7), rng.randint(0, 3), (30, 50, 100), share=share
    )
    networks = (
        random_request(
            rng,
            ground,
            rng.choice(["xy", "xy yz"]),
            name=name,
            max_delay=rng.choice([None, None, 0.007]),
            **options(rng, best_effort=rng.random() < 0.7),
        )
        for name in "pqr"
    )
    return scenario(ground, *networks)


def test_the_rules_lose_just_what_the_plan_lists(tmp_path):
    for rng in seeded_rngs(50):
        given = contended_scenario(rng)
        plan = embed(given, solver=rng.choice(["fast", "fast", "greedy", "dvine", "exact"]))
        proof = verify(plan, recovery=None)
        assert not proof.violations
        assert not proof.findings
        assert sorted(g for c in proof.cases for g in c.risk_groups) == sorted(
            plan.substrate.risk_groups
        )
        for network, embedding in plan.embedded():
            lost = {"links": set(), "nodes": set(), "groups": set()}
            for case, (index, link) in product(proof.cases, enumerate(embedding.links)):
                outcome, hosts = case.outcomes.get((network.name, index)), link.paths[0].nodes
                assert outcome != "degraded" or case.failure.nodes
                if outcome == "lost":
                    lost["links"] |= set() if case.risk_groups else case.failure.links
                    lost["nodes"] |= case.failure.nodes - {hosts[0], hosts[-1]}
                    lost["groups"].update(case.risk_groups)
            if not (network.promise.best_effort or network.promise.transit_nodes):
                del lost["nodes"]
            for kind, names in lost.items():
                assert names == set(getattr(network, f"unprotected_{kind}") or ())
        save_plan(plan, tmp_path / "plan.json")
        assert plan_to_json(load_plan(tmp_path / "plan.json", given)) == plan_to_json(plan)


@pytest.mark.parametrize("scheme", ["hybrid", "detour", "drone", "covine", "spare", "squeeze"])
def test_groups_change_no_other_schemes_plan_and_fail_none_of_its_proofs(scheme):
    for rng in seeded_rngs(3):
        ground = random_substrate(rng, 6, 8, groups=3, share=0.6)
        plain = replace(ground, links=tuple(replace(k, risk_groups=()) for k in ground.links))
        wanted = [request(name=name, scheme=scheme, **NEEDS.get(scheme, {})) for name in "pq"]
        plan, same = (embed(scenario(each, *wanted)) for each in (ground, plain))
        assert virtual_links(plan) == virtual_links(same)
        assert verify(plan).ok


def test_recovery_never_overbooks_and_ends_at_the_plan():
    for rng in seeded_rngs(40):
        plan = embed(contended_scenario(rng))
        ground, state = plan.substrate, State.of(plan)
        for count in (1, 2, 1, 3, 0):
            failure = Failure(links=frozenset(rng.sample(list(ground.link_index), count)))
            state, loads = reoptimise(state, plan, failure, Recovery()), ResourceUsage(ground)
            for network, embedding in state.plan.embedded():
                check_form(ground, network.request, embedding)
                loads.add(network.request, embedding)
            assert not list(loads.overloads(pools=False))
        assert virtual_links(state.plan) == virtual_links(plan)


@pytest.mark.parametrize("best_effort", [False, True])
def test_after_a_failure_the_controller_protects_all_that_can_be(best_effort):
    moved = 0
    for rng in seeded_rngs(80):
        ground = random_substrate(rng, 6, 3 if best_effort else 6, rng.randint(1, 3))
        wanted = request(x="a", y="f", **options(rng, best_effort=best_effort))
        if not (plan := embed(scenario(ground, wanted))).accepted:
            continue
        dead = rng.choice(plan.networks[0].embedding.links[0].paths[0].links)
        state = reoptimise(State.of(plan), plan, Failure(links=frozenset([dead])), Recovery())
        left = replace(ground, links=tuple(k for k in ground.links if k.name != dead))
        if best := optimum(left, wanted, best_effort):
            moved += 1
            link, nodes = state.index.links["net", 0], wanted.options["disjoint"] == "node"
            assert cutting(left, link, nodes) <= best[:2]
    assert moved > 25
