"""The paper's three heuristics, which map virtual links with their detours one by one."""

import copy
from collections.abc import Callable, Iterable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple, Self

import numpy as np

from ...embedding.node_mapping import greedy, routing_rejection
from ...embedding.problem import EmbeddingProblem
from ...optimisation import deadline
from ...paths import Graph, IndexedPath, Weights
from ...paths.detours import hops, reroute_limit, shortest_detour
from ...paths.routing import meets_delay_bound
from ...plans.model import Embedding, Rejection
from ...resources.link_capacity import Claim
from ...scheme import PoolOptions
from ...units import UNITS, Units
from .tunnels import tunnels_of

Score = tuple[float, float]
"""Less is better: objective (10) over the links in use, and then objective (7)."""
_BATCH = 50_000  # how many edges of detours are reserved between two looks at the clock


@lru_cache(maxsize=8)
def hazards_of(graph: Graph) -> Weights:
    """Return -log(1 - P) for each link, scaled so that the least above zero is 1."""
    hazards = -np.log1p([-link.failure_probability for link in graph.substrate.links])
    scaled: Weights = hazards / hazards[hazards > 0].min(initial=np.inf)
    return scaled


def resource_weights(graph: Graph, free: Units) -> Weights:
    """Return the factors of objective (7): each edge's cost over the Mbit/s that it has free."""
    weights: Weights = graph.weights / (np.maximum(free, 1) / UNITS)
    return weights


@lru_cache(maxsize=8)
def _cheapest_detours(graph: Graph) -> Callable[[int, int], IndexedPath | None]:
    """Return a function from an edge and one of its ends to the cheapest detour from there."""
    return cache(
        lambda edge, start: shortest_detour(graph, edge, start, graph.weights.copy(), None)
    )


class MappedLink(NamedTuple):
    """A primary, its detours by the edge that each goes round, and what they reserve."""

    primary: IndexedPath
    detours: dict[int, IndexedPath]
    claim: Claim


class BasicMapping:
    """The baseline: primaries that minimise (7) one by one, and the cheapest detours that fit.

    Its methods raise ``OutOfTimeError`` once the solve is overdue. The mapping is then unusable.
    """

    def __init__(self, problem: EmbeddingProblem, hosts: Sequence[int]) -> None:
        self.problem, self.graph, self.hosts = problem, problem.graph, list(hosts)
        self.capacity = problem.capacity.copy()
        self.mapped: dict[int, MappedLink] = {}
        self.hazards = hazards_of(self.graph)

    def copy(self) -> Self:
        """Return an independent mapping."""
        clone = copy.copy(self)
        clone.capacity = self.capacity.copy()
        clone.mapped = dict(self.mapped)
        clone.hosts = [*self.hosts]
        return clone

    def map_all(self) -> int | None:
        """Route all links, and then protect them. Return the first that does not fit, if any."""
        links = range(len(self.problem.ends))
        for link in links:
            if (primary := self._primary(link)) is None:
                return link
            self.reserve_primary(link, primary)
        for link in links:
            self.protect(link)
        return None

    def reserve_primary(self, link: int, primary: IndexedPath) -> None:
        """Give a virtual link this primary, with no detours yet."""
        deadline.check()
        claim = Claim(working=[(edge, self.problem.demands[link]) for edge in primary.links])
        self.capacity.apply([claim], 1)
        self.mapped[link] = MappedLink(primary, {}, claim)

    def protect(self, link: int, given: dict[int, IndexedPath] | None = None) -> None:
        """Add the ``given`` detours, or else look for one at each hop that has none."""
        (primary, detours, claim), demand = self.mapped[link], self.problem.demands[link]
        if given is None:
            # The hops fail one at a time, so their detours do not compete for bandwidth.
            given, most = {}, reroute_limit(self.capacity, self.capacity.for_protection())
            max_delay = self.problem.request.links[link].max_delay
            for edge, start, bound in hops(self.graph, primary, max_delay):
                if edge not in detours and (
                    found := self._detour(edge, start, demand, most, bound)
                ):
                    given[edge] = found
        shared = [(edge, k, demand) for edge, path in given.items() for k in path.links]
        for first in range(0, len(shared), _BATCH):
            deadline.check()
            self.capacity.apply([Claim(shared=shared[first : first + _BATCH])], 1)
        claim = claim._replace(shared=[*claim.shared, *shared])
        self.mapped[link] = MappedLink(primary, detours | given, claim)

    def release(self, links: Iterable[int]) -> None:
        """Remove virtual links, and release their bandwidth."""
        for link in links:
            deadline.check()
            self.capacity.apply([self.mapped.pop(link).claim], -1)

    def unprotected_edges(self) -> set[int]:
        """Return the edges on which some primary has no detour."""
        return {
            k for each in self.mapped.values() for k in each.primary.links if k not in each.detours
        }

    def score(self) -> Score:
        """Return the paper's objective as a pair, in place of its sum with a small weight."""
        taken = self.capacity.working - self.problem.capacity.working
        resources = taken @ (self.graph.weights / np.maximum(self.problem.free, 1))
        return round(float(self.hazards[list(self.unprotected_edges())].sum()), 9), float(resources)

    def embedding(self) -> Embedding:
        """Convert the mapping from indexes to the names that a plan uses."""
        paths = []
        for index, link in enumerate(self.problem.request.links):
            primary, detours, _ = self.mapped[index]
            paths.append([self.graph.path(primary, "primary", link.bandwidth)])
            paths[-1] += (
                self.graph.path(detours[edge], "detour", link.bandwidth, shared=True)
                for edge in primary.links
                if edge in detours
            )
        return self.problem.named(self.hosts, paths)

    def _route(self, link: int, weights: Weights) -> IndexedPath | None:
        deadline.check()
        one, other = (self.hosts[end] for end in self.problem.ends[link])
        max_delay = self.problem.request.links[link].max_delay
        found = self.problem.router.route(weights, one, other, max_delay)
        return found[0] if found else None

    def _resource_weights(self, link: int) -> Weights:
        room = self.capacity.for_primaries()
        fits = room >= self.problem.demands[link]
        return np.where(fits, resource_weights(self.graph, room), np.inf)

    def _primary(self, link: int) -> IndexedPath | None:
        return self._route(link, self._resource_weights(link))

    def _first_fit(
        self, paths: Iterable[IndexedPath], fits: np.ndarray, bound: float | None
    ) -> IndexedPath | None:
        for path in paths:
            if all(fits[k] for k in path.links) and meets_delay_bound(self.graph, path, bound):
                return path
        return None

    def _detour(
        self, edge: int, start: int, demand: int, most: Units, bound: float | None
    ) -> IndexedPath | None:
        deadline.check()
        if (cheapest := _cheapest_detours(self.graph)(edge, start)) is None:
            return None
        fits = self.capacity.needed_under([edge]) + demand <= most
        return self._first_fit([cheapest], fits, bound) or shortest_detour(
            self.graph, edge, start, np.where(fits, self.graph.weights, np.inf), bound
        )


