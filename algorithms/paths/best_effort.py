"""Best effort: a primary path, and a detour round each stretch of it that can have one."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .cuts import blocks_of
from .graph import Graph, IndexedPath, Weights
from .routing import Exposure, Router
from .srlg_disjoint import GroupRouter, cutting_groups

Pairing = Callable[[GroupRouter, Weights, IndexedPath, float | None], list[IndexedPath] | None]


@dataclass(frozen=True)
class PartialRouter(Router):
    """Finds a primary and a spare path for each block that it crosses, bridges aside.

    No two of them share a link, and a bound on the delay holds whichever detours are in use.
    """

    count: int = 2

    def route(
        self, weights: Weights, source: int, target: int, max_delay: float | None
    ) -> list[IndexedPath] | None:
        """Return the paths that leave least unprotected, or None if there is no path at all.

        Exact without risk groups and a delay bound that binds.
        """
        graph = self.graph
        if (guides := Router(graph).route(weights, source, target, max_delay)) is None:
            return None
        if max_delay is not None:
            quick = np.where(np.isfinite(weights), graph.delays + 1e-12, np.inf)
            guides += Router(graph).route(quick, source, target, max_delay) or ()

        def anew(
            router: GroupRouter, left: Weights, part: IndexedPath, bound: float | None
        ) -> list[IndexedPath] | None:
            return router.route(left, *part.ends, bound)

        options = (self._by_block(weights, each, max_delay, anew) for each in dict.fromkeys(guides))
        return min(options, key=lambda trails: (self.exposure(trails), graph.cost(trails)))

    def complete(
        self, weights: Weights, first: IndexedPath, max_delay: float | None
    ) -> list[IndexedPath]:
        """Return ``first`` followed by its spare paths."""
        opened = weights.copy()
        opened[list(first.links)] = 1.0
        return self._by_block(opened, first, max_delay, GroupRouter.complete)

    def exposure(self, trails: Sequence[IndexedPath]) -> Exposure:
        """Return what a primary and its spare paths leave unprotected."""
        graph, (primary, *spares) = self.graph, trails
        links, groups = set(primary.links), set[int]()
        nodes = set(primary.nodes[1:-1] if self.node_disjoint else ())
        for spare in spares:
            segment = primary.beside(spare)
            links.difference_update(segment.links)
            nodes.difference_update(set(segment.nodes).difference(spare.nodes))
            groups |= graph.groups_on(segment) & graph.groups_on(spare)
        groups.update(*(graph.groups_of[link] for link in links))
        return len(links) + len(nodes), len(groups)

    def _by_block(
        self, weights: Weights, guide: IndexedPath, max_delay: float | None, pairing: Pairing
    ) -> list[IndexedPath]:
        """Give each block that ``guide`` crosses a pair of paths, and join the first ones."""
        graph, blocks = self.graph, blocks_of(self.graph, weights)
        slack = np.inf if max_delay is None else max_delay - graph.delay(guide)
        waived = frozenset(cutting_groups(graph, weights, guide))
        primary, spares = guide.part(0, 0), []
        for part in blocks.split(guide):
            trails = [part]
            if part.links[0] not in blocks.bridges:
                router = GroupRouter(graph, 2, self.node_disjoint, lenient=True, waived=waived)
                bound = None if max_delay is None else slack + graph.delay(part)
                if pair := pairing(router, weights, part, bound):
                    trails, waived = pair, waived | router.common(pair)
                else:
                    trails += _pieces(router, weights, part, slack)
                slack -= worst_delay(graph, trails) - graph.delay(part)
            primary = IndexedPath(
                primary.nodes + trails[0].nodes[1:], primary.links + trails[0].links
            )
            spares += trails[1:]
        return [primary, *spares]


def _pieces(
    router: GroupRouter, weights: Weights, part: IndexedPath, slack: float
) -> Iterator[IndexedPath]:
    """Yield detours round ever the longest stretch that has one, where the whole has none."""
    graph, start = router.graph, 0
    weights = graph.without(weights, part.links)
    while start < len(part.links):
        for stop in range(len(part.links), start, -1):
            segment = part.part(start, stop)
            bound = None if slack == np.inf else slack + graph.delay(segment)
            others = graph.without(weights, nodes=set(part.nodes).difference(segment.nodes))
            if pair := router.complete(others, segment, bound):
                yield pair[1]
                slack -= worst_delay(graph, pair) - graph.delay(segment)
                weights = graph.without(weights, pair[1].links)
                break
        start = stop


def worst_delay(graph: Graph, trails: Sequence[IndexedPath]) -> float:
    """Return the delay of a primary with every one of its slower spare paths in use."""
    primary, *spares = trails
    more = (graph.delay(spare) - graph.delay(primary.beside(spare)) for spare in spares)
    return graph.delay(primary) + sum(max(each, 0) for each in more)
