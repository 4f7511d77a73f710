"""The ``fast`` recovery: a greedy pass, and then ruin and recreate where bandwidth is contested.

A link's *ideal* path is its cheapest if no other broken link wanted anything. Where all ideals fit
together, the greedy pass is optimal and ends the work. Otherwise a link that is lost or on a detour
takes a better path, those that it displaces are routed again, and the result is kept if no worse.
"""

import random
from collections.abc import Iterable

import numpy as np

from ..paths import IndexedPath, Weights
from .batch import UNPLACED, RecoveryProblem, Score, Solution

_WIDTH = 6  # hosts to route in earnest before one is picked
_STEPS_PER_LINK = 20  # without gain, before the search ends
# The second stage's searches, times the square of the substrate's nodes plus 150. On a large
# substrate a search is dear, and broken links seldom want the same bandwidth.
_WORK = 200_000_000
_SLACK = 1.01  # on the cost, which lets the search cross a plateau


def solve(batch: RecoveryProblem) -> Solution:
    """Recover much, cheaply. Counts bound its work, so equal input gives equal output."""
    return _Search(batch).run()


class _Search:
    def __init__(self, batch: RecoveryProblem) -> None:
        self.batch, self.links = batch, batch.links
        self.chance = random.Random(1)
        self.work = 0
        self._ideals: dict[tuple[int, tuple[int, int]], IndexedPath | None] = {}
        self._distances: dict[tuple[int, int], Weights] = {}
        self._rankings: dict[tuple[int, ...], list[tuple[Score, int]]] = {}

    def run(self) -> Solution:
        batch = self.batch
        best = current = self._greedy()
        least = held = batch.score(best)
        budget, idle = self.work + _WORK // (batch.graph.size + 150) ** 2, 0
        wants = self._wants(current)
        while any(wants) and self.work < budget and idle < _STEPS_PER_LINK * len(self.links):
            trial = current.copy()
            self._shake(trial, self.chance.choices(range(len(wants)), wants)[0])
            score = batch.score(trial)
            idle = 0 if score < least else idle + 1
            if score < least:
                best, least = trial, score
            if score <= held or score <= (*least[:2], least[2] * _SLACK):
                if (trial.hosts, trial.trails) != (current.hosts, current.trails):
                    wants = self._wants(trial)
                current, held = trial, score
        return best

    def _greedy(self) -> Solution:
        """Take movers and independent links together: most worth for the least bandwidth first."""
        batch, solution = self.batch, self.batch.nothing()
        jobs = [(link.movers, [i]) for i, link in enumerate(self.links) if not link.movers]
        jobs += [([i], mover.links) for i, mover in enumerate(batch.movers)]

        def urgency(links: list[int]) -> float:
            return -sum(self.links[i].worth / self.links[i].bandwidth for i in links) / len(links)

        for movers, links in sorted(jobs, key=lambda job: urgency(job[1])):
            if movers:
                self._place(solution, movers[0])
            else:
                self._route(solution, links)
        return solution

    def _ideal(self, link: int, ends: tuple[int, int]) -> IndexedPath | None:
        if (link, ends) not in self._ideals:
            self.work += 1
            weights = self.batch.weights(self.batch.free, link)
            self._ideals[link, ends] = self.batch.route(weights, link, ends)
        return self._ideals[link, ends]

    def _route(self, solution: Solution, links: Iterable[int]) -> None:
        batch, free = self.batch, solution.free
        for link in links:
            ends = None if solution.trails[link] else batch.ends(solution.hosts, link)
            if ends and (trail := self._ideal(link, ends)):
                demand = self.links[link].demand
                if all(free[step] >= demand for step in trail.links):
                    batch.lay(solution, link, trail)
                elif all(any(free[k] >= demand for k, _ in batch.graph.incident[e]) for e in ends):
                    self.work += 1
                    batch.lay(solution, link, batch.route(batch.weights(free, link), link, ends))

    def _ranked(self, solution: Solution, mover: int) -> list[tuple[Score, int]]:
        """Return a mover's hosts, with the score that its links would have on their ideal paths."""
        own = self.batch.movers[mover]
        fars = [sum(self.links[link].ends) - ~mover for link in own.links]
        fars = [far if far >= 0 else solution.hosts[~far] for far in fars]
        if (mover, *fars) not in self._rankings:
            worth, count, cost = np.zeros((3, len(own.hosts)))
            for link, far in zip(own.links, fars, strict=True):
                if far != UNPLACED and own.hosts:
                    distance = self._distance(link, far)[own.hosts]
                    reached = np.isfinite(distance)
                    worth -= reached * self.links[link].worth
                    count -= reached
                    cost += np.where(reached, distance, 0) * self.links[link].bandwidth
            scores = zip(worth.round(9).tolist(), count.tolist(), cost.tolist(), strict=True)
            self._rankings[mover, *fars] = sorted(zip(scores, own.hosts, strict=True))
        return self._rankings[mover, *fars]

    def _distance(self, link: int, source: int) -> Weights:
        key = self.links[link].demand, source
        if key not in self._distances:
            self.work += 1
            weights = self.batch.weights(self.batch.free, link)
            self._distances[key] = self.batch.graph.distances(weights, [source])
        return self._distances[key]

    def _lift(self, solution: Solution, mover: int) -> None:
        for link in self.batch.movers[mover].links:
            self.batch.lay(solution, link, None)
        solution.hosts[mover] = UNPLACED

    def _by_urgency(self, links: Iterable[int]) -> list[int]:
        return sorted(links, key=lambda i: -self.links[i].worth / self.links[i].bandwidth)

    def _place(self, solution: Solution, mover: int) -> None:
        """Put a mover where its links fare best, as really routed on what is free."""
        batch, links = self.batch, self._by_urgency(self.batch.movers[mover].links)
        tried: list[tuple[Score, int, list[IndexedPath | None]]] = []
        self._lift(solution, mover)
        for bound, host in self._ranked(solution, mover):
            least = min((score for score, _, _ in tried), default=None)
            if least and (least <= bound or len(tried) >= (_WIDTH if least[1] else 5 * _WIDTH)):
                break
            if batch.may_sit(solution.hosts, mover, host):
                solution.hosts[mover] = host
                self._route(solution, links)
                tried.append((batch.score(solution, links), host, solution.trails.copy()))
                self._lift(solution, mover)
        if tried:
            _, solution.hosts[mover], trails = min(tried, key=lambda each: each[:2])
            for link in links:
                batch.lay(solution, link, trails[link])

    def _wants(self, solution: Solution) -> list[int]:
        return [self._want(solution, link) for link in range(len(self.links))]

    def _want(self, solution: Solution, link: int) -> int:
        """Return how much could be gained by shaking a link: 0 if it is as well off as can be."""
        trail, ends = solution.trails[link], self.batch.ends(solution.hosts, link)
        ideal, movers = ends and self._ideal(link, ends), self.links[link].movers
        if ideal and trail != ideal:
            return 2 if trail else 3
        if len(movers) == 2:
            return int(all(self.batch.movers[mover].hosts for mover in movers))
        ranked = self._ranked(solution, movers[0]) if movers else []
        if not ranked or not ranked[0][0][1]:
            return 0
        # A delay bound can spoil the best-ranked host, which the ranking does not see.
        spoilt = not trail and self.links[link].max_delay is not None
        return int(spoilt or solution.hosts[movers[0]] != ranked[0][1])

    def _shake(self, solution: Solution, link: int) -> None:
        batch, chance, first = self.batch, self.chance, [link]
        before, evicted = solution.trails.copy(), list[int]()
        for mover in self.links[link].movers:
            ranked = self._ranked(solution, mover)
            if ranked and (solution.hosts[mover] == UNPLACED or chance.random() < 0.6):
                host = ranked[int(min(len(ranked), 2 * _WIDTH) * chance.random() ** 1.5)][1]
                while not batch.may_sit(solution.hosts, mover, host):
                    there = [i for i, at in enumerate(solution.hosts) if at == host and i != mover]
                    evicted.append(chance.choice(there))
                    self._lift(solution, evicted[-1])
                self._lift(solution, mover)
                solution.hosts[mover] = host
                if chance.random() < 0.5:
                    first = chance.sample(links := batch.movers[mover].links, len(links))
        for each in first:
            self._barge(solution, each)
        waiting = [i for i, trail in enumerate(solution.trails) if trail is None]
        chance.shuffle(waiting)
        self._route(solution, self._by_urgency(waiting) if chance.random() < 0.7 else waiting)
        hurt = {m for i in waiting if before[i] for m in self.links[i].movers}
        hurt -= set(self.links[link].movers)
        for mover in dict.fromkeys([*evicted, *(m for m in sorted(hurt) if chance.random() < 0.5)]):
            self._place(solution, mover)
        if hurt or evicted:
            self._route(solution, waiting)

    def _barge(self, solution: Solution, link: int) -> None:
        """Give a link its ideal path or one that displaces few, and take room from the others."""
        batch, demand = self.batch, self.links[link].demand
        batch.lay(solution, link, None)
        ends = batch.ends(solution.hosts, link)
        if ends is None or (trail := self._ideal(link, ends)) is None:
            return
        if any(solution.free[step] < demand for step in trail.links) and self.chance.random() < 0.5:
            self.work += 1
            weights = batch.weights(batch.free, link)
            toll = weights[list(trail.links)].sum() * 2 * self.chance.random()
            full = np.flatnonzero((solution.free < demand) & (batch.free >= demand))
            weights[full] += [toll * self.chance.random() for _ in full]
            trail = batch.route(weights, link, ends) or trail
        for step in trail.links:
            while solution.free[step] < demand:
                users = [i for i, each in enumerate(solution.trails) if each and step in each.links]
                batch.lay(solution, self.chance.choice(users), None)
        batch.lay(solution, link, trail)
