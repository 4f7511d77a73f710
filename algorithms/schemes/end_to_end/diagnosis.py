"""Name the virtual link that cannot be routed even on its own, and what stops it."""

from itertools import islice, tee

import numpy as np

from ...paths import Trail, Weights
from ...plan import Rejection
from .problem import Problem

_MOST_PAIRS = 3000


def link_fault(problem: Problem) -> Rejection | None:
    """Return the rejection of the first link that no pair of allowed hosts can carry."""
    for index, link in enumerate(problem.request.links):
        sources, targets = (problem.hosts[end] for end in problem.ends[index])
        every = ((source, target) for source in sources for target in targets if source != target)
        trials, spare = tee(islice(every, _MOST_PAIRS + 1))
        if _is_plain(problem, index) or any(problem.route(problem.free, index, *p) for p in trials):
            continue
        pairs = list(spare)
        causes = [_cause(problem, index, *pair) for pair in pairs[:50]]
        _, cause = max(causes, key=lambda ranked: ranked[0])
        others = "" if len(pairs) == 1 else "; no other pair of allowed hosts was found to do"
        heuristic = link.max_delay is not None and problem.router.count > 1
        proven = len(pairs) <= _MOST_PAIRS and (
            not heuristic or all(_cause(problem, index, *pair)[0] < 4 for pair in pairs)
        )
        return Rejection(f"link {link}: {cause}{others}", proven=proven)
    return None


def _is_plain(problem: Problem, index: int) -> bool:
    """Return whether the link is sure to find a way: one step between allowed hosts will do."""
    if problem.router.count > 1 or problem.request.links[index].max_delay is not None:
        return False
    sources, targets = (set(problem.hosts[end]) for end in problem.ends[index])
    return any(
        far in targets and problem.free[step] >= problem.demands[index]
        for source in sources
        for step, far in problem.graph.incident[source]
    )


def _cause(problem: Problem, index: int, source: int, target: int) -> tuple[int, str]:
    """Explain why one pair of hosts fails. The rank tells how near it came; below 4 is a proof."""
    graph, link = problem.graph, problem.request.links[index]
    between = (
        f"between {graph.substrate.nodes[source].name} and {graph.substrate.nodes[target].name}"
    )
    weights = problem.weights(problem.free, index)
    anyhow = graph.shortest(graph.weights, source, target)
    if anyhow is None:
        return 0, f"the substrate has no path {between}"
    trail = graph.shortest(weights, source, target)
    if trail is None:
        return 1, f"no path {between} has {link.bandwidth:g} Mbit/s of bandwidth free"
    if problem.router.count > 1:
        disjoint = f"two {'node' if problem.router.node_disjoint else 'link'}-disjoint paths"
        if cut := _bottleneck(problem, graph.weights, anyhow):
            return 2, f"there are no {disjoint} {between}: every path crosses {cut}"
        if cut := _bottleneck(problem, weights, trail):
            return 2, (
                f"there are no {disjoint} {between} with {link.bandwidth:g} Mbit/s of bandwidth "
                f"free: every such path crosses {cut}"
            )
    assert link.max_delay is not None
    least = graph.distances(np.where(np.isfinite(weights), graph.delays, np.inf), [source])[target]
    bound = f"its max_delay of {link.max_delay * 1e3:g} ms"
    if least > link.max_delay:
        return 3, f"the least delay {between} is {least * 1e3:.4g} ms, above {bound}"
    return 4, f"no two disjoint paths {between} were found that both keep {bound}"


def _bottleneck(problem: Problem, weights: Weights, trail: Trail) -> str | None:
    graph, ends = problem.graph, (trail.nodes[0], trail.nodes[-1])
    for link in trail.links:
        if graph.shortest(graph.without(weights, links=[link]), *ends) is None:
            return f"link {graph.substrate.links[link].name}"
    for node in trail.nodes[1:-1] if problem.router.node_disjoint else ():
        if graph.shortest(graph.without(weights, nodes=[node]), *ends) is None:
            return f"node {graph.substrate.nodes[node].name}"
    return None
