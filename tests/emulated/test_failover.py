"""Real switches, the real controller and real packets."""

import os
import signal
import sys
import threading

import pytest
from support.builders import crash, cut, request, scenario, substrate
from support.experiments import BOTH, LADDER_SUBSTRATE, outcomes, play
from support.machine import own_process, wait_for

from survnet.emulation import run
from survnet.topologies import (
    Exec,
    Experiment,
    Fail,
    HostOf,
    LinkUnder,
    Repair,
    SetController,
    Substrate,
    SubstrateNode,
)

pytestmark = pytest.mark.emulated


def test_with_the_controller_dead_a_cut_at_any_hop_is_survived_by_switchover():
    events = [SetController(0, "stop")]
    for hop in "ab", "bc", "cd":
        events += [Fail(0, cut(hop)), Repair(0)]
    results = play(*events, Fail(0, crash("c")))
    cuts = ["protected lost", "unaffected restored"] * 3
    assert outcomes(results) == ["unaffected unaffected", *cuts, "protected lost"]
    safe, plain = results.events[1].links
    assert (safe.outage_ms > 0, safe.reprotection_ms) == (True, None)
    assert (plain.outage_ms, plain.lost_packets > 0) == (None, True)


def test_the_controller_restores_reprotects_and_takes_repairs_back_without_loss():
    under = LinkUnder("safe", ("x", "y"))
    results = play(Fail(0, crash("b")), Fail(0.01, under), Repair(0.02), Fail(0.03, cut("bc")))
    hit = "protected restored"
    assert outcomes(results) == [hit, hit, "unaffected unaffected", hit]
    first, second, repair, _ = results.events
    assert first.links[0].reprotection_ms > 0
    assert second.target == cut("ef")
    assert second.links[0].reprotection_ms is None  # one route is all that is left
    restored = first.links[1]
    assert min(restored.detection_ms, restored.computing_ms, restored.outage_ms) > 0
    assert [link.lost_packets for link in repair.links] == [0, 0]


def test_a_switch_that_comes_back_empty_is_programmed_again():
    results = play(
        Fail(0, HostOf("safe", "y")),
        Repair(0),
        SetController(0, "stop"),
        Fail(0, crash("b")),
        Repair(0),
        SetController(0, "start"),
    )
    assert outcomes(results) == [
        "lost lost",
        "restored restored",
        "unaffected unaffected",
        "protected lost",
        "lost lost",  # its neighbours fail back to a switch that nobody has programmed
        "restored restored",
    ]


def test_a_restarted_controller_takes_over_without_loss():
    results = play(
        Fail(0, cut("bc")), SetController(0, "stop"), SetController(0, "start"), Fail(0, cut("ef"))
    )
    assert outcomes(results)[2:] == ["unaffected unaffected", "protected restored"]
    assert [link.lost_packets for link in results.events[2].links] == [0, 0]


def test_without_recovery_only_the_switches_help():
    results = play(Fail(0, cut("bc")), Fail(0.01, cut("ef")), Repair(0.02), recovery=None)
    assert outcomes(results) == ["protected lost", "lost lost", "restored restored"]


def test_failures_with_one_time_strike_together():
    results = play(Fail(0, cut("bc")), Fail(0, cut("ef")))
    assert outcomes(results) == ["restored restored"]
    assert results.events[0].target == cut("bc", "ef")


def test_parallel_links_fail_apart():
    results = play(
        SetController(0, "stop"),
        Fail(0, LinkUnder("net", ("x", "y"))),
        substrate=substrate("ab ab"),
        networks=[request()],
    )
    assert outcomes(results) == ["unaffected", "protected"]


SINK = """
import hashlib, socket
with socket.create_server(("", 5001)) as server, server.accept()[0].makefile("rb") as stream:
    print(hashlib.file_digest(stream, "sha256").hexdigest())
"""
SOURCE = """
import hashlib, os, socket, sys, time
while True:
    try:
        line = socket.create_connection(("10.0.0.2", 5001))
        break
    except ConnectionRefusedError:
        time.sleep(0.05)
digest = hashlib.sha256()
def send_some():
    for _ in range(20):
        digest.update(block := os.urandom(30_000))
        line.sendall(block)
        time.sleep(0.01)
open(sys.argv[1] + "/flowing", "w")
while not os.path.exists(sys.argv[1] + "/cut"):
    send_some()
send_some()
print(digest.hexdigest())
"""


