from dataclasses import replace

import pytest
from support.builders import crash, cut, request, routes, scenario, substrate

from survnet.algorithms import Path, check_plan, embed, recover
from survnet.algorithms.plans.access_switches import with_access_switches
from survnet.algorithms.recovery import State, reoptimise
from survnet.controller import compile_plan, verify
from survnet.controller.compiler.port_map import PortMap
from survnet.controller.compiler.rules import Tables
from survnet.controller.runtime.link_state import LinkStateMonitor
from survnet.topologies import Failure, Recovery, Request, VirtualNode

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


def test_a_moved_node_stays_and_gets_its_protection_back():
    plan = embed(scenario(RAILS, request(x="ab", y="c")))
    assert plan.networks[0].embedding.nodes["x"].primary == "b"
    state = reoptimise(State.of(plan), plan, crash("b"), Recovery())
    assert routes(state.plan) == ["adefc"]
    state = reoptimise(state, plan, Failure(), Recovery())
    assert sorted(routes(state.plan)) == ["abc", "adefc"]


def test_a_node_that_could_not_move_is_tried_again_after_a_repair():
    plan = embed(scenario(RAILS, request(scheme="unprotected", x="ab", y="c")))
    state = reoptimise(State.of(plan), plan, crash("b") | cut("ad"), Recovery())
    assert (routes(state.plan), state.index.hosts["net"]["x"].primary) == ([], "b")
    assert routes(reoptimise(state, plan, crash("b"), Recovery()).plan) == ["adefc"]


def test_a_silent_switch_keeps_its_guests():
    plan = embed(scenario(RAILS, request(scheme="unprotected", x="ab", y="c")))
    assert routes(reoptimise(State.of(plan), plan, Failure(), Recovery(), frozenset("b")).plan) == [
        "bc"
    ]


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


def test_the_fabric_doubts_a_switch_that_keeps_quiet_about_losing_every_link():
    port_map = PortMap(embed(scenario("ab bc ca")))
    fabric = LinkStateMonitor(port_map)
    for switch in "abc":
        fabric.connect(switch, object(), {1: True, 2: True})
    doubts = []
    for switch, link in ("a", "a--b"), ("c", "b--c"), ("b", "a--b"), ("b", "b--c"):
        fabric.port_changed(switch, port_map.ports[switch, link], False)
        doubts.append(fabric.wait(bool, 0).in_doubt)
    assert doubts == [False, True, True, False]
    assert not fabric.wait(bool, 0).failure.nodes


def test_exact_solvers_round_bandwidth_as_the_ledger_does():
    ground = substrate("ab ac cb", bandwidth=2, ab={"bandwidth": 1000})
    thirds = [request("xy", name, "unprotected", 2 / 3, x="a", y="b") for name in "pqr"]
    result = recover(embed(scenario(ground, *thirds)), cut("ab"), Recovery(solver="exact"))
    assert result.recovered == 2
    ground = substrate("ab bc bd be fg gh gi gj", ab={"bandwidth": 2})
    star = request("xy xz xw", scheme="drone", bandwidth=2 / 3, x="af", y="ch", z="di", w="ej")
    assert not embed(scenario(ground, star), solver="exact").accepted


def test_fractions_of_cpu_survive_the_access_switches():
    twins = [request("xy", name, "drone", cpu=1 / 3, x="ac", y="bd") for name in "pq"]
    rest = request(scheme="unprotected", cpu=0.333334, x="a", y="b")
    plan = embed(scenario(substrate("ab cd ac bd", cpu=1), *twins, rest))
    assert recover(plan, cut("ab")).recovered == 1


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
