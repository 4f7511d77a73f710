"""The subproblems of the branch and bound, and their lower bounds.

In a subproblem, some nodes have hosts, and each overlay link is *barred* from some edges and *kept*
on others. Its lower bound is the cost of the cheapest backups if each overlay link takes its
cheapest path, and shares only the edges on which it is kept.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ...embedding.problem import EmbeddingProblem
from ...paths.kernels import Floats
from .backups import Allocation, BackupCatalogue
from .design import SpareDesign
from .masked_paths import MaskedPath, MaskedPaths, members_of
from .small_cuts import SmallCuts

UNPLACED = -1
_STEPS = 4  # paths for one overlay link, each wider and dearer than the last


class Subproblem(NamedTuple):
    """``barred`` and ``kept`` have a mask of edges for each overlay link."""

    hosts: tuple[int, ...]
    barred: Sequence[int]
    kept: Sequence[int]


class Relaxation:
    """Solves subproblems without the rules that tie one overlay link's path to another's."""

    def __init__(self, problem: EmbeddingProblem, catalogue: BackupCatalogue) -> None:
        self.problem, self.catalogue = problem, catalogue
        self.free: list[int] = problem.free.tolist()
        self.ends = [problem.ends[link] for link, _ in catalogue.overlay_links]
        self._delays = [problem.request.links[i].max_delay for i, _ in catalogue.overlay_links]
        self._paths, self._solved = MaskedPaths(problem), 0
        cuts = SmallCuts(problem, catalogue.k)
        self._fit = lru_cache(maxsize=10_000)(cuts.fit)
        self.congestion = lru_cache(maxsize=10_000)(cuts.congestion)
        self._steps = lru_cache(maxsize=50_000)(self._steps_of)
        self.distances = cache(self._distances)
        """Given an overlay link and a host, returns its least length from there to other hosts."""
        self.nearest = cache(self._nearest)
        """Given an overlay link and a virtual node, returns the same from any of its hosts."""

    @property
    def work(self) -> int:
        """The steps of all searches so far, each weighted by about its microseconds."""
        return 140 * self._solved + 3 * self._paths.work + self.catalogue.work // 30

    def whole(self) -> Subproblem:
        """Return the subproblem that has every embedding."""
        barred = [self._paths.narrower_than(width) for width in self.catalogue.least_widths]
        return Subproblem((UNPLACED,) * len(self.problem.hosts), barred, [0] * len(barred))

    def _distances(self, each: int, host: int) -> Floats:
        problem = self.problem
        wide = problem.free >= self.catalogue.least_widths[each]
        distances = problem.graph.distances(np.where(wide, problem.graph.costs, np.inf), [host])
        distances[host] = np.inf
        self._paths.work += problem.graph.size // 10
        return distances

    def _nearest(self, each: int, node: int) -> Floats:
        graph, hosts = self.problem.graph, self.problem.hosts[node]
        wide = self.problem.free >= self.catalogue.least_widths[each]
        costs = np.where(wide, graph.costs, np.inf)
        # A path has at least one edge, so its last one comes from a neighbour.
        reach, nearest = graph.distances(costs, hosts), np.full(graph.size, np.inf)
        for near, far in graph.end_array.T, graph.end_array.T[::-1]:
            np.minimum.at(nearest, far, reach[near] + costs)
        return nearest

    def least_length(self, each: int, hosts: Sequence[int]) -> float:
        """Return the least cost of one Mbit/s on an overlay link that has an unplaced end."""
        loose, other = sorted(self.ends[each], key=hosts.__getitem__)
        placed = hosts[other] != UNPLACED
        lengths = self.distances(each, hosts[other]) if placed else self.nearest(each, other)
        return float(lengths[self.problem.hosts[loose]].min())

    def _steps_of(
        self, source: int, target: int, barred: int, max_delay: float | None
    ) -> tuple[list[MaskedPath], Floats]:
        """Return the cheapest path, then the cheapest wider one and so on, also as a tariff."""
        paths, tariff = list[MaskedPath](), np.full((_STEPS, 2), np.inf)
        while path := self._paths.cheapest(source, target, barred, max_delay):
            tariff[len(paths), 1] = path.cost
            paths.append(path)
            if len(paths) == _STEPS or path.free >= sum(self.problem.demands):
                break
            tariff[len(paths) - 1, 0] = path.free
            barred |= self._paths.narrower_than(path.free + 1)
        return paths, tariff

    def solve(
        self, part: Subproblem, floor: float, below: float
    ) -> tuple[Subproblem, Allocation] | None:
        """Return the subproblem with the bars that it implies, and its cheapest allocation.

        Return None if it has no embedding that costs less than ``below``. ``floor`` is a lower
        bound that is known already. Both are in ledger units.
        """
        hosts, barred, kept = part.hosts, list(part.barred), part.kept
        self._solved += 1
        if UNPLACED not in hosts and not self._fit(hosts):
            return None
        users = defaultdict[int, int](int)
        for each, own in enumerate(kept):
            if own:
                for other in members_of(self.catalogue.apart[each]):
                    barred[other] |= own
                for edge in members_of(own):
                    users[edge] |= 1 << each
        edges: dict[int, int] = {}
        for edge, mask in users.items():
            edges[mask] = min(self.free[edge], edges.get(mask, self.free[edge]))
        tariffs = np.full((len(kept), _STEPS, 2), np.inf)
        for each, (one, other) in enumerate(self.ends):
            if barred[each] & kept[each]:
                return None
            if UNPLACED in (ends := (hosts[one], hosts[other])):
                tariffs[each, 0, 1] = self.least_length(each, hosts)
            else:
                tariffs[each] = self._steps(*ends, barred[each], self._delays[each])[1]
        allocation = self.catalogue.cheapest(tariffs, edges, floor, below)
        return (Subproblem(hosts, barred, kept), allocation) if allocation else None

    def paths(self, part: Subproblem, allocation: Allocation) -> dict[int, MaskedPath]:
        """Return the path at whose cost each overlay link in use was allocated."""
        used, paths = (1 << len(allocation.chosen)) - 1, {}
        for backups in allocation.chosen:
            used |= backups.mask
        for each in members_of(used):
            source, target = (part.hosts[end] for end in self.ends[each])
            steps, _ = self._steps(source, target, part.barred[each], self._delays[each])
            paths[each] = next((p for p in steps if p.free >= allocation.widths[each]), steps[-1])
        return paths

    def path_without(self, part: Subproblem, each: int, edge: int, width: int) -> MaskedPath | None:
        """Return the cheapest path of this ``width`` if an overlay link leaves an edge."""
        if part.kept[each] >> edge & 1:
            return None
        one, other = self.ends[each]
        barred = part.barred[each] | 1 << edge | self._paths.narrower_than(width)
        return self._paths.cheapest(part.hosts[one], part.hosts[other], barred, self._delays[each])

    def design(self, part: Subproblem, allocation: Allocation) -> SpareDesign:
        """Return the embedding of a subproblem whose paths suit its allocation."""
        catalogue, links = self.catalogue, self.catalogue.overlay_links
        paths = {
            links[each]: self._paths.indexed(part.hosts[self.ends[each][0]], path)
            for each, path in sorted(self.paths(part, allocation).items())
        }
        routes = {
            link: [tuple(links[each] for each in route) for route in backups.routes]
            for link, backups in enumerate(allocation.chosen)
        }
        design = SpareDesign(self.problem, list(part.hosts), paths, routes)
        design.allocate_spare(catalogue.k, design.spare_by_rule(catalogue.k, catalogue.sharing))
        return (
            design.with_cheapest_primaries(catalogue.k) if catalogue.sharing == "exact" else design
        )
