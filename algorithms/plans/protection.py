"""What a link's paths mean: which stretch each one protects, and what carries after a failure."""

from collections.abc import Iterable, Set
from dataclasses import dataclass
from itertools import pairwise

from ...topologies import Substrate
from .model import LinkEmbedding, Path

_HEADS = ("primary", "idle")


@dataclass(frozen=True)
class ProtectedSegment:
    """The links ``start`` to ``stop - 1`` of a primary, and the paths that replace them."""

    start: int
    stop: int
    alternatives: tuple[Path, ...]


def subpaths(link: LinkEmbedding, *, idle: bool = False) -> list[LinkEmbedding]:
    """Return each primary with its spare paths, as a link of its own; with ``idle``, those too."""
    heads = [rank for rank, path in enumerate(link.paths) if path.role in _HEADS]
    if len(heads) == 1:
        return [link] if idle or link.paths[heads[0]].role == "primary" else []
    bounds = pairwise([0, *heads[1:], len(link.paths)])
    return [
        LinkEmbedding(link.ends, link.paths[start:stop])
        for head, (start, stop) in zip(heads, bounds, strict=False)
        if idle or link.paths[head].role == "primary"
    ]


def primary_of(link: LinkEmbedding) -> Path:
    """Return the primary path of a strand, or the first one of a link that has paths."""
    for path in link.paths:
        if path.role in _HEADS:
            return path
    raise ValueError(f"link {'--'.join(link.ends)} has no primary path")


def protected_segments(link: LinkEmbedding) -> list[ProtectedSegment]:
    """Return the protected stretches of a well-formed strand's primary, in order."""
    primary = primary_of(link)
    spans: dict[tuple[int, int], list[Path]] = {}
    for path in link.paths:
        if path.role == "backup":
            spans.setdefault((0, len(primary.links)), []).append(path)
        elif path.role == "detour":
            span = primary.nodes.index(path.nodes[0]), primary.nodes.index(path.nodes[-1])
            spans.setdefault(span, []).append(path)
    return [ProtectedSegment(*span, tuple(spans[span])) for span in sorted(spans)]


def protection_paths_in_use(
    subpath: LinkEmbedding, dead: Set[str]
) -> list[tuple[ProtectedSegment, Path]] | None:
    """Return the paths that stand in for a strand's broken stretches, or None if it is cut."""
    primary = primary_of(subpath)
    if dead.isdisjoint(primary.links):
        return []
    spares, broken = [], {hop for hop, name in enumerate(primary.links) if name in dead}
    for segment in protected_segments(subpath):
        hops = range(segment.start, segment.stop)
        if not broken.isdisjoint(hops):
            spare = next((p for p in segment.alternatives if dead.isdisjoint(p.links)), None)
            if spare is None:
                return None
            spares.append((segment, spare))
            broken.difference_update(hops)
    return None if broken else spares


def route_in_use(link: LinkEmbedding, dead: Set[str]) -> Path | None:
    """Return the route that carries the link while ``dead`` links are down, or None.

    This is the route without the transient there-and-back of crankback, and without loops. A split
    link gives that of its widest strand, and None if the packets of any strand are lost.
    """
    widest = None
    for subpath in subpaths(link):
        if (spares := protection_paths_in_use(subpath, dead)) is None:
            return None
        route = _spliced(primary_of(subpath), spares)
        widest = route if widest is None or route.bandwidth > widest.bandwidth else widest
    return widest


def _spliced(primary: Path, spares: list[tuple[ProtectedSegment, Path]]) -> Path:
    if not spares:
        return primary
    nodes, links = list(primary.nodes), list(primary.links)
    for segment, spare in reversed(spares):
        nodes[segment.start : segment.stop + 1] = spare.nodes
        links[segment.start : segment.stop] = spare.links
    simple_nodes, simple_links = nodes[:1], list[str]()
    for name, node in zip(links, nodes[1:], strict=True):
        if node in simple_nodes:
            kept = simple_nodes.index(node)
            del simple_nodes[kept + 1 :], simple_links[kept:]
        else:
            simple_nodes.append(node)
            simple_links.append(name)
    return Path("primary", tuple(simple_nodes), tuple(simple_links), primary.bandwidth)


def is_damaged(link: LinkEmbedding, dead: Set[str]) -> bool:
    """Return whether any path that the link has reserved crosses a dead link."""
    return any(path.bandwidth and not dead.isdisjoint(path.links) for path in link.paths)


def can_degrade(link: LinkEmbedding) -> bool:
    """Return whether a failure can leave the link with a part of its bandwidth."""
    heads = [path for path in link.paths if path.role in _HEADS]
    return len(heads) > 1 or any(p.pooled or p.is_lightpath or p.role == "idle" for p in link.paths)


def uses_backup_pool(link: LinkEmbedding) -> bool:
    """Return whether the link holds a part of a backup pool, or waits for one."""
    return any(path.role == "idle" or (path.pooled and path.bandwidth) for path in link.paths)


def unprotected_links(link: LinkEmbedding) -> set[str]:
    """Return the substrate links whose failure alone no reserved path answers."""
    return {
        name
        for subpath in subpaths(link)
        for name in primary_of(subpath).links
        if (spares := protection_paths_in_use(subpath, {name})) is None or spares[0][1].pooled
    }


def unprotected_nodes(link: LinkEmbedding) -> set[str]:
    """Return the transit nodes of its primaries that no spare path goes round."""
    found = set()
    for subpath in subpaths(link):
        nodes = primary_of(subpath).nodes
        bare = set(nodes[1:-1])
        for segment in protected_segments(subpath):
            for path in (path for path in segment.alternatives if not path.pooled):
                bare -= set(nodes[segment.start : segment.stop]).difference(path.nodes)
        found |= bare
    return found


def unprotected_groups(substrate: Substrate, link: LinkEmbedding) -> set[str]:
    """Return the risk groups of its exposed links, and those of a stretch and all its spares."""

    def groups(names: Iterable[str]) -> set[str]:
        return {group for name in names for group in substrate.link(name).risk_groups}

    found = groups(unprotected_links(link))
    for subpath in subpaths(link):
        for segment in protected_segments(subpath):
            own = groups(primary_of(subpath).links[segment.start : segment.stop])
            reserved = (path for path in segment.alternatives if not path.pooled)
            found |= own.intersection(*(groups(path.links) for path in reserved))
    return found
