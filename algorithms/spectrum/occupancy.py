"""The ledger's account of spectrum: which slots are in use on each substrate link."""

from collections.abc import Iterable

from ...topologies import Substrate
from ..plans.model import Path
from .grid import SLOT

SlotClaim = tuple[int, int]
"""A link's index, and a bit mask in which bit ``i`` stands for the link's ``i``-th slot."""


def slot_claims(substrate: Substrate, path: Path) -> list[SlotClaim]:
    """Return the slots that ``path`` holds on each of its links. Only a lightpath holds any."""
    if path.spectrum is None:
        return []
    start, width = (round(ghz / SLOT) for ghz in path.spectrum)
    mask = ((1 << width) - 1) << start
    return [(substrate.link_index[name], mask) for name in path.links]


class SpectrumOccupancy:
    """The slots in use. Links are given by their index in the substrate."""

    def __init__(self, substrate: Substrate) -> None:
        self._substrate = substrate
        self._used: dict[int, int] = {}

    def copy(self, substrate: Substrate) -> "SpectrumOccupancy":
        """Return an independent account on ``substrate``, which may have further links."""
        other = SpectrumOccupancy(substrate)
        other._used = dict(self._used)
        return other

    def free_mask(self, link: int) -> int:
        """Return a bit mask in which bit ``i`` is set if a link's ``i``-th slot is free."""
        return ((1 << self._slots(link)) - 1) & ~self._used.get(link, 0)

    def free_ghz(self, link: int) -> float:
        """Return how much of a link's spectrum is free."""
        return self._substrate.links[link].spectrum - SLOT * self._used.get(link, 0).bit_count()

    def used_slots(self) -> int:
        """Return how many slots are in use, over all links."""
        return sum(mask.bit_count() for mask in self._used.values())

    def total_slots(self) -> int:
        """Return how many slots there are, over all links."""
        return sum(map(self._slots, range(len(self._substrate.links))))

    def toggle(self, claims: Iterable[SlotClaim]) -> set[int]:
        """Reserve the slots of ``claims``, or release them if the same claims have reserved them.

        Return the links on which a slot was in use or does not exist. When reserving, those are the
        conflicts. A second call with the same claims undoes the first exactly, even after a
        conflict, so a failed reservation can be rolled back.
        """
        conflicts = set()
        for link, mask in claims:
            used = self._used.pop(link, 0)
            if used & mask or mask >> self._slots(link):
                conflicts.add(link)
            if used != mask:
                self._used[link] = used ^ mask
        return conflicts

    def _slots(self, link: int) -> int:
        return int(self._substrate.links[link].spectrum / SLOT)
