"""The compiled branch and bound that chooses parallels and paths for given hosts.

It solves a subproblem's relaxation, and branches on the remedies of one conflict, as the
conflict-based search of multi-agent path finding does. ``relaxation_kernel`` defines the terms.
"""

from typing import NamedTuple

import numpy as np

from ...paths.kernels import Floats, Ints, compiled, subroutine
from .relaxation_kernel import (
    BARRED,
    FORCED,
    Instance,
    Workspace,
    cut_conflicts,
    limit_conflicts,
    load,
    lowest,
    route,
)

# A branch is expected to be smaller by exp(-_SHRINK) if its remedy takes all the room below the
# best cost, and larger by _PARALLEL_EFFORT if it adds a parallel, which brings new conflicts.
_SHRINK, _PARALLEL_EFFORT = 4.0, 2.5


class Remedies(NamedTuple):
    """The remedies of all conflicts of a subproblem."""

    pairs: Ints  # a slot, and the column to bar it from
    starts: Ints  # where the pairs of each conflict begin
    charged: Floats  # by slot: how much of its rise in cost the bound has counted


def remedies_for(space: Workspace) -> Remedies:
    """Return arrays of the right sizes for the conflicts of ``space``."""
    conflicts, slots = len(space.conflicts), len(space.costs)
    pairs = np.zeros((conflicts * max(slots, len(space.reach)), 2), np.int64)
    return Remedies(pairs, np.zeros(conflicts + 1, np.int64), np.zeros(slots))


@subroutine
def _relax(instance: Instance, space: Workspace, state: Ints, stale: int) -> tuple[float, int, int]:
    """Find the lightest paths of a subproblem, by routing the ``stale`` and the changed slots.

    Return their cost, the slots that are still stale because no conflict needs them, and the work.
    """
    paths, users, demands, k = space.paths, space.users, instance.demands, instance.k
    absent = len(users) - 1
    for column in range(absent + 1):
        forced = users[column] = state[FORCED, column]
        if forced and column < absent:
            left = instance.free[column] - load(demands, k, forced)
            for link in range(len(demands)):
                if demands[link] > left:
                    state[BARRED, column] |= ((2 << k) - 1) << link * (k + 1) & ~forced
        stale |= space.barred[column] ^ state[BARRED, column]
        space.barred[column] = state[BARRED, column]
    cost, present, work = 0.0, state[BARRED, absent], 50 + 2 * absent
    for slot in range(len(space.costs)):
        # A link's next parallel is routed too, since its cost is that of a remedy.
        fresh = (stale & (present | present << 1)) >> slot & 1
        if fresh:
            space.costs[slot], steps = route(instance, space, slot, absent, slot)
            space.rises[slot, absent] = space.costs[slot]
            work, stale = work + steps, stale ^ 1 << slot
        used, hop = present >> slot & 1, 0
        if used:
            cost += space.costs[slot]
        while (fresh or used) and paths[slot, hop] >= 0:
            users[paths[slot, hop]] |= used << slot
            if fresh:
                space.rises[slot, paths[slot, hop]] = -1.0
            hop += 1
    return cost, stale, work


@subroutine
def _price(
    instance: Instance, space: Workspace, remedies: Remedies, state: Ints, conflicts: int
) -> int:
    """List the remedies that the subproblem allows, and find what each costs. Return the work."""
    count, work, spare_row = 0, 0, len(space.costs)
    for conflict in range(conflicts):
        at = 0
        while space.conflicts[conflict, at] >= 0:
            column = space.conflicts[conflict, at]
            slots = space.conflicts[conflict, at + 1] & ~state[FORCED, column]
            while slots:
                slot = lowest(slots)
                if space.rises[slot, column] < 0:
                    other, steps = route(instance, space, slot, column, spare_row)
                    space.rises[slot, column] = max(other - space.costs[slot], 0.0)
                    work += steps
                remedies.pairs[count, 0], remedies.pairs[count, 1] = slot, column
                count, slots = count + 1, slots & (slots - 1)
            at += 2
        remedies.starts[conflict + 1] = count
    return work + 6 * count


@subroutine
def _dual_ascent(remedies: Remedies, rises: Floats, conflicts: int) -> float:
    """Return a lower bound on what it costs to remedy all conflicts, and charge it to the slots.

    A slot pays at least for the dearest of its remedies. So a conflict adds the least that one of
    its remedies costs beyond its slot's charge so far, and all its slots are charged with that.
    """
    pairs, starts, charged = remedies
    for each in range(len(charged)):
        charged[each] = 0.0
    total = 0.0
    while True:
        dearest, most = 0, 0.0
        for conflict in range(conflicts):
            least = np.inf
            for at in range(starts[conflict], starts[conflict + 1]):
                least = min(least, rises[pairs[at, 0], pairs[at, 1]] - charged[pairs[at, 0]])
            if least > most:
                dearest, most = conflict, least
        if most == np.inf:
            return most
        if most <= 1e-9 * total:
            return total
        total += most
        for at in range(starts[dearest], starts[dearest + 1]):
            if at == starts[dearest] or pairs[at, 0] != pairs[at - 1, 0]:
                charged[pairs[at, 0]] += most


