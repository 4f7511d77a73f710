"""Lay virtual links with their detours, one by one: the paper's three heuristics."""

import copy
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from ...embedding.problem import Problem
from ...paths import Graph, IndexedPath, Weights
from ...paths.candidates import candidates_of
from ...paths.detours import ceiling, hops, shortest_detour
from ...paths.routing import meets_delay_bound
from ...plans.model import Embedding
from ...resources.link_capacity import Claim
from ...units import UNITS, Units
from .tunnels import tunnels_of

Score = tuple[float, float]
"""Less is better: objective (10) over the links in use, and then objective (7)."""


@lru_cache(maxsize=8)
def hazards_of(graph: Graph) -> Weights:
    """Return -log(1 - P) for each link, scaled so that the least above zero is 1."""
    hazards = -np.log1p([-link.failure_probability for link in graph.substrate.links])
    scaled: Weights = hazards / hazards[hazards > 0].min(initial=np.inf)
    return scaled


class Laid(NamedTuple):
    """A primary, its detours by the link that each goes round, and what they hold."""

    primary: IndexedPath
    detours: dict[int, IndexedPath]
    claim: Claim


class Basic:
    """The cheapest primary that fits, and then the cheapest detours that fit."""

    def __init__(self, problem: Problem, hosts: Sequence[int]) -> None:
        self.problem, self.graph, self.hosts = problem, problem.graph, list(hosts)
        self.account = problem.account.copy()
        self.laid: dict[int, Laid] = {}
        self.hazards = hazards_of(self.graph)

    def copy(self) -> Self:
        """Return an independent mapping."""
        twin = copy.copy(self)
        twin.account, twin.laid, twin.hosts = self.account.copy(), dict(self.laid), [*self.hosts]
        return twin

    def lay(self, link: int) -> bool:
        """Route and protect a virtual link, and return whether a primary fits."""
        if (primary := self._primary(link)) is None:
            return False
        self.hold(link, primary)
        self.protect(link)
        return True

    def hold(self, link: int, primary: IndexedPath) -> None:
        """Give a virtual link this primary, with no detours yet."""
        claim = Claim(working=[(step, self.problem.demands[link]) for step in primary.links])
        self.account.book([claim], 1)
        self.laid[link] = Laid(primary, {}, claim)

    def protect(self, link: int, given: dict[int, IndexedPath] | None = None) -> None:
        """Add the ``given`` detours, or else look for one at each hop that has none."""
        (primary, detours, claim), demand = self.laid[link], self.problem.demands[link]
        if given is None:
            # Each hop is a risk of its own, so its detour takes nothing from the other hops'.
            given, most = {}, ceiling(self.account, self.account.for_spares())
            max_delay = self.problem.request.links[link].max_delay
            for step, start, bound in hops(self.graph, primary, max_delay):
                if step not in detours and (
                    found := self._detour(step, start, demand, most, bound)
                ):
                    given[step] = found
        shared = [(step, k, demand) for step, trail in given.items() for k in trail.links]
        self.account.book([Claim(shared=shared)], 1)
        claim = claim._replace(shared=[*claim.shared, *shared])
        self.laid[link] = Laid(primary, detours | given, claim)

    def lift(self, links: Iterable[int]) -> None:
        """Take virtual links off the substrate."""
        self.account.book([self.laid.pop(link).claim for link in links], -1)

    def exposed(self) -> set[int]:
        """Return the links on which some primary has no detour."""
        return {
            k for each in self.laid.values() for k in each.primary.links if k not in each.detours
        }

    def score(self) -> Score:
        """Return the paper's objective, without its small weight."""
        taken = self.account.working - self.problem.account.working
        resources = taken @ (self.graph.weights / np.maximum(self.problem.free, 1))
        return round(float(self.hazards[list(self.exposed())].sum()), 9), float(resources)

    def embedding(self) -> Embedding:
        """Return the mapping by name."""
        paths = []
        for index, link in enumerate(self.problem.request.links):
            primary, detours, _ = self.laid[index]
            paths.append([self.graph.path(primary, "primary", link.bandwidth)])
            paths[-1] += (
                self.graph.path(detours[step], "detour", link.bandwidth, shared=True)
                for step in primary.links
                if step in detours
            )
        return self.problem.named(self.hosts, paths)

    def _route(self, link: int, weights: Weights) -> IndexedPath | None:
        one, other = (self.hosts[end] for end in self.problem.ends[link])
        max_delay = self.problem.request.links[link].max_delay
        found = self.problem.router.route(weights, one, other, max_delay)
        return found[0] if found else None

    def _primary(self, link: int) -> IndexedPath | None:
        return self._route(link, self.problem.weights(self.account.for_primaries(), link))

    def _first_fit(
        self, trails: Iterable[IndexedPath], fits: np.ndarray, bound: float | None
    ) -> IndexedPath | None:
        for trail in trails:
            if all(fits[k] for k in trail.links) and meets_delay_bound(self.graph, trail, bound):
                return trail
        return None

    def _detour(
        self, step: int, start: int, demand: int, most: Units, bound: float | None
    ) -> IndexedPath | None:
        fits = self.account.called_on([step]) + demand <= most
        known = candidates_of(self.graph).detours(step, start)[:2]
        return self._first_fit(known, fits, bound) or shortest_detour(
            self.graph, step, start, np.where(fits, self.graph.weights, np.inf), bound
        )


class Online(Basic):
    """Algorithm 1 (SP_VF): primaries avoid the links that have no detour with room."""

    def _resource_weights(self, link: int) -> Weights:
        room = self.account.for_primaries()
        return self.problem.weights(room, link) / (np.maximum(room, 1) / UNITS)

    def _given_up(self) -> set[int]:
        """Return the links that count as free of risk, whether they have a detour or not."""
        return set()

    def _primary(self, link: int) -> IndexedPath | None:
        """Take the shortest path under costs (6). Only links that it would use are verified."""
        weights, demand = self._resource_weights(link), self.problem.demands[link]
        # The small weight: all links together count for a millionth of the least risk.
        weights *= 1e-6 / (weights[np.isfinite(weights)].sum() or 1)
        most, settled = ceiling(self.account, self.account.for_spares()), self._given_up()
        max_delay = self.problem.request.links[link].max_delay
        while (primary := self._route(link, weights)) is not None:
            bare = [
                step
                for step, start, bound in hops(self.graph, primary, max_delay)
                if step not in settled and not self._detour(step, start, demand, most, bound)
            ]
            if not bare:
                break
            weights[bare] += self.hazards[bare]
            settled.update(primary.links if max_delay is None else bare)
        return primary


class Precomputed(Online):
    """Algorithm 3 (MF_VF): as :class:`Online`, but detours are the maximum flow's tunnels."""

    def __init__(self, problem: Problem, hosts: Sequence[int]) -> None:
        super().__init__(problem, hosts)
        self.tunnels = tunnels_of(self.graph, self.account.backup_pool)

    def _detour(
        self, step: int, start: int, demand: int, most: Units, bound: float | None
    ) -> IndexedPath | None:
        fits = self.account.called_on([step]) + demand <= most
        return self._first_fit(self.tunnels.round(step, start), fits, bound)
