"""The published heuristic: Algorithms 4 to 6 embed, and Algorithm 7 sizes the spare bandwidth."""

from collections import defaultdict
from itertools import count

import numpy as np

from ...embedding.overlay import OverlayLink, OverlayRoute, overlay_of, route_overlay_link
from ...embedding.problem import EmbeddingProblem
from ...paths import IndexedPath
from ...plans.model import Embedding
from ...units import UNITS
from .design import OverlayRouter, SpareDesign, SpareOptions, augmented

_CYCLE_STEPS = 100_000  # of the search for the longest cycle, which is NP-hard


def solve(problem: EmbeddingProblem, options: SpareOptions) -> Embedding | None:
    """Return the published heuristic's embedding, or None if it finds none that fits."""
    design = find(problem, options)
    return design.embedding() if design else None


def find(problem: EmbeddingProblem, options: SpareOptions) -> SpareDesign | None:
    """Return the published heuristic's design, or None."""
    heuristic = _PaperHeuristic(problem, options.k)
    design = heuristic.design
    incident = overlay_of(problem, heuristic.router.overlay_links).incident
    for node in sorted(range(len(incident)), key=lambda node: -len(incident[node])):
        overlay_links = [overlay_link for overlay_link, _ in incident[node]]
        protected = all(heuristic.protect(link) for link, rank in overlay_links if not rank)
        if not protected or not heuristic.place(node, overlay_links):
            return None
    least = heuristic.p_cycle() if options.k == 1 else {}
    disjoint = heuristic.is_disjoint()
    return design if disjoint and design.fits(design.allocate_spare(options.k, least)) else None


