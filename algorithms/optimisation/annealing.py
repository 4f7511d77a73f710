"""Simulated annealing with restarts. It counts steps and not time, so it is repeatable."""

import math
import random
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Generic, Protocol, TypeVar

from . import deadline


class Costed(Protocol):
    """A state of the search."""

    cost: float


State = TypeVar("State", bound=Costed)
_START_TEMPERATURE = 0.28  # the share of one virtual link's cost by which a step may be worse
_PATIENCE = 8  # rounds without a gain before it ends, or the number of links if that is less
_ROUND = 36  # steps in a round, for each link; the temperature falls to zero during a round


class Annealer(Generic[State]):
    """Anneals in rounds, which start alternately from a new state and from the best one so far."""

    def __init__(
        self,
        build: Callable[[bool], State | None],
        perturb: Callable[[State], State | None],
        rng: random.Random,
    ) -> None:
        """``build`` makes a new state, and is told whether it is the first attempt.

        ``perturb`` returns a changed copy of a state. Either may fail, and then returns None.
        """
        self._build, self._perturb, self._rng = build, perturb, rng

    def run(self, links: int, steps: int, best: State | None) -> State | None:
        """Return the cheapest state that ``steps`` steps find, or ``best`` if none is cheaper.

        ``links`` is the size of the request. Building a new state counts as five steps. It ends
        early at the time limit, also if a step raises ``OutOfTimeError``.
        """
        with suppress(deadline.OutOfTimeError):
            for better in self._improvements(max(links, 1), steps, best):
                best = better
        return best

    def _improvements(self, links: int, steps: int, best: State | None) -> Iterator[State]:
        """Yield each state that is cheaper than all before it."""
        spent = rounds = idle = 0
        while spent < steps and idle < min(links, _PATIENCE):
            if deadline.expired() if best else deadline.overdue():
                break
            state = best if rounds % 2 else self._build(not spent)
            spent += 5
            length = max(min(_ROUND * links, steps - spent), 0)
            full_round = length == _ROUND * links
            if state is None and (best is None or full_round):
                rounds += best is not None
                continue
            before = best.cost if best else math.inf
            best = min(filter(None, (best, state)), key=lambda each: each.cost)
            if best.cost < before:
                yield best
            # A round that is too short to cool down only descends, from the best state.
            state = state if full_round and state else best
            for step in range(length):
                if deadline.expired():
                    break
                if (trial := self._perturb(state)) is not None:
                    temperature = full_round * _START_TEMPERATURE / links * (1 - step / length) ** 2
                    if trial.cost <= state.cost * (
                        1 - temperature * math.log(1 - self._rng.random())
                    ):
                        state = trial
                        if trial.cost < best.cost:
                            yield (best := trial)
            spent, rounds = spent + length, rounds + 1
            idle = 0 if best.cost < before else idle + 1
