"""Restoring and reoptimising through a series of failures and repairs."""

from dataclasses import replace

from support.builders import LADDER, RING, crash, cut, request, routes, scenario, substrate

from survnet.algorithms import embed
from survnet.algorithms.recovery import State, fast, reoptimise, restore
from survnet.topologies import Failure, Recovery

LADDER_SUBSTRATE = substrate(LADDER, ef={"cost": 1.5})
RAILS = "ab bc de ef ad be cf"  # a-b-c above d-e-f, with three rungs


def test_protection_is_rebuilt_and_the_plan_returns():
    plan = embed(scenario(LADDER_SUBSTRATE, request(x="a", y="d")))
    state = State.of(plan)
    assert routes(restore(state, cut("bc"), Recovery()).plan) == ["abcd", "aefd"]
    for failure, expected in [
        (cut("bc"), ["aefd", "aghid"]),
        (cut("bc") | crash("e"), ["aghid"]),
        (cut("bc", "gh") | crash("e"), []),
        (cut("gh") | crash("e"), ["abcd"]),
        (Failure(), ["abcd", "aefd"]),
    ]:
        state = reoptimise(state, plan, failure, Recovery())
        assert routes(state.plan) == expected


def test_a_dead_backup_is_replaced_without_moving_the_primary():
    plan = embed(scenario(LADDER_SUBSTRATE, request(x="a", y="d")))
    assert routes(reoptimise(State.of(plan), plan, cut("ef"), Recovery()).plan) == ["abcd", "aghid"]


def test_the_model_decides_who_gets_scarce_room():
    thin = request("xy", "thin", "unprotected", 10, x="a", y="b")
    dear = request("xy", "dear", "unprotected", 20, x="a", y="b")
    dear = replace(dear, links=(replace(dear.links[0], penalty=9),))
    state = State.of(embed(scenario(substrate(RING, ef={"bandwidth": 25}), dear, thin)))
    for model, saved in ("fair", "thin"), ("priority", "dear"):
        plan = restore(state, cut("ab"), Recovery(model=model)).plan
        assert [name for name in ("thin", "dear") if routes(plan, name)] == [saved]


def test_no_new_path_touches_an_unreachable_switch():
    plan = embed(scenario(LADDER_SUBSTRATE, request(scheme="unprotected", x="a", y="d")))
    assert routes(restore(State.of(plan), cut("bc"), Recovery(), frozenset("e")).plan) == ["aghid"]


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


def test_a_silent_switch_keeps_its_virtual_nodes():
    plan = embed(scenario(RAILS, request(scheme="unprotected", x="ab", y="c")))
    assert routes(reoptimise(State.of(plan), plan, Failure(), Recovery(), frozenset("b")).plan) == [
        "bc"
    ]


def test_a_lost_link_is_solved_for_again_only_after_something_has_changed(monkeypatch):
    lost = request("xy", "lost", "unprotected", x="d", y="z")
    plan = embed(scenario(substrate(f"{LADDER} dz", ef={"cost": 1.5}), request(x="a", y="d"), lost))
    problems, solve = [], fast.solve
    monkeypatch.setattr(fast, "solve", lambda problem: problems.append(problem) or solve(problem))
    state = restore(State.of(plan), cut("dz"), Recovery())
    assert reoptimise(state, plan, cut("dz"), Recovery()) is state
    assert len(problems) == 2


def test_a_lost_link_gets_the_bandwidth_that_a_shortened_route_frees():
    # The primary of "net" fills a-b. After b-c has failed, its traffic needs only the backup.
    ground = substrate("ab bc ad dc ae eb", bandwidth=10, ad={"cost": 2})
    other = request("xy", "other", "unprotected", x="a", y="b")
    plan, failure = embed(scenario(ground, request(x="a", y="c"), other)), cut("bc", "eb")
    state = restore(State.of(plan), failure, Recovery())
    assert routes(state.plan, "other") == []
    assert routes(reoptimise(state, plan, failure, Recovery()).plan, "other") == ["ab"]