class OnlineMapping(BasicMapping):
    """Algorithm 1 (SP_VF): primaries avoid the edges that have no detour with enough bandwidth."""

    def map_all(self) -> int | None:
        """Route and protect each link in turn. Return the first that does not fit, if any."""
        return next((k for k in range(len(self.problem.ends)) if not self.map_link(k)), None)

    def map_link(self, link: int) -> bool:
        """Route and protect a virtual link, and return whether a primary fits."""
        if (primary := self._primary(link)) is None:
            return False
        self.reserve_primary(link, primary)
        self.protect(link)
        return True

    def _riskless_edges(self) -> set[int]:
        """Return the edges whose use adds no risk, whether they have a detour or not."""
        return set()

    def _primary(self, link: int) -> IndexedPath | None:
        """Take the shortest path under costs (6). Only edges on it are tested for a detour."""
        weights, demand = self._resource_weights(link), self.problem.demands[link]
        # The paper's small weight: all edges together count for a millionth of the least risk.
        weights *= 1e-6 / (weights[np.isfinite(weights)].sum() or 1)
        most, verified = (
            reroute_limit(self.capacity, self.capacity.for_protection()),
            self._riskless_edges(),
        )
        max_delay = self.problem.request.links[link].max_delay
        while (primary := self._route(link, weights)) is not None:
            unprotected = [
                edge
                for edge, start, bound in hops(self.graph, primary, max_delay)
                if edge not in verified and not self._detour(edge, start, demand, most, bound)
            ]
            if not unprotected:
                break
            weights[unprotected] += self.hazards[unprotected]
            verified.update(primary.links if max_delay is None else unprotected)
        return primary


class PrecomputedMapping(OnlineMapping):
    """Algorithm 3 (MF_VF): as Algorithm 1, but the detours are the tunnels of a maximum flow."""

    def __init__(self, problem: EmbeddingProblem, hosts: Sequence[int]) -> None:
        super().__init__(problem, hosts)
        self.tunnels = tunnels_of(self.graph, self.capacity.backup_pool)

    def _detour(
        self, edge: int, start: int, demand: int, most: Units, bound: float | None
    ) -> IndexedPath | None:
        deadline.check()
        used = self.capacity.needed_under([edge])
        # Other solvers' detours, and failed edges, may leave a tunnel less than its own bandwidth.
        tunnels = self.tunnels.with_room(edge, start, demand, used)
        return self._first_fit(tunnels, used + demand <= most, bound)


def solve_published(
    method: type[BasicMapping], problem: EmbeddingProblem, _: PoolOptions
) -> Embedding | Rejection:
    """Map the links in the request's order. The paper takes the hosts as given."""
    mapping = method(problem, greedy(problem))
    if (link := mapping.map_all()) is not None:
        return routing_rejection(problem, mapping.hosts, link)
    return mapping.embedding()
