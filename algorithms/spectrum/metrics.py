"""How virtual links are split over lightpaths: the metrics of the thesis's section 5.5.3."""

from collections.abc import Sequence
from math import fsum
from typing import NamedTuple

from ..plans.model import NetworkPlan


class SplitMetrics(NamedTuple):
    """The figures of one virtual link.

    ``overhead`` is its lightpaths' rates over its demand, so 1 means none. ``splits`` is the number
    of lightpaths, and ``disjoint_paths`` is the most of their paths that share no substrate link.
    """

    overhead: float
    splits: int
    disjoint_paths: int


def split_metrics(network: NetworkPlan) -> list[SplitMetrics]:
    """Return the figures of each virtual link that has lightpaths, and a bandwidth above 0."""
    found, links = [], network.embedding.links if network.embedding else ()
    for demand, link in zip(network.request.links, links, strict=False):
        if demand.bandwidth and (own := [path for path in link.paths if path.is_lightpath]):
            overhead = fsum(path.bandwidth for path in own) / demand.bandwidth
            routes = list({frozenset(path.links) for path in own})
            found.append(SplitMetrics(overhead, len(own), _most_disjoint(routes)))
    return found


def _most_disjoint(routes: Sequence[frozenset[str]]) -> int:
    if not routes:
        return 0
    first, *others = routes
    apart = [route for route in others if first.isdisjoint(route)]
    with_first = 1 + _most_disjoint(apart)
    return with_first if len(apart) == len(others) else max(with_first, _most_disjoint(others))
