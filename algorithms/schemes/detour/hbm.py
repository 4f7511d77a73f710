"""The paper's baseline HBM, which restores instead of protecting.

A virtual link may be split over its few shortest paths. Its detours reserve nothing: when a link
fails, the recovery divides the backup pools among the networks that cross it.
"""

import math

from ...embedding.node_mapping import greedy, routing_rejection
from ...embedding.problem import EmbeddingProblem
from ...plans.model import Embedding, Rejection
from ...scheme import PoolOptions
from ...splitting.flows import over_shortest_paths
from ...splitting.routes import Routes
from ...splitting.solvers import embedding, with_pooled_detours
from .mapping import resource_weights

_PATHS = 6
_HEAVIEST = 1e6  # times the lightest edge, so that a nearly full one does not drown the others


def solve(problem: EmbeddingProblem, options: PoolOptions) -> Embedding | Rejection:
    """Minimise objective (7) over the shortest paths between the given hosts."""
    hosts, weights = greedy(problem), resource_weights(problem.graph, problem.free)
    routes = Routes(problem, weights.clip(None, _HEAVIEST * weights.min(initial=math.inf)))
    if (splits := over_shortest_paths(routes, hosts, _PATHS)) is None:
        return routing_rejection(problem, hosts)
    return embedding(problem, hosts, splits, with_pooled_detours(problem))
