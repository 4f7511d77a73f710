"""New backups for a virtual link that is off its planned paths."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from ..paths import Router, Trail
from ..plan import LinkEmbedding, LinkId, Path, Plan
from ..protection import primary_of
from .state import Draft

Strength = tuple[int, bool]
"""How many link-disjoint end-to-end paths a link has, and whether they share no transit node."""


def strength(paths: Sequence[Path]) -> Strength:
    """Return the protection that a link's primary and backups give together."""
    whole = [path for path in paths if path.role != "detour"]
    links = [name for path in whole for name in path.links]
    transit = [name for path in whole for name in path.nodes[1:-1]]
    if len(whole) < 2 or len(set(links)) < len(links):
        return min(len(whole), 1), False
    return len(whole), len(set(transit)) == len(transit)


class Protector:
    """Brings links as near to the protection of their plan as the surviving substrate allows."""

    def __init__(self, draft: Draft, planned: Plan) -> None:
        self._draft = draft
        self._promises = {network.name: network.promise for network in planned.networks}

    def improve(self, key: LinkId, target: LinkEmbedding) -> None:
        """Move a link to stronger paths, or to equally strong ones on its planned primary."""
        draft, link = self._draft, self._draft.links[key]
        if not link.paths or not target.paths:
            return
        promise, home = self._promises[key[0]], primary_of(target)
        most = max(promise.links + 1, min(len(target.paths), 2))
        # A scheme that promises nothing, yet has spare paths, gets the safer kind of backup.
        wanted = most, most > 1 and (promise.transit_nodes or not promise.links)

        def merit(paths: Sequence[Path]) -> tuple[Strength, bool]:
            alive = [path for path in paths if draft.dead.isdisjoint(path.links)]
            at_home = any(path.role == "primary" and path.links == home.links for path in alive)
            return min(strength(alive), wanted), at_home

        reachable = draft.dead.isdisjoint(home.links) and draft.joins(key, home)
        if merit(link.paths) >= (wanted, reachable):
            return
        options = (
            draft.graph.paths(trails, draft.demands[key].bandwidth)
            for trails in self._options(key, [home, primary_of(link)], wanted)
        )
        best = max(options, key=merit, default=None)
        if best is not None and merit(best) > merit(link.paths):
            # A backup that was planned to share does so again.
            sharing = next((path for path in target.paths if path.shared), None)
            if sharing is not None:
                flags = partial(replace, shared=True, node_risks=sharing.node_risks)
                best = best[0], *map(flags, best[1:])
            draft.assign({key: best})

    def _options(
        self, key: LinkId, primaries: Sequence[Path], wanted: Strength
    ) -> Iterator[list[Trail]]:
        """Yield path sets, strongest first; a new primary comes last among equally strong ones."""
        draft, max_delay = self._draft, self._draft.demands[key].max_delay
        weights = draft.weights(key)
        trails = [draft.graph.trail(path) for path in primaries if draft.joins(key, path)]
        usable = [trail for trail in trails if weights[list(trail.links)].max() < float("inf")]
        for count in range(wanted[0], 0, -1):
            for node_disjoint in dict.fromkeys((wanted[1] and count > 1, False)):
                router = Router(draft.graph, count, node_disjoint)
                found = [router.complete(weights, trail, max_delay) for trail in usable]
                found.append(router.route(weights, *draft.ends(key), max_delay))
                if any(found):
                    yield from filter(None, found)
                    return
