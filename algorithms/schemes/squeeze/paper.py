"""Algorithms 11 to 13: links in order of commonality, each over groups of disjoint paths."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, product

from ...paths import IndexedPath
from ...plans.model import Rejection
from .slice import CandidateLightpath, FreeSpectrum, Lightpaths, Slice

_SIGMA = 3  # groups of each size
_MOST_GROUPS = 3  # that share one demand
_PARTS = 10  # the finest division of a demand among groups


def solve(network_slice: Slice) -> Lightpaths | Rejection:
    """Return the published heuristic's lightpaths, or name the link for which it finds none."""
    spectrum, lightpaths = network_slice.spectrum.copy(), {}
    for link in order(network_slice):
        if (own := _embed(network_slice, spectrum, link)) is None:
            return Rejection(
                f"link {network_slice.problem.request.links[link]}: no groups of disjoint paths "
                "carry its bandwidth in the free spectrum"
            )
        lightpaths[link] = own
        for choice, start in own:
            spectrum.toggle(choice, start)
    return Lightpaths([lightpaths[link] for link in sorted(lightpaths)])


def order(network_slice: Slice) -> list[int]:
    """Algorithm 12: put last the link whose paths meet the fewest paths of those that are left."""
    paths = [[set(path.links) for path in own] for own in network_slice.paths]
    common = [[sum(not a.isdisjoint(b) for a, b in product(x, y)) for y in paths] for x in paths]
    left, last = set(range(len(paths))), list[int]()
    while left:
        last.append(min(sorted(left), key=lambda i: sum(common[i][j] for j in left if j != i)))
        left.remove(last[-1])
    return last[::-1]


def _groups(network_slice: Slice, link: int) -> list[tuple[IndexedPath, ...]]:
    """Return, of each size, the groups (5.13) of the least mean length."""
    paths = list(dict.fromkeys(choice.path for choice in network_slice.choices[link]))
    level: list[tuple[IndexedPath, ...]] = [(path,) for path in paths]
    kept: list[tuple[IndexedPath, ...]] = []
    while level:
        if len(level[0]) > 1 or not network_slice.options.bsr:
            kept += sorted(level, key=lambda group: sum(map(network_slice.km, group)))[:_SIGMA]
        level = [
            (*group, path)
            for group in (level if len(level[0]) < min(network_slice.options.max_splits, 4) else ())
            for path in paths[paths.index(group[-1]) + 1 :]
            if all(set(path.links).isdisjoint(other.links) for other in group)
        ]
    return kept


def _rates(network_slice: Slice, link: int) -> Iterator[dict[IndexedPath, float]]:
    """Yield each path's rate, by (5.14) and (5.15), for every division of the demand."""
    demand = network_slice.demands[link]
    kept = network_slice.options.bsr / 100
    groups = _groups(network_slice, link)
    parts = min(math.ceil(demand / min(rate for rate, _, _ in network_slice.optics.modes)), _PARTS)
    for size in range(1, _MOST_GROUPS + 1):
        for chosen, cuts in product(
            combinations(groups, size), combinations(range(1, parts), size - 1)
        ):
            rates: defaultdict[IndexedPath, float] = defaultdict(float)
            for group, low, high in zip(chosen, (0, *cuts), (*cuts, parts), strict=True):
                amount, count = demand * (high - low) / parts, len(group)
                for path in group:
                    rates[path] += max(amount * kept / max(count - 1, 1), amount / count)
            yield rates


def _embed(
    network_slice: Slice, spectrum: FreeSpectrum, link: int
) -> list[tuple[CandidateLightpath, int]] | None:
    """Return the cheapest lightpaths of one link that fit, each with its first slot, or None."""
    most = network_slice.options.max_splits

    @cache
    def covers(path: IndexedPath, rate: float) -> list[tuple[CandidateLightpath, ...]]:
        """Return the cheapest modes that carry ``rate`` on a path, for each useful count."""
        modes = [c for c in network_slice.modes(path) if spectrum.starts(path.links, c.width)]
        found: list[tuple[CandidateLightpath, ...]] = []
        fastest: dict[int, tuple[float, tuple[CandidateLightpath, ...]]] = {
            0: (0.0, ())
        }  # by their slots
        for _ in range(most):
            more = sorted(
                (width + mode.width, total + mode.rate, (*own, mode))
                for (width, (total, own)), mode in product(fastest.items(), modes)
                if total < rate - 1e-6
            )
            fastest = {width: (total, own) for width, total, own in more}
            best = next((own for total, own in fastest.values() if total >= rate - 1e-6), None)
            if best and (not found or _cost(best) < _cost(found[-1])):
                found.append(best)
        return found

    options = {
        tuple(sorted(choice for cover in each for choice in cover))
        for rates in _rates(network_slice, link)
        for each in product(*(covers(path, round(rate, 6)) for path, rate in rates.items()))
    }
    for choices in sorted(options, key=lambda each: (_cost(each), len(each), each)):
        left = spectrum.copy()
        starts = [left.first_fit(choice) for choice in choices] if len(choices) <= most else [None]
        if None not in starts:
            return [(choice, start or 0) for choice, start in zip(choices, starts, strict=True)]
    return None


def _cost(choices: Sequence[CandidateLightpath]) -> float:
    return sum(choice.cost for choice in choices)
