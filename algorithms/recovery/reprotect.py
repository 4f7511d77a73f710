"""Build new backup paths for a virtual link that is off its planned paths."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from ..paths import Graph, IndexedPath, RiskGroupRouter, Router, router_for
from ..plans.model import LinkEmbedding, LinkId, Path, Plan, Promise
from ..plans.protection import primary_of
from .state import StateEdit

Strength = tuple[int, ...]
"""How well a link's paths protect it. More is better."""


class _DisjointGoal:
    """The usual goal: paths that are disjoint from end to end."""

    def __init__(self, graph: Graph, promise: Promise, target: LinkEmbedding) -> None:
        self._graph, self._groups = graph, promise.risk_groups and bool(graph.groups)
        most = max(promise.links + 1, min(len(target.paths), 2))
        # If a scheme promises nothing but plans protection paths, it gets node-disjoint ones.
        self.wanted = most, most > 1 and (promise.transit_nodes or not promise.links), 0

    def strength(self, paths: Sequence[Path]) -> Strength:
        """Return the number of link-disjoint paths, whether they are node-disjoint, and the groups.

        The last figure is the number of risk groups that all the paths have in common, negated.
        """
        whole = [path for path in paths if path.role != "detour"]
        links = [name for path in whole for name in path.links]
        transit = [name for path in whole for name in path.nodes[1:-1]]
        if len(whole) < 2 or len(set(links)) < len(links):
            return min(len(whole), 1), False, 0
        groups = (self._graph.groups_on(self._graph.indexed_path(path)) for path in whole)
        common = set.intersection(*groups) if self._groups else ()
        return *min((len(whole), len(set(transit)) == len(transit)), self.wanted[:2]), -len(common)

    def routers(self) -> Iterator[Router]:
        """Yield the routers to try, the strongest first."""
        for count in range(self.wanted[0], 0, -1):
            for node_disjoint in dict.fromkeys((self.wanted[1] and count > 1, False)):
                if self._groups and count == 2:
                    yield RiskGroupRouter(self._graph, node_disjoint=node_disjoint, lenient=True)
                else:
                    yield Router(self._graph, count, node_disjoint)


class _BestEffortGoal:
    """The goal under best effort: to leave as little as possible unprotected."""

    wanted = 0, 0

    def __init__(self, graph: Graph, promise: Promise) -> None:
        self._router = router_for(graph, promise)

    def strength(self, paths: Sequence[Path]) -> Strength:
        """Return the negated counts of the unprotected links and nodes, and of the risk groups."""
        if not paths or paths[0].role != "primary":
            return (-len(self._router.graph.ends) - self._router.graph.size,)
        indexed = [self._router.graph.indexed_path(path) for path in paths]
        return tuple(-count for count in self._router.count_unprotected(indexed))

    def routers(self) -> Iterator[Router]:
        """Yield the one router, which accepts partial protection by itself."""
        yield self._router


class BackupRebuilder:
    """Restores as much of a link's planned protection as the surviving substrate allows."""

    def __init__(self, edit: StateEdit, planned: Plan) -> None:
        self._edit = edit
        self._promises = {network.name: network.promise for network in planned.networks}

    def improve(self, key: LinkId, target: LinkEmbedding) -> None:
        """Move a link to stronger paths, or to equally strong ones on its planned primary."""
        edit, link = self._edit, self._edit.links[key]
        if not link.paths or not target.paths:
            return
        promise, planned = self._promises[key[0]], primary_of(target)
        graph = edit.graph
        goal = (
            _BestEffortGoal(graph, promise)
            if promise.best_effort
            else _DisjointGoal(graph, promise, target)
        )

        def merit(paths: Sequence[Path]) -> tuple[Strength, bool]:
            alive = [path for path in paths if edit.dead.isdisjoint(path.links)]
            on_plan = any(path.role == "primary" and path.links == planned.links for path in alive)
            return goal.strength(alive), on_plan

        reachable = edit.dead.isdisjoint(planned.links) and edit.joins(key, planned)
        if merit(link.paths) >= (goal.wanted, reachable):
            return
        options = (
            graph.paths(found, edit.demands[key].bandwidth)
            for found in self._options(key, [planned, primary_of(link)], goal.routers())
        )
        best = max(options, key=merit, default=None)
        if best is not None and merit(best) > merit(link.paths):
            # If the planned backup was shared, the new ones are shared too.
            sharing = next((path for path in target.paths if path.shared), None)
            if sharing is not None:
                risks = {"node_risks": sharing.node_risks, "group_risks": sharing.group_risks}
                best = best[0], *map(partial(replace, shared=True, **risks), best[1:])
            edit.assign({key: best})

    def _options(
        self, key: LinkId, primaries: Sequence[Path], routers: Iterable[Router]
    ) -> Iterator[list[IndexedPath]]:
        """Yield the sets of paths that the strongest successful router finds.

        Sets that keep one of ``primaries`` come before the one with a new primary.
        """
        edit, max_delay = self._edit, self._edit.demands[key].max_delay
        weights = edit.weights(key)
        indexed = [edit.graph.indexed_path(path) for path in primaries if edit.joins(key, path)]
        usable = [path for path in indexed if weights[list(path.links)].max() < float("inf")]
        for router in routers:
            found = [router.complete(weights, path, max_delay) for path in usable]
            found.append(router.route(weights, *edit.ends(key), max_delay))
            if any(found):
                yield from filter(None, found)
                return
