"""Failures that are silent, one-way, passing or overlapping, and networks that come and go."""

from dataclasses import replace

import pytest
from support.builders import crash, cut, request, substrate
from support.experiments import LONG_HOLD_OFF, outcomes, play

from survnet.topologies import (
    AddNetwork,
    Bfd,
    Exec,
    Fail,
    Flap,
    LinkUnder,
    RemoveNetwork,
    Repair,
    SetController,
)

pytestmark = pytest.mark.emulated
# Slow enough that a busy machine raises no false alarm.
BFD = Bfd(interval=0.1, multiplier=4)


@pytest.mark.parametrize("sessions", ["all", "failing"])
def test_bfd_finds_what_keeps_its_carrier(sessions):
    second = Fail(0, crash("b"), manner="silent")
    if sessions == "all":
        second = Fail(0, LinkUnder("safe", ("y", "x")), manner="one_way")
    events = Fail(0, cut("bc"), manner="silent"), Repair(0), second
    results = play(*events, bfd=replace(BFD, sessions=sessions))
    assert outcomes(results) == [
        "protected restored",
        "unaffected unaffected",
        "protected restored",
    ]
    assert results.bfd_sessions == sessions
    for event in results.events[::2]:
        # No switch may give a link up before it has missed three packets of four.
        assert all(link.outage_ms > 290 for link in event.links)
    assert not any(link.lost_packets for link in results.events[1].links)
    assert not any("BFD" in warning for warning in results.warnings)


def test_without_bfd_a_silent_failure_is_a_black_hole():
    back = request("xy yz", "chain", "unprotected", x="a", y="d", z="i")
    ping = "ping", "-c", "1", "-W", "1"
    results = play(
        Fail(0, cut("bc"), manner="one_way", origin="c"),
        Fail(0.1, cut("ab")),
        Repair(0.2, cut("ab")),
        Repair(0.3),
        Exec(0.4, "chain", "x", (*ping, "10.0.0.3")),
        networks=(request(name="safe", x="a", y="d"), back),
    )
    assert outcomes(results) == [
        "lost lost unaffected",
        "restored restored unaffected",  # the second failure drives both off the first
        "lost lost unaffected",  # and its repair brings them back to it
        "restored restored unaffected",
    ]
    assert results.commands[0].exit == 0


def test_a_flapping_link_hits_once_if_the_controller_waits_to_restore():
    flap = Flap(0, cut("bc"), count=3, down=0.7, up=0.9)
    eager = play(flap, SetController(0, "stop"), replace(flap, count=2, down=0.3, up=0.3))
    assert outcomes(eager)[::2] == ["protected restored"] * 2
    assert len(eager.events[0].later) == 2
    assert len(eager.events[0].links[1].outages) >= 3
    # With nobody to restore it, it is back only when the link is.
    unaided = eager.events[2].links[1]
    assert (unaided.was_lost, eager.events[0].links[1].was_lost) == (True, False)
    assert unaided.outage_ms > 550

    patient = play(flap, recovery=replace(LONG_HOLD_OFF, wait_to_restore=2))
    assert outcomes(patient) == ["protected restored"]
    (event,) = patient.events
    for link in event.links:
        assert all(start < event.later[0] - 0.1 for start, _ in link.outages)
        assert [route.nodes for route in link.routes] == [tuple("abcd")]


def test_a_second_failure_races_with_the_new_backup():
    under = LinkUnder("safe", ("x", "y"))
    results = play(
        *(Fail(0, under), Fail(0.02, under, wait=False), Repair(1)),
        *(Fail(2, under), Fail(4, under, wait=False)),
    )
    assert outcomes(results)[::2] == ["restored restored", "protected restored"]
    for event in results.events[::2]:
        assert event.target == cut("bc", "ef")
        assert (event.links[0].predicted, event.links[0].also_predicted) == (
            "restored",
            "protected",
        )
        assert [route.nodes for route in event.links[0].routes] == [tuple("aghid")]
    assert results.events[2].later[0] - results.events[2].happened_at >= 2


def test_networks_come_and_go_without_disturbing_the_others():
    topology = substrate("ab bc cd da", bandwidth=25)
    stays, first, second = (
        request(name=name, x="b", y="d") for name in ("stays", "first", "second")
    )
    ping = "ping", "-c", "1", "10.0.0.2"
    results = play(
        RemoveNetwork(0, "first"),
        AddNetwork(0, second),
        Exec(0, "second", "x", ping),
        AddNetwork(0.5, "first"),  # there is no room for three
        Fail(0.5, LinkUnder("second", ("x", "y"))),
        substrate=topology,
        networks=(stays, first),
    )
    found = [{k.network: (k.outcome, k.was_lost) for k in event.links} for event in results.events]
    assert found[:2] == [
        {"stays": ("unaffected", False)},
        {"stays": ("unaffected", False), "second": ("restored", True)},
    ]
    assert found[2]["second"] == ("protected", False)
    assert not any(event.links[0].lost_packets for event in results.events[:2])
    assert (results.commands[0].exit, results.mismatches, results.ok) == (0, 0, False)
    (error,) = results.errors
    assert "did not add first" in error
