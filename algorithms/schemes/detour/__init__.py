"""The scheme ``detour``: a shared local detour at every hop that can have one."""

from functools import partial

from ...plan import Embedding, Rejection
from ...scheme import PoolOptions, Scheme
from ..end_to_end import fast as placement
from ..end_to_end.problem import Problem, solver
from ..mapping import greedy, misfit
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
        "fast": solver(fast.solve, placement.warm_up),
        "exact": solver(exact.solve, placement.warm_up),
        "online": solver(partial(_published, Online)),
        "precomputed": solver(partial(_published, Precomputed)),
        "basic": solver(partial(_published, Basic)),
    },
    options=PoolOptions,
    states_risk=True,
)
