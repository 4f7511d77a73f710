"""Matching the cables that LLDP finds with the substrate's links."""

from support.builders import substrate

from survnet.algorithms import Plan
from survnet.controller.compiler.port_map import PortMap
from survnet.controller.discovery.cabling import match_cables
from survnet.topologies import Deployment


def cables(*words):
    ends = [((word[0], int(word[1])), (word[2], int(word[3]))) for word in words]
    return dict(ends) | {far: near for near, far in ends}


def test_cables_become_links():
    given = Deployment(ports={("b", "a--b"): 2})
    port_map = PortMap(Plan(substrate("ab ab bc"), ()), given)
    found = match_cables(port_map, given.ports, cables("a1b1", "a2b2", "b3c1"), set())
    assert (found.ports["a", "a--b"], found.ports["a", "a--b#2"], found.problems) == (2, 1, ())
    # A cable that has moved is followed. A second one beside a live link is not.
    moved = match_cables(port_map, found.ports, cables("b4c2"), set())
    assert moved.ports["c", "b--c"] == 2
    second = match_cables(port_map, found.ports, cables("b4c2"), {("b", 3), ("c", 1)})
    assert (second.ports, len(second.problems)) == (found.ports, 1)
    wrong = match_cables(port_map, found.ports, cables("b2c1"), set())
    assert (wrong.miswired, ("c", "b--c") in wrong.ports) == ({"a--b"}, False)
