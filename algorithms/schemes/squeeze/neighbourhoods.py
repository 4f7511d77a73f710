"""Improve lightpaths by counting a few connections again, in the room that the others leave."""

import random
from collections.abc import Sequence
from itertools import cycle, product

from ...optimisation import deadline
from .lightpaths import Assignment, CandidateLightpath, FreeSpectrum, cost_of
from .programs import Offer, count
from .slice import Slice

_SIZES = 2, 3, 3, 4  # connections that are counted together
_PATIENCE = 3  # neighbourhoods without a gain, for each connection
_WORK = 2200  # variables of all programs together
_PACKINGS = 60
_NODES = {"mip_max_nodes": 30}


def improve(network_slice: Slice, offers: Sequence[Offer], assignment: Assignment) -> Assignment:
    """Return lightpaths that cost no more than ``assignment``.

    Each offer's ``least`` is what its connection would cost alone.
    """
    rng, spectrum, work, idle = random.Random(1), network_slice.spectrum, 0, 0
    for keep_slots in cycle((False, True)):
        links = [[choice for choice, _ in own] for own in assignment]
        excess = [max(cost_of(own) - o.least, 0) for own, o in zip(links, offers, strict=True)]
        if idle >= _PATIENCE * len(offers) or work >= _WORK or deadline.expired():
            break
        if sum(excess) <= network_slice.grain / 2:
            break
        some = _neighbourhood(excess, rng.choice(_SIZES), rng)
        others = [each for link, own in enumerate(assignment) if link not in some for each in own]
        room = _left_by(spectrum, others, keep_slots=keep_slots)
        own = [
            offers[k]._replace(choices=[*dict.fromkeys([*offers[k].choices, *links[k]])])
            for k in some
        ]
        answer = count(network_slice, room, own, sum(cost_of(links[k]) for k in some), _NODES)
        work, idle = work + sum(len(offer.choices) for offer in own), idle + 1
        if answer.links is None:
            continue
        changed = dict(zip(some, answer.links, strict=True))
        if keep_slots and (packed := room.pack(answer.links, _PACKINGS)):
            moved = dict(zip(some, packed, strict=True))
            assignment, idle = [moved.get(*each) for each in enumerate(assignment)], 0
        elif packed := spectrum.pack([changed.get(*each) for each in enumerate(links)], _PACKINGS):
            assignment, idle = packed, 0
    return assignment


def _neighbourhood(excess: Sequence[float], size: int, rng: random.Random) -> list[int]:
    """Draw a connection in proportion to its cost above the least, and others at random."""
    (first,) = rng.choices(range(len(excess)), excess)
    others = [link for link in range(len(excess)) if link != first]
    return [first, *rng.sample(others, min(size - 1, len(others)))]


def _left_by(
    spectrum: FreeSpectrum, others: Sequence[tuple[CandidateLightpath, int]], *, keep_slots: bool
) -> FreeSpectrum:
    """Return the spectrum that these lightpaths leave.

    Unless they ``keep_slots``, each takes the highest of every fibre. That leaves more room, but
    all lightpaths must then get their slots anew, which may fail.
    """
    left = spectrum.copy()
    for choice, start in others:
        if keep_slots:
            left.take(choice, start)
            continue
        for edge, _ in product(choice.path.links, range(choice.width)):
            left.free[edge] ^= 1 << left.free[edge].bit_length() - 1
    return left
