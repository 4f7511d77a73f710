"""The scheme ``covine``: the virtual network stays connected."""

import json

import pytest
from covine_traffic_classes import restored_by_class
from support.builders import cut, request, scenario, substrate
from support.overlays import K4, TRIANGLE, count_paths, outcomes_of_link_failures

from survnet.algorithms import check_plan, embed, load_plan, plan_to_json
from survnet.algorithms.plans.model import virtual_links
from survnet.algorithms.recovery import State
from survnet.controller import verify
from survnet.topologies import InputError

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
