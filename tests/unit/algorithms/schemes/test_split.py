"""The option ``split`` of ``unprotected`` and ``path``."""

from dataclasses import replace

import pytest
from support.builders import LADDER, TRAP, crash, cut, request, routes, scenario, substrate

from survnet.algorithms import embed, load_plan, save_plan
from survnet.algorithms.plans.model import virtual_links
from survnet.algorithms.recovery import State, reoptimise, restore
from survnet.controller import verify
from survnet.topologies import Failure, InputError, Recovery

KITE = "ab ac cb ad db"
solvers = pytest.mark.parametrize("solver", ["fast", "greedy", "dvine"])


def split(scheme, bandwidth, y="b", **keys):
    return request("xy", "net", scheme, bandwidth, x="a", y=y, split=True, **keys)


def flows(plan):
    paths = plan.networks[0].embedding.links[0].paths
    return [(path.role, "".join(path.nodes), path.bandwidth) for path in paths]


def assert_protected(plan):
    proof = verify(plan, recovery=None)
    assert proof.ok, [*map(str, proof.violations + proof.findings)]
    cases = (case for case in proof.cases if case.failure.links)
    assert {outcome for case in cases for outcome in case.outcomes.values()} == {"protected"}


@solvers
def test_unprotected_has_the_primaries_of_hybrid(solver):
    ground = substrate(KITE, share=0.8, ad={"cost": 2})
    plan = embed(scenario(ground, split("unprotected", 170)), solver=solver)
    assert flows(plan) == [("primary", "ab", 80), ("primary", "acb", 80), ("primary", "adb", 10)]
    assert verify(plan, failures=2).ok
    whole = request("xy", "net", "unprotected", 170, x="a", y="b")
    assert not embed(scenario(ground, whole), solver=solver).accepted
    hybrid = embed(scenario(ground, replace(whole, scheme="hybrid")), solver=solver)
    assert [flow for flow in flows(hybrid) if flow[0] == "primary"] == flows(plan)


@solvers
def test_backups_are_split_within_the_backup_pools(solver, tmp_path):
    given = scenario(substrate(KITE, share=0.8, ad={"cost": 2}), split("path", 50))
    plan = embed(given, solver=solver)
    # Each pool of 20 takes a backup: 40 on a-b with a-c-b, either way round, and 10 with a-d-b.
    backups = sorted(flow[1:] for flow in flows(plan) if flow[0] == "backup")
    assert backups == [("ab", 20), ("acb", 20), ("adb", 10)]
    assert plan.networks[0].cost == 40 * 3 + 10 * 4
    assert_protected(plan)
    assert verify(plan, failures=2).ok
    save_plan(plan, tmp_path / "plan.json")
    assert virtual_links(load_plan(tmp_path / "plan.json", given)) == virtual_links(plan)
    assert not embed(replace(given, networks=(split("path", 61),)), solver=solver).accepted


@solvers
def test_without_pools_primaries_and_backups_share_each_link(solver):
    plan = embed(scenario(KITE, split("path", 150)), solver=solver)
    assert plan.networks[0].cost == 100 * (1 + 2 + 2)
    assert_protected(plan)
    assert not embed(scenario(KITE, split("path", 151)), solver=solver).accepted


@solvers
def test_a_subpath_and_its_backup_share_no_risk_group_and_keep_the_delay(solver):
    duct = {"risk_groups": ("duct",)}
    ground = substrate(f"{KITE} ae eb", share=0.8, ab=duct, ac=duct, ae={"delay": 0.01})
    plan = embed(scenario(ground, split("path", 55, max_delay=0.005)), solver=solver)
    pairs = zip(routes(plan)[::2], routes(plan)[1::2], strict=True)
    assert {"".join(sorted(pair)) for pair in pairs} == {"abadb", "acbadb"}
    assert_protected(plan)


def test_disjointness_is_that_of_the_option():
    bowtie = "ab bm ac cm md dz me ez"
    wanted = [split("path", 10, y="z", disjoint=kind) for kind in ("link", "node")]
    assert embed(scenario(bowtie, wanted[0]), solver="greedy").accepted
    rejection = embed(scenario(bowtie, wanted[1]), solver="greedy").networks[0].rejection
    assert rejection.proven
    assert " m" in rejection.reason


def test_candidates_without_a_disjoint_pair_give_way_to_the_cheapest_pair():
    plan = embed(scenario(TRAP, split("path", 10, y="d", paths=1)), solver="greedy")
    assert sorted(routes(plan)) == ["abghd", "aefcd"]


@solvers
@pytest.mark.parametrize("scheme", ["unprotected", "path"])
def test_a_link_of_no_bandwidth_stays_whole(scheme, solver):
    plan = embed(scenario(substrate(KITE, share=0.8), split(scheme, 0)), solver=solver)
    assert [flow[0] for flow in flows(plan)] == ["primary", "backup"][: 1 + (scheme == "path")]


def test_a_split_link_that_loses_a_subpath_and_its_backup_is_restored_and_protected_again():
    ground = substrate(f"{LADDER} aj jk kl ld", share=0.8, ag={"cost": 2})
    plan = embed(scenario(ground, split("path", 30, y="d")))
    assert len(flows(plan)) > 2
    failure, recovery = cut("bc", "ef"), Recovery()
    state = reoptimise(restore(State.of(plan), failure, recovery), plan, failure, recovery)
    assert sorted(routes(state.plan)) == ["aghid", "ajkld"]
    assert not state.shares(failure)
    assert flows(reoptimise(state, plan, Failure(), recovery).plan) == flows(plan)
    assert not State.of(plan).shares(crash("b"))


@pytest.mark.parametrize(
    ("scheme", "keys", "solver", "message"),
    [
        ("unprotected", {"split": True}, "exact", "solver 'exact' does not split links"),
        ("path", {"split": True}, "exact", "solver 'exact' does not split links"),
        ("path", {"split": True, "shared": True}, "fast", "split and shared cannot be combined"),
        ("path", {"split": True, "best_effort": True}, "fast", "split and best_effort cannot"),
        ("unprotected", {"paths": 3}, "greedy", "paths applies only with split: true"),
    ],
)
def test_what_cannot_be_split_is_refused(scheme, keys, solver, message):
    with pytest.raises(InputError, match=f"network 'net'.*{message}"):
        embed(scenario(KITE, request(scheme=scheme, **keys)), solver=solver)
