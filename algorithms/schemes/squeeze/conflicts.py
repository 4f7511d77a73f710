"""Why lightpaths that overfill no fibre may still not fit side by side.

A *conflict* is a set of paths of which only a few can use the same slot, since the others share a
fibre with one of those. Three paths that share a fibre two by two can use each slot only once, and
five in a ring twice. So the widths of their lightpaths are limited, which a program can be told.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from ...optimisation import deadline
from .lightpaths import FreeSpectrum, Splits

_MOST_CLIQUES = 1000  # that are examined in one solution
_MOST_LIGHTPATHS = 60  # among which a smallest set that does not fit is looked for
_MOST_REUSE = 3
_MOST_BANDS = 6
_PACKINGS = 20


class Conflict(NamedTuple):
    """At most ``reuse`` of these ``parts`` of paths are disjoint. A part has a bit for a fibre."""

    parts: frozenset[int]
    reuse: int

    def involves(self, mask: int) -> bool:
        """Return whether a path with these fibres contains one of the parts."""
        return any(mask & part == part for part in self.parts)

    def members(self, masks: Sequence[int]) -> list[int]:
        """Return the positions of many ``masks``, of which at most ``reuse`` are disjoint."""
        inside = set(filter(self.involves, masks))
        others = set(masks) - inside
        for mask in sorted(others, key=lambda m: (-sum(bool(m & p) for p in self.parts), m)):
            apart = [other for other in inside if not mask & other]
            if len(apart) < len(inside) and not _has_disjoint(apart, self.reuse):
                inside.add(mask)
        return [position for position, mask in enumerate(masks) if mask in inside]


def _has_disjoint(masks: Sequence[int], count: int) -> bool:
    deadline.check()
    if count == 1:
        return bool(masks)
    return any(
        _has_disjoint([other for other in masks[:place] if not mask & other], count - 1)
        for place, mask in enumerate(masks)
    )


def fibre_masks(choices: Splits) -> list[int]:
    """Return, for each lightpath, a bit for each of its fibres."""
    return [sum(1 << edge for edge in choice.path.links) for choice in choices]


def confined(users: Sequence[int], bands: Sequence[int]) -> Iterator[tuple[list[int], int]]:
    """Yield those ``users`` that can only lie within one set of slots, and the size of that set.

    ``bands`` has, for each user, a bit for each slot that is free along its whole path.
    """
    own, anywhere = {bands[user] for user in users}, 0
    for band in own:
        anywhere |= band
    for band in sorted({anywhere, *(own if len(own) <= _MOST_BANDS else ())}):
        yield [user for user in users if not bands[user] & ~band], band.bit_count()


def overfull_conflicts(spectrum: FreeSpectrum, chosen: Splits) -> set[Conflict]:
    """Return conflicts among these lightpaths that need more slots than they can have."""
    masks = fibre_masks(chosen)
    meets = [
        {other for other, theirs in enumerate(masks) if theirs & mask} - {number}
        for number, mask in enumerate(masks)
    ]
    cliques = islice(_cliques(meets, [], set(range(len(masks))), set()), _MOST_CLIQUES)
    found = set(_overfull(spectrum, chosen, cliques))
    if found or len(chosen) > _MOST_LIGHTPATHS:
        return found
    unpackable = list(range(len(chosen)))
    for number in sorted(unpackable, key=lambda each: chosen[each].width * len(meets[each])):
        rest = [each for each in unpackable if each != number]
        if not spectrum.pack([[chosen[each] for each in rest]], _PACKINGS):
            unpackable = rest
    return set(_overfull(spectrum, chosen, [unpackable]))


def _overfull(
    spectrum: FreeSpectrum, chosen: Splits, suspects: Iterable[list[int]]
) -> Iterator[Conflict]:
    masks, bands = fibre_masks(chosen), [spectrum.common(each.path.links) for each in chosen]
    for inside, room in (each for suspect in suspects for each in confined(suspect, bands)):
        width = sum(chosen[each].width for each in inside)
        for reuse in (each for each in range(1, _MOST_REUSE + 1) if width > each * room):
            if not _has_disjoint([masks[each] for each in inside], reuse + 1):
                crossings = Counter(edge for each in inside for edge in chosen[each].path.links)
                shared = sum(1 << edge for edge, times in crossings.items() if times > 1)
                parts = (masks[each] & shared or masks[each] for each in inside)
                yield Conflict(frozenset(parts), reuse)
                break


def _cliques(
    meets: Sequence[set[int]], clique: list[int], possible: set[int], done: set[int]
) -> Iterator[list[int]]:
    """Yield the maximal cliques that extend ``clique``, by the method of Bron and Kerbosch."""
    deadline.check()
    if not possible | done:
        yield clique
        return
    pivot = max(possible | done, key=lambda each: len(meets[each] & possible))
    for each in sorted(possible - meets[pivot]):
        yield from _cliques(meets, [*clique, each], possible & meets[each], done & meets[each])
        possible, done = possible - {each}, done | {each}
