"""The recovery ``blind`` keeps to the primary pools, and splits links if the network may."""

from dataclasses import replace

import pytest
from support.builders import cut, request, routes, scenario, substrate

from survnet.algorithms import embed, recover, simulate
from survnet.algorithms.recovery import State, reoptimise, restore
from survnet.controller import verify
from survnet.topologies import Failure, Recovery, Uniform, load_scenario

BLIND = Recovery(solver="blind")
KITE = "ab ac cb ad db"
solvers = pytest.mark.parametrize("solver", ["fast", "greedy", "dvine"])


def unprotected(name, bandwidth, x="a", y="b", **keys):
    return request("xy", name, "unprotected", bandwidth, x=x, y=y, **keys)


def settled(state, plan, failure):
    return reoptimise(restore(state, failure, BLIND), plan, failure, BLIND)


@solvers
@pytest.mark.parametrize(("bandwidth", "lost"), [(30, ()), (31, (("net", 0),))])
def test_the_new_embedding_stays_out_of_the_backup_pools(solver, bandwidth, lost):
    wanted = unprotected("net", bandwidth), unprotected("other", 50, y="c")
    plan = embed(scenario(substrate("ab ac cb", share=0.8), *wanted), solver=solver)
    assert recover(plan, cut("ab"), BLIND).lost == lost
    assert tuple(settled(State.of(plan), plan, cut("ab")).shares(cut("ab"))) == lost
    assert not recover(plan, cut("ab")).lost


@solvers
def test_a_network_that_loses_one_subpath_is_split_anew(solver):
    ground = substrate(KITE, share=0.8, ad={"cost": 2})
    plan = embed(scenario(ground, unprotected("net", 100, split=True)), solver=solver)
    assert routes(plan) == ["ab", "acb"]
    state = settled(State.of(plan), plan, cut("ab"))
    assert routes(state.plan) == ["acb", "adb"]
    assert state.ledger.bandwidth.working.tolist() == [0, 80e6, 80e6, 20e6, 20e6]
    assert routes(settled(state, plan, Failure()).plan) == ["ab", "acb"]
    report = recover(plan, cut("ab"), BLIND)
    assert (report.failed, report.lost, report.cost) == ((("net", 0),), (), 80 * 2 + 20 * 3)
    proof = verify(plan, recovery=BLIND)
    assert proof.ok
    assert next(c.outcomes for c in proof.cases if c.failure == cut("ab")) == {
        ("net", 0): "restored"
    }


def test_a_split_link_that_does_not_fit_again_keeps_its_other_subpaths():
    ground = substrate("ab ac cb", share=0.8)
    plan = embed(scenario(ground, unprotected("net", 100, split=True)))
    assert settled(State.of(plan), plan, cut("ab")).shares(cut("ab")) == {("net", 0): 0.2}
    for settings in BLIND, Recovery():
        report = recover(plan, cut("ab"), settings)
        assert (report.recovered, report.cost, report.penalty) == (0, 0, 0.8)
        assert [link["outcome"] for link in report.to_json()["links"]] == ["degraded"]


@pytest.mark.parametrize("bandwidth", [0, 30])
def test_a_lost_link_of_a_split_network_keeps_its_bandwidth_until_the_repair(bandwidth):
    plan = embed(scenario("ab bc", unprotected("net", bandwidth, y="c", split=True)))
    state = settled(State.of(plan), plan, cut("ab"))
    assert state.shares(cut("ab")) == {("net", 0): 0}
    assert state.ledger.free_bandwidth("b--c") == 100 - bandwidth
    assert recover(plan, cut("ab"), BLIND).lost == (("net", 0),)
    assert verify(plan, recovery=BLIND).ok
    assert not restore(state, Failure(), BLIND).shares(Failure())


def test_the_new_subpaths_are_among_the_networks_candidates():
    plan = embed(scenario(KITE, unprotected("net", 10, split=True, paths=1)), solver="greedy")
    assert recover(plan, cut("ab"), BLIND).lost == (("net", 0),)


def test_a_link_returns_to_its_plan_only_if_the_primary_pools_have_room():
    ground = substrate("ab bc ad de ec", share=0.8)
    first = embed(scenario(ground, unprotected("net", 30, y="c")))
    moved = settled(State.of(first), first, cut("ab")).plan
    # While a-b is down, a newcomer takes 60 of the 80 Mbit/s in the primary pool of b-c.
    newcomer = embed(scenario(ground, unprotected("new", 60, x="b", y="c"))).networks
    plan, current = (replace(each, networks=each.networks + newcomer) for each in (first, moved))
    assert routes(settled(State.of(current), plan, Failure()).plan) == ["adec"]
    assert routes(reoptimise(State.of(current), plan, Failure(), Recovery()).plan) == ["abc"]


def small_simulation(scheme, *, failures, **options):
    """Return the paper's setting, with small requests on a substrate that they soon fill."""
    given = load_scenario("example:hybrid")
    source = replace(given.simulation.requests[0], scheme=scheme, options=options)
    simulation = replace(
        given.simulation,
        requests=(replace(source, shape=replace(source.shape, nodes=Uniform(2, 4)), radius=None),),
        duration=1500,
        warm_up=0,
        link_failures=given.simulation.link_failures if failures else None,
    )
    ground = substrate("ab ac ad ae bc bd be cd ce de", cpu=1000, share=0.5)
    recovery = BLIND if options else None
    return simulate(
        replace(given, substrate=ground, simulation=simulation, recovery=recovery), solver="greedy"
    )


def test_without_failures_blind_equals_hybrid():
    hybrid = small_simulation("hybrid", failures=False)
    blind = small_simulation("unprotected", failures=False, split=True)
    assert 0 < hybrid.accepted < hybrid.requests
    assert (blind.accepted, blind.profit) == (hybrid.accepted, hybrid.profit)
    assert blind.link_utilisation == hybrid.link_utilisation


def test_failures_give_blind_no_bandwidth_beyond_the_primary_pools():
    metrics = small_simulation("unprotected", failures=True, split=True)
    assert metrics.restored_links > 0
    assert metrics.backup_use == 0
