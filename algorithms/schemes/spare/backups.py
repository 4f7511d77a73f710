"""Every way to back up each virtual link of a small request, whatever its hosts and paths.

Overlay links are numbered with the primaries first, so a primary has its virtual link's number.
"""

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache, reduce
from itertools import combinations, islice
from math import comb
from operator import and_, or_
from typing import NamedTuple

import numpy as np

from ...embedding.overlay import OverlayLink, overlay_of
from ...embedding.problem import EmbeddingProblem
from ...optimisation import deadline
from ...paths.kernels import Floats, Ints
from .design import Sharing
from .masked_paths import mask_of, members_of

_MOST_STEPS = 5000  # to list the routes of one virtual link
_MOST_BACKUPS = 400  # of one virtual link
_MOST_WORK = 5_000_000  # of one compiled search, which the time limit cannot interrupt
_MOST_CUTS = 1500  # sets of k overlay links
_MOST_LINKS = 62  # overlay links, since the kernel's masks have 64 bits


class Backups(NamedTuple):
    """The ``k`` routes of one virtual link in the order of their use, also as ``masks``.

    ``mask`` has all their overlay links. ``apart`` has pairs of an overlay link and the mask of
    those with which it must share no edge.
    """

    routes: tuple[tuple[int, ...], ...]
    masks: tuple[int, ...]
    mask: int
    apart: tuple[tuple[int, int], ...]


class NoCatalogueError(Exception):
    """The request is too large for its backups to be listed, or has no link to back up."""


class Allocation(NamedTuple):
    """Each virtual link's backups, each overlay link's width, and the cost in ledger units."""

    cost: float
    chosen: list[Backups]
    widths: list[int]


