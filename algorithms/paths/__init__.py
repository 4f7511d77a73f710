"""Path searches on arrays, which all schemes and the recovery share."""

from ..plan import Promise
from .graph import Graph, Trail, Weights, graph_of
from .groups import GroupRouter
from .partial import PartialRouter
from .routing import Router

__all__ = [
    "Graph",
    "GroupRouter",
    "PartialRouter",
    "Router",
    "Trail",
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
