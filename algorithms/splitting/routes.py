"""The routes that a virtual link may be split over, and the bandwidth that they draw on."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from ..embedding.problem import EmbeddingProblem
from ..optimisation.lp import Floats
from ..paths import IndexedPath, Router, Weights
from ..paths.candidates import candidates_of
from ..paths.routing import meets_delay_bound
from ..paths.ties import without_ties
from ..units import UNITS

Route = tuple[IndexedPath, ...]
"""The primary path of a subpath, and then its backup if it has one."""

_TIE_BREAK = 1e-6  # a share of a primary's cost, so that the cheaper path of a pair is the primary


class Routes:
    """Routes without a backup.

    ``room`` has the ledger units that are left under each *limit*. Here the limits are the primary
    pools of the edges.
    """

    def __init__(self, problem: EmbeddingProblem, weights: Weights | None = None) -> None:
        """``weights`` take the place of the edges' costs in :meth:`cost`."""
        self.problem, self.room = problem, problem.free
        self._weights: list[float] = (
            problem.graph.weights if weights is None else weights
        ).tolist()
        self._pools: list[list[int]] = [problem.free.tolist()]
        """What is left on each edge for a route's first path, and for its second if it has one."""

    def limits(self, route: Route) -> list[int]:
        """Return the positions in ``room`` from which a route takes its bandwidth."""
        return list(route[0].links)

    def cost(self, route: Route) -> float:
        """Return the cost of one Mbit/s on a route."""
        return self._path_cost(route[0])

    def may_fit(self, hosts: Sequence[int]) -> bool:
        """Return False if some host's edges have less room than its virtual node's links need."""
        problem = self.problem
        ends, demands = np.array(problem.ends, np.int64).ravel(), np.repeat(problem.demands, 2)
        # The margin leaves cases that rounding may decide to the linear program.
        needed = np.bincount(ends, demands, len(hosts)) - UNITS / 1000
        around = (problem.graph.sum_at_nodes(np.maximum(pool, 0)) for pool in self._pools)
        return all((room[list(hosts)] >= needed).all() for room in around)

    def candidates(self, link: int, source: int, target: int, count: int) -> list[Route]:
        """Return the routes over the ``count`` cheapest paths that have room, cheapest first."""
        paths = self._candidate_paths(link, source, target, count)
        return sorted(((path,) for path in paths if self._has_room(link, path, 0)), key=self.cost)

    def cheapest(self, link: int, source: int, target: int, prices: Floats) -> Route | None:
        """Return a route with room whose cost, plus the ``prices`` of its limits, is least."""
        weights = self._priced(link, source, target, prices, self.room)
        found = self._search(Router(self.problem.graph), link, source, target, weights)
        return tuple(found) or None

    def _candidate_paths(
        self, link: int, source: int, target: int, count: int
    ) -> list[IndexedPath]:
        graph, bound = self.problem.graph, self.problem.request.links[link].max_delay
        paths = candidates_of(graph).between(source, target, count)
        return [path for path in paths if meets_delay_bound(graph, path, bound)]

    def _path_cost(self, path: IndexedPath) -> float:
        return sum(map(self._weights.__getitem__, path.links))

    def _has_room(self, link: int, path: IndexedPath, pool: int) -> bool:
        least = min(self.problem.demands[link], 1)
        return min(map(self._pools[pool].__getitem__, path.links)) >= least

    def _priced(
        self, link: int, source: int, target: int, prices: Floats, room: np.ndarray
    ) -> Weights:
        """Return search weights with ``prices`` added, in which edges without room are masked."""
        demand = self.problem.demands[link]
        weights = self.problem.graph.weights + (prices if demand else 0)
        return np.where(room >= min(demand, 1), without_ties(weights, source, target), np.inf)

    def _search(
        self, router: Router, link: int, source: int, target: int, weights: Weights
    ) -> list[IndexedPath]:
        bound = self.problem.request.links[link].max_delay
        return router.route(weights, source, target, bound) or []


class ProtectedRoutes(Routes):
    """Routes of a primary and a dedicated backup that is disjoint from it.

    The limits are the edges' primary pools, then their backup pools, and then their whole
    bandwidth, which binds on an edge that has no pools.
    """

    def __init__(self, problem: EmbeddingProblem) -> None:
        super().__init__(problem)
        capacity = problem.capacity
        self.room = np.concatenate([problem.free, capacity.for_protection(), capacity.free])
        self._pools.append(capacity.for_protection().tolist())

    def limits(self, route: Route) -> list[int]:
        """Return the positions in ``room`` from which a route takes its bandwidth."""
        primary, backup, size = route[0].links, route[1].links, len(self._weights)
        return [*primary, *[size + k for k in backup], *[2 * size + k for k in primary + backup]]

    def cost(self, route: Route) -> float:
        """Return the cost of one Mbit/s on both paths."""
        return (1 + _TIE_BREAK) * self._path_cost(route[0]) + self._path_cost(route[1])

    def candidates(self, link: int, source: int, target: int, count: int) -> list[Route]:
        """Return the disjoint pairs among the ``count`` cheapest paths that have room.

        On a sparse substrate those paths may all have a link or a node in common. The cheapest
        disjoint pair then takes their place.
        """
        problem, paths = self.problem, self._candidate_paths(link, source, target, count)
        risks = list(map(self._risks, paths))
        pairs = [(p, b) for p, b in permutations(range(len(paths)), 2) if not risks[p] & risks[b]]
        if not pairs:
            weights = without_ties(problem.graph.weights, source, target)
            paths = self._search(problem.router, link, source, target, weights)
            pairs = list(permutations(range(len(paths)), 2))
        fits = [[self._has_room(link, path, pool) for path in paths] for pool in (0, 1)]
        routes = ((paths[p], paths[b]) for p, b in pairs if fits[0][p] and fits[1][b])
        return sorted(routes, key=self.cost)

    def cheapest(self, link: int, source: int, target: int, prices: Floats) -> Route | None:
        """Return a route with room whose cost, plus the ``prices`` of its limits, is low.

        The two paths have different weights, which makes the cheapest pair NP-hard to find. This
        tries each path first, and both at once.
        """
        problem, (*own, whole), rooms = (
            self.problem,
            prices.reshape(3, -1),
            self.room.reshape(3, -1),
        )
        weights = [self._priced(link, source, target, own[k] + whole, rooms[k]) for k in (0, 1)]
        single, bound = Router(problem.graph), problem.request.links[link].max_delay
        pairs: list[Route] = []
        for first in 0, 1:
            for path in self._search(single, link, source, target, weights[first]):
                if found := problem.router.complete(weights[1 - first], path, bound):
                    pairs.append(tuple(found[::-1] if first else found))
        for joint in np.maximum(*weights), np.minimum(*weights):
            if found := self._search(problem.router, link, source, target, joint):
                pairs += permutations(found)
        return min(
            (pair for pair in pairs if all(self._has_room(link, pair[k], k) for k in (0, 1))),
            key=lambda pair: self.cost(pair) + prices[self.limits(pair)].sum(),
            default=None,
        )

    def _risks(self, path: IndexedPath) -> set[tuple[str, int]]:
        """Return what a path may not have in common with its backup."""
        transit = path.nodes[1:-1] if self.problem.router.node_disjoint else ()
        return {
            *(("link", edge) for edge in path.links),
            *(("node", node) for node in transit),
            *(("group", group) for group in self.problem.graph.groups_on(path)),
        }


def routes_for(problem: EmbeddingProblem) -> Routes:
    """Return the kind of routes that keeps the problem's promise."""
    return ProtectedRoutes(problem) if problem.router.count > 1 else Routes(problem)
