"""The scheme ``path`` with shared backups."""

import random

import pytest
from support.builders import cut, request, scenario, substrate

from survnet.algorithms import embed
from survnet.algorithms.schemes.path.shared_backup import PairRouter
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


def scarce(seed, kind):
    """A triangle on a small mesh with mixed costs, and one further kind of constraint."""
    rng, links = random.Random(seed), "ab bc cd de ef fa ad be cf"
    figures = {
        link: {
            "cost": rng.randint(1, 9),
            "bandwidth": rng.randint(20, 45),
            "delay": rng.randint(1, 4) / 1e3,
            "risk_groups": ("duct",) * (kind == "groups" and rng.random() < 0.3),
        }
        for link in links.split()
    }
    ground = substrate(links, share=0.5 if kind == "pools" else None, **figures)
    bound = 0.008 if kind == "delay" else None
    wanted = request("xy yz zx", max_delay=bound, shared=kind != "pools", x="ab", y="cd", z="ef")
    return scenario(ground, wanted)


@pytest.mark.parametrize("kind", ["groups", "delay", "pools"])
def test_the_annealing_alone_finds_the_optimum_under_each_constraint(kind, monkeypatch):
    """It gets no embedding to start from, and so must route every link within the constraint."""
    best = [embed(scarce(seed, kind), solver="exact").networks[0] for seed in range(3)]
    assert any(network.accepted for network in best)
    monkeypatch.setattr(PairRouter, "route", lambda *args, **keys: None)
    ours = [embed(scarce(seed, kind)).networks[0] for seed in range(3)]
    assert [network.cost for network in ours] == [network.cost for network in best]
