"""Two integer programs: how many lightpaths of each kind, and the same with their slots."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...optimisation.lp import LinearProgram
from ...units import units
from .slice import Choice, Lightpaths, Slice, Spectrum


class Counted(NamedTuple):
    """Each link's lightpaths, or None. ``proven`` and ``bound`` are as the solver ended."""

    links: list[list[Choice]] | None
    proven: bool
    bound: float = 0.0


def _add_demands(
    program: LinearProgram, wanted: Slice, link: int, choices: Sequence[Choice], most: Sequence[int]
) -> np.ndarray:
    """Add a variable for each choice, and rows (5.2), (5.3) and (5.7)."""
    options, demand = wanted.options, units(wanted.demands[link])
    trace = wanted.grain() / (2 * options.max_splits * len(wanted.demands))
    counts = program.columns([choice.cost + trace for choice in choices], most)
    # In multiples of what all rates are multiples of, so that no tolerance can round a demand down.
    unit = math.gcd(*(units(choice.rate) for choice in choices)) or 1
    rates = np.array([units(choice.rate) // unit for choice in choices])
    whole, kept = -(-demand // unit), -(-round(demand * options.bsr / 100) // unit)
    program.put(program.rows([whole], np.inf), counts, rates.clip(max=whole))
    program.put(program.rows([0], options.max_splits), counts)
    steps = {step for choice in choices for step in choice.trail.links} if options.bsr else ()
    for spared in {tuple(step not in c.trail.links for c in choices) for step in sorted(steps)}:
        mask = np.array(spared)
        program.put(program.rows([kept], np.inf), counts[mask], rates[mask].clip(max=kept))
    return counts


def count(
    wanted: Slice, spectrum: Spectrum, links: Sequence[int], limit: dict[str, float]
) -> Counted:
    """Choose lightpaths whose slots add up to what is free, wherever those may lie."""
    program, columns = LinearProgram(), []
    widths: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
    for link in links:
        rooms = {c: spectrum.room(c.trail.links, c.width) for c in wanted.choices[link]}
        if not (choices := [choice for choice, room in rooms.items() if room]):
            return Counted(None, True)
        counts = _add_demands(program, wanted, link, choices, [rooms[each] for each in choices])
        columns.append(list(zip(choices, counts.tolist(), strict=True)))
        for choice, column in columns[-1]:
            for step in choice.trail.links:
                widths[step].append((column, choice.width))
    for step, users in widths.items():
        if spectrum.free[step].bit_count() < len(links) * wanted.options.max_splits * max(
            w for _, w in users
        ):
            program.put(
                program.rows([0], spectrum.free[step].bit_count()), *zip(*users, strict=True)
            )
    values, proven, bound = program.solve_whole(limit)
    if values is None:
        return Counted(None, proven, bound)
    return Counted(
        [[c for c, i in own for _ in range(values[i])] for own in columns], proven, bound
    )


def assign(
    wanted: Slice, offered: Sequence[Sequence[Choice]], limit: dict[str, float]
) -> tuple[Lightpaths | None, bool, float]:
    """Choose among ``offered`` with a variable for each starting slot, for (5.4) to (5.6)."""
    program, spectrum, columns = LinearProgram(), wanted.spectrum, []
    covering: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    for link, choices in enumerate(offered):
        placed = [
            (choice, start)
            for choice in dict.fromkeys(choices)
            for starts in [spectrum.starts(choice.trail.links, choice.width)]
            for start in range(starts.bit_length())
            if starts >> start & 1
        ]
        counts = _add_demands(program, wanted, link, [c for c, _ in placed], [1] * len(placed))
        columns.append(list(zip(placed, counts.tolist(), strict=True)))
        for (choice, start), column in columns[-1]:
            for step in choice.trail.links:
                for slot in range(start, start + choice.width, spectrum.step):
                    covering[step, slot].append(column)
    for users in covering.values():
        program.put(program.rows([0], 1), users)
    values, proven, bound = program.solve_whole(limit)
    if values is None:
        return None, proven, bound
    return Lightpaths([[each for each, i in own if values[i]] for own in columns]), proven, bound
