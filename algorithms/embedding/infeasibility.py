"""Prove that the substrate's topology leaves a request too few paths, and name the cut."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ..paths import Graph, Weights
from ..paths.cuts import blocks_of, k_components, minimum_cut
from ..plans.model import Rejection
from .placement_csp import PlacementCsp
from .problem import EmbeddingProblem

_MOST_NAMED = 5
_NUMBERS = {2: "two", 3: "three", 4: "four", 5: "five"}


class ProtectionRejection(Rejection):
    """A rejection of a request that lacks protection paths, though it may have primaries."""


class RiskGroupRejection(ProtectionRejection):
    """A rejection that names the risk groups which a primary and its backup would share."""


def join_names(names: Sequence[str], last: str = "and") -> str:
    """Return ``a, b and c``."""
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def describe_pair(graph: Graph, source: int, target: int) -> str:
    """Return ``between a and b``."""
    return f"between {graph.substrate.nodes[source].name} and {graph.substrate.nodes[target].name}"


def describe_disjoint_paths(count: int, nodes: bool) -> str:
    """Return ``two node-disjoint paths`` and the like."""
    return f"{_NUMBERS[count]} {'node' if nodes else 'link'}-disjoint paths"


def describe_bottlenecks(
    graph: Graph, weights: Weights, source: int, target: int, nodes: bool
) -> str:
    """Name the links that every usable path crosses, and with ``nodes`` the transit nodes.

    The text is empty if there are none.
    """
    path, blocks = graph.shortest(weights, source, target), blocks_of(graph, weights)
    assert path is not None
    links = [link for link in path.links if link in blocks.bridges]
    ends = {end for link in links for end in graph.ends[link]}
    cut = [part.nodes[0] for part in blocks.split(path)[1:] if nodes and part.nodes[0] not in ends]
    # Where links are masked, these need not be bridges and cut nodes of the substrate.
    bridge, cut_node = (" (a bridge)", " (a cut node)") if np.isfinite(weights).all() else ("", "")
    names = [f"link {graph.substrate.links[link].name}{bridge}" for link in links]
    names += [f"node {graph.substrate.nodes[node].name}{cut_node}" for node in cut]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED:] = [f"{len(names) - _MOST_NAMED} more"]
    return join_names(names) if names else ""


def explain_no_disjoint_paths(
    graph: Graph, source: int, target: int, count: int, nodes: bool
) -> Rejection | None:
    """Say why two hosts lack ``count`` disjoint paths even on the empty substrate, if they do."""
    if any(
        source in component and target in component
        for component in k_components(graph, count, nodes)
    ):
        return None
    hosts, weights = describe_pair(graph, source, target), graph.weights
    if graph.shortest(weights, source, target) is None:
        return Rejection(f"the substrate has no path {hosts}: they lie in different components")
    if not (crossed := describe_bottlenecks(graph, weights, source, target, nodes)):
        cut = minimum_cut(graph, weights, source, target, count) or []
        crossed = join_names([f"link {graph.substrate.links[link].name}" for link in cut], "or")
    return ProtectionRejection(
        f"there are no {describe_disjoint_paths(count, nodes)} {hosts}: "
        f"every path crosses {crossed}"
    )


def cut_rejection(problem: EmbeddingProblem, count: int, nodes: bool = False) -> Rejection | None:
    """Return a proven rejection if every placement has a link without ``count`` disjoint paths.

    The message names a link of one placement, in which as many links as possible have their paths.
    """
    graph, links = problem.graph, len(problem.ends)
    csp = PlacementCsp(problem.hosts, problem.ends)
    if not csp.is_impossible(wanted := k_components(graph, count, nodes)):
        return None
    hosts, connected = csp.place([]), k_components(graph, 1, False)
    # Bisect for the most links that can be connected at all, and then for the most with all paths.
    for required, others in (connected, []), (wanted, [connected] * links):
        low, high = 0, links + 1
        while high - low > 1:
            middle = (low + high) // 2
            if found := csp.place([required] * middle + others[middle:]):
                hosts, low = found, middle
            else:
                high = middle
    pinned = all(len(problem.hosts[end]) == 1 for ends in problem.ends for end in ends)
    rest = "" if pinned else "; every other choice of hosts has such a link too"
    for paths, (link, (one, other)) in product((1, count), enumerate(problem.ends)):
        if hosts and (
            rejection := explain_no_disjoint_paths(graph, hosts[one], hosts[other], paths, nodes)
        ):
            reason = f"link {problem.request.links[link]}: {rejection.reason}{rest}"
            return type(rejection)(reason, proven=True)
    return None
