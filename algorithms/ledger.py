"""The one account of what all networks hold on a substrate."""

import copy
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..topologies import Failure, Request, Substrate
from .plan import Embedding, LinkEmbedding, Placement
from .protection import primary_of, stretches

Units = NDArray[np.int64]
_UNITS = 1_000_000


def units(amount: float) -> int:
    """Return ``amount`` in the ledger's whole millionths, in which sums are exact."""
    return round(amount * _UNITS)


class CapacityError(Exception):
    """A reservation does not fit. Nothing of it was made."""


@dataclass(frozen=True)
class Claim:
    """What one owner holds, in ledger units by node or link index.

    ``shared`` is by link and by the failure that calls on it: claims add up within one failure,
    and the link sets aside the largest of those sums.
    """

    cpu: Counter[int] = field(default_factory=Counter)
    bandwidth: Counter[int] = field(default_factory=Counter)
    shared: Counter[tuple[int, Failure]] = field(default_factory=Counter)


def node_claim(substrate: Substrate, cpu: float, placement: Placement) -> Claim:
    """Return what a virtual node takes."""
    return Claim(cpu=Counter({substrate.node_index[host]: units(cpu) for host in placement.hosts}))


def link_claim(substrate: Substrate, link: LinkEmbedding) -> Claim:
    """Return what a virtual link's working, dedicated and shared paths take."""
    claim = Claim()
    for path in link.paths:
        if not path.shared:
            for name in path.links:
                claim.bandwidth[substrate.link_index[name]] += units(path.bandwidth)
    if any(path.shared for path in link.paths):
        primary = primary_of(link)
        for stretch in stretches(link):
            links = set(primary.links[stretch.start : stretch.stop])
            nodes = set(primary.nodes[stretch.start : stretch.stop + 1])
            for path in stretch.alternatives:
                # This path answers the risks that it avoids and no earlier one did.
                risks = [Failure(links=frozenset([name])) for name in links - set(path.links)]
                risks += [Failure(nodes=frozenset([name])) for name in nodes - set(path.nodes)]
                links &= set(path.links)
                nodes &= set(path.nodes)
                for name in path.links if path.shared else ():
                    for risk in risks:
                        claim.shared[substrate.link_index[name], risk] += units(path.bandwidth)
    return claim


class Ledger:
    """Free CPU and bandwidth, and who holds the rest.

    Reserving is all or nothing, and releasing everything returns exactly to the start.
    """

    def __init__(self, substrate: Substrate) -> None:
        self.substrate = substrate
        self._cpu = np.array([units(node.cpu) for node in substrate.nodes], np.int64)
        self._bandwidth = np.array([units(link.bandwidth) for link in substrate.links], np.int64)
        self._shared: dict[int, Counter[Failure]] = {}
        self._claims: dict[Hashable, Claim] = {}

    def free_cpu(self, node: str) -> float:
        """Return the CPU that is left on a substrate node."""
        return int(self._cpu[self.substrate.node_index[node]]) / _UNITS

    def free_bandwidth(self, link: str) -> float:
        """Return the Mbit/s that are left on a substrate link."""
        return int(self._bandwidth[self.substrate.link_index[link]]) / _UNITS

    def copy(self) -> "Ledger":
        """Return an independent ledger with the same reservations."""
        twin = copy.copy(self)
        twin._cpu, twin._bandwidth = self._cpu.copy(), self._bandwidth.copy()
        twin._shared = {link: risks.copy() for link, risks in self._shared.items()}
        twin._claims = dict(self._claims)
        return twin

    def reserve(self, request: Request, embedding: Embedding) -> None:
        """Reserve all that a network needs, or raise :class:`CapacityError` and reserve nothing."""
        claims: dict[Hashable, Claim] = {}
        for node in request.nodes:
            placement = embedding.nodes[node.name]
            claims[request.name, node.name] = node_claim(self.substrate, node.cpu, placement)
        for index, link in enumerate(embedding.links):
            claims[request.name, index] = link_claim(self.substrate, link)
        if not self._claims.keys().isdisjoint(claims):
            raise ValueError(f"network {request.name!r} is reserved already")
        self.exchange(claims)

    def release(self, request: Request) -> None:
        """Give back all that a network holds."""
        parts: list[Hashable] = [*request.node_index, *range(len(request.links))]
        for part in parts:
            self._book(self._claims.pop((request.name, part)), -1)

    def cpu_units(self) -> Units:
        """Return a copy of the free CPU by node index, in ledger units."""
        return self._cpu.copy()

    def bandwidth_units(self) -> Units:
        """Return a copy of the free bandwidth by link index, in ledger units."""
        return self._bandwidth.copy()

    def exchange(self, claims: dict[Hashable, Claim]) -> None:
        """Replace what these owners hold by ``claims``: all, or none with :class:`CapacityError`.

        An owner is (network, virtual node name) or (network, virtual link index).
        """
        old = [self._claims[owner] for owner in claims if owner in self._claims]
        self._swap(old, claims.values())
        if self._cpu.min(initial=0) >= 0 and self._bandwidth.min(initial=0) >= 0:
            self._claims.update(claims)
            return
        short = [f"node {self.substrate.nodes[i].name}" for i in np.flatnonzero(self._cpu < 0)]
        short += [
            f"link {self.substrate.links[i].name}" for i in np.flatnonzero(self._bandwidth < 0)
        ]
        self._swap(claims.values(), old)
        raise CapacityError(f"not enough is free on {', '.join(short)}")

    def _swap(self, old: Iterable[Claim], new: Iterable[Claim]) -> None:
        for claim in old:
            self._book(claim, -1)
        for claim in new:
            self._book(claim, 1)

    def _book(self, claim: Claim, sign: int) -> None:
        for node, amount in claim.cpu.items():
            self._cpu[node] -= sign * amount
        for link, amount in claim.bandwidth.items():
            self._bandwidth[link] -= sign * amount
        for (link, risk), amount in claim.shared.items():
            risks = self._shared.setdefault(link, Counter())
            before = max(risks.values(), default=0)
            risks[risk] += sign * amount
            if not risks[risk]:
                del risks[risk]
            self._bandwidth[link] -= max(risks.values(), default=0) - before
