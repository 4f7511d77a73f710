"""The ``fast`` solver. It packs the problem into arrays, and ``search_kernel`` does the work."""

from functools import cache

import numpy as np

from ....topologies import Request, Substrate, SubstrateNode, VirtualNode
from ...embedding.problem import EmbeddingProblem
from ...optimisation.alarm import watched_alarm
from ...optimisation.deadline import check
from ...paths.routing import DELAY_SLACK
from ...plans.model import Embedding, Promise, Rejection
from ...resources.ledger import Ledger
from ...scheme import TimedOptions
from .copies import NetworkCopy, best_of

_SEARCHES_PER_LINK = 1800


def solve(problem: EmbeddingProblem, options: TimedOptions) -> Embedding | Rejection:
    """Return two cheap copies.

    It counts its work, so the same input gives the same output unless the time limit ends it.
    """
    from .negotiation_kernels import DroneArrays
    from .search_kernel import search

    graph, links = problem.graph, problem.request.links
    bandwidths = np.array(problem.bandwidths, np.float64)
    nearest = np.empty((len(problem.hosts), graph.size))
    for node, allowed in enumerate(problem.hosts):
        check()
        nearest[node] = graph.distances(graph.weights, allowed)
    arrays = DroneArrays(
        *graph.arcs,
        edge_ends=graph.end_array,
        costs=graph.weights,
        delays=graph.delays,
        free=problem.free,
        allowed=problem.allowed_matrix(),
        nearest=nearest,
        ends=np.array(problem.ends, np.int64).reshape(-1, 2),
        bandwidths=bandwidths,
        demands=np.array(problem.demands, np.int64),
        max_delays=np.array([np.inf if k.max_delay is None else k.max_delay for k in links])
        + DELAY_SLACK,
        unit=float(bandwidths.mean() * graph.weights.mean()) if links and graph.ends else 1.0,
    )
    with watched_alarm() as alarm:
        found, best = search(arrays, _SEARCHES_PER_LINK * len(links), alarm)
    copies = []
    for copy in (0, 1) if found else ():
        hosts, paths = best.hosts[copy].tolist(), []
        for link, (start, _) in enumerate(problem.ends):
            edges = best.paths[copy, link, : best.lengths[copy, link]].tolist()
            if edges[0] not in (edge for edge, _ in graph.incident[hosts[start]]):
                edges.reverse()
            paths.append(graph.follow(hosts[start], edges))
        copies.append(NetworkCopy(hosts, paths))
    return best_of(problem, [copies])


@cache
def warm_up() -> None:
    """Load the compiled search, so that this does not count as solving time."""
    ledger = Ledger(Substrate((SubstrateNode("a"), SubstrateNode("b")), ()))
    solve(EmbeddingProblem(ledger, Request("", (VirtualNode("x"),), ()), Promise()), TimedOptions())
