"""List the simple paths of a connection, those with the least cost for each bit first.

The paths are put into *classes* by their first fibre and their last. The search keeps, for each
class, the beginnings of the paths that it has not listed yet. A *placeholder* is a lightpath that
stands for all of those: it crosses only the two fibres, and costs no more than any of them. An
integer program that is offered the placeholders therefore gives a lower bound for all simple paths.
If its optimum uses none, that is the optimum over all simple paths.
"""

import heapq
import math
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from ...optimisation import deadline
from ...paths import IndexedPath, Weights
from ...paths.routing import DELAY_SLACK, meets_delay_bound
from .lightpaths import CandidateLightpath, FreeSpectrum
from .slice import KM_PER_HOP, Connection, Slice, fibre_lengths

_STEPS_PER_PATH = 100  # after which the search for one more path pauses
_MOST_DISJOINT = 4


class _Prefix(NamedTuple):
    """The beginning of some paths, with lower bounds on their ``price``, ``km`` and ``cost``.

    The price is the cost of one bit per second in the most efficient mode that reaches.
    """

    price: float
    km: float
    minus_hops: int  # Of equally good beginnings, the longest is nearest to being a path.
    path: IndexedPath
    cost: float


class CandidatePaths:
    """The ``lightpaths`` on those paths of one connection that have been listed so far."""

    def __init__(
        self, network_slice: Slice, spectrum: FreeSpectrum, usable: Weights, connection: Connection
    ) -> None:
        self._slice, self._spectrum, self._graph = network_slice, spectrum, network_slice.graph
        self._demand, source, self._target = connection
        self.lightpaths: list[CandidateLightpath] = []
        self._listed: set[IndexedPath] = set()
        self._open: defaultdict[tuple[int, ...], list[_Prefix]] = defaultdict(list)
        self._taken: Counter[tuple[int, ...]] = Counter()
        graph = self._graph
        self._costs = graph.without(usable + graph.costs, nodes=[source, self._target])
        self._usable, self._lengths = usable, fibre_lengths(graph)
        self._km_to: dict[int, Weights] = {}
        self._delay_to = graph.distances(usable + graph.delays, [self._target])
        for last, before in graph.incident[self._target]:
            deadline.check()
            if before == source:
                self._add(IndexedPath((source, self._target), (last,)))
            elif not usable[last]:
                lengths = np.where(np.isfinite(self._costs), self._lengths, np.inf)
                self._km_to[last] = graph.distances(lengths, [before]) + self._lengths[last]
                self._extend(IndexedPath((source,), ()), last)
        self._list_first(connection)

    def _list_first(self, connection: Connection) -> None:
        """List the best ``paths``, and some that differ from them, since those may share fibres."""
        count = self._slice.options.paths
        for _ in range(count - len(self._listed)):
            if classes := [ends for ends, heap in self._open.items() if heap]:
                self._take(min(classes, key=lambda ends: self._open[ends][0]))
        untried = [ends for ends, heap in self._open.items() if heap and not self._taken[ends]]
        for ends in sorted(untried, key=lambda ends: self._open[ends][0])[: count // 2]:
            self._take(ends)
        for group in disjoint_groups(self._slice, self._usable, connection):
            for path in group:
                self._add(path)

    def _add(self, path: IndexedPath) -> None:
        if path not in self._listed and meets_delay_bound(
            self._graph, path, self._demand.max_delay
        ):
            self._listed.add(path)
            self.lightpaths += [
                self._slice.lightpath(path, mode)
                for mode in self._slice.useful_modes(self._slice.km(path), self._demand.rate)
                if self._spectrum.starts(path.links, mode.width)
            ]

    def _extend(self, path: IndexedPath, last: int) -> None:
        """Queue each extension of ``path`` by one hop that can go on to end with fibre ``last``."""
        graph, demand = self._graph, self._demand
        before = sum(graph.ends[last]) - self._target
        cost_to = graph.distances(graph.without(self._costs, nodes=path.nodes[1:]), [before])
        cost, km = graph.cost([path]) + graph.costs[last], self._slice.km(path)
        for edge, node in graph.incident[path.nodes[-1]]:
            links = (*path.links, edge)
            if math.isinf(cost_to[node]):
                continue
            if not self._spectrum.starts((*links, last), self._slice.modes[0].width):
                continue
            longer = IndexedPath((*path.nodes, node), links)
            if demand.max_delay is not None and (
                graph.delay(longer) + self._delay_to[node] > demand.max_delay + 2 * DELAY_SLACK
            ):
                continue
            least_km = float(km + self._lengths[edge] + self._km_to[last][node])
            least_km -= KM_PER_HOP * graph.size
            if modes := self._slice.useful_modes(least_km, demand.rate):
                least = float(cost + graph.costs[edge] + cost_to[node])
                price = least * min(m.width * max(demand.rate / m.rate, 1) for m in modes)
                prefix = _Prefix(round(price, 9), least_km, -len(links), longer, least)
                heapq.heappush(self._open[links[0], last], prefix)

    def _take(self, ends: tuple[int, ...]) -> None:
        """List the next path of a class, unless finding it takes too many steps."""
        heap, last = self._open[ends], ends[1]
        self._taken[ends] += 1
        for _ in range(_STEPS_PER_PATH):
            deadline.check()
            if not heap:
                return
            nodes, links = path = heapq.heappop(heap).path
            if nodes[-1] in self._graph.ends[last]:
                self._add(IndexedPath((*nodes, self._target), (*links, last)))
                return
            self._extend(path, last)

    def placeholders(self) -> list[CandidateLightpath]:
        """Return, for each class and mode, a lightpath that no unlisted one is better than."""
        found = []
        for ends, heap in self._open.items():
            deadline.check()
            own, shortest = list[CandidateLightpath](), math.inf
            for cost, km in sorted((prefix.cost, prefix.km) for prefix in heap):
                if km < shortest:
                    shortest = km
                    own += [
                        CandidateLightpath(IndexedPath((), ends), rate, width, cost * width)
                        for width, rate, _ in self._slice.useful_modes(km, self._demand.rate)
                        if not any(each.rate >= rate and each.width <= width for each in own)
                    ]
            found += own
        return found

    def list_more(self, placeholder: CandidateLightpath) -> None:
        """List as many more of the paths for which ``placeholder`` stands as are listed already."""
        for _ in range(max(self._taken[ends := placeholder.path.links], 4)):
            self._take(ends)


def disjoint_groups(
    network_slice: Slice, usable: Weights, connection: Connection
) -> list[list[IndexedPath]]:
    """Return the cheapest path, the cheapest two disjoint ones and so on, and the shortest too."""
    graph, groups = network_slice.graph, []
    for weights in usable + graph.weights, usable + fibre_lengths(graph):
        for size in range(1, _MOST_DISJOINT + 1):
            deadline.check()
            if not (group := graph.disjoint(weights, *connection[1:], size, nodes=False)):
                break
            groups.append(group)
    return groups
