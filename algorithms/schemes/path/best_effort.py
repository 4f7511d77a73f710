"""``path`` with and without ``best_effort``: what is tried first, and what a rejection says."""

import time
from dataclasses import replace

from ...embedding.infeasibility import Blocked, cut_fault, listing
from ...embedding.link_diagnosis import Entangled
from ...embedding.problem import Problem, Solve
from ...paths import Router, router_for
from ...plans.model import Embedding, Rejection
from ...plans.protection import unprotected_groups
from ...scheme import TimedOptions
from .options import PathOptions
from .shared_backup import Pairs

_AT_ONCE = TimedOptions(time_limit=1e-3)  # for a program whose heuristic's answer will do


def protect(solve: Solve, problem: Problem, options: PathOptions) -> Embedding | Rejection:
    """Run one of the scheme's solvers."""
    if options.best_effort:
        return _as_far_as_possible(solve, problem, options)
    if isinstance(answer := solve(problem, options), Embedding):
        return answer
    bare, fault = _bare(problem), cut_fault(problem, 2, problem.router.node_disjoint)
    # A simulation rejects thousands for want of bandwidth, which must not slow it down.
    answer, bare.hasty = fault or answer, fault is None
    if not (fault or isinstance(answer, Entangled)) and (
        names := _in_the_way(solve, problem, options)
    ):
        shares = f"it fits if a link's two paths may share {listing(names)}"
        answer = Entangled(f"{answer.reason}; {shares}", proven=answer.proven)
    if isinstance(answer, Blocked) and isinstance(solve(bare, _AT_ONCE), Embedding):
        hint = "with best_effort: true the network is embedded, and protected where it can be"
        return replace(answer, reason=f"{answer.reason}; {hint}")
    return answer


def _in_the_way(solve: Solve, problem: Problem, options: PathOptions) -> list[str]:
    """Name the risk groups that cut the embedding which the solver finds if it ignores them."""
    graph, substrate = problem.graph, problem.graph.substrate
    if not graph.groups:
        return []
    plain = problem.routed_by(Router(graph, 2, problem.router.node_disjoint))
    answer = solve(plain, options.model_copy(update=dict(_AT_ONCE)))
    links = answer.links if isinstance(answer, Embedding) else ()
    names = {name for link in links for name in unprotected_groups(substrate, link)}
    return [f"risk group {name}" for name in sorted(names)]


def _as_far_as_possible(
    solve: Solve, problem: Problem, options: PathOptions
) -> Embedding | Rejection:
    """Try full protection, then the most protection, then primaries with what they leave."""
    deadline = time.monotonic() + options.time_limit

    def left() -> float:
        return max(deadline - time.monotonic(), _AT_ONCE.time_limit)

    strict = options.model_copy(update={"best_effort": False, "time_limit": left() / 2})
    whole = problem.routed_by(router_for(problem.graph, strict.promise()))
    if not cut_fault(whole, 2, whole.router.node_disjoint) and isinstance(
        answer := solve(whole, strict), Embedding
    ):
        return answer
    answer = solve(problem, options.model_copy(update={"time_limit": left()}))
    if isinstance(answer, Embedding):
        return answer
    if isinstance(answer := solve(_bare(problem), TimedOptions(time_limit=left())), Rejection):
        return answer
    pairs = Pairs(problem, shared=options.shared)
    return pairs.finish(pairs.around(answer))


def _bare(problem: Problem) -> Problem:
    """Return the problem of the scheme ``unprotected``."""
    return problem.routed_by(Router(problem.graph))
