"""The solvers of ``hybrid``: split links, with a pooled detour round each hop."""

from ...embedding import heuristic
from ...embedding.node_mapping import Mapper
from ...embedding.problem import EmbeddingProblem
from ...optimisation import deadline
from ...paths.detours import pooled_detours
from ...plans.model import Embedding, Path, Rejection
from ...splitting import solvers as splitting
from ...splitting.flows import Split
from ...splitting.options import CandidateOptions
from ...splitting.routes import Route


def _with_detours(problem: EmbeddingProblem) -> splitting.SubpathPaths:
    """Return the function that lists a subpath's primary, and then its pooled detours."""
    graph, pools, alive = problem.graph, problem.capacity.backup_pool, problem.capacity.free >= 0

    def paths_of(link: int, route: Route, bandwidth: float) -> list[Path]:
        deadline.check()
        max_delay = problem.request.links[link].max_delay
        detours = pooled_detours(graph, route[0], max_delay, pools, alive)
        return [graph.path(route[0], "primary", bandwidth), *detours]

    return paths_of


def published(
    mapper: Mapper, problem: EmbeddingProblem, options: CandidateOptions
) -> Embedding | Rejection:
    """Place the nodes by ``mapper``, and then split the links by the paper's linear program."""
    return splitting.published(mapper, problem, options.paths, _with_detours(problem))


def fast(problem: EmbeddingProblem, options: CandidateOptions) -> Embedding | Rejection:
    """Place and route without splitting any link. Only if that fails, split them."""
    if (found := heuristic.find(problem)) is None:
        return splitting.over_any_paths(problem, _with_detours(problem))
    whole: list[Split] = [
        [(tuple(found.routes[link]), demand)] for link, demand in enumerate(problem.demands)
    ]
    return splitting.embedding(problem, found.hosts, whole, _with_detours(problem))
