"""The scheme ``spare``: spare bandwidth for what is rerouted inside the virtual network."""

from dataclasses import replace

import pytest
from support.builders import RING, crash, cut, request, scenario, substrate
from support.overlays import K4, TRIANGLE, count_paths, outcomes_of_link_failures

from survnet.algorithms import Ledger, Promise, embed
from survnet.algorithms.embedding.problem import EmbeddingProblem
from survnet.algorithms.paths import IndexedPath
from survnet.algorithms.plans.model import virtual_links
from survnet.algorithms.recovery import State, reoptimise
from survnet.algorithms.schemes.spare.design import SpareDesign
from survnet.controller import verify
from survnet.topologies import Failure, Recovery

PRISM = "ab bc ca de ef fd ad ad be cf"
SPARE = ["fast", "exact", "max-sharing", "min-sharing", "paper"]


@pytest.mark.parametrize(
    ("crossed", "spare"),
    [([[0], [0], [0]], 60), ([[0], [1], [2]], 30), ([[0], [0], [2]], 30), ([[0], [1], [1]], 50)],
)
def test_the_sharing_cases_of_figure_3_3(crossed, spare):
    """Links of 10, 20 and 30 are rerouted over a fourth; ``crossed`` are their substrate links."""
    assert needed(crossed) == spare


def test_sharing_a_link_is_not_transitive():
    assert needed([[0], [0, 1], [1]]) == 50


def needed(crossed):
    wanted = request("pq rs tu vw")
    links = (replace(link, bandwidth=10 * (i or 9)) for i, link in enumerate(wanted.links))
    problem = EmbeddingProblem(
        Ledger(substrate(RING)), replace(wanted, links=tuple(links)), Promise()
    )
    paths = {(i, 0): IndexedPath((), tuple(edges)) for i, edges in enumerate([[5], *crossed])}
    design = SpareDesign(problem, [], paths, {link: [((0, 0),)] for link in (1, 2, 3)})
    design.allocate_spare(1)
    return design.spare[0, 0] / 1e6


@pytest.mark.parametrize("solver", SPARE)
def test_a_ring_shares_its_spare_unless_told_not_to(solver):
    wanted = request("wx xy yz zw", scheme="spare", w="a", x="b", y="c", z="d")
    plan = embed(scenario(K4, wanted), solver=solver)
    assert plan.networks[0].cost == (160 if solver == "min-sharing" else 80)
    assert plan.networks[0].embedding.optimal == (solver == "exact")
    proof = verify(plan, recovery=None)
    assert proof.ok
    assert outcomes_of_link_failures(proof) == {"protected"}


@pytest.mark.parametrize("solver", SPARE)
def test_full_bandwidth_survives_two_failures(solver):
    wanted = request("wx wy wz xy xz yz", scheme="spare", k=2, w="a", x="b", y="c", z="d")
    proof = verify(embed(scenario(K4, wanted), solver=solver), recovery=None)
    assert (proof.ok, proof.failures) == (True, 2)
    assert outcomes_of_link_failures(proof) == {"protected"}


def test_too_little_spare_is_caught_by_the_check_and_on_the_rules():
    wanted = request("wx wy wz xy xz yz", scheme="spare", k=2, w="a", x="b", y="c", z="d")
    plan = embed(scenario(K4, wanted))
    embedding = plan.networks[0].embedding
    for index, link in enumerate(embedding.links):
        thin = replace(link.paths[0], bandwidth=link.paths[0].bandwidth - 1)
        links = list(embedding.links)
        links[index] = replace(link, paths=(thin, *link.paths[1:]))
        proof = verify(plan.with_embeddings({"net": replace(embedding, links=tuple(links))}))
        assert "to spare" in str(proof.violations[0])
        assert {finding.kind for finding in proof.findings} == {"overload"}


@pytest.mark.parametrize("solver", SPARE)
def test_a_weak_request_is_rejected_with_its_cut_or_augmented(solver):
    keys = {"scheme": "spare", "w": "d", "x": "a", "y": "b", "z": "c"}
    plan = embed(scenario(PRISM, request("wx " + TRIANGLE, **keys)), solver=solver)
    assert "joined by w--x alone" in plan.rejections()["net"]
    plan = embed(scenario(PRISM, request("wx " + TRIANGLE, augment=True, **keys)), solver=solver)
    assert count_paths(plan, "parallel") >= 1
    assert outcomes_of_link_failures(verify(plan, recovery=None)) == {"protected"}


def test_a_backup_that_passes_a_switch_twice_is_delivered():
    """y hangs off m by two links, so the route from x to z via y crosses m twice."""
    wanted = request(TRIANGLE, scheme="spare", x="a", y="b", z="c")
    plan = embed(scenario("am mb mb mc ca", wanted))
    backups = [path for _, link in virtual_links(plan).values() for path in link.paths[1:]]
    assert any(path.nodes.count("m") == 2 for path in backups)
    assert verify(plan, failures=2).ok


def test_the_controller_restores_only_what_is_disconnected_and_then_puts_all_back():
    plan = embed(scenario(K4, request(TRIANGLE, scheme="spare", x="ad", y="b", z="c")))
    host = plan.networks[0].embedding.nodes["x"].primary
    start = State.of(plan)
    assert reoptimise(start, plan, cut("bc"), Recovery()) is start
    both = cut("bc", "".join(sorted(host + "b")))
    restored = reoptimise(start, plan, both, Recovery())
    assert not restored.shares(both)
    assert virtual_links(reoptimise(restored, plan, Failure(), Recovery()).plan) == virtual_links(
        plan
    )
    assert not reoptimise(start, plan, crash(host), Recovery()).shares(crash(host))
