"""The solvers of ``hybrid``: split links, with a pooled detour round each hop."""

from ...embedding import heuristic
from ...embedding.node_mapping import Mapper
from ...embedding.problem import EmbeddingProblem
from ...plans.model import Embedding, Rejection
from ...splitting import solvers as splitting
from ...splitting.flows import Split
from ...splitting.options import CandidateOptions


def published(
    mapper: Mapper, problem: EmbeddingProblem, options: CandidateOptions
) -> Embedding | Rejection:
    """Place the nodes by ``mapper``, and then split the links by the paper's linear program."""
    return splitting.published(
        mapper, problem, options.paths, splitting.with_pooled_detours(problem)
    )


def fast(problem: EmbeddingProblem, options: CandidateOptions) -> Embedding | Rejection:
    """Place and route without splitting any link. Only if that fails, split them."""
    if (found := heuristic.find(problem)) is None:
        return splitting.over_any_paths(problem, splitting.with_pooled_detours(problem))
    whole: list[Split] = [
        [(tuple(found.routes[link]), demand)] for link, demand in enumerate(problem.demands)
    ]
    return splitting.embedding(problem, found.hosts, whole, splitting.with_pooled_detours(problem))
