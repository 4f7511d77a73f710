"""Numbers that are drawn at random. A plain number is a distribution too."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..errors import suggest
from ..parsing.strict_model import fold


@dataclass(frozen=True)
class Uniform:
    """Any value from ``low`` to ``high``; for a count, any whole one, both included."""

    low: float
    high: float


@dataclass(frozen=True)
class Exponential:
    """The memoryless distribution with this ``mean``."""

    mean: float


@dataclass(frozen=True)
class Choice:
    """One of ``values``, each as likely as the others."""

    values: tuple[float, ...]


Distribution = float | Uniform | Exponential | Choice


def stream(seed: int, purpose: str) -> random.Random:
    """Return the random numbers for one purpose, which no draw for another one disturbs."""
    return random.Random(f"{seed} {purpose}")


def draw(distribution: Distribution, chance: random.Random) -> float:
    """Return one value."""
    if isinstance(distribution, Uniform):
        return chance.uniform(distribution.low, distribution.high)
    if isinstance(distribution, Exponential):
        return chance.expovariate(1) * distribution.mean
    if isinstance(distribution, Choice):
        return chance.choice(distribution.values)
    return distribution


def draw_count(distribution: Distribution, chance: random.Random) -> int:
    """Return one whole number."""
    if isinstance(distribution, Uniform):
        return chance.randint(round(distribution.low), round(distribution.high))
    return round(draw(distribution, chance))


def parse_distribution(
    value: Any, parse: Callable[[object], float], *, bounded: bool = False
) -> Distribution:
    """Read a number or a distribution of a scenario file. A ``bounded`` one has a largest value."""
    if not isinstance(value, dict | list):
        return parse(value)
    if not isinstance(value, dict) or len(value) != 1:
        raise ValueError("expected a number, or one distribution such as {uniform: [1, 10]}")
    ((typed, given),) = value.items()
    kind = fold(typed)
    if kind == "exponential" and not bounded:
        return Exponential(parse(given))
    if kind == "choice":
        if not isinstance(given, list) or not given:
            raise ValueError("choice takes a list of values, as in {choice: [1, 2, 5]}")
        return Choice(tuple(map(parse, given)))
    if kind != "uniform":
        known = ["uniform", "choice", *([] if bounded else ["exponential"])]
        raise ValueError(f"the distribution here cannot be {kind!r}{suggest(kind, known)}")
    if not isinstance(given, list) or len(given) != 2 or parse(given[0]) > parse(given[1]):
        raise ValueError("uniform takes the least and the greatest value, as in {uniform: [1, 10]}")
    return Uniform(*map(parse, given))
