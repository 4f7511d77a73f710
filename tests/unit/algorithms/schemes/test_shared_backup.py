"""The scheme ``path`` with shared backups."""

import pytest
from support.builders import cut, request, scenario, substrate

from survnet.algorithms import embed
from survnet.controller import verify

TWINS = "ab cd ae ef fb ce fd"  # a-b and c-d can both be backed up over e-f


@pytest.mark.parametrize("solver", ["fast", "exact", "greedy", "dvine"])
def test_shared_backups_fit_where_dedicated_ones_do_not(solver):
    ground = substrate(TWINS, bandwidth=10)
    for shared in (False, True):
        wanted = [request(name=name, x=x, y=y, shared=shared) for name, x, y in ("pab", "qcd")]
        plan = embed(scenario(ground, *wanted), solver=solver)
        assert plan.accepted == shared
    assert [network.cost for network in plan.networks] == [40, 30]
    cases = {case.failure: case.outcomes for case in verify(plan, failures=2).cases}
    assert verify(plan, failures=2).ok
    assert cases[cut("ab")] == {("p", 0): "protected"}
    assert cases[cut("ab", "cd")] == {("p", 0): "degraded", ("q", 0): "degraded"}


@pytest.mark.parametrize(("disjoint", "accepted"), [("link", True), ("node", False)])
def test_primaries_through_one_node_share_only_if_nodes_are_not_promised(disjoint, accepted):
    ground = substrate("am mb cm md ae ef fb ce fd", bandwidth=10)
    wanted = [
        request(name=name, x=x, y=y, shared=True, disjoint=disjoint)
        for name, x, y in ("pab", "qcd")
    ]
    plan = embed(scenario(ground, *wanted), solver="exact")
    assert plan.accepted == accepted
    assert not verify(plan).findings
