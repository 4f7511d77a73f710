"""What ``covine`` and ``spare`` share: a virtual network's own graph, and paths through it."""

import copy
import random
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Annotated, TypeVar

import numpy as np
from pydantic import Field

from ..paths import IndexedPath
from ..plans.model import Embedding, Path, Rejection
from ..scheme import TimedOptions
from . import heuristic
from .candidate_hosts import hall_violation
from .infeasibility import cut_fault
from .link_diagnosis import link_fault
from .node_mapping import greedy
from .problem import Problem

OverlayLink = tuple[int, int]
"""A virtual link's position, and 0 for its primary or from 1 for a parallel."""
Way = tuple[OverlayLink, ...]
"""A path through the virtual network, from the first end of the link that it stands in for."""
_MANY_LINKS = 30  # above which placement goes by distances alone
_SWEEPS = 80


class KOptions(TimedOptions):
    """``k`` is the number of substrate links that may fail at once."""

    k: Annotated[int, Field(ge=1, le=4)] = 1


Options = TypeVar("Options", bound=KOptions)


class Overlay:
    """The multigraph of a request's lanes. Sets of lanes are sets of their keys."""

    def __init__(
        self, ends: Sequence[tuple[int, int]], size: int, lanes: Iterable[OverlayLink]
    ) -> None:
        self.ends = ends
        self.near: list[list[tuple[OverlayLink, int]]] = [[] for _ in range(size)]
        for lane in lanes:
            self.add(lane)

    def add(self, lane: OverlayLink) -> None:
        """Add a lane."""
        one, other = self.ends[lane[0]]
        self.near[one].append((lane, other))
        self.near[other].append((lane, one))

    def way(self, link: int, without: set[OverlayLink] | frozenset[OverlayLink]) -> Way | set[int]:
        """Return a way of fewest lanes between a link's ends, or else the nodes on its one side."""
        source, target = self.ends[link]
        came: dict[int, tuple[OverlayLink, int] | None] = {target: None}
        queue = [target]
        for node in queue:
            for lane, far in self.near[node]:
                if far not in came and lane not in without:
                    came[far] = lane, node
                    if far == source:
                        way = []
                        while step := came[far]:
                            way.append(step[0])
                            far = step[1]
                        return tuple(way)
                    queue.append(far)
        return set(came)

    def weak_side(
        self, link: int, k: int, without: frozenset[OverlayLink] = frozenset()
    ) -> set[int] | None:
        """Return one side of a cut of at most ``k`` lanes between a link's ends, or None."""
        way = self.way(link, without)
        if isinstance(way, set):
            return way
        sides = (self.weak_side(link, k - 1, without | {lane}) for lane in (way if k else ()))
        return next(filter(None, sides), None)

    def crossing(self, side: set[int]) -> list[OverlayLink]:
        """Return the lanes with one end on ``side``."""
        return [lane for node in sorted(side) for lane, far in self.near[node] if far not in side]


def overlay_of(problem: Problem, lanes: Iterable[OverlayLink] | None = None) -> Overlay:
    """Return the graph of these lanes, or of the request's links alone."""
    plain = ((link, 0) for link in range(len(problem.ends)))
    return Overlay(problem.ends, len(problem.hosts), plain if lanes is None else lanes)


def rider(problem: Problem, link: int, way: Way, paths: Mapping[OverlayLink, Path]) -> Path:
    """Return the backup of ``link`` that rides on the lanes of ``way``."""
    request, via = problem.request, [problem.ends[link][0]]
    nodes, links = [paths[link, 0].nodes[0]], list[str]()
    for lane in way:
        path = paths[lane] if problem.ends[lane[0]][0] == via[-1] else paths[lane].reversed()
        via.append(sum(problem.ends[lane[0]]) - via[-1])
        nodes += path.nodes[1:]
        links += path.links
    names = tuple(request.nodes[node].name for node in via)
    return Path("backup", tuple(nodes), tuple(links), request.links[link].bandwidth, via=names)


def _connected_enough(problem: Problem, k: int) -> Problem | Rejection:
    """Keep the hosts that have ``k + 1`` links with room, as every node with a link needs."""
    degree = np.bincount(
        problem.graph.end_array.ravel(), (problem.free > 0).repeat(2), problem.graph.size
    )
    linked, narrowed = {end for ends in problem.ends for end in ends}, copy.copy(problem)
    narrowed.hosts = [
        [host for host in hosts if degree[host] > k or node not in linked]
        for node, hosts in enumerate(problem.hosts)
    ]
    if clash := hall_violation(narrowed.hosts):
        names = ", ".join(problem.request.nodes[node].name for node in sorted(clash[0]))
        reason = f"too few hosts for {names} have {k + 1} links with bandwidth free"
        return Rejection(reason, proven=True)
    return narrowed


