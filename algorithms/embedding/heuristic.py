"""The ``fast`` solver. One path a link, with no bound on its delay, has a compiled search."""

from functools import cache

import numpy as np

from ...topologies import Request, Substrate, SubstrateNode, VirtualNode
from ..paths import IndexedPath
from ..plans.model import Embedding, Promise, Rejection
from ..resources.ledger import Ledger
from . import local_search
from .infeasibility import Blocked
from .link_diagnosis import link_fault
from .problem import Problem, Solution

# The compiled search's work, in shortest path searches: some for any request, and some for each
# pair of its links. A small substrate gets as much work as one on which a search takes _LEAST_WORK.
_SEARCHES, _SEARCHES_PER_PAIR, _MOST_RIVALS, _LEAST_WORK = 45, 0.2, 100, 2200
# Nodes that may sit anywhere have many equally good places. Locations make the choice a hard one.
_WITH_LOCATIONS = 8


def solve(problem: Problem, time_limit: float) -> Embedding | Rejection:
    """Return a cheap embedding. Counts bound its work, so equal input gives equal output."""
    if (found := find(problem)) is not None:
        return problem.embedding(*found)
    return link_fault(problem) or unplaced(
        problem, "within the free bandwidth and their delay bounds"
    )


def unplaced(problem: Problem, bounds: str) -> Rejection:
    """Return the rejection of a request whose links were each found to fit alone."""
    return (Blocked if problem.router.count > 1 else Rejection)(
        f"no placement was found in which all links fit at once, {bounds} "
        "(solver exact settles whether one exists)"
    )


def find(problem: Problem) -> Solution | None:
    """Return what :func:`solve` does, by index."""
    if problem.router.count > 1 or any(k.max_delay is not None for k in problem.request.links):
        return local_search.find(problem)
    from .search_kernel import search

    graph, count = problem.graph, len(problem.ends)
    allowed = np.zeros((len(problem.hosts), graph.size), np.bool_)
    for node, hosts in enumerate(problem.hosts):
        allowed[node, hosts] = True
    appeal = problem.resources()
    searches = _SEARCHES + _SEARCHES_PER_PAIR * count * min(count, _MOST_RIVALS)
    searches *= _WITH_LOCATIONS if any(node.locations for node in problem.request.nodes) else 1
    found, paths, lengths = search(
        *graph.arcs,
        graph.end_array,
        graph.weights,
        problem.free,
        allowed,
        appeal / (appeal.max() + 1),
        np.array(problem.ends, np.int64).reshape(-1, 2),
        np.array(problem.demands, np.int64),
        0
        if problem.hasty
        else int(searches * max(2 * len(graph.ends) + 12 * graph.size, _LEAST_WORK)),
    )
    if min(hosts := found.tolist()) < 0:
        return None
    routes = {}
    for link, hops in enumerate(lengths.tolist()):
        steps, nodes = paths[link, :hops].tolist(), [hosts[problem.ends[link][0]]]
        for step in steps:
            nodes.append(sum(graph.ends[step]) - nodes[-1])
        routes[link] = [IndexedPath(tuple(nodes), tuple(steps))]
    return hosts, routes


@cache
def warm_up() -> None:
    """Load the compiled search, which is no part of any solve's time."""
    ledger = Ledger(Substrate((SubstrateNode("a"),), ()))
    find(Problem(ledger, Request("", (VirtualNode("x"),), ()), Promise()))
