"""Hosts, lanes and backup ways, and the spare bandwidth that they call for."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from ....topologies import Substrate, SubstrateLink, SubstrateNode
from ...embedding.overlay import KOptions, OverlayLink, Way, overlay_of, rider
from ...embedding.problem import Problem
from ...paths import Graph, IndexedPath
from ...plans.model import Embedding, Path, Role
from ...units import UNITS, Units

Scenario = tuple[frozenset[OverlayLink], ...]
"""For each of some failures, the lanes that it cuts."""


class SpareOptions(KOptions):
    """``augment`` allows parallels, which carry only spare bandwidth."""

    augment: bool = False


def augmented(problem: Problem, k: int) -> list[OverlayLink]:
    """Return the links, with parallels of the thinnest ones until every cut has ``k + 1`` lanes."""
    overlay, lanes = overlay_of(problem), [(link, 0) for link in range(len(problem.ends))]
    for link in range(len(problem.ends)):
        while side := overlay.weak_side(link, k):
            counts = [each for each, _ in overlay.crossing(side)]
            thin = min(counts, key=lambda each: (counts.count(each), problem.demands[each]))
            lanes.append((thin, counts.count(thin)))
            overlay.add(lanes[-1])
    return lanes


class LaneGraph:
    """Finds ways through given lanes. Weights are by position in ``lanes``."""

    def __init__(self, problem: Problem, lanes: list[OverlayLink]) -> None:
        self.lanes, self._ends = lanes, problem.ends
        self.index = {lane: position for position, lane in enumerate(lanes)}
        nodes = tuple(SubstrateNode(str(node)) for node in range(len(problem.hosts)))
        ends = (problem.ends[link] for link, _ in lanes)
        links = (SubstrateLink(str(i), (str(a), str(b))) for i, (a, b) in enumerate(ends))
        self._graph = Graph(Substrate(nodes, tuple(links)))

    def ways(self, link: int, weights: np.ndarray, count: int) -> list[Way] | None:
        """Return the lightest disjoint ways round a link's primary. It edits ``weights``."""
        weights[self.index[link, 0]] = np.inf
        if count == 1:
            trails = (
                [trail] if (trail := self._graph.shortest(weights, *self._ends[link])) else None
            )
        else:
            trails = self._graph.disjoint(weights, *self._ends[link], count, nodes=False)
        return [tuple(self.lanes[i] for i in trail.links) for trail in trails] if trails else None


@dataclass
class Design:
    """An embedding by index. ``spare`` is in ledger units."""

    problem: Problem
    hosts: list[int]
    trails: dict[OverlayLink, IndexedPath]
    ways: dict[int, list[Way]]
    spare: Mapping[OverlayLink, int] = field(default_factory=dict)
    cost: float = 0.0

    def own(self, lane: OverlayLink) -> int:
        """Return the bandwidth that a lane carries while nothing has failed."""
        return 0 if lane[1] else self.problem.demands[lane[0]]

    def users(self) -> dict[int, frozenset[OverlayLink]]:
        """Return the lanes on each substrate link that has any."""
        users = defaultdict(list)
        for lane, trail in self.trails.items():
            for step in trail.links:
                users[step].append(lane)
        return {step: frozenset(lanes) for step, lanes in users.items()}

    def worst_cases(self, k: int) -> Iterator[tuple[OverlayLink, int, Scenario]]:
        """Yield each lane that is ridden on, the most that ``k`` failures send it, and which do."""
        return self._under_one() if k == 1 else self._under_many(k)

    def _under_one(self) -> Iterator[tuple[OverlayLink, int, Scenario]]:
        risks, lanes = list(dict.fromkeys(self.users().values())), list(self.trails)
        column = {lane: position for position, lane in enumerate(lanes)}
        sent = np.zeros((len(self.problem.ends), len(lanes)), np.int64)
        for link, (way,) in self.ways.items():
            sent[link, [column[lane] for lane in way]] = self.problem.demands[link]
        loads = np.array([sent[[k for k, rank in risk if not rank]].sum(axis=0) for risk in risks])
        for position, cause in enumerate(loads.argmax(axis=0).tolist() if risks else ()):
            if worst := int(loads[cause, position]):
                yield lanes[position], worst, (risks[cause],)

    def _under_many(self, k: int) -> Iterator[tuple[OverlayLink, int, Scenario]]:
        risks, demands = (
            defaultdict[OverlayLink, list[frozenset[OverlayLink]]](list),
            self.problem.demands,
        )
        for lanes in dict.fromkeys(self.users().values()):
            for lane in lanes:
                risks[lane].append(lanes)
        # A way is tried when the primary and all the ways before it are cut.
        riders: defaultdict[OverlayLink, list[tuple[int, list[Way]]]] = defaultdict(list)
        for link, ways in self.ways.items():
            for place, way in enumerate(ways):
                for lane in way:
                    riders[lane].append((demands[link], [((link, 0),), *ways[:place]]))
        for lane, own in riders.items():
            bits, needs, count = defaultdict[OverlayLink, int](int), [], 0
            for demand, before in own:
                needs.append((demand, (1 << len(before)) - 1 << count))
                for way in before:
                    for each in way:
                        bits[each] |= 1 << count
                    count += 1
            kinds = {}
            for lanes in {lanes: None for each in list(bits) for lanes in risks[each]}:
                mask = 0
                for each in lanes:
                    mask |= bits[each]
                kinds[mask] = lanes
            worst, cause = -1, tuple[int, ...]()
            for chosen in combinations(kinds, min(k, len(kinds))):
                cut = 0
                for mask in chosen:
                    cut |= mask
                if (load := sum([d for d, need in needs if cut & need == need])) > worst:
                    worst, cause = load, chosen
            yield lane, worst, tuple(kinds[mask] for mask in cause)

    def settle(self, k: int, least: Mapping[OverlayLink, int] | None = None) -> Units:
        """Give each lane the spare that it needs, or ``least``. Return the bandwidth left."""
        spare = dict(least or {})
        for lane, worst, _ in self.worst_cases(k):
            spare[lane] = max(worst, spare.get(lane, 0))
        self.spare, self.cost, free = spare, 0.0, self.problem.free.copy()
        for lane, trail in self.trails.items():
            held = self.own(lane) + spare.get(lane, 0)
            self.cost += held / UNITS * self.problem.graph.cost([trail])
            for step in trail.links:
                free[step] -= held
        return free

    def fits(self, free: Units) -> bool:
        """Return whether ``free``, from :meth:`settle`, overdraws nothing."""
        return bool((free >= np.minimum(self.problem.free, 0)).all())

    def embedding(self) -> Embedding:
        """Return a settled design by name. A primary's bandwidth includes its spare."""
        problem, paths = self.problem, dict[OverlayLink, Path]()
        links: list[list[Path]] = [[] for _ in problem.ends]
        # Lanes of one link on the same path are one lane on the wire.
        alike = defaultdict[tuple[int, IndexedPath], list[OverlayLink]](list)
        for lane, trail in sorted(self.trails.items()):
            alike[lane[0], trail].append(lane)
        for (link, trail), lanes in alike.items():
            if held := sum(self.own(lane) + self.spare.get(lane, 0) for lane in lanes):
                role: Role = "parallel" if lanes[0][1] else "primary"
                links[link].append(problem.graph.path(trail, role, held / UNITS))
                paths |= dict.fromkeys(lanes, links[link][-1])
        for link, ways in self.ways.items():
            links[link] += (rider(problem, link, way, paths) for way in ways)
        return problem.named(self.hosts, links)
