"""The ``fast`` solver: anneal over hosts, backup ways and paths, at their true cost."""

import random
from collections import Counter, defaultdict
from itertools import permutations

import numpy as np

from ...embedding.overlay import Mover, OverlayLink, first_hosts, route
from ...embedding.problem import Problem
from ...optimisation.annealing import Annealer
from ...plans.model import Embedding
from . import paper
from .design import Design, LaneGraph, SpareOptions, augmented

_STEPS_PER_LINK = 300
_WORK = 300_000  # steps, times the squares of the links and of k


def solve(problem: Problem, options: SpareOptions) -> Embedding | None:
    """Return a cheap embedding, or None."""
    design = find(problem, options)
    return design.embedding() if design else None


def find(problem: Problem, options: SpareOptions) -> Design | None:
    """Return what :func:`solve` does, by index."""
    search, links = _Search(problem, options), max(len(problem.ends), 1)
    steps = max(min(_STEPS_PER_LINK * links, int(_WORK / links**2 / options.k**2)), 12)
    # On a large request the search has few steps, and the published p-cycle is a good start.
    start = paper.find(problem, options) if options.k == 1 else None
    if start is not None:
        start.settle(options.k)
    return Annealer(search.build, search.shake, search.chance).run(links, steps, start)


class _Search:
    def __init__(self, problem: Problem, options: SpareOptions) -> None:
        self.problem, self.k, self.chance = problem, options.k, random.Random(1)
        self.mover, self.hosts = Mover(problem, self.chance), first_hosts(problem)
        self.links = range(len(problem.ends))
        # Any link may get parallels in a small request; in a large one, only those that must.
        every = [(link, rank) for link in self.links for rank in range(options.k + 1)]
        roomy = options.augment and len(self.links) <= 20
        self.graph = LaneGraph(problem, every if roomy else augmented(problem, options.k))
        self.stuck: int | None = None
        self.plainly = True
        """Whether to leave the noise out."""

    def build(self, first: bool) -> Design | None:
        self.plainly = first
        if self.stuck is not None:
            self.mover.move(self.hosts, self.chance.choice(self.problem.ends[self.stuck]))
        for _ in range(0 if first else self.chance.randrange(min(len(self.hosts), 5))):
            self.mover.move(self.hosts, self.chance.randrange(len(self.hosts)))
        return self._recreate(Design(self.problem, self.hosts.copy(), {}, {}))

    def shake(self, old: Design) -> Design | None:
        chance, hosts, ends = self.chance, old.hosts.copy(), self.problem.ends
        self.plainly = False
        if not ends:
            return None
        link, roll, lifted, redone = (
            chance.choice(self.links),
            chance.random(),
            set[int](),
            set[int](),
        )
        node, many = chance.choice(ends[link]), 1 + min(len(ends) // 6, 2)
        if roll < 0.35:
            lifted = self.mover.move(hosts, node)
            if roll < 0.12:
                lifted |= self.mover.move(hosts, sum(ends[link]) - node)
        elif roll < 0.55:
            lifted = set(chance.choices(self.links, k=chance.randint(1, 3) * many))
        if roll > 0.9 or roll < 0.03:
            redone = set(self.links)
        elif roll > 0.75:
            redone = {
                e for e, ways in old.ways.items() if any(k == link for w in ways for k, _ in w)
            }
        elif roll > 0.5 or chance.random() < 0.3:
            redone = set(chance.choices(self.links, k=chance.randint(1, 3) * many))
        trails = {lane: trail for lane, trail in old.trails.items() if lane[0] not in lifted}
        ways = {e: own for e, own in old.ways.items() if e not in redone}
        return self._recreate(Design(self.problem, hosts, trails, ways, old.spare), link)

    def _recreate(self, design: Design, shunned: int | None = None) -> Design | None:
        self._choose_ways(design, shunned)
        apart, rivals = self._conflicts(design)
        used = {lane for ways in design.ways.values() for way in ways for lane in way}
        used.update((link, 0) for link in self.links)
        users: defaultdict[int, set[OverlayLink]] = defaultdict(set)
        order = list(design.trails)
        self.chance.shuffle(order)
        for lane in order:
            steps = design.trails[lane].links
            if lane in used and all(apart[lane].isdisjoint(users[step]) for step in steps):
                for step in steps:
                    users[step].add(lane)
            else:
                del design.trails[lane]
        for _ in range(3):
            waiting = sorted(used - design.trails.keys())
            self.chance.shuffle(waiting)
            if not self._route(design, waiting, apart, rivals):
                return None
            free = design.settle(self.k)
            if design.fits(free):
                self.stuck = None
                return design
            # Now that the spare is known, route again what it has made too wide.
            over = set(np.flatnonzero(free < np.minimum(self.problem.free, 0)).tolist())
            design.trails = {k: t for k, t in design.trails.items() if over.isdisjoint(t.links)}
        return None

    def _choose_ways(self, design: Design, shunned: int | None) -> None:
        """Give ways to the links without, where they add least to an estimate of the spare."""
        problem, chance, graph, k = self.problem, self.chance, self.graph, self.k
        missing = [link for link in self.links if link not in design.ways]
        if not missing:
            return
        lengths = np.array([self._length(design, lane) for lane in graph.lanes], np.float64)
        lengths += 1e-3 * (lengths.mean() or 1)
        widest, users = np.zeros((k, len(lengths))), design.users()

        def ride(link: int) -> None:
            under = [graph.index[lane] for way in design.ways[link] for lane in way]
            widest[0, under] = np.maximum(widest[0, under], problem.demands[link])
            if k > 1:
                widest.sort(axis=0)

        for link in design.ways:
            ride(link)
        missing.sort(key=lambda link: -problem.demands[link] * (1 + chance.random()))
        blur, stubborn = chance.choice((0.0, 0.5, 3.0)), chance.random() < 0.6
        blur *= not self.plainly
        noise = 1 + blur * np.array([chance.random() ** 2 for _ in lengths])
        if shunned is not None and chance.random() < 0.5:
            noise[graph.index[shunned, 0]] *= 20
        for link in missing:
            demand, trail = problem.demands[link], design.trails.get((link, 0))
            weights = (np.maximum(demand - widest[0], 0) + 0.03 * demand) * lengths * noise
            for step in trail.links if trail and stubborn else ():
                weights[[graph.index[lane] for lane in users[step]]] += 3 * demand * lengths.max()
            ways = graph.ways(link, weights, k)
            assert ways is not None
            design.ways[link] = ways[::-1] if chance.random() < 0.15 * (not self.plainly) else ways
            ride(link)

    def _length(self, design: Design, lane: OverlayLink) -> float:
        if lane in design.trails:
            return self.problem.graph.cost([design.trails[lane]])
        one, other = (design.hosts[end] for end in self.problem.ends[lane[0]])
        return float(self.mover.distances(one)[other]) * (1 + 0.5 * lane[1])

    def _conflicts(
        self, design: Design
    ) -> tuple[dict[OverlayLink, set[OverlayLink]], dict[OverlayLink, set[OverlayLink]]]:
        """Return the lanes that each must avoid, and those with which it would raise the spare."""
        apart, rivals, riders = (defaultdict[OverlayLink, set[OverlayLink]](set) for _ in range(3))
        for link, ways in design.ways.items():
            for one, other in permutations([((link, 0),), *ways], 2):
                for lane in one:
                    apart[lane].update(other)
            for lane in (lane for way in ways for lane in way):
                riders[lane].add((link, 0))
        for link, ways in design.ways.items():
            rivals[link, 0].update(*(riders[lane] for way in ways for lane in way))
        return apart, rivals

    def _route(
        self,
        design: Design,
        waiting: list[OverlayLink],
        apart: dict[OverlayLink, set[OverlayLink]],
        rivals: dict[OverlayLink, set[OverlayLink]],
    ) -> bool:
        """Route the waiting lanes. One that finds no way lifts those that are in it."""
        problem, chance, trails = self.problem, self.chance, design.trails
        patience, scars = 3 + len(waiting) // 2, Counter[int]()
        toll = problem.graph.weights.mean()
        shy, free = (
            toll * (5.0 if self.plainly else chance.choice((0.3, 1.5, 5.0))),
            problem.free.copy(),
        )
        if chance.random() < 0.25 and not self.plainly:
            scars.update(chance.randrange(len(free)) for _ in range(len(free) // 6))

        def held(lane: OverlayLink) -> int:
            return max(design.own(lane) + design.spare.get(lane, 0), 1)

        def steps_of(lanes: set[OverlayLink]) -> list[int]:
            return [step for other in lanes if other in trails for step in trails[other].links]

        for lane, trail in trails.items():
            free[list(trail.links)] -= held(lane)
        while waiting:
            lane = waiting.pop()
            weights = np.where(
                problem.free >= max(design.own(lane), 1), problem.graph.weights, np.inf
            )
            weights[steps_of(rivals[lane])] += shy
            weights[free < held(lane)] += 20 * toll
            for step, count in scars.items():
                weights[step] += toll * count
            barred, shut = steps_of(apart[lane]), weights.copy()
            shut[barred] = np.inf
            if (found := route(problem, lane[0], design.hosts, shut)) is None:
                weights[barred] += 4 * toll
                found = route(problem, lane[0], design.hosts, weights)
                if found is None or (patience := patience - 1) < 0:
                    self.stuck = lane[0]
                    return False
                scars.update(contested := set(barred).intersection(found.links))
                for other in sorted(apart[lane] & trails.keys()):
                    if not contested.isdisjoint(trails[other].links):
                        free[list(trails.pop(other).links)] += held(other)
                        waiting.insert(0, other)
            trails[lane] = found
            free[list(found.links)] -= held(lane)
        return True
