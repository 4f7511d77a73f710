"""Two integer programs: one counts the lightpaths of each kind, and one also assigns slots."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...optimisation import deadline
from ...optimisation.lp import LinearProgram
from .conflicts import Conflict, confined, fibre_masks
from .lightpaths import Assignment, CandidateLightpath, FreeSpectrum, Splits, cost_of
from .slice import Demand, Slice

# On programs this small, HiGHS's heuristics, restarts and old cuts cost more than they save.
_SETTINGS = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_lp_age_limit": 2,
    "mip_pool_soft_limit": 10,
    "mip_pscost_minreliable": 0,
}


class Offer(NamedTuple):
    """A virtual link's demand, and the lightpaths from which a program may choose for it.

    They are known to cost at ``least`` so much.
    """

    demand: Demand
    choices: Splits
    least: float = 0.0


class Answer(NamedTuple):
    """Each link's lightpaths or None, a lower ``bound`` on their cost, and their first slots.

    ``proven`` means that they are optimal, or else that there are none below the given cost.
    """

    links: list[list[CandidateLightpath]] | None
    proven: bool
    bound: float
    assignment: Assignment | None = None


class _Program:
    """A variable for each offered lightpath, and each link's rows (5.2), (5.3) and (5.7)."""

    def __init__(self, network_slice: Slice, links: int) -> None:
        self._options, self._program = network_slice.options, LinearProgram()
        self._grain = network_slice.grain
        # The weight ε of (5.8). All lightpaths together weigh at most half a grain.
        self._tie_break = self._grain / (2.2 * self._options.max_splits * links)
        self._edges = len(network_slice.graph.ends)
        self.choices: list[CandidateLightpath] = []
        self.owners: list[int] = []

    def add_link(self, link: int, offer: Offer, most: Sequence[int]) -> None:
        """Add a virtual link that may have ``most`` of each of its choices."""
        deadline.check()
        program, choices, demand = self._program, offer.choices, offer.demand
        # Of equal costs, a real lightpath is preferred to a placeholder.
        costs = [c.cost + self._tie_break * (1.1 if c.is_placeholder else 1) for c in choices]
        counts = program.columns(costs, most)
        self.choices += choices
        self.owners += [link] * len(choices)
        # Count in the rates' greatest common divisor, so that no tolerance can round a demand down.
        unit = math.gcd(*(choice.rate for choice in choices))
        rates = np.array([choice.rate // unit for choice in choices])
        whole, kept = -(-demand.rate // unit), -(-demand.kept // unit)
        program.put(program.rows([whole], np.inf), counts, rates.clip(max=whole))
        program.put(program.rows([0], self._options.max_splits), counts)
        if offer.least:
            least = offer.least * (1 - 1e-9)
            program.put(program.rows([least], np.inf), counts, [each.cost for each in choices])
        if kept:
            rows, columns = np.nonzero(survivors := ~_worst_failures(choices))
            numbers = program.rows([kept] * len(survivors), np.inf)
            program.put(numbers[rows], counts[columns], rates.clip(max=kept)[columns])
        on_path = defaultdict(list)
        for choice, column in zip(choices, counts, strict=True):
            if not (self._options.same_path_splits or choice.is_placeholder):
                on_path[choice.path].append(column)
        for users in on_path.values():
            self.at_most(users, 1, 1)

    def at_most(self, columns: Sequence[int], factors: Sequence[int] | int, limit: int) -> None:
        """Add a row."""
        deadline.check()
        self._program.put(self._program.rows([0], limit), columns, factors)

    def relax(self) -> Answer:
        """Return what :func:`relax` does."""
        if (values := self._program.solve()) is None:
            return Answer(None, proven=False, bound=0.0)
        links: list[list[CandidateLightpath]] = [[] for _ in range(self.owners[-1] + 1)]
        for column in np.flatnonzero(values > 1e-6):
            links[self.owners[column]].append(self.choices[column])
        cost = float(values @ [choice.cost for choice in self.choices])
        return Answer(links, proven=False, bound=cost * (1 - 1e-6) - self._grain / 2)

    def solve(self, below: float, settings: Mapping[str, object]) -> tuple[Answer, list[list[int]]]:
        """Return the answer, and the columns of each link's lightpaths."""
        cutoff = {"objective_bound": below - self._grain / 4}
        values, proven, bound = self._program.solve_integer({**_SETTINGS, **cutoff, **settings})
        columns: list[list[int]] = [[] for _ in range(self.owners[-1] + 1)]
        for column, value in enumerate(values or ()):
            columns[self.owners[column]] += [column] * value
        links = [[self.choices[column] for column in own] for own in columns]
        cost, bound = sum(map(cost_of, links)), min(max(bound - self._grain / 2, 0.0), below)
        if values is None or cost >= below:
            return Answer(None, proven or bound >= below, below if proven else bound), []
        return Answer(links, proven, cost if proven else bound), columns


def _worst_failures(choices: Splits) -> NDArray[np.bool_]:
    """Return which choices a fibre cuts, for each fibre unless another cuts all of those too."""
    cut: defaultdict[int, int] = defaultdict(int)
    for column, choice in enumerate(choices):
        for edge in choice.path.links:
            cut[edge] |= 1 << column
    worst: list[int] = []
    for mask in sorted(set(cut.values()), reverse=True):
        deadline.check()
        if all(mask & ~other for other in worst):
            worst.append(mask)
    size = -(-len(choices) // 8)
    packed = np.frombuffer(b"".join(mask.to_bytes(size, "little") for mask in worst), np.uint8)
    return np.unpackbits(packed.reshape(-1, size), 1, len(choices), "little").astype(np.bool_)


def count(
    network_slice: Slice,
    spectrum: FreeSpectrum,
    offers: Sequence[Offer],
    below: float,
    settings: Mapping[str, object],
    conflicts: Iterable[Conflict] = (),
) -> Answer:
    """Choose lightpaths that cost less than ``below``, and whose widths add up to what is free.

    That holds on each fibre and in each of the ``conflicts``. It gives the lightpaths no slots, so
    it is a relaxation: they may not fit side by side.
    """
    program = _counting(network_slice, spectrum, offers, conflicts)
    return program.solve(below, settings)[0] if program else Answer(None, True, math.inf)


def relax(network_slice: Slice, offers: Sequence[Offer], conflicts: Iterable[Conflict]) -> Answer:
    """Solve :func:`count` with fractions of lightpaths. The answer has each that is used at all."""
    program = _counting(network_slice, network_slice.spectrum, offers, conflicts)
    return program.relax() if program else Answer(None, proven=True, bound=math.inf)


def _counting(
    network_slice: Slice,
    spectrum: FreeSpectrum,
    offers: Sequence[Offer],
    conflicts: Iterable[Conflict],
) -> _Program | None:
    program, splits = _Program(network_slice, len(offers)), network_slice.options.max_splits
    for link, offer in enumerate(offers):
        rooms = {
            c: spectrum.room(c.path.links, c.width, min(-(-offer.demand.rate // c.rate), splits))
            for c in offer.choices
        }
        if not (rooms := {choice: room for choice, room in rooms.items() if room}):
            return None
        program.add_link(link, offer._replace(choices=list(rooms)), list(rooms.values()))
    bands = [spectrum.common(choice.path.links) for choice in program.choices]
    masks, crossing = fibre_masks(program.choices), defaultdict(list)
    for column, choice in enumerate(program.choices):
        for edge in choice.path.links:
            crossing[edge].append(column)
    sets = [(tuple(users), 1) for users in crossing.values()]
    sets += [(tuple(conflict.members(masks)), conflict.reuse) for conflict in conflicts]
    for users, reuse in dict.fromkeys(sets):
        for inside, room in confined(users, bands) if users else ():
            widths = [program.choices[column].width for column in inside]
            links = len({program.owners[column] for column in inside})
            if links * splits * max(widths) > reuse * room:
                program.at_most(inside, widths, reuse * room)
    return program


def assign(
    network_slice: Slice, offers: Sequence[Offer], below: float, settings: Mapping[str, object]
) -> Answer:
    """Choose as :func:`count` does, with a variable for each starting slot, for (5.4) to (5.6)."""
    program, spectrum = _Program(network_slice, len(offers)), network_slice.spectrum
    covering: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    first_slots: list[int] = []
    for link, offer in enumerate(offers):
        placed = []
        for choice in dict.fromkeys(offer.choices):
            starts = spectrum.starts(choice.path.links, choice.width)
            for start in (slot for slot in range(starts.bit_length()) if starts >> slot & 1):
                deadline.check()
                for edge in choice.path.links:
                    for slot in range(start, start + choice.width, spectrum.stride):
                        covering[edge, slot].append(len(first_slots))
                placed.append(choice)
                first_slots.append(start)
        program.add_link(link, offer._replace(choices=placed), [1] * len(placed))
    for users in covering.values():
        program.at_most(users, 1, 1)
    answer, columns = program.solve(below, settings)
    assignment = [[(program.choices[i], first_slots[i]) for i in own] for own in columns]
    return answer._replace(assignment=assignment or None)
