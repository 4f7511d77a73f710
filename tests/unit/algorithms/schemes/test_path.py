"""The scheme ``path`` with dedicated backups."""

import pytest
from support.builders import LADDER, TRAP, request, routes, scenario, substrate

from survnet.algorithms import (
    check_plan,
    embed,
)
from survnet.topologies import load_substrate

solvers = pytest.mark.parametrize("solver", ["fast", "exact"])


@solvers
def test_a_trap_is_no_obstacle(solver):
    plan = embed(scenario(TRAP, request(x="a", y="d")), solver=solver)
    assert sorted(routes(plan)) == ["abghd", "aefcd"]
    assert plan.networks[0].cost == 80
    assert plan.networks[0].embedding.optimal == (solver == "exact")


@solvers
def test_a_cut_node_stops_only_node_disjoint_paths(solver):
    bowtie = "ab bc ca cd de ec"
    plan = embed(scenario(bowtie, request(x="a", y="e")), solver=solver)
    assert "every path crosses node c" in plan.rejections()["net"]
    assert plan.networks[0].rejection.proven
    assert embed(scenario(bowtie, request(x="a", y="e", disjoint="link")), solver=solver).accepted


@solvers
def test_parallel_links_protect_each_other(solver):
    plan = embed(scenario("ab ab", request()), solver=solver)
    assert {path.links for path in plan.networks[0].embedding.links[0].paths} == {
        ("a--b",),
        ("a--b#2",),
    }


@solvers
def test_the_delay_bound_holds_for_the_backup_too(solver):
    ground = substrate(LADDER, ef={"delay": 0.02}, gh={"delay": 0.002})
    plan = embed(scenario(ground, request(x="a", y="d", max_delay=0.005)), solver=solver)
    assert routes(plan) == ["abcd", "aghid"]
    plan = embed(scenario(ground, request(x="a", y="d", max_delay=0.001)), solver=solver)
    assert not plan.accepted


def test_a_time_limit_gives_a_gap_and_no_claim_of_optimality():
    wanted = request("pq qr rs st tu up ps qt ru", time_limit="1ms")
    plan = embed(scenario(load_substrate("sndlib/germany50"), wanted), solver="exact")
    embedding = plan.networks[0].embedding
    assert not embedding.optimal
    assert 0 < embedding.gap <= 1
    assert not check_plan(plan)