class BackupCatalogue:
    """Lists each virtual link's possible backups, and finds the cheapest choice among them.

    An overlay link's *width* is its working and spare bandwidth. ``least_widths`` and ``apart``
    have what all choices have in common. ``work`` counts the steps of the compiled search.
    One such search ends after ``most_work`` steps, and ``exhaustive`` says that none has had to.
    """

    def __init__(
        self, problem: EmbeddingProblem, overlay_links: list[OverlayLink], k: int, sharing: Sharing
    ) -> None:
        if not 0 < len(overlay_links) <= _MOST_LINKS:
            raise NoCatalogueError
        self.overlay_links, self.k, self.sharing = overlay_links, k, sharing
        self._problem, self.work = problem, 0
        self.most_work, self.exhaustive = _MOST_WORK, True
        self._incident = [
            [(overlay_links.index(each), far) for each, far in own]
            for own in overlay_of(problem, overlay_links).incident
        ]
        self.working = [0 if rank else problem.demands[link] for link, rank in overlay_links]
        choices = [self._choices(link) for link in range(len(problem.ends))]
        self._rows = [backups for own in choices for backups in own]
        self._arrays = (
            np.cumsum([0, *map(len, choices)]),
            np.array([backups.masks for backups in self._rows], np.int64),
            np.array(self.working, np.int64),
        )
        if comb(len(overlay_links), k) > _MOST_CUTS:
            raise NoCatalogueError
        self._cuts = lru_cache(maxsize=10_000)(self._cuts_of)
        self.least_widths, self.apart = self.working[:], [0] * len(overlay_links)
        for link, own in enumerate(choices):
            for each in members_of(reduce(and_, (backups.mask for backups in own))):
                width = self.working[each] + self.working[link]
                self.least_widths[each] = max(self.least_widths[each], width)
                self.apart[link] |= 1 << each
                self.apart[each] |= 1 << link

    def _routes(self, link: int) -> list[tuple[int, ...]]:
        source, target = self._problem.ends[link]
        routes, stack = list[tuple[int, ...]](), [(source, 1 << source, tuple[int, ...]())]
        for _ in range(_MOST_STEPS):
            if not stack:
                return sorted(routes, key=len)
            node, visited, route = stack.pop()
            for each, far in self._incident[node]:
                if far == target:
                    routes += [(*route, each)] * (each != link)
                elif not visited >> far & 1:
                    stack.append((far, visited | 1 << far, (*route, each)))
        raise NoCatalogueError

    def _choices(self, link: int) -> list[Backups]:
        deadline.check()
        masks = {route: mask_of(route) for route in self._routes(link)}

        def disjoint(count: int, used: int) -> Iterator[tuple[tuple[int, ...], ...]]:
            deadline.check()
            for route, mask in masks.items():
                if not mask & used:
                    for rest in disjoint(count - 1, used | mask) if count > 1 else [()]:
                        yield route, *rest

        choices = []
        for routes in islice(disjoint(self.k, 0), _MOST_BACKUPS + 1):
            own = tuple(masks[route] for route in routes)
            every = sum(own) | 1 << link
            apart = [(each, every ^ masks[route]) for route in routes for each in route]
            choices.append(Backups(routes, own, sum(own), ((link, sum(own)), *apart)))
        if len(choices) > _MOST_BACKUPS:
            raise NoCatalogueError
        return choices

    def _cuts_of(self, risks: frozenset[int]) -> Ints:
        """Return the sets of overlay links whose failure sizes the spare bandwidth."""
        if self.sharing == "min":
            return np.array([(1 << len(self.working)) - 1], np.int64)
        every = risks | {1 << each for each in range(len(self.working))}
        largest = [one for one in every if not any(one & other == one != other for other in risks)]
        failures = combinations(largest, min(self.k, len(largest)))
        primaries = (1 << len(self._problem.ends)) - 1
        cuts = {reduce(or_, failed) for failed in failures}
        return np.array(sorted(cut for cut in cuts if cut & primaries), np.int64)

    def cheapest(
        self, tariffs: Floats, edges: dict[int, int], floor: float, below: float
    ) -> Allocation | None:
        """Return the cheapest allocation, or None if none costs less than ``below``.

        ``edges`` has sets of overlay links that share an edge, with its free bandwidth.
        ``BackupArrays`` describes ``tariffs``. ``floor`` is a cost that is low enough.
        """
        from .backup_kernel import BackupArrays, cheapest_backups

        arrays = BackupArrays(
            *self._arrays,
            tariffs,
            np.array(list(edges.items()), np.int64).reshape(-1, 2),
            self._cuts(frozenset(edges if self.sharing == "exact" else ())),
            self.sharing != "exact",
            self.sharing == "max",
        )
        cost, rows, widths, work = cheapest_backups(arrays, floor, below, self.most_work)
        self.work += work
        self.exhaustive &= work <= self.most_work
        if cost >= below:
            return None
        return Allocation(cost, [self._rows[row] for row in rows.tolist()], widths.tolist())

    def rerouted(self, chosen: Sequence[Backups], cut: int) -> dict[int, tuple[int, int]]:
        """Return what is sent over each overlay link while those in the mask ``cut`` are cut.

        Beside each amount is the mask of the cut overlay links that cause it.
        """
        sent: dict[int, tuple[int, int]] = {}
        for link, backups in enumerate(chosen):
            if causes := cut & 1 << link:
                for route, mask in zip(backups.routes, backups.masks, strict=True):
                    for each in route:
                        amount, others = sent.get(each, (0, 0))
                        sent[each] = amount + self.working[link], others | causes
                    if not mask & cut:
                        break
                    causes |= mask & cut
        return sent


@cache
def warm_up() -> None:
    """Load the compiled search, so that this does not count as solving time."""
    from .backup_kernel import BackupArrays, cheapest_backups

    row, table = np.zeros(2, np.int64), np.zeros((0, 2), np.int64)
    tariffs = np.full((2, 1, 2), np.inf)
    arrays = BackupArrays(
        row, table, row, tariffs, table, row, all_routes=True, rerouted_apart=True
    )
    cheapest_backups(arrays, 0.0, 0.0, 0)
