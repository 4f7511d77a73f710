"""Probability distributions. A plain number serves as one that always gives that number."""

import random
from dataclasses import dataclass


@dataclass(frozen=True)
class Uniform:
    """The uniform distribution from ``low`` to ``high``.

    Where a count is drawn, it is a whole number, and both bounds are included.
    """

    low: float
    high: float


@dataclass(frozen=True)
class Exponential:
    """The exponential distribution with this ``mean``."""

    mean: float


@dataclass(frozen=True)
class Choice:
    """One of ``values``, each as likely as the others."""

    values: tuple[float, ...]


Distribution = float | Uniform | Exponential | Choice


def seeded_rng(seed: int, purpose: str) -> random.Random:
    """Return a random number generator for one purpose.

    Each purpose has its own sequence, so drawing more numbers for one does not change another.
    """
    return random.Random(f"{seed} {purpose}")


def draw(distribution: Distribution, rng: random.Random) -> float:
    """Draw one value from ``distribution``."""
    if isinstance(distribution, Uniform):
        return rng.uniform(distribution.low, distribution.high)
    if isinstance(distribution, Exponential):
        return rng.expovariate(1) * distribution.mean
    if isinstance(distribution, Choice):
        return rng.choice(distribution.values)
    return distribution


def draw_count(distribution: Distribution, rng: random.Random) -> int:
    """Draw one whole number from ``distribution``."""
    if isinstance(distribution, Uniform):
        return rng.randint(round(distribution.low), round(distribution.high))
    return round(draw(distribution, rng))