class _PaperHeuristic:
    """The heuristic's state. Overlay links in different ``groups`` must share no edge."""

    def __init__(self, problem: EmbeddingProblem, k: int) -> None:
        self.problem, self.k = problem, k
        self.router = OverlayRouter(problem, augmented(problem, k))
        self.design = SpareDesign(problem, [-1] * len(problem.hosts), {}, {})
        self.free = problem.free.copy()
        self.groups, self._fresh = dict.fromkeys(self.router.overlay_links, 0), count(1)
        self.rerouted: defaultdict[OverlayLink, list[int]] = defaultdict(list)
        reach = problem.graph.distances(problem.graph.weights, [0])
        self._mean_length = float(reach[np.isfinite(reach)].mean())

    def _separate(self, overlay_link: OverlayLink, other: OverlayLink) -> None:
        if overlay_link != other and self.groups[overlay_link] == self.groups[other]:
            self.groups[overlay_link] = next(self._fresh)

    def protect(self, link: int) -> bool:
        """Choose a link's routes by Algorithm 6, and put what must be disjoint in other groups."""
        if link in self.design.routes:
            return True
        weights = np.array([self._weight(each, link) for each in self.router.overlay_links])
        if (routes := self.router.routes(link, weights, self.k)) is None:
            return False
        self.design.routes[link] = routes
        for rank, route in enumerate(routes):
            for overlay_link in route:
                self.rerouted[overlay_link].append(link)
                sharers = [(each, 0) for each in self.rerouted[overlay_link]]
                for other in overlay_link, *sharers:
                    self._separate((link, 0), other)
                for other in (other for earlier in routes[:rank] for other in earlier):
                    self._separate(overlay_link, other)
        return True

    def _weight(self, overlay_link: OverlayLink, link: int) -> float:
        demands, path = self.problem.demands, self.design.paths.get(overlay_link)
        widest = sorted((demands[each] for each in self.rerouted[overlay_link]), reverse=True)
        if (growth := demands[link] - [*widest, *[0] * self.k][self.k - 1]) <= 0:
            return 1.0
        if path and self.free[list(path.links)].min() < demands[link]:
            return np.inf
        length = self.problem.graph.cost([path]) if path else self._mean_length
        return 1.0 + growth / UNITS * length

    def place(self, node: int, overlay_links: list[OverlayLink]) -> bool:
        """Place a node where its overlay links are cheapest, each disjoint from other groups."""
        problem, design, best, least = self.problem, self.design, None, np.inf
        for host in [host for host in problem.hosts[node] if host not in design.hosts]:
            design.hosts[node], paths, free = host, dict(design.paths), self.free.copy()
            for overlay_link in overlay_links:
                if (path := self._route(overlay_link, paths, free)) is None:
                    break
                paths[overlay_link] = path
                free[list(path.links)] -= design.working(overlay_link)
            else:
                if (cost := problem.graph.cost(paths[each] for each in overlay_links)) < least:
                    best, least = (host, paths), cost
        if best is not None:
            design.hosts[node] = best[0]
            for overlay_link in overlay_links:
                if min(design.hosts[end] for end in problem.ends[overlay_link[0]]) >= 0:
                    design.paths[overlay_link] = best[1][overlay_link]
                    self.free[list(best[1][overlay_link].links)] -= design.working(overlay_link)
        return best is not None

    def _route(
        self, overlay_link: OverlayLink, paths: dict[OverlayLink, IndexedPath], free: np.ndarray
    ) -> IndexedPath | None:
        problem, graph, hosts = self.problem, self.problem.graph, self.design.hosts
        others = (
            t for other, t in paths.items() if self.groups[other] != self.groups[overlay_link]
        )
        weights = graph.without(
            problem.weights(free, overlay_link[0]), (k for t in others for k in t.links)
        )
        return route_overlay_link(problem, overlay_link[0], hosts, weights)

    def _edges(self, route: OverlayRoute) -> set[int]:
        return {edge for overlay_link in route for edge in self.design.paths[overlay_link].links}

    def is_disjoint(self) -> bool:
        """Return whether every primary and its backup routes share no edge.

        They may, if their groups were separated only after they had been routed.
        """
        for link, routes in self.design.routes.items():
            edges = [self._edges(route) for route in (((link, 0),), *routes)]
            if sum(map(len, edges)) > len(set().union(*edges)):
                return False
        return True

    def p_cycle(self) -> dict[OverlayLink, int]:
        """Put spare bandwidth on the longest cycle of disjoint overlay links (a *p-cycle*).

        Then choose the routes again, and return the spare bandwidth of the links that they use.
        """
        design, router, users = self.design, self.router, self.design.users()
        cycle = self._longest_cycle()
        spare = np.zeros(len(router.overlay_links), np.int64)
        spare[[router.index[each] for each in cycle]] = max(map(design.working, cycle), default=0)
        for link, demand in enumerate(self.problem.demands):
            weights = 1 + np.maximum(demand - spare, 0) / UNITS
            sharing = (each for edge in design.paths[link, 0].links for each in users[edge])
            weights[[router.index[overlay_link] for overlay_link in sharing]] = np.inf
            design.routes[link] = router.routes(link, weights, 1) or design.routes[link]
            carrying = [router.index[overlay_link] for overlay_link in design.routes[link][0]]
            spare[carrying] = np.maximum(spare[carrying], demand)
        return {
            each: int(spare[router.index[each]])
            for (route,) in design.routes.values()
            for each in route
        }

    def _longest_cycle(self) -> OverlayRoute:
        incident = overlay_of(self.problem, self.router.overlay_links).incident
        paths, best = self.design.paths, tuple[OverlayLink, ...]()
        stack: list[tuple[tuple[int, ...], OverlayRoute, frozenset[int]]]
        stack = [((node,), (), frozenset()) for node in reversed(range(len(incident)))]
        for _ in range(_CYCLE_STEPS):
            if not stack or len(best) == len(incident):
                break
            nodes, route, edges = stack.pop()
            for overlay_link, far in incident[nodes[-1]]:
                if far >= nodes[0] and edges.isdisjoint(own := paths[overlay_link].links):
                    if far not in nodes:
                        stack.append(((*nodes, far), (*route, overlay_link), edges.union(own)))
                    elif far == nodes[0] and len(route) >= len(best):
                        best = (*route, overlay_link)
        return best
