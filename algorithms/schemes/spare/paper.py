"""The published heuristic: Algorithms 4 to 6 embed, and Algorithm 7 sizes the spare again."""

from collections import defaultdict
from itertools import count

import numpy as np

from ...embedding.overlay import OverlayLink, Way, overlay_of, route
from ...embedding.problem import Problem
from ...paths import IndexedPath
from ...plans.model import Embedding
from ...units import UNITS
from .design import Design, LaneGraph, SpareOptions, augmented

_CYCLE_STEPS = 100_000  # of the search for the longest cycle, which is NP-hard


def solve(problem: Problem, options: SpareOptions) -> Embedding | None:
    """Return its embedding, or None where it finds no way or the spare does not fit."""
    design = find(problem, options)
    return design.embedding() if design else None


def find(problem: Problem, options: SpareOptions) -> Design | None:
    """Return what :func:`solve` does, by index."""
    run = _Run(problem, options.k)
    design, near = run.design, overlay_of(problem, run.graph.lanes).near
    for node in sorted(range(len(near)), key=lambda node: -len(near[node])):
        lanes = [lane for lane, _ in near[node]]
        if not all(run.protect(link) for link, rank in lanes if not rank) or not run.place(
            node, lanes
        ):
            return None
    least = run.p_cycle() if options.k == 1 else {}
    disjoint = run.is_disjoint()
    return design if disjoint and design.fits(design.settle(options.k, least)) else None


class _Run:
    def __init__(self, problem: Problem, k: int) -> None:
        self.problem, self.k = problem, k
        self.graph = LaneGraph(problem, augmented(problem, k))
        self.design = Design(problem, [-1] * len(problem.hosts), {}, {})
        self.free = problem.free.copy()
        self.groups, self._fresh = dict.fromkeys(self.graph.lanes, 0), count(1)
        self.riders: defaultdict[OverlayLink, list[int]] = defaultdict(list)
        reach = problem.graph.distances(problem.graph.weights, [0])
        self._mean_length = float(reach[np.isfinite(reach)].mean())

    def _part(self, lane: OverlayLink, other: OverlayLink) -> None:
        if lane != other and self.groups[lane] == self.groups[other]:
            self.groups[lane] = next(self._fresh)

    def protect(self, link: int) -> bool:
        """Estimate a link's ways by Algorithm 6, and put what must be disjoint in other groups."""
        if link in self.design.ways:
            return True
        weights = np.array([self._weight(lane, link) for lane in self.graph.lanes])
        if (ways := self.graph.ways(link, weights, self.k)) is None:
            return False
        self.design.ways[link] = ways
        for place, way in enumerate(ways):
            for lane in way:
                self.riders[lane].append(link)
                for other in (lane, *((rival, 0) for rival in self.riders[lane])):
                    self._part((link, 0), other)
                for other in (other for earlier in ways[:place] for other in earlier):
                    self._part(lane, other)
        return True

    def _weight(self, lane: OverlayLink, link: int) -> float:
        demands, trail = self.problem.demands, self.design.trails.get(lane)
        widest = sorted((demands[each] for each in self.riders[lane]), reverse=True)
        if (growth := demands[link] - [*widest, *[0] * self.k][self.k - 1]) <= 0:
            return 1.0
        if trail and self.free[list(trail.links)].min() < demands[link]:
            return np.inf
        length = self.problem.graph.cost([trail]) if trail else self._mean_length
        return 1.0 + growth / UNITS * length

    def place(self, node: int, lanes: list[OverlayLink]) -> bool:
        """Put a node where its lanes are cheapest, each apart from all lanes of other groups."""
        problem, design, best, least = self.problem, self.design, None, np.inf
        for host in [host for host in problem.hosts[node] if host not in design.hosts]:
            design.hosts[node], trails, free = host, dict(design.trails), self.free.copy()
            for lane in lanes:
                if (trail := self._route(lane, trails, free)) is None:
                    break
                trails[lane] = trail
                free[list(trail.links)] -= design.own(lane)
            else:
                if (cost := problem.graph.cost(trails[lane] for lane in lanes)) < least:
                    best, least = (host, trails), cost
        if best is not None:
            design.hosts[node] = best[0]
            for lane in lanes:
                if min(design.hosts[end] for end in problem.ends[lane[0]]) >= 0:
                    design.trails[lane] = best[1][lane]
                    self.free[list(best[1][lane].links)] -= design.own(lane)
        return best is not None

    def _route(
        self, lane: OverlayLink, trails: dict[OverlayLink, IndexedPath], free: np.ndarray
    ) -> IndexedPath | None:
        problem, graph, hosts = self.problem, self.problem.graph, self.design.hosts
        others = (t for other, t in trails.items() if self.groups[other] != self.groups[lane])
        weights = graph.without(
            problem.weights(free, lane[0]), (k for t in others for k in t.links)
        )
        return route(problem, lane[0], hosts, weights)

    def _steps(self, way: Way) -> set[int]:
        return {step for lane in way for step in self.design.trails[lane].links}

    def is_disjoint(self) -> bool:
        """Return whether every link and its ways are. Groups that split late may have missed it."""
        for link, ways in self.design.ways.items():
            steps = [self._steps(way) for way in (((link, 0),), *ways)]
            if sum(map(len, steps)) > len(set().union(*steps)):
                return False
        return True

    def p_cycle(self) -> dict[OverlayLink, int]:
        """Put spare on the longest cycle of disjoint lanes, and choose the ways again."""
        design, graph, users = self.design, self.graph, self.design.users()
        cycle = self._longest_cycle()
        spare = np.zeros(len(graph.lanes), np.int64)
        spare[[graph.index[lane] for lane in cycle]] = max(map(design.own, cycle), default=0)
        for link, demand in enumerate(self.problem.demands):
            weights = 1 + np.maximum(demand - spare, 0) / UNITS
            sharing = (lane for step in design.trails[link, 0].links for lane in users[step])
            weights[[graph.index[lane] for lane in sharing]] = np.inf
            design.ways[link] = graph.ways(link, weights, 1) or design.ways[link]
            under = [graph.index[lane] for lane in design.ways[link][0]]
            spare[under] = np.maximum(spare[under], demand)
        return {
            lane: int(spare[graph.index[lane]]) for (way,) in design.ways.values() for lane in way
        }

    def _longest_cycle(self) -> Way:
        near, best = overlay_of(self.problem, self.graph.lanes).near, tuple[OverlayLink, ...]()
        stack: list[tuple[tuple[int, ...], Way, frozenset[int]]]
        stack = [((node,), (), frozenset()) for node in reversed(range(len(near)))]
        for _ in range(_CYCLE_STEPS):
            if not stack or len(best) == len(near):
                break
            nodes, way, steps = stack.pop()
            for lane, far in near[nodes[-1]]:
                if far >= nodes[0] and steps.isdisjoint(own := self.design.trails[lane].links):
                    if far not in nodes:
                        stack.append(((*nodes, far), (*way, lane), steps.union(own)))
                    elif far == nodes[0] and len(way) >= len(best):
                        best = (*way, lane)
        return best
