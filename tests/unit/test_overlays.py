"""The schemes ``covine`` and ``spare``, which reroute inside the virtual network."""

import json
from dataclasses import replace

import pytest
from covine_traffic_classes import restored_by_class
from support.builders import RING, crash, cut, request, scenario, substrate

from survnet.algorithms import Ledger, Promise, check_plan, embed, load_plan, plan_to_json
from survnet.algorithms.embedding.problem import Problem
from survnet.algorithms.paths import IndexedPath
from survnet.algorithms.plans.model import virtual_links
from survnet.algorithms.recovery import State, reoptimise
from survnet.algorithms.schemes.spare.design import SpareDesign
from survnet.controller import verify
from survnet.topologies import Failure, InputError, Recovery

K4 = "ab ac ad bc bd cd"
PRISM = "ab bc ca de ef fd ad ad be cf"
TRIANGLE = "xy yz zx"
COVINE = ["fast", "exact", "ilp", "paper"]
SPARE = ["fast", "exact", "max-sharing", "min-sharing", "paper"]


def under_links(proof):
    """Return the outcomes that occur when only links fail."""
    return {o for case in proof.cases if not case.failure.nodes for o in case.outcomes.values()}


def roles(plan, role):
    return sum(path.role == role for _, link in virtual_links(plan).values() for path in link.paths)


@pytest.mark.parametrize("solver", COVINE)
def test_the_links_of_a_cut_do_not_meet(solver):
    """On the shortest paths, x-y and y-z would both cross a-b."""
    wanted = request(TRIANGLE, scheme="covine", x="c", y="a", z="d")
    ground = substrate("ab bc bd cd ae ef fd")
    plan = embed(scenario(ground, wanted), solver=solver)
    assert (plan.networks[0].cost, roles(plan, "parallel")) == (60, 0)
    proof = verify(plan, recovery=None)
    assert proof.ok
    assert under_links(proof) == {"degraded"}


@pytest.mark.parametrize("solver", COVINE)
def test_two_failures_need_two_parallels_in_a_triangle(solver):
    """The thesis's Figure 2.1."""
    wanted = request(TRIANGLE, scheme="covine", k=2, x="a", y="b", z="c")
    plan = embed(scenario(K4 + " ad", wanted), solver=solver)
    proof = verify(plan, recovery=None)
    assert (proof.ok, proof.failures, roles(plan, "parallel")) == (True, 2, 2)
    assert under_links(proof) == {"protected", "degraded"}


def test_a_plan_of_lanes_alone_gets_its_reroutes_and_is_checked(tmp_path):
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


@pytest.mark.parametrize(
    ("crossed", "spare"),
    [([[0], [0], [0]], 60), ([[0], [1], [2]], 30), ([[0], [0], [2]], 30), ([[0], [1], [1]], 50)],
)
def test_the_sharing_cases_of_figure_3_3(crossed, spare):
    """Three links of 10, 20 and 30 ride on a fourth; ``crossed`` are their substrate links."""
    assert needed(crossed) == spare


def test_sharing_a_link_is_not_transitive():
    assert needed([[0], [0, 1], [1]]) == 50


def needed(crossed):
    wanted = request("pq rs tu vw")
    links = (replace(link, bandwidth=10 * (i or 9)) for i, link in enumerate(wanted.links))
    problem = Problem(Ledger(substrate(RING)), replace(wanted, links=tuple(links)), Promise())
    paths = {(i, 0): IndexedPath((), tuple(steps)) for i, steps in enumerate([[5], *crossed])}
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
    assert under_links(proof) == {"protected"}


@pytest.mark.parametrize("solver", SPARE)
def test_full_bandwidth_survives_two_failures(solver):
    wanted = request("wx wy wz xy xz yz", scheme="spare", k=2, w="a", x="b", y="c", z="d")
    proof = verify(embed(scenario(K4, wanted), solver=solver), recovery=None)
    assert (proof.ok, proof.failures) == (True, 2)
    assert under_links(proof) == {"protected"}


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
    assert roles(plan, "parallel") >= 1
    assert under_links(verify(plan, recovery=None)) == {"protected"}


def test_a_backup_that_passes_a_switch_twice_is_delivered():
    """y hangs off m by two links, so the way from x to z via y crosses m twice."""
    wanted = request(TRIANGLE, scheme="spare", x="a", y="b", z="c")
    plan = embed(scenario("am mb mb mc ca", wanted))
    backups = [path for _, link in virtual_links(plan).values() for path in link.paths[1:]]
    assert any(path.nodes.count("m") == 2 for path in backups)
    assert verify(plan, failures=2).ok


def test_the_controller_mends_only_what_is_parted_and_then_puts_all_back():
    plan = embed(scenario(K4, request(TRIANGLE, scheme="spare", x="ad", y="b", z="c")))
    host = plan.networks[0].embedding.nodes["x"].primary
    start = State.of(plan)
    assert reoptimise(start, plan, cut("bc"), Recovery()) is start
    both = cut("bc", "".join(sorted(host + "b")))
    mended = reoptimise(start, plan, both, Recovery())
    assert not mended.shares(both)
    assert virtual_links(reoptimise(mended, plan, Failure(), Recovery()).plan) == virtual_links(
        plan
    )
    assert not reoptimise(start, plan, crash(host), Recovery()).shares(crash(host))


def test_packets_that_crank_back_take_their_share_of_a_lane():
    wanted = request("wx wy wz xy xz yz", scheme="covine", k=2, w="a", x="b", y="c", z="d")
    shares = State.of(embed(scenario(K4, wanted))).shares(cut("ab", "ac"))
    assert shares["net", wanted.index_of_link("x", "y")] == pytest.approx(1 / 3, abs=1e-5)