@subroutine
def _choose(remedies: Remedies, rises: Floats, conflicts: int, slack: float, room: float) -> int:
    """Return the conflict whose branches promise the least work.

    A remedy has no branch if it adds ``slack`` or more to the bound. ``room`` scales the rises.
    """
    pairs, starts, charged = remedies
    chosen, least = 0, np.inf
    for conflict in range(conflicts):
        effort, branches = 0.0, 0
        for at in range(starts[conflict], starts[conflict + 1]):
            slot, column = pairs[at, 0], pairs[at, 1]
            if rises[slot, column] - charged[slot] < slack:
                factor = _PARALLEL_EFFORT if column == rises.shape[1] - 1 else 1.0
                effort += factor * np.exp(-_SHRINK * rises[slot, column] / (room + 1))
                branches += 1
        if branches < 2:  # Nothing is left to choose, so this costs no search.
            effort *= 1e-9
        if effort < least:
            chosen, least = conflict, effort
    return chosen


@subroutine
def _copy(stack: Ints, source: int, target: int) -> None:
    for column in range(stack.shape[2]):
        stack[target, BARRED, column] = stack[source, BARRED, column]
        stack[target, FORCED, column] = stack[source, FORCED, column]


@subroutine
def _interchangeable(state: Ints, slot: int) -> bool:
    """Return whether a subproblem treats a slot exactly as the one before it."""
    differ = 0
    for column in range(state.shape[1]):
        barred, forced = state[BARRED, column], state[FORCED, column]
        differ |= (barred ^ barred << 1) | (forced ^ forced << 1)
    return not differ >> slot & 1


@subroutine
def _branch(
    remedies: Remedies,
    rises: Floats,
    conflict: int,
    stack: Ints,
    bounds: Floats,
    top: int,
    bound: float,
    below: float,
    k: int,
) -> int:
    """Replace the subproblem at ``top`` by one for each remedy, the least bound last.

    Each branch rules out the remedies before its own, so no embedding is in two branches. Return
    the new size of the stack, whose last two rows are used for copies.
    """
    pairs, starts, charged = remedies
    size, inherited, parent, rest = top, max(bound, bounds[top]), len(bounds) - 1, len(bounds) - 2
    _copy(stack, top, parent)
    _copy(stack, top, rest)
    for at in range(starts[conflict], starts[conflict + 1]):
        slot, column = pairs[at, 0], pairs[at, 1]
        # The tiny term puts the cheaper of two remedies with equal bounds first.
        own = max(inherited, bound + rises[slot, column] - charged[slot])
        own += 1e-12 * rises[slot, column]
        follows = at > starts[conflict] and pairs[at - 1, 0] == slot - 1 and slot % (k + 1) > 0
        mirrored = follows and pairs[at - 1, 1] == column and _interchangeable(stack[parent], slot)
        if own < below and not mirrored:
            place = size
            while place > top and bounds[place - 1] < own:
                _copy(stack, place - 1, place)
                bounds[place] = bounds[place - 1]
                place -= 1
            _copy(stack, rest, place)
            stack[place, BARRED, column] |= 1 << slot
            bounds[place], size = own, size + 1
        stack[rest, FORCED, column] |= 1 << slot
    return size


@compiled
def search(
    instance: Instance,
    space: Workspace,
    remedies: Remedies,
    stack: Ints,
    bounds: Floats,
    size: int,
    below: float,
    budget: int,
) -> tuple[int, bool, int]:
    """Search the first ``size`` subproblems of ``stack`` depth first, for a cost under ``below``.

    ``bounds`` has a lower bound for each. It stops when the work exceeds ``budget``, when the stack
    is nearly full, or at a subproblem without conflicts. That one stays on top with its cost as
    its bound, and ``space`` has its paths. Return the new size, whether it found one, and the work.
    """
    for node in range(len(space.reach)):
        space.visits[2, node] = 0
    for host in instance.hosts:
        if host >= 0:
            space.visits[2, host] = 1
    stale, work = (1 << len(space.costs)) - 1, 0
    most = len(bounds) - 2 - max(len(space.costs), len(space.reach))
    while 0 < size < most and work <= budget:
        size -= 1
        if bounds[size] >= below:
            continue
        cost, stale, steps = _relax(instance, space, stack[size], stale)
        work += steps
        if cost >= below:
            continue
        conflicts, steps = cut_conflicts(instance, space, limit_conflicts(instance, space))
        if not conflicts:
            bounds[size] = cost
            return size + 1, True, work + steps
        work += steps + _price(instance, space, remedies, stack[size], conflicts)
        bound = cost + _dual_ascent(remedies, space.rises, conflicts)
        if bound < below:
            room = min(below - cost, bound / 2)
            chosen = _choose(remedies, space.rises, conflicts, below - bound, room)
            size = _branch(
                remedies, space.rises, chosen, stack, bounds, size, bound, below, instance.k
            )
    return size, False, work