def first_hosts(problem: Problem) -> list[int]:
    """Return the hosts that would suit the network without protection."""
    if len(problem.ends) > _MANY_LINKS:
        return Mover(problem, random.Random(1)).gather(greedy(problem))
    found = heuristic.find(problem)
    return list(found[0]) if found else greedy(problem)


class Mover:
    """Picks other hosts for nodes: mostly those that are near their neighbours' hosts."""

    def __init__(self, problem: Problem, chance: random.Random) -> None:
        self._problem, self._chance = problem, chance
        self._distances: dict[int, np.ndarray] = {}
        self.links_at: list[list[int]] = [[] for _ in problem.hosts]
        for link, ends in enumerate(problem.ends):
            for end in ends:
                self.links_at[end].append(link)

    def distances(self, host: int) -> np.ndarray:
        """Return the cost of one Mbit/s from ``host`` to every node, at the least."""
        if host not in self._distances:
            graph = self._problem.graph
            weights = np.where(self._problem.free > 0, graph.weights, np.inf)
            self._distances[host] = np.minimum(
                graph.distances(weights, [host]), 1e3 * graph.weights.sum()
            )
        return self._distances[host]

    def _pull(self, hosts: Sequence[int], node: int) -> np.ndarray:
        problem, pull = self._problem, np.zeros(self._problem.graph.size)
        for link in self.links_at[node]:
            pull += problem.demands[link] * self.distances(hosts[sum(problem.ends[link]) - node])
        return pull

    def gather(self, hosts: list[int]) -> list[int]:
        """Anneal the placement on distances, as if the links did not meet."""
        problem, noise = self._problem, np.random.default_rng(1)
        allowed = [np.array(each) for each in problem.hosts]
        unit = np.mean(problem.demands) * problem.graph.weights.mean()
        for sweep in range(_SWEEPS):
            heat = 0.7 * unit * max(1 - sweep / (_SWEEPS - 3), 0)
            for node, own in enumerate(allowed):
                pull = self._pull(hosts, node)
                pull[hosts[:node] + hosts[node + 1 :]] = np.inf
                hosts[node] = int(own[(pull[own] - heat * noise.gumbel(size=len(own))).argmin()])
        return hosts

    def move(self, hosts: list[int], node: int) -> set[int]:
        """Move ``node``, perhaps by a swap. Return the links whose ends have moved."""
        problem, pull = self._problem, self._pull(hosts, node)
        guests = {host: guest for guest, host in enumerate(hosts)}
        options = [
            host
            for host in problem.hosts[node]
            if host != hosts[node]
            and (host not in guests or hosts[node] in problem.hosts[guests[host]])
        ]
        if not options:
            return set()
        options.sort(key=pull.__getitem__)
        host = options[int(min(len(options), 10) * self._chance.random() ** 1.5)]
        moved = set(self.links_at[node])
        if host in guests:
            hosts[guests[host]] = hosts[node]
            moved.update(self.links_at[guests[host]])
        hosts[node] = host
        return moved


def route(
    problem: Problem, link: int, hosts: Sequence[int], weights: np.ndarray
) -> IndexedPath | None:
    """Return the lightest path for a lane of ``link`` that keeps its delay bound.

    An end whose host is -1 counts as on the nearest vacant one.
    """
    ends = [hosts[end] for end in problem.ends[link]]
    if min(ends) < 0:
        side, distance = ends.index(-1), problem.graph.distances(weights, [max(ends)])
        vacant = (host for host in problem.hosts[problem.ends[link][side]] if host not in hosts)
        if (nearest := min(vacant, key=distance.__getitem__, default=None)) is None:
            return None
        ends[side] = nearest
    found = problem.router.route(weights, ends[0], ends[1], problem.request.links[link].max_delay)
    return found[0] if found else None


def attempt(
    solve: Callable[[Problem, Options], Embedding | Rejection | None],
    problem: Problem,
    options: Options,
    wanted: str,
) -> Embedding | Rejection:
    """Run a solver on the hosts that are connected enough. If it finds nothing, say why."""
    if isinstance(narrowed := _connected_enough(problem, options.k), Rejection):
        return cut_fault(problem, options.k + 1) or narrowed
    answer = solve(narrowed, options)
    if isinstance(answer, Embedding):
        return answer
    fault = cut_fault(problem, options.k + 1) or link_fault(narrowed)
    if fault and (fault.proven or not (answer and answer.proven)):
        return fault
    return answer or Rejection(
        f"no embedding was found that fits the free bandwidth and {wanted} with k = {options.k} "
        "(solver exact settles whether one exists)"
    )
