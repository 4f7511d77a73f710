"""Numbers that are drawn at random. A plain number is a distribution too."""

import random
from dataclasses import dataclass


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
