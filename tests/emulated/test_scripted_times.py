"""Events and programs keep their distances, and a run says so where they could not."""

import pytest
from support.builders import cut, request, substrate
from support.experiments import play

from survnet.topologies import Bfd, Exec, Expectation, Fail, LinkUnder, Recovery, Repair

pytestmark = [pytest.mark.emulated, pytest.mark.alone]
SETTING = {"substrate": substrate("ab bc ca"), "networks": [request(x="a", y="b")]}


def test_a_program_waits_until_the_failure_that_it_is_to_see_is_ready():
    """BFD takes over a second to be ready again after the repair."""
    silent = {"target": LinkUnder("net", ("x", "y")), "manner": "silent"}
    ping = "ping", "-q", "-i", "0.01", "-w", "2", "10.0.0.2"
    results = play(
        *(Fail(0, **silent), Repair(0.1), Exec(0.2, "net", "x", ping), Fail(1, **silent)),
        bfd=Bfd(interval=0.1, multiplier=4),
        **SETTING,
    )
    assert results.ok
    (command,), second = results.commands, results.events[2]
    assert second.happened_at - command.started_at == pytest.approx(0.8, abs=0.3)
    assert " 0% packet loss" not in command.stdout


def test_a_program_that_missed_a_late_failure_meets_no_expectation():
    """The controller holds off for 3 s after the first failure, and the second waits for it."""
    results = play(
        *(Fail(0, cut("ab")), Exec(0, "net", "x", ("sleep", "1.5")), Fail(0.5, cut("bc"))),
        recovery=Recovery(hold_off=3),
        expect=(Expectation(exit=0),),
        **SETTING,
    )
    assert results.commands[0].exit == 0
    assert results.events[1].late_by > 2
    (verdict,) = results.expectations
    assert not verdict.met
    assert "missed the failure at 0.5 s, which came" in verdict.found
    assert any("missed the failure" in warning for warning in results.warnings)
