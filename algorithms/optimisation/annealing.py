"""Ruin and recreate under a falling temperature. Counts bound it, so it is repeatable."""

import math
import random
from collections.abc import Callable
from typing import Generic, Protocol, TypeVar


class Costed(Protocol):
    """A state of the search."""

    cost: float


State = TypeVar("State", bound=Costed)
_HEAT = 0.28  # by what share of one link's cost a step may be worse, at first
_PATIENCE = 8  # rounds without a gain; a small request gets as many as it has links
_ROUND = 36  # steps for each link, in which the temperature falls


class Annealer(Generic[State]):
    """Rounds start in turn from a new state and from the best one."""

    def __init__(
        self,
        build: Callable[[bool], State | None],
        shake: Callable[[State], State | None],
        chance: random.Random,
    ) -> None:
        """``build`` is told whether it is the first attempt."""
        self._build, self._shake, self._chance = build, shake, chance

    def run(self, links: int, steps: int, best: State | None) -> State | None:
        """Return the cheapest state met, beginning with ``best``. A build counts as five steps."""
        spent = rounds = idle = 0
        links = max(links, 1)
        while spent < steps and idle < min(links, _PATIENCE):
            state = best if rounds % 2 else self._build(not spent)
            spent += 5
            length = max(min(_ROUND * links, steps - spent), 0)
            whole = length == _ROUND * links
            if state is None and (best is None or whole):
                rounds += best is not None
                continue
            before = best.cost if best else math.inf
            best = min(filter(None, (best, state)), key=lambda each: each.cost)
            # A round that is too short to cool down only descends, from the best state.
            state = state if whole and state else best
            for step in range(length):
                if (trial := self._shake(state)) is not None:
                    heat = whole * _HEAT / links * (1 - step / length) ** 2
                    if trial.cost <= state.cost * (1 - heat * math.log(1 - self._chance.random())):
                        state = trial
                        best = trial if trial.cost < best.cost else best
            spent, rounds = spent + length, rounds + 1
            idle = 0 if best.cost < before else idle + 1
        return best
