"""What the comparisons of ``covine`` and ``spare`` with brute force share."""

from collections import Counter

import networkx as nx

from support.builders import scenario
from support.strategies import multigraph
from survnet.algorithms import embed
from survnet.controller import verify

HOSTS = {"w": "d", "x": "a", "y": "b", "z": "c"}


def paths(ground, ends):
    """Return every path between the hosts of two virtual nodes, as its set of links."""
    found = nx.all_simple_edge_paths(multigraph(ground), *(HOSTS[end] for end in ends))
    return [frozenset(key for *_, key in path) for path in found]


def cost_if_fits(ground, held):
    """Return the cost of (path, Mbit/s) pairs, or None if they do not fit."""
    loads = Counter()
    for path, amount in held:
        loads.update(dict.fromkeys(path, amount))
    if all(amount <= ground.link(name).bandwidth for name, amount in loads.items()):
        return sum(amount * ground.link(name).cost for name, amount in loads.items())
    return None


def assert_solvers_agree(ground, wanted, best, others):
    """Check that ``exact`` finds the cost ``best``, no solver beats it, and the rules hold."""
    plans = {s: embed(scenario(ground, wanted), solver=s) for s in ("exact", "fast", *others)}
    exact = plans["exact"].networks[0]
    assert exact.cost == best
    assert exact.rejection.proven if best is None else exact.embedding.optimal
    for plan in plans.values():
        (network,) = plan.networks
        assert (
            network.cost >= best
            if network.accepted
            else best is None or not network.rejection.proven
        )
    for plan in (plans["exact"], plans[others[-1]]):
        proof = verify(plan, recovery=None)
        assert not proof.violations
        assert not proof.findings
        for case in proof.cases:
            assert case.failure.nodes or "lost" not in case.outcomes.values()
