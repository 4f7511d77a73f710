"""Heuristics for ``path`` where a backup is not just a second path: it shares, or has its pool."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...embedding.problem import Problem
from ...paths import IndexedPath, PartialRouter, Router, Weights
from ...paths.best_effort import worst_delay
from ...paths.cuts import blocks_of
from ...paths.routing import DELAY_SLACK
from ...plans.model import Embedding
from ...resources.link_capacity import Claim, LinkCapacity, group_risk
from ...units import UNITS, Units

# Of the plain weight: it keeps a free backup short, and of two equal pairs the primary shorter.
_TRACE = 1e-3
_PASSES = 4
_MOVES = 3  # other hosts to try for a node
_TRIALS = 400  # links to route while trying moves
_NOWHERE = IndexedPath((), ())


class _Pair(NamedTuple):
    trails: Sequence[IndexedPath]
    claim: Claim
    exposure: int


@dataclass
class Laid:
    """Hosts and pairs of paths, with the account that holds them."""

    hosts: list[int]
    account: LinkCapacity
    pairs: dict[int, _Pair] = field(default_factory=dict)

    def exposure(self) -> int:
        """Return the weight of what best effort leaves unprotected."""
        return sum(pair.exposure for pair in self.pairs.values())


class Pairs:
    """Routes primaries in their pool, and backups where they add least to theirs.

    A spare path stands in for its primary within one of the ``blocks``, which are by link. But for
    best effort, the whole substrate is one.
    """

    def __init__(self, problem: Problem, *, shared: bool) -> None:
        self.problem, self.shared = problem, shared
        self._graph, self._single = problem.graph, Router(problem.graph)
        self._costs = np.array(problem.graph.costs, np.float64)
        self._node_risks, self._split = problem.router.node_disjoint, None
        if isinstance(problem.router, PartialRouter):
            self._split = blocks_of(self._graph, self._graph.weights)
        self.blocks = self._split.of if self._split else [0] * len(self._costs)

    def cost(self, laid: Laid) -> float:
        """Return the cost of what ``laid`` adds to the ledger."""
        return float((self.problem.account.free - laid.account.free) @ self._costs) / UNITS

    def price(self, laid: Laid) -> float:
        """Return its cost, with the toll for what it leaves unprotected."""
        return self.cost(laid) + self.problem.toll * laid.exposure()

    def finish(self, laid: Laid) -> Embedding:
        """Return ``laid`` by name."""
        problem, paths = self.problem, []
        sharing = partial(
            replace, shared=True, node_risks=self._node_risks, group_risks=bool(self._graph.groups)
        )
        for index, link in enumerate(problem.request.links):
            primary, *spares = problem.graph.paths(laid.pairs[index].trails, link.bandwidth)
            paths.append((primary, *(map(sharing, spares) if self.shared else spares)))
        return problem.named(laid.hosts, paths)

    def adopt(self, hosts: Sequence[int], routes: Sequence[Sequence[IndexedPath]]) -> Laid | None:
        """Lay paths that were found elsewhere, unless they break a pool or a delay bound."""
        problem, laid = self.problem, Laid(list(hosts), self.problem.account.copy())
        for link, trails in enumerate(routes):
            self._book(laid, link, trails)
            bound = problem.request.links[link].max_delay
            if bound is not None and worst_delay(self._graph, trails) > bound + DELAY_SLACK:
                return None
        before, after = problem.account, laid.account
        overdrawn = after.free < before.free.clip(None, 0)
        overdrawn |= (after.spare() > before.spare()) & (after.for_spares() < 0)
        return None if overdrawn.any() else laid

    def around(self, bare: Embedding) -> Laid:
        """Keep the hosts and the primaries of ``bare``, and add the spare paths that fit."""
        index = self._graph.substrate.node_index
        hosts = [index[placement.primary] for placement in bare.nodes.values()]
        laid = Laid(hosts, self.problem.account.copy())
        for link, own in enumerate(bare.links):
            self._book(laid, link, [self._graph.trail(own.paths[0])])
        for link in self.problem.widest_first():
            laid.account.book([laid.pairs[link].claim], -1)
            self._lay(laid, link, laid.pairs[link].trails[0])
        return laid

    def route(self, hosts: Sequence[int], attempts: int = 1) -> Laid | None:
        """Route all links, the widest first; in each further attempt, the one that failed first."""
        order = self.problem.widest_first()
        for _ in range(attempts):
            laid = Laid(list(hosts), self.problem.account.copy())
            stuck = next((link for link in order if not self._lay(laid, link)), None)
            if stuck is None:
                return laid
            if stuck == order[0]:
                break
            order.insert(0, order.pop(order.index(stuck)))
        return None

    def improve(self, laid: Laid) -> Laid:
        """Route each link again among the others, and move nodes, for as long as that pays."""
        problem, trials = self.problem, _TRIALS
        for _ in range(_PASSES):
            before = self.price(laid)
            for link in problem.widest_first():
                laid = self._relay(laid, laid.hosts, [link])
            for node in range(len(laid.hosts)):
                links = [k for k in problem.widest_first() if node in problem.ends[k]]
                for host in self._nearer(laid, node, links) if trials > 0 else ():
                    trials -= len(links)
                    hosts = [host if n == node else old for n, old in enumerate(laid.hosts)]
                    laid = self._relay(laid, hosts, links)
            if self.price(laid) == before:
                break
        return laid

    def _nearer(self, laid: Laid, node: int, links: Sequence[int]) -> list[int]:
        problem, pull = self.problem, np.zeros(self._graph.size)
        for link in links:
            far = laid.hosts[sum(problem.ends[link]) - node]
            pull += problem.demands[link] * self._graph.distances(self._graph.weights, [far])
        vacant = (host for host in problem.hosts[node] if host not in laid.hosts)
        return sorted(vacant, key=pull.__getitem__)[:_MOVES]

    def _relay(self, laid: Laid, hosts: list[int], links: Sequence[int]) -> Laid:
        trial = Laid(hosts, laid.account.copy(), dict(laid.pairs))
        trial.account.book([trial.pairs.pop(link).claim for link in links], -1)
        fits = all(self._lay(trial, link) for link in links)
        return trial if fits and self.price(trial) < self.price(laid) * (1 - 1e-9) else laid

    def _lay(self, laid: Laid, link: int, given: IndexedPath | None = None) -> bool:
        """Route a link, or find only the spare paths of its ``given`` primary."""
        problem, account, demand = self.problem, laid.account, self.problem.demands[link]
        ends = [laid.hosts[end] for end in problem.ends[link]]
        room, best, least = account.for_spares(), None, (np.inf, np.inf)
        for primary in dict.fromkeys([given] if given else self._primaries(account, link, *ends)):
            own = (1 + 2 * _TRACE) * demand * self._graph.weights[list(primary.links)].sum()
            if (0, own) >= least:
                continue
            growth = self._growth(account, primary, demand)
            weights = np.where(
                growth <= room, (growth + _TRACE * demand) * self._graph.weights, np.inf
            )
            max_delay = problem.request.links[link].max_delay
            if trails := problem.router.complete(weights, primary, max_delay):
                cost = own + weights[[step for spare in trails[1:] for step in spare.links]].sum()
                if (score := (problem.weigh(problem.router.exposure(trails)), cost)) < least:
                    best, least = trails, score
        if best is not None:
            self._book(laid, link, best)
        return best is not None

    def _growth(self, account: LinkCapacity, primary: IndexedPath, demand: int) -> Units:
        """Return what each substrate link would have to add for a spare path of ``primary``."""
        if not self.shared:
            return np.full(len(account.free), demand)
        if self._split is None:
            return account.growth(self._risks(primary), demand)
        growth = np.full(len(account.free), demand)
        for part in self._split.split(primary):
            inside = np.equal(self.blocks, self.blocks[part.links[0]])
            growth[inside] = account.growth(self._risks(part), demand)[inside]
        return growth

    def _risks(self, segment: IndexedPath, spare: IndexedPath = _NOWHERE) -> list[int]:
        """Return the failures that hit a stretch of a primary, and not its ``spare`` path."""
        graph, transit = self._graph, segment.nodes[1:-1] if self._node_risks else ()
        groups = graph.groups_on(segment) - graph.groups_on(spare) if graph.groups else ()
        nodes = (~node for node in transit if node not in spare.nodes)
        return [*segment.links, *nodes, *map(group_risk, groups)]

    def _book(self, laid: Laid, link: int, trails: Sequence[IndexedPath]) -> None:
        (primary, *spares), problem, demand = trails, self.problem, self.problem.demands[link]
        claim = Claim(working=[(step, demand) for step in primary.links])
        if self.shared:
            calls = ((self._risks(primary.beside(spare), spare), spare.links) for spare in spares)
            shared = [(r, k, demand) for risks, steps in calls for r in risks for k in steps]
            claim = claim._replace(shared=shared)
        else:
            claim = claim._replace(dedicated=[(k, demand) for each in spares for k in each.links])
        laid.account.book([claim], 1)
        laid.pairs[link] = _Pair(trails, claim, problem.weigh(problem.router.exposure(trails)))

    def _primaries(
        self, account: LinkCapacity, link: int, source: int, target: int
    ) -> Iterator[IndexedPath]:
        """Yield the shortest path, its neighbours, and the halves of a pair that avoids traps."""
        problem, max_delay = self.problem, self.problem.request.links[link].max_delay
        weights: Weights = problem.weights(account.for_primaries(), link)
        if (shortest := self._single.route(weights, source, target, max_delay)) is None:
            return
        yield from shortest
        for step in shortest[0].links:
            shut = self._graph.without(weights, [step])
            yield from self._single.route(shut, source, target, max_delay) or ()
        for trail in problem.route(either_pool(account, self.shared), link, source, target) or ():
            if trail.ends == (source, target) and np.isfinite(weights[list(trail.links)]).all():
                yield trail


def either_pool(account: LinkCapacity, shared: bool) -> Units:
    """Return the most that a primary or a backup could take of each link."""
    spares = account.for_spares()
    reusable = np.where(spares >= 0, account.set_aside, 0) if shared else 0
    room: Units = np.maximum(account.for_primaries(), spares + reusable)
    return room
