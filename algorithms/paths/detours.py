"""Detours round one link of a primary path, for the schemes and for the recovery."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..plans.model import Path
from ..resources.link_capacity import LinkCapacity
from ..units import Units
from . import Graph, IndexedPath, Router, Weights
from .candidates import candidates_of
from .routing import meets_delay_bound
from .ties import without_ties


def hops(
    graph: Graph, primary: IndexedPath, max_delay: float | None, failures: int = 1
) -> Iterator[tuple[int, int, float | None]]:
    """Yield each link of ``primary``, the node before it, and the delay that its detour may have.

    The slack between the primary's delay and ``max_delay`` is divided among ``failures`` detours.
    """
    slack = None if max_delay is None else (max_delay - graph.delay(primary)) / failures
    for link, start in zip(primary.links, primary.nodes, strict=False):
        yield link, start, None if slack is None else slack + float(graph.delays[link])


def pooled_detours(
    graph: Graph,
    primary: IndexedPath,
    max_delay: float | None,
    pools: Units,
    alive: NDArray[np.bool_],
) -> Iterator[Path]:
    """Yield, for each hop, the cheapest precomputed detour whose links all have a backup pool.

    A detour whose links are all ``alive`` is preferred.
    """
    candidates = candidates_of(graph)
    for link, start, bound in hops(graph, primary, max_delay):
        best = None
        for path in candidates.detours(link, start):
            if all(pools[k] for k in path.links) and meets_delay_bound(graph, path, bound):
                if all(alive[k] for k in path.links):
                    best = path
                    break
                best = best or path
        if best is not None:
            yield graph.path(best, "detour", 0.0, pooled=True)


def reroute_limit(capacity: LinkCapacity, room: Units) -> Units:
    """Return the most bandwidth that any one failure may reroute over each link.

    That is the spare bandwidth that is already reserved, plus the ``room`` for more.
    """
    return np.where(room >= 0, capacity.set_aside + room, -1)


def shortest_detour(
    graph: Graph, link: int, start: int, weights: Weights, max_delay: float | None
) -> IndexedPath | None:
    """Return the lightest detour round ``link`` from its end ``start``. It edits ``weights``."""
    weights[link] = np.inf
    end = sum(graph.ends[link]) - start
    found = Router(graph).route(without_ties(weights, start, end), start, end, max_delay)
    return found[0] if found else None
