"""Find the cheapest lightpaths on given hosts, by solving ever tighter relaxations.

Each connection is first solved alone. Those that then overfill a fibre are counted together. If
the counted lightpaths cannot be packed side by side, they are counted again with their
``conflicts``. Slots get variables of their own only if that does not help. What is learnt of some
connections holds on every placement that has them, so it is kept.
"""

import itertools
import math
from collections import Counter
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from ...optimisation import deadline
from .bounds import Bounds
from .candidates import CandidatePaths
from .conflicts import Conflict, fibre_masks, overfull_conflicts
from .lightpaths import Assignment, Splits, cost_of
from .neighbourhoods import improve
from .programs import Answer, Offer, assign, count, relax
from .sequential import equal_split, equal_splits, one_by_one
from .slice import Connection, Slice

_PACKINGS = 60
_MOST_RELAXED = 3000  # variables of a linear program, which takes no notice of the time limit
_RELAXATIONS = 5  # on one placement
_WORK_OF_A_LINK = 100  # in a repair
# Unless it is exhaustive, the search is bounded by these counts, and never by the clock.
_NODES = {"mip_max_nodes": 30}  # of a program that assigns slots
_NODES_BY_SIZE = 40_000  # branch-and-bound nodes times variables
_MOST_TOGETHER = 12  # connections
_MOST_RECOUNTS = 10  # on one placement
_MOST_SLOTS = 100  # on a fibre, for a program that assigns them


class Solution(NamedTuple):
    """Each virtual node's host, each virtual link's lightpaths, and their cost."""

    hosts: Sequence[int]
    assignment: Assignment
    cost: float


