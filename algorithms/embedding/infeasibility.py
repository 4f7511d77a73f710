"""Prove that the substrate's shape leaves a request no disjoint paths, and name what parts them."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from ..paths import Graph, Weights
from ..paths.cuts import blocks_of, components, small_cut, zones
from ..plans.model import Rejection
from .placement_csp import Zoning

if TYPE_CHECKING:
    from .problem import Problem

_MOST_NAMED = 5
_NUMBERS = {2: "two", 3: "three", 4: "four", 5: "five"}


class Blocked(Rejection):
    """A rejection for want of a second path, where there is a first."""


def listing(names: Sequence[str], last: str = "and") -> str:
    """Return ``a, b and c``."""
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def between(graph: Graph, source: int, target: int) -> str:
    """Return ``between a and b``."""
    return f"between {graph.substrate.nodes[source].name} and {graph.substrate.nodes[target].name}"


def disjoint_paths(count: int, nodes: bool) -> str:
    """Return ``two node-disjoint paths`` and the like."""
    return f"{_NUMBERS[count]} {'node' if nodes else 'link'}-disjoint paths"


def bottlenecks(graph: Graph, weights: Weights, source: int, target: int, nodes: bool) -> str:
    """Name the links, and with ``nodes`` the other nodes, that every open path crosses, if any."""
    trail, blocks = graph.shortest(weights, source, target), blocks_of(graph, weights)
    assert trail is not None
    links = [link for link in trail.links if link in blocks.bridges]
    ends = {end for link in links for end in graph.ends[link]}
    cut = [part.nodes[0] for part in blocks.split(trail)[1:] if nodes and part.nodes[0] not in ends]
    # Where links are shut, these need not be bridges and cut nodes of the substrate.
    bridge, cut_node = (" (a bridge)", " (a cut node)") if np.isfinite(weights).all() else ("", "")
    names = [f"link {graph.substrate.links[link].name}{bridge}" for link in links]
    names += [f"node {graph.substrate.nodes[node].name}{cut_node}" for node in cut]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED:] = [f"{len(names) - _MOST_NAMED} more"]
    return listing(names) if names else ""


def parting(graph: Graph, source: int, target: int, count: int, nodes: bool) -> Rejection | None:
    """Say why two nodes have no ``count`` disjoint paths even on the empty substrate, if so."""
    if any(source in zone and target in zone for zone in zones(graph, count, nodes)):
        return None
    hosts, weights = between(graph, source, target), graph.weights
    if graph.shortest(weights, source, target) is None:
        return Rejection(f"the substrate has no path {hosts}: they lie in different components")
    if not (crossed := bottlenecks(graph, weights, source, target, nodes)):
        cut = small_cut(graph, weights, source, target, count) or []
        crossed = listing([f"link {graph.substrate.links[link].name}" for link in cut], "or")
    return Blocked(
        f"there are no {disjoint_paths(count, nodes)} {hosts}: every path crosses {crossed}"
    )


def cut_fault(problem: "Problem", count: int, nodes: bool = False) -> Rejection | None:
    """Prove, if it is so, that every placement has a link without ``count`` disjoint paths.

    The link that is named is one of a placement on which as many links as may be have theirs.
    """
    graph, links = problem.graph, len(problem.ends)
    zoning = Zoning(problem.hosts, problem.ends)
    if not zoning.is_impossible(wanted := zones(graph, count, nodes)):
        return None
    hosts, usual = zoning.place([]), zones(graph, 1, False)
    for tier, others in (usual, []), (wanted, [usual] * links):
        low, high = 0, links + 1
        while high - low > 1:
            middle = (low + high) // 2
            if found := zoning.place([tier] * middle + others[middle:]):
                hosts, low = found, middle
            else:
                high = middle
    pinned = all(len(problem.hosts[end]) == 1 for ends in problem.ends for end in ends)
    rest = "" if pinned else "; every other choice of hosts has such a link too"
    for paths, (link, (one, other)) in product((1, count), enumerate(problem.ends)):
        if hosts and (fault := parting(graph, hosts[one], hosts[other], paths, nodes)):
            reason = f"link {problem.request.links[link]}: {fault.reason}{rest}"
            return type(fault)(reason, proven=True)
    return None


def copy_fault(problem: "Problem") -> Rejection | None:
    """Prove, if it is so, that no copy of the network can do without one substrate node."""
    if fault := cut_fault(problem, 1):
        return fault
    graph = problem.graph
    cut_nodes = blocks_of(graph, graph.weights).cut_nodes()
    suspects: Iterable[int] = cut_nodes
    if max(map(len, zones(graph, 1, False)), default=0) < graph.size:
        suspects = dict.fromkeys([*cut_nodes, *(host for own in problem.hosts for host in own)])
    for node in suspects:
        zoning = Zoning([[h for h in own if h != node] for own in problem.hosts], problem.ends)
        if zoning.is_impossible(components(graph, graph.without(graph.weights, nodes=[node]))):
            kind = " (a cut node)" if node in cut_nodes else ""
            return Rejection(
                f"both copies would need node {graph.substrate.nodes[node].name}{kind}: without "
                "it, every choice of hosts has a link whose ends lie in different components",
                proven=True,
            )
    return None
