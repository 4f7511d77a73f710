"""The ``exact`` solver: the thesis's integer program, over all simple paths and all placements."""

from dataclasses import replace

from ...optimisation import deadline
from ...plans.model import Embedding, Rejection
from . import fast
from .routing import Router
from .slice import Slice


def solve(network_slice: Slice) -> Embedding | Rejection:
    """Return the cheapest lightpaths, or the best known and their gap."""
    router = Router(network_slice, break_ties=True)
    with deadline.limited_to(deadline.seconds_left() / 2):
        fast.search(router)
    bound = fast.search_all_paths(router)
    if (best := router.best) is None:
        return fast.rejection(network_slice, bound)
    embedding = network_slice.embedding(best.hosts, best.assignment)
    if not router.may_improve(bound):
        return replace(embedding, optimal=True, gap=0.0)
    return replace(embedding, gap=1 - bound / best.cost)
