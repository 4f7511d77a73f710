"""The scheme ``detour``: a shared detour at each hop."""

import pytest
from support.builders import cut, request, routes, scenario, substrate

from survnet.algorithms import embed, plan_to_json
from survnet.algorithms.paths import graph_of
from survnet.algorithms.plans.model import virtual_links
from survnet.algorithms.plans.protection import unprotected_links
from survnet.algorithms.recovery import State, reoptimise
from survnet.algorithms.schemes.detour.tunnels import tunnels_of
from survnet.controller import verify
from survnet.topologies import Failure, Recovery

AWARE = ["fast", "exact", "online", "precomputed"]
TWINS = "ab cd ae ef fb ce fd"  # a-b and c-d can both be backed up over e-f


def detour(links="xy", name="net", **keys):
    return request(links, name, "detour", **keys)


def pool(backup):
    return {"bandwidth": 100, "primary_share": 1 - backup / 100}


@pytest.mark.parametrize("solver", [*AWARE, "basic"])
def test_the_papers_example_avoids_the_link_that_has_no_detour(solver):
    """Its Figures 2 and 3: only 5 units of backup are left on e-d."""
    ground = substrate("ab ae bc ce cd de", share=0.5, de=pool(5))
    plan = embed(scenario(ground, detour("xy yz", x="b", y="c", z="d")), solver=solver)
    network = plan.networks[0]
    assert routes(plan) == ["bc", "baec"]
    if solver == "basic":
        assert routes(plan, index=1) == ["cd"]
        assert network.unprotected_links == ("c--d",)
    else:
        assert routes(plan, index=1)[0] == "ced"
        assert (network.unprotected_links, network.failure_probability) == ((), 0)
    assert verify(plan, failures=2).ok


@pytest.mark.parametrize("solver", AWARE)
def test_without_detours_the_path_is_the_least_likely_to_fail(solver):
    risky, safe = {"failure_probability": 0.3}, {"failure_probability": 0.1}
    ground = substrate("ab ac cb", share=1, ab=risky, ac=safe, cb=safe)
    plan = embed(scenario(ground, detour(x="a", y="b")), solver=solver)
    assert routes(plan) == ["acb"]
    (written,) = plan_to_json(plan)["networks"]
    assert written["unprotected_links"] == ["a--c", "c--b"]
    assert written["failure_probability"] == pytest.approx(0.19)


@pytest.mark.parametrize(("solver", "unprotected"), [("fast", 2), ("exact", 2), ("online", 3)])
def test_a_link_that_is_unprotected_anyway_costs_nothing_more(solver, unprotected):
    plan = embed(
        scenario(substrate("ab bc ca", share=1), detour("xy yz zx", x="a", y="b", z="c")),
        solver=solver,
    )
    assert len(plan.networks[0].unprotected_links) == unprotected


def test_detours_share_across_failures_and_add_up_within_one():
    ground = substrate(TWINS, share=0.9)
    first, second = detour(name="p", x="a", y="b"), detour(name="q", x="c", y="d")
    plan = embed(scenario(ground, first, second, detour(name="r", x="a", y="b")), solver="basic")
    assert [n.unprotected_links for n in plan.networks] == [(), (), ("a--b",)]
    assert [n.cost for n in plan.networks] == [40, 30, 10]


def test_a_network_can_split_the_links_for_itself():
    plan = embed(scenario("ab ac cb", detour(x="a", y="b", primary_share=0.95)))
    assert plan.networks[0].unprotected_links == ("a--b",)


def test_tunnels_carry_the_maximum_flow():
    """The paper's Figure 4: two tunnels, of 2 and 3 units, go round the link c-d."""
    ground = substrate("ab ac bc cd be af de df ef", bandwidth=3, bc={"bandwidth": 2})
    graph = graph_of(ground)
    tunnels = tunnels_of(graph, State.of(embed(scenario(ground))).ledger.bandwidth_units())
    edge = ground.link_index["c--d"]
    assert tunnels.max_flow(edge)[1] == 5
    assert {path.nodes for path in tunnels.around(edge, 2)} == {(2, 1, 4, 3), (2, 0, 5, 3)}


def test_the_controller_gives_a_moved_link_new_detours_and_then_its_old_paths():
    plan = embed(scenario("ab ac cb ad db cd", detour(x="a", y="b")))
    moved = reoptimise(State.of(plan), plan, cut("ab"), Recovery())
    link = moved.index.links["net", 0]
    assert [path.role for path in link.paths] == ["primary", "detour", "detour"]
    assert not unprotected_links(link)
    assert virtual_links(reoptimise(moved, plan, Failure(), Recovery()).plan) == virtual_links(plan)
