"""Lanes on the substrate, the failures that would part them, and the reroutes that follow."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from ....topologies import Request, Substrate
from ...embedding.overlay import KOptions, OverlayLink, Way, overlay_of, rider
from ...embedding.problem import Problem
from ...paths import IndexedPath
from ...plans.model import Embedding, LinkEmbedding, Path, Promise
from ...resources.ledger import Ledger

_NONE: frozenset[OverlayLink] = frozenset()


class Layout:
    """Hosts, and lanes. A lane that has no path yet counts as one that cannot fail."""

    def __init__(
        self,
        problem: Problem,
        hosts: Sequence[int],
        trails: Mapping[OverlayLink, IndexedPath | None],
    ) -> None:
        self.problem, self.hosts = problem, list(hosts)
        self.trails: dict[OverlayLink, IndexedPath | None] = dict.fromkeys(trails)
        self.overlay = overlay_of(problem, trails)
        self.free = problem.free.copy()
        self.users: dict[int, frozenset[OverlayLink]] = {}
        self.cost = 0.0
        for lane, trail in trails.items():
            self.lay(lane, trail)

    def lay(self, lane: OverlayLink, trail: IndexedPath | None) -> None:
        """Replace a lane's path."""
        demand, costs = self.problem.demands[lane[0]], self.problem.graph.costs
        for path, sign in (self.trails[lane], -1), (trail, 1):
            for step in path.links if path else ():
                self.users[step] = self.users.get(step, _NONE) ^ {lane}
                self.free[step] -= sign * demand
                self.cost += sign * demand * costs[step]
        self.trails[lane] = trail

    def add_parallel(self, link: int) -> OverlayLink:
        """Give a link one more lane, with no path."""
        lane = next((link, rank) for rank in range(1, 99) if (link, rank) not in self.trails)
        self.trails[lane] = None
        self.overlay.add(lane)
        return lane

    def partings(
        self, link: int, k: int, dead: frozenset[OverlayLink] = _NONE
    ) -> Iterator[tuple[list[list[int]], set[int]]]:
        """Yield each way in which at most ``k`` failures part a link's ends, and one side.

        A way has a list for each failure, of the substrate links that carry the same lanes.
        """
        way = self.overlay.way(link, dead)
        if isinstance(way, set):
            yield [], way
            return
        alike: dict[frozenset[OverlayLink], list[int]] = {}
        for trail in map(self.trails.get, way if k else ()):
            for step in trail.links if trail else ():
                alike.setdefault(self.users[step], []).append(step)
        for lanes, steps in alike.items():
            for later, side in self.partings(link, k - 1, dead | lanes):
                yield [steps, *later], side

    def ways(self, link: int, k: int) -> list[Way]:
        """Return ways round a link's primary. If any survives ``k`` failures, one of these does."""
        ways: list[Way] = [((link, 0),)]
        level = [_NONE]
        for depth in range(k + 1):
            deeper: dict[frozenset[OverlayLink], None] = {}
            for dead in level:
                way = next((way for way in ways if dead.isdisjoint(way)), None)
                if way is None and not isinstance(found := self.overlay.way(link, dead), set):
                    ways.append(way := found)
                for trail in map(self.trails.get, way if way and depth < k else ()):
                    deeper |= {
                        dead | self.users[step]: None for step in (trail.links if trail else ())
                    }
            level = list(deeper)
        return ways[1:]

    def links(self, k: int, paths: Mapping[OverlayLink, Path]) -> list[list[Path]]:
        """Return each link's lanes, followed by its backups."""
        own: list[list[Path]] = [[] for _ in self.problem.ends]
        for lane in sorted(paths):
            own[lane[0]].append(paths[lane])
        for link, its in enumerate(own):
            its += (rider(self.problem, link, way, paths) for way in self.ways(link, k))
        return own

    def embedding(self, k: int) -> Embedding:
        """Return a whole layout by name."""
        problem = self.problem
        paths = {
            (link, rank): problem.graph.path(
                trail, "parallel" if rank else "primary", problem.request.links[link].bandwidth
            )
            for (link, rank), trail in self.trails.items()
            if trail
        }
        return problem.named(self.hosts, self.links(k, paths))


def complete(
    substrate: Substrate, request: Request, embedding: Embedding, options: KOptions
) -> Embedding:
    """Add the reroutes to an embedding that has only primaries and parallels."""
    roles = [sorted(path.role for path in link.paths) for link in embedding.links]
    if any(own[-1:] != ["primary"] or set(own[:-1]) - {"parallel"} for own in roles):
        return embedding
    problem = Problem(Ledger(substrate), request, Promise())
    paths = {
        (index, rank): path
        for index, link in enumerate(embedding.links)
        for rank, path in enumerate(sorted(link.paths, key=lambda path: path.role != "primary"))
    }
    layout = Layout(problem, [], {lane: problem.graph.trail(path) for lane, path in paths.items()})
    links = zip(embedding.links, layout.links(options.k, paths), strict=True)
    return replace(embedding, links=tuple(LinkEmbedding(k.ends, tuple(own)) for k, own in links))
