"""The ``fast`` solver: choose lightpaths by small integer programs, and then pack their slots."""

import random
from collections.abc import Sequence

from ...plans.model import Rejection
from .programs import assign, count
from .slice import CandidateLightpath, FreeSpectrum, Lightpaths, Slice

_NODES = {"mip_max_nodes": 200}  # a count and not a time, so that equal input gives equal output
_JOINT = 12  # links, up to which all are counted together
_PACKINGS = 60
_ORDERS = 6


def solve(network_slice: Slice) -> Lightpaths | Rejection:
    """Return lightpaths that take few slots, or a rejection."""
    links, found = list(range(len(network_slice.demands))), []
    if not links:
        return Lightpaths([])
    if len(links) <= _JOINT:
        counted = count(network_slice, network_slice.spectrum, links, _NODES)
        if counted.links is None and counted.proven:
            return Rejection(NO_ROOM, proven=True)
        if counted.links is not None:
            if lightpaths := pack(network_slice.spectrum, counted.links):
                return lightpaths
            # The same paths, in any mode and at any slots.
            paths = [{choice.path for choice in own} for own in counted.links]
            on_same_paths = [
                [c for c in own if c.path in used]
                for own, used in zip(network_slice.choices, paths, strict=True)
            ]
            if max(network_slice.spectrum.free).bit_length() <= 100:
                found.append(assign(network_slice, on_same_paths, _NODES)[0])
    links.sort(key=lambda link: -network_slice.demands[link])
    for _ in range(_ORDERS):
        if isinstance(outcome := _one_by_one(network_slice, links), Lightpaths):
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


def pack(
    spectrum: FreeSpectrum, links: Sequence[Sequence[CandidateLightpath]]
) -> Lightpaths | None:
    """Give every lightpath its first free slots: the largest first, and then in other orders."""
    rng = random.Random(1)
    every = [(link, choice) for link, own in enumerate(links) for choice in own]
    every.sort(key=lambda each: -each[1].width * len(each[1].path.links))
    for attempt in range(_PACKINGS):
        left, lightpaths = spectrum.copy(), [list[tuple[CandidateLightpath, int]]() for _ in links]
        for position, (link, choice) in enumerate(every):
            if (start := left.first_fit(choice)) is None:
                every.insert(0, every.pop(position))
                break
            lightpaths[link].append((choice, start))
        else:
            return Lightpaths(lightpaths)
        if attempt % 5 == 4:
            rng.shuffle(every)
    return None


def _one_by_one(network_slice: Slice, order: Sequence[int]) -> Lightpaths | int:
    """Give the links their lightpaths in turn, or return the first link that does not fit."""
    spectrum, lightpaths = network_slice.spectrum.copy(), {}
    for link in order:
        trial = spectrum.copy()
        for _ in range(4):
            if (chosen := count(network_slice, trial, [link], _NODES).links) is None:
                return link
            if packed := pack(spectrum, chosen):
                break
            # Its lightpaths compete for the same slots. Count again without some of those.
            trial.first_fit(max(chosen[0], key=lambda choice: len(choice.path.links)))
        else:
            return link
        lightpaths[link] = packed.links[0]
        for choice, start in lightpaths[link]:
            spectrum.toggle(choice, start)
    return Lightpaths([lightpaths[link] for link in sorted(lightpaths)])
