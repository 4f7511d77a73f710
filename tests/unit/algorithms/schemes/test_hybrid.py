"""The scheme ``hybrid``: pools, split links, and the backup pool's allocation after a failure."""

from dataclasses import replace

import pytest
from support.builders import LADDER, crash, cut, request, routes, scenario, substrate

from survnet.algorithms import (
    CapacityError,
    Ledger,
    check_plan,
    embed,
    load_plan,
    recover,
    save_plan,
)
from survnet.algorithms.plans.model import virtual_links
from survnet.algorithms.recovery import State, reoptimise
from survnet.controller import compile_plan, verify
from survnet.controller.compiler.rules import Tables
from survnet.topologies import Failure, Recovery

KITE = "ab ac cb ad db"  # a link from a to b, and two detours round it
solvers = pytest.mark.parametrize("solver", ["fast", "greedy", "dvine"])


def hybrid(name="net", bandwidth=10, penalty=1, **keys):
    wanted = request("xy", name, "hybrid", bandwidth, **{"x": "a", "y": "b"} | keys)
    return replace(wanted, links=(replace(wanted.links[0], penalty=penalty),))


def flows(plan, name="net"):
    paths = plan.network(name).embedding.links[0].paths
    return [(p.role, "".join(p.nodes), p.bandwidth) for p in paths if p.bandwidth]


def outcomes(plan, failure, **keys):
    proof = verify(plan, failures=len(failure.links) + len(failure.nodes), **keys)
    assert proof.ok, [*map(str, proof.violations + proof.findings)]
    return next(case.outcomes for case in proof.cases if case.failure == failure)


@solvers
def test_a_link_that_fits_is_whole_and_its_detour_reserves_nothing(solver):
    plan = embed(scenario(substrate(KITE, share=0.8), hybrid()), solver=solver)
    assert flows(plan) == [("primary", "ab", 10)]
    assert routes(plan)[1] in ("acb", "adb")
    assert plan.networks[0].cost == 10


@solvers
def test_a_link_is_split_within_the_primary_pools(solver, tmp_path):
    given = scenario(substrate(KITE, share=0.8, ad={"cost": 2}), hybrid(bandwidth=170))
    plan = embed(given, solver=solver)
    assert flows(plan) == [("primary", "ab", 80), ("primary", "acb", 80), ("primary", "adb", 10)]
    assert verify(plan, failures=2).ok
    save_plan(plan, tmp_path / "p.json")
    assert virtual_links(load_plan(tmp_path / "p.json", given)) == virtual_links(plan)
    assert not embed(replace(given, networks=(hybrid(bandwidth=241),)), solver=solver).accepted


@solvers
def test_the_delay_bound_holds_for_subpaths_and_detours(solver):
    ground = substrate(KITE, ac={"delay": 0.01}, ad={"cost": 2})
    plan = embed(scenario(ground, hybrid(bandwidth=150, max_delay=0.005)), solver=solver)
    assert flows(plan) == [("primary", "ab", 100), ("primary", "adb", 50)]
    assert not any("c" in route for route in routes(plan))


def test_fast_looks_beyond_the_precomputed_paths():
    given = scenario(KITE, hybrid(bandwidth=250, paths=2))
    assert embed(given).accepted
    assert not embed(given, solver="greedy").accepted


def test_the_pool_goes_to_the_highest_penalty_for_each_bit():
    ground = substrate(KITE, share=0.8)
    wanted = hybrid("dear", 30, penalty=9), hybrid("thin", 20, penalty=4), hybrid("cheap", 25)
    plan = embed(scenario(ground, *wanted))
    reoptimised = reoptimise(State.of(plan), plan, cut("ab"), None)
    assert reoptimised.shares(cut("ab")) == {("thin", 0): 0.5, ("cheap", 0): 0}
    assert {route for role, route, _ in flows(reoptimised.plan, "dear") if role == "detour"} == {
        "acb",
        "adb",
    }
    assert outcomes(plan, cut("ab"), recovery=None) == {
        ("dear", 0): "protected",
        ("thin", 0): "degraded",
        ("cheap", 0): "lost",
    }
    assert reoptimised.ledger.bandwidth_units().tolist() == [25e6, 80e6, 80e6, 80e6, 80e6]
    repaired = reoptimise(reoptimised, plan, Failure(), None)
    assert virtual_links(repaired.plan) == virtual_links(plan)
    assert repaired.ledger.bandwidth_units().tolist() == [25e6, *[100e6] * 4]


def test_recovery_makes_up_for_what_the_pool_lacks():
    plan = embed(scenario(substrate(KITE, share=0.8), hybrid("p", 50), hybrid("q", 25)))
    report = recover(plan, cut("ab"))
    assert (report.shares, report.penalty) == ({("p", 0): 0.3}, 0.7)
    assert [link["outcome"] for link in report.to_json()["links"]] == ["degraded", "protected"]
    assert not reoptimise(State.of(plan), plan, cut("ab"), Recovery()).shares(cut("ab"))
    assert set(outcomes(plan, cut("ab")).values()) == {"protected"}


def test_a_dead_first_detour_waits_for_the_controller_and_a_dead_node_for_recovery():
    plan = embed(scenario(substrate(KITE, share=0.8, ad={"cost": 2}), hybrid()))
    assert outcomes(plan, cut("ab", "ac"), recovery=None) == {("net", 0): "restored"}
    plan = embed(scenario(substrate(LADDER, share=0.8), hybrid(y="d")))
    middle = crash(routes(plan)[0][1])
    assert outcomes(plan, middle, recovery=None) == {("net", 0): "lost"}
    assert outcomes(plan, middle) == {("net", 0): "restored"}


def test_the_substrate_says_how_many_detours_serve():
    ground = replace(substrate(KITE, share=0.8), detours=1)
    plan = embed(scenario(ground, hybrid(bandwidth=40)))
    assert reoptimise(State.of(plan), plan, cut("ab"), None).shares(cut("ab")) == {("net", 0): 0.5}


def test_wrong_weights_and_a_missing_bucket_are_caught():
    plan = embed(scenario(KITE, hybrid(bandwidth=125)))
    rules = compile_plan(plan)
    number, (wide, thin) = next((n, g) for n, g in rules["a"].groups.items() if g[0].weight)
    assert (wide.weight, thin.weight) == (800, 200)
    for group in (wide, thin._replace(weight=400)), (wide,), (thin, wide):
        wrong = rules | {"a": Tables(rules["a"].flows, rules["a"].groups | {number: group})}
        assert "off_plan" in {finding.kind for finding in verify(plan, rules=wrong).findings}


def test_the_ledger_and_the_check_both_keep_primaries_out_of_the_backup_pool():
    plan = embed(scenario(KITE, hybrid(bandwidth=90)))
    split = replace(plan, substrate=substrate(KITE, share=0.8))
    assert "the primary pool of link a--b is asked for 90 of 80" in str(check_plan(split)[0])
    ledger = Ledger(split.substrate)
    with pytest.raises(CapacityError, match="pool of link a--b"):
        ledger.reserve(plan.networks[0].request, plan.networks[0].embedding)
    assert ledger.is_empty()


@pytest.mark.parametrize("solver", ["fast", "exact", "greedy", "dvine"])
def test_the_proactive_baseline_takes_its_backups_from_the_backup_pool(solver):
    wanted = [request("xy", name, bandwidth=15, x="a", y="b") for name in "pqrs"]
    plan = embed(scenario(substrate(KITE, share=0.8), *wanted), solver=solver)
    assert [network.accepted for network in plan.networks] == [True, True, True, False]
