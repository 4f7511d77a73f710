"""The check's own count of what embeddings reserve. It shares no code with the ledger."""

from collections import defaultdict
from collections.abc import Iterator
from math import fsum

from ...topologies import Failure, Request, Substrate
from ..plans.model import GRAIN, Embedding, LinkEmbedding, Path, paths_cost
from ..plans.protection import primary_of, protected_segments, subpaths
from ..spectrum.check import SpectrumUsage


class ResourceUsage:
    """A running count of what embeddings reserve, to compare with the substrate's capacities."""

    def __init__(self, substrate: Substrate) -> None:
        self._substrate = substrate
        self._cpu: defaultdict[str, list[float]] = defaultdict(list)
        self._working: defaultdict[str, list[float]] = defaultdict(list)
        self._dedicated: defaultdict[str, list[float]] = defaultdict(list)
        self._spectrum = SpectrumUsage(substrate)
        self._on_failure: defaultdict[str, defaultdict[Failure, list[float]]] = defaultdict(
            lambda: defaultdict(list)
        )

    def add(self, request: Request, embedding: Embedding) -> float:
        """Count one more embedding. Return how much of its paths' cost sharing saves."""
        for node in request.nodes:
            for host in embedding.nodes[node.name].hosts:
                self._cpu[host].append(node.cpu)
        shared = [path for link in embedding.links for path in link.paths if path.shared]
        before = {name: fsum(self._worst(name)) for path in shared for name in path.links}
        has_backup_hosts = any(placement.backup for placement in embedding.nodes.values())
        working = "primary", "parallel", "idle", *(["backup"] if has_backup_hosts else [])
        for link in embedding.links:
            for path in link.paths:
                kind = self._working if path.role in working else self._dedicated
                for name in () if path.shared or not path.reserved else path.links:
                    kind[name].append(path.bandwidth)
                self._spectrum.add(path)
            for subpath in subpaths(link) if shared else ():
                self._add_shared(subpath)
        added = (
            self._substrate.link(name).cost * (fsum(self._worst(name)) - amount)
            for name, amount in before.items()
        )
        return paths_cost(self._substrate, shared) - fsum(added)

    def _add_shared(self, subpath: LinkEmbedding) -> None:
        """Count a subpath's shared paths under each single failure that puts them into use."""
        primary, protected = primary_of(subpath), protected_segments(subpath)
        failures = [Failure(links=frozenset([name])) for name in primary.links]
        failures += [Failure(nodes=frozenset([name])) for name in primary.nodes]
        groups = {g for name in primary.links for g in self._substrate.link(name).risk_groups}
        failures += [Failure(links=self._substrate.risk_groups[name]) for name in sorted(groups)]
        for failure in dict.fromkeys(failures):
            dead = self._substrate.dead_links(failure)
            for segment in protected:
                if dead.isdisjoint(primary.links[segment.start : segment.stop]):
                    continue
                taken = next((p for p in segment.alternatives if dead.isdisjoint(p.links)), None)
                if taken is not None and taken.shared and _is_held(taken, failure):
                    for name in taken.links:
                        self._on_failure[name][failure].append(taken.bandwidth)

    def _worst(self, link: str) -> list[float]:
        """Return the shared bandwidths on a link under the failure that needs the most of it."""
        return max(self._on_failure.get(link, {}).values(), key=fsum, default=[])

    def overloads(self, *, pools: bool = True) -> Iterator[str]:
        """Describe the nodes and links that are asked for more than they, or their pools, have."""
        for node in self._substrate.nodes:
            if _exceeds(amounts := self._cpu.get(node.name, []), node.cpu):
                yield f"node {node.name} is asked for {fsum(amounts):g} of {node.cpu:g} CPU"
        yield from self._spectrum.overloads()
        for link in self._substrate.links:
            working, shared = self._working.get(link.name, []), self._worst(link.name)
            limits = [("", working + self._dedicated.get(link.name, []) + shared, 1.0)]
            if pools and link.primary_share is not None:
                limits.append(("the primary pool of ", working, link.primary_share))
                limits.append(("the backup pool of ", shared, 1 - link.primary_share))
            for part, amounts, share in limits:
                if _exceeds(amounts, limit := link.bandwidth * share):
                    asked = f"{fsum(amounts):g} of {limit:g} Mbit/s"
                    yield f"{part}link {link.name} is asked for {asked}"
                    break


def _is_held(path: Path, failure: Failure) -> bool:
    """Return whether a shared path has bandwidth reserved for this kind of failure."""
    return path.node_risks if failure.nodes else len(failure.links) == 1 or path.group_risks


def _exceeds(amounts: list[float], capacity: float) -> bool:
    """Return whether the sum is above ``capacity`` by more than rounding can explain."""
    return fsum(amounts) > capacity + GRAIN * (len(amounts) + 2) / 2
