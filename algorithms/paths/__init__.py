"""Path searches on arrays, which all schemes and the recovery share."""

from ..plans.model import Promise
from .best_effort import PartialRouter
from .graph import Graph, IndexedPath, Weights, graph_of
from .routing import Router
from .srlg_disjoint import GroupRouter

__all__ = [
    "Graph",
    "GroupRouter",
    "IndexedPath",
    "PartialRouter",
    "Router",
    "Weights",
    "graph_of",
    "router_for",
]


def router_for(graph: Graph, promise: Promise) -> Router:
    """Return the router whose paths keep ``promise``."""
    if promise.best_effort:
        return PartialRouter(graph, node_disjoint=promise.transit_nodes)
    if promise.risk_groups and graph.groups:
        return GroupRouter(graph, node_disjoint=promise.transit_nodes)
    return Router(graph, promise.links + 1, promise.transit_nodes)
