"""The two steps of recovery: restore what is broken at once, and put the rest in order later."""

from collections.abc import Mapping
from functools import partial

from ...topologies import Failure, Recovery
from ..plan import LinkEmbedding, LinkId, Path, Plan, virtual_links
from ..protection import is_damaged, is_elastic, primary_of, route_in_use
from . import redetour
from .pool import relieve
from .reprotect import Protector
from .solvers import mend
from .state import Draft, State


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
    draft = Draft(state, failure, unreachable)
    broken = set(draft.broken())
    relieve(draft, [key for key in draft.elastic() if key in broken])
    if settings is not None:
        mend(draft, settings)
    return draft.finish()


def heal(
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
    draft = Draft(state, failure, unreachable)
    relieve(draft, draft.elastic())
    if settings is None:
        return draft.finish()
    targets = {key: link for key, (_, link) in virtual_links(planned).items()}
    mend(draft, settings)
    for key, link in draft.links.items():
        if is_damaged(link, draft.dead) and not is_elastic(link):
            draft.assign({key: _surviving(link, draft.dead)})
    protector = Protector(draft, planned)
    local = {key: redetour.is_local(target) for key, target in targets.items()}
    # Each step can free what another lacked. They only ever bring a link nearer to its plan.
    before = None
    while before != draft.links:
        before = dict(draft.links)
        _revert(draft, targets)
        mend(draft, settings)
        for key in _by_urgency(draft, list(draft.links), settings):
            if draft.links[key] != targets[key]:
                improve = partial(redetour.improve, draft) if local[key] else protector.improve
                improve(key, targets[key])
    return draft.finish()


def _by_urgency(draft: Draft, keys: list[LinkId], settings: Recovery) -> list[LinkId]:
    """Thin links first, which saves the most of them; under ``priority``, dear ones first."""
    weight = 1.0 if settings.model == "priority" else 0.0
    demands = draft.demands
    return sorted(keys, key=lambda key: (-weight * demands[key].penalty, demands[key].bandwidth))


def _surviving(link: LinkEmbedding, dead: frozenset[str]) -> tuple[Path, ...]:
    """Return the route in use as the primary, with the spare paths that still serve it."""
    route = route_in_use(link, dead)
    assert route is not None
    moved = route != primary_of(link)
    return route, *(
        path
        for path in link.paths
        if dead.isdisjoint(path.links)
        and path.links != route.links
        and (path.role == "backup" or (path.role == "detour" and not moved))
    )


def _revert(draft: Draft, targets: Mapping[LinkId, LinkEmbedding]) -> None:
    whole = {
        key: target.paths
        for key, target in targets.items()
        if target.paths
        and target != draft.links[key]
        and not is_damaged(target, draft.dead)
        and draft.joins(key, primary_of(target))
    }
    # Together first: two links may each hold what the other needs.
    if not draft.assign(whole):
        for key, paths in whole.items():
            draft.assign({key: paths})
