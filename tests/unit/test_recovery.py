from dataclasses import replace

from support.builders import LADDER, RING, crash, cut, request, routes, scenario, substrate

from survnet.algorithms import embed
from survnet.algorithms.recovery import State, reoptimise, restore
from survnet.controller.compiler.plan import Compiler
from survnet.controller.compiler.port_map import PortMap
from survnet.controller.runtime.link_state import LinkStateMonitor
from survnet.topologies import Failure, Recovery

GROUND = substrate(LADDER, ef={"cost": 1.5})


def test_protection_is_rebuilt_and_the_plan_returns():
    plan = embed(scenario(GROUND, request(x="a", y="d")))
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
    plan = embed(scenario(GROUND, request(x="a", y="d")))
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
    plan = embed(scenario(GROUND, request(scheme="unprotected", x="a", y="d")))
    assert routes(restore(State.of(plan), cut("bc"), Recovery(), frozenset("e")).plan) == ["aghid"]


def test_a_moved_route_gets_fresh_labels_and_the_others_keep_their_rules():
    plan = embed(
        scenario(GROUND, request(x="a", y="d"), request("xy", "far", "unprotected", x="g", y="h"))
    )
    compiler = Compiler(PortMap(plan))
    old = compiler.compile(plan)
    new = compiler.compile(reoptimise(State.of(plan), plan, cut("bc"), Recovery()).plan)
    assert old["g"].flows.items() <= new["g"].flows.items()
    assert old["e"].flows
    assert old["e"].flows.keys().isdisjoint(new["e"].flows)


def test_the_fabric_tells_a_dead_switch_from_a_silent_one():
    port_map = PortMap(embed(scenario("ab bc ca")))
    fabric = LinkStateMonitor(port_map)
    channels = {switch: object() for switch in "abc"}
    for switch, channel in channels.items():
        fabric.connect(switch, channel, {1: True, 2: True})
    fabric.disconnect("b", channels["b"])
    view = fabric.wait(bool, 0)
    assert (view.failure, view.unreachable) == (Failure(), {"b"})
    fabric.port_changed("a", port_map.ports["a", "a--b"], False)
    fabric.port_changed("c", port_map.ports["c", "b--c"], False)
    view = fabric.wait(bool, 0)
    assert (view.failure, view.unreachable) == (cut("ab", "bc") | crash("b"), set())
