"""The solvers of ``unprotected`` and ``path``."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ....topologies import Request, Substrate
from ...embedding import heuristic, ilp
from ...embedding.link_diagnosis import link_fault, mapping_fault
from ...embedding.node_mapping import Mapper, dvine, greedy, in_two_stages, misfit
from ...embedding.problem import Problem, Solve, solver
from ...paths import PartialRouter, Router
from ...plans.model import Embedding, Rejection
from ...scheme import Scheme, TimedOptions
from . import shared_backup_ilp
from .best_effort import protect
from .options import PathOptions
from .shared_backup import Laid, Pairs, either_pool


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
    single = pairs.problem.routed_by(Router(pairs.problem.graph))
    found = [heuristic.find(_relaxed(pairs)), heuristic.find(single)]
    starts = dict.fromkeys([*(tuple(each[0]) for each in found if each), tuple(greedy(single))])
    laid = filter(None, (pairs.route(hosts, attempts=4) for hosts in starts))
    return min(map(pairs.improve, laid), key=pairs.price, default=None)


def _fast(problem: Problem, options: TimedOptions) -> Embedding | Rejection:
    if (pairs := _pairs(problem, options)) is None:
        return heuristic.solve(problem, options.time_limit)
    if (laid := _best_pairs(pairs)) is not None:
        return pairs.finish(laid)
    return link_fault(_relaxed(pairs)) or heuristic.unplaced(
        problem, "primaries and backups within the bandwidth of their pools"
    )


def _exact(problem: Problem, options: TimedOptions) -> Embedding | Rejection:
    pairs = _pairs(problem, options)
    if pairs is None and not isinstance(problem.router, PartialRouter):
        return ilp.solve(problem, options.time_limit)
    pairs = pairs or Pairs(problem, shared=False)
    if (fault := link_fault(_relaxed(pairs))) is not None and fault.proven:
        return fault
    return shared_backup_ilp.solve(pairs, _best_pairs(pairs), options.time_limit)


def _two_stage(mapper: Mapper, problem: Problem, options: TimedOptions) -> Embedding | Rejection:
    if isinstance(hosts := mapper(problem), Rejection):
        return hosts
    if (pairs := _pairs(problem, options)) is None:
        answer = in_two_stages(lambda _: hosts, problem)
    else:
        answer = pairs.finish(laid) if (laid := pairs.route(hosts)) else misfit(problem, hosts)
    return answer if isinstance(answer, Embedding) else mapping_fault(problem, hosts) or answer


def _complete(substrate: Substrate, request: Request, embedding: Embedding, _: object) -> Embedding:
    """Let a plan file's shared paths hold bandwidth for risk groups, as the solvers' do."""
    if not substrate.risk_groups:
        return embedding
    links = (
        replace(link, paths=tuple(replace(path, group_risks=path.shared) for path in link.paths))
        for link in embedding.links
    )
    return replace(embedding, links=tuple(links))


_SOLVERS: dict[str, tuple[Solve, Callable[[], None] | None]] = {
    "fast": (_fast, heuristic.warm_up),
    "exact": (_exact, heuristic.warm_up),
    "greedy": (partial(_two_stage, greedy), None),
    "dvine": (partial(_two_stage, dvine), None),
}
UNPROTECTED = Scheme(
    "unprotected", {name: solver(*parts) for name, parts in _SOLVERS.items()}, options=TimedOptions
)
PATH = Scheme(
    "path",
    {
        name: solver(partial(protect, solve), warm_up, PathOptions.promise)
        for name, (solve, warm_up) in _SOLVERS.items()
    },
    options=PathOptions,
    promise=PathOptions.promise,
    complete=_complete,
)
