"""The ``fast`` solver: anneal over hosts, parallels and paths.

It has no conflicting sets. A lane avoids just those links whose failure would part the network.
"""

import random
from collections import Counter

import numpy as np

from ...embedding.overlay import KOptions, Mover, OverlayLink, first_hosts, route
from ...embedding.problem import Problem
from ...optimisation.annealing import Annealer
from ...plans.model import Embedding
from . import paper
from .layout import Layout

_STEPS_PER_LINK = 220
_WORK = 250_000  # steps, times the links of the request, times the square of k


def solve(problem: Problem, options: KOptions) -> Embedding | None:
    """Return a cheap embedding, or None."""
    layout = find(problem, options.k)
    return layout.embedding(options.k) if layout else None


def find(problem: Problem, k: int) -> Layout | None:
    """Return what :func:`solve` does, by index."""
    search, links = _Search(problem, k), len(problem.ends)
    steps = max(min(_STEPS_PER_LINK * links, _WORK // (k * k * max(links, 1))), 25)
    return Annealer(search.build, search.shake, search.chance).run(
        links, steps, paper.find(problem, k)
    )


class _Search:
    def __init__(self, problem: Problem, k: int) -> None:
        self.problem, self.k, self.chance = problem, k, random.Random(1)
        self.mover = Mover(problem, self.chance)
        self.hosts = first_hosts(problem)
        self.stuck: int | None = None

    def build(self, first: bool) -> Layout | None:
        hosts, links = self.hosts, range(len(self.problem.ends))
        if self.stuck is not None:
            self.mover.move(hosts, self.chance.choice(self.problem.ends[self.stuck]))
        for _ in range(0 if first else self.chance.randrange(min(len(hosts), 5))):
            self.mover.move(hosts, self.chance.randrange(len(hosts)))
        return self._recreate(
            Layout(self.problem, hosts, {(link, 0): None for link in links}), first
        )

    def shake(self, layout: Layout) -> Layout | None:
        chance, hosts, ends = self.chance, layout.hosts.copy(), self.problem.ends
        if not ends:
            return None
        ruined, roll = {link := chance.randrange(len(ends))}, chance.random()
        node = chance.choice(ends[link])
        if roll < 0.45:
            ruined = self.mover.move(hosts, node) or ruined
            if roll < 0.15:
                ruined |= self.mover.move(hosts, sum(ends[link]) - node)
        else:
            near = [*self.mover.links_at[node], *self.mover.links_at[sum(ends[link]) - node]]
            ruined.update(chance.choices(near, k=chance.randrange(4)))
        if chance.random() < 0.3:
            ruined.update(chance.choices(range(len(ends)), k=2))
        kept = {
            lane: None if lane[0] in ruined else trail
            for lane, trail in layout.trails.items()
            if lane[0] not in ruined or not lane[1] or chance.random() < 0.4
        }
        trial = Layout(self.problem, hosts, kept)
        if chance.random() < 0.05:
            self._widen(trial, [lane for lane in kept if lane[0] == link])
        return self._recreate(trial, False)

    def _widen(self, layout: Layout, cut: list[OverlayLink]) -> OverlayLink | None:
        """Add a parallel across a cut, where that looks cheap."""
        problem, lanes = self.problem, Counter(link for link, _ in cut)

        def price(link: int) -> float:
            one, other = (layout.hosts[end] for end in problem.ends[link])
            usual = problem.demands[link] * self.mover.distances(one)[other] * lanes[link] ** 0.5
            return float(usual * (1 + 2 * self.chance.random() ** 2))

        options = [link for link in lanes if lanes[link] <= self.k]
        return layout.add_parallel(min(options, key=price)) if options else None

    def _recreate(self, layout: Layout, plainly: bool) -> Layout | None:
        problem, chance, k = self.problem, self.chance, self.k
        links = list(dict.fromkeys(link for (link, _), trail in layout.trails.items() if not trail))
        chance.shuffle(links)
        for link in links:
            while side := layout.overlay.weak_side(link, k):
                self._widen(layout, layout.overlay.crossing(side))
        waiting = [lane for lane, trail in layout.trails.items() if not trail]
        chance.shuffle(waiting)
        patience, scars = 3 + len(waiting) // 3, Counter[int]()
        noisy = not plainly and chance.random() < 0.3
        while waiting:
            lane = waiting[-1]
            weights = problem.weights(layout.free, lane[0])
            partings = list(layout.partings(lane[0], k, frozenset([lane])))
            barred = {step for failures, _ in partings for steps in failures for step in steps}
            if noisy:
                weights[[chance.randrange(len(weights)) for _ in range(len(weights) // 6)]] *= 2.5
            shut = weights.copy()
            shut[list(barred)] = np.inf
            # If fewer than k failures part the ends without this lane, no path of it is safe.
            if weak := next((side for failures, side in partings if len(failures) < k), None):
                cut = layout.overlay.crossing(weak)
            elif trail := route(problem, lane[0], layout.hosts, shut):
                layout.lay(waiting.pop(), trail)
                continue
            else:
                cut = layout.overlay.crossing(partings[0][1]) if partings else []
            if (patience := patience - 1) < 0 or not self._make_room(
                layout, waiting, cut, barred, scars
            ):
                self.stuck = lane[0]
                return None
        self.stuck = None
        return layout

    def _make_room(
        self,
        layout: Layout,
        waiting: list[OverlayLink],
        cut: list[OverlayLink],
        barred: set[int],
        scars: Counter[int],
    ) -> bool:
        """Help the last waiting lane: add a parallel across a cut, or lift what is in its way."""
        problem, lane = self.problem, waiting[-1]
        if cut and self.chance.random() < 0.25 and (added := self._widen(layout, cut)):
            waiting.insert(0, added)
            return True
        weights = problem.weights(problem.free, lane[0])
        full = [step for step in layout.users if layout.free[step] < problem.demands[lane[0]]]
        toll = 4 * problem.graph.weights.mean()
        for step in barred.union(full):
            weights[step] += toll * (1 + scars[step]) * (1 + self.chance.random())
        if (trail := route(problem, lane[0], layout.hosts, weights)) is None:
            return False
        contested = barred.union(full).intersection(trail.links)
        scars.update(contested)
        lifted = {other for step in contested for other in layout.users[step]}
        for other in sorted(lifted or {each for each in cut if layout.trails[each]}):
            layout.lay(other, None)
            waiting.insert(0, other)
        return True
