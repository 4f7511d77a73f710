"""The ``fast`` solver. This module packs the problem into arrays; ``search.py`` does the work."""

from functools import cache

import numpy as np

from ....topologies import Request, Substrate, SubstrateNode, VirtualNode
from ...embedding.problem import Problem
from ...paths import IndexedPath
from ...paths.routing import DELAY_SLACK
from ...plans.model import Embedding, Promise, Rejection
from ...resources.ledger import Ledger
from .problem import Copy, best_of

_SEARCHES_PER_LINK = 1800


def solve(problem: Problem, time_limit: float) -> Embedding | Rejection:
    """Return two cheap copies. A count bounds its work, so equal input gives equal output."""
    from .negotiation import Given
    from .search import search

    graph, links = problem.graph, problem.request.links
    allowed = np.zeros((len(problem.hosts), graph.size), np.bool_)
    for node, hosts in enumerate(problem.hosts):
        allowed[node, hosts] = True
    bandwidths = np.array([link.bandwidth for link in links], np.float64)
    given = Given(
        *graph.arcs,
        joins=graph.end_array,
        costs=graph.weights,
        delays=graph.delays,
        free=problem.free,
        allowed=allowed,
        nearest=np.array([graph.distances(graph.weights, hosts) for hosts in problem.hosts]),
        ends=np.array(problem.ends, np.int64).reshape(-1, 2),
        bandwidths=bandwidths,
        demands=np.array(problem.demands, np.int64),
        max_delays=np.array([np.inf if k.max_delay is None else k.max_delay for k in links])
        + DELAY_SLACK,
        unit=float(bandwidths.mean() * graph.weights.mean()) if links and graph.ends else 1.0,
    )
    found, best = search(given, _SEARCHES_PER_LINK * len(links))
    copies = []
    for copy in (0, 1) if found else ():
        hosts, trails = best.hosts[copy].tolist(), []
        for link, (start, _) in enumerate(problem.ends):
            steps, nodes = (
                best.paths[copy, link, : best.lengths[copy, link]].tolist(),
                [hosts[start]],
            )
            if steps[0] not in (step for step, _ in graph.incident[nodes[0]]):
                steps.reverse()
            for step in steps:
                nodes.append(sum(graph.ends[step]) - nodes[-1])
            trails.append(IndexedPath(tuple(nodes), tuple(steps)))
        copies.append(Copy(hosts, trails))
    return best_of(problem, [copies])


@cache
def warm_up() -> None:
    """Load the compiled search, which is no part of any solve's time."""
    ledger = Ledger(Substrate((SubstrateNode("a"), SubstrateNode("b")), ()))
    solve(Problem(ledger, Request("", (VirtualNode("x"),), ()), Promise()), 0)
