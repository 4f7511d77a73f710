"""Algorithms 11 to 13: links in order of commonality, each over groups of disjoint paths."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, product

from ...paths import IndexedPath
from ...plans.model import Rejection
from .slice import Choice, Lightpaths, Slice, Spectrum

_SIGMA = 3  # groups of each size
_MOST_GROUPS = 3  # that share one demand
_PARTS = 10  # the finest division of a demand among groups


def solve(wanted: Slice) -> Lightpaths | Rejection:
    """Return its lightpaths, or name the link for which it finds none."""
    spectrum, lit = wanted.spectrum.copy(), {}
    for link in order(wanted):
        if (own := _embed(wanted, spectrum, link)) is None:
            return Rejection(
                f"link {wanted.problem.request.links[link]}: no groups of disjoint paths carry its "
                "bandwidth in the free spectrum"
            )
        lit[link] = own
        for choice, start in own:
            spectrum.flip(choice, start)
    return Lightpaths([lit[link] for link in sorted(lit)])


def order(wanted: Slice) -> list[int]:
    """Algorithm 12: put last the link whose paths meet the fewest paths of those that are left."""
    paths = [[set(trail.links) for trail in own] for own in wanted.trails]
    common = [[sum(not a.isdisjoint(b) for a, b in product(x, y)) for y in paths] for x in paths]
    left, last = set(range(len(paths))), list[int]()
    while left:
        last.append(min(sorted(left), key=lambda i: sum(common[i][j] for j in left if j != i)))
        left.remove(last[-1])
    return last[::-1]


def _groups(wanted: Slice, link: int) -> list[tuple[IndexedPath, ...]]:
    """Return, of each size, the groups (5.13) of the least mean length."""
    trails = list(dict.fromkeys(choice.trail for choice in wanted.choices[link]))
    level: list[tuple[IndexedPath, ...]] = [(trail,) for trail in trails]
    kept: list[tuple[IndexedPath, ...]] = []
    while level:
        if len(level[0]) > 1 or not wanted.options.bsr:
            kept += sorted(level, key=lambda group: sum(map(wanted.km, group)))[:_SIGMA]
        level = [
            (*group, trail)
            for group in (level if len(level[0]) < min(wanted.options.max_splits, 4) else ())
            for trail in trails[trails.index(group[-1]) + 1 :]
            if all(set(trail.links).isdisjoint(other.links) for other in group)
        ]
    return kept


def _rates(wanted: Slice, link: int) -> Iterator[dict[IndexedPath, float]]:
    """Yield each path's rate, by (5.14) and (5.15), for every division of the demand."""
    demand, kept, groups = wanted.demands[link], wanted.options.bsr / 100, _groups(wanted, link)
    parts = min(math.ceil(demand / min(rate for rate, _, _ in wanted.optics.modes)), _PARTS)
    for size in range(1, _MOST_GROUPS + 1):
        for chosen, cuts in product(
            combinations(groups, size), combinations(range(1, parts), size - 1)
        ):
            rates: defaultdict[IndexedPath, float] = defaultdict(float)
            for group, low, high in zip(chosen, (0, *cuts), (*cuts, parts), strict=True):
                amount, paths = demand * (high - low) / parts, len(group)
                for trail in group:
                    rates[trail] += max(amount * kept / max(paths - 1, 1), amount / paths)
            yield rates


def _embed(wanted: Slice, spectrum: Spectrum, link: int) -> list[tuple[Choice, int]] | None:
    most = wanted.options.max_splits

    @cache
    def covers(trail: IndexedPath, rate: float) -> list[tuple[Choice, ...]]:
        """Return the cheapest modes that carry ``rate`` on a path, for each number that pays."""
        modes = [c for c in wanted.modes(trail) if spectrum.starts(trail.links, c.width)]
        found: list[tuple[Choice, ...]] = []
        fastest: dict[int, tuple[float, tuple[Choice, ...]]] = {0: (0.0, ())}  # by their slots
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
        for rates in _rates(wanted, link)
        for each in product(*(covers(trail, round(rate, 6)) for trail, rate in rates.items()))
    }
    for choices in sorted(options, key=lambda each: (_cost(each), len(each), each)):
        left = spectrum.copy()
        starts = [left.take(choice) for choice in choices] if len(choices) <= most else [None]
        if None not in starts:
            return [(choice, start or 0) for choice, start in zip(choices, starts, strict=True)]
    return None


def _cost(choices: Sequence[Choice]) -> float:
    return sum(choice.cost for choice in choices)
