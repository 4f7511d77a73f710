"""The ``fast`` solver: count lightpaths by small integer programs, and fit their slots apart."""

import random
from collections.abc import Sequence

from ...plans.model import Rejection
from .programs import assign, count
from .slice import Choice, Lightpaths, Slice, Spectrum

_NODES = {"mip_max_nodes": 200.0}  # a count and not a time, so that equal input gives equal output
_JOINT = 12  # links, up to which all are counted together
_PACKINGS = 60
_ORDERS = 6


def solve(wanted: Slice) -> Lightpaths | Rejection:
    """Return lightpaths of few slots."""
    links, found = list(range(len(wanted.demands))), []
    if not links:
        return Lightpaths([])
    if len(links) <= _JOINT:
        counted = count(wanted, wanted.spectrum, links, _NODES)
        if counted.links is None and counted.proven:
            return Rejection(NO_ROOM, proven=True)
        if counted.links is not None:
            if lit := pack(wanted.spectrum, counted.links):
                return lit
            # The same paths, in any mode and at any slots.
            trails = [{choice.trail for choice in own} for own in counted.links]
            near = [
                [c for c in own if c.trail in used]
                for own, used in zip(wanted.choices, trails, strict=True)
            ]
            if max(wanted.spectrum.free).bit_length() <= 100:
                found.append(assign(wanted, near, _NODES)[0])
    links.sort(key=lambda link: -wanted.demands[link])
    for _ in range(_ORDERS):
        if isinstance(outcome := _one_by_one(wanted, links), Lightpaths):
            found.append(outcome)
            break
        if outcome == links[0]:
            break
        links.insert(0, links.pop(links.index(outcome)))
    return min(filter(None, found), key=Lightpaths.score, default=None) or Rejection(
        "no lightpaths were found that carry the bandwidth and its bsr in the free spectrum "
        "(solver exact settles whether they exist)"
    )


NO_ROOM = "max_splits lightpaths in the free spectrum cannot carry the bandwidth and its bsr"


def pack(spectrum: Spectrum, links: Sequence[Sequence[Choice]]) -> Lightpaths | None:
    """Give every lightpath its first free slots: the largest first, and then in other orders."""
    chance = random.Random(1)
    every = [(link, choice) for link, own in enumerate(links) for choice in own]
    every.sort(key=lambda each: -each[1].width * len(each[1].trail.links))
    for attempt in range(_PACKINGS):
        left, lit = spectrum.copy(), [list[tuple[Choice, int]]() for _ in links]
        for position, (link, choice) in enumerate(every):
            if (start := left.take(choice)) is None:
                every.insert(0, every.pop(position))
                break
            lit[link].append((choice, start))
        else:
            return Lightpaths(lit)
        if attempt % 5 == 4:
            chance.shuffle(every)
    return None


def _one_by_one(wanted: Slice, order: Sequence[int]) -> Lightpaths | int:
    """Light the links in turn, or return the first for which there is no room."""
    spectrum, lit = wanted.spectrum.copy(), {}
    for link in order:
        trial = spectrum.copy()
        for _ in range(4):
            if (chosen := count(wanted, trial, [link], _NODES).links) is None:
                return link
            if packed := pack(spectrum, chosen):
                break
            # Its paths want the same slots. Count again with some of those set aside.
            trial.take(max(chosen[0], key=lambda choice: len(choice.trail.links)))
        else:
            return link
        lit[link] = packed.links[0]
        for choice, start in lit[link]:
            spectrum.flip(choice, start)
    return Lightpaths([lit[link] for link in sorted(lit)])
