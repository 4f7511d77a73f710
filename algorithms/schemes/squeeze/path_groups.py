"""Algorithm 13: divide one demand among groups of disjoint paths, in every way."""

import bisect
import math
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from ...optimisation import deadline
from ...paths import IndexedPath
from .lightpaths import CandidateLightpath, FreeSpectrum, IndexedMode, score
from .slice import Demand, Slice

_SIGMA = 3  # groups of each size
_AT_ONCE = 6  # groups, whose divisions of a demand are priced as one array
_MOST_ROWS = 100_000  # of such an array
_ORDERS = 6  # in which a set of lightpaths is given its first free slots

_Group = tuple[int, ...]
"""Disjoint paths, by their positions among the candidates."""
_Modes = tuple[IndexedMode, ...]


@lru_cache(maxsize=20_000)
def shortest_groups(paths: tuple[tuple[float, frozenset[int]], ...], most: int) -> list[_Group]:
    """Lines 2 to 8: return, of each size from 2 to ``most``, the shortest groups (5.13).

    Each path is given as its length and its fibres, the shortest first.
    """

    def grow(group: _Group, km: float, others: list[int], size: int) -> None:
        deadline.check()
        if len(group) == size:
            bisect.insort(best, (km, group))
            del best[_SIGMA:]
            return
        missing = size - len(group)
        for place, path in enumerate(others[: max(len(others) - missing + 1, 0)]):
            length, fibres = paths[path]
            if len(best) == _SIGMA and km + missing * length >= best[-1][0]:
                return
            rest = [each for each in others[place + 1 :] if fibres.isdisjoint(paths[each][1])]
            grow((*group, path), km + length, rest, size)

    groups = []
    for size in range(2, most + 1):
        best: list[tuple[float, _Group]] = []
        grow((), 0.0, list(range(len(paths))), size)
        if not best:
            break
        groups += [group for _, group in best]
    return groups


@lru_cache(maxsize=256)
def _divisions(rates: tuple[int, ...], total: int, groups: int) -> NDArray[np.int64]:
    """Lines 9 to 13: return each way to give some of the groups one rate each, to this total."""
    deadline.check()
    if not groups or total > groups * rates[-1]:
        return np.zeros((int(not total), groups), np.int64)
    rests = ((r, _divisions(rates, total - r, groups - 1)) for r in (0, *rates) if r <= total)
    return np.vstack([np.insert(rest, 0, rate, axis=1) for rate, rest in rests])


@lru_cache(maxsize=256)
def _sums(rates: tuple[int, ...], most: int, limit: int) -> list[int]:
    """Return the sums of up to ``most`` rates, as far as the first that reaches ``limit``."""
    sums = level = {0}
    for _ in range(most):
        deadline.check()
        level = {total + rate for total in level if total < limit for rate in rates} - sums
        sums = sums | level
    return sorted(sums)


@lru_cache(maxsize=4096)
def _splits(modes: _Modes, rate: int, most: int) -> list[_Modes]:
    """Lines 18 to 24: return up to ``most`` modes that add up to ``rate``, the narrowest first.

    Of those that have the same widths, one is enough.
    """
    deadline.check()
    if not rate or rate > most * max((mode.rate for mode in modes), default=0):
        return [] if rate else [()]
    found = {
        tuple(each.width for each in own): own
        for mode in modes
        if mode.rate <= rate
        for rest in _splits(modes, rate - mode.rate, most - 1)
        for own in [tuple(sorted((mode, *rest), reverse=True))]
    }
    return [found[widths] for widths in sorted(found, key=lambda each: (sum(each), len(each)))]