def test_ping_and_tcp_survive_the_cut(tmp_path):
    def steer(results):
        if len(results.events) == 2:
            (tmp_path / "cut").touch()
        elif results.events:
            wait_for((tmp_path / "flowing").exists)  # the experiment waits with us

    results = play(
        Exec(0, "safe", "y", (sys.executable, "-c", SINK)),
        Exec(0, "safe", "x", (sys.executable, "-c", SOURCE, str(tmp_path))),
        SetController(0, "stop"),
        Exec(0, "safe", "x", ("ping", "-c", "20", "-i", "0.2", "-s", "1472", "10.0.0.2")),
        Fail(1, cut("cd")),
        progress=steer,
    )
    assert outcomes(results)[1] == "protected lost"
    ping, *transfer = sorted(results.commands, key=lambda command: command.command[0] != "ping")
    assert "icmp_seq=20 " in ping.stdout
    assert [command.exit for command in transfer] == [0, 0]
    assert transfer[0].stdout == transfer[1].stdout != ""


def test_a_network_is_whole_and_alone():
    def ping(network, address):
        return Exec(0, network, "x", ("ping", "-c", "1", "-W", "3", address))

    # Both networks have 10.0.0.1 and 10.0.0.2. Only the chain has 10.0.0.3, two links from x.
    chain = request("xy yz", "chain", x="a", y="d", z="b")
    trespass = (
        "ip neigh replace 10.0.0.3 lladdr 02:00:00:00:00:03 dev eth0 && ping -c1 -W1 10.0.0.3"
    )
    results = play(
        ping("chain", "10.0.0.3"),
        ping("plain", "10.0.0.2"),
        Exec(0.01, "plain", "x", ("sh", "-c", trespass)),
        networks=[chain, BOTH[1]],
    )
    assert [command.exit for command in results.commands] == [0, 0, 1]
    assert "1 packets transmitted, 0 received" in results.commands[2].stdout


def test_commands_are_words_and_have_a_time_limit():
    results = play(
        Exec(0.0, "safe", "x", ("echo", "$(id); `id`")),
        Exec(0.1, "safe", "x", ("no-such-program",)),
        Exec(0.2, "safe", "x", ("sleep", "600"), timeout=0.2),
        Exec(0.3, "safe", "x", ("head", "-c", "1200000", "/dev/zero")),
    )
    echo, absent, sleep, flood = results.commands
    assert echo.stdout == "$(id); `id`\n"
    assert absent.exit == 127
    assert (sleep.killed, sleep.exit) == (True, -signal.SIGKILL)
    assert (flood.truncated, len(flood.stdout)) == (True, 2**20)


def test_a_stalled_sender_is_not_an_outage():
    stalls = []

    def stall(results):
        if not stalls:
            prober = own_process("prober.py")
            # The event comes and goes while nothing is sent, for longer than a lost link is given.
            stalls.append(threading.Timer(0.7, os.kill, (prober, signal.SIGSTOP)))
            stalls.append(threading.Timer(2.0, os.kill, (prober, signal.SIGCONT)))
            for timer in stalls:
                timer.start()

    results = play(Fail(0.2, cut("gh")), Repair(2.5), progress=stall)
    for timer in stalls:
        timer.join()
    assert outcomes(results) == ["unaffected unaffected"] * 2
    assert {(k.outage_ms, k.lost_packets) for e in results.events for k in e.links} == {(0, 0)}
    assert results.longest_quiet_gap_ms < 1000


def test_an_event_that_cannot_be_played_is_an_error():
    results = play(Fail(0, crash("d")), Fail(0.01, LinkUnder("safe", ("x", "y"))), Repair(0.02))
    assert not results.ok
    assert "is lost, so no link is under it" in results.errors[0]
    assert len(results.events) == 2


def test_a_crashed_controller_ends_the_run_with_its_results():
    def sabotage(results):
        if results.events and not results.errors and not killed:
            killed.append(os.kill(own_process("controller.launcher"), signal.SIGKILL))

    killed = []
    experiment = Experiment(events=(Fail(0, cut("bc")), Repair(60)))
    results = run(scenario(LADDER_SUBSTRATE, *BOTH, experiment=experiment), progress=sabotage)
    assert (results.complete, len(results.events)) == (False, 1)
    assert "the controller ended with status -9" in results.errors[0]


def test_a_switch_without_links_comes_up_fails_and_returns():
    topology = Substrate((SubstrateNode("a"),), ())
    results = play(Fail(0, crash("a")), Repair(0), substrate=topology, networks=[])
    assert outcomes(results) == ["", ""]
