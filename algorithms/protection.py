"""What a link's paths mean: which stretch each one protects, and what carries after a failure."""

from collections.abc import Set
from dataclasses import dataclass

from .plan import LinkEmbedding, Path


@dataclass(frozen=True)
class Stretch:
    """The links ``start`` to ``stop - 1`` of a primary, and the paths that replace them."""

    start: int
    stop: int
    alternatives: tuple[Path, ...]


def primary_of(link: LinkEmbedding) -> Path:
    """Return the primary path of a link that has paths."""
    return next(path for path in link.paths if path.role == "primary")


def stretches(link: LinkEmbedding) -> list[Stretch]:
    """Return the protected stretches of a well-formed link's primary, in order."""
    primary = primary_of(link)
    spans: dict[tuple[int, int], list[Path]] = {}
    for path in link.paths:
        if path.role == "backup":
            spans.setdefault((0, len(primary.links)), []).append(path)
        elif path.role == "detour":
            span = primary.nodes.index(path.nodes[0]), primary.nodes.index(path.nodes[-1])
            spans.setdefault(span, []).append(path)
    return [Stretch(*span, tuple(spans[span])) for span in sorted(spans)]


def route_in_use(link: LinkEmbedding, dead: Set[str]) -> Path | None:
    """Return the route that carries the link while ``dead`` links are down, or None.

    This is the route without the transient there-and-back of crankback, and without loops.
    """
    if not link.paths:
        return None
    primary = primary_of(link)
    if dead.isdisjoint(primary.links):
        return primary
    nodes, links = list(primary.nodes), list(primary.links)
    for stretch in reversed(stretches(link)):
        if not dead.isdisjoint(primary.links[stretch.start : stretch.stop]):
            spare = next((p for p in stretch.alternatives if dead.isdisjoint(p.links)), None)
            if spare is None:
                return None
            nodes[stretch.start : stretch.stop + 1] = spare.nodes
            links[stretch.start : stretch.stop] = spare.links
    if not dead.isdisjoint(links):
        return None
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
    """Return whether any of the link's paths crosses a dead link."""
    return any(not dead.isdisjoint(path.links) for path in link.paths)
