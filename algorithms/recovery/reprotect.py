"""New backups for a virtual link that is off its planned paths."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from ..paths import Graph, GroupRouter, IndexedPath, Router, router_for
from ..plans.model import LinkEmbedding, LinkId, Path, Plan, Promise
from ..plans.protection import primary_of
from .state import StateEdit

Strength = tuple[int, ...]
"""How well a link's paths protect it. More is better."""


class _Whole:
    """The goal of disjoint paths from end to end."""

    def __init__(self, graph: Graph, promise: Promise, target: LinkEmbedding) -> None:
        self._graph, self._groups = graph, promise.risk_groups and bool(graph.groups)
        most = max(promise.links + 1, min(len(target.paths), 2))
        # A scheme that promises nothing, yet has spare paths, gets the safer kind of backup.
        self.wanted = most, most > 1 and (promise.transit_nodes or not promise.links), 0

    def strength(self, paths: Sequence[Path]) -> Strength:
        """Return how many paths share no link, whether they share no node, and minus groups."""
        whole = [path for path in paths if path.role != "detour"]
        links = [name for path in whole for name in path.links]
        transit = [name for path in whole for name in path.nodes[1:-1]]
        if len(whole) < 2 or len(set(links)) < len(links):
            return min(len(whole), 1), False, 0
        groups = (self._graph.groups_on(self._graph.trail(path)) for path in whole)
        common = set.intersection(*groups) if self._groups else ()
        return *min((len(whole), len(set(transit)) == len(transit)), self.wanted[:2]), -len(common)

    def routers(self) -> Iterator[Router]:
        """Yield the routers to try, the strongest first."""
        for count in range(self.wanted[0], 0, -1):
            for node_disjoint in dict.fromkeys((self.wanted[1] and count > 1, False)):
                if self._groups and count == 2:
                    yield GroupRouter(self._graph, node_disjoint=node_disjoint, lenient=True)
                else:
                    yield Router(self._graph, count, node_disjoint)


class _Partial:
    """The goal of best effort: to leave least unprotected."""

    wanted = 0, 0

    def __init__(self, graph: Graph, promise: Promise) -> None:
        self._router = router_for(graph, promise)

    def strength(self, paths: Sequence[Path]) -> Strength:
        """Count against it the unprotected links and nodes, and then the groups."""
        if not paths or paths[0].role != "primary":
            return (-len(self._router.graph.ends) - self._router.graph.size,)
        trails = [self._router.graph.trail(path) for path in paths]
        return tuple(-count for count in self._router.exposure(trails))

    def routers(self) -> Iterator[Router]:
        """Yield the one router, which settles for less by itself."""
        yield self._router


class Protector:
    """Brings links as near to the protection of their plan as the surviving substrate allows."""

    def __init__(self, draft: StateEdit, planned: Plan) -> None:
        self._draft = draft
        self._promises = {network.name: network.promise for network in planned.networks}

    def improve(self, key: LinkId, target: LinkEmbedding) -> None:
        """Move a link to stronger paths, or to equally strong ones on its planned primary."""
        draft, link = self._draft, self._draft.links[key]
        if not link.paths or not target.paths:
            return
        promise, home = self._promises[key[0]], primary_of(target)
        graph = draft.graph
        goal = _Partial(graph, promise) if promise.best_effort else _Whole(graph, promise, target)

        def merit(paths: Sequence[Path]) -> tuple[Strength, bool]:
            alive = [path for path in paths if draft.dead.isdisjoint(path.links)]
            at_home = any(path.role == "primary" and path.links == home.links for path in alive)
            return goal.strength(alive), at_home

        reachable = draft.dead.isdisjoint(home.links) and draft.joins(key, home)
        if merit(link.paths) >= (goal.wanted, reachable):
            return
        options = (
            graph.paths(trails, draft.demands[key].bandwidth)
            for trails in self._options(key, [home, primary_of(link)], goal.routers())
        )
        best = max(options, key=merit, default=None)
        if best is not None and merit(best) > merit(link.paths):
            # A backup that was planned to share does so again.
            sharing = next((path for path in target.paths if path.shared), None)
            if sharing is not None:
                risks = {"node_risks": sharing.node_risks, "group_risks": sharing.group_risks}
                best = best[0], *map(partial(replace, shared=True, **risks), best[1:])
            draft.assign({key: best})

    def _options(
        self, key: LinkId, primaries: Sequence[Path], routers: Iterable[Router]
    ) -> Iterator[list[IndexedPath]]:
        """Yield path sets, strongest first; a new primary comes last among equally strong ones."""
        draft, max_delay = self._draft, self._draft.demands[key].max_delay
        weights = draft.weights(key)
        trails = [draft.graph.trail(path) for path in primaries if draft.joins(key, path)]
        usable = [trail for trail in trails if weights[list(trail.links)].max() < float("inf")]
        for router in routers:
            found = [router.complete(weights, trail, max_delay) for trail in usable]
            found.append(router.route(weights, *draft.ends(key), max_delay))
            if any(found):
                yield from filter(None, found)
                return
