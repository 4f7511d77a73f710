"""The options and the solvers of ``unprotected`` and ``path``."""

import copy
from collections.abc import Callable
from functools import partial
from typing import Literal

from ...paths import Router
from ...plan import Embedding, Promise, Rejection
from ...scheme import Scheme, TimedOptions
from ..mapping import Mapper, dvine, greedy, in_two_stages, misfit
from . import exact, fast, pairs_exact
from .diagnosis import link_fault
from .pairs import Laid, Pairs, either_pool
from .problem import Problem, Solve, solver


class PathOptions(TimedOptions):
    """``disjoint`` says what a link's primary and backup may not have in common.

    ``shared`` backups use the same bandwidth where their primaries cannot fail together.
    """

    disjoint: Literal["node", "link"] = "node"
    shared: bool = False


def _promise(options: PathOptions) -> Promise:
    return Promise(links=1, transit_nodes=options.disjoint == "node")


def _pairs(problem: Problem, options: TimedOptions) -> Pairs | None:
    """Return the router for backups that are more than a second path, if these are."""
    if isinstance(options, PathOptions) and (options.shared or problem.account.is_split):
        return Pairs(problem, shared=options.shared)
    return None


def _relaxed(pairs: Pairs) -> Problem:
    """Return the problem in which either path may take what the better pool has."""
    relaxed = copy.copy(pairs.problem)
    relaxed.free = either_pool(relaxed.account, pairs.shared)
    return relaxed


def _best_pairs(pairs: Pairs) -> Laid | None:
    """Start from the hosts that suit two plain paths, one path, or the most room."""
    single = copy.copy(pairs.problem)
    single.router = Router(single.graph)
    found = [fast.find(_relaxed(pairs)), fast.find(single)]
    starts = dict.fromkeys([*(tuple(each[0]) for each in found if each), tuple(greedy(single))])
    laid = filter(None, (pairs.route(hosts, attempts=4) for hosts in starts))
    return min(map(pairs.improve, laid), key=pairs.cost, default=None)


def _fast(problem: Problem, options: TimedOptions) -> Embedding | Rejection:
    if (pairs := _pairs(problem, options)) is None:
        return fast.solve(problem, options.time_limit)
    if (laid := _best_pairs(pairs)) is not None:
        return pairs.finish(laid)
    return link_fault(_relaxed(pairs)) or Rejection(
        "no placement was found in which all primaries and backups fit the bandwidth of their "
        "pools (solver exact settles whether one exists)"
    )


def _exact(problem: Problem, options: TimedOptions) -> Embedding | Rejection:
    if (pairs := _pairs(problem, options)) is None:
        return exact.solve(problem, options.time_limit)
    if (fault := link_fault(_relaxed(pairs))) is not None and fault.proven:
        return fault
    return pairs_exact.solve(pairs, _best_pairs(pairs), options.time_limit)


def _two_stage(mapper: Mapper, problem: Problem, options: TimedOptions) -> Embedding | Rejection:
    if (pairs := _pairs(problem, options)) is None:
        return in_two_stages(mapper, problem)
    if isinstance(hosts := mapper(problem), Rejection):
        return hosts
    return pairs.finish(laid) if (laid := pairs.route(hosts)) else misfit(problem, hosts)


_SOLVERS: dict[str, tuple[Solve, Callable[[], None] | None]] = {
    "fast": (_fast, fast.warm_up),
    "exact": (_exact, fast.warm_up),
    "greedy": (partial(_two_stage, greedy), None),
    "dvine": (partial(_two_stage, dvine), None),
}
UNPROTECTED = Scheme(
    "unprotected", {name: solver(*parts) for name, parts in _SOLVERS.items()}, options=TimedOptions
)
PATH = Scheme(
    "path",
    {name: solver(*parts, _promise) for name, parts in _SOLVERS.items()},
    options=PathOptions,
    promise=_promise,
)
