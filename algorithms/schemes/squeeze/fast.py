"""The ``fast`` solver: the search of ``exact``, over the listed paths first, with bounded work."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

from ...optimisation import deadline
from ...plans.model import Embedding, Rejection
from ...scheme import out_of_time
from .placement import PlacementSearch, likely_hosts
from .routing import Router
from .slice import Slice

_WORK = 9_000  # for the choice of hosts, in the unit of ``Router.work``
_FEW_PLACEMENTS = 10_000  # that are searched at once
_FEW_LINKS = 12  # for which work that is left over goes into the paths that are not listed
_MOVING_NODES = 3  # whose hosts are searched at once, if there are more placements


def solve(network_slice: Slice) -> Embedding | Rejection:
    """Return lightpaths that take few slots, or a rejection."""
    search(router := Router(network_slice, break_ties=False))
    bound, problem = 0.0, network_slice.problem
    is_small = (
        math.prod(map(len, problem.hosts)) <= _FEW_PLACEMENTS and len(problem.ends) <= _FEW_LINKS
    )
    if router.best is None or (is_small and router.work < _WORK / 2):
        bound = search_all_paths(router, _WORK)
    if router.best is None:
        return rejection(network_slice, bound)
    return network_slice.embedding(router.best.hosts, router.best.assignment)


def rejection(network_slice: Slice, bound: float) -> Rejection:
    """Return why there are no lightpaths, given the bound of :func:`search_all_paths`."""
    if math.isinf(bound):
        reason = "max_splits lightpaths in the free spectrum cannot carry the bandwidth and its bsr"
        return Rejection(reason, proven=True)
    if deadline.expired():
        return out_of_time(network_slice.options.time_limit)
    return Rejection(
        "no lightpaths were found that carry the bandwidth and its bsr in the free spectrum "
        "(solver exact settles whether they exist)"
    )


def search_all_paths(router: Router, most_work: float = math.inf) -> float:
    """Search all placements and simple paths, and return a lower bound on any better solution."""
    router.consider_all_paths(exhaustive=math.isinf(most_work))
    whole = None
    with suppress(deadline.OutOfTimeError):
        whole = PlacementSearch(router, router.slice.problem.hosts)
        whole.run(most_work)
    return whole.bound if whole else 0.0


def search(router: Router) -> None:
    """Search the placements, or if they are many, improve a likely one."""
    allowed = router.slice.problem.hosts
    placements = math.prod(map(len, allowed))
    with suppress(deadline.OutOfTimeError):
        if 1 < placements <= _FEW_PLACEMENTS:
            router.guess(next(likely_hosts(router.slice)))
            (whole := PlacementSearch(router, allowed)).run(_WORK)
            if router.best is None:
                whole.run(2 * _WORK)
            if router.may_improve(whole.bound):
                router.improve_best()
            if router.best or not deadline.expired():
                return
        for hosts in likely_hosts(router.slice):
            if all(map(router.may_improve, router.route(hosts))):
                router.improve_best()
            if router.best is not None:
                break
        most = router.work + _WORK
        for hosts_of in _neighbourhoods(router) if placements > 1 else ():
            if router.work >= most or deadline.expired():
                break
            PlacementSearch(router, hosts_of).run(most)


def _neighbourhoods(router: Router) -> Iterator[list[Sequence[int]]]:
    """Yield the best hosts with a few adjacent nodes set free, for as long as that improves."""
    problem, before = router.slice.problem, None
    while router.best is not before:
        before = router.best
        for node in range(len(problem.hosts)):
            assert router.best is not None
            links = (problem.ends[link] for link in problem.widest_first())
            moving = [node, *(sum(ends) - node for ends in links if node in ends)][:_MOVING_NODES]
            yield [
                problem.hosts[each] if each in moving else [host]
                for each, host in enumerate(router.best.hosts)
            ]
