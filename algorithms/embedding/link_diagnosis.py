"""Name the virtual link that cannot be routed even on its own, and what stops it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, tee

import numpy as np

from ..paths import GroupRouter, Router, Weights
from ..paths.srlg_disjoint import Search, cutting_groups
from ..plans.model import Rejection
from .infeasibility import Blocked, between, bottlenecks, disjoint_paths, listing, parting
from .problem import Problem

_MOST_PAIRS = 3000
_UNPROVEN = 4


class Entangled(Blocked):
    """A rejection that names the risk groups to blame."""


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
        bounded = link.max_delay is not None and problem.router.count > 1
        heuristic = bounded or isinstance(problem.router, GroupRouter)
        proven = len(pairs) <= _MOST_PAIRS and (
            not heuristic or all(_cause(problem, index, *pair)[0] < _UNPROVEN for pair in pairs)
        )
        return type(cause)(f"link {link}: {cause.reason}{others}", proven=proven)
    return None


def mapping_fault(problem: Problem, hosts: Sequence[int]) -> Rejection | None:
    """Name a link that even the empty substrate could not carry between these ``hosts``."""
    graph, router = problem.graph, problem.router
    for link, (one, other) in zip(problem.request.links, problem.ends, strict=True):
        ends = hosts[one], hosts[other]
        fault = parting(graph, *ends, router.count, router.node_disjoint)
        if fault := fault or _group_fault(router, graph.weights, *ends, None, ""):
            return type(fault)(f"link {link}: {fault.reason}; the node mapping chose these hosts")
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


def _cause(problem: Problem, index: int, source: int, target: int) -> tuple[int, Rejection]:
    """Explain why one pair of hosts fails. The rank tells how near it came."""
    graph, router, link = problem.graph, problem.router, problem.request.links[index]
    hosts, weights = between(graph, source, target), problem.weights(problem.free, index)
    fault = parting(graph, source, target, router.count, router.node_disjoint)
    if fault and not isinstance(fault, Blocked):
        return 0, fault
    free = f"{link.bandwidth:g} Mbit/s of bandwidth free"
    if graph.shortest(weights, source, target) is None:
        return 1, Rejection(f"no path {hosts} has {free}")
    if fault := fault or _group_fault(router, graph.weights, source, target, None, ""):
        return 2, fault
    if router.count > 1 and (
        cut := bottlenecks(graph, weights, source, target, router.node_disjoint)
    ):
        lacking = f"there are no {disjoint_paths(2, router.node_disjoint)} {hosts} with {free}"
        return 2, Blocked(f"{lacking}: every such path crosses {cut}")
    if fault := _group_fault(router, weights, source, target, None, f" with {free}"):
        return 2, fault
    if link.max_delay is None:
        return _UNPROVEN, Blocked(
            f"no two disjoint paths {hosts} were found that share no risk group"
        )
    least = graph.distances(np.where(np.isfinite(weights), graph.delays, np.inf), [source])[target]
    bound = f"its max_delay of {link.max_delay * 1e3:g} ms"
    if least > link.max_delay:
        return 3, Rejection(f"the least delay {hosts} is {least * 1e3:.4g} ms, above {bound}")
    such = f" with {free} that keep {bound}"
    if fault := _group_fault(router, weights, source, target, link.max_delay, such):
        return 3, fault
    apart = " and share no risk group" if isinstance(router, GroupRouter) else ""
    return _UNPROVEN, Blocked(
        f"no two disjoint paths {hosts} were found that both keep {bound}{apart}"
    )


def _group_fault(
    router: Router, weights: Weights, source: int, target: int, max_delay: float | None, such: str
) -> Rejection | None:
    """Name risk groups of which any two disjoint paths are proven to share one, none needlessly."""
    if not isinstance(router, GroupRouter):
        return None
    graph, every = router.graph, frozenset(range(len(router.graph.groups)))
    plain = replace(router, waived=every).route(weights, source, target, max_delay)
    if plain is None:
        return None

    def proof(groups: frozenset[int]) -> frozenset[int]:
        search = Search(replace(router, waived=every - groups), weights, max_delay)
        return frozenset(search.blamed if not search.run(plain) and search.exhausted else ())

    blamed = frozenset(sorted(cutting_groups(graph, weights, plain[0]))[:1]) or proof(every)
    for group in sorted(blamed):
        if group in blamed and len(blamed) > 1:
            blamed = proof(blamed - {group}) or blamed
    if not blamed:
        return None
    names = [name for group, name in enumerate(graph.substrate.risk_groups) if group in blamed]
    return Entangled(
        f"any {disjoint_paths(2, router.node_disjoint)} {between(graph, source, target)}{such} "
        f"share {listing([f'risk group {name}' for name in names], 'or')}"
    )