class GroupSearch:
    """The search for one virtual link's lightpaths, among the candidate ``paths``.

    It finds what the algorithm's loops find, but skips whatever a bound shows to be no cheaper.
    """

    def __init__(
        self,
        network_slice: Slice,
        spectrum: FreeSpectrum,
        demand: Demand,
        paths: Sequence[IndexedPath],
    ) -> None:
        self._slice, self._spectrum, self._demand = network_slice, spectrum, demand
        self._most = network_slice.options.max_splits
        described = tuple((network_slice.km(path), frozenset(path.links)) for path in paths)
        groups = shortest_groups(described, self._most)
        used = sorted({path for group in groups for path in group})
        self._paths = [paths[each] for each in used]
        self._costs = np.array([network_slice.graph.cost([path]) for path in self._paths])
        self._modes = [self._narrowest_of_each_rate(path) for path in self._paths]
        self._shares = np.zeros((len(groups), len(used)))
        """What each path carries for each unit of a group's rate, by (5.14)."""
        for shares, group in zip(self._shares, groups, strict=True):
            share = max(demand.kept / demand.rate / (len(group) - 1), 1 / len(group))
            shares[[used.index(path) for path in group]] = share
        self._rates = rates = tuple(sorted({mode.rate for mode in network_slice.modes}))
        # A path's rate is rounded up to a data rate, or above the highest to a sum of them.
        sums = _sums(rates, self._most, demand.rate + rates[-1])
        self._steps = np.array([0, *rates, *(total for total in sums if total > rates[-1])])
        self._fitting = cache(self._fitting_splits)
        self._best: list[tuple[CandidateLightpath, int]] | None = None
        self._score = math.inf, 0
        self._tried: set[bytes] = set()

    def _narrowest_of_each_rate(self, path: IndexedPath) -> _Modes:
        modes = {mode.rate: mode for mode in self._slice.reaching(self._slice.km(path))[::-1]}
        return tuple(m for m in modes.values() if self._spectrum.starts(path.links, m.width))

    def run(self) -> list[tuple[CandidateLightpath, int]] | None:
        """Return the lightpaths that minimise (5.8), each with its first slot, or None."""
        sums = _sums(self._rates, len(self._shares), self._demand.rate)
        if totals := [total for total in sums if total >= self._demand.rate]:
            for rates in self._path_rates(0, totals[0], np.zeros(len(self._paths))):
                self._try(np.searchsorted(self._steps, rates - 0.25))  # equation (5.15)
                if self._best is not None and deadline.expired():
                    break
        return self._best

    def _path_rates(
        self, group: int, left: int, rates: NDArray[np.float64]
    ) -> Iterator[NDArray[np.float64]]:
        """Yield arrays that have the paths' rates for each division of what is ``left``."""
        deadline.check()
        groups, choices = len(self._shares) - group, bisect.bisect(self._rates, left) + 1
        if groups <= _AT_ONCE and choices ** min(groups - 1, left // self._rates[0]) <= _MOST_ROWS:
            yield rates + _divisions(self._rates, left, groups) @ self._shares[group:]
            return
        efficiency = [max((m.rate / m.width for m in own), default=1e-9) for own in self._modes]
        prices = self._costs / efficiency
        least = rates @ prices + left * (self._shares[group:] @ prices).min()
        if np.count_nonzero(rates) <= self._most and least <= self._score[0] * (1 + 1e-9):
            for rate in (0, *self._rates)[:choices][::-1]:
                yield from self._path_rates(
                    group + 1, left - rate, rates + rate * self._shares[group]
                )

    def _fitting_splits(self, path: int, step: int) -> list[list[CandidateLightpath]]:
        """Return the splits of a rate on a path that its free slots can hold, narrowest first."""
        if step == len(self._steps):
            return []
        route, most = self._paths[path], self._most if self._slice.options.same_path_splits else 1
        free = self._spectrum.common(route.links).bit_count()
        cost = float(self._costs[path])
        return [
            [CandidateLightpath(route, mode.rate, mode.width, cost * mode.width) for mode in own]
            for own in _splits(self._modes[path], int(self._steps[step]), most)
            if sum(mode.width for mode in own) <= free
        ]

    def _try(self, steps: NDArray[np.int64]) -> None:
        """Lines 25 to 27, for each row of the paths' rates, the most promising row first."""
        widths = np.zeros(steps.shape)
        for path, column in enumerate(steps.T):
            table = np.full(len(self._steps) + 1, np.inf)
            for step in np.flatnonzero(np.bincount(column)).tolist():
                if splits := self._fitting(path, step):
                    table[step] = sum(each.width for each in splits[0])
            widths[:, path] = table[column]
        possible = np.isfinite(widths).all(axis=1)
        steps, widths = steps[possible], widths[possible]
        edges = sorted({edge for path in self._paths for edge in path.links})
        crosses = np.array([[edge in path.links for edge in edges] for path in self._paths])
        fits = (widths @ crosses <= [self._spectrum.free[k].bit_count() for k in edges]).all(axis=1)
        steps, costs = steps[fits], widths[fits] @ self._costs
        for row in np.argsort(costs, kind="stable"):
            if costs[row] > self._score[0] * (1 + 1e-9):
                break
            if (key := steps[row].tobytes()) not in self._tried:
                self._tried.add(key)
                rates = enumerate(steps[row].tolist())
                self._combine([self._fitting(path, step) for path, step in rates if step], [])

    def _combine(
        self, waiting: list[list[list[CandidateLightpath]]], chosen: list[CandidateLightpath]
    ) -> None:
        """Choose a split for each of the ``waiting`` paths, and keep the best that fits."""
        if self._best is None:
            deadline.check()
        elif deadline.expired():
            return
        least = score(chosen + [each for splits in waiting for each in splits[0]])
        if least >= self._score or len(chosen) + len(waiting) > self._most:
            return
        if (packed := self._spectrum.pack([chosen], _ORDERS)) is None:
            return
        if not waiting:
            self._best, self._score = packed[0], least
            return
        for split in waiting[0]:
            self._combine(waiting[1:], chosen + split)
