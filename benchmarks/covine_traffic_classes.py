"""The restoration study of the thesis's section 2.6.5: traffic classes on the surviving lanes."""

from collections import Counter
from collections.abc import Sequence, Set
from math import fsum

from survnet.algorithms.embedding.overlay import Overlay
from survnet.algorithms.plans.model import Embedding
from survnet.algorithms.plans.overlay_reroute import OverlayLink, OverlayLinks
from survnet.topologies import Request

CLASSES = (0.2, 0.3, 0.5)
"""The share of each virtual link's bandwidth in each class, the most urgent first."""


def restored_by_class(
    request: Request, embedding: Embedding, dead: Set[str], classes: Sequence[float] = CLASSES
) -> list[float] | None:
    """Return the share of each class that is restored, of the links that lose their primary.

    Those take the fewest surviving lanes. A lane serves the classes in order, and divides what is
    left for one in proportion. None means that no primary is cut.
    """
    lanes, index = OverlayLinks(embedding.links).paths, request.node_index
    ends = [(index[link.ends[0]], index[link.ends[1]]) for link in request.links]
    alive = [lane for lane, path in lanes.items() if dead.isdisjoint(path.links)]
    overlay, whole = (
        Overlay(ends, len(index), alive),
        {k: (k, r) for k, r in alive if lanes[k, r].role == "primary"},
    )
    if not (hit := [link for link in range(len(ends)) if link not in whole]):
        return None
    ways: dict[int, tuple[OverlayLink, ...]] = {link: (lane,) for link, lane in whole.items()}
    ways |= {k: way for k in hit if isinstance(way := overlay.way(k, frozenset()), tuple)}
    demands, room = (
        [link.bandwidth for link in request.links],
        {k: lanes[k].bandwidth for k in alive},
    )
    restored = []
    for share in classes:
        riders = Counter[OverlayLink]()
        for link, way in ways.items():
            riders.update(dict.fromkeys(way, round(1e6 * share * demands[link])))
        parts = {
            link: min(1, *(1e6 * max(room[k], 0) / riders[k] for k in way))
            for link, way in ways.items()
        }
        for link, way in ways.items():
            for lane in way:
                room[lane] -= parts[link] * share * demands[link]
        restored.append(
            fsum(parts.get(k, 0) * demands[k] for k in hit) / fsum(demands[k] for k in hit)
        )
    return restored
