"""The scheme ``detour``: a shared local detour at every hop that can have one."""

from functools import partial

from ...embedding import heuristic
from ...embedding.node_mapping import greedy, misfit
from ...embedding.problem import Problem, solver
from ...plans.model import Embedding, Rejection
from ...scheme import PoolOptions, Scheme
from . import exact, fast
from .mapping import Basic, Online, Precomputed


def _published(method: type[Basic], problem: Problem, _: PoolOptions) -> Embedding | Rejection:
    """Map the links in the request's order. The paper takes the hosts as given."""
    mapping = method(problem, greedy(problem))
    for link in range(len(problem.ends)):
        if not mapping.lay(link):
            return misfit(problem, mapping.hosts, link)
    return mapping.embedding()


DETOUR = Scheme(
    "detour",
    {
        "fast": solver(fast.solve, heuristic.warm_up),
        "exact": solver(exact.solve, heuristic.warm_up),
        "online": solver(partial(_published, Online)),
        "precomputed": solver(partial(_published, Precomputed)),
        "basic": solver(partial(_published, Basic)),
    },
    options=PoolOptions,
    states_risk=True,
)
