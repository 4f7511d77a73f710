"""The check that every plan passes. It shares no code with the solvers or the ledger."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations, pairwise
from math import fsum

from ...topologies import Failure, InputError, Request, Substrate, VirtualLink
from ..plans.model import (
    GRAIN,
    Embedding,
    LinkEmbedding,
    NetworkPlan,
    Path,
    Placement,
    Plan,
    Promise,
)
from ..plans.overlay_reroute import OverlayLinks, reroutes_over_overlay
from ..plans.protection import (
    primary_of,
    protected_segments,
    protection_paths_in_use,
    route_in_use,
    subpaths,
)
from ..spectrum.check import check_all_or_none, check_band, lightpath_faults
from .spare_bandwidth import spare_faults
from .unprotected import exposure_faults, group_faults
from .usage import ResourceUsage

_DELAY_GRAIN = 1e-9


@dataclass(frozen=True)
class Violation:
    """A constraint or a promise that a plan breaks. Capacity is no one ``network``'s fault."""

    network: str | None
    detail: str

    def __str__(self) -> str:
        return self.detail if self.network is None else f"{self.network}: {self.detail}"


def check_plan(plan: Plan) -> list[Violation]:
    """Return all that is wrong with ``plan``: locations, hosts, delay, promises and capacity.

    Raises:
        InputError: the plan does not describe these networks on this substrate at all.
    """
    loads = ResourceUsage(plan.substrate)
    found = []
    for network, embedding in plan.embedded():
        found += check_network(plan.substrate, network, embedding)
        loads.add(network.request, embedding)
    return found + [Violation(None, detail) for detail in loads.overloads()]


def check_network(
    substrate: Substrate, network: NetworkPlan, embedding: Embedding
) -> list[Violation]:
    """Check one network in everything but capacity, which depends on the others."""
    request = network.request
    check_form(substrate, request, embedding)
    details = list(_placement_faults(request, embedding))
    for demand, link in zip(request.links, embedding.links, strict=True):
        faults = _link_faults(substrate, demand, link, embedding, network.promise)
        details += [f"link {demand} {fault}" for fault in faults]
    if (
        network.promise.links
        and network.promise.bandwidth
        and any(map(reroutes_over_overlay, embedding.links))
    ):
        details += spare_faults(request, embedding, network.promise.links)
    if network.promise.disjoint_copies:
        details += _copy_faults(embedding)
    if network.promise.best_effort:
        details += exposure_faults(substrate, network, embedding)
    return [Violation(request.name, detail) for detail in details]


def check_form(substrate: Substrate, request: Request, embedding: Embedding) -> None:
    """Raise ``InputError`` unless the embedding is whole and its paths are real paths."""
    for name, placement in embedding.nodes.items():
        request.node(name)
        for host in placement.hosts:
            substrate.node(host)
    for node in request.nodes:
        if node.name not in embedding.nodes:
            raise InputError(f"virtual node {node.name!r} has no host")
    if len({len(placement.hosts) for placement in embedding.nodes.values()}) > 1:
        raise InputError("either every virtual node has a backup host, or none has")
    if [link.ends for link in embedding.links] != [link.ends for link in request.links]:
        raise InputError("the embedding must have the request's links, in the request's order")
    for link in embedding.links:
        try:
            _check_link_form(substrate, link, *(embedding.nodes[end] for end in link.ends))
        except InputError as error:
            raise InputError(f"link {'--'.join(link.ends)}: {error}") from None
    riders = [(link, path) for link in embedding.links for path in link.paths if path.via]
    lanes = OverlayLinks(embedding.links if riders else ())
    for link, path in riders:
        if (path.via[0], path.via[-1]) != link.ends or not lanes.under(path):
            raise InputError(
                f"link {'--'.join(link.ends)}: its backup does not follow the network's primaries "
                f"and parallels via {', '.join(path.via)}"
            )


def _check_link_form(
    substrate: Substrate, link: LinkEmbedding, source: Placement, target: Placement
) -> None:
    if not link.paths:
        return
    for path in link.paths:
        _check_path_form(substrate, path)
    if not (parts := subpaths(link)):
        raise InputError("it must have a primary path")
    check_all_or_none(map(primary_of, parts))
    for subpath in parts:
        _check_strand_form(subpath, source, target)


def _check_strand_form(link: LinkEmbedding, source: Placement, target: Placement) -> None:
    primary = primary_of(link)
    for path in link.paths:
        ends = path.nodes[0], path.nodes[-1]
        if path.role == "detour":
            if ends not in combinations(primary.nodes, 2):
                raise InputError("a detour must leave the primary path and rejoin it further on")
            if path.pooled and ends not in pairwise(primary.nodes):
                raise InputError("a pooled detour must go round exactly one link")
            continue
        copy = -1 if path.role == "backup" else 0
        if ends != (source.hosts[copy], target.hosts[copy]):
            raise InputError(
                f"its {path.role} path runs from {ends[0]} to {ends[1]}, "
                f"but its ends sit on {source.hosts[copy]} and {target.hosts[copy]}"
            )
    if len({path.pooled for path in link.paths if path is not primary}) > 1:
        raise InputError("a primary path has pooled detours or reserved spare paths, not both")
    if primary.shared:
        raise InputError("a primary path cannot be shared")
    if len(link.paths) > 2 and any(
        one.stop > other.start for one, other in pairwise(protected_segments(link))
    ):
        raise InputError("two of its backups or detours protect stretches that overlap")


