"""How the link-state monitor decides whether a switch has failed."""

from support.builders import crash, cut, scenario

from survnet.algorithms import embed
from survnet.controller.compiler.port_map import PortMap
from survnet.controller.runtime.link_state import LinkStateMonitor
from survnet.topologies import Failure


def test_the_monitor_tells_a_dead_switch_from_a_silent_one():
    port_map = PortMap(embed(scenario("ab bc ca")))
    monitor = LinkStateMonitor(port_map)
    channels = {switch: object() for switch in "abc"}
    for switch, channel in channels.items():
        monitor.connect(switch, channel, {1: True, 2: True})
    monitor.disconnect("b", channels["b"])
    link_state = monitor.wait(bool, 0)
    assert (link_state.failure, link_state.unreachable) == (Failure(), {"b"})
    monitor.port_changed("a", port_map.ports["a", "a--b"], False)
    monitor.port_changed("c", port_map.ports["c", "b--c"], False)
    link_state = monitor.wait(bool, 0)
    assert (link_state.failure, link_state.unreachable) == (cut("ab", "bc") | crash("b"), set())


def test_the_monitor_doubts_a_switch_that_keeps_quiet_about_losing_every_link():
    port_map = PortMap(embed(scenario("ab bc ca")))
    monitor = LinkStateMonitor(port_map)
    for switch in "abc":
        monitor.connect(switch, object(), {1: True, 2: True})
    doubts = []
    for switch, link in ("a", "a--b"), ("c", "b--c"), ("b", "a--b"), ("b", "b--c"):
        monitor.port_changed(switch, port_map.ports[switch, link], False)
        doubts.append(monitor.wait(bool, 0).in_doubt)
    assert doubts == [False, True, True, False]
    assert not monitor.wait(bool, 0).failure.nodes
