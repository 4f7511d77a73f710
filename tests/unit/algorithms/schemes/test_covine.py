"""The scheme ``covine``: the virtual network stays connected."""

import json
from dataclasses import replace
from functools import partial
from itertools import combinations, count
from types import SimpleNamespace

import pytest
from covine_traffic_classes import restored_by_class
from support.builders import cut, request, scenario, substrate
from support.overlays import K4, TRIANGLE, count_paths, outcomes_of_link_failures
from tight_cases.covine import FAMILIES
from tight_cases.family import solve_last
from tight_cases.proofs import stored

from survnet.algorithms import check_plan, embed, load_plan, plan_to_json
from survnet.algorithms.embedding.problem import EmbeddingProblem
from survnet.algorithms.optimisation import deadline
from survnet.algorithms.plans.model import Promise, virtual_links
from survnet.algorithms.recovery import State
from survnet.algorithms.resources.ledger import Ledger
from survnet.algorithms.schemes.covine.branch_and_bound import (
    BranchAndBound,
    is_small,
    minimal_cuts,
)
from survnet.algorithms.schemes.covine.paper import conflicting_sets
from survnet.algorithms.units import UNITS
from survnet.controller import verify
from survnet.topologies import InputError, VirtualNode, load_scenario

COVINE = ["fast", "exact", "ilp", "paper"]


@pytest.mark.parametrize("solver", COVINE)
def test_the_links_of_a_cut_do_not_meet(solver):
    """On the shortest paths, x-y and y-z would both cross a-b."""
    wanted = request(TRIANGLE, scheme="covine", x="c", y="a", z="d")
    ground = substrate("ab bc bd cd ae ef fd")
    plan = embed(scenario(ground, wanted), solver=solver)
    assert (plan.networks[0].cost, count_paths(plan, "parallel")) == (60, 0)
    proof = verify(plan, recovery=None)
    assert proof.ok
    assert outcomes_of_link_failures(proof) == {"degraded"}


@pytest.mark.parametrize("solver", COVINE)
def test_two_failures_need_two_parallels_in_a_triangle(solver):
    """The thesis's Figure 2.1."""
    wanted = request(TRIANGLE, scheme="covine", k=2, x="a", y="b", z="c")
    plan = embed(scenario(K4 + " ad", wanted), solver=solver)
    proof = verify(plan, recovery=None)
    assert (proof.ok, proof.failures, count_paths(plan, "parallel")) == (True, 2, 2)
    assert outcomes_of_link_failures(proof) == {"protected", "degraded"}


def test_a_plan_of_overlay_links_alone_gets_its_reroutes_and_is_checked(tmp_path):
    given = scenario(K4, request("xy", scheme="covine", x="a", y="b"))
    written = plan_to_json(embed(given))
    paths = written["networks"][0]["links"][0]["paths"]
    assert [path["role"] for path in paths] == ["primary", "parallel", "backup"]

    def read(*kept):
        written["networks"][0]["links"][0]["paths"] = kept
        (tmp_path / "p.json").write_text(json.dumps(written))
        return load_plan(tmp_path / "p.json", given)

    assert virtual_links(read(*paths[:2])) == virtual_links(read(*paths))
    assert "does not survive" in str(check_plan(read(paths[0], paths[0] | {"role": "parallel"}))[0])
    with pytest.raises(InputError, match="does not follow the network's primaries"):
        read(paths[0], paths[2])


def test_the_urgent_class_is_restored_first():
    wanted = request(TRIANGLE, scheme="covine", x="a", y="b", z="c")
    embedding = embed(scenario(K4, wanted)).networks[0].embedding
    assert restored_by_class(wanted, embedding, {"a--b"}) == pytest.approx([1, 1, 0], abs=1e-6)
    assert restored_by_class(wanted, embedding, {"a--b", "b--c"}) == [0, 0, 0]
    assert restored_by_class(wanted, embedding, {"c--d"}) is None


def test_packets_that_crank_back_take_their_share_of_an_overlay_link():
    wanted = request("wx wy wz xy xz yz", scheme="covine", k=2, w="a", x="b", y="c", z="d")
    shares = State.of(embed(scenario(K4, wanted))).shares(cut("ab", "ac"))
    assert shares["net", wanted.index_of_link("x", "y")] == pytest.approx(1 / 3, abs=1e-5)


def problem_of(given):
    return EmbeddingProblem(Ledger(given.substrate), given.networks[0], Promise())


