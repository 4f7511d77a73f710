"""The ledger's account of the substrate's links, by index: pools, and backups that share."""

import copy
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...topologies import Substrate
from ..spectrum import SlotClaim
from ..units import Units, units


def group_risk(group: int) -> int:
    """Return the risk of the ``group``-th risk group, which is no link's on any substrate."""
    return 2**32 + group


class Claim(NamedTuple):
    """What one owner holds, as (node, units), (link, units) and (risk, link, units).

    A *risk* is a link's index, ``~i`` for the ``i``-th node, or a :func:`group_risk`. Shared
    claims add up within one risk, and a link sets aside the largest of those sums.
    """

    cpu: Sequence[tuple[int, int]] = ()
    working: Sequence[tuple[int, int]] = ()
    dedicated: Sequence[tuple[int, int]] = ()
    shared: Sequence[tuple[int, int, int]] = ()
    spectrum: Sequence[SlotClaim] = ()


class LinkCapacity:
    """What is ``free`` on each link, what primaries hold, and what shared backups have set aside.

    Pools bound what is admitted. They do not bind the recovery, which may use all that is free.
    """

    def __init__(self, substrate: Substrate) -> None:
        self.capacity = np.array([units(link.bandwidth) for link in substrate.links], np.int64)
        self.free = self.capacity.copy()
        self.working = np.zeros_like(self.capacity)
        self.set_aside = np.zeros_like(self.capacity)
        # A row is replaced and never changed, so copies can have it in common.
        self._by_risk: dict[int, Units] = {}
        self._shares = [link.primary_share for link in substrate.links]
        self._split(None)

    def _split(self, default: float | None) -> None:
        shares = np.array([default if own is None else own for own in self._shares], np.float64)
        whole = np.isnan(shares)
        self.primary_pool = np.rint(self.capacity * np.where(whole, 1, shares)).astype(np.int64)
        self.backup_pool = np.where(whole, self.capacity, self.capacity - self.primary_pool)
        self.is_split = not whole.all()

    def copy(self, primary_share: float | None = None) -> "LinkCapacity":
        """Return an independent account; ``primary_share`` splits the links that are not split."""
        twin = copy.copy(self)
        twin.free, twin.working = self.free.copy(), self.working.copy()
        twin.set_aside, twin._by_risk = self.set_aside.copy(), dict(self._by_risk)
        if primary_share is not None:
            twin._split(primary_share)
        return twin

    def widened(self, substrate: Substrate) -> "LinkCapacity":
        """Return this account on a substrate that has further links after ours."""
        wide, size = LinkCapacity(substrate), len(self.free)
        wide.free[:size], wide.working[:size] = self.free, self.working
        wide.set_aside[:size] = self.set_aside
        more = 0, len(wide.free) - size
        wide._by_risk = {risk: np.pad(row, more) for risk, row in self._by_risk.items()}
        return wide

    def spare(self) -> Units:
        """Return what backups and detours hold."""
        return self.capacity - self.free - self.working

    def for_primaries(self) -> Units:
        """Return what new primary paths may take."""
        room: Units = np.minimum(self.primary_pool - self.working, self.free)
        return room

    def for_spares(self) -> Units:
        """Return what new backups and detours may take, on top of what is set aside."""
        return np.minimum(self.backup_pool - self.spare(), self.free)

    def called_on(self, risks: Iterable[int]) -> Units:
        """Return the most that any one of ``risks`` takes of what is set aside."""
        most = np.zeros_like(self.free)
        for risk in risks:
            if risk in self._by_risk:
                np.maximum(most, self._by_risk[risk], out=most)
        return most

    def growth(self, risks: Iterable[int], demand: int) -> Units:
        """Return how much more each link must set aside to carry ``demand`` under these risks."""
        return (self.called_on(risks) + demand - self.set_aside).clip(0)

    def book(self, claims: Iterable[Claim], sign: int) -> None:
        """Take the bandwidth of ``claims``, or with a negative ``sign`` give it back."""
        free, working = self.free, self.working
        rows: dict[int, Units] = {}
        touched = set()
        for claim in claims:
            for link, amount in claim.working:
                free[link] -= sign * amount
                working[link] += sign * amount
            for link, amount in claim.dedicated:
                free[link] -= sign * amount
            for risk, link, amount in claim.shared:
                if risk not in rows:
                    rows[risk] = self.called_on([risk])
                rows[risk][link] += sign * amount
                touched.add(link)
        if not rows:
            return
        for risk, row in rows.items():
            if sign > 0 or row.any():
                self._by_risk[risk] = row
            else:
                del self._by_risk[risk]
        links = np.fromiter(touched, np.int64)
        rivals = [self.set_aside, *rows.values()] if sign > 0 else self._by_risk.values()
        most = np.array([row[links] for row in rivals]).max(axis=0, initial=0) if rivals else 0
        free[links] -= most - self.set_aside[links]
        self.set_aside[links] = most

    def is_empty(self) -> bool:
        """Return whether nothing at all is held."""
        held = self.capacity - self.free, self.working, self.set_aside
        return not self._by_risk and not np.any(held)
