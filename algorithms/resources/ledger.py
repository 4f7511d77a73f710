"""The one account of what all networks hold on a substrate."""

import copy
from collections.abc import Collection, Hashable, Mapping

import numpy as np

from ...topologies import Failure, Request, Substrate
from ..plans.access_switches import AccessSwitch
from ..plans.model import Embedding, LinkEmbedding, Path, Placement
from ..plans.protection import primary_of, protected_segments, subpaths
from ..spectrum import SlotClaim, SpectrumOccupancy, slot_claims
from ..units import UNITS, Units, units
from .link_capacity import Claim, LinkCapacity, group_risk


class CapacityError(Exception):
    """A reservation does not fit. Nothing of it was made."""


def node_claim(substrate: Substrate, cpu: float, placement: Placement) -> Claim:
    """Return what a virtual node takes."""
    return Claim([(substrate.node_index[host], units(cpu)) for host in placement.hosts])


def link_claim(substrate: Substrate, link: LinkEmbedding) -> Claim:
    """Return what a virtual link's working, dedicated and shared paths take."""
    index, sharing = substrate.link_index, False
    working: list[tuple[int, int]] = []
    dedicated: list[tuple[int, int]] = []
    spectrum: list[SlotClaim] = []
    for path in link.paths:
        sharing |= path.shared
        if path.is_lightpath:
            spectrum += slot_claims(substrate, path)
        elif path.bandwidth and not (path.shared or path.via):
            amount = units(path.bandwidth)
            own = path.role in ("primary", "parallel", "idle") or _is_second_copy(
                substrate, link, path
            )
            kind = working if own else dedicated
            kind += [(index[name], amount) for name in path.links]
    shared = []
    for subpath in subpaths(link, idle=True) if sharing else ():
        primary = primary_of(subpath)
        for segment in protected_segments(subpath):
            links = set(primary.links[segment.start : segment.stop])
            nodes = set(primary.nodes[segment.start : segment.stop + 1])
            groups = {group for name in links for group in substrate.link(name).risk_groups}
            for path in segment.alternatives:
                # This path answers the risks that it avoids and no earlier one did.
                risks = [index[name] for name in links.difference(path.links)]
                if path.node_risks:
                    risks += [~substrate.node_index[name] for name in nodes.difference(path.nodes)]
                hit = {g for g in groups if not substrate.risk_groups[g].isdisjoint(path.links)}
                if path.group_risks:
                    every, avoided = enumerate(substrate.risk_groups), groups - hit
                    risks += [group_risk(rank) for rank, name in every if name in avoided]
                groups = hit
                links.intersection_update(path.links)
                nodes.intersection_update(path.nodes)
                if path.shared:
                    amount = units(path.bandwidth)
                    shared += [(risk, index[k], amount) for risk in risks for k in path.links]
    return Claim((), working, dedicated, shared, spectrum)


def _is_second_copy(substrate: Substrate, link: LinkEmbedding, path: Path) -> bool:
    """Return whether a backup runs between backup hosts. Both copies live in the primary pool."""
    if path.role != "backup":
        return False
    start, primary = substrate.node(path.nodes[0]), primary_of(link)
    ends = path.nodes[0], path.nodes[-1]
    return isinstance(start, AccessSwitch) or ends != (primary.nodes[0], primary.nodes[-1])


def network_claims(
    substrate: Substrate, request: Request, embedding: Embedding
) -> dict[Hashable, Claim]:
    """Return the claims of a network's nodes and links, by owner."""
    claims: dict[Hashable, Claim] = {
        (request.name, node.name): node_claim(substrate, node.cpu, embedding.nodes[node.name])
        for node in request.nodes
    }
    for index, link in enumerate(embedding.links):
        claims[request.name, index] = link_claim(substrate, link)
    return claims


