"""The ledger's account of bandwidth, with the links' pools and the sharing among backups."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...topologies import Substrate
from ..spectrum import SlotClaim
from ..units import Units, units


def group_risk(group: int) -> int:
    """Return the risk that stands for the ``group``-th risk group. No link has so high an index."""
    return 2**32 + group


class Claim(NamedTuple):
    """What one virtual node or virtual link reserves.

    ``cpu`` lists (node, units), ``working`` and ``dedicated`` list (link, units), and ``shared``
    lists (risk, link, units). A risk is a link's index, ``~i`` for the ``i``-th node, or a
    :func:`group_risk`. Shared claims add up within one risk, and a link sets aside the largest of
    those sums.
    """

    cpu: Sequence[tuple[int, int]] = ()
    working: Sequence[tuple[int, int]] = ()
    dedicated: Sequence[tuple[int, int]] = ()
    shared: Sequence[tuple[int, int, int]] = ()
    spectrum: Sequence[SlotClaim] = ()


class LinkCapacity:
    """The bandwidth of every substrate link, as arrays of ledger units by link index.

    Of a link's ``capacity``, a part is ``free``, a part is ``working``, a part is ``set_aside`` for
    shared protection paths, and the rest is dedicated to other protection paths. The pools limit
    only new networks. Recovery may use all that is free.
    """

    def __init__(self, substrate: Substrate) -> None:
        self.capacity = np.array([units(link.bandwidth) for link in substrate.links], np.int64)
        self.free = self.capacity.copy()
        self.working = np.zeros_like(self.capacity)
        self.set_aside = np.zeros_like(self.capacity)
        # What each risk needs of each link. A row is replaced, never changed, so copies share it.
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
        """Return an independent copy. ``primary_share`` applies to the links that have none."""
        other = copy.copy(self)
        other.free, other.working = self.free.copy(), self.working.copy()
        other.set_aside, other._by_risk = self.set_aside.copy(), dict(self._by_risk)
        if primary_share is not None:
            other._split(primary_share)
        return other

    def widened(self, substrate: Substrate) -> "LinkCapacity":
        """Return a copy on ``substrate``, which has further links after this account's."""
        wide, size = LinkCapacity(substrate), len(self.free)
        wide.free[:size], wide.working[:size] = self.free, self.working
        wide.set_aside[:size] = self.set_aside
        more = 0, len(wide.free) - size
        wide._by_risk = {risk: np.pad(row, more) for risk, row in self._by_risk.items()}
        return wide

    def spare(self) -> Units:
        """Return the spare bandwidth, dedicated and shared, that is reserved on each link."""
        return self.capacity - self.free - self.working

    def for_primaries(self) -> Units:
        """Return what new primary paths may reserve on each link."""
        room: Units = np.minimum(self.primary_pool - self.working, self.free)
        return room

    def for_protection(self) -> Units:
        """Return what new protection paths may reserve on each link, beyond what is set aside."""
        return np.minimum(self.backup_pool - self.spare(), self.free)

    def risks(self) -> Mapping[int, Units]:
        """Return what each risk needs of each link. Risks that need nothing may be left out."""
        return self._by_risk

    def needed_under(self, risks: Iterable[int]) -> Units:
        """Return, for each link, the most that any one of ``risks`` needs of what is set aside."""
        most = np.zeros_like(self.free)
        for risk in risks:
            if risk in self._by_risk:
                np.maximum(most, self._by_risk[risk], out=most)
        return most

    def growth(self, risks: Iterable[int], demand: int) -> Units:
        """Return how much more each link must set aside to carry ``demand`` under these risks."""
        return (self.needed_under(risks) + demand - self.set_aside).clip(0)

    def apply(self, claims: Iterable[Claim], sign: int) -> None:
        """Reserve the bandwidth of ``claims``, or release it if ``sign`` is negative."""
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
                    rows[risk] = self.needed_under([risk])
                rows[risk][link] += sign * amount
                touched.add(link)
        if not rows:
            return
        for risk, row in rows.items():
            if sign > 0 or row.any():
                self._by_risk[risk] = row
            else:
                self._by_risk.pop(risk, None)  # Claims of 0 may have lost their row already.
        links = np.fromiter(touched, np.int64)
        # Reserving can only raise the maximum. After a release, any risk may be the largest.
        candidates = [self.set_aside, *rows.values()] if sign > 0 else self._by_risk.values()
        most = (
            np.array([row[links] for row in candidates]).max(axis=0, initial=0) if candidates else 0
        )
        free[links] -= most - self.set_aside[links]
        self.set_aside[links] = most

    def is_empty(self) -> bool:
        """Return whether nothing at all is reserved."""
        held = self.capacity - self.free, self.working, self.set_aside
        return not self._by_risk and not np.any(held)
