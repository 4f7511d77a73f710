"""Algorithms 11 to 13: links in order of commonality, each over groups of disjoint paths."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ...optimisation import deadline
from ...paths import Graph, IndexedPath
from ...paths.candidates import k_shortest
from ...paths.routing import meets_delay_bound
from ...plans.model import Embedding, Rejection
from .path_groups import GroupSearch
from .placement import likely_hosts
from .slice import Connection, Slice, fibre_lengths


def solve(network_slice: Slice) -> Embedding | Rejection:
    """Return the published heuristic's lightpaths on the first hosts on which it finds some."""
    reason, problem = "", network_slice.problem
    for hosts in likely_hosts(network_slice):
        if isinstance(answer := _embed(network_slice, hosts), Embedding):
            return answer
        if all(len(own) == 1 for own in problem.hosts):
            return answer
        names = ", ".join(problem.graph.substrate.nodes[host].name for host in hosts)
        reason = reason or f"on the hosts tried ({names}), {answer.reason}"
    return Rejection(reason)


def _embed(network_slice: Slice, hosts: Sequence[int]) -> Embedding | Rejection:
    """Algorithm 11."""
    connections = network_slice.connections(hosts)
    paths = [_candidates(network_slice, connection) for connection in connections]
    spectrum, found = network_slice.spectrum.copy(), {}
    for link in order(paths):
        own = GroupSearch(network_slice, spectrum, connections[link].demand, paths[link]).run()
        if own is None:
            return Rejection(
                f"link {network_slice.problem.request.links[link]}: no groups of two or more "
                "disjoint paths carry its bandwidth in the free spectrum"
            )
        found[link] = own
        for choice, start in own:
            spectrum.take(choice, start)
    return network_slice.embedding(hosts, [found[link] for link in sorted(found)])


def _candidates(network_slice: Slice, connection: Connection) -> list[IndexedPath]:
    """Section 5.2.4: return the shortest paths in km, without those that are too slow."""
    deadline.check()
    graph, (demand, source, target) = network_slice.graph, connection
    failed = tuple(np.flatnonzero(~network_slice.in_service).tolist())
    paths = _shortest(graph, failed, source, target, network_slice.options.paths)
    return [path for path in paths if meets_delay_bound(graph, path, demand.max_delay)]


@lru_cache(maxsize=20_000)
def _shortest(
    graph: Graph, failed: tuple[int, ...], source: int, target: int, count: int
) -> list[IndexedPath]:
    return k_shortest(graph, graph.without(fibre_lengths(graph), failed), source, target, count)


def order(paths: Sequence[Sequence[IndexedPath]]) -> list[int]:
    """Algorithm 12: put last the link whose paths meet the fewest paths of those that are left."""
    owners = np.array([link for link, own in enumerate(paths) for _ in own], np.int64)
    crossing: dict[int, list[int]] = {}
    for number, path in enumerate(path for own in paths for path in own):
        for edge in path.links:
            crossing.setdefault(edge, []).append(number)
    users = {edge: np.array(numbers) for edge, numbers in crossing.items()}
    common = np.zeros((len(paths), len(paths)))  # equation (5.10)
    for link, own in enumerate(paths):
        for path in own:
            deadline.check()
            meets = np.zeros(len(owners), np.bool_)
            meets[np.concatenate([users[edge] for edge in path.links])] = True
            common[link] += np.bincount(owners[meets], minlength=len(paths))
    np.fill_diagonal(common, 0)
    weights, last = common.sum(axis=1), []  # equation (5.12)
    for _ in paths:
        last.append(link := int(weights.argmin()))
        weights -= common[link]
        weights[link] = np.inf
    return last[::-1]
