"""The two steps of recovery: restore what is broken at once, and put the rest in order later."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from functools import partial

from ...topologies import Failure, Recovery
from ..plans.model import LinkEmbedding, LinkId, Path, Plan, virtual_links
from ..plans.overlay_reroute import reroutes_over_overlay
from ..plans.protection import can_degrade, is_damaged, primary_of, protected_segments, route_in_use
from ..spectrum import is_optical
from . import reprotect_detours
from .backup_pool import allocate_backup_pool
from .reprotect import Protector
from .solvers import solve_batch
from .state import State, StateEdit


def restore(
    state: State,
    failure: Failure,
    settings: Recovery | None,
    unreachable: frozenset[str] = frozenset(),
) -> State:
    """Move nodes off failed hosts, and give each broken virtual link a path if there is room.

    Links that still carry traffic, on a backup or not, stay as they are. Without ``settings``
    only the backup pools serve, which are a part of the plan.
    """
    draft = StateEdit(state, failure, unreachable)
    broken = set(draft.broken())
    allocate_backup_pool(draft, [key for key in draft.elastic() if key in broken])
    if settings is not None:
        solve_batch(draft, settings)
    return draft.finish()


def reoptimise(
    state: State,
    planned: Plan,
    failure: Failure,
    settings: Recovery | None,
    unreachable: frozenset[str] = frozenset(),
) -> State:
    """Return the state in which the controller comes to rest while ``failure`` lasts.

    After :func:`restore`, the backup pools are shared out, which is all that happens without
    ``settings``. Cranked-back routes are shortened, links go back to their ``planned`` paths where
    those are whole again, lost links are tried on what that freed, and backups are rebuilt. A node
    that has moved stays where it is: moving it back would cost a second outage.
    """
    draft = StateEdit(state, failure, unreachable)
    allocate_backup_pool(draft, draft.elastic())
    if settings is None:
        return draft.finish()
    targets = {key: link for key, (_, link) in virtual_links(planned).items()}
    # A link that others ride on cannot move alone. Its network moves back whole, or not at all.
    whole = {key[0] for key, target in targets.items() if reroutes_over_overlay(target)}
    partly = {network.name for network in planned.networks if network.promise.best_effort}
    solve_batch(draft, settings)
    for key, link in draft.links.items():
        if is_damaged(link, draft.dead) and not can_degrade(link) and key[0] not in whole:
            draft.assign({key: _surviving(link, draft.dead, key[0] in partly)})
    protector = Protector(draft, planned)
    local = {
        key: reprotect_detours.is_local(target) and (key[0] not in partly or can_degrade(target))
        for key, target in targets.items()
    }
    # Each step can free what another lacked. They only ever bring a link nearer to its plan.
    before = None
    while before != draft.links:
        before = dict(draft.links)
        _revert(draft, targets, whole)
        solve_batch(draft, settings)
        for key in _by_urgency(draft, list(draft.links), settings):
            fixed = key[0] in whole or is_optical(targets[key])
            if draft.links[key] != targets[key] and not fixed:
                improve = (
                    partial(reprotect_detours.improve, draft) if local[key] else protector.improve
                )
                improve(key, targets[key])
    return draft.finish()


def _by_urgency(draft: StateEdit, keys: list[LinkId], settings: Recovery) -> list[LinkId]:
    """Thin links first, which saves the most of them; under ``priority``, dear ones first."""
    weight = 1.0 if settings.model == "priority" else 0.0
    demands = draft.demands
    return sorted(keys, key=lambda key: (-weight * demands[key].penalty, demands[key].bandwidth))


def _surviving(link: LinkEmbedding, dead: frozenset[str], by_stretch: bool) -> tuple[Path, ...]:
    """Return the route in use as the primary, with the spare paths that still serve it.

    Once the route has moved, detours stay only ``by_stretch``, where their own stretch has not.
    """
    route = route_in_use(link, dead)
    assert route is not None
    primary = primary_of(link)
    kept = [
        path
        for segment in protected_segments(link)
        for path in segment.alternatives
        if route == primary
        or (by_stretch and set(primary.links[segment.start : segment.stop]) <= set(route.links))
    ]
    return route, *(
        path
        for path in link.paths
        if dead.isdisjoint(path.links)
        and path.links != route.links
        and (path.role == "backup" or (path.role == "detour" and path in kept))
    )


def _revert(draft: StateEdit, targets: Mapping[LinkId, LinkEmbedding], whole: set[str]) -> None:
    groups: defaultdict[Hashable, dict[LinkId, LinkEmbedding]] = defaultdict(dict)
    for key, target in targets.items():
        if target.paths and target != draft.links[key]:
            groups[key[0] if key[0] in whole else key][key] = target
    ready = [
        {key: target.paths for key, target in group.items()}
        for group in groups.values()
        if all(
            not is_damaged(target, draft.dead) and draft.joins(key, primary_of(target))
            for key, target in group.items()
        )
    ]
    # Together first: two links may each hold what the other needs.
    if not draft.assign({key: paths for routes in ready for key, paths in routes.items()}):
        for routes in ready:
            draft.assign(routes)
