"""What runs around every solver of ``path``: best effort, and the hints in a rejection."""

from contextlib import suppress
from dataclasses import replace

from ...embedding.infeasibility import (
    ProtectionRejection,
    RiskGroupRejection,
    cut_rejection,
    join_names,
)
from ...embedding.problem import EmbeddingProblem
from ...embedding.solver_adapter import Solve
from ...optimisation.deadline import OutOfTimeError, limited_to, seconds_left
from ...paths import Router, router_for
from ...plans.model import Embedding, Rejection
from ...plans.protection import unprotected_groups
from ...scheme import TimedOptions
from .options import PathOptions
from .shared_backup import PairRouter


def protect(
    solve: Solve, quick: Solve, problem: EmbeddingProblem, options: PathOptions
) -> Embedding | Rejection:
    """Run one of the scheme's solvers.

    A rejection names the cut or the risk groups that caused it, and says if best effort would help.
    The solver ``quick`` finds that out, as far as the time limit allows.
    """
    if options.best_effort:
        return _best_effort(solve, problem, options)
    if isinstance(answer := solve(problem, options), Embedding):
        return answer
    unprotected, plain = _without_protection(problem), TimedOptions(time_limit=options.time_limit)
    with suppress(OutOfTimeError):
        rejection = cut_rejection(problem, 2, problem.router.node_disjoint)
        # A simulation rejects thousands for want of bandwidth, which must not slow it down.
        unprotected.stop_at_first = rejection is None
        answer = rejection or answer
        if not (rejection or isinstance(answer, RiskGroupRejection)) and (
            names := _obstructing_groups(quick, problem, options)
        ):
            shares = f"it fits if a link's two paths may share {join_names(names)}"
            answer = RiskGroupRejection(f"{answer.reason}; {shares}", proven=answer.proven)
        if isinstance(answer, ProtectionRejection) and isinstance(
            quick(unprotected, plain), Embedding
        ):
            hint = "with best_effort: true the network is embedded, and protected where it can be"
            return replace(answer, reason=f"{answer.reason}; {hint}")
    return answer


def _obstructing_groups(solve: Solve, problem: EmbeddingProblem, options: PathOptions) -> list[str]:
    """Solve without risk groups, and name the groups whose failure would cut that embedding."""
    graph, substrate = problem.graph, problem.graph.substrate
    if not graph.groups:
        return []
    answer = solve(problem.routed_by(Router(graph, 2, problem.router.node_disjoint)), options)
    links = answer.links if isinstance(answer, Embedding) else ()
    names = {name for link in links for name in unprotected_groups(substrate, link)}
    return [f"risk group {name}" for name in sorted(names)]


def _best_effort(
    solve: Solve, problem: EmbeddingProblem, options: PathOptions
) -> Embedding | Rejection:
    """Try full protection, and then as much protection as possible.

    If both fail, embed the primaries alone, and add the protection paths that still fit.
    """
    strict = options.model_copy(update={"best_effort": False})
    fully_protected = problem.routed_by(router_for(problem.graph, strict.promise()))
    if not cut_rejection(fully_protected, 2, fully_protected.router.node_disjoint):
        with suppress(OutOfTimeError), limited_to(seconds_left() / 2):
            if isinstance(answer := solve(fully_protected, strict), Embedding):
                return answer
    if isinstance(answer := solve(problem, options), Embedding):
        return answer
    answer = solve(_without_protection(problem), TimedOptions(time_limit=options.time_limit))
    if isinstance(answer, Rejection):
        return answer
    router = PairRouter(problem, shared=options.shared)
    return router.embedding(router.protect_primaries(answer))


def _without_protection(problem: EmbeddingProblem) -> EmbeddingProblem:
    """Return the problem of the scheme ``unprotected``."""
    return problem.routed_by(Router(problem.graph))
