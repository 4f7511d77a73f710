"""The optima of the thesis's three integer programs: Opt-ILP, Max-ILP and Min-ILP.

The branch and bound of ``search`` settles most small requests. The others go on to the program
itself, which then looks only for a cheaper embedding than the best known.
"""

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from ...embedding.ilp import best_answer
from ...embedding.problem import EmbeddingProblem
from ...optimisation import deadline
from ...plans.model import Embedding, Rejection
from ...scheme import out_of_time
from . import fast
from .backups import BackupCatalogue, NoCatalogueError
from .design import Sharing, SpareDesign, SpareOptions, possible_links
from .search import Search
from .subproblems import Relaxation

if TYPE_CHECKING:
    from ...optimisation.milp import SolveResult

_FIRST_WORK = 1_000_000  # of the search, before ``fast`` is asked for an embedding to beat
_MOST_WORK = 60_000_000  # which bounds the search's memory


def optimum(problem: EmbeddingProblem, options: SpareOptions) -> Embedding | Rejection:
    """Return the cheapest embedding, or the best known and its gap when time runs out."""
    best, solved = cheapest(problem, options, "exact")
    answers = [(best.cost, best.embedding())] if best else []
    return best_answer(answers, solved, options.time_limit)


def restricted(
    sharing: Sharing, problem: EmbeddingProblem, options: SpareOptions
) -> Embedding | Rejection | None:
    """Return the answer of Max-ILP or Min-ILP, which proves nothing about other embeddings."""
    best, solved = cheapest(problem, options, sharing)
    if best:
        return best.embedding()
    return None if solved.proven else out_of_time(options.time_limit)


def cheapest(
    problem: EmbeddingProblem, options: SpareOptions, sharing: Sharing
) -> "tuple[SpareDesign | None, SolveResult]":
    """Return the cheapest design that is found under a rule of sharing, and what is proven."""
    from ...optimisation.milp import SolveResult
    from .sharing_programs import solve_program

    best, bound, search = None, 0.0, None
    with suppress(deadline.OutOfTimeError), deadline.limited_to(deadline.seconds_left() / 2):
        with suppress(NoCatalogueError):
            catalogue = BackupCatalogue(
                problem, possible_links(problem, options), options.k, sharing
            )
            relaxation = Relaxation(problem, catalogue)
            search = Search(relaxation, relaxation.whole(), None)
            search.run(_FIRST_WORK)
            best = search.best
        if not (search and search.proven):
            known = filter(None, (best, fast.find(problem, options, sharing)))
            best = min(known, key=lambda design: design.cost, default=None)
        if search and fast.has_few_placements(problem) and catalogue.exhaustive:
            search.best = best
            search.run(_MOST_WORK)
            best = search.best
    if search:
        if search.proven:
            return best, SolveResult(found=bool(best), proven=True, bound=search.bound)
        bound = search.bound
    best, solved = solve_program(problem, options, sharing, best)
    return best, replace(solved, found=bool(best), bound=max(bound, solved.bound))
