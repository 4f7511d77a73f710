"""The `spare` scheme's reroutes over the overlay, with packets."""

import pytest
from support.builders import cut, request, substrate
from support.experiments import outcomes, play

from survnet.topologies import Fail, Repair, SetController

pytestmark = pytest.mark.emulated
K4 = "ab ac ad bc bd cd"
HOSTS = {"w": "d", "x": "a", "y": "b", "z": "c"}


@pytest.mark.parametrize("k", [1, 2])
def test_spare_keeps_its_bandwidth_with_the_controller_dead(k):
    cuts = [cut("ab"), cut("cd")] if k == 1 else [cut("ab", "ac"), cut("ab", "ad"), cut("ab", "cd")]
    results = play(
        SetController(0, "stop"),
        *(step for each in cuts for step in (Fail(0, each), Repair(0))),
        substrate=substrate(K4),
        networks=(request("wx wy wz xy xz yz", scheme="spare", k=k, **HOSTS),),
    )
    assert [each.count("protected") for each in outcomes(results)[1::2]] == [k] * len(cuts)
    assert {link.bandwidth_share for event in results.events for link in event.links} == {1}
