"""Overlay links on the substrate, the failures that disconnect them, and the backup routes."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace

from ....topologies import Request, Substrate
from ...embedding.overlay import (
    KOptions,
    OverlayLink,
    OverlayRoute,
    backup_over_overlay,
    overlay_of,
)
from ...embedding.problem import EmbeddingProblem
from ...optimisation import deadline
from ...paths import IndexedPath
from ...plans.model import Embedding, LinkEmbedding, Path, Promise
from ...resources.ledger import Ledger

_NONE: frozenset[OverlayLink] = frozenset()
_BACKUP_SECONDS = 2e-5  # for each virtual link, times 4 ** k; about twice what its backups take


def leaving_time_for_backups(problem: EmbeddingProblem, k: int) -> AbstractContextManager[None]:
    """Limit a search so that :meth:`OverlayEmbedding.embedding` can follow within the limit."""
    left = deadline.seconds_left()
    return deadline.limited_to(left - min(_BACKUP_SECONDS * len(problem.ends) * 4**k, left / 2))


class OverlayEmbedding:
    """Hosts, and the paths of the overlay links. ``users`` has the overlay links on each edge.

    An overlay link that has no path yet counts as one that cannot fail.
    """

    def __init__(
        self,
        problem: EmbeddingProblem,
        hosts: Sequence[int],
        paths: Mapping[OverlayLink, IndexedPath | None],
    ) -> None:
        self.problem, self.hosts = problem, list(hosts)
        self.paths: dict[OverlayLink, IndexedPath | None] = dict.fromkeys(paths)
        self.overlay = overlay_of(problem, paths)
        self.free = problem.free.copy()
        self.users: dict[int, frozenset[OverlayLink]] = {}
        self.cost = 0.0
        for overlay_link, path in paths.items():
            self.set_path(overlay_link, path)

    def set_path(self, overlay_link: OverlayLink, path: IndexedPath | None) -> None:
        """Replace an overlay link's path. None unroutes it."""
        demand, costs = self.problem.demands[overlay_link[0]], self.problem.graph.costs
        for changed, sign in (self.paths[overlay_link], -1), (path, 1):
            for edge in changed.links if changed else ():
                self.users[edge] = self.users.get(edge, _NONE) ^ {overlay_link}
                self.free[edge] -= sign * demand
                self.cost += sign * demand * costs[edge]
        self.paths[overlay_link] = path

    def add_parallel(self, link: int) -> OverlayLink:
        """Give a virtual link one more parallel, which has no path yet."""
        overlay_link = next((link, rank) for rank in range(1, 99) if (link, rank) not in self.paths)
        self.paths[overlay_link] = None
        self.overlay.add(overlay_link)
        return overlay_link

    def disconnections(
        self, link: int, k: int, dead: frozenset[OverlayLink] = _NONE
    ) -> Iterator[tuple[list[list[int]], set[int]]]:
        """Yield each combination of at most ``k`` failures that disconnects a link's ends.

        Each failure is a list of edges that carry the same overlay links, and so have the same
        effect. With each combination come the virtual nodes on one side of the cut.
        """
        deadline.check()
        route = self.overlay.shortest_route(link, dead)
        if isinstance(route, set):
            yield [], route
            return
        alike: dict[frozenset[OverlayLink], list[int]] = {}
        for path in map(self.paths.get, route if k else ()):
            for edge in path.links if path else ():
                alike.setdefault(self.users[edge], []).append(edge)
        for overlay_links, edges in alike.items():
            for later, side in self.disconnections(link, k - 1, dead | overlay_links):
                yield [edges, *later], side

    def routes(self, link: int, k: int) -> list[OverlayRoute]:
        """Return overlay routes round a link's primary.

        If any route survives some ``k`` failures, then the primary or one of these does.
        """
        routes: list[OverlayRoute] = [((link, 0),)]
        level = [_NONE]
        for depth in range(k + 1):
            deeper: dict[frozenset[OverlayLink], None] = {}
            for dead in level:
                deadline.check()
                route = next((route for route in routes if dead.isdisjoint(route)), None)
                if route is None and not isinstance(
                    found := self.overlay.shortest_route(link, dead), set
                ):
                    routes.append(route := found)
                for path in map(self.paths.get, route if route and depth < k else ()):
                    deeper |= {
                        dead | self.users[edge]: None for edge in (path.links if path else ())
                    }
            level = list(deeper)
        return routes[1:]

    def links(self, k: int, paths: Mapping[OverlayLink, Path]) -> list[list[Path]]:
        """Return each virtual link's primary and parallels, followed by its backups."""
        own: list[list[Path]] = [[] for _ in self.problem.ends]
        for overlay_link in sorted(paths):
            own[overlay_link[0]].append(paths[overlay_link])
        for link, its in enumerate(own):
            its += (
                backup_over_overlay(self.problem, link, route, paths)
                for route in self.routes(link, k)
            )
        return own

    def embedding(self, k: int) -> Embedding:
        """Convert a complete embedding from indexes to the names that a plan uses."""
        problem = self.problem
        named = {
            (link, rank): problem.graph.path(
                path, "parallel" if rank else "primary", problem.request.links[link].bandwidth
            )
            for (link, rank), path in self.paths.items()
            if path
        }
        return problem.named(self.hosts, self.links(k, named))


def complete(
    substrate: Substrate, request: Request, embedding: Embedding, options: KOptions
) -> Embedding:
    """Add the reroutes to an embedding that has only primaries and parallels."""
    roles = [sorted(path.role for path in link.paths) for link in embedding.links]
    if any(own[-1:] != ["primary"] or set(own[:-1]) - {"parallel"} for own in roles):
        return embedding
    problem = EmbeddingProblem(Ledger(substrate), request, Promise())
    named = {
        (index, rank): path
        for index, link in enumerate(embedding.links)
        for rank, path in enumerate(sorted(link.paths, key=lambda path: path.role != "primary"))
    }
    state = OverlayEmbedding(
        problem, [], {each: problem.graph.indexed_path(path) for each, path in named.items()}
    )
    links = zip(embedding.links, state.links(options.k, named), strict=True)
    return replace(embedding, links=tuple(LinkEmbedding(k.ends, tuple(own)) for k, own in links))