def test_fast_and_exact_find_the_optimum_of_the_tight_sample(root):
    if not (file := root.parent / "shared/cases/tight/covine-k2-13.yaml").exists():
        pytest.skip("the sample cases in ../shared/cases are absent")
    fast, exact = (embed(load_scenario(file), solver=s).networks[0] for s in ("fast", "exact"))
    assert (fast.cost, exact.cost, exact.embedding.optimal) == (7490, 7490, True)


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.name)
def test_fast_finds_the_stored_optima_of_tight_cases(family):
    tight = [proof for proof in stored(family).values() if proof.status == "tight"]
    for proof in tight[:6]:
        assert solve_last(family.case(proof.seed), "fast").cost == proof.optimum


def test_a_stopped_search_has_a_true_bound_and_can_go_on():
    problem = problem_of(FAMILIES[1].case(1))
    search = BranchAndBound(problem, 2)
    search.run(300_000)
    assert not search.proven
    assert 0 < search.bound <= 9260 * UNITS
    search.run()
    assert (search.proven, search.best.cost) == (True, 9260 * UNITS)


def test_a_revision_moves_a_node_and_keeps_the_other_paths():
    wanted = request("xy yz", scheme="covine", x="a", y="b", z="ce")
    search = BranchAndBound(problem_of(scenario("ab ag gb bc bd dc de ef fb", wanted)), 1)
    search.try_hosts([0, 1, 4], 1e6)
    before = search.best
    search.revise({2}, set(), 1e6)
    assert (before.cost, search.best.cost) == (70 * UNITS, 60 * UNITS)
    assert search.best.hosts == [0, 1, 2]
    assert all(search.best.paths[0, rank] == before.paths[0, rank] for rank in (0, 1))


def test_minimal_cuts_split_one_component_in_two():
    square_and_link = [(0, 1), (1, 2), (2, 3), (3, 0), (4, 5)]
    expected = [*map(list, combinations(range(4), 2)), [4]]
    assert sorted(minimal_cuts(square_and_link, 7)) == expected


@pytest.mark.parametrize(("solver", "k"), [("fast", 2), ("exact", 1)])
def test_a_request_too_large_for_branching_is_embedded(solver, k):
    """Twelve of its nodes have no links, so the optimum is that of one link on a K4."""
    wanted = request("xy", scheme="covine", k=k, x="a", y="b")
    wanted = replace(wanted, nodes=(*wanted.nodes, *(VirtualNode(f"v{i}") for i in range(12))))
    given = scenario(K4 + " de ef fg gh hi ij jk kl lm mn", wanted)
    assert not is_small(problem_of(given), k)
    (network,) = embed(given, solver=solver).networks
    assert (network.cost, network.embedding.optimal) == (10 + 20 * k, solver == "exact")


@pytest.mark.parametrize("solver", COVINE)
def test_no_solver_claims_anything_after_the_time_limit(solver, monkeypatch):
    """The clock advances whenever it is read, so the limit falls on a different step each time."""
    wanted = request(TRIANGLE, scheme="covine", k=2, x="ab", y="bc", z="cd")
    optimum = embed(scenario(K4, wanted), solver="exact").networks[0].cost
    outcomes = set()
    for limit in 0.01, 0.2, 1, 5, 50:
        clock = SimpleNamespace(monotonic=partial(next, count(0.0, 0.05)))
        monkeypatch.setattr(deadline, "time", clock)
        limited = replace(wanted, options={"k": 2, "time_limit": limit})
        (network,) = embed(scenario(K4, limited), solver=solver).networks
        assert clock.monotonic() < limit + 1
        outcomes.add(network.accepted)
        if not network.accepted:
            assert "raise time_limit" in network.rejection.reason
            assert not network.rejection.proven
        elif solver == "exact":
            assert network.cost * (1 - network.embedding.gap) <= optimum + 1e-6
    assert outcomes == {False, True}


def test_algorithm_1_takes_the_link_itself_as_the_first_route():
    """From y to w, the two routes over x and z have less bandwidth than the link has."""
    wanted = request("wy wx xy wz zy", scheme="covine", w="a", x="b", y="c", z="d")
    wanted = replace(wanted, links=(replace(wanted.links[0], bandwidth=50), *wanted.links[1:]))
    assert conflicting_sets(problem_of(scenario(K4, wanted)), 1)[0, 0] in (
        {(1, 0), (2, 0)},
        {(3, 0), (4, 0)},
    )


def test_algorithm_1_scores_a_link_by_hops_and_not_by_cost():
    """Two disjoint paths have 3 links from a to b and 4 from a to c, but a-b is dear."""
    ground = substrate("ab ad db dc ae ec", ab={"cost": 50}, db={"cost": 50})
    wanted = request(TRIANGLE, scheme="covine", k=2, x="a", y="b", z="c")
    overlay_links = conflicting_sets(problem_of(scenario(ground, wanted)), 2)
    assert [each for each in overlay_links if each[1]] == [(0, 1), (2, 1)]
