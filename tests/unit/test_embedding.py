"""What every scheme and solver must do, and what the end-to-end schemes add."""

import pytest
from support.builders import LADDER, NEEDS, RING, TRAP, request, routes, scenario, substrate

from survnet.algorithms import (
    Embedding,
    LinkEmbedding,
    Path,
    Placement,
    Promise,
    Scheme,
    SolverError,
    check_plan,
    embed,
    load_plan,
    plan_to_json,
    register_scheme,
    registry,
    save_plan,
    scheme_names,
)
from survnet.controller import verify
from survnet.topologies import load_substrate

EVERY = [(name, solver) for name in scheme_names() for solver in registry.find_scheme(name).solvers]
MESH = "ab bc cd da ef fg gh he ae bf cg dh ac fh"
solvers = pytest.mark.parametrize("solver", ["fast", "exact"])


@pytest.mark.parametrize(("scheme", "solver"), EVERY)
class TestEveryScheme:
    def test_its_plan_is_proven_repeatable_and_survives_a_file(self, scheme, solver, tmp_path):
        given = scenario(
            MESH,
            request("xy yz", "one", scheme, cpu=4, x="ae", z="cg", **NEEDS.get(scheme, {})),
            request("xy", "two", scheme, cpu=4, bandwidth=25, **NEEDS.get(scheme, {})),
        )
        plan = embed(given, solver=solver)
        assert verify(plan).ok
        again = embed(given, solver=solver)
        assert [n.embedding for n in plan.networks] == [n.embedding for n in again.networks]
        save_plan(plan, tmp_path / "plan.json")
        assert plan_to_json(load_plan(tmp_path / "plan.json", given)) == plan_to_json(plan)

    @pytest.mark.parametrize(
        ("keys", "cause"),
        [({"cpu": 11}, "CPU"), ({"bandwidth": 1e8}, "bandwidth"), ({"x": "a", "y": "a"}, "hosts")],
    )
    def test_a_rejection_names_its_cause_and_holds_nothing(self, scheme, solver, keys, cause):
        keys = keys | (needs := NEEDS.get(scheme, {}))
        greedy = request("xy", "later", scheme, cpu=10, bandwidth=100, **needs)
        plan = embed(scenario(MESH, request(scheme=scheme, **keys), greedy), solver=solver)
        assert cause in plan.rejections()["net"]
        assert plan.network("later").accepted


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


@solvers
def test_networks_share_one_ledger(solver):
    wanted = [request("xy", name, "unprotected", 60, x="a", y="b") for name in "pqr"]
    plan = embed(scenario(RING, *wanted), solver=solver)
    assert (routes(plan, "p"), routes(plan, "q")) == (["ab"], ["afedcb"])
    assert "60 Mbit/s" in plan.rejections()["r"]


def test_a_time_limit_gives_a_gap_and_no_claim_of_optimality():
    wanted = request("pq qr rs st tu up ps qt ru", time_limit="1ms")
    plan = embed(scenario(load_substrate("sndlib/germany50"), wanted), solver="exact")
    embedding = plan.networks[0].embedding
    assert not embedding.optimal
    assert 0 < embedding.gap <= 1
    assert not check_plan(plan)


def test_no_solver_is_trusted(monkeypatch):
    def one_path(ground, ledger, wanted, options):
        link = LinkEmbedding(("x", "y"), (Path.along(ground, "ab", 10),))
        return Embedding({"x": Placement("a"), "y": Placement("b")}, (link,))

    monkeypatch.setattr(registry, "_registered", {})
    register_scheme(Scheme("modest", {"fast": one_path}))
    register_scheme(Scheme("boastful", {"fast": one_path}, promise=Promise(links=1)))
    assert embed(scenario(RING, request(scheme="modest"))).accepted
    with pytest.raises(SolverError, match="does not survive the failure of link a--b"):
        embed(scenario(RING, request(scheme="boastful")))
    with pytest.raises(SolverError, match="asked for 10 of 5 Mbit/s"):
        embed(scenario(substrate(RING, bandwidth=5), request(scheme="modest")))
