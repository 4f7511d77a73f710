"""The `squeeze` scheme's lightpaths, with packets."""

import sys
from dataclasses import replace

import pytest
from support.builders import cut, request, substrate
from support.experiments import outcomes, play

from survnet.topologies import Exec, Fail, Repair, SetController

pytestmark = pytest.mark.emulated


def test_squeeze_is_degraded_to_its_bsr_with_and_without_the_controller():
    plain = substrate("ab bc ad dc ae ec")
    table = [{"rate": 200, "width": 50, "reach": 1000}]
    results = play(
        Fail(0, cut("bc")),
        Repair(0),
        SetController(0, "stop"),
        Fail(0, cut("dc")),
        substrate=replace(plain, links=tuple(replace(link, length=100) for link in plain.links)),
        networks=(request("xy", "net", "squeeze", 6e5, x="a", y="c", bsr=66, reach_table=table),),
    )
    assert outcomes(results) == ["degraded", "unaffected", "unaffected", "degraded"]
    shares = [event.links[0].bandwidth_share for event in results.events]
    assert shares == pytest.approx([2 / 3, 1, 1, 2 / 3], abs=1e-5)


RECEIVE = """
import socket, time
end = socket.socket(type=socket.SOCK_DGRAM)
end.bind(("", 7))
end.recv(2000)
began, count = time.monotonic(), 0
end.settimeout(0.2)
while time.monotonic() < began + 2:
    try:
        count += len(end.recv(2000)) * 8
    except TimeoutError:
        pass
print(count, time.monotonic() - began)
"""
SEND = """
import socket, time
end = socket.socket(type=socket.SOCK_DGRAM)
for _ in range(1500):
    end.sendto(bytes(1200), ("10.0.0.2", 7))
    time.sleep(0.002)
"""


def test_a_lightpath_is_policed_at_its_scaled_rate():
    """Up to 4.8 Mbit/s are sent into 300 Gbit/s times a scale of 5e-6, which is 1.5."""
    wanted = request("xy", "net", "squeeze", 1e5, x="a", y="b", bsr=0, scale=5e-6)
    results = play(
        Exec(0, "net", "y", (sys.executable, "-c", RECEIVE)),
        Exec(0, "net", "x", (sys.executable, "-c", SEND)),
        substrate=substrate("ab"),
        networks=(wanted,),
    )
    (lightpath,) = results.plan.networks[0].embedding.links[0].paths
    bits, seconds = map(float, results.commands[0].stdout.split())
    assert 0 < bits <= lightpath.bandwidth * 5 * (seconds + 0.5)
    assert results.to_json()["rate_scales"] == {"net": 5e-6}
