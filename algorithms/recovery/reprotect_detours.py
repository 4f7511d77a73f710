"""Build new detours for a link that was planned with detours, or give it its full bandwidth."""

from collections.abc import Iterator

import numpy as np

from ..paths import IndexedPath, Router
from ..paths.detours import hops, pooled_detours, reroute_limit, shortest_detour
from ..plans.model import LinkEmbedding, LinkId, Path
from ..plans.protection import can_degrade, is_damaged, primary_of, protected_segments, subpaths
from ..units import units
from .state import StateEdit


def is_local(target: LinkEmbedding, link: LinkEmbedding) -> bool:
    """Return whether a link is planned with detours or is split.

    One that was planned with backups and is whole by now needs a new backup, like any other.
    """
    roles = [path.role for path in target.paths]
    is_split = roles.count("primary") > 1 and ("backup" not in roles or can_degrade(link))
    return "detour" in roles or is_split


def improve(edit: StateEdit, key: LinkId, target: LinkEmbedding) -> None:
    """Move a link if that gains it bandwidth, more protected hops, or its planned primary."""
    link, graph, demand = edit.links[key], edit.graph, edit.demands[key]
    if any(path.role == "idle" for path in link.paths):
        if found := Router(graph).route(edit.weights(key), *edit.ends(key), demand.max_delay):
            edit.assign({key: graph.paths(found, demand.bandwidth)})
        return
    if len(subpaths(link)) != 1 or is_damaged(link, edit.dead):
        return
    model = next((path for path in target.paths if path.role == "detour"), None)
    planned_primary, own = primary_of(target), primary_of(link)

    def merit(paths: tuple[Path, ...]) -> tuple[int, bool]:
        return -len(_unprotected_hops(paths)), paths[0].links == planned_primary.links

    options = [(own, *(path for path in link.paths if path is not own))]
    least = merit(options[0])
    if (
        planned_primary.links != own.links
        and edit.joins(key, planned_primary)
        and edit.dead.isdisjoint(planned_primary.links)
    ):
        options += [graph.paths([graph.indexed_path(planned_primary)], demand.bandwidth)]
    if model is not None:
        options = [(*paths, *_detours(edit, key, paths, model)) for paths in options]
    for paths in sorted(options, key=merit, reverse=True):
        if merit(paths) > least and edit.assign({key: paths}):
            return


def _unprotected_hops(paths: tuple[Path, ...]) -> set[int]:
    """Return the hops of the primary, which comes first, that no protection path goes round."""
    covered = protected_segments(LinkEmbedding(("", ""), paths))
    return set(range(len(paths[0].links))).difference(*(range(s.start, s.stop) for s in covered))


def _detours(edit: StateEdit, key: LinkId, paths: tuple[Path, ...], model: Path) -> Iterator[Path]:
    """Yield a detour of the same kind as ``model`` for each unprotected hop that can have one."""
    graph, demand, account = edit.graph, edit.demands[key], edit.ledger.bandwidth
    primary: IndexedPath = graph.indexed_path(paths[0])
    starts = {paths[0].nodes[hop] for hop in _unprotected_hops(paths)}
    if model.pooled:
        alive = np.isfinite(edit.usable_weights)
        found = pooled_detours(graph, primary, demand.max_delay, account.backup_pool, alive)
        yield from (path for path in found if path.nodes[0] in starts)
        return
    amount, room = units(demand.bandwidth), account.for_protection()
    for step, start, bound in hops(graph, primary, demand.max_delay) if starts else ():
        if graph.substrate.nodes[start].name in starts:
            left = (
                reroute_limit(account, room) - account.needed_under([step])
                if model.shared
                else room
            )
            weights = np.where(left >= amount, edit.usable_weights, np.inf)
            if detour := shortest_detour(graph, step, start, weights, bound):
                if not model.shared:
                    room[list(detour.links)] -= amount
                yield graph.path(detour, "detour", demand.bandwidth, shared=model.shared)