class Router:
    """Routes one slice on any hosts, and keeps the ``best`` solution.

    Its bounds hold over all simple paths once it has been told to :meth:`consider_all_paths`, and
    before that only over the listed ones. ``work`` counts what it has done, in a unit that is about
    as costly as one variable of a small integer program.
    """

    def __init__(self, network_slice: Slice, *, break_ties: bool) -> None:
        self.slice, self.bounds = network_slice, Bounds(network_slice)
        self.best: Solution | None = None
        self.work, self._break_ties = 0, break_ties
        self._all_paths = self._exhaustive = False
        self._paths = cache(self._candidates)
        self._alone: dict[Connection, Answer] = {}
        self._together: dict[frozenset[Connection], Answer] = {}
        self._conflicts: dict[Conflict, None] = {}
        self._unpackable: set[frozenset[Connection]] = set()

    def consider_all_paths(self, *, exhaustive: bool) -> None:
        """Offer placeholders from here on. If ``exhaustive``, solve each program to the end."""
        self._all_paths, self._exhaustive = True, exhaustive
        self._alone, self._together = {}, {}

    def _candidates(self, connection: Connection) -> CandidatePaths:
        return CandidatePaths(self.slice, self.slice.spectrum, self.bounds.usable, connection)

    def may_improve(self, bound: float) -> bool:
        """Return whether a cost of at least ``bound`` can still be below the best one."""
        if self.best is None:
            return bound < math.inf
        return bound < self.best.cost - max(self.slice.grain / 2, self.best.cost * 1e-9)

    def least(self, connection: Connection) -> float:
        """Return the best bound that is known on the cost of one connection."""
        known = self._alone.get(connection)
        return max(self.bounds.cost(connection), known.bound if known else 0.0)

    def _bound(self, connections: Sequence[Connection]) -> float:
        least = {connection: self.least(connection) for connection in connections}
        bounds = (
            answer.bound + sum(cost for each, cost in least.items() if each not in some)
            for some, answer in self._together.items()
            if least.keys() >= some
        )
        return max([sum(least.values()), *bounds])

    def guess(self, hosts: Sequence[int]) -> None:
        """Try equal splits on these hosts. That is quick, and gives an answer if time is short."""
        self._keep(hosts, equal_splits(self.slice, self.slice.connections(hosts)))

    def route(self, hosts: Sequence[int]) -> Iterator[float]:
        """Look for a better solution on these hosts, and yield a bound on it between the steps.

        If the last bound :meth:`may_improve`, a limit has left these hosts unsettled.
        """
        connections = self.slice.connections(hosts)
        yield self._bound(connections) if self.bounds.fit_at_hosts(connections) else math.inf
        for connection in sorted(connections, key=lambda each: -self.least(each)):
            if connection not in self._alone:
                self._alone[connection] = yield from self._solve_alone(connection, connections)
            yield self._bound(connections)
        alone = ((each, self._alone[each].links) for each in connections)
        chosen: dict[Connection, Splits] = {each: links[0] for each, links in alone if links}
        packed = yield from self._pack(hosts, connections, chosen)
        self._keep(hosts, packed)
        yield self._bound(connections)
        if self._exhaustive:
            answer = yield from self._solve(connections, 0.0, self._best_cost(), slots=True)
            self._keep(hosts, answer.assignment)
            yield answer.bound
        elif packed is None:
            self._keep(hosts, self._one_by_one(connections, chosen))

    def _pack(
        self,
        hosts: Sequence[int],
        connections: Sequence[Connection],
        chosen: dict[Connection, Splits],
    ) -> Generator[float, None, Assignment | None]:
        """Count again those ``chosen`` lightpaths that are in each other's way, until all fit."""
        spectrum, together, known = self.slice.spectrum, frozenset[Connection](), set[Conflict]()
        for attempt in itertools.count() if len(chosen) == len(connections) else ():
            if not (crowded := self._crowded(chosen)):
                if packed := spectrum.pack([chosen[each] for each in connections], _PACKINGS):
                    return packed
                if self.best is None:
                    self._keep(hosts, self._one_by_one(connections, chosen))
                found = overfull_conflicts(spectrum, [s for own in chosen.values() for s in own])
                if found <= known or (attempt >= _MOST_RECOUNTS and not self._exhaustive):
                    self._keep(hosts, self._on_same_paths(connections, chosen))
                    break
                known, crowded = known | found, _involved(chosen, found)
                self._conflicts |= dict.fromkeys(found)
                self._unpackable.add(together | crowded)
            if together:
                yield self._bound(connections)
            elif len(connections) <= _MOST_TOGETHER:
                yield self._relaxed_bound(connections)
            together |= crowded
            if len(together) > _MOST_TOGETHER and not self._exhaustive:
                break
            if (more := (yield from self._solve_together(together, connections))) is None:
                if self.best is None and not self._crowded(chosen):
                    self._keep(hosts, self._on_same_paths(connections, chosen))
                break
            chosen |= more
        return None

    def _one_by_one(
        self, connections: Sequence[Connection], chosen: Mapping[Connection, Splits]
    ) -> Assignment | None:
        self.work += _WORK_OF_A_LINK * len(connections)
        return one_by_one(self.slice, connections, chosen)

    def improve_best(self) -> None:
        """Search the neighbourhoods of the best solution, on its hosts."""
        if self.best is None or deadline.expired():
            return
        hosts, assignment, _ = self.best
        with suppress(deadline.OutOfTimeError):
            offers = [self._offer(c, placeholders=False) for c in self.slice.connections(hosts)]
            self._keep(hosts, improve(self.slice, offers, assignment))

    def _solve_alone(
        self, connection: Connection, connections: Sequence[Connection]
    ) -> Generator[float, None, Answer]:
        least, spectrum = self.bounds.cost(connection), self.slice.spectrum
        if self._all_paths or not self._break_ties or deadline.expired():
            splits = equal_split(self.slice, spectrum, self.bounds.usable, connection)
            is_optimal = splits is not None and cost_of(splits) <= least * (1 + 1e-12)
            if splits and (is_optimal or deadline.expired()):
                return Answer([list(splits)], is_optimal, least)
        others = sum(self.least(each) for each in connections if each != connection)
        return (yield from self._solve([connection], others, math.inf))

    def _relaxed_bound(self, connections: Sequence[Connection]) -> float:
        """Return the bound of the linear relaxation, and list the paths that it asks for."""
        bound = 0.0
        for _ in range(_RELAXATIONS):
            offers = [self._offer(each, placeholders=True) for each in connections]
            size = sum(len(offer.choices) for offer in offers)
            if size > _MOST_RELAXED or deadline.expired():
                break
            self.work += size // 3
            answer = relax(self.slice, offers, self._conflicts)
            if answer.links is None:  # For a proof, the integer program must tell why.
                return bound if self._all_paths else math.inf
            bound = answer.bound
            if not (self.may_improve(bound) and self._list_more(connections, answer)):
                break
        return bound

    def _list_more(self, connections: Sequence[Connection], answer: Answer) -> bool:
        """List more paths for each placeholder in an answer. Return whether it has any."""
        links = zip(connections, answer.links or (), strict=False)
        wanted = [(c, each) for c, own in links for each in own if each.is_placeholder]
        for connection, placeholder in dict.fromkeys(wanted):
            self._paths(connection).list_more(placeholder)
        return bool(wanted)

    def _crowded(self, chosen: Mapping[Connection, Splits]) -> set[Connection]:
        """Return the connections that cross a fibre on which more slots are chosen than free."""
        loads, free = Counter[int](), self.slice.spectrum.free
        for choice in (choice for splits in chosen.values() for choice in splits):
            loads.update(dict.fromkeys(choice.path.links, choice.width))
        full = {edge for edge, load in loads.items() if load > free[edge].bit_count()}
        return {c for c, own in chosen.items() if any(full & set(s.path.links) for s in own)}

    def _solve_together(
        self, some: frozenset[Connection], connections: Sequence[Connection]
    ) -> Generator[float, None, dict[Connection, Splits] | None]:
        """Return lightpaths of ``some`` connections that overfill no fibre, if they may improve."""
        others = sum(self.least(each) for each in connections if each not in some)
        ordered = sorted(some, key=lambda each: (each.source, each.target))
        known, below = self._together.get(some), self._best_cost() - others
        if known is None or some in self._unpackable or (not known.links and known.bound < below):
            self._unpackable.discard(some)
            known = self._together[some] = yield from self._solve(ordered, others, below)
        return dict(zip(ordered, known.links, strict=True)) if known.links else None

    def _best_cost(self) -> float:
        return self.best.cost if self.best else math.inf

    def _solve(
        self, some: Sequence[Connection], others: float, below: float, *, slots: bool = False
    ) -> Generator[float, None, Answer]:
        """Solve a program, and list more paths for as long as its optimum has placeholders.

        It yields the bounds of those programs, plus the cost of the ``others``.
        """
        while not deadline.expired():
            offers = [self._offer(each, placeholders=self._all_paths) for each in some]
            if any(math.isinf(offer.least) for offer in offers):  # learnt on other hosts meanwhile
                return Answer(None, proven=True, bound=math.inf)
            size = sum(len(offer.choices) for offer in offers)
            settings = {} if self._exhaustive else {"mip_max_nodes": _NODES_BY_SIZE // (size + 50)}
            if slots:
                answer = assign(self.slice, offers, below, settings)
            else:
                spectrum = self.slice.spectrum
                answer = count(self.slice, spectrum, offers, below, settings, self._conflicts)
            self.work += len(some) * size * (1 if answer.proven else 5) // 2
            if not self._list_more(some, answer):
                return answer
            yield answer.bound + others
        return Answer(None, proven=False, bound=0.0)

    def _offer(self, connection: Connection, *, placeholders: bool) -> Offer:
        paths = self._paths(connection)
        choices = paths.lightpaths + (paths.placeholders() if placeholders else [])
        least = self.least(connection) if connection in self._alone else 0.0
        return Offer(connection.demand, choices, least)

    def _on_same_paths(
        self, connections: Sequence[Connection], chosen: Mapping[Connection, Splits]
    ) -> Assignment | None:
        """Return the cheapest lightpaths on the chosen paths, in any modes and at any slots."""
        if not self._exhaustive and max(self.slice.spectrum.free).bit_length() > _MOST_SLOTS:
            return None
        offers = []
        for connection in connections:
            paths = {each.path for each in chosen[connection]}
            choices = [c for c in self._paths(connection).lightpaths if c.path in paths]
            offers.append(Offer(connection.demand, choices, self.least(connection)))
        self.work += 5 * _WORK_OF_A_LINK * len(connections)
        return assign(self.slice, offers, self._best_cost(), _NODES).assignment

    def _keep(self, hosts: Sequence[int], assignment: Assignment | None) -> None:
        if assignment is not None:
            cost = cost_of(choice for own in assignment for choice, _ in own)
            if cost < self._best_cost():
                self.best = Solution(hosts, assignment, cost)


def _involved(chosen: Mapping[Connection, Splits], conflicts: set[Conflict]) -> set[Connection]:
    return {
        connection
        for connection, splits in chosen.items()
        if any(each.involves(mask) for mask in fibre_masks(splits) for each in conflicts)
    }
