"""The two steps of recovery: restore what is broken at once, and reoptimise afterwards."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from functools import cache

from ...topologies import Failure, Recovery
from ..plans.model import LinkEmbedding, LinkId, Path, Plan, virtual_links
from ..plans.overlay_reroute import reroutes_over_overlay
from ..plans.protection import can_degrade, is_damaged, primary_of, protected_segments, route_in_use
from ..spectrum import is_optical
from . import reprotect_detours
from .backup_pool import allocate_backup_pool
from .reprotect import BackupRebuilder
from .solvers import solve_batch
from .state import State, StateEdit


def restore(
    state: State,
    failure: Failure,
    settings: Recovery | None,
    unreachable: frozenset[str] = frozenset(),
) -> State:
    """Move nodes off failed hosts, and give each broken virtual link a path if there is room.

    Links that still carry traffic, on a protection path or not, stay as they are. If ``settings``
    is None, recovery is switched off, and broken links get only what the backup pools can give,
    since those are part of the plan. No new path touches an ``unreachable`` switch.
    """
    edit = StateEdit(state, failure, unreachable)
    broken = set(edit.broken())
    allocate_backup_pool(edit, [key for key in edit.degradable() if key in broken])
    if settings is not None:
        solve_batch(edit, settings)
    return edit.finish()


def reoptimise(
    state: State,
    planned: Plan,
    failure: Failure,
    settings: Recovery | None,
    unreachable: frozenset[str] = frozenset(),
) -> State:
    """Return the state that the controller settles in while ``failure`` lasts.

    This follows :func:`restore`. First the backup pools are divided, which is all that happens if
    ``settings`` is None. Then routes that crank back are shortened, links return to their
    ``planned`` paths where those are intact, lost links are tried again on the bandwidth that this
    has freed, and protection paths are rebuilt. A node that has moved stays where it is, because
    moving it back would cause a second outage.
    """
    edit = StateEdit(state, failure, unreachable)
    allocate_backup_pool(edit, edit.degradable())
    if settings is None:
        return edit.finish()
    targets = {key: link for key, (_, link) in virtual_links(planned).items()}
    best_effort = {network.name for network in planned.networks if network.promise.best_effort}
    planned_links = {network.name: embedding.links for network, embedding in planned.embedded()}

    @cache
    def moves_whole(network: str) -> bool:
        """Return whether a network's backups use its other links, so that none can move alone."""
        return any(map(reroutes_over_overlay, planned_links.get(network, ())))

    solved_at, is_blind = edit.revision, settings.solver == "blind"
    solve_batch(edit, settings)
    for key in edit.affected:
        link = edit.links[key]
        if is_damaged(link, edit.dead) and not can_degrade(link) and not moves_whole(key[0]):
            edit.assign({key: _surviving_paths(link, edit.dead, key[0] in best_effort)})
    backups = BackupRebuilder(edit, planned)
    # Each step can free what another lacked. The loop ends, because every step only ever brings a
    # link nearer to its plan.
    before = None
    while before != edit.links:
        before = dict(edit.links)
        _revert(edit, targets, moves_whole, within_pools=is_blind)
        # If nothing has changed since the solver last started, it would fail on the same links.
        if solved_at != edit.revision:
            solved_at = edit.revision
            solve_batch(edit, settings)
        off_plan = [key for key, link in edit.links.items() if _differs(link, targets[key])]
        for key in _by_urgency(edit, off_plan, settings):
            target = targets[key]
            if moves_whole(key[0]) or is_optical(target):
                continue
            if is_blind and all(path.role == "primary" for path in target.paths):
                continue  # There is no protection to rebuild, and blind moves no link by itself.
            local = reprotect_detours.is_local(target, edit.links[key])
            if local and (key[0] not in best_effort or can_degrade(target)):
                reprotect_detours.improve(edit, key, target)
            else:
                backups.improve(key, target)
    return edit.finish()


def _differs(link: LinkEmbedding, target: LinkEmbedding) -> bool:
    # Most links are still the very object that the plan has, which is quick to see.
    return link is not target and link != target


def _by_urgency(edit: StateEdit, keys: list[LinkId], settings: Recovery) -> list[LinkId]:
    """Sort links by rising bandwidth, which helps the most of them.

    In the model ``priority``, higher penalties come first, and bandwidth only breaks ties.
    """
    weight = 1.0 if settings.model == "priority" else 0.0
    demands = edit.demands
    return sorted(keys, key=lambda key: (-weight * demands[key].penalty, demands[key].bandwidth))


def _surviving_paths(
    link: LinkEmbedding, dead: frozenset[str], by_segment: bool
) -> tuple[Path, ...]:
    """Return the route in use as the new primary, with the protection paths that still serve it.

    If the route is no longer the primary, its detours are dropped. With ``by_segment``, a detour is
    kept if its own segment is still part of the route.
    """
    route = route_in_use(link, dead)
    assert route is not None
    primary = primary_of(link)
    kept = [
        path
        for segment in protected_segments(link)
        for path in segment.alternatives
        if route == primary
        or (by_segment and set(primary.links[segment.start : segment.stop]) <= set(route.links))
    ]
    return route, *(
        path
        for path in link.paths
        if dead.isdisjoint(path.links)
        and path.links != route.links
        and (path.role == "backup" or (path.role == "detour" and path in kept))
    )


def _revert(
    edit: StateEdit,
    targets: Mapping[LinkId, LinkEmbedding],
    moves_whole: Callable[[str], bool],
    *,
    within_pools: bool,
) -> None:
    """Return links to their planned paths, where those are intact and have room."""
    groups: defaultdict[Hashable, dict[LinkId, LinkEmbedding]] = defaultdict(dict)
    for key, target in targets.items():
        if target.paths and _differs(edit.links[key], target):
            groups[key[0] if moves_whole(key[0]) else key][key] = target
    ready = [
        {key: target.paths for key, target in group.items()}
        for group in groups.values()
        if all(
            not is_damaged(target, edit.dead) and edit.joins(key, primary_of(target))
            for key, target in group.items()
        )
    ]
    # Try all of them together first, since two links may each hold what the other needs.
    together = {key: paths for routes in ready for key, paths in routes.items()}
    if not edit.assign(together, within_pools=within_pools):
        for routes in ready:
            edit.assign(routes, within_pools=within_pools)
