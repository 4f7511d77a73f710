"""Where paths that were found one by one do not suit an allocation of backups."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import combinations
from operator import or_

from .backups import Allocation, BackupCatalogue
from .masked_paths import mask_of, members_of

Conflict = list[tuple[int, int]]
"""Pairs of an overlay link and an edge that it crosses, which the allocation cannot all bear."""


def conflicts_of(
    catalogue: BackupCatalogue, allocation: Allocation, crossed: dict[int, int], free: Sequence[int]
) -> list[Conflict]:
    """Return conflicts, if there are any. ``crossed`` has the edges of each overlay link in use.

    Two overlay links may share an edge that must not, an edge may be overloaded, or failures may
    reroute more over an overlay link than it has to spare.
    """
    widths, apart = allocation.widths, _apart(catalogue, allocation)
    conflicts, risks = list[Conflict](), dict[int, int]()
    for edge, users in _shared_edges(crossed):
        if clashes := [(a, b) for a, b in combinations(users, 2) if apart[a] >> b & 1]:
            conflicts += [[(one, edge), (other, edge)] for one, other in clashes]
        elif (excess := sum([widths[each] for each in users]) - free[edge]) > 0:
            conflicts.append([])
            for each in sorted(users, key=widths.__getitem__):
                if widths[each] < excess:  # The others overload the edge without it.
                    excess -= widths[each]
                else:
                    conflicts[-1].append((each, edge))
        else:
            risks.setdefault(mask_of(users), edge)
    # Several failures have many combinations, so those wait until nothing else is wrong.
    if catalogue.sharing == "exact" and (catalogue.k == 1 or not conflicts):
        conflicts += _shortfalls(catalogue, allocation, risks, [1 << each for each in crossed])
    return conflicts


def _apart(catalogue: BackupCatalogue, allocation: Allocation) -> list[int]:
    """Return, for each overlay link, the mask of those with which it must share no edge."""
    apart = [0] * len(allocation.widths)
    for backups in allocation.chosen:
        for each, others in backups.apart:
            apart[each] |= others
    if catalogue.sharing == "max":  # (3.22)
        for link, own in enumerate(allocation.chosen):
            apart[link] |= mask_of(i for i, b in enumerate(allocation.chosen) if b.mask & own.mask)
    return apart


def _shared_edges(crossed: dict[int, int]) -> Iterator[tuple[int, list[int]]]:
    once = twice = 0
    for edges in crossed.values():
        twice |= once & edges
        once |= edges
    for edge in members_of(twice):
        yield edge, [each for each, edges in crossed.items() if edges >> edge & 1]


def _shortfalls(
    catalogue: BackupCatalogue, allocation: Allocation, risks: dict[int, int], alone: list[int]
) -> Iterator[Conflict]:
    """Yield a conflict for each of ``risks`` whose failure, with others, needs more spare.

    ``risks`` has masks of overlay links that share an edge, with that edge. ``alone`` has the masks
    of single overlay links, for whose failures every allocation has enough.
    """
    every, working = [*risks, *alone], catalogue.working
    for position, first in enumerate(risks):
        for others in combinations(every[position + 1 :], catalogue.k - 1):
            sent = catalogue.rerouted(allocation.chosen, reduce(or_, others, first))
            lack, causes = max(
                [
                    (working[each] + amount - allocation.widths[each], causes)
                    for each, (amount, causes) in sent.items()
                ],
                default=(0, 0),
            )
            if lack > 0:
                shared = [risk for risk in (first, *others) if (risk & causes).bit_count() > 1]
                yield [(each, risks[risk]) for risk in shared for each in members_of(risk & causes)]
                break
