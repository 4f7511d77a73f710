"""Path searches on arrays, which all schemes and the recovery share."""

from .graph import Graph, Trail, Weights, graph_of
from .routing import Router

__all__ = ["Graph", "Router", "Trail", "Weights", "graph_of"]
