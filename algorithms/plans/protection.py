"""What a link's paths mean: which stretch each one protects, and what carries after a failure."""

from collections.abc import Iterable, Set
from dataclasses import dataclass
from itertools import pairwise

from ...topologies import Substrate
from .model import LinkEmbedding, Path

_HEADS = ("primary", "idle")


@dataclass(frozen=True)
class Stretch:
    """The links ``start`` to ``stop - 1`` of a primary, and the paths that replace them."""

    start: int
    stop: int
    alternatives: tuple[Path, ...]


def strands(link: LinkEmbedding, *, idle: bool = False) -> list[LinkEmbedding]:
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


def stretches(link: LinkEmbedding) -> list[Stretch]:
    """Return the protected stretches of a well-formed strand's primary, in order."""
    primary = primary_of(link)
    spans: dict[tuple[int, int], list[Path]] = {}
    for path in link.paths:
        if path.role == "backup":
            spans.setdefault((0, len(primary.links)), []).append(path)
        elif path.role == "detour":
            span = primary.nodes.index(path.nodes[0]), primary.nodes.index(path.nodes[-1])
            spans.setdefault(span, []).append(path)
    return [Stretch(*span, tuple(spans[span])) for span in sorted(spans)]


def spares_in_use(strand: LinkEmbedding, dead: Set[str]) -> list[tuple[Stretch, Path]] | None:
    """Return the paths that stand in for a strand's broken stretches, or None if it is cut."""
    primary = primary_of(strand)
    if dead.isdisjoint(primary.links):
        return []
    spares, broken = [], {hop for hop, name in enumerate(primary.links) if name in dead}
    for stretch in stretches(strand):
        hops = range(stretch.start, stretch.stop)
        if not broken.isdisjoint(hops):
            spare = next((p for p in stretch.alternatives if dead.isdisjoint(p.links)), None)
            if spare is None:
                return None
            spares.append((stretch, spare))
            broken.difference_update(hops)
    return None if broken else spares


def route_in_use(link: LinkEmbedding, dead: Set[str]) -> Path | None:
    """Return the route that carries the link while ``dead`` links are down, or None.

    This is the route without the transient there-and-back of crankback, and without loops. A split
    link gives that of its widest strand, and None if the packets of any strand are lost.
    """
    widest = None
    for strand in strands(link):
        if (spares := spares_in_use(strand, dead)) is None:
            return None
        route = _spliced(primary_of(strand), spares)
        widest = route if widest is None or route.bandwidth > widest.bandwidth else widest
    return widest


def _spliced(primary: Path, spares: list[tuple[Stretch, Path]]) -> Path:
    if not spares:
        return primary
    nodes, links = list(primary.nodes), list(primary.links)
    for stretch, spare in reversed(spares):
        nodes[stretch.start : stretch.stop + 1] = spare.nodes
        links[stretch.start : stretch.stop] = spare.links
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


def is_elastic(link: LinkEmbedding) -> bool:
    """Return whether a failure can leave the link with a part of its bandwidth."""
    heads = [path for path in link.paths if path.role in _HEADS]
    return len(heads) > 1 or any(p.pooled or p.spectrum or p.role == "idle" for p in link.paths)


def is_borrowing(link: LinkEmbedding) -> bool:
    """Return whether the link holds a part of a backup pool, or waits for one."""
    return any(path.role == "idle" or (path.pooled and path.bandwidth) for path in link.paths)


def exposed_links(link: LinkEmbedding) -> set[str]:
    """Return the substrate links whose failure alone no reserved path answers."""
    return {
        name
        for strand in strands(link)
        for name in primary_of(strand).links
        if (spares := spares_in_use(strand, {name})) is None or spares[0][1].pooled
    }


def exposed_nodes(link: LinkEmbedding) -> set[str]:
    """Return the transit nodes of its primaries that no spare path goes round."""
    found = set()
    for strand in strands(link):
        nodes = primary_of(strand).nodes
        bare = set(nodes[1:-1])
        for stretch in stretches(strand):
            for path in (path for path in stretch.alternatives if not path.pooled):
                bare -= set(nodes[stretch.start : stretch.stop]).difference(path.nodes)
        found |= bare
    return found


def exposed_groups(substrate: Substrate, link: LinkEmbedding) -> set[str]:
    """Return the risk groups of its exposed links, and those of a stretch and all its spares."""

    def groups(names: Iterable[str]) -> set[str]:
        return {group for name in names for group in substrate.link(name).risk_groups}

    found = groups(exposed_links(link))
    for strand in strands(link):
        for stretch in stretches(strand):
            own = groups(primary_of(strand).links[stretch.start : stretch.stop])
            reserved = (path for path in stretch.alternatives if not path.pooled)
            found |= own.intersection(*(groups(path.links) for path in reserved))
    return found
