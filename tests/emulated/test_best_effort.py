"""Best effort, with packets."""

import pytest
from support.builders import cut, request, substrate
from support.experiments import outcomes, play

from survnet.topologies import Fail, SetController

pytestmark = pytest.mark.emulated


def test_all_but_the_bridge_is_protected_and_protected_again():
    results = play(
        Fail(0, cut("ac")),
        SetController(0.1, "stop"),
        Fail(0.2, cut("bc", "de")),
        Fail(0.3, cut("cd")),
        substrate=substrate("ac ab bc af fc cd de dg ge", af={"cost": 2}),
        networks=(request(x="a", y="e", best_effort=True),),
    )
    assert results.plan.networks[0].unprotected_links == ("c--d",)
    assert outcomes(results) == ["protected", "unaffected", "protected", "lost"]
    assert results.events[0].links[0].reprotection_ms > 0
