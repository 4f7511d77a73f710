"""Ways round one link of a primary path, for the schemes and for the recovery."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..plans.model import Path
from ..resources.link_capacity import LinkCapacity
from ..units import Units
from . import Graph, IndexedPath, Router, Weights
from .candidates import candidates_of
from .routing import meets_delay_bound


def hops(
    graph: Graph, primary: IndexedPath, max_delay: float | None, failures: int = 1
) -> Iterator[tuple[int, int, float | None]]:
    """Yield each link of ``primary``, the node before it, and the delay that its detour may have.

    What the primary leaves of ``max_delay`` is divided among ``failures`` detours.
    """
    slack = None if max_delay is None else (max_delay - graph.delay(primary)) / failures
    for step, start in zip(primary.links, primary.nodes, strict=False):
        yield step, start, None if slack is None else slack + float(graph.delays[step])


def pooled_detours(
    graph: Graph,
    primary: IndexedPath,
    max_delay: float | None,
    pools: Units,
    alive: NDArray[np.bool_],
) -> Iterator[Path]:
    """Yield each hop's first precomputed detour through backup ``pools``; a live one if any."""
    candidates = candidates_of(graph)
    for step, start, bound in hops(graph, primary, max_delay):
        best = None
        for trail in candidates.detours(step, start):
            if all(pools[k] for k in trail.links) and meets_delay_bound(graph, trail, bound):
                if all(alive[k] for k in trail.links):
                    best = trail
                    break
                best = best or trail
        if best is not None:
            yield graph.path(best, "detour", 0.0, pooled=True)


def ceiling(account: LinkCapacity, room: Units) -> Units:
    """Return the most that one failure may send over each link, given the ``room`` for more."""
    return np.where(room >= 0, account.set_aside + room, -1)


def shortest_detour(
    graph: Graph, step: int, start: int, weights: Weights, max_delay: float | None
) -> IndexedPath | None:
    """Return the lightest way round ``step`` from its end ``start``. It edits ``weights``."""
    weights[step] = np.inf
    found = Router(graph).route(weights, start, sum(graph.ends[step]) - start, max_delay)
    return found[0] if found else None
