"""The baselines ``dyn`` and ``blind``: Dyn-Recovery, and embedding whole networks again."""

from collections.abc import Iterable
from contextlib import suppress
from functools import partial

import numpy as np

from ...topologies import InputError, Request
from ..embedding import heuristic
from ..embedding.candidate_hosts import hall_violation
from ..embedding.node_mapping import MAPPERS, in_two_stages
from ..embedding.problem import EmbeddingProblem
from ..optimisation.deadline import OutOfTimeError, check, overdue
from ..plans.model import Embedding, LinkId, Promise, Rejection
from ..plans.protection import can_degrade
from ..registry import scheme_of
from ..splitting import solvers as splitting
from ..splitting.options import CandidateOptions, SplitOptions
from .backup_pool import allocate_backup_pool
from .problem import UNPLACED, RecoveryProblem, Solution
from .state import StateEdit


def dyn(problem: RecoveryProblem) -> Solution:
    """Route the links in order, each on the fewest hops.

    A displaced node goes to the host that has the most bandwidth left on its links.
    """
    solution = problem.empty_solution()
    free_bandwidth = partial(problem.free_bandwidth_at, solution)
    for link, broken in enumerate(problem.links):
        if overdue():
            break
        for node in broken.displaced_ends:
            displaced = problem.nodes[node]
            if displaced.links[0] == link:
                hosts = (h for h in displaced.hosts if problem.can_host(solution.hosts, node, h))
                solution.hosts[node] = max(hosts, key=free_bandwidth, default=UNPLACED)
        if ends := problem.ends(solution.hosts, link):
            hops = np.where(np.isfinite(problem.weights(solution.free, link)), 1.0, np.inf)
            problem.set_path(solution, link, problem.route(hops, link, ends))
        for node in broken.displaced_ends:
            own = problem.nodes[node].links
            if own[-1] == link and not any(solution.paths[each] for each in own):
                solution.hosts[node] = UNPLACED
    return solution


def idle_cut_subpaths(edit: StateEdit, broken: list[LinkId]) -> list[str]:
    """Prepare the cut networks that may split links for :func:`blind`, and return their names.

    The loss of one subpath is enough for a new embedding. If that fails, what is cut stays reserved
    as ``idle``, so that no other network takes its bandwidth and the repair brings it back.
    """
    cut = {*broken, *(key for key in edit.affected if _has_cut_subpath(edit, key))}
    names = {network for network, _ in cut}
    may_split = {name for name in names if _candidate_count(edit.requests[name])}
    own = [key for key in edit.affected if key in cut and key[0] in may_split]
    allocate_backup_pool(edit, [key for key in own if not can_degrade(edit.links[key])])
    # A link of bandwidth 0 has nothing to keep, and is never idle.
    edit.assign({key: () for key in own if not _has_cut_subpath(edit, key)})
    return list(dict.fromkeys(network for network, _ in own))


def _has_cut_subpath(edit: StateEdit, key: LinkId) -> bool:
    paths = edit.links[key].paths
    return any(path.role == "idle" and not edit.dead.isdisjoint(path.links) for path in paths)


def blind(edit: StateEdit, networks: Iterable[str]) -> None:
    """Embed each of these networks again, as far as the time limit allows."""
    with suppress(OutOfTimeError):
        for network in networks:
            check()
            _replace_network(edit, network)


def _replace_network(edit: StateEdit, network: str) -> None:
    """Embed a whole network again on what is left. If that fails, it keeps what still works.

    Like any embedding, the new one is confined to the primary pools. If it could take the backup
    pools too, each failure would make room for more networks than fit without failures.
    """
    request, ledger, substrate = edit.requests[network], edit.ledger.copy(), edit.graph.substrate
    ledger.release(request)
    problem = EmbeddingProblem(ledger, request, Promise())
    problem.free = np.where(np.isfinite(edit.usable_weights), problem.free, -1)
    barred = {*edit.access_switches, *(substrate.node_index[name] for name in edit.failure.nodes)}
    problem.hosts = [[host for host in hosts if host not in barred] for hosts in problem.hosts]
    if hall_violation(problem.hosts):
        return
    if isinstance(answer := _embed_again(problem, edit.solver_of(network)), Embedding):
        edit.assign(
            {(network, index): link.paths for index, link in enumerate(answer.links)},
            {(network, node): placement.primary for node, placement in answer.nodes.items()},
        )


def _embed_again(problem: EmbeddingProblem, solver: str) -> Embedding | Rejection:
    """Embed with the node mapping that ``solver`` had, and split links if the network may."""
    count = _candidate_count(problem.request)
    if mapper := MAPPERS.get(solver):
        if count is None:
            return in_two_stages(mapper, problem)
        return splitting.published(mapper, problem, count)
    answer = heuristic.solve(problem)
    return splitting.over_any_paths(problem) if count and isinstance(answer, Rejection) else answer


def _candidate_count(request: Request) -> int | None:
    """Return the option ``paths`` of a network whose links may be split, or else None."""
    try:
        _, options = scheme_of(request)
    except InputError:  # The package that had the scheme may be gone.
        return None
    if isinstance(options, SplitOptions) and not options.split:
        return None
    return options.paths if isinstance(options, CandidateOptions) else None
