"""Best effort: a primary path, and a detour round each segment of it that can have one."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .cuts import blocks_of
from .graph import Graph, IndexedPath, Weights
from .routing import Router, UnprotectedCount
from .srlg_disjoint import RiskGroupRouter, cutting_groups

Pairing = Callable[[RiskGroupRouter, Weights, IndexedPath, float | None], list[IndexedPath] | None]
"""Given a segment of a path and a delay bound, returns two disjoint paths between its ends."""


@dataclass(frozen=True)
class BestEffortRouter(Router):
    """Finds a primary, and a protection path in each block that it crosses, except bridges.

    No two of these paths share a link, and a delay bound holds whichever detours are in use.
    """

    count: int = 2

    def route(
        self, weights: Weights, source: int, target: int, max_delay: float | None
    ) -> list[IndexedPath] | None:
        """Return the paths that leave least unprotected, or None if there is no path at all.

        The answer is optimal unless there are risk groups, or the delay bound excludes some paths.
        """
        graph = self.graph
        if (guides := Router(graph).route(weights, source, target, max_delay)) is None:
            return None
        if max_delay is not None:
            by_delay = np.where(np.isfinite(weights), graph.delays + 1e-12, np.inf)
            guides += Router(graph).route(by_delay, source, target, max_delay) or ()

        def route_afresh(
            router: RiskGroupRouter, left: Weights, part: IndexedPath, bound: float | None
        ) -> list[IndexedPath] | None:
            return router.route(left, *part.ends, bound)

        options = (
            self._by_block(weights, each, max_delay, route_afresh) for each in dict.fromkeys(guides)
        )
        return min(options, key=lambda paths: (self.count_unprotected(paths), graph.cost(paths)))

    def complete(
        self, weights: Weights, first: IndexedPath, max_delay: float | None
    ) -> list[IndexedPath]:
        """Return the primary ``first`` followed by its protection paths."""
        usable = weights.copy()
        usable[list(first.links)] = 1.0
        return self._by_block(usable, first, max_delay, RiskGroupRouter.complete)

    def count_unprotected(self, paths: Sequence[IndexedPath]) -> UnprotectedCount:
        """Count what a primary and its protection paths leave unprotected."""
        graph, (primary, *protection) = self.graph, paths
        links, groups = set(primary.links), set[int]()
        nodes = set(primary.nodes[1:-1] if self.node_disjoint else ())
        for detour in protection:
            segment = primary.protected_segment(detour)
            links.difference_update(segment.links)
            nodes.difference_update(set(segment.nodes).difference(detour.nodes))
            groups |= graph.groups_on(segment) & graph.groups_on(detour)
        groups.update(*(graph.groups_of[link] for link in links))
        return len(links) + len(nodes), len(groups)

    def _by_block(
        self, weights: Weights, guide: IndexedPath, max_delay: float | None, pairing: Pairing
    ) -> list[IndexedPath]:
        """Find two paths in each block that ``guide`` crosses. The first ones form the primary."""
        graph, blocks = self.graph, blocks_of(self.graph, weights)
        slack = np.inf if max_delay is None else max_delay - graph.delay(guide)
        waived = frozenset(cutting_groups(graph, weights, guide))
        primary, protection = guide.segment(0, 0), []
        for part in blocks.split(guide):
            paths = [part]
            if part.links[0] not in blocks.bridges:
                router = RiskGroupRouter(graph, 2, self.node_disjoint, lenient=True, waived=waived)
                bound = None if max_delay is None else slack + graph.delay(part)
                if pair := pairing(router, weights, part, bound):
                    paths, waived = pair, waived | router.shared_groups(pair)
                else:
                    paths += _partial_detours(router, weights, part, slack)
                slack -= worst_delay(graph, paths) - graph.delay(part)
            primary = IndexedPath(
                primary.nodes + paths[0].nodes[1:], primary.links + paths[0].links
            )
            protection += paths[1:]
        return [primary, *protection]


def _partial_detours(
    router: RiskGroupRouter, weights: Weights, part: IndexedPath, slack: float
) -> Iterator[IndexedPath]:
    """Yield detours for a part of a primary that has no backup as a whole.

    From the start of the part onwards, each goes round the longest segment that has a detour.
    """
    graph, start = router.graph, 0
    weights = graph.without(weights, part.links)
    while start < len(part.links):
        for stop in range(len(part.links), start, -1):
            segment = part.segment(start, stop)
            bound = None if slack == np.inf else slack + graph.delay(segment)
            others = graph.without(weights, nodes=set(part.nodes).difference(segment.nodes))
            if pair := router.complete(others, segment, bound):
                yield pair[1]
                slack -= worst_delay(graph, pair) - graph.delay(segment)
                weights = graph.without(weights, pair[1].links)
                break
        start = stop


def worst_delay(graph: Graph, paths: Sequence[IndexedPath]) -> float:
    """Return the delay of a primary if all its protection paths that add delay are in use."""
    primary, *protection = paths
    more = (
        graph.delay(detour) - graph.delay(primary.protected_segment(detour))
        for detour in protection
    )
    return graph.delay(primary) + sum(max(each, 0) for each in more)