class Ledger:
    """Free CPU and bandwidth, and who holds the rest.

    Reserving is all or nothing, and releasing everything returns exactly to the start.
    """

    def __init__(self, substrate: Substrate) -> None:
        self.substrate = substrate
        self.bandwidth = LinkCapacity(substrate)
        self._cpu = np.array([units(node.cpu) for node in substrate.nodes], np.int64)
        self._claims: dict[Hashable, Claim] = {}
        self.spectrum = SpectrumOccupancy(substrate)

    def free_cpu(self, node: str) -> float:
        """Return the CPU that is left on a substrate node."""
        return int(self._cpu[self.substrate.node_index[node]]) / UNITS

    def free_bandwidth(self, link: str) -> float:
        """Return the Mbit/s that are left on a link, or in its primary pool if it is split."""
        account, index = self.bandwidth, self.substrate.link_index[link]
        room = min(account.free[index], account.primary_pool[index] - account.working[index])
        return max(int(room), 0) / UNITS

    def is_empty(self) -> bool:
        """Return whether the ledger is exactly as it began."""
        whole = [units(node.cpu) for node in self.substrate.nodes]
        held = self._claims or self.spectrum.used_slots()
        return not held and self._cpu.tolist() == whole and self.bandwidth.is_empty()

    def copy(self) -> "Ledger":
        """Return an independent ledger with the same reservations."""
        twin = copy.copy(self)
        twin._cpu, twin.bandwidth = self._cpu.copy(), self.bandwidth.copy()
        twin._claims, twin.spectrum = dict(self._claims), self.spectrum.copy(self.substrate)
        return twin

    def without(self, failure: Failure) -> "Ledger":
        """Return a copy for a solver, in which what has failed has less than nothing free."""
        twin, substrate = self.copy(), self.substrate
        if failure:
            twin._cpu[[substrate.node_index[name] for name in failure.nodes]] = -1
            dead = [substrate.link_index[name] for name in substrate.dead_links(failure)]
            twin.bandwidth.free[dead] = -1
        return twin

    def widened(self, substrate: Substrate) -> "Ledger":
        """Return a copy on a substrate that has further nodes and links after ours."""
        wide = Ledger(substrate)
        wide._cpu[: len(self._cpu)], wide._claims = self._cpu, dict(self._claims)
        wide.bandwidth = self.bandwidth.widened(substrate)
        wide.spectrum = self.spectrum.copy(substrate)
        return wide

    def reserve(self, request: Request, embedding: Embedding) -> None:
        """Reserve all that a network needs, or raise :class:`CapacityError` and reserve nothing."""
        claims = network_claims(self.substrate, request, embedding)
        if not self._claims.keys().isdisjoint(claims):
            raise ValueError(f"network {request.name!r} is reserved already")
        self.exchange(claims)
        account = self.bandwidth
        if account.is_split:
            over = account.working > account.primary_pool, account.set_aside > account.backup_pool
            short = {k for claim in claims.values() for k, _ in claim.working if over[0][k]}
            short |= {k for claim in claims.values() for _, k, _ in claim.shared if over[1][k]}
            if short:
                self.release(request)
                names = ", ".join(self.substrate.links[link].name for link in sorted(short))
                raise CapacityError(f"not enough is free in the pool of link {names}")

    def release(self, request: Request) -> None:
        """Give back all that a network holds."""
        parts: list[Hashable] = [*request.node_index, *range(len(request.links))]
        self._book([self._claims.pop((request.name, part)) for part in parts], -1)

    def cpu_units(self) -> Units:
        """Return a copy of the free CPU by node index, in ledger units."""
        return self._cpu.copy()

    def bandwidth_units(self) -> Units:
        """Return a copy of the free bandwidth by link index, in ledger units, pools aside."""
        return self.bandwidth.free.copy()

    def exchange(self, claims: Mapping[Hashable, Claim]) -> None:
        """Replace what these owners hold by ``claims``: all, or none with :class:`CapacityError`.

        An owner is (network, virtual node name) or (network, virtual link index).
        """
        old, free = [self._claims[o] for o in claims if o in self._claims], self.bandwidth.free
        self._book(old, -1)
        clashes = self._book(claims.values(), 1)
        if not clashes and self._cpu.min(initial=0) >= 0 and free.min(initial=0) >= 0:
            self._claims.update(claims)
            return
        short = [f"node {self.substrate.nodes[i].name}" for i in np.flatnonzero(self._cpu < 0)]
        short += [f"link {self.substrate.links[i].name}" for i in np.flatnonzero(free < 0)]
        short += [f"the spectrum of link {self.substrate.links[i].name}" for i in sorted(clashes)]
        self._book(claims.values(), -1)
        self._book(old, 1)
        raise CapacityError(f"not enough is free on {', '.join(short)}")

    def _book(self, claims: Collection[Claim], sign: int) -> set[int]:
        """Take or give back ``claims``, and return the links that lack their slots."""
        clashes = set()
        for claim in claims:
            if claim.spectrum:
                clashes |= self.spectrum.toggle(claim.spectrum)
            for node, amount in claim.cpu:
                self._cpu[node] -= sign * amount
        self.bandwidth.book(claims, sign)
        return clashes
