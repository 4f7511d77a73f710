"""Two integer programs: one counts the lightpaths of each kind, and one also assigns slots."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...optimisation.lp import LinearProgram
from ...units import units
from .slice import CandidateLightpath, FreeSpectrum, Lightpaths, Slice


class LightpathCounts(NamedTuple):
    """Each link's lightpaths, or None if none were found.

    ``proven`` tells whether that is optimal or infeasible. ``bound`` is a lower bound on the cost.
    """

    links: list[list[CandidateLightpath]] | None
    proven: bool
    bound: float = 0.0


def _add_demands(
    program: LinearProgram,
    network_slice: Slice,
    link: int,
    choices: Sequence[CandidateLightpath],
    most: Sequence[int],
) -> np.ndarray:
    """Add a variable for each choice, and rows (5.2), (5.3) and (5.7)."""
    options, demand = network_slice.options, units(network_slice.demands[link])
    tie_break = network_slice.grain() / (2 * options.max_splits * len(network_slice.demands))
    counts = program.columns([choice.cost + tie_break for choice in choices], most)
    # Count in the rates' greatest common divisor, so that no tolerance can round a demand down.
    unit = math.gcd(*(units(choice.rate) for choice in choices)) or 1
    rates = np.array([units(choice.rate) // unit for choice in choices])
    whole, kept = -(-demand // unit), -(-round(demand * options.bsr / 100) // unit)
    program.put(program.rows([whole], np.inf), counts, rates.clip(max=whole))
    program.put(program.rows([0], options.max_splits), counts)
    edges = {edge for choice in choices for edge in choice.path.links} if options.bsr else ()
    for survivors in {tuple(edge not in c.path.links for c in choices) for edge in sorted(edges)}:
        mask = np.array(survivors)
        program.put(program.rows([kept], np.inf), counts[mask], rates[mask].clip(max=kept))
    return counts


def count(
    network_slice: Slice, spectrum: FreeSpectrum, links: Sequence[int], limit: dict[str, float]
) -> LightpathCounts:
    """Choose lightpaths whose widths fit each fibre's number of free slots, wherever those lie."""
    program, columns = LinearProgram(), []
    widths: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
    for link in links:
        rooms = {c: spectrum.room(c.path.links, c.width) for c in network_slice.choices[link]}
        if not (choices := [choice for choice, room in rooms.items() if room]):
            return LightpathCounts(None, True)
        counts = _add_demands(
            program, network_slice, link, choices, [rooms[each] for each in choices]
        )
        columns.append(list(zip(choices, counts.tolist(), strict=True)))
        for choice, column in columns[-1]:
            for edge in choice.path.links:
                widths[edge].append((column, choice.width))
    for edge, users in widths.items():
        if spectrum.free[edge].bit_count() < len(links) * network_slice.options.max_splits * max(
            w for _, w in users
        ):
            program.put(
                program.rows([0], spectrum.free[edge].bit_count()), *zip(*users, strict=True)
            )
    values, proven, bound = program.solve_integer(limit)
    if values is None:
        return LightpathCounts(None, proven, bound)
    return LightpathCounts(
        [[c for c, i in own for _ in range(values[i])] for own in columns], proven, bound
    )


def assign(
    network_slice: Slice, offered: Sequence[Sequence[CandidateLightpath]], limit: dict[str, float]
) -> tuple[Lightpaths | None, bool, float]:
    """Choose among ``offered`` with a variable for each starting slot, for (5.4) to (5.6).

    Returns the lightpaths or None, whether that is proven, and a lower bound on the cost.
    """
    program, spectrum, columns = LinearProgram(), network_slice.spectrum, []
    covering: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    for link, choices in enumerate(offered):
        placed = [
            (choice, start)
            for choice in dict.fromkeys(choices)
            for starts in [spectrum.starts(choice.path.links, choice.width)]
            for start in range(starts.bit_length())
            if starts >> start & 1
        ]
        counts = _add_demands(
            program, network_slice, link, [c for c, _ in placed], [1] * len(placed)
        )
        columns.append(list(zip(placed, counts.tolist(), strict=True)))
        for (choice, start), column in columns[-1]:
            for edge in choice.path.links:
                for slot in range(start, start + choice.width, spectrum.stride):
                    covering[edge, slot].append(column)
    for users in covering.values():
        program.put(program.rows([0], 1), users)
    values, proven, bound = program.solve_integer(limit)
    if values is None:
        return None, proven, bound
    return Lightpaths([[each for each, i in own if values[i]] for own in columns]), proven, bound
