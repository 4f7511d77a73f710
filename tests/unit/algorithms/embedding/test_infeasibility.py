"""A rejection names the bridge, the cut node or the components that cause it."""

from dataclasses import replace

import pytest
from support.builders import NEEDS, RING, request, scenario, substrate

from survnet.algorithms import embed, scheme_names

DUMBBELL = "ab bc ca cd de ef fd"  # two triangles, and the bridge c--d


@pytest.mark.parametrize("scheme", ["path", "covine", "spare", "squeeze"])
def test_a_bridge_is_named_unless_it_has_a_parallel_link(scheme):
    wanted = request(scheme=scheme, x="a", y="f", **NEEDS.get(scheme, {}))
    wanted = replace(wanted, options={"disjoint": "link"}) if scheme == "path" else wanted
    reason = embed(scenario(DUMBBELL, wanted)).rejections()["net"]
    assert "every path crosses link c--d (a bridge)" in reason
    assert ("best_effort: true" in reason) == (scheme == "path")
    assert embed(scenario(f"{DUMBBELL} cd", wanted)).accepted


@pytest.mark.parametrize("solver", ["fast", "exact", "paper", "par"])
def test_drone_names_the_node_that_both_copies_need(solver):
    plan = embed(scenario(DUMBBELL, request(scheme="drone", x="ab", y="ef")), solver=solver)
    assert "both copies would need node c (a cut node)" in plan.rejections()["net"]


def test_the_bridge_is_named_for_links_that_fit_alone_but_not_together():
    plan = embed(scenario(DUMBBELL, request("xy yz", x="a", y="be", z="f")))
    assert "link c--d (a bridge); every other choice of hosts" in plan.rejections()["net"]
    assert plan.networks[0].rejection.proven


@pytest.mark.parametrize("scheme", scheme_names())
def test_hosts_in_different_components_are_said_to_be(scheme):
    wanted = request(scheme=scheme, x="ab", y="ef", **NEEDS.get(scheme, {}))
    for ground in substrate("ab bc ca de ef fd"), replace(substrate(RING), links=()):
        assert (
            "they lie in different components"
            in embed(scenario(ground, wanted)).rejections()["net"]
        )