def _check_path_form(substrate: Substrate, path: Path) -> None:
    if path.role not in ("primary", "backup", "detour", "parallel"):
        raise InputError(f"a path's role is primary, backup, detour or parallel, not {path.role!r}")
    if path.via and (path.role != "backup" or path.shared or len(set(path.via)) < len(path.via)):
        raise InputError("only a backup that is not shared goes via virtual nodes, each once")
    check_band(path)
    if not path.links or len(path.nodes) != len(path.links) + 1:
        raise InputError(f"its {path.role} path needs two or more nodes, and one link fewer")
    if len(set(path.nodes)) != len(path.nodes) and not path.via:
        raise InputError(f"its {path.role} path visits a node twice")
    if path.pooled:
        if path.role != "detour" or path.bandwidth or path.shared:
            raise InputError("only a detour can be pooled, and it then reserves no bandwidth")
    elif not GRAIN / 2 < path.bandwidth < float("inf"):
        raise InputError(
            f"its {path.role} path has the bandwidth {path.bandwidth}; give 1 bit/s or more"
        )
    for name, pair in zip(path.links, pairwise(path.nodes), strict=True):
        if substrate.link(name).ends not in (pair, pair[::-1]):
            raise InputError(f"link {name!r} does not join {pair[0]!r} and {pair[1]!r}")


def _placement_faults(request: Request, embedding: Embedding) -> Iterator[str]:
    for node in request.nodes:
        for host in embedding.nodes[node.name].hosts:
            if node.locations and host not in node.locations:
                yield f"node {node.name} sits on {host}, which is not among its locations"
    guests = Counter(host for placement in embedding.nodes.values() for host in placement.hosts)
    for host, count in guests.items():
        if count > 1:
            yield f"{count} of its nodes share the host {host}"


def _copy_faults(embedding: Embedding) -> Iterator[str]:
    first = {placement.primary for placement in embedding.nodes.values()}
    second = {placement.backup for placement in embedding.nodes.values() if placement.backup}
    if not second:
        yield "its nodes have no backup hosts"
        return
    for link in embedding.links:
        for path in link.paths:
            (second if path.role == "backup" else first).update(path.nodes)
    if shared := first & second:
        yield f"both of its copies use {', '.join(sorted(shared))}"


def _link_faults(
    substrate: Substrate,
    demand: VirtualLink,
    link: LinkEmbedding,
    embedding: Embedding,
    promise: Promise,
) -> Iterator[str]:
    if not link.paths:
        yield "has no path"
        return
    parts = subpaths(link)
    amounts = [primary_of(subpath).bandwidth for subpath in parts]
    total = fsum(amounts)
    if total < demand.bandwidth - GRAIN * len(parts):
        has = "path has" if len(parts) == 1 else "paths have"
        yield f"needs {demand.bandwidth:g} Mbit/s; its primary {has} {total:g}"
    for subpath, amount in zip(parts, amounts, strict=True):
        needed = demand.bandwidth * amount / total
        for path in subpath.paths:
            own = path.role in ("backup", "detour") and not (path.pooled or path.via)
            if own and path.bandwidth < needed - 2 * GRAIN:
                yield f"needs {needed:g} Mbit/s; its {path.role} path has {path.bandwidth:g}"
    if demand.max_delay is not None:
        delay = max(_worst_delay(substrate, subpath, promise.best_effort) for subpath in parts)
        if delay > demand.max_delay + _DELAY_GRAIN:
            yield f"has a route of {delay * 1e3:g} ms, above its {demand.max_delay * 1e3:g} ms"
    yield from lightpath_faults(substrate, demand, link, promise)
    for failure in () if promise.best_effort else _promised_failures(link, embedding, promise):
        if route_in_use(link, substrate.dead_links(failure)) is None:
            yield f"does not survive the failure of {failure}, as its scheme promises"
            return
    if promise.risk_groups and substrate.risk_groups:
        yield from group_faults(substrate, link, promise)


def _worst_delay(substrate: Substrate, link: LinkEmbedding, at_once: bool) -> float:
    """Return the most delay with one stretch on a spare path, or any of them ``at_once``."""

    def delay(links: tuple[str, ...]) -> float:
        return fsum(substrate.link(name).delay for name in links)

    primary = primary_of(link).links
    routes = [
        primary[: segment.start] + path.links + primary[segment.stop :]
        for segment in protected_segments(link)
        for path in segment.alternatives
        if not path.via
    ]
    routes += [path.links for path in link.paths if path.role == "parallel"]
    slowest = primary
    for segment in reversed(protected_segments(link)) if at_once else ():
        ways = primary[segment.start : segment.stop], *(p.links for p in segment.alternatives)
        slowest = slowest[: segment.start] + max(ways, key=delay) + slowest[segment.stop :]
    return max(map(delay, [slowest, *routes]))


def _promised_failures(
    link: LinkEmbedding, embedding: Embedding, promise: Promise
) -> Iterator[Failure]:
    """Yield the failures that could cut the link. Each further one hits what still carries it."""
    if not (promise.links or promise.transit_nodes or promise.hosts):
        return
    level: Iterable[frozenset[str]] = [frozenset()]
    for _ in range(promise.links):
        level = dict.fromkeys(dead | {name} for dead in level for name in _in_use(link, dead))
        yield from (Failure(links=dead) for dead in level)
    hosts = {host for end in link.ends for host in embedding.nodes[end].hosts}
    for node in (node for subpath in subpaths(link) for node in primary_of(subpath).nodes):
        if promise.hosts if node in hosts else promise.transit_nodes:
            yield Failure(nodes=frozenset([node]))


def _in_use(link: LinkEmbedding, dead: frozenset[str]) -> list[str]:
    names: list[str] = []
    for subpath in subpaths(link):
        own = list(primary_of(subpath).links)
        for segment, spare in reversed(protection_paths_in_use(subpath, dead) or []):
            own[segment.start : segment.stop] = spare.links
        names += own
    return names
