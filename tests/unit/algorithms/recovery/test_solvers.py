"""The recovery solvers, on cases that are worked out by hand."""

from dataclasses import replace

import pytest
from support.builders import crash, cut, request, routes, scenario, substrate

from survnet.algorithms import embed, recover
from survnet.topologies import Recovery, Request, VirtualNode


def test_fast_finds_what_max_paths_rounds_away():
    wanted = request("xy xz", scheme="unprotected", x="ab", y="c", z="d")
    wanted = replace(wanted, links=(wanted.links[0], replace(wanted.links[1], bandwidth=50)))
    thin = {"bandwidth": 10, "cost": 2}
    ground = substrate("ac ad bc bd", bc=thin, bd=thin | {"bandwidth": 50})
    plan = embed(scenario(ground, wanted))
    saved = {s: recover(plan, crash("a"), Recovery(solver=s)).recovered for s in ("paper", "fast")}
    assert saved == {"paper": 1, "fast": 2}


def test_max_paths_undoes_a_first_path_that_blocks_the_second():
    # The nearest sink c takes b-m-c first. Only rerouting it round n and o frees b-m for d.
    ground = substrate("ac ad bm mc mp pd bn no oc", bandwidth=10)
    plan = embed(scenario(ground, request("xy xz", scheme="unprotected", x="ab", y="c", z="d")))
    result = recover(plan, crash("a"), Recovery(solver="paper"))
    assert (routes(result.plan), routes(result.plan, index=1)) == (["bnoc"], ["bmpd"])


def test_exact_solvers_round_bandwidth_as_the_ledger_does():
    ground = substrate("ab ac cb", bandwidth=2, ab={"bandwidth": 1000})
    thirds = [request("xy", name, "unprotected", 2 / 3, x="a", y="b") for name in "pqr"]
    result = recover(embed(scenario(ground, *thirds)), cut("ab"), Recovery(solver="exact"))
    assert result.recovered == 2
    ground = substrate("ab bc bd be fg gh gi gj", ab={"bandwidth": 2})
    star = request("xy xz xw", scheme="drone", bandwidth=2 / 3, x="af", y="ch", z="di", w="ej")
    assert not embed(scenario(ground, star), solver="exact").accepted


@pytest.mark.parametrize("solver", ["fast", "exact", "paper", "dyn"])
def test_a_node_that_saves_nothing_takes_no_cpu_and_two_ends_can_move(solver):
    hopeless = request("xy", "hopeless", "unprotected", 5, cpu=4, x="ab", y="d")
    hopeful = request("xy", "hopeful", "unprotected", cpu=4, x="ab", y="c")
    tenant = Request("tenant", (VirtualNode("x", cpu=4, locations=("b",)),), ())
    plan = embed(scenario(substrate("ad ac bc", bc={"cost": 2}), hopeless, hopeful, tenant))
    assert recover(plan, crash("a"), Recovery(solver=solver)).moved == {
        ("hopeful", "x"): ("a", "b")
    }
    ground = substrate("ab ea ec cf fb da", ab={"cost": 0.1})
    plan = embed(scenario(ground, request(scheme="unprotected", x="ade", y="bf")))
    assert routes(recover(plan, crash("a", "b"), Recovery(solver=solver)).plan) == ["ecf"]


def test_a_node_without_links_moves_too():
    plan = embed(scenario("ab", Request("net", (VirtualNode("x"),), ())))
    host = plan.networks[0].embedding.nodes["x"].primary
    assert set(recover(plan, crash(host)).moved["net", "x"]) == {"a", "b"}


def test_paper_takes_the_host_with_the_most_paths_whatever_their_penalties():
    # From b the node reaches y and z, and from f only w, whose link has the highest penalty.
    wanted = request("xy xz xw", scheme="unprotected", x="abf", y="c", z="d", w="e")
    wanted = replace(wanted, links=(*wanted.links[:2], replace(wanted.links[2], penalty=9)))
    plan = embed(scenario(substrate("ac ad ae bc bd fe"), wanted))
    for solver, host in ("paper", "b"), ("fast", "f"):
        result = recover(plan, crash("a"), Recovery(solver=solver, model="priority"))
        assert result.moved == {("net", "x"): ("a", host)}
