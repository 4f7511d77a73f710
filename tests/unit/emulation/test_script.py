"""The order of a scenario's events, and which failures a program has missed."""

from dataclasses import replace

import pytest
from support.builders import cut, request
from support.event_results import event

from survnet.emulation import CommandResult
from survnet.emulation.experiment.script import Script
from survnet.emulation.results.lateness import describe_miss, missed_failure
from survnet.topologies import AddNetwork, Exec, Fail, Load, Repair

PING = Exec(1, "net", "x", ("ping",))


def test_failures_are_one_change_if_they_coincide_or_do_not_wait():
    burst = [Fail(1, cut("ab")), Fail(1, cut("bc")), Fail(2, cut("cd"), wait=False)]
    script = Script([*burst, last := Fail(3, cut("de"))])
    assert script.next_steps == burst
    script.remove(burst)
    assert script.next_steps == [last]


def test_a_postponement_keeps_the_distances_and_never_goes_back():
    script = Script([PING, fail := Fail(1.5, cut("ab"))])
    script.postpone(PING, 4)
    script.postpone(fail, 2)
    assert (script.due(PING), script.due(fail)) == (4, 4.5)


@pytest.mark.parametrize(("duration", "waits"), [(1, False), (3, True)])
def test_a_program_waits_only_for_a_change_within_its_lifetime(duration, waits):
    load = Load(1, "net", "x", "y", duration=duration)
    script = Script([load, Repair(3)])
    assert script.waits_for_next_steps(load) == waits
    script.settling = Fail(0, cut("ab"))  # it is then meant to see that outage
    assert not script.waits_for_next_steps(load)


def test_a_program_waits_for_its_own_network_to_be_added():
    script = Script([PING])
    script.settling = AddNetwork(0, request(name="other"))
    assert script.next_program == PING
    script.settling = AddNetwork(0, request(name="net"))
    assert script.next_program is None


@pytest.mark.parametrize(
    ("ran", "happened", "late_by", "said"),
    [
        ((1, 3), 2, 0, None),
        ((1, 1.5), 2, 0, None),  # it was not meant to last that long
        ((1, 5), 4, 2, None),
        ((1, 3), 4, 2, "missed the failure at 2 s, which came 2 s late"),
        ((2.5, 3), 2, 0, "missed the failure at 2 s, by starting too late"),
    ],
)
def test_which_failure_a_command_missed(ran, happened, late_by, said):
    command = CommandResult(
        at=1,
        node="net/x",
        command=("ping",),
        exit=0,
        stdout="",
        stderr="",
        started_at=ran[0],
        ended_at=ran[1],
    )
    missed = missed_failure(command, [replace(event(at=2), happened_at=happened, late_by=late_by)])
    assert (missed and describe_miss(missed)) == said
