"""Place the nodes of a request whose links may be split, and then split the links."""

import copy
from collections.abc import Callable, Sequence

from ..embedding import heuristic
from ..embedding.infeasibility import cut_rejection
from ..embedding.node_mapping import Mapper, greedy, routing_rejection
from ..embedding.problem import EmbeddingProblem
from ..embedding.solver_adapter import Solve
from ..optimisation import deadline
from ..paths.detours import pooled_detours
from ..plans.model import Embedding, Path, Rejection
from ..scheme import Options
from ..units import UNITS
from .flows import Split, over_all_paths, over_shortest_paths
from .options import SplitOptions
from .routes import Route, routes_for

SubpathPaths = Callable[[int, Route, float], Sequence[Path]]
"""Takes a virtual link, a route and its Mbit/s, and returns the paths that the plan lists."""


def published(
    mapper: Mapper, problem: EmbeddingProblem, count: int, paths_of: SubpathPaths | None = None
) -> Embedding | Rejection:
    """Place the nodes by ``mapper``, and then split each link over its ``count`` cheapest paths."""
    if isinstance(hosts := mapper(problem), Rejection):
        return hosts
    if (splits := over_shortest_paths(routes_for(problem), hosts, count)) is None:
        return routing_rejection(problem, hosts)
    return embedding(problem, hosts, splits, paths_of)


def over_any_paths(
    problem: EmbeddingProblem, paths_of: SubpathPaths | None = None
) -> Embedding | Rejection:
    """Try a few placements, and split the links over whichever paths are cheapest."""
    thin, tried = copy.copy(problem), []
    for parts in (2, 8, None):
        # Hosts that suit a fraction of each link are likely to suit the link in pieces.
        thin.demands = [demand // (parts or 1) or min(demand, 1) for demand in problem.demands]
        found = heuristic.find(thin) if parts else (greedy(problem), None)
        if found and (hosts := list(found[0])) not in tried:
            tried.append(hosts)
            if (splits := over_all_paths(problem, hosts)) is not None:
                return embedding(problem, hosts, splits, paths_of)
    pools = "pools" if problem.router.count > 1 else "primary pools"
    return Rejection(
        "no placement was found in which the links, even if split, fit the free bandwidth of the "
        f"{pools} and their delay bounds"
    )


def or_split(whole: Solve, mapper: Mapper | None = None) -> Solve:
    """Return a solver that does as ``whole`` does, unless the option ``split`` is set.

    It then splits the links between the hosts that ``mapper`` chooses. Without a mapper, it splits
    links only if ``whole`` finds no embedding.
    """

    def solve(problem: EmbeddingProblem, options: Options) -> Embedding | Rejection:
        # Another package's scheme may borrow this solver, and give it options of its own.
        if not (isinstance(options, SplitOptions) and options.split):
            return whole(problem, options)
        if mapper is not None:
            answer = published(mapper, problem, options.paths)
        elif isinstance(answer := whole(problem, options), Rejection):
            answer = over_any_paths(problem)
        if isinstance(answer, Rejection) and problem.router.count > 1:
            return cut_rejection(problem, 2, problem.router.node_disjoint) or answer
        return answer

    return solve


def with_pooled_detours(problem: EmbeddingProblem) -> SubpathPaths:
    """Return the function that lists a subpath's primary, and then its pooled detours."""
    graph, pools, alive = problem.graph, problem.capacity.backup_pool, problem.capacity.free >= 0

    def paths_of(link: int, route: Route, bandwidth: float) -> list[Path]:
        deadline.check()
        max_delay = problem.request.links[link].max_delay
        detours = pooled_detours(graph, route[0], max_delay, pools, alive)
        return [graph.path(route[0], "primary", bandwidth), *detours]

    return paths_of


def embedding(
    problem: EmbeddingProblem,
    hosts: Sequence[int],
    splits: Sequence[Split],
    paths_of: SubpathPaths | None = None,
) -> Embedding:
    """Convert hosts and subpaths from indexes to the names that a plan uses."""
    paths: list[list[Path]] = [[] for _ in splits]
    for link, split in enumerate(splits):
        for route, amount in split:
            bandwidth = amount / UNITS if len(split) > 1 else problem.request.links[link].bandwidth
            paths[link] += (
                paths_of(link, route, bandwidth)
                if paths_of
                else problem.graph.paths(route, bandwidth)
            )
    return problem.named(hosts, paths)
