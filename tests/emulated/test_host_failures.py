"""The hosts of virtual nodes are killed."""

import json
import subprocess
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest
from support.builders import crash, cut, request, substrate
from support.experiments import LONG_HOLD_OFF, outcomes, play
from support.machine import own_process, wait_for

from survnet.topologies import Exec, Fail, HostOf, LinkUnder, Repair, SetController

pytestmark = pytest.mark.emulated

RAILS = substrate("ab bc de ef ad be cf", de={"cost": 2})
NOMAD = request("xy", "nomad", "unprotected", x="ab", y="c")
BYSTANDER = request("xy", "bystander", "unprotected", x="a", y="d")


def ping(at, network, address):
    return Exec(at, network, "x", ("ping", "-c", "1", "-W", "5", address))


def test_drone_survives_either_host_and_a_link_with_the_controller_dead():
    results = play(
        SetController(0, "stop"),
        Fail(0, LinkUnder("net", ("x", "y"))),
        Repair(0),
        Fail(0, HostOf("net", "y")),
        SetController(0, "start"),
        Repair(0),
        SetController(0, "stop"),
        Fail(0, HostOf("net", "x")),
        Repair(0, cut("be")),  # changes nothing, but lets the failure settle before the ping
        ping(0, "net", "10.0.0.2"),
        substrate=RAILS,
        networks=[request(scheme="drone", x="ad", y="cf")],
    )
    hits = [
        event
        for event, word in zip(results.events, outcomes(results), strict=True)
        if word != "unaffected"
    ]
    assert [event.target for event in hits] == [cut("bc"), crash("c"), crash("a")]
    assert {(event.controller, event.links[0].outcome) for event in hits} == {
        ("stopped", "protected")
    }
    assert results.events[5].links[0].lost_packets == 0
    assert results.commands[0].exit == 0


def test_a_drone_network_relays_between_nodes_that_are_not_adjacent():
    chain = request("xy yz", scheme="drone", x="ad", y="be", z="cf")
    events = SetController(0, "stop"), Fail(0, crash("b")), Repair(0, cut("ad"))
    results = play(*events, ping(0, "net", "10.0.0.3"), substrate=RAILS, networks=[chain])
    assert outcomes(results)[1] == "protected protected"
    assert results.commands[0].exit == 0


@pytest.mark.parametrize("solver", ["fast", "exact"])
def test_an_unprotected_node_moves_with_its_address_and_a_bystander_loses_nothing(solver):
    host = HostOf("nomad", "x")
    results = play(
        Fail(0, host),
        Repair(0),
        ping(0, "nomad", "10.0.0.2"),
        substrate=RAILS,
        networks=[NOMAD, BYSTANDER],
        recovery=replace(LONG_HOLD_OFF, solver=solver),
    )
    assert outcomes(results) == ["restored unaffected", "unaffected unaffected"]
    assert results.events[0].target == crash("b")
    assert [event.links[1].lost_packets for event in results.events] == [0, 0]
    assert results.events[1].links[0].lost_packets == 0
    assert results.commands[0].exit == 0


def test_a_node_moves_again_and_is_retried_after_a_repair():
    host = HostOf("nomad", "x")
    events = Fail(0, host), Fail(0.01, host), Repair(0.02, crash("b"))
    results = play(*events, substrate=RAILS, networks=[NOMAD])
    assert outcomes(results) == ["restored", "lost", "restored"]
    assert [event.target for event in results.events] == [crash("b"), crash("a"), crash("b")]


@pytest.mark.parametrize(
    ("model", "expected"), [("priority", "lost restored"), ("fair", "restored lost")]
)
def test_under_scarce_bandwidth_the_model_decides(model, expected):
    dear = request("xy", "dear", "unprotected", 20, x="ab", y="c")
    dear = replace(dear, links=(replace(dear.links[0], penalty=9),))
    results = play(
        Fail(0, crash("b")),
        substrate=substrate("bc ad dc", dc={"bandwidth": 25}),
        networks=[NOMAD, dear],
        recovery=replace(LONG_HOLD_OFF, model=model),
    )
    assert outcomes(results) == [expected]


def test_blind_recovery_disturbs_the_rest_of_the_network_and_that_is_predicted():
    chain = request("xy yz", "chain", "unprotected", x="ad", y="be", z="cf")
    results = play(
        Fail(0, crash("a")),
        substrate=substrate("ab bc de ef be", de={"cost": 2}, be={"cost": 9}),
        networks=[chain],
        recovery=replace(LONG_HOLD_OFF, solver="blind"),
    )
    assert outcomes(results) == ["restored restored"]


def test_losing_only_the_control_connection_moves_nothing():
    def settled(journal, connected):
        last = json.loads(journal.read_text().splitlines()[-1])
        return last["kind"] == "settled" and ("b" in last["connected"]) == connected and last

    def sever(results):
        folder = Path(f"/proc/{own_process('prober.py')}/root/dev/shm")
        for target in ("nowhere", "controller") if not seen else ():
            words = "set-controller", "br0", f"unix:/dev/shm/switch2/{target}"
            subprocess.run(["ovs-vsctl", f"--db=unix:{folder}/switch2/db.sock", *words], check=True)
            look = partial(settled, folder / "journal", target == "controller")
            wait_for(look)
            seen.append(look()["embeddings"]["nomad"]["nodes"]["x"]["primary"])

    seen = []
    results = play(Fail(0, HostOf("nomad", "x")), substrate=RAILS, networks=[NOMAD], progress=sever)
    assert seen == ["b", "b"]
    assert outcomes(results) == ["restored"]
