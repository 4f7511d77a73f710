"""New local detours, or its whole bandwidth again, for a link that was planned with detours."""

from collections.abc import Iterator

import numpy as np

from ..paths import IndexedPath, Router
from ..paths.detours import ceiling, hops, pooled_detours, shortest_detour
from ..plans.model import LinkEmbedding, LinkId, Path
from ..plans.protection import is_damaged, primary_of, protected_segments, subpaths
from ..units import units
from .state import StateEdit


def is_local(target: LinkEmbedding) -> bool:
    """Return whether a link is planned with detours or in pieces, and not with one whole backup."""
    roles = [path.role for path in target.paths]
    return "detour" in roles or roles.count("primary") > 1


def improve(draft: StateEdit, key: LinkId, target: LinkEmbedding) -> None:
    """Move a link to where it has all its bandwidth, fewer bare hops, or its planned primary."""
    link, graph, demand = draft.links[key], draft.graph, draft.demands[key]
    if any(path.role == "idle" for path in link.paths):
        if found := Router(graph).route(draft.weights(key), *draft.ends(key), demand.max_delay):
            draft.assign({key: graph.paths(found, demand.bandwidth)})
        return
    if len(subpaths(link)) != 1 or is_damaged(link, draft.dead):
        return
    model = next((path for path in target.paths if path.role == "detour"), None)
    home, own = primary_of(target), primary_of(link)

    def merit(paths: tuple[Path, ...]) -> tuple[int, bool]:
        return -len(_bare(paths)), paths[0].links == home.links

    options = [(own, *(path for path in link.paths if path is not own))]
    least = merit(options[0])
    if home.links != own.links and draft.joins(key, home) and draft.dead.isdisjoint(home.links):
        options += [graph.paths([graph.trail(home)], demand.bandwidth)]
    if model is not None:
        options = [(*paths, *_detours(draft, key, paths, model)) for paths in options]
    for paths in sorted(options, key=merit, reverse=True):
        if merit(paths) > least and draft.assign({key: paths}):
            return


def _bare(paths: tuple[Path, ...]) -> set[int]:
    """Return the hops of a primary that no spare path goes round."""
    covered = protected_segments(LinkEmbedding(("", ""), paths))
    return set(range(len(paths[0].links))).difference(*(range(s.start, s.stop) for s in covered))


def _detours(draft: StateEdit, key: LinkId, paths: tuple[Path, ...], model: Path) -> Iterator[Path]:
    """Yield a detour of the ``model``'s kind for each bare hop that can have one."""
    graph, demand, account = draft.graph, draft.demands[key], draft.ledger.bandwidth
    primary: IndexedPath = graph.trail(paths[0])
    starts = {paths[0].nodes[hop] for hop in _bare(paths)}
    if model.pooled:
        alive = np.isfinite(draft.open)
        found = pooled_detours(graph, primary, demand.max_delay, account.backup_pool, alive)
        yield from (path for path in found if path.nodes[0] in starts)
        return
    amount, room = units(demand.bandwidth), account.for_spares()
    for step, start, bound in hops(graph, primary, demand.max_delay) if starts else ():
        if graph.substrate.nodes[start].name in starts:
            left = ceiling(account, room) - account.called_on([step]) if model.shared else room
            weights = np.where(left >= amount, draft.open, np.inf)
            if trail := shortest_detour(graph, step, start, weights, bound):
                if not model.shared:
                    room[list(trail.links)] -= amount
                yield graph.path(trail, "detour", demand.bandwidth, shared=model.shared)
