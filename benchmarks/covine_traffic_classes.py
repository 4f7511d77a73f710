"""The restoration study of the thesis's section 2.6.5: traffic classes on the surviving links."""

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

    Those links are rerouted over the fewest surviving overlay links. An overlay link serves the
    classes in order, and divides what is left for a class in proportion. None means that no primary
    is cut.
    """
    paths, index = OverlayLinks(embedding.links).paths, request.node_index
    ends = [(index[link.ends[0]], index[link.ends[1]]) for link in request.links]
    alive = [overlay_link for overlay_link, path in paths.items() if dead.isdisjoint(path.links)]
    overlay = Overlay(ends, len(index), alive)
    whole = {k: (k, r) for k, r in alive if paths[k, r].role == "primary"}
    if not (hit := [link for link in range(len(ends)) if link not in whole]):
        return None
    routes: dict[int, tuple[OverlayLink, ...]] = {link: (each,) for link, each in whole.items()}
    routes |= {
        k: route for k in hit if isinstance(route := overlay.shortest_route(k, frozenset()), tuple)
    }
    demands = [link.bandwidth for link in request.links]
    room = {k: paths[k].bandwidth for k in alive}
    restored = []
    for share in classes:
        loads = Counter[OverlayLink]()
        for link, route in routes.items():
            loads.update(dict.fromkeys(route, round(1e6 * share * demands[link])))
        parts = {
            link: min(1, *(1e6 * max(room[k], 0) / loads[k] for k in route))
            for link, route in routes.items()
        }
        for link, route in routes.items():
            for overlay_link in route:
                room[overlay_link] -= parts[link] * share * demands[link]
        restored.append(
            fsum(parts.get(k, 0) * demands[k] for k in hit) / fsum(demands[k] for k in hit)
        )
    return restored
