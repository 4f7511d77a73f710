"""Virtual nodes with two hosts, through the check, the verifier and the recovery."""

from dataclasses import replace

import pytest
from support.builders import crash, cut, request, routes, scenario, substrate

from survnet.algorithms import Path, check_plan, embed, recover
from survnet.algorithms.plans.access_switches import with_access_switches
from survnet.algorithms.recovery import State, reoptimise
from survnet.controller import compile_plan, verify
from survnet.controller.compiler.rules import Tables
from survnet.topologies import Failure, Recovery

RAILS = "ab bc de ef ad be cf"  # a-b-c above d-e-f, with three rungs
TWIN = request(scheme="drone", cpu=6, x="ad", y="cf")


@pytest.fixture(scope="module")
def twin():
    return embed(scenario(substrate(RAILS, de={"cost": 2}), TWIN))


def test_drone_survives_each_failure_of_its_primary_copy_without_the_controller(twin):
    assert routes(twin) == ["abc", "def"]
    proof = verify(twin, recovery=None)
    assert proof.ok
    hit = {case.failure: case.outcomes["net", 0] for case in proof.cases if case.outcomes}
    assert hit == dict.fromkeys([cut("ab"), cut("bc"), *map(crash, "abc")], "protected")


def test_the_proof_covers_the_access_switch(twin):
    rules = compile_plan(twin)
    access = rules["net/x access"]
    first_only = {number: group[:1] for number, group in access.groups.items()}
    proof = verify(twin, rules=rules | {"net/x access": Tables(access.flows, first_only)})
    assert {finding.kind for finding in proof.findings} == {"black_hole"}


def test_copies_that_touch_break_the_promise(twin):
    embedding = twin.networks[0].embedding
    stray = Path.along(twin.substrate, "debcf", 10, "backup")
    link = replace(embedding.links[0], paths=(embedding.links[0].paths[0], stray))
    touching = twin.with_embeddings({"net": replace(embedding, links=(link,))})
    assert "both of its copies use b, c" in " ".join(map(str, check_plan(touching)))


def test_when_both_copies_break_the_controller_joins_their_halves(twin):
    result = recover(twin, cut("ab", "ef"))
    assert (routes(result.plan), result.efficiency, result.moved) == (["debc"], 1, {})
    assert recover(twin, crash("a")).protected == (("net", 0),)


def test_no_other_network_passes_through_an_access_switch_or_takes_the_copies_cpu():
    other = request("xy", "other", "unprotected", x="a", y="d")
    plan = embed(scenario("ab bc de ef ad", TWIN, other))
    assert recover(plan, cut("ad")).lost == (("other", 0),)
    hungry = request("xy", "other", "unprotected", cpu=6, x="bd", y="e")
    assert recover(embed(scenario(RAILS, TWIN, hungry)), crash("b")).lost == (("other", 0),)


def test_a_repaired_copy_comes_back_into_use(twin):
    plan = with_access_switches(twin)
    state = reoptimise(State.of(plan), plan, crash("a"), Recovery())
    assert [path.nodes[1:-1] for path in state.index.links["net", 0].paths] == [tuple("def")]
    assert reoptimise(state, plan, Failure(), Recovery()).index.links == State.of(plan).index.links


def test_fractions_of_cpu_survive_the_access_switches():
    twins = [request("xy", name, "drone", cpu=1 / 3, x="ac", y="bd") for name in "pq"]
    rest = request(scheme="unprotected", cpu=0.333334, x="a", y="b")
    plan = embed(scenario(substrate("ab cd ac bd", cpu=1), *twins, rest))
    assert recover(plan, cut("ab")).recovered == 1
